//! What a check would allow of documents that the caller keeps, as conditions on their markings.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    decide::{Actor, Attempt, WorkingSet},
    keywords::{PUBLIC, wall_keyword},
    request::{Action, Check, Keywords},
};
use crate::{
    error::{Code, Result},
    lattice::{Element, Label, LabelPolicy},
    parallel::checkpoint,
    policy::{
        grid::derivation::PlacedArea,
        ids::{CompanyId, RecordContext, ascending},
        org::Org,
        records::object::Marking,
        wall::Standing,
    },
    time::Time,
};

/// The longest that a filter stays valid. It is short because a filter cannot be revoked.
const LIFE_SECONDS: i64 = 60;

/// A check without its object.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"user": "Jane", "action": "read"}))]
pub struct FilterRequest {
    pub subject: Option<String>,
    pub user: Option<String>,
    /// `read` or `write`.
    pub action: Action,
    pub as_label: Option<String>,
    pub companies: Option<Vec<String>>,
    /// The area that a `user` works in.
    pub area: Option<String>,
    /// The markings of all that this piece of work has read so far.
    pub at_hand: Option<Vec<Keywords>>,
    /// No company outside these passes.
    pub within: Option<Vec<String>>,
    /// The distinct label keywords that the application has.
    #[serde(default)]
    pub labels: Vec<String>,
    /// Its wall keywords of several companies. For `write`, all its wall keywords.
    #[serde(default)]
    pub walls: Vec<String>,
    pub min_revision: Option<u64>,
}

/// What a check would allow.
pub struct Filter {
    pub conditions: Conditions,
    /// A document passes if its label is among `labels`, and its wall keyword among `walls`.
    pub labels: Vec<String>,
    pub walls: Vec<String>,
    /// Until when this holds, unless the organization changes.
    pub valid_until: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Relation {
    /// The bound dominates the row's part.
    AtMost,
    /// The row's part dominates the bound.
    AtLeast,
}

/// What one part of a row's label must be. `equal`, on either side, always passes.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LabelCondition {
    pub policy: LabelPolicy,
    pub relation: Relation,
    #[serde(serialize_with = "as_text")]
    #[schema(value_type = String, example = "50:1+2")]
    pub bound: Element,
    /// The bound's. Null for `low`, `high` and `equal`.
    pub grade: Option<u16>,
    pub compartments: Vec<u16>,
}

fn as_text<S: serde::Serializer>(element: &Element, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(element)
}

/// A row passes if it meets them all. Each company is there by its name, its id and its aliases.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Conditions {
    /// If false, no row passes.
    pub any: bool,
    pub labels: Vec<LabelCondition>,
    /// In an organization with areas: for a row that stores an area, the areas that pass. This takes the place of the conditions on the MLS part.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub areas: Option<Vec<String>>,
    /// Each of the row's companies is one of these.
    pub within: Vec<String>,
    /// The row has at least one company of each of these lists.
    pub required: Vec<Vec<String>>,
    /// No row has a company of both sides of one of these.
    pub rivals: Vec<Rivals>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Rivals {
    pub one: Vec<String>,
    pub other: Vec<String>,
}

impl Org {
    pub fn filter(&self, request: FilterRequest, at: Time) -> Result<Filter> {
        if !matches!(request.action, Action::Read | Action::Write) {
            return Err(Code::Invalid.at("action", "a filter is for read or write"));
        }
        let check = Check {
            subject: request.subject.map(Into::into),
            user: request.user.map(Into::into),
            action: request.action,
            as_label: request.as_label,
            companies: request.companies,
            area: request.area,
            at_hand: request.at_hand,
            within: request.within,
            ..Check::default()
        };
        let attempt = check.attempt(self)?;

        let latest = at.plus_seconds(LIFE_SECONDS);
        let mut filter = Filter {
            conditions: Conditions {
                areas: self.has_areas().then(Vec::new),
                ..Conditions::default()
            },
            labels: Vec::new(),
            walls: Vec::new(),
            valid_until: latest,
        };
        let (Ok(actor), Ok(attempt)) = (check.actor(self, at), attempt) else {
            return Ok(filter);
        };

        filter.valid_until = next_turn(&actor.standing).map_or(latest, |turn| turn.min(latest));
        if let Some(conditions) = self.conditions(&actor, &attempt) {
            filter.conditions = conditions;
            filter.labels = self.passing_labels(&actor, &attempt, request.labels);
            filter.walls = self.passing_walls(&actor, &attempt, request.walls);
        }
        Ok(filter)
    }

    /// The label keywords that pass, spelt as they were given.
    fn passing_labels(&self, actor: &Actor, attempt: &Attempt, given: Vec<String>) -> Vec<String> {
        let mut labels = ascending(given);
        labels.retain(|keyword| {
            checkpoint();
            matches!(self.label_of(keyword), Ok(Ok(row)) if actor.decide(attempt, &row).labels_allow())
        });
        labels
    }

    /// The wall keywords that pass. A reader need not list those of one company or of none.
    fn passing_walls(
        &self,
        actor: &Actor,
        attempt: &Attempt,
        mut given: Vec<String>,
    ) -> Vec<String> {
        if attempt.action == Action::Read {
            let held = actor.standing.held().into_iter();
            let companies = held.filter_map(|id| self.companies.by_id(id));
            let tags = companies.flat_map(|company| self.tags_of(company));
            given.extend(tags.map(|tag| wall_keyword(&[tag])));
            given.push(PUBLIC.into());
        }

        let mut walls = ascending(given);
        walls.retain(|keyword| {
            checkpoint();
            let companies = self.companies_of(keyword);
            companies.is_some_and(|companies| self.passes_with(actor, attempt, companies))
        });
        walls
    }

