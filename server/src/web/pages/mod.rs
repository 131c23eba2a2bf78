//! One module for each screen, or for a few that belong together.

mod account;
mod areas;
mod assertions;
mod assigning;
mod audit;
mod bars;
mod classes;
mod client;
mod companies;
mod conflicts;
mod decisions;
mod directory;
mod downloads;
mod engagement_forms;
mod engagements;
mod findings;
mod flows;
mod former_client;
mod freebsd;
mod gates;
mod grid;
mod imports;
mod label_editor;
mod labelling;
mod lattice;
mod logins;
mod manual;
mod matrix;
mod mirrors;
mod notices;
mod objects;
mod operators;
mod organizations;
mod overview;
mod own_page;
mod past;
mod person;
mod playground;
mod projects;
mod records;
pub mod reference;
mod report;
mod requests;
mod screens;
mod search;
mod second_factor;
mod sessions;
mod settings;
mod sign_in_settings;
mod sign_on;
mod standing_screens;
mod teams;
mod tokens;
mod users;
mod vocabulary;
mod waivers;
mod wall_map;
mod webhooks;

use axum::Router;

use crate::http::App;

pub fn routes() -> Router<App> {
    let of_organization = Router::new()
        .merge(account::routes())
        .merge(areas::routes())
        .merge(assertions::routes())
        .merge(assigning::routes())
        .merge(audit::routes())
        .merge(classes::routes())
        .merge(client::routes())
        .merge(companies::routes())
        .merge(conflicts::routes())
        .merge(decisions::routes())
        .merge(directory::routes())
        .merge(downloads::routes())
        .merge(engagement_forms::routes())
        .merge(engagements::routes())
        .merge(findings::routes())
        .merge(flows::routes())
        .merge(freebsd::routes())
        .merge(gates::routes())
        .merge(grid::routes())
        .merge(imports::routes())
        .merge(label_editor::routes())
        .merge(labelling::routes())
        .merge(lattice::routes())
        .merge(logins::routes())
        .merge(matrix::routes())
        .merge(mirrors::routes())
        .merge(notices::routes())
        .merge(objects::routes())
        .merge(overview::routes())
        .merge(person::routes())
        .merge(playground::routes())
        .merge(projects::routes())
        .merge(records::routes())
        .merge(report::routes())
        .merge(requests::routes())
        .merge(screens::routes())
        .merge(search::routes())
        .merge(settings::routes())
        .merge(standing_screens::routes())
        .merge(teams::routes())
        .merge(users::routes())
        .merge(vocabulary::routes())
        .merge(waivers::routes())
        .merge(wall_map::routes())
        .merge(webhooks::routes());

    Router::new()
        .merge(manual::routes())
        .merge(notices::service_routes())
        .merge(operators::routes())
        .merge(organizations::routes())
        .merge(search::service_routes())
        .merge(own_page::routes())
        .merge(second_factor::routes())
        .merge(sessions::routes())
        .merge(sign_in_settings::routes())
        .merge(sign_on::routes())
        .merge(tokens::routes())
        .nest("/orgs/{org}", of_organization)
}

/// What nearly every screen needs, in its handler or in its template.
mod prelude {
    pub(super) use askama::Template;
    pub(super) use axum::{Router, routing::get};
    pub(super) use serde::{Deserialize, Serialize};

    pub(super) use super::bars::BarCause;
    pub(super) use crate::web::{
        address::Address,
        entry::{Entry, Flag, LastDay, given, required},
        extract::*,
        form::{Form, NoFields},
        listing::{Listing, Table},
        pickers::LabelOf,
        reply::{PageResult, done, go_to, send, show},
        saving::Saving,
        shown::{Count, Dated, Prose},
        visitor::{OrgPage, Visitor},
    };
    pub(super) use crate::{
        auth::Permission::{self, Edit, ReadAll, ReadPeople, Staff},
        error::{Code, Error, Result},
        http::App,
        policy::{Collection, change::Change},
        service::Work,
        text::{Key, Name},
        time::Time,
    };
}
