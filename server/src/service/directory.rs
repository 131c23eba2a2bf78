//! The organization's directory reads and writes users and groups.

use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    Service, Tenant, Work,
    write::{Stage, Staged, UseCase, WriteOptions},
};
use crate::{
    auth::{Permission, Role},
    error::{Code, Result, internal},
    parallel::blocking,
    policy::{
        Org,
        change::{Change, Effect, Provision},
        ids::RecordId,
    },
    scim::{
        discovery,
        filter::Filter,
        projection::Projection,
        resource::{Kind, Presenter, Profile, Resource},
        write::{Plan, Write},
    },
    store::{Connection, profiles},
    time::Time,
};

/// Profiles are read this many at a time.
const CHUNK: usize = 500;

pub struct ResourceSearch {
    pub kinds: Vec<Kind>,
    pub filter: Option<Filter>,
    /// Counted from 1.
    pub start_index: usize,
    pub count: usize,
    pub projection: Projection,
}

/// One request of the directory. Without a write it is a DELETE, and without an id a POST.
struct Provisioning {
    kind: Kind,
    id: Option<String>,
    write: Option<Write>,
    profile: Profile,
}

/// The user or the group that the directory has written.
#[derive(Serialize, Deserialize)]
pub struct Provisioned {
    pub id: RecordId,
    profile: Profile,
    /// Otherwise the profile stays as it is stored.
    has_new_profile: bool,
}

fn apply(
    stage: &Stage,
    provision: Provision,
    profile: Profile,
    has_new_profile: bool,
) -> Result<Staged<Provisioned>> {
    let mut staged = stage.apply(Change::Provision(provision))?;

    // The directory reads no receipt, so the audit entry says what has opened.
    let openings = staged.openings.iter();
    let said = openings.filter(|it| !it.cause.is_routine());
    let own = staged.entry.note.take();
    let notes: Vec<_> = own
        .into_iter()
        .chain(said.map(|it| it.message.clone()))
        .collect();
    staged.entry.note = (!notes.is_empty()).then(|| notes.join(" · "));

    staged.map(|effect, _| match effect {
        Effect::Provisioned(id) => Ok(Provisioned {
            id,
            profile,
            has_new_profile,
        }),
        _ => Err(internal("a provision had another effect")),
    })
}

impl UseCase for Provisioning {
    type Output = Provisioned;

    async fn read_beside(&mut self, tx: &mut Connection, org: &Org) -> Result<()> {
        if let Some(id) = &self.id {
            let id = self.kind.find(org, id)?.id();
            self.profile = profiles::of(tx, &org.slug, &[id])
                .await?
                .remove(&id)
                .unwrap_or_default();
        }
        Ok(())
    }

    fn stage(self, stage: &Stage) -> Result<Staged<Provisioned>> {
        let stored = self
            .id
            .map(|id| self.kind.find(stage.before, &id))
            .transpose()?;
        let without_profile = |provision| apply(stage, provision, self.profile.clone(), false);
        let write = match (self.write, stored) {
            (Some(write), _) => write,
            (None, Some(Resource::User(user))) => {
                return without_profile(Provision::DeleteUser(user.id));
            }
            (None, Some(Resource::Group(group))) => {
                return without_profile(Provision::DeleteGroup(group.id));
            }
            (None, None) => return Err(internal("a deletion has no id")),
        };

        let deactivates = write.deactivates();
        let leaving = match stored {
            Some(Resource::Group(group)) => write.leaving(stage.before, group.id),
            _ => Vec::new(),
        };
        let plan = write.plan(stage.before, stored, &self.profile, stage.now);
        let whole =
            plan.and_then(|Plan { provision, profile }| apply(stage, provision, profile, true));

        // Whoever leaves does so, whatever else is wrong with the request.
        match (whole, stored) {
            (Err(refusal), Some(Resource::User(user))) if deactivates => {
                without_profile(Provision::Deactivate(user.id, refusal.message))
            }
            (Err(refusal), Some(Resource::Group(group))) if !leaving.is_empty() => {
                without_profile(Provision::Leave(group.id, leaving, refusal.message))
            }
            (staged, _) => staged,
        }
    }

    async fn store_beside(output: &Provisioned, tx: &mut Connection, org: &Org) -> Result<()> {
        if !output.has_new_profile {
            return Ok(());
        }
        profiles::put(tx, &org.slug, output.id, &output.profile).await
    }

    fn is_quick(&self) -> bool {
        self.kind == Kind::User
    }
}

impl Service {
    /// Reads the names of the profiles that are news, before people's names are shown. A profile can
    /// change without a new revision, so following the audit trail would not tell of it.
    pub fn learn_directory_names<'a>(&'a self, org: &'a Org) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            let names = &org.directory_names;
            loop {
                let mut db = self.store.reader().await?;
                let news =
                    profiles::written_after(&mut db, &org.slug, names.newest(), CHUNK).await?;
                for (writing, profile) in &news {
                    names.learn(*writing, profile.shown_name());
                }
                if news.len() < CHUNK {
                    return Ok(());
                }
            }
        })
    }
}

