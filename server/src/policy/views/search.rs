//! Searching and filtering lists of records. The API, the dashboard and downloads share this.

use std::sync::Arc;

use foldhash::HashSet;

use super::notices::Noticed;
use crate::{
    error::{Error, Result},
    lattice::Term,
    policy::{
        Org,
        ids::{AreaId, CompanyId, RecordId, TeamId, UserId},
        index::table::RecordTable,
        logins::Login,
        records::{
            area::Area, class::Class, company::Company, engagement::Engagement, object::Object,
            screen::Screen, team::Team, user::User, waiver::Waiver,
        },
    },
    text::{
        Key,
        search::{MAX_WORDS, Search},
    },
    time::Time,
};

/// Finds the named records that match a search, in the order of their names.
pub struct Finder<'a> {
    org: &'a Org,
    search: Search,
    /// The team, area, grades and compartments whose name is the whole search.
    team: Option<TeamId>,
    area: Option<AreaId>,
    terms: Vec<Term>,
    /// The list begins after the record with this key.
    after: Option<Key>,
}

impl Org {
    pub fn finder(&self, search: &str) -> Finder<'_> {
        let key = Key::of(search);
        let terms = self
            .settings
            .names
            .terms()
            .filter(|(name, _)| Key::of(name) == key);
        Finder {
            org: self,
            team: self.teams.get(&key).map(|team| team.id),
            area: self.areas.get(&key).map(|area| area.id),
            terms: terms.map(|(_, term)| term).collect(),
            search: Search::of(search),
            after: None,
        }
    }
}

impl<'a> Finder<'a> {
    pub fn after(self, after: Option<Key>) -> Self {
        Self { after, ..self }
    }

    fn among<T>(
        self,
        table: &'a RecordTable<T>,
        is_found: impl Fn(&T, &Search) -> bool,
    ) -> impl Iterator<Item = &'a Arc<T>> {
        let records = table.after(self.after).map(|(_, record)| record);
        records.filter(move |record| is_found(record, &self.search))
    }

    /// The name of a team, a grade or a compartment also finds the users who have it.
    pub fn users(self) -> impl Iterator<Item = &'a Arc<User>> {
        let (org, team, terms) = (self.org, self.team, self.terms.clone());
        let carries = move |user: &User, term: &Term| {
            user.stored_logins().any(|(_, it)| term.is_on_login(it))
        };
        self.among(&org.users, move |user, search| {
            user.answers_to(search, &org.name_shown_for(user))
                || team.is_some_and(|team| org.is_in_team(user, team))
                || terms.iter().any(|term| carries(user, term))
        })
    }

    /// The name of an area, a grade or a compartment also finds the objects that have it.
    pub fn objects(self) -> impl Iterator<Item = &'a Arc<Object>> {
        let (org, area, terms) = (self.org, self.area, self.terms.clone());
        self.among(&org.objects, move |object, search| {
            object.answers_to(search)
                || (area.is_some() && object.marking.area == area)
                || terms
                    .iter()
                    .any(|term| term.is_on_object(&object.marking.label))
        })
    }

    pub fn teams(self) -> impl Iterator<Item = &'a Arc<Team>> {
        let org = self.org;
        self.among(&org.teams, |team, search| {
            search.finds_in([team.name.as_str()])
        })
    }

    pub fn areas(self) -> impl Iterator<Item = &'a Arc<Area>> {
        let org = self.org;
        self.among(&org.areas, |area, search| {
            search.finds_in([area.name.as_str()])
        })
    }

    pub fn classes(self) -> impl Iterator<Item = &'a Arc<Class>> {
        let org = self.org;
        self.among(&org.classes, |class, search| {
            search.finds_in([class.name.as_str()])
        })
    }

    pub fn companies_and_projects(self) -> impl Iterator<Item = &'a Arc<Company>> {
        let org = self.org;
        self.among(&org.companies, Company::answers_to)
    }

    pub fn companies(self) -> impl Iterator<Item = &'a Arc<Company>> {
        self.companies_and_projects().filter(|it| !it.is_project())
    }

    /// A search finds a project by its client too.
    pub fn projects(self) -> impl Iterator<Item = &'a Arc<Company>> {
        let org = self.org;
        self.among(&org.companies, |project, search| {
            let client = project.client.and_then(|id| org.companies.by_id(id));
            client.is_some_and(|client| project.answers_to(search) || client.answers_to(search))
        })
    }

    /// Logins are in the order of their users, so a position has the user's key and the login's.
    pub fn logins(
        self,
        after: Option<(Key, Key)>,
        at: Time,
    ) -> impl Iterator<Item = ((Key, Key), Login<'a>)> {
        let logins = self.org.logins_after(after, at);
        logins.filter(move |(_, login)| {
            self.search
                .finds_in([login.name.as_str(), &self.org.name_shown_for(login.user)])
                || self.terms.iter().any(|term| term.is_on_login(&login.label))
        })
    }
}

