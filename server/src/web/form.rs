//! A typed form. Whatever goes wrong, what was typed stays, and a fault stands beside its field.

use std::ops::Deref;

use askama::Template;
use axum::{
    body::{Body, Bytes},
    extract::{FromRequest, Multipart, Request},
    http::{HeaderValue, Method, StatusCode, header},
};
use futures_util::future::BoxFuture;
use serde::{Deserialize, de::DeserializeOwned};

use super::{
    entry::Flag,
    extract::{read_pairs, visitor_of},
    picking::{self, Doubt},
    progress::Progress,
    reply::{PageError, PageResult, show},
    visitor::{OrgPage, Visitor, pairs_in},
};
use crate::{
    auth::Permission,
    error::{Code, Error, Fault, Result},
    footprint::Measure,
    http::{
        App,
        body::{self, FILE_LIMIT, JSON_LIMIT, UNCOUNTED},
    },
    parallel::blocking,
    policy::document::{Document, read},
    service::limits::memory::MemoryPermit,
    text::digest,
};

/// The forms that need no CSRF token. They have no session to abuse, so the origin check suffices.
const BEFORE_SIGN_IN: [&str; 4] = ["/login", "/setup", "/invitation", "/notice"];

/// What `form.html` adds to the fields of every form.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Envelope {
    #[serde(rename = "_csrf")]
    csrf_token: String,
    /// Set by the form itself. A POST without it comes from another page, and only opens the form.
    #[serde(rename = "_form")]
    is_own: Flag,
    /// The seal of the preview that the author confirms.
    #[serde(rename = "_confirm")]
    pub seal: String,
    /// What was stored when the form was opened.
    #[serde(rename = "_base")]
    pub base: String,
    #[serde(rename = "_cursor")]
    pub cursor: Option<String>,
    #[serde(rename = "override")]
    pub override_reason: String,
    /// The reason for proposing the change. If it is given, the change becomes a request.
    pub propose: String,
    /// Set if the preview said that the change can only be made through a request.
    #[serde(rename = "_asks")]
    pub must_ask: Flag,
}

/// A form that derefs to its values, a `T`. Until it is submitted, the values come from the URL.
pub struct Form<T> {
    pub values: T,
    pub is_post: bool,
    pub is_submitted: bool,
    pub envelope: Envelope,
    pub progress: Progress,
    pub faults: Vec<Fault>,
    pub doubts: Vec<Doubt>,
    pub files: Vec<(String, Bytes)>,
    pub hold: MemoryPermit,
    pairs: Vec<(String, String)>,
}

/// The values of a form that only asks for confirmation.
#[derive(Default, serde::Serialize, Deserialize)]
pub struct NoFields {}

impl<T> Deref for Form<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.values
    }
}

#[derive(Default)]
struct Posted {
    pairs: Vec<(String, String)>,
    files: Vec<(String, Bytes)>,
    hold: MemoryPermit,
}

async fn read_body(visitor: &Visitor, request: Request) -> Result<Posted> {
    let (parts, body) = request.into_parts();
    let page = parts.extensions.get::<OrgPage>();
    let takes_files = page.map_or(visitor.caller.is_admin, |page| page.may(Permission::Staff));
    let media_type = parts.headers.get(header::CONTENT_TYPE);
    let has_files =
        takes_files && media_type.is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/"));

    // Strangers must not be able to take up the memory that others wait for.
    let limit = match visitor.is_operator() {
        false => UNCOUNTED,
        true if has_files => FILE_LIMIT,
        true => JSON_LIMIT,
    };
    let (bytes, hold) = body::read(body, limit, &visitor.service.memory, &visitor.slug).await?;

    let mut posted = Posted {
        hold,
        ..Posted::default()
    };
    if has_files {
        read_parts(Request::from_parts(parts, Body::from(bytes)), &mut posted).await?;
    } else {
        posted.pairs = pairs_in(&bytes);
    }
    Ok(posted)
}

async fn read_parts(request: Request, posted: &mut Posted) -> Result<()> {
    let damaged = || Code::Malformed.because("the upload is damaged");
    let mut parts = Multipart::from_request(request, &())
        .await
        .map_err(|_| damaged())?;

    while let Some(part) = parts.next_field().await.map_err(|_| damaged())? {
        let name = part.name().ok_or_else(damaged)?.to_owned();
        match part.file_name() {
            Some("") => {}
            Some(_) => posted
                .files
                .push((name, part.bytes().await.map_err(|_| damaged())?)),
            None => posted
                .pairs
                .push((name, part.text().await.map_err(|_| damaged())?)),
        }
    }

    posted.pairs.retain(|(_, value)| !value.trim().is_empty());
    Ok(())
}

