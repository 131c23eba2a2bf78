//! Mirrors, who works on each, and the groups that they have made.

use super::{
    Connection, damaged, sql,
    sql::{SqlValue, row, rows, run},
};
use crate::{
    error::{Result, internal},
    mirror::{
        group::KnownGroup,
        problem::Problem,
        progress::Progress,
        settings::{Account, Password},
    },
    policy::ids::CompanyId,
    time::Time,
};

#[derive(Clone, Debug)]
pub struct Mirror {
    /// It is random, and it is in the mark of each group.
    pub id: String,
    pub org: String,
    pub name: String,
    pub account: Account,
    /// When a backup was restored or a history accepted, if no admin has resumed the mirror since.
    pub paused_at: Option<Time>,
    pub asked: i64,
    pub progress: Progress,
    pub mailed_for: Option<Time>,
}

impl Mirror {
    pub fn behind_since(&self) -> Option<Time> {
        self.paused_at.or(self.progress.behind_since)
    }
}

super::sql::columns! {
    struct MirrorRow {
        id: String,
        org: String,
        name: String,
        settings: String,
        password: String,
        paused_at: Option<i64>,
        asked: i64,
        progress: String,
        mailed_for: Option<i64>,
    }
}

impl MirrorRow {
    fn parsed(self) -> Result<Mirror> {
        Ok(Mirror {
            id: self.id,
            org: self.org,
            name: self.name,
            account: Account {
                settings: serde_json::from_str(&self.settings).map_err(damaged)?,
                password: Password(self.password),
            },
            paused_at: self.paused_at.map(Time),
            asked: self.asked,
            progress: serde_json::from_str(&self.progress).map_err(damaged)?,
            mailed_for: self.mailed_for.map(Time),
        })
    }
}

fn json(value: &(impl serde::Serialize + ?Sized)) -> Result<SqlValue> {
    Ok(serde_json::to_string(value).map_err(internal)?.into())
}

/// The mirrors of one organization, or of all if `slug` is `None`, by name.
pub async fn all(db: &mut Connection, slug: Option<&str>) -> Result<Vec<Mirror>> {
    let query = "SELECT id, org, name, settings, password, nullif(access_state.accepted_at, \
                 mirrors.accepted_at) AS paused_at, asked, progress, mailed_for FROM mirrors, \
                 access_state WHERE org = coalesce($1, org) ORDER BY name";
    let found: Vec<MirrorRow> = rows(db, query, [slug.into()]).await?;
    found.into_iter().map(MirrorRow::parsed).collect()
}

/// Adds a mirror or changes its account, and asks for a pass. A paused mirror stays paused.
pub async fn put(
    tx: &mut Connection,
    [id, slug, name]: [&str; 3],
    account: &Account,
) -> Result<()> {
    let query = "INSERT INTO mirrors (id, org, name, settings, password, accepted_at) VALUES ($1, \
                 $2, $3, $4, $5, (SELECT accepted_at FROM access_state)) ON CONFLICT (id) DO \
                 UPDATE SET settings = $4, password = $5, asked = mirrors.asked + 1";
    let cells = [
        id.into(),
        slug.into(),
        name.into(),
        json(&account.settings)?,
        account.password.0.as_str().into(),
    ];
    run(tx, query, cells).await.map(drop)
}

pub async fn delete(tx: &mut Connection, id: &str) -> Result<()> {
    let query = "DELETE FROM mirrors WHERE id = $1";
    run(tx, query, [id.into()]).await.map(drop)
}

pub async fn ask_for_pass(tx: &mut Connection, id: &str) -> Result<()> {
    let query = "UPDATE mirrors SET asked = asked + 1 WHERE id = $1";
    run(tx, query, [id.into()]).await.map(drop)
}

/// Ends a pause, and forgets the groups that have gone so that new ones are made.
pub async fn resume(tx: &mut Connection, id: &str, now: Time) -> Result<()> {
    let query = "UPDATE mirrors SET accepted_at = (SELECT accepted_at FROM access_state), asked = \
                 asked + 1 WHERE id = $1";
    run(tx, query, [id.into()]).await?;
    // The admin has said that those groups were deleted, so nobody is in them.
    let query = "UPDATE mirror_stays SET ended_at = $2 WHERE mirror = $1 AND ended_at IS NULL AND \
                 group_guid IN (SELECT guid FROM mirror_groups WHERE mirror = $1 AND is_gone = 1)";
    run(tx, query, [id.into(), now.into()]).await?;
    let query = "DELETE FROM mirror_groups WHERE mirror = $1 AND is_gone = 1";
    run(tx, query, [id.into()]).await.map(drop)
}

