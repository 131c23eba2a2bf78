//! A chain of reads and writes from one object to another, as users are shown it.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    error::{Code, Result},
    lattice::{ObjectLabel, SubjectLabel},
    policy::{
        Org,
        check::{decide::is_subset, request::Action},
        document::assertion::Crossing,
        ids::CompanyId,
        records::{object::Object, user::User},
    },
    text::{Name, one_of},
    time::Time,
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Flow {
    pub flows: bool,
    /// Empty if nothing flows, or if both ends are one object.
    pub path: Vec<FlowStep>,
}

/// One person reads `from` and writes `to`.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FlowStep {
    pub from: String,
    pub to: String,
    pub read_by: String,
    /// The label in range at which the login reads, unless it is the effective one.
    pub read_as: Option<String>,
    pub written_by: String,
    pub written_as: Option<String>,
    pub crossings: Vec<Crossing>,
}

impl Flow {
    pub fn describe(&self) -> String {
        let at = |label: &Option<String>| {
            label
                .as_ref()
                .map(|label| format!(" at {label}"))
                .unwrap_or_default()
        };
        let step = |step: &FlowStep| {
            let FlowStep {
                from,
                to,
                read_by,
                written_by,
                ..
            } = step;
            format!(
                "{read_by} reads {from}{} and {written_by} writes {to}{}",
                at(&step.read_as),
                at(&step.written_as)
            )
        };

        self.path
            .iter()
            .map(step)
            .collect::<Vec<_>>()
            .join("; then ")
    }
}

/// Reads `range,login` or `none`.
pub fn crossings(via: Option<&str>) -> Result<Vec<Crossing>> {
    match via.map(str::trim) {
        None => Ok(Crossing::ALL.to_vec()),
        Some("none") => Ok(Vec::new()),
        Some(list) => {
            let read = |word: &str| {
                one_of(word.trim())
                    .map_err(|cause| Code::Invalid.at("via", format!("{cause}, or none alone")))
            };
            list.split(',').map(read).collect()
        }
    }
}

/// A login, and the label at which it reads or writes.
#[derive(Clone, Copy)]
pub struct Hand<'a> {
    pub login: &'a Name,
    pub label: &'a SubjectLabel,
    pub at: ObjectLabel,
}

/// One person reads with one hand, and writes with the same or another.
#[derive(Clone, Copy)]
pub(super) struct Handover<'a> {
    pub user: &'a User,
    pub reader: Hand<'a>,
    pub writer: Hand<'a>,
}

impl Handover<'_> {
    /// `origin` is where the whole flow starts.
    pub fn step(
        &self,
        org: &Org,
        read: &Object,
        written: &Object,
        origin: &Object,
        at: Time,
    ) -> FlowStep {
        let Self {
            user,
            reader,
            writer,
        } = self;
        let read_as = least_move(reader.label, &read.marking.label, &reader.at, Action::Read);
        let written_as = least_move(
            writer.label,
            &written.marking.label,
            &writer.at,
            Action::Write,
        );

        let source = &read.marking.companies;
        let target = &written.marking.companies;
        let stays = reader.login == writer.login && is_subset(source, target);
        let fits = |companies: &[CompanyId]| {
            !source.is_empty()
                && is_subset(source, companies)
                && (!stays || is_subset(companies, target))
        };

        let derived = org
            .derived_logins(user, at)
            .into_iter()
            .find(|login| fits(&login.companies));
        let read_by = derived.map_or_else(|| reader.login.to_string(), |login| login.name.into());
        let crossed = [
            read_as.is_some() || written_as.is_some(),
            !stays,
            read.id != origin.id && read.marking.label.is_exempt(),
        ];

        FlowStep {
            from: read.name.to_string(),
            to: written.name.to_string(),
            written_by: if stays {
                read_by.clone()
            } else {
                writer.login.to_string()
            },
            read_by,
            read_as,
            written_as,
            crossings: Crossing::ALL
                .into_iter()
                .zip(crossed)
                .filter_map(|(crossing, is)| is.then_some(crossing))
                .collect(),
        }
    }
}

/// The `as_label` that a login needs for an object, given one that is known to pass.
fn least_move(
    login: &SubjectLabel,
    object: &ObjectLabel,
    passing: &ObjectLabel,
    action: Action,
) -> Option<String> {
    let moved = ObjectLabel::from_fn(|policy| {
        let clearance = login.get(policy)?;
        let object = object.get(policy)?;
        let passes = |own| {
            if action.reads() {
                policy.lets_flow(object, own)
            } else {
                policy.lets_flow(own, object)
            }
        };
        let choices = [
            object,
            &clearance.bottom,
            &clearance.top,
            passing.get(policy)?,
        ];
        choices
            .into_iter()
            .find(|own| !passes(&clearance.effective) && clearance.may_assign(own) && passes(own))
            .copied()
    });
    moved.text()
}