fn require_own_session(visitor: &Visitor, envelope: &Envelope) -> Result<()> {
    let has_session =
        visitor.holder.is_some() && !BEFORE_SIGN_IN.contains(&visitor.address.path.as_str());
    if has_session && digest([&envelope.csrf_token]) != digest([visitor.csrf_token()]) {
        let cause = "this form is from another session; go back, reload it and try again";
        return Err(Code::Forbidden.because(cause));
    }
    Ok(())
}

/// Reads all of a form but its values.
fn receive(request: Request) -> BoxFuture<'static, Result<Form<()>>> {
    Box::pin(async move {
        let (parts, body) = request.into_parts();
        let visitor = visitor_of(&parts)?.clone();
        let is_post = parts.method == Method::POST;
        let page = parts.extensions.get::<OrgPage>().cloned();

        let mut posted = Posted::default();
        if is_post {
            posted = read_body(&visitor, Request::from_parts(parts, body)).await?;
        }
        let envelope: Envelope = read_pairs(&posted.pairs)?;
        if is_post {
            require_own_session(&visitor, &envelope)?;
        }

        // An unticked box is not posted, and a link's query must not be able to tick it unseen.
        let is_submitted = envelope.is_own.is_set();
        let mut pairs = visitor.address.query;
        pairs.retain(|(name, _)| !is_submitted && posted.pairs.iter().all(|(own, _)| own != name));
        pairs.extend(posted.pairs);

        let has_pickers = pairs.iter().any(|(name, _)| name == "_picked");
        let doubts = match page.filter(|_| has_pickers) {
            Some(page) => blocking(|| picking::settle(&page, &mut pairs, is_post)),
            None => Vec::new(),
        };

        Ok(Form {
            values: (),
            is_post,
            is_submitted,
            envelope,
            progress: Progress::default(),
            faults: Vec::new(),
            doubts,
            files: posted.files,
            hold: posted.hold,
            pairs,
        })
    })
}

impl<T: DeserializeOwned> FromRequest<App> for Form<T> {
    type Rejection = PageError;

    async fn from_request(request: Request, _: &App) -> Result<Self, PageError> {
        let form = receive(request).await?;
        Ok(Self {
            values: read_pairs(&form.pairs)?,
            is_post: form.is_post,
            is_submitted: form.is_submitted,
            envelope: form.envelope,
            progress: form.progress,
            faults: form.faults,
            doubts: form.doubts,
            files: form.files,
            hold: form.hold,
            pairs: form.pairs,
        })
    }
}

impl<T> Form<T> {
    /// The value of a field that `T` lacks, because its name is generated when the form is shown.
    pub fn posted(&self, name: &str) -> &str {
        let found = self.pairs.iter().find(|(known, _)| known == name);
        found.map_or("", |(_, value)| value)
    }

    pub fn file(&self, name: &str) -> Result<&Bytes> {
        let found = self.files.iter().find(|(known, _)| known == name);
        found
            .map(|(_, bytes)| bytes)
            .ok_or_else(|| Code::Invalid.at(name, "choose a file"))
    }

    /// Reads the uploaded policy document. The caller has [made room](Self::make_room) for it.
    pub fn document(&self) -> Result<Document> {
        blocking(|| read::document(self.file("file")?, None))
    }

    /// Waits for the memory that working on the uploaded files will take.
    pub async fn make_room(&mut self, page: &Visitor, measure: Measure) -> Result<()> {
        if self.files.is_empty() {
            return Ok(());
        }
        let footprint = blocking(|| self.files.iter().map(|(_, bytes)| measure(bytes)).sum());
        let work = page.service.memory.for_file(&page.slug, footprint);
        self.hold.add(work.await?);
        Ok(())
    }

    pub fn refuse(&mut self, error: Error) {
        self.faults.extend(error.disclosed().into_faults());
    }

    /// Returns the value, or else keeps the error to be shown on the form.
    pub fn accept<U>(&mut self, result: Result<U>) -> Option<U> {
        result.map_err(|error| self.refuse(error)).ok()
    }

    /// Shows a view that has this form.
    pub fn show(&self, view: impl Template) -> PageResult {
        let mut response = show(view)?;
        let is_not_the_forms = |code: &Code| {
            matches!(
                code,
                Code::Unauthenticated | Code::Throttled | Code::Unavailable
            )
        };
        if let Some(code) = self
            .faults
            .iter()
            .map(|fault| fault.code)
            .find(is_not_the_forms)
        {
            *response.status_mut() = StatusCode::from_u16(code.status()).unwrap_or_default();
        }

        // Let the browser keep a preview. Otherwise going back to it asks to send the form again.
        if self.progress.preview.is_some() {
            let kept = HeaderValue::from_static("private, no-cache");
            response.headers_mut().insert(header::CACHE_CONTROL, kept);
        }
        Ok(response)
    }
}
