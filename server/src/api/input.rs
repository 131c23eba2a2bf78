//! Bodies, and the headers and parameters that every write takes.

use axum::{
    body::Bytes,
    extract::{FromRequest, Request},
    http::{HeaderMap, header, request::Parts},
};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};

use super::{
    describe::{Described, Operation},
    output::Proposed,
    query::{PageQuery, Pairs, Parameters, pairs, take, take_all},
};
use crate::{
    error::{Code, Error, Result},
    footprint::{self, Measure},
    freebsd::import::HostFiles,
    http::{
        App,
        body::{self, FILE_LIMIT, JSON_LIMIT},
        paths::PathParams,
        problem::JSON,
    },
    parallel::blocking,
    policy::document::{Document, Format, read},
    service::{
        limits::memory::MemoryPermit,
        write::{Precondition, Retry, WriteMode, WriteOptions},
    },
    tabular::write::TableFormat,
    text::digest,
};

const MAX_KEY_BYTES: usize = 255;
const MAX_PROPOSED_BYTES: usize = 1 << 20;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct WriteQuery {
    /// Change nothing, and preview what would happen.
    dry_run: Option<bool>,
    /// An editor's reason for a write that would be refused with `override_required`. It is audited.
    #[serde(rename = "override")]
    reason: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ProposalQuery {
    /// With a reason here, the write is not made. It becomes a request, for someone else to approve.
    propose: Option<String>,
}

fn mode(pairs: &mut Pairs, body: &[u8]) -> Result<WriteMode> {
    match take::<ProposalQuery>(pairs)?.propose {
        None => Ok(WriteMode::Direct),
        Some(_) if body.len() > MAX_PROPOSED_BYTES => {
            Err(Code::TooLarge.because("a write that is proposed has at most 1 MiB"))
        }
        Some(reason) => Ok(WriteMode::Proposed(reason)),
    }
}

/// What a request's body can be read as.
pub trait Payload: Sized + Send {
    const LIMIT: usize = JSON_LIMIT;
    /// For a file.
    const FOOTPRINT: Option<Measure> = None;
    fn parse(bytes: &Bytes, headers: &HeaderMap) -> Result<Self>;
    fn describe(operation: &mut Operation);
}

/// A body that is missing, or `{}`.
impl Payload for () {
    fn parse(bytes: &Bytes, _: &HeaderMap) -> Result<Self> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Nothing {}
        if bytes.is_empty() {
            Ok(())
        } else {
            read::json::<Nothing>(bytes).map(drop)
        }
    }

    fn describe(_: &mut Operation) {}
}

pub struct Json<T, const LIMIT: usize = JSON_LIMIT>(pub T);

impl<T: DeserializeOwned + ToSchema + Send, const LIMIT: usize> Payload for Json<T, LIMIT> {
    const LIMIT: usize = LIMIT;

    fn parse(bytes: &Bytes, _: &HeaderMap) -> Result<Self> {
        read::json(bytes).map(Self)
    }

    fn describe(operation: &mut Operation) {
        let schema = operation.schema::<T>();
        operation.takes("application/json", schema);
    }
}

/// A body that may be missing.
impl<T: DeserializeOwned + ToSchema + Send> Payload for Option<T> {
    fn parse(bytes: &Bytes, _: &HeaderMap) -> Result<Self> {
        (!bytes.is_empty()).then(|| read::json(bytes)).transpose()
    }

    fn describe(operation: &mut Operation) {
        Json::<T>::describe(operation);
        operation.may_lack_body();
    }
}

pub fn has_media_type(headers: &HeaderMap, name: header::HeaderName, part: &str) -> bool {
    headers
        .get(name)
        .and_then(|value| value.to_str().ok())
        .is_some_and(|value| value.to_ascii_lowercase().contains(part))
}

impl Payload for HostFiles {
    const LIMIT: usize = FILE_LIMIT;
    const FOOTPRINT: Option<Measure> = Some(footprint::of_host_files);

    fn parse(bytes: &Bytes, _: &HeaderMap) -> Result<Self> {
        blocking(|| read::json(bytes))
    }

    fn describe(operation: &mut Operation) {
        Json::<Self>::describe(operation);
    }
}

impl Payload for Document {
    const LIMIT: usize = FILE_LIMIT;
    const FOOTPRINT: Option<Measure> = Some(footprint::of_document);

    fn parse(bytes: &Bytes, headers: &HeaderMap) -> Result<Self> {
        let stated = [("json", Format::Json), ("toml", Format::Toml)]
            .into_iter()
            .find(|(name, _)| has_media_type(headers, header::CONTENT_TYPE, name));
        blocking(|| read::document(bytes, stated.map(|(_, format)| format)))
    }

    fn describe(operation: &mut Operation) {
        Json::<Self>::describe(operation);
        operation.takes("application/toml", json!({"type": "string"}));
    }
}

/// A table, whose format its first bytes tell.
impl Payload for Bytes {
    const LIMIT: usize = FILE_LIMIT;
    const FOOTPRINT: Option<Measure> = Some(footprint::of_table);

    fn parse(bytes: &Bytes, _: &HeaderMap) -> Result<Self> {
        Ok(bytes.clone())
    }

    fn describe(operation: &mut Operation) {
        for media_type in [
            "application/octet-stream",
            "text/csv",
            "text/tab-separated-values",
            TableFormat::Xlsx.media_type(),
            "application/vnd.ms-excel",
            "application/vnd.oasis.opendocument.spreadsheet",
        ] {
            operation.takes(media_type, json!({"type": "string", "format": "binary"}));
        }
    }
}

