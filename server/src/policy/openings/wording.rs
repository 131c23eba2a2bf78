//! Each opening in plain words.

use std::collections::BTreeSet;

use super::{
    areas::new_readers,
    cause::{Cause, Handle, Right},
    opening::Opening,
};
use crate::{
    policy::{
        ids::{AreaId, CompanyId, RecordContext, RecordId},
        org::Org,
        records::company::Company,
    },
    text::{Name, quoted},
};

const MAX_NAMED: usize = 5;

/// A list of names, written out for use in a sentence.
struct Names {
    text: String,
    count: usize,
}

impl Names {
    /// `A, B and C`, or the first few of `count` and how many more there are.
    fn of(names: impl Iterator<Item = Name>, count: usize) -> Self {
        let mut names: Vec<String> = names.take(MAX_NAMED).map(Into::into).collect();
        if count > names.len() {
            names.push(format!("{} more", count - names.len()));
        }

        let text = match names.split_last() {
            None => "nobody".into(),
            Some((only, [])) => only.clone(),
            Some((last, others)) => format!("{} and {last}", others.join(", ")),
        };
        Self { text, count }
    }

    fn agreeing<'w>(&self, one: &'w str, several: &'w str) -> &'w str {
        if self.count > 1 { several } else { one }
    }

    /// The list as "one or more of ..." if there are several people, as each may gain only some.
    fn for_each_of(&self, people: &Self) -> String {
        match self.count > 1 && people.count > 1 {
            true => format!("one or more of {self}"),
            false => self.text.clone(),
        }
    }
}

impl std::fmt::Display for Names {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.text)
    }
}

struct Wording<'a> {
    opening: &'a Opening,
    before: &'a Org,
    after: &'a Org,
}

