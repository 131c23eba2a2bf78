//! One pass over a directory: read, remove, read back, make groups, add, read back.

use std::collections::HashSet;

use super::{
    ldap::{
        directory::{Directory, MemberChange},
        session::{Failure, code},
    },
    lease::Lease,
    survey::within_deadline,
};
use crate::{
    auth::secrets,
    error::Result,
    mirror::{
        dn::Dn,
        group::{Group, KnownGroup},
        plan::{Plan, company_now},
        problem::{Problem, ProblemKind},
        progress::Counts,
        settings::Account,
        stay::{Stay, StayChanges},
        wanted::{Wanted, is_let_in},
    },
    parallel::blocking,
    policy::{Org, ascending, ids::RecordContext},
    service::{clock, outbox::letters},
    store::{mirror_stays, mirrors},
};

const GROUP_PREFIX: &str = "lg-";
const MEMBERS_IN_REQUEST: usize = 500;
/// Few enough that no write of the organization's waits long for the database.
const ROWS_IN_TRANSACTION: usize = 500;

pub struct Pass<'a> {
    lease: &'a Lease,
    account: &'a Account,
    org: &'a Org,
    wanted: &'a Wanted,
    pub counts: Counts,
    /// Whether an addition was left out because the wall had closed again in the meantime.
    pub is_overtaken: bool,
}

impl<'a> Pass<'a> {
    pub fn new(lease: &'a Lease, account: &'a Account, org: &'a Org, wanted: &'a Wanted) -> Self {
        Self {
            lease,
            account,
            org,
            wanted,
            counts: Counts::default(),
            is_overtaken: false,
        }
    }

    /// Returns what is still wrong. The groups whose GUID is in `spared` are left alone.
    pub async fn run(&mut self, spared: &HashSet<String>) -> Result<Vec<Problem>, Failure> {
        let stopping = &self.lease.service().stopping;
        let outcome = stopping.run_until_cancelled(within_deadline(self.steps(spared)));
        let stopped = || Err(Failure::new("the server was stopped"));
        outcome.await.unwrap_or_else(stopped)
    }

    async fn steps(&mut self, spared: &HashSet<String>) -> Result<Vec<Problem>, Failure> {
        let service = self.lease.service();
        let id = &self.lease.mirror.id;
        let mut known = service.known_groups(id).await?;
        known.retain(|group| group.guid.as_ref().is_none_or(|it| !spared.contains(it)));

        let directory = &mut Directory::open(self.account, id).await?;
        let wall = (self.org, self.wanted);
        let survey = service.survey_directory(directory, self.account, wall, known);
        let mut survey = survey.await?;
        survey.stays = mirror_stays::open(&mut *service.store.reader().await?, id).await?;
        survey.found.retain(|it| !spared.contains(&it.guid));

        // Drift is stored before it is removed, so that a crash loses no evidence.
        let mut plan = blocking(|| Plan::new(self.org, self.wanted, survey));
        self.record(&mut plan).await?;

        let removed = self.remove(directory, &mut plan).await;
        self.record(&mut plan).await?;
        removed?;

        let mut problems = self.make_groups(directory, &mut plan).await?;
        self.add(directory, &mut plan).await?;
        self.record(&mut plan).await?;

        problems.extend(blocking(move || plan.problems()));
        Ok(problems)
    }

    async fn remove(
        &mut self,
        directory: &mut Directory<'_>,
        plan: &mut Plan<'_>,
    ) -> Result<(), Failure> {
        let removals: Vec<_> = blocking(|| plan.groups.iter().map(Group::removals).collect());
        for (group, entries) in plan.groups.iter_mut().zip(removals) {
            if entries.is_empty() {
                continue;
            }
            self.lease.confirm()?;
            directory.ensure_placeholder(&group.found).await?;
            self.change(directory, group, MemberChange::Remove, &entries)
                .await?;
            let gone = entries.iter().filter(|it| !group.found.admits(it));
            self.counts.removed += gone.count();
        }
        Ok(())
    }

