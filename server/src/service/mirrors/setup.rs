//! Making, changing, resuming and deleting mirrors, and asking for a pass.

use serde::Serialize;
use utoipa::ToSchema;

use super::{lease::Lease, retiring::Leftovers, survey::Forecast};
use crate::{
    auth::{Permission, secrets},
    error::{Code, Error, Result},
    mirror::{
        delegation::{self, Delegation},
        group::KnownGroup,
        settings::{Account, MirrorDoc},
        wanted::Wanted,
    },
    service::{Tenant, Work, accounts::access::AccessWrite, check_slug, clock},
    store::mirrors::{self, Mirror},
    text::check_reason,
};

const MAX_MIRRORS: usize = 10;

/// What a write to a mirror answers with.
#[derive(Default, Serialize, ToSchema)]
pub struct MirrorReceipt {
    pub dry_run: bool,
    /// On dry runs: what the next pass would do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preview: Option<Forecast>,
    /// The commands that give the account its rights.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub delegation: Vec<Delegation>,
    /// The groups that the mirror leaves, and so empties.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub groups_left: Vec<String>,
    /// Those that may still have members, after an override.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub not_emptied: Vec<String>,
    #[serde(skip)]
    pub is_new: bool,
}

fn names_of(groups: &[KnownGroup]) -> Vec<String> {
    let made = groups.iter().filter(|it| it.guid.is_some() && !it.is_gone);
    made.map(|group| group.dn.to_string()).collect()
}

fn check_override(reason: Option<&str>) -> Result<()> {
    let checked = reason.map_or(Ok(()), check_reason);
    checked.map_err(|cause| Code::Invalid.at("override", cause))
}

impl Tenant {
    pub(super) async fn stored_mirrors(&self) -> Result<Vec<Mirror>> {
        mirrors::all(&mut *self.service.store.reader().await?, Some(self.slug())).await
    }

    pub(super) async fn stored_mirror(&self, name: &str) -> Result<Mirror> {
        let mut all = self.stored_mirrors().await?.into_iter();
        all.find(|mirror| mirror.name == name)
            .ok_or_else(|| Error::not_found("mirror", name))
    }

    async fn forecast(
        &self,
        id: &str,
        account: &Account,
        keeps: impl Fn(&KnownGroup) -> bool,
    ) -> Result<Forecast> {
        self.catch_up().await?;
        let (org, now) = self.read(Permission::Edit)?;
        let wanted = self.run(Work::Lookup, || Ok(Wanted::of(&org, now))).await?;
        let mut known = self.service.known_groups(id).await?;
        known.retain(keeps);
        let forecast = self.service.forecast(id, account, (&org, &wanted), known);
        Ok(forecast.await)
    }

    /// Saving does not wait for a pass. It needs the directory only to move groups that exist.
    pub async fn put_mirror(
        &self,
        write: AccessWrite<'_>,
        name: &str,
        doc: MirrorDoc,
        override_reason: Option<&str>,
    ) -> Result<MirrorReceipt> {
        self.role.require(Permission::Administer)?;
        check_slug(name).map_err(|_| {
            let form = "a mirror's name has up to 63 small letters, digits and hyphens";
            Code::Invalid.at("name", form)
        })?;
        check_override(override_reason)?;
        let stored = self.stored_mirrors().await?;
        let stored = stored.into_iter().find(|mirror| mirror.name == name);
        let account = doc.validated(stored.as_ref().map(|mirror| &mirror.account))?;

        let (id, leaving) = match &stored {
            Some(mirror) => (
                mirror.id.clone(),
                self.service.groups_left_by(mirror, &account).await,
            ),
            None => (secrets::new_id()?, Ok(Vec::new())),
        };
        let leaving = match leaving {
            // The dry run gives the same cause, and with it the delegation for the new base.
            Err(error) if write.dry_run && error.code == Code::Invalid => Vec::new(),
            leaving => leaving?,
        };
        let mut receipt = MirrorReceipt {
            dry_run: write.dry_run,
            delegation: delegation::for_account(&account.settings),
            groups_left: names_of(&leaving),
            is_new: stored.is_none(),
            ..MirrorReceipt::default()
        };
        if write.dry_run {
            let stays = |group: &KnownGroup| leaving.iter().all(|it| it.name != group.name);
            receipt.preview = Some(self.forecast(&id, &account, stays).await?);
            return Ok(receipt);
        }

        let mut departure = Departure::default();
        if let Some(mirror) = stored.as_ref().filter(|_| !leaving.is_empty()) {
            departure = self.leave_for(mirror, &account).await?;
        }
        let excuse = departure.leftovers.excused_by(override_reason)?;

        let mut tx = self.service.begin_access(write).await?;
        let present = mirrors::all(&mut tx, Some(self.slug())).await?;
        require_room(&present, name, stored.as_ref())?;
        mirrors::put(&mut tx, [&id, self.slug(), name], &account).await?;
        for group in &departure.groups {
            mirrors::forget_group(&mut tx, &id, &group.name).await?;
        }

        let summary = format!(
            "{} the mirror {name} of {}, to {} in {}{excuse}",
            if receipt.is_new { "Added" } else { "Changed" },
            self.slug(),
            account.settings.groups_base,
            account.settings.url
        );
        self.service.commit_access(tx, write, summary).await?;
        receipt.not_emptied = departure.leftovers.groups;
        Ok(receipt)
    }

