//! The organization's directory reads and writes users and groups.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    Tenant,
    write::{Stage, Staged, UseCase, WriteOptions},
};
use crate::{
    auth::{Permission, Role},
    error::{Code, Result, internal},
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
    store::{Connection, access, profiles},
    time::Time,
};

/// Profiles are read this many at a time.
const CHUNK: usize = 500;

pub struct Search {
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

#[derive(Serialize, Deserialize)]
struct Provisioned {
    id: RecordId,
    /// Nothing if it stays as it is.
    profile: Option<Profile>,
}

fn apply(
    stage: &Stage,
    provision: Provision,
    profile: Option<Profile>,
) -> Result<Staged<Provisioned>> {
    stage
        .apply(Change::Provision(provision))?
        .map(|effect, _| match effect {
            Effect::Provisioned(id) => Ok(Provisioned { id, profile }),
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
        let write = match (self.write, stored) {
            (Some(write), _) => write,
            (None, Some(Resource::User(user))) => {
                return apply(stage, Provision::DeleteUser(user.id), None);
            }
            (None, Some(Resource::Group(group))) => {
                return apply(stage, Provision::DeleteGroup(group.id), None);
            }
            (None, None) => return Err(internal("a deletion has no id")),
        };

        let deactivates = write.deactivates();
        let plan = write.plan(stage.before, stored, &self.profile, stage.now);
        match (
            plan.and_then(|Plan { provision, profile }| apply(stage, provision, Some(profile))),
            stored,
        ) {
            // A leaver's access closes, whatever else is wrong with the request.
            (Err(refusal), Some(Resource::User(user))) if deactivates => {
                apply(stage, Provision::Deactivate(user.id, refusal.message), None)
            }
            (staged, _) => staged,
        }
    }

    async fn store_beside(output: &Provisioned, tx: &mut Connection, org: &Org) -> Result<()> {
        match &output.profile {
            Some(profile) => profiles::put(tx, &org.slug, output.id, profile).await,
            None => Ok(()),
        }
    }

    fn is_quick(&self) -> bool {
        self.kind == Kind::User
    }
}

impl Tenant {
    pub fn scim_address(&self) -> String {
        format!("{}/scim/v2/{}", self.service.config.public_url, self.slug())
    }

    /// When a token of the directory role was last used, to within a minute.
    pub async fn last_call_of_directory(&self) -> Result<Option<Time>> {
        self.role.require(Permission::ReadAll)?;
        self.service.save_token_use().await?;

        let tokens = access::tokens(&mut *self.service.store.reader().await?).await?;
        let own = tokens.iter().map(|(_, token)| token).filter(|token| {
            token.role == Role::Directory && token.org.as_deref() == Some(self.slug())
        });
        Ok(own.filter_map(|token| token.last_used_at).max())
    }

    async fn provision(
        &self,
        kind: Kind,
        id: Option<&str>,
        write: Option<Write>,
    ) -> Result<RecordId> {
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
            .value
            .id)
    }

    /// Gives the resource's id. Without one, it is new.
    pub async fn write_resource(
        &self,
        kind: Kind,
        id: Option<&str>,
        write: Write,
    ) -> Result<String> {
        let written = self.provision(kind, id, Some(write)).await?;
        Ok(id.map_or_else(|| written.to_string(), str::to_owned))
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

    pub async fn search_resources(&self, search: &Search) -> Result<Value> {
        let org = self.newest().await?;
        let filter = search.filter.as_ref();
        let candidates = search
            .kinds
            .iter()
            .flat_map(|kind| kind.candidates(&org, filter));
        let mut found: Vec<_> = self.look_up(|| Ok(candidates.collect())).await?;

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
                self.look_up(|| Ok(some.iter().filter_map(show).collect::<Vec<_>>()))
                    .await?,
            );
        }
        Ok(kept)
    }
}