/// Reads a body, and waits for the memory that working on it will take.
async fn receive(
    request: Request,
    service: &App,
    limit: usize,
    footprint: Option<Measure>,
) -> Result<(Parts, Bytes, MemoryPermit)> {
    let (mut parts, body) = request.into_parts();
    let params = PathParams::of(&mut parts).await;
    let owner = params.org();
    let (bytes, mut hold) = body::read(body, limit, &service.memory, owner).await?;
    if let Some(measure) = footprint {
        let footprint = blocking(|| measure(&bytes));
        hold.add(Box::pin(service.memory.for_file(owner, footprint)).await?);
    }
    Ok((parts, bytes, hold))
}

/// A question that has a body.
pub struct ReadRequest<B, Q = ()>(pub B, pub Q, pub MemoryPermit);

impl<B: Payload, Q: Parameters> FromRequest<App> for ReadRequest<B, Q> {
    type Rejection = Error;
    async fn from_request(request: Request, service: &App) -> Result<Self> {
        let (parts, bytes, hold) = receive(request, service, B::LIMIT, B::FOOTPRINT).await?;
        Ok(Self(
            B::parse(&bytes, &parts.headers)?,
            take_all(pairs(&parts))?,
            hold,
        ))
    }
}

impl<B: Payload, Q: Parameters> Described for ReadRequest<B, Q> {
    fn describe(operation: &mut Operation) {
        Q::describe(operation);
        B::describe(operation);
        operation.fails(&[409]);
    }
}

/// A write that cannot be proposed. Its route does not know `propose`, and so refuses it.
pub type DirectWrite<B = ()> = WriteRequest<B, (), false>;

pub struct WriteRequest<B = (), Q = (), const MAY_PROPOSE: bool = true> {
    pub options: WriteOptions,
    pub body: B,
    pub query: Q,
}

fn precondition(headers: &HeaderMap) -> Option<Precondition> {
    let lists = headers
        .get_all(header::IF_MATCH)
        .iter()
        .map(|value| value.to_str().unwrap_or_default());

    // Proxies that compress a response weaken its tag.
    let tags: Vec<_> = lists
        .flat_map(|list| list.split(','))
        .map(|tag| {
            tag.trim()
                .trim_start_matches("W/")
                .trim_matches('"')
                .to_owned()
        })
        .collect();
    (!tags.is_empty()).then_some(Precondition::Matches(tags))
}

fn retry(parts: &Parts, body: &[u8]) -> Result<Option<Retry>> {
    let Some(key) = parts.headers.get("idempotency-key") else {
        return Ok(None);
    };

    let key = key
        .to_str()
        .ok()
        .filter(|key| (1..=MAX_KEY_BYTES).contains(&key.len()));
    let key = key.ok_or_else(|| {
        let cause = format!("a key has 1 to {MAX_KEY_BYTES} ASCII characters");
        Code::Invalid.at("Idempotency-Key", cause)
    })?;

    let target = parts
        .uri
        .path_and_query()
        .map_or("", |target| target.as_str());
    let request = || digest([parts.method.as_str().as_bytes(), target.as_bytes(), body]);

    Ok(Some(Retry {
        key: key.into(),
        request: if body.len() > JSON_LIMIT {
            blocking(request)
        } else {
            request()
        },
    }))
}

/// Returns the options, and the parameters that are left for the route itself.
fn write_options(
    parts: &Parts,
    body: &[u8],
    hold: MemoryPermit,
    may_propose: bool,
) -> Result<(WriteOptions, Pairs)> {
    let mut pairs = pairs(parts);
    let (writing, paged) = <(WriteQuery, PageQuery)>::take(&mut pairs)?;
    let options = WriteOptions {
        mode: match may_propose {
            true => mode(&mut pairs, body)?,
            false => WriteMode::Direct,
        },
        asked_by: None,
        depth: Default::default(),
        seen: Default::default(),
        dry_run: writing.dry_run.unwrap_or_default(),
        override_reason: writing.reason,
        precondition: precondition(&parts.headers),
        retry: retry(parts, body)?,
        paging: paged.paging()?,
        hold,
    };
    Ok((options, pairs))
}

impl<B: Payload, Q: Parameters, const MAY_PROPOSE: bool> FromRequest<App>
    for WriteRequest<B, Q, MAY_PROPOSE>
{
    type Rejection = Error;
    async fn from_request(request: Request, service: &App) -> Result<Self> {
        let (parts, bytes, hold) = receive(request, service, B::LIMIT, B::FOOTPRINT).await?;
        let (options, pairs) = write_options(&parts, &bytes, hold, MAY_PROPOSE)?;
        Ok(Self {
            options,
            query: take_all(pairs)?,
            body: B::parse(&bytes, &parts.headers)?,
        })
    }
}

impl<B: Payload, Q: Parameters, const MAY_PROPOSE: bool> Described
    for WriteRequest<B, Q, MAY_PROPOSE>
{
    fn describe(operation: &mut Operation) {
        ReadRequest::<B, Q>::describe(operation);
        <(WriteQuery, PageQuery)>::describe(operation);
        if MAY_PROPOSE {
            let schema = operation.schema::<Proposed>();
            operation.gives(202, JSON, schema).query::<ProposalQuery>();
        }
        operation.header(
            "If-Match",
            "Write only if the record, or the policy, still has this ETag.",
        );
        operation.header(
            "Idempotency-Key",
            "For seven days, the same request under the same key gets the first answer and \
             changes nothing.",
        );
        operation.fails(&[400, 412]);
    }
}