    /// Empties the groups that a mirror leaves when it goes on with `account`.
    async fn leave_for(&self, mirror: &Mirror, account: &Account) -> Result<Departure> {
        let lease = Lease::take(&self.service, mirror).await?;
        // Ask again, since a pass may have made more groups before the lease was free.
        let groups = self.service.groups_left_by(mirror, account).await?;

        let mut old = mirror.account.clone();
        let new = &account.settings;
        if old.settings.url == new.url && old.settings.bind_dn == new.bind_dn {
            old.password = account.password.clone();
        }
        Ok(Departure {
            leftovers: self.service.empty_groups(&lease, &old, &groups).await?,
            groups,
            _lease: Some(lease),
        })
    }

    pub async fn delete_mirror(
        &self,
        write: AccessWrite<'_>,
        name: &str,
        override_reason: Option<&str>,
    ) -> Result<MirrorReceipt> {
        self.role.require(Permission::Administer)?;
        check_override(override_reason)?;
        let service = &self.service;
        let mirror = self.stored_mirror(name).await?;
        if write.dry_run {
            return Ok(MirrorReceipt {
                dry_run: true,
                groups_left: names_of(&service.known_groups(&mirror.id).await?),
                ..MirrorReceipt::default()
            });
        }

        let lease = Lease::take(service, &mirror).await?;
        let groups = service.known_groups(&mirror.id).await?;
        let leftovers = service.empty_groups(&lease, &lease.mirror.account, &groups);
        let leftovers = leftovers.await?;
        let excuse = leftovers.excused_by(override_reason)?;

        let mut tx = service.begin_access(write).await?;
        mirrors::delete(&mut tx, &mirror.id).await?;
        let summary = format!("Removed the mirror {name} of {}{excuse}", self.slug());
        service.commit_access(tx, write, summary).await?;
        Ok(MirrorReceipt {
            groups_left: names_of(&groups),
            not_emptied: leftovers.groups,
            ..MirrorReceipt::default()
        })
    }

    /// Ends the pause that follows a restore, and lets the groups that have gone be replaced.
    pub async fn resume_mirror(&self, write: AccessWrite<'_>, name: &str) -> Result<MirrorReceipt> {
        self.role.require(Permission::Administer)?;
        let mirror = self.stored_mirror(name).await?;
        if write.dry_run {
            let forecast = self.forecast(&mirror.id, &mirror.account, |group| !group.is_gone);
            return Ok(MirrorReceipt {
                dry_run: true,
                preview: Some(forecast.await?),
                ..MirrorReceipt::default()
            });
        }

        let mut tx = self.service.begin_access(write).await?;
        mirrors::resume(&mut tx, &mirror.id, clock::now()).await?;
        let summary = format!("Resumed the mirror {name} of {}", self.slug());
        self.service.commit_access(tx, write, summary).await?;
        Ok(MirrorReceipt::default())
    }

    /// What a pass would do now.
    pub async fn forecast_pass(&self, name: &str) -> Result<Forecast> {
        self.role.require(Permission::Edit)?;
        let mirror = self.stored_mirror(name).await?;
        self.forecast(&mirror.id, &mirror.account, |_| true).await
    }

    /// Returns once a whole pass has been made.
    pub async fn sync_mirror(&self, name: &str) -> Result<()> {
        self.read(Permission::Edit)?;
        let mirror = self.stored_mirror(name).await?;
        match self.service.pass_now(&mirror).await? {
            None => Ok(()),
            Some(failure) => {
                Err(Code::Unavailable.because(format!("the pass failed: {}", failure.message)))
            }
        }
    }
}

/// The groups that a mirror has left. No pass may fill them again before the move is stored.
#[derive(Default)]
struct Departure {
    groups: Vec<KnownGroup>,
    leftovers: Leftovers,
    _lease: Option<Lease>,
}

/// Fails if there are too many mirrors, or if this one is no longer as it was `seen`.
fn require_room(present: &[Mirror], name: &str, seen: Option<&Mirror>) -> Result<()> {
    let own = present.iter().find(|mirror| mirror.name == name);
    if own.map(|it| (&it.id, &it.account)) != seen.map(|it| (&it.id, &it.account)) {
        return Err(Code::Stale.because("someone else has just changed this mirror; try again"));
    }
    if own.is_none() && present.len() >= MAX_MIRRORS {
        let cause = format!("an organization has at most {MAX_MIRRORS} mirrors");
        return Err(Code::Invalid.because(cause));
    }
    Ok(())
}
