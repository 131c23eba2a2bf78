//! A consultant's own page, and the requests that they make from it.

use axum::Json;
use jiff::civil::Date;

use super::{
    engagement_forms::{WorkKind, days},
    prelude::*,
};
use crate::{
    policy::{records::engagement::Assignment, views::own_view::OwnView},
    service::own_page::Consultant,
    store::requests::{Request, RequestStatus},
    web::picking::Source,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/me", get(own).post(own))
        .route("/me/ask", get(ask).post(ask))
        .route("/me/suggest", get(suggest))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Place {
    org: Option<String>,
    past: Flag,
}

async fn consultant(page: &mut Visitor, place: &Place) -> Result<Consultant> {
    let sign_on = page.sign_on().ok_or_else(|| match page.is_operator() {
        true => Code::Forbidden.because(
            "only those who sign in through the identity provider have a page of their own",
        ),
        false => Code::Unauthenticated.because("sign in first"),
    })?;

    let consultant = page
        .service
        .consultant(sign_on, place.org.as_deref())
        .await?;
    page.zone = consultant.org.zone().clone();
    Ok(consultant)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Pressed {
    /// The notice whose button was pressed.
    notice: Option<i64>,
    /// The request whose button was pressed.
    withdraw: Option<i64>,
}

#[derive(Template)]
#[template(path = "own/page.html", blocks = ["title"])]
struct Own<'a> {
    page: &'a Visitor,
    form: &'a Form<Pressed>,
    me: &'a Consultant,
    view: OwnView,
    requests: Vec<Request>,
    /// The organizations in which the consultant is a user.
    slugs: Vec<&'a String>,
}

async fn own(
    Anyone(mut page): Anyone,
    Query(place): Query<Place>,
    mut form: Form<Pressed>,
) -> PageResult {
    let me = consultant(&mut page, &place).await?;
    if let Some(notice) = form.notice.filter(|_| form.is_submitted) {
        let acknowledged = me.acknowledge(notice).await;
        if form.accept(acknowledged).is_some() {
            return done(page.here(), "Thank you. Your acknowledgement is recorded.");
        }
    }

    if let Some(request) = form.withdraw.filter(|_| form.is_submitted) {
        let withdrawn = me.withdraw(request).await;
        if form.accept(withdrawn).is_some() {
            return done(page.here(), "Your request is withdrawn.");
        }
    }

    form.show(Own {
        page: &page,
        form: &form,
        me: &me,
        view: me.view().await?,
        requests: me.requests().await?,
        slugs: page
            .sign_on()
            .into_iter()
            .flat_map(|sign_on| sign_on.users.keys())
            .collect(),
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct WishForm {
    company: String,
    starts_at: Entry<Date>,
    ends_at: Entry<LastDay>,
    note: String,
}

impl WishForm {
    fn wish(&self, me: &Consultant, place: &Place) -> Result<Assignment> {
        let kind = WorkKind::of(place.past);
        Ok(Assignment {
            company: self.company.clone(),
            ..days(&self.starts_at, &self.ends_at, kind, me.org.zone(), me.now)?
        })
    }
}

#[derive(Template)]
#[template(path = "own/ask.html", blocks = ["title"])]
struct Ask<'a> {
    page: &'a Visitor,
    form: &'a Form<WishForm>,
    is_past: bool,
    clients: Source,
    back: Address,
}

async fn ask(
    Anyone(mut page): Anyone,
    Query(place): Query<Place>,
    mut form: Form<WishForm>,
) -> PageResult {
    let me = consultant(&mut page, &place).await?;
    let back = Address::of("/me").with("org", &me.org.slug);

    if form.is_submitted {
        let asked = async { me.ask(form.wish(&me, &place)?, &form.note).await }.await;
        if form.accept(asked).is_some() {
            return done(
                back,
                "Your request is sent. Nothing changes until it is approved.",
            );
        }
    }
    form.show(Ask {
        page: &page,
        form: &form,
        is_past: place.past.is_set(),
        clients: Source::at(Address::of("/me/suggest").with("org", &me.org.slug)),
        back,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Typed {
    q: String,
}

async fn suggest(
    Anyone(mut page): Anyone,
    Query(place): Query<Place>,
    Query(typed): Query<Typed>,
) -> PageResult {
    let me = consultant(&mut page, &place).await?;
    send(Json(me.suggestions(&typed.q).await?))
}
