//! Waivers.

use super::{bars::Barred, engagement_forms::page_of, prelude::*};
use crate::{
    policy::{
        records::{
            engagement::Assignment,
            waiver::{NewWaiver, WaiverView},
        },
        views::search::PartyFilter,
    },
    text::SortKey,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/waivers", get(list))
        .route("/engagements/waive", get(grant).post(grant))
        .route("/engagements/revoke", get(revoke).post(revoke))
}

#[derive(Template)]
#[template(path = "waivers/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<WaiverView>,
}

async fn list(PeopleReader(page): PeopleReader, Query(listing): Query<Listing>) -> PageResult {
    let org = &*page.org;
    let table = page.tenant.run(Work::Lookup, || {
        let filter = PartyFilter::searching(org, &listing.search);
        let views = filter.waivers().map(|it| WaiverView::of(org, it, page.now));
        let mut waivers: Vec<_> = views.rev().collect();
        waivers.sort_by_key(|waiver| !waiver.in_force);
        listing.sort_by("Person", &mut waivers, |waiver| {
            SortKey::of(&org.shown_name(&waiver.user))
        });
        Ok(listing.table(waivers, |waiver| waiver))
    });
    let table = table.await?;
    show(List { page: &page, table })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct WaiverForm {
    user: String,
    company: String,
    reason: String,
    expires_at: Entry<LastDay>,
    /// The person is assigned too, for as long as the waiver lasts.
    assigns: Flag,
}

impl WaiverForm {
    fn change(&self, page: &OrgPage) -> Result<Change> {
        let expires_at = self.expires_at.end("expires_at", &page.zone)?;
        let waiver = Change::Waive(NewWaiver {
            user: self.user.clone(),
            company: self.company.clone(),
            reason: self.reason.clone(),
            expires_at,
        });
        if !self.assigns.is_set() {
            return Ok(waiver);
        }

        let assignment = Change::Assign(Assignment {
            user: self.user.clone(),
            company: self.company.clone(),
            ends_at: expires_at,
            ..Assignment::default()
        });
        Ok(Change::all("waiver.grant", [waiver, assignment]))
    }
}

#[derive(Template)]
#[template(path = "waivers/grant.html", blocks = ["title"])]
struct Grant<'a> {
    page: &'a OrgPage,
    form: &'a Form<WaiverForm>,
    bar: Option<Barred>,
    back: Address,
}

/// Grants a waiver. Staffing can only propose a waiver.
async fn grant(Staffer(page): Staffer, mut form: Form<WaiverForm>) -> PageResult {
    let back = page_of(&page, &form.user);
    let plan = form.change(&page);
    let saving = Saving::after_preview().because(&form.reason);
    if let Some(saved) = form.save(&page, saving, plan).await? {
        return saved.go_to(back, format!("Waived the bar on {}.", form.company));
    }

    let bar = Barred::between(&page, &form.user, &form.company, page.now);
    form.show(Grant {
        page: &page,
        form: &form,
        bar,
        back,
    })
}

#[derive(Template)]
#[template(path = "waivers/revoke.html", blocks = ["title"])]
struct Revoke<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    waiver: WaiverView,
}

async fn revoke(
    Editor(page): Editor,
    Query(Numbered { of }): Query<Numbered>,
    mut form: Form<NoFields>,
) -> PageResult {
    let stored = page.org.waivers.get(&of);
    let stored = stored.ok_or_else(|| Code::NotFound.because("there is no such waiver"))?;
    let waiver = WaiverView::of(&*page.org, stored, page.now);

    let change = Change::RevokeWaiver(of);
    if let Some(saved) = form
        .save(&page, Saving::previewed_at_once(), Ok(change))
        .await?
    {
        return saved.go_to(page_of(&page, &waiver.user), "The waiver was revoked.");
    }
    form.show(Revoke {
        page: &page,
        form: &form,
        waiver,
    })
}