impl Wording<'_> {
    /// A company as it was before the write, so that messages use its old name, unless it is new.
    fn company(&self, id: CompanyId) -> Option<&Company> {
        let stored = self.before.companies.by_id(id);
        Some(stored.or(self.after.companies.by_id(id))?)
    }

    fn company_name(&self, id: CompanyId) -> Name {
        self.company(id)
            .map(|it| it.name.clone())
            .unwrap_or_default()
    }

    /// The opening's clients, companies before projects.
    fn clients(&self) -> Names {
        let clients = &self.opening.clients;
        let all = || clients.iter().filter_map(|id| self.company(*id));
        let companies = all().filter(|company| !company.is_project());
        let projects = all().filter(|company| company.is_project());
        let names = companies
            .chain(projects)
            .map(|company| company.name.clone());
        Names::of(names, clients.len())
    }

    fn people(&self) -> Names {
        let first = self.opening.people.first(self.after, MAX_NAMED);
        let names = first.into_iter().map(|user| self.after.user_name(user));
        Names::of(names, self.opening.count)
    }

    fn things(&self) -> Names {
        let things = &self.opening.things;
        Names::of(things.iter().cloned(), things.len())
    }

    fn quoted_things(&self) -> Names {
        let things = &self.opening.things;
        Names::of(things.iter().map(|it| quoted(it).into()), things.len())
    }

    /// A phrase such as `the bar on Gamma that Mary has from working for Alpha`.
    fn bars(&self) -> String {
        let (people, clients) = (self.people(), self.clients());
        let source = |ground: &RecordId| Some(self.before.engagements.get(ground)?.company);
        let sources: BTreeSet<_> = self.opening.grounds.keys().map(source).collect();
        let source = match sources.into_iter().collect::<Vec<_>>()[..] {
            [Some(company)] => format!(" from working for {}", self.company_name(company)),
            [None] => " from a screen".into(),
            _ => String::new(),
        };

        let noun = clients.agreeing(people.agreeing("bar", "bars"), "bars");
        let has = people.agreeing("has", "have");
        format!("the {noun} on {clients} that {people} {has}{source}")
    }

    fn leaving(&self, handle: Handle) -> String {
        let clients = self.clients();
        let things = match handle {
            Handle::Name => self.quoted_things(),
            _ => self.things(),
        };
        let belongs = things.agreeing("belongs", "belong");
        let subject = match handle {
            Handle::Object => things.to_string(),
            Handle::DeletedObject => {
                format!(
                    "{things} {}",
                    things.agreeing("is deleted, so its name", "are deleted, so their names")
                )
            }
            Handle::Path => format!("The {} {things}", things.agreeing("path", "paths")),
            Handle::Url => format!("The gate's {} for {things}", things.agreeing("URL", "URLs")),
            Handle::Name => format!("The {} {things}", things.agreeing("name", "names")),
        };
        let result = match self.opening.has_private_thing {
            true => "",
            false => things.agreeing(", which makes it public", ", which makes them public"),
        };

        let barred = &self.opening.barred;
        let barred = Names::of(
            barred.iter().map(|id| self.after.user_name(*id)),
            barred.len(),
        );
        let whom = if barred.count > 0 {
            let is = barred.agreeing("is", "are");
            format!(
                " {barred} {is} barred from {}.",
                clients.for_each_of(&barred)
            )
        } else if self.opening.count > 0 {
            format!(" The wall now lets {} through.", self.people())
        } else {
            String::new()
        };
        format!("{subject} no longer {belongs} to {clients}{result}.{whom}")
    }

    fn area_readers(&self, area: AreaId) -> String {
        let teams = self
            .after
            .team_names(&new_readers(self.before, self.after, area));
        let teams = Names::of(teams.iter().map(Into::into), teams.len());
        let area = self.after.name_of_area(area);
        format!(
            "{teams} can now read {area}. That area may hold what its writers read in {}, which {} \
             may not read.",
            self.things(),
            teams.agreeing("that team", "some of those teams"),
        )
    }

    fn message(&self) -> String {
        let people = self.people();
        let clients = self.clients().for_each_of(&people);
        let things = self.things();
        let is = people.agreeing("is", "are");
        let verb = |right| match right {
            Right::Read => "read",
            Right::Write => "write",
            Right::Relabel => "relabel",
        };

        match self.opening.cause {
            Cause::Regrouping(Some(company)) => {
                let company = self.company_name(company);
                format!("The change to {company} lifts or shortens {}.", self.bars())
            }
            Cause::Regrouping(None) => {
                format!(
                    "Changes to further companies lift or shorten {}.",
                    self.bars()
                )
            }
            Cause::ShorterCoolingOff(class) => {
                let class = self.before.class_name(class);
                format!(
                    "The change to the class {class} lifts or shortens {}.",
                    self.bars()
                )
            }
            Cause::TimeZone => format!("The new time zone shortens {}.", self.bars()),
            Cause::PastEnd => format!("An end in the past shortens {}.", self.bars()),
            Cause::WiderWaiver => format!("The merge lets an older waiver lift {}.", self.bars()),
            Cause::Waiver(..) => format!("The waiver lifts {}.", self.bars()),
            Cause::Void => format!("Voiding lifts {}.", self.bars()),
            Cause::LiftedScreen(_) => format!("This lifts {}.", self.bars()),
            Cause::LeavesGuardedClient(handle, _) | Cause::LeavesClient(handle) => {
                self.leaving(handle)
            }
            Cause::AreaReaders(Some(area)) => self.area_readers(area),
            Cause::AreaMove(from, to) => {
                let (from, to) = (self.before.name_of_area(from), self.after.name_of_area(to));
                format!(
                    "What moves from {from} to {to} may hold what its writers read in {things}, which some readers of {to} may not read."
                )
            }
            Cause::AreaReaders(None) => format!("More teams can now read {things}."),
            Cause::BlindWrites => format!("From now on {people} can write what they cannot read."),
            Cause::InheritedNumber => {
                format!("In the labels that are stored, {things}. That number is held by {people}.")
            }
            Cause::OtherArea => format!(
                "{} stood for another area. Rows that applications have marked so now open to {people}.",
                self.quoted_things()
            ),
            Cause::AreaRight(right) => {
                let noun = things.agreeing("area", "areas");
                let some = if things.count > 1 && people.count > 1 {
                    "one or more of "
                } else {
                    ""
                };
                format!(
                    "This lets {people} {} {some}the {noun} {things}.",
                    verb(right)
                )
            }
            Cause::OtherLogin => format!(
                "{people} can now reach {} from a login that could not, as they could from another.",
                things.for_each_of(&people)
            ),
            Cause::Reactivation => format!("{people} had been deactivated, and {is} active again."),
            Cause::Unarchiving => format!("The organization decides again for {people}."),
            Cause::FirstAccessMode => {
                format!("From now on {people} can open any unbarred company without an assignment.")
            }
            Cause::ClientNow => format!("This opens {clients} to {people}."),
            Cause::ClientLater => {
                format!("This opens {clients} to {people} at a later time, or for longer.")
            }
            Cause::ForgottenClient => format!(
                "{people} {} as having seen the files of {clients}, so that no longer keeps them from writing elsewhere.",
                people.agreeing("no longer counts", "no longer count"),
            ),
            Cause::JoinedClients => format!(
                "The wall no longer keeps {people} from carrying information between {}.",
                self.clients()
            ),
            Cause::OtherUser => {
                let texts = self.quoted_things();
                let finds = texts.agreeing("finds", "find");
                format!("{texts} stood for someone else, and now {finds} {people}.")
            }
            Cause::OtherGrade => {
                let stands =
                    things.agreeing("stands for another number", "stand for other numbers");
                format!("In labels that applications send, {things} now {stands}.")
            }
            Cause::LoginLabel => {
                format!("A change of labels lets {people} read or write more than before.")
            }
            Cause::LabelledUser => {
                format!("{people} {is} new, with other labels than everyone starts with.")
            }
            Cause::ObjectRight(right) => {
                format!(
                    "This lets {people} {} {}.",
                    verb(right),
                    things.for_each_of(&people)
                )
            }
            Cause::PathRight(right) => {
                let paths = things.for_each_of(&people);
                format!("This lets {people} {} what is at {paths}.", verb(right))
            }
            Cause::Gate => {
                format!(
                    "A gate lets {people} read or write files in {} that it kept from them.",
                    things.for_each_of(&people)
                )
            }
            Cause::Assignment => format!("{people} {is} assigned to {clients}."),
            Cause::NewUser => {
                format!("{people} {is} new, with the access that everyone starts with.")
            }
            Cause::NewObject => {
                let is_new = things.agreeing("is new", "are new");
                let them = things.agreeing("it", "one or more of them");
                format!("{things} {is_new}, and {people} can reach {them}.")
            }
        }
    }
}

pub fn message(opening: &Opening, before: &Org, after: &Org) -> String {
    let wording = Wording {
        opening,
        before,
        after,
    };
    wording.message()
}

/// The message for one backdated end, to be reported at the row or the field that gives the end.
pub fn past_end(before: &Org, engagement: RecordId, barred: CompanyId) -> Option<String> {
    let engagement = before.engagements.get(&engagement)?;
    Some(format!(
        "an end in the past shortens the bar on {} that {} has from working for {}",
        before.company_name(barred),
        before.user_name(engagement.user),
        before.company_name(engagement.company)
    ))
}
