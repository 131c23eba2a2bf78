//! The clients and projects that a row names. One column may have the client, and another its project.

use super::{errors::ValueError, reader::RowReader, words};
use crate::{
    policy::{Org, change::import::PartyRef},
    tabular::{cells, fields::TableField},
};

/// The stored project that a text means: by the client beside it, or by a client in brackets.
fn project(org: &Org, text: &str, beside: &[String]) -> Option<String> {
    let of_client = |name: &str, client: &str| {
        Some(
            org.project_of(org.companies.named(client)?, name)?
                .name
                .to_string(),
        )
    };
    let in_brackets = || {
        let inside = text
            .strip_suffix(')')
            .filter(|_| org.companies.named(text).is_none())?;
        inside
            .match_indices(" (")
            .find_map(|(at, _)| of_client(&inside[..at], &inside[at + 2..]))
    };
    beside
        .iter()
        .filter(|client| *client != text)
        .find_map(|client| of_client(text, client))
        .or_else(in_brackets)
}

/// The names, with each project's as it is stored.
fn resolved(row: &mut RowReader, field: TableField, names: Vec<String>) -> Vec<String> {
    let org = row.org();
    let mut resolve = |name: &String| {
        project(org, name, &names).unwrap_or_else(|| {
            if org.companies.by_name(name).is_none_or(|it| it.is_project())
                && org.has_client_namesakes(name)
            {
                row.valid::<()>(field, Err(ValueError::SharedProject(name.clone())));
            }
            name.clone()
        })
    };
    names.iter().map(&mut resolve).collect()
}

/// `None` if the row names no company, which leaves a stored object's companies as they are.
pub fn of_object(row: &mut RowReader) -> Option<Vec<String>> {
    let names = cells::split(&row.text(TableField::Companies)?);
    Some(resolved(row, TableField::Companies, names)).filter(|names| !names.is_empty())
}

/// The one company of an engagement. Of a client and its project, that is the project.
pub fn of_engagement(row: &mut RowReader, joined: PartyRef) -> PartyRef {
    let org = row.org();
    let mut names: Vec<String> = row
        .texts(TableField::Company)
        .into_iter()
        .map(Into::into)
        .collect();
    if names.len() < 2 || org.companies.named(&joined.name).is_some() {
        names = vec![joined.name.clone()];
    } else {
        names.retain(|name| !words::is_placeholder(name));
    }

    let mut names = resolved(row, TableField::Company, names);
    let clients: Vec<_> = names
        .iter()
        .filter_map(|name| org.companies.named(name)?.client)
        .collect();
    names.retain(|name| {
        org.companies
            .named(name)
            .is_none_or(|it| !clients.contains(&it.id))
    });
    names.dedup();

    if names.len() > 1 {
        row.valid::<()>(
            TableField::Company,
            Err(ValueError::SeveralCompanies(names.join(" and "))),
        );
    }
    PartyRef {
        name: names.pop().unwrap_or_default(),
        ..joined
    }
}
