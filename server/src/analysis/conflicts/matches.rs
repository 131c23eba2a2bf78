//! The stored companies that a typed name may be.

use serde::Serialize;
use utoipa::ToSchema;

use super::outline::{Nearness, Outline};
use crate::{
    parallel::{checkpoint, in_halves},
    policy::{
        Org, ascending,
        ids::{RecordContext, UserId},
        records::company::Company,
    },
    text::{Key, Name},
    time::Time,
};

/// The most matches for one name.
const MAX_MATCHES: usize = 10;

/// Why a company matches, the surest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = MatchCause)]
pub enum Why {
    Name,
    Id,
    Alias,
    FormerName,
    /// Another legal form, word order or punctuation.
    Spelling,
    Misspelling,
    /// One name is within the other, or they begin alike.
    Part,
    Initials,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = ConflictMatch)]
pub struct Match {
    /// The name, or the adverse name, that matched.
    pub asked: String,
    pub name: String,
    pub why: Why,
    /// The company's name, former name, alias or id that is like `asked`.
    pub text: String,
    pub outside: bool,
    /// That of a project.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client: Option<String>,
    /// Those that it counts in, through its family too.
    pub classes: Vec<String>,
    pub parent: Option<String>,
    /// The other companies of its family, the one at the top first.
    pub family: Vec<String>,
    /// The active people whose work for it, or for one of its projects, has not ended.
    pub people: Vec<String>,
    /// The other active people who have worked for it, here or before.
    pub former_people: Vec<String>,
    /// The active people whom a screen keeps from it.
    pub screened_people: Vec<String>,
}

/// A text by which a company is or was known.
struct KnownAs<'a> {
    text: &'a str,
    /// Why the company matches if this very text is asked for.
    why: Why,
    key: Key,
    /// An id has none, since a similar id is another company's.
    outline: Option<Outline>,
}

impl<'a> KnownAs<'a> {
    fn all_of(company: &'a Company) -> impl Iterator<Item = Self> {
        let identity = &company.identity;
        let as_is = |why| move |text: &'a Name| (text.as_str(), why);
        let names = std::iter::once(company.name.as_str()).chain(company.naming().shared_name());
        let ids = identity
            .external_id
            .iter()
            .chain(&identity.former_identifiers);

        let texts = (names.map(|name| (name, Why::Name)))
            .chain(ids.map(as_is(Why::Id)))
            .chain(identity.aliases.iter().map(as_is(Why::Alias)))
            .chain(company.former_names.iter().map(as_is(Why::FormerName)));
        texts.map(|(text, why)| Self {
            text,
            why,
            key: unpadded_key(text),
            outline: (why != Why::Id).then(|| Outline::of(text)),
        })
    }
}

/// Spreadsheets drop the zeros that an id begins with.
fn unpadded_key(text: &str) -> Key {
    let is_number = text.bytes().all(|byte| byte.is_ascii_digit());
    Key::of(if is_number {
        text.trim_start_matches('0')
    } else {
        text
    })
}

/// One name that is asked about.
struct Search<'a> {
    asked: &'a str,
    key: Key,
    outline: Outline,
}

struct Hit<'a> {
    /// Why it matches, and how far apart the names are. The least is the best.
    rank: (Why, usize),
    company: &'a Company,
    text: &'a str,
}

impl Search<'_> {
    fn rank_of(&self, known: &KnownAs) -> Option<(Why, usize)> {
        if known.key == self.key {
            return Some((known.why, 0));
        }
        Some(match self.outline.nearness_to(known.outline.as_ref()?)? {
            Nearness::Spelling => (Why::Spelling, 0),
            Nearness::Misspelling(slips) => (Why::Misspelling, slips),
            Nearness::Part(left_over) => (Why::Part, left_over),
            Nearness::Initials => (Why::Initials, 0),
        })
    }
}

/// The best matches for each name, and how many more there are.
pub fn find<'a>(
    org: &'a Org,
    names: impl Iterator<Item = &'a str>,
    at: Time,
) -> (Vec<Match>, usize) {
    let search = |asked| Search {
        asked,
        key: unpadded_key(asked),
        outline: Outline::of(asked),
    };
    let searches: Vec<_> = names.map(search).collect();
    let companies: Vec<_> = org.companies.values().map(|company| &**company).collect();
    let [first, second] = in_halves(&companies, |half| hits_among(half, &searches));

    let mut matches = Vec::new();
    let mut unlisted = 0;
    for ((search, mut hits), more) in searches.iter().zip(first).zip(second) {
        hits.extend(more);
        hits.sort_by_key(|hit| hit.rank);
        unlisted += hits.len().saturating_sub(MAX_MATCHES);
        let best = hits.iter().take(MAX_MATCHES);
        matches.extend(best.map(|hit| Match::of(org, search.asked, hit, at)));
    }
    (matches, unlisted)
}

/// The hits of each search, in the order of the companies.
fn hits_among<'a>(companies: &[&'a Company], searches: &[Search]) -> Vec<Vec<Hit<'a>>> {
    let mut all: Vec<_> = searches.iter().map(|_| Vec::new()).collect();
    let mut texts = Vec::new();
    for company in companies.iter().copied() {
        checkpoint();
        texts.clear();
        texts.extend(KnownAs::all_of(company));
        for (search, hits) in searches.iter().zip(&mut all) {
            let ranked = texts.iter();
            let ranked = ranked.filter_map(|it| Some((search.rank_of(it)?, it.text)));
            hits.extend(ranked.min().map(|(rank, text)| Hit {
                rank,
                company,
                text,
            }));
        }
    }
    all
}

impl Match {
    fn of(org: &Org, asked: &str, hit: &Hit, at: Time) -> Self {
        let company = hit.company;
        let engaged = |is_open: bool| {
            let engagements = org.engagements_with(company.id);
            let wanted = engagements.filter(|it| !it.is_void() && it.is_open(at) == is_open);
            ascending(wanted.map(|engagement| engagement.user).collect())
        };
        let people = engaged(true);
        let mut former_people = engaged(false);
        former_people.retain(|user| people.binary_search(user).is_err());

        let above: Vec<_> = org.lineage(company.id).collect();
        let screens = org.screens.values();
        let screens = screens.filter(|it| it.is_in_force(at) && above.contains(&it.company));
        let screened_people = ascending(screens.map(|screen| screen.user).collect());

        let top = above.last().copied().unwrap_or(company.id);
        let mut family = Vec::from_iter(org.with_descendants(top));
        family.retain(|id| *id != company.id);
        family.sort_by_cached_key(|id| (*id != top, Key::of(&org.company_name(*id))));

        let classes = org.counted_classes(company.id).iter();
        Self {
            asked: asked.into(),
            name: company.name.to_string(),
            why: hit.rank.0,
            text: hit.text.into(),
            outside: company.outside,
            client: company.client.map(|id| org.name_of_company(id)),
            classes: classes.map(|id| org.name_of_class(*id)).collect(),
            parent: company.parent.map(|id| org.name_of_company(id)),
            family: org.company_names(&family),
            people: active_names(org, &people),
            former_people: active_names(org, &former_people),
            screened_people: active_names(org, &screened_people),
        }
    }
}

fn active_names(org: &Org, ids: &[UserId]) -> Vec<String> {
    let users = ids.iter().filter_map(|id| org.users.by_id(*id));
    let active = users.filter(|user| user.active);
    let mut names: Vec<_> = active.map(|user| user.name.to_string()).collect();
    names.sort_by_cached_key(|name| Key::of(name));
    names
}
