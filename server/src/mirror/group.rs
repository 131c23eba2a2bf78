//! One group: as the mirror knows it, as the directory has it, and as it should be.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    dn::Dn,
    people::People,
    problem::{Problem, ProblemKind},
    stay::{Ground, Stay, StayChanges},
};
use crate::{
    policy::{
        Org,
        ids::{CompanyId, UserId},
    },
    text::short_digest,
    time::Time,
};

/// Active Directory's `groupType` of a global security group.
pub const GLOBAL_SECURITY: i32 = i32::MIN | 2;

/// A group that the mirror has made. It is stored before it is made, so that a crash loses none.
#[derive(Clone, Debug)]
pub struct KnownGroup {
    /// The name that it was made with: a prefix and a random id.
    pub name: String,
    pub company: CompanyId,
    /// Its `objectGUID` or `entryUUID`, once it has been seen.
    pub guid: Option<String>,
    pub dn: Dn,
    pub is_gone: bool,
}

/// A group as it was read.
#[derive(Clone, Debug, Default)]
pub struct FoundGroup {
    pub guid: String,
    pub dn: Dn,
    pub is_marked: bool,
    /// Only in Active Directory.
    pub group_type: Option<i32>,
    pub members: BTreeSet<Dn>,
    /// Whether it has the empty member that keeps a `groupOfNames` valid. `members` leaves it out.
    pub has_placeholder: bool,
    /// The entries that have it as their primary group. They get in, and `members` omits them.
    pub primary_members: BTreeSet<Dn>,
}

impl FoundGroup {
    pub fn has_wrong_type(&self) -> bool {
        self.group_type.is_some_and(|it| it != GLOBAL_SECURITY)
    }

    pub fn admits(&self, entry: &Dn) -> bool {
        self.members.contains(entry) || self.primary_members.contains(entry)
    }

    fn admitted(&self) -> impl Iterator<Item = &Dn> {
        self.members.union(&self.primary_members)
    }
}

pub struct Group {
    pub found: FoundGroup,
    pub is_known: bool,
    /// `None` if the group is unknown, or its company has been deleted.
    pub company: Option<CompanyId>,
    pub wanted: BTreeMap<Dn, UserId>,
    /// The stays that have not ended. That of a changed type is under the empty name.
    pub stays: BTreeMap<Dn, Stay>,
    /// Why the directory refused a change of a member, or under the empty name one of the type.
    pub refusals: BTreeMap<Dn, String>,
}

impl Group {
    /// The entries that the group admits and should not.
    pub fn unwanted(&self) -> impl Iterator<Item = &Dn> {
        let admitted = self.found.admitted();
        admitted.filter(|entry| !self.wanted.contains_key(entry))
    }

    /// Those of the unwanted that the mirror may remove.
    pub fn removals(&self) -> Vec<Dn> {
        let may_remove = |entry: &&Dn| self.found.is_marked && self.found.members.contains(entry);
        self.unwanted().filter(may_remove).cloned().collect()
    }

    pub fn missing(&self) -> impl Iterator<Item = (&Dn, UserId)> {
        let wanted = self.wanted.iter().map(|(entry, user)| (entry, *user));
        wanted.filter(|(entry, _)| !self.found.admits(entry))
    }

    /// Mending the type lets the members in again, so it waits until they are the right ones.
    pub fn may_mend_type(&self) -> bool {
        self.found.has_wrong_type() && self.found.is_marked && self.unwanted().next().is_none()
    }

    pub fn problem(&self, kind: ProblemKind) -> Problem {
        Problem::new(kind).of_group(&self.found.dn, self.company)
    }

    fn new_stay(&self, entry: &Dn, user: Option<UserId>, ground: Ground, now: Time) -> Stay {
        let group = self.found.guid.clone();
        Stay {
            id: short_digest([&group, entry.as_str(), &now.0.to_string()], 24),
            group,
            company: self.company,
            entry: entry.clone(),
            user,
            ground,
            since: now,
            until: None,
            missed_at: None,
            ended_barred: false,
        }
    }

    /// Notes an addition before it is made, so that after a crash it is not taken for drift.
    pub fn intend(&mut self, entry: &Dn, now: Time, changes: &mut StayChanges) {
        let user = self.wanted.get(entry).copied();
        let stay = self.new_stay(entry, user, Ground::Intended, now);
        changes.written.push(stay.clone());
        self.stays.insert(entry.clone(), stay);
    }

    /// Brings the stays up to date with what has been read of the group.
    pub fn observe(&mut self, org: &Org, people: &People, now: Time, changes: &mut StayChanges) {
        let mut ended = self.take_ended();
        for stay in self.stays.values_mut() {
            if stay.ground == Ground::Intended {
                stay.ground = Ground::Placed;
                changes.written.push(stay.clone());
            }
        }

        let newcomers = self.found.admitted();
        let newcomers = newcomers.filter(|entry| !self.stays.contains_key(entry));
        let mut begun: Vec<_> = newcomers
            .map(|entry| self.stay_of_newcomer(entry, people, &ended, now))
            .collect();
        if self.found.has_wrong_type() && !self.stays.contains_key(&Dn::default()) {
            begun.push(self.new_stay(&Dn::default(), None, Ground::GroupType, now));
        }

        let unbegun = ended.extract_if(.., |stay| stay.ground == Ground::Intended);
        changes.dropped.extend(unbegun.map(|stay| stay.id));
        for mut stay in ended {
            let goes_on = begun.iter().any(|next| next.user == stay.user);
            let is_barred = |(user, company)| org.standing(user, now).bar_on(company).is_some();
            stay.ended_barred = !goes_on && stay.user.zip(self.company).is_some_and(is_barred);
            stay.until = Some(now);
            changes.written.push(stay);
        }
        for stay in begun {
            changes.written.push(stay.clone());
            self.stays.insert(stay.entry.clone(), stay);
        }
    }

    /// Takes the stays whose entry has left, or is now there for another user or on other grounds.
    fn take_ended(&mut self) -> Vec<Stay> {
        let has_ended = |entry: &Dn, stay: &mut Stay| match self.wanted.get(entry) {
            _ if stay.ground == Ground::GroupType => !self.found.has_wrong_type(),
            _ if !self.found.admits(entry) => true,
            Some(user) => stay.is_drift() || stay.user != Some(*user),
            None => false,
        };
        let ended = self.stays.extract_if(.., has_ended);
        ended.map(|(_, stay)| stay).collect()
    }

    fn stay_of_newcomer(&self, entry: &Dn, people: &People, ended: &[Stay], now: Time) -> Stay {
        if let Some(user) = self.wanted.get(entry) {
            return self.new_stay(entry, Some(*user), Ground::Placed, now);
        }

        // Active Directory follows a member who is renamed, or moved to the leavers. That is no drift.
        let user = people.user_of(entry);
        let own_name = entry.own_name();
        let is_same = |stay: &&Stay| match user {
            Some(_) => stay.user == user,
            None => stay.entry.own_name() == own_name,
        };
        match ended.iter().filter(|stay| !stay.is_drift()).find(is_same) {
            Some(earlier) => self.new_stay(entry, earlier.user, Ground::Placed, now),
            None if people.has(entry) => self.new_stay(entry, user, Ground::Person, now),
            None => self.new_stay(entry, None, Ground::Other, now),
        }
    }
}