pub async fn save_progress(tx: &mut Connection, id: &str, progress: &Progress) -> Result<()> {
    let query = "UPDATE mirrors SET progress = $2 WHERE id = $1";
    run(tx, query, [id.into(), json(progress)?]).await.map(drop)
}

pub async fn problems(db: &mut Connection, id: &str) -> Result<Vec<Problem>> {
    let query = "SELECT problems FROM mirrors WHERE id = $1";
    let found: Option<(String,)> = row(db, query, [id.into()]).await?;
    found.map_or(Ok(Vec::new()), |(text,)| {
        serde_json::from_str(&text).map_err(damaged)
    })
}

pub async fn save_problems(tx: &mut Connection, id: &str, problems: &[Problem]) -> Result<()> {
    let query = "UPDATE mirrors SET problems = $2 WHERE id = $1";
    run(tx, query, [id.into(), json(problems)?]).await.map(drop)
}

/// Returns false if another replica has mailed about this time behind.
pub async fn claim_mail(tx: &mut Connection, id: &str, behind_since: Time) -> Result<bool> {
    let query =
        "UPDATE mirrors SET mailed_for = $2 WHERE id = $1 AND coalesce(mailed_for, 0) <> $2";
    Ok(run(tx, query, [id.into(), behind_since.into()]).await? > 0)
}

super::sql::columns! {
    /// Who works on a mirror. The beat changes for as long as they live.
    #[derive(Clone, PartialEq)]
    pub struct Tenure {
        pub holder: Option<String>,
        beat: i64,
    }
}

/// `None` if there is no such mirror.
pub async fn tenure(db: &mut Connection, id: &str) -> Result<Option<Tenure>> {
    let query = "SELECT holder, beat FROM mirrors WHERE id = $1";
    row(db, query, [id.into()]).await
}

/// Takes a mirror over, unless its tenure has changed since it was `seen`.
pub async fn take(tx: &mut Connection, id: &str, holder: &str, seen: &Tenure) -> Result<bool> {
    let query = "UPDATE mirrors SET holder = $2, beat = beat + 1 WHERE id = $1 AND beat = $3";
    Ok(run(tx, query, [id.into(), holder.into(), seen.beat.into()]).await? > 0)
}

/// Returns false if the mirror is no longer this holder's.
pub async fn beat(tx: &mut Connection, id: &str, holder: &str) -> Result<bool> {
    let query = "UPDATE mirrors SET beat = beat + 1 WHERE id = $1 AND holder = $2";
    Ok(run(tx, query, [id.into(), holder.into()]).await? > 0)
}

pub async fn release(tx: &mut Connection, id: &str, holder: &str) -> Result<()> {
    let query = "UPDATE mirrors SET holder = NULL WHERE id = $1 AND holder = $2";
    run(tx, query, [id.into(), holder.into()]).await.map(drop)
}

pub async fn groups(db: &mut Connection, id: &str) -> Result<Vec<KnownGroup>> {
    let query = "SELECT name, company_id, guid, dn, is_gone FROM mirror_groups WHERE mirror = $1";
    let found = rows(db, query, [id.into()]).await?;
    let group = |(name, company, guid, dn, is_gone): (_, _, _, String, i64)| KnownGroup {
        name,
        company: CompanyId(company),
        guid,
        dn: dn.into(),
        is_gone: is_gone != 0,
    };
    Ok(found.into_iter().map(group).collect())
}

pub async fn save_groups(tx: &mut Connection, id: &str, groups: &[KnownGroup]) -> Result<()> {
    let cells = groups.iter().flat_map(|group| {
        [
            id.into(),
            group.name.as_str().into(),
            group.company.0.into(),
            group.guid.as_deref().into(),
            group.dn.as_str().into(),
            group.is_gone.into(),
        ]
    });
    let columns = ["mirror", "name", "company_id", "guid", "dn", "is_gone"];
    let update = "ON CONFLICT (mirror, name) DO UPDATE SET guid = excluded.guid, dn = \
                  excluded.dn, is_gone = excluded.is_gone";
    sql::upsert(tx, "mirror_groups", &columns, cells.collect(), update).await
}

pub async fn forget_group(tx: &mut Connection, id: &str, name: &str) -> Result<()> {
    let query = "DELETE FROM mirror_groups WHERE mirror = $1 AND name = $2";
    run(tx, query, [id.into(), name.into()]).await.map(drop)
}