    async fn make_groups(
        &mut self,
        directory: &mut Directory<'_>,
        plan: &mut Plan<'_>,
    ) -> Result<Vec<Problem>, Failure> {
        let base = &self.account.settings.groups_base;
        let mut unmade = std::mem::take(&mut plan.unmade);
        for company in std::mem::take(&mut plan.unnamed) {
            unmade.push(KnownGroup {
                name: format!("{GROUP_PREFIX}{}", secrets::new_id()?),
                company,
                guid: None,
                dn: Dn::default(),
                is_gone: false,
            });
        }
        for group in &mut unmade {
            group.dn = format!("cn={},{base}", group.name).into();
        }
        self.save_groups(&unmade).await?;

        let mut problems = Vec::new();
        // Without the right to make one group, there is no use in trying thousands.
        let mut no_right = None;
        for group in unmade {
            self.lease.confirm()?;
            let made = match no_right.clone() {
                Some(failure) => Err(failure),
                None => directory.make(&group).await,
            };
            let Some(refusal) = refusal_in(made)? else {
                let found = directory.group(&group.dn).await?;
                plan.add_group(Some(group), found);
                self.counts.groups_made += 1;
                continue;
            };

            let mut problem = Problem::new(ProblemKind::NotMade).because(refusal.message.clone());
            problem.company = company_now(self.org, group.company);
            problems.push(problem);
            no_right = Some(refusal).filter(|it| it.code == Some(code::NO_RIGHT));
        }

        self.save_groups(&std::mem::take(&mut plan.news)).await?;
        Ok(problems)
    }

    async fn add(
        &mut self,
        directory: &mut Directory<'_>,
        plan: &mut Plan<'_>,
    ) -> Result<(), Failure> {
        let mut intents = StayChanges::default();
        let now = clock::now_for(self.org);
        let additions = blocking(|| {
            let additions = plan.additions();
            for (group, entries) in plan.groups.iter_mut().zip(&additions) {
                for entry in entries {
                    group.intend(entry, now, &mut intents);
                }
            }
            additions
        });
        self.save_stays(&intents.written).await?;

        for (group, mut entries) in plan.groups.iter_mut().zip(additions) {
            if group.may_mend_type() {
                self.mend_type(directory, group).await?;
            }
            if entries.is_empty() {
                continue;
            }
            self.drop_overtaken(group, &mut entries)?;
            self.change(directory, group, MemberChange::Add, &entries)
                .await?;
            let there = entries.iter().filter(|it| group.found.admits(it));
            self.counts.added += there.count();
        }
        Ok(())
    }

    /// A pass can be long, so each addition is judged again just before it is made.
    fn drop_overtaken(&mut self, group: &mut Group, entries: &mut Vec<Dn>) -> Result<()> {
        let org = self.lease.confirm()?;
        let now = clock::now_for(&org);
        let is_closed = |entry: &mut Dn| {
            let pair = group.wanted.get(entry).zip(group.company);
            !pair.is_some_and(|(user, company)| is_let_in(&org, *user, company, now))
        };

        let closed: Vec<_> = entries.extract_if(.., is_closed).collect();
        for entry in closed {
            group.wanted.remove(&entry);
            self.is_overtaken = true;
        }
        Ok(())
    }

    async fn mend_type(
        &self,
        directory: &mut Directory<'_>,
        group: &mut Group,
    ) -> Result<(), Failure> {
        self.lease.confirm()?;
        if let Some(refusal) = refusal_in(directory.mend_type(&group.found).await)? {
            group.refusals.insert(Dn::default(), refusal.message);
        }
        read_back(directory, group).await
    }

    /// Changes members and reads the group back. Only what is read counts as done.
    async fn change(
        &self,
        directory: &mut Directory<'_>,
        group: &mut Group,
        change: MemberChange,
        entries: &[Dn],
    ) -> Result<(), Failure> {
        let mut batches: Vec<_> = entries.chunks(MEMBERS_IN_REQUEST).collect();
        while let Some(batch) = batches.pop() {
            self.lease.confirm()?;
            let changed = directory.change_members(&group.found.dn, change, batch);
            match (refusal_in(changed.await)?, batch) {
                (None, _) => {}
                (Some(refusal), [entry]) => {
                    group.refusals.insert(entry.clone(), refusal.message);
                }
                // One bad member cancels the whole request, so each is tried alone.
                (Some(_), _) => batches.extend(batch.chunks(1)),
            }
        }
        read_back(directory, group).await
    }