/// Finds the records that tie a user to a company, in the order in which they were recorded.
pub struct PartyFilter<'a> {
    org: &'a Org,
    user: Option<UserId>,
    company: Option<CompanyId>,
    words: Vec<Word>,
}

/// What one word of a search matches: users and companies by id, and a record by its number.
struct Word {
    parties: HashSet<RecordId>,
    number: Option<RecordId>,
}

impl<'a> PartyFilter<'a> {
    /// Fails if the organization has no such user or company.
    pub fn of(org: &'a Org, user: Option<&str>, company: Option<&str>) -> Result<Self> {
        let user = user.map(|name| {
            org.users
                .named(name)
                .ok_or_else(|| Error::not_found("user", name))
        });
        let company = company.map(|name| {
            org.companies
                .named(name)
                .ok_or_else(|| Error::not_found("company", name))
        });
        Ok(Self {
            user: user.transpose()?.map(|user| user.id),
            company: company.transpose()?.map(|company| company.id),
            ..Self::searching(org, "")
        })
    }

    /// Filters by a search. Each word must match the user, the company or the record's number.
    pub fn searching(org: &'a Org, search: &str) -> Self {
        let found_by = |word: &str| {
            let users = org.finder(word).users().map(|user| user.id.0);
            let companies = org.finder(word).companies_and_projects();
            Word {
                parties: users.chain(companies.map(|it| it.id.0)).collect(),
                number: word.trim_start_matches('#').parse().ok(),
            }
        };
        Self {
            org,
            user: None,
            company: None,
            words: search
                .split_whitespace()
                .take(MAX_WORDS)
                .map(found_by)
                .collect(),
        }
    }

    fn admits(&self, id: RecordId, user: UserId, company: CompanyId) -> bool {
        let is_found = |Word { parties, number }: &Word| {
            parties.contains(&user.0) || parties.contains(&company.0) || *number == Some(id)
        };
        self.user.is_none_or(|wanted| wanted == user)
            && self.company.is_none_or(|wanted| wanted == company)
            && self.words.iter().all(is_found)
    }

    /// Whether an engagement matches. An engagement with a project also matches by its client.
    pub fn admits_engagement(&self, engagement: &Engagement) -> bool {
        let mut companies = engagement.companies();
        companies.any(|company| self.admits(engagement.id, engagement.user, company))
    }

    pub fn waivers(&self) -> impl DoubleEndedIterator<Item = &'a Arc<Waiver>> {
        let waivers = self.org.waivers.values();
        waivers.filter(|it| self.admits(it.id, it.user, it.company))
    }

    pub fn screens(&self) -> impl DoubleEndedIterator<Item = &'a Arc<Screen>> {
        let screens = self.org.screens.values();
        screens.filter(|it| self.admits(it.id, it.user, it.company))
    }

    pub fn notices(&self) -> impl DoubleEndedIterator<Item = Noticed<'a>> {
        let notices = self.org.notices().into_iter();
        notices.filter(|it| self.admits(it.id(), it.user(), it.company()))
    }
}
