//! One module for each screen, or for a few that belong together.

mod access;
mod assertions;
mod audit;
mod companies;
mod engagements;
mod exploring;
mod freebsd;
mod helpers;
mod imports;
mod objects;
mod organizations;
mod playground;
mod records;
pub mod reference;
mod review;
mod sessions;
mod settings;
mod staffing;
mod users;
mod vocabulary;
mod webhooks;

use super::Site;

pub fn add_all(site: &mut Site) {
    let service = [
        sessions::add,
        organizations::add,
        access::add,
        webhooks::add,
        helpers::add,
    ];
    let policy = [
        users::add,
        objects::add,
        records::add,
        vocabulary::add,
        settings::add,
        assertions::add,
    ];

    let wall = [companies::add, staffing::add, engagements::add];
    let review = [
        exploring::add,
        playground::add,
        review::add,
        audit::add,
        imports::add,
        freebsd::add,
    ];

    service
        .into_iter()
        .chain(policy)
        .chain(wall)
        .chain(review)
        .for_each(|add: fn(&mut Site)| add(site));
}

/// What nearly every page needs.
mod prelude {
    pub(super) use crate::{
        auth::Permission::{self, *},
        error::{Code, Error, Result},
        footprint,
        policy::{Collection, change::Change},
        service::write::{Precondition, use_cases::RecordChange},
        text::{Key, counted},
        web::{
            Admission, Site,
            form::{Control, Field, Form, Style},
            html::{self, Html, Tone},
            listing::{Listing, Order, by_text, cursor_pager},
            saving::{PreviewMode, Saving},
            shell::{Screen, View},
            visit::{OrgVisit, Visit, url},
        },
    };
}