    /// Whether the attempt is allowed, with no first access, on an `equal` object of `companies`.
    fn passes_with(&self, actor: &Actor, attempt: &Attempt, companies: Vec<CompanyId>) -> bool {
        let label = Label::from_fn(|policy| {
            self.settings
                .policies
                .contains(&policy)
                .then_some(Element::Equal)
        });
        let verdict = actor.decide(
            attempt,
            &Marking {
                label,
                companies,
                area: None,
            },
        );
        verdict.allowed() && verdict.first_access().is_empty()
    }

    fn conditions(&self, actor: &Actor, attempt: &Attempt) -> Option<Conditions> {
        let action = self.decided_as(attempt.action);
        let only_reads = !action.writes();
        let required = match (attempt.at_hand(), &actor.working) {
            (Some(at_hand), _) => at_hand.companies.clone(),
            (None, WorkingSet::Login(working) | WorkingSet::Chosen(working)) => working.clone(),
            (None, WorkingSet::Implied) if only_reads => Vec::new(),
            (None, WorkingSet::Implied) => actor.standing.known(),
        };
        // If a row with exactly the required companies does not pass, no row does.
        self.passes_with(actor, attempt, required.clone())
            .then_some(())?;

        let mut within = actor.standing.held();
        within.retain(|id| {
            self.passes_with(
                actor,
                attempt,
                self.with_clients(&[&required[..], &[*id]].concat()),
            )
        });

        // A project stands for its client too.
        let naming = |id: CompanyId| {
            let ids = within
                .iter()
                .filter(|other| **other == id || self.client_of(**other) == Some(id));
            self.texts_of(ids)
        };
        let pairs = within
            .iter()
            .enumerate()
            .flat_map(|(index, one)| within[index + 1..].iter().map(move |other| (*one, *other)));

        Some(Conditions {
            any: true,
            labels: label_conditions(actor, attempt, action),
            areas: self.has_areas().then(|| self.passing_areas(actor, attempt)),
            required: required
                .iter()
                .filter(|_| !only_reads)
                .map(|id| naming(*id))
                .collect(),
            rivals: pairs
                .filter(|(one, other)| self.compete(*one, *other))
                .map(|(one, other)| Rivals {
                    one: naming(one),
                    other: naming(other),
                })
                .collect(),
            within: self.texts_of(within.iter()),
        })
    }

    /// The areas whose MLS label lets the attempt pass, at the actor's one label.
    fn passing_areas(&self, actor: &Actor, attempt: &Attempt) -> Vec<String> {
        let attempt = &Attempt {
            work: None,
            ..attempt.clone()
        };
        let passes = |area: &&PlacedArea| {
            let label = Label {
                biba: None,
                mls: Some(area.element()),
            };
            let row = Marking {
                label,
                ..Marking::default()
            };
            actor.decide(attempt, &row).mls.is_none()
        };
        let areas = self.grid.areas().iter().filter(passes);
        areas.map(|placed| placed.area.name.to_string()).collect()
    }

    fn texts_of<'a>(&self, ids: impl Iterator<Item = &'a CompanyId>) -> Vec<String> {
        let companies = ids.filter_map(|id| self.companies.by_id(*id));
        let texts = companies.flat_map(|company| {
            [&company.name]
                .into_iter()
                .chain(company.identity.identifiers().map(|(_, text)| text))
        });
        texts.map(ToString::to_string).collect()
    }
}

/// One condition for each policy. An action that both reads and writes has two for each.
fn label_conditions(actor: &Actor, attempt: &Attempt, action: Action) -> Vec<LabelCondition> {
    let mut conditions = Vec::new();
    for (policy, part) in actor.label.parts() {
        let bound = *attempt.assumed(policy).unwrap_or(&part.effective);
        conditions.extend(
            action
                .reads()
                .then(|| label_condition(policy, bound, Action::Read)),
        );
        conditions.extend(
            action
                .writes()
                .then(|| label_condition(policy, bound, Action::Write)),
        );
    }
    conditions
}

fn label_condition(policy: LabelPolicy, bound: Element, action: Action) -> LabelCondition {
    let relation = match (policy, action.reads()) {
        (LabelPolicy::Mls, true) | (LabelPolicy::Biba, false) => Relation::AtMost,
        (LabelPolicy::Mls, false) | (LabelPolicy::Biba, true) => Relation::AtLeast,
    };
    let grade = match bound {
        Element::Grade(grade, _) => Some(grade),
        Element::Low | Element::High | Element::Equal => None,
    };

    LabelCondition {
        policy,
        relation,
        bound,
        grade,
        compartments: bound.compartments().iter().collect(),
    }
}

/// The next moment at which time alone may change what is open to a user.
fn next_turn(standing: &Standing) -> Option<Time> {
    let open = standing
        .history
        .engagements
        .iter()
        .filter(|engagement| engagement.is_open(standing.at));
    let companies = ascending(open.map(|engagement| engagement.company).collect());

    companies
        .into_iter()
        .flat_map(|company| standing.turning_points(company))
        .filter(|turn| standing.at < *turn)
        .min()
}