impl Tenant {
    pub fn scim_address(&self) -> String {
        format!("{}/scim/v2/{}", self.service.config.public_url, self.slug())
    }

    /// When a token of the directory role was last used, to within a minute.
    pub async fn last_call_of_directory(&self) -> Result<Option<Time>> {
        self.role.require(Permission::ReadAll)?;
        let tokens = self.service.all_tokens().await?;
        let own = tokens.iter().filter(|token| {
            token.role == Role::Directory && token.org.as_deref() == Some(self.slug())
        });
        Ok(own.filter_map(|token| token.last_used_at).max())
    }

    async fn provision(
        &self,
        kind: Kind,
        id: Option<&str>,
        write: Option<Write>,
    ) -> Result<Provisioned> {
        self.role.require(Permission::Provision)?;

        let use_case = Provisioning {
            kind,
            id: id.map(str::to_owned),
            write,
            profile: Profile::default(),
        };
        Ok(self
            .write_unchecked(WriteOptions::default(), use_case)
            .await?
            .value)
    }

    /// Without an id, the resource is new.
    pub async fn write_resource(
        &self,
        kind: Kind,
        id: Option<&str>,
        write: Write,
    ) -> Result<Provisioned> {
        self.provision(kind, id, Some(write)).await
    }

    /// The answer to a write. It waits in no queue, since a write that is stored must not be
    /// answered as a failure. `id` is the one that the directory uses.
    pub fn written_resource(
        &self,
        kind: Kind,
        id: &str,
        written: &Provisioned,
        projection: &Projection,
    ) -> Result<Value> {
        let org = self.slot.org();
        let presenter = Presenter {
            org: &org,
            base: &self.scim_address(),
            lists_members: projection.has("members"),
        };
        let resource = kind.find(&org, id)?;

        let mut shown = blocking(|| projection.apply(presenter.show(resource, &written.profile)));
        shown["id"] = id.into();
        Ok(shown)
    }

    pub async fn delete_resource(&self, kind: Kind, id: &str) -> Result<()> {
        self.provision(kind, Some(id), None).await.map(drop)
    }

    /// A directory reads what it has just written, perhaps through another replica.
    async fn newest(&self) -> Result<std::sync::Arc<Org>> {
        self.catch_up().await?;
        Ok(self.read(Permission::Provision)?.0)
    }

    pub async fn resource(&self, kind: Kind, id: &str, projection: &Projection) -> Result<Value> {
        let org = self.newest().await?;
        let shown = self
            .shown(&org, &[kind.find(&org, id)?], projection)
            .await?
            .pop();

        let mut shown = shown.ok_or_else(|| Code::NotFound.because("there is no such resource"))?;
        // That of a merged user is not the record's, and an id never changes.
        shown["id"] = id.into();
        Ok(shown)
    }

    pub async fn search_resources(&self, search: &ResourceSearch) -> Result<Value> {
        let org = self.newest().await?;
        let filter = search.filter.as_ref();
        let candidates = search
            .kinds
            .iter()
            .flat_map(|kind| kind.candidates(&org, filter));
        let mut found: Vec<_> = self.run(Work::Lookup, || Ok(candidates.collect())).await?;

        if let Some(filter) = filter {
            let admit = |resource, shown| filter.admits(&shown).then_some(resource);
            found = self
                .show_each(&org, &found, filter.mentions("members"), admit)
                .await?;
        }

        let page: Vec<_> = found
            .iter()
            .skip(search.start_index - 1)
            .take(search.count)
            .copied()
            .collect();
        let resources = self.shown(&org, &page, &search.projection).await?;
        Ok(discovery::list(resources, found.len(), search.start_index))
    }

    async fn shown(
        &self,
        org: &Org,
        resources: &[Resource<'_>],
        projection: &Projection,
    ) -> Result<Vec<Value>> {
        self.show_each(org, resources, projection.has("members"), |_, shown| {
            Some(projection.apply(shown))
        })
        .await
    }

    /// Gives `keep` each resource as SCIM shows it.
    async fn show_each<'a, T>(
        &self,
        org: &Org,
        resources: &[Resource<'a>],
        lists_members: bool,
        keep: impl Fn(Resource<'a>, serde_json::Map<String, Value>) -> Option<T>,
    ) -> Result<Vec<T>> {
        let presenter = Presenter {
            org,
            base: &self.scim_address(),
            lists_members,
        };
        let mut kept = Vec::new();

        for some in resources.chunks(CHUNK) {
            let ids: Vec<_> = some.iter().map(|resource| resource.id()).collect();
            let mut profiles =
                profiles::of(&mut *self.history_reader().await?, &org.slug, &ids).await?;
            let show = |resource: &Resource<'a>| {
                let profile = profiles.remove(&resource.id()).unwrap_or_default();
                keep(*resource, presenter.show(*resource, &profile))
            };
            kept.extend(
                self.run(Work::Lookup, || {
                    Ok(some.iter().filter_map(show).collect::<Vec<_>>())
                })
                .await?,
            );
        }
        Ok(kept)
    }
}