    /// Stores what has been learnt of the groups and of who is in them.
    async fn record(&self, plan: &mut Plan<'_>) -> Result<()> {
        self.save_groups(&std::mem::take(&mut plan.news)).await?;
        let changes = blocking(|| plan.observe(clock::now_for(self.org)));

        let (barred, others): (Vec<_>, _) = changes
            .written
            .into_iter()
            .partition(|stay| stay.ended_barred);
        self.save_removals_of_barred(&barred).await?;
        self.save_stays(&others).await?;

        for ids in changes.dropped.chunks(ROWS_IN_TRANSACTION) {
            let mut tx = self.lease.begin().await?;
            for id in ids {
                mirror_stays::delete(&mut tx, id).await?;
            }
            tx.commit().await?;
        }
        Ok(())
    }

    async fn save_removals_of_barred(&self, stays: &[Stay]) -> Result<()> {
        if stays.is_empty() {
            return Ok(());
        }
        let mirror = &self.lease.mirror;
        let users = stays.iter().filter_map(|stay| stay.user);
        let users = ascending(users.map(|id| self.org.name_of_user(id)).collect());
        let news = letters::of_open_sessions(&mirror.name, &users);

        let mut tx = self.lease.begin().await?;
        mirror_stays::save(&mut tx, &mirror.org, &mirror.id, stays).await?;
        let service = self.lease.service();
        service.mail_about_mirror(&mut tx, self.org, &news).await?;
        tx.commit().await
    }

    async fn save_stays(&self, stays: &[Stay]) -> Result<()> {
        let mirror = &self.lease.mirror;
        for stays in stays.chunks(ROWS_IN_TRANSACTION) {
            let mut tx = self.lease.begin().await?;
            mirror_stays::save(&mut tx, &mirror.org, &mirror.id, stays).await?;
            tx.commit().await?;
        }
        Ok(())
    }

    async fn save_groups(&self, groups: &[KnownGroup]) -> Result<()> {
        for groups in groups.chunks(ROWS_IN_TRANSACTION) {
            let mut tx = self.lease.begin().await?;
            mirrors::save_groups(&mut tx, &self.lease.mirror.id, groups).await?;
            tx.commit().await?;
        }
        Ok(())
    }

    /// Notes who should have been removed and has not been. Their removal then counts as late.
    pub async fn note_misses(&self) -> Result<()> {
        let store = &self.lease.service().store;
        let open = mirror_stays::open(&mut *store.reader().await?, &self.lease.mirror.id).await?;
        let now = clock::now_for(self.org);

        let is_missed = |stay: &Stay| {
            let company = stay.company.and_then(|id| company_now(self.org, id));
            let pair = stay.user.zip(company).filter(|_| stay.missed_at.is_none());
            pair.is_some_and(|(user, company)| !self.wanted.users_of(company).contains(&user))
        };
        let missed = open.into_iter().filter(is_missed).map(|stay| Stay {
            missed_at: Some(now),
            ..stay
        });
        self.save_stays(&blocking(|| missed.collect::<Vec<_>>()))
            .await
    }
}

/// A refusal concerns one request. Any other failure ends the pass.
fn refusal_in(outcome: Result<(), Failure>) -> Result<Option<Failure>, Failure> {
    match outcome {
        Ok(()) => Ok(None),
        Err(failure) if failure.code.is_some() => Ok(Some(failure)),
        Err(failure) => Err(failure.during("write to the directory")),
    }
}

async fn read_back(directory: &mut Directory<'_>, group: &mut Group) -> Result<(), Failure> {
    let found = directory.group(&group.found.dn).await?;
    if found.guid != group.found.guid {
        let cause = format!("{} was replaced during the pass", found.dn);
        return Err(Failure::new(cause));
    }
    group.found = found;
    Ok(())
}
