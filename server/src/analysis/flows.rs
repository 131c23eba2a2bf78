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
        grid::{derivation::PlacedArea, working_label},
        ids::CompanyId,
        logins::Login,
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
    /// A stored login, with its label. For a working login, this is the user's own login.
    pub login: &'a Name,
    pub label: &'a SubjectLabel,
    /// The area of a working login.
    pub area: Option<&'a PlacedArea>,
    pub at: ObjectLabel,
}

impl Hand<'_> {
    fn name(&self, user: &User) -> String {
        self.area
            .map_or(self.login.clone(), |area| Login::working(user, area).name)
            .into()
    }

    fn own_label(&self, user: &User) -> SubjectLabel {
        self.area
            .map_or(*self.label, |area| working_label(user, area))
    }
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
        let read_as = least_move(
            &reader.own_label(user),
            &read.marking.label,
            &reader.at,
            Action::Read,
        );
        let written_as = least_move(
            &writer.own_label(user),
            &written.marking.label,
            &writer.at,
            org.decided_as(Action::Write),
        );

        let source = &read.marking.companies;
        let target = &written.marking.companies;
        let stays = reader.name(user) == writer.name(user) && is_subset(source, target);
        let fits = |companies: &[CompanyId]| {
            !source.is_empty()
                && is_subset(source, companies)
                && (!stays || is_subset(companies, target))
        };

        let area = reader.area.map(|placed| placed.area.id);
        let mut logins = org.logins_of(user, at).into_iter();
        let derived = logins.find(|login| login.area_id() == area && fits(&login.companies));
        let read_by = derived.map_or_else(|| reader.name(user), |login| login.name.into());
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
                writer.name(user)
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
            (!action.reads() || policy.lets_flow(object, own))
                && (!action.writes() || policy.lets_flow(own, object))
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
