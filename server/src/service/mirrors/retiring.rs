//! Emptying the groups that a mirror is about to leave, which would otherwise stay open for ever.

use std::{collections::HashSet, sync::Arc, time::Duration};

use futures_util::future::join_all;
use tokio::time::timeout;

use super::{ldap::directory::Directory, lease::Lease, pass::Pass, survey::within_deadline};
use crate::{
    error::{Code, Error, Fault, Place, Result},
    mirror::{
        dn::Dn,
        group::KnownGroup,
        problem::{Problem, ProblemKind},
        settings::Account,
        wanted::Wanted,
    },
    policy::ascending,
    service::{Service, Tenant},
    store::mirrors::{self, Mirror},
    text::{counted, some_of},
};

/// How long the answer to archiving waits for the groups. The work goes on after that.
const ARCHIVE_WAIT: Duration = Duration::from_secs(5);

/// The groups that may still have members.
#[derive(Default)]
pub struct Leftovers {
    pub groups: Vec<String>,
    cause: String,
}

impl Leftovers {
    /// Every group that has been made, for when the directory could not be asked.
    fn all(known: &[KnownGroup], cause: String) -> Self {
        let made = known.iter().filter(|it| it.guid.is_some() && !it.is_gone);
        Self {
            groups: ascending(made.map(|group| group.dn.to_string()).collect()),
            cause,
        }
    }

    fn among(problems: &[Problem]) -> Self {
        let stuck = || {
            problems
                .iter()
                .filter(|it| it.kind == ProblemKind::NotRemoved)
        };
        let groups = stuck().filter_map(|problem| problem.group.as_ref());
        let cause = stuck().find_map(|problem| problem.cause.clone());
        Self {
            groups: ascending(groups.map(Dn::to_string).collect()),
            cause: cause.unwrap_or_else(|| "the mirror may not remove every member".into()),
        }
    }

    fn sentence(&self) -> String {
        format!(
            "{} could not be emptied ({}): {}",
            counted(self.groups.len(), "group"),
            some_of(&self.groups, 3),
            self.cause
        )
    }

    /// Leaving members behind takes a reason, which is returned as words for the access log.
    pub fn excused_by(&self, reason: Option<&str>) -> Result<String> {
        let code = Code::OverrideRequired;
        match reason {
            _ if self.groups.is_empty() => Ok(String::new()),
            Some(reason) => Ok(format!(", although {}. Reason: {reason}", self.sentence())),
            None => {
                let fault = |dn: &String| Fault::new(code, Place::Top, "", dn);
                Err(Error {
                    faults: self.groups.iter().map(fault).collect(),
                    ..code.because(format!(
                        "{}; to go on and leave them as they are, give an override",
                        self.sentence()
                    ))
                })
            }
        }
    }
}

impl Service {
    /// The known groups that a mirror leaves behind if it goes on with `account`. A group that is
    /// found in the new place has been moved there, and stays.
    pub(super) async fn groups_left_by(
        &self,
        mirror: &Mirror,
        account: &Account,
    ) -> Result<Vec<KnownGroup>> {
        let (old, new) = (&mirror.account.settings, &account.settings);
        let has_same_base = old.groups_base == new.groups_base && old.flavor == new.flavor;
        let mut known = self.known_groups(&mirror.id).await?;
        known.retain(|group| group.guid.is_some());
        if known.is_empty() || (has_same_base && old.url == new.url) {
            return Ok(Vec::new());
        }

        let found = within_deadline(async {
            let mut directory = Directory::open(account, &mirror.id).await?;
            directory.marked_groups().await
        });
        let found: HashSet<_> = match found.await {
            Ok(found) => found.into_iter().map(|group| group.guid).collect(),
            // Nothing says yet that the new address is another directory's.
            Err(_) if has_same_base => return Ok(Vec::new()),
            Err(failure) => return Err(Code::Invalid.at("groups_base", failure.message)),
        };

        let count = known.len();
        known.retain(|group| group.guid.as_ref().is_some_and(|it| !found.contains(it)));
        if has_same_base && known.len() < count {
            known.clear();
        }
        Ok(known)
    }

    /// Empties `leaving`, and any marked group that the mirror does not know.
    pub(super) async fn empty_groups(
        &self,
        lease: &Lease,
        account: &Account,
        leaving: &[KnownGroup],
    ) -> Result<Leftovers> {
        // If the mirror stays after all, or this server dies, the next pass fills them again.
        let mut tx = lease.begin().await?;
        mirrors::ask_for_pass(&mut tx, &lease.mirror.id).await?;
        tx.commit().await?;

        let names: HashSet<_> = leaving.iter().map(|group| &group.name).collect();
        let mut staying = self.known_groups(&lease.mirror.id).await?;
        staying.retain(|group| !names.contains(&group.name));
        let spared = staying.into_iter().filter_map(|it| it.guid).collect();

        let org = lease.confirm()?;
        let nobody = Wanted::default();
        let outcome = Pass::new(lease, account, &org, &nobody).run(&spared).await;
        Ok(match outcome {
            Ok(problems) => Leftovers::among(&problems),
            Err(failure) => Leftovers::all(leaving, failure.message),
        })
    }

    async fn leftovers_of_archive(self: &Arc<Self>, mirror: &Mirror) -> Result<Leftovers> {
        let cause = match timeout(ARCHIVE_WAIT, self.pass_now(mirror)).await {
            Ok(Ok(None)) => {
                let problems =
                    mirrors::problems(&mut *self.store.reader().await?, &mirror.id).await;
                return Ok(Leftovers::among(&problems?));
            }
            Ok(Ok(Some(failure))) => failure.message,
            Ok(Err(error)) => error.message,
            Err(_) => "the directory has not finished yet".into(),
        };
        Ok(Leftovers::all(&self.known_groups(&mirror.id).await?, cause))
    }
}

impl Tenant {
    /// Empties the groups of an organization that has just been archived. Returns a note for each
    /// mirror that could not.
    pub(in crate::service) async fn empty_mirrors(&self) -> Vec<String> {
        let unknown = |error: Error| format!("Groups of mirrors may not be empty yet: {error}.");
        let all = match self.stored_mirrors().await {
            Ok(all) => all,
            Err(error) => return vec![unknown(error)],
        };

        let note = async |mirror: &Mirror| match self.service.leftovers_of_archive(mirror).await {
            Ok(left) if left.groups.is_empty() => None,
            Ok(left) => Some(format!(
                "In the mirror {}, {}.",
                mirror.name,
                left.sentence()
            )),
            Err(error) => Some(unknown(error)),
        };
        let mut notes = Vec::new();
        for mirror in &all {
            notes.push(note(mirror));
        }
        join_all(notes).await.into_iter().flatten().collect()
    }
}
