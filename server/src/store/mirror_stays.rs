//! Who was in the groups of mirrors, and when.

use sqlx::AssertSqlSafe;

use super::{
    Connection, damaged, sql,
    sql::{SqlValue, rows, run},
};
use crate::{
    error::Result,
    mirror::stay::Stay,
    parallel::blocking,
    policy::ids::{CompanyId, UserId},
    time::Time,
};

const COLUMNS: [&str; 12] = [
    "org",
    "mirror",
    "id",
    "group_guid",
    "company_id",
    "entry",
    "user_id",
    "ground",
    "began_at",
    "ended_at",
    "missed_at",
    "ended_barred",
];

super::sql::columns! {
    struct StayRow {
        id: String,
        group_guid: String,
        company_id: Option<i64>,
        entry: String,
        user_id: Option<i64>,
        ground: String,
        began_at: i64,
        ended_at: Option<i64>,
        missed_at: Option<i64>,
        ended_barred: i64,
    }
}

impl StayRow {
    fn parsed(self) -> Result<Stay> {
        Ok(Stay {
            id: self.id,
            group: self.group_guid,
            company: self.company_id.map(CompanyId),
            entry: self.entry.into(),
            user: self.user_id.map(UserId),
            ground: self.ground.parse().map_err(damaged)?,
            since: Time(self.began_at),
            until: self.ended_at.map(Time),
            missed_at: self.missed_at.map(Time),
            ended_barred: self.ended_barred != 0,
        })
    }
}

async fn select<const N: usize>(
    db: &mut Connection,
    condition: &'static str,
    cells: [SqlValue; N],
) -> Result<Vec<Stay>> {
    let columns = COLUMNS[2..].join(", ");
    let query = format!("SELECT {columns} FROM mirror_stays WHERE {condition}");
    let found: Vec<StayRow> = rows(db, AssertSqlSafe(query), cells).await?;
    blocking(|| found.into_iter().map(StayRow::parsed).collect())
}

pub async fn open(db: &mut Connection, mirror: &str) -> Result<Vec<Stay>> {
    select(db, "mirror = $1 AND ended_at IS NULL", [mirror.into()]).await
}

pub async fn newest_drift(db: &mut Connection, mirror: &str, limit: usize) -> Result<Vec<Stay>> {
    let condition =
        "mirror = $1 AND ground NOT IN ('intended', 'placed') ORDER BY began_at DESC, id LIMIT $2";
    select(db, condition, [mirror.into(), limit.into()]).await
}

/// The stays that have ended since a time while their user was barred, the newest first.
pub async fn ended_barred(db: &mut Connection, mirror: &str, since: Time) -> Result<Vec<Stay>> {
    let condition = "mirror = $1 AND ended_at > $2 AND ended_barred = 1 ORDER BY ended_at DESC, id";
    select(db, condition, [mirror.into(), since.into()]).await
}

/// The stays in a company's groups, of every mirror that there has been.
pub async fn of_company(db: &mut Connection, slug: &str, company: CompanyId) -> Result<Vec<Stay>> {
    let condition = "org = $1 AND company_id = $2";
    select(db, condition, [slug.into(), company.0.into()]).await
}

pub async fn save(tx: &mut Connection, slug: &str, mirror: &str, stays: &[Stay]) -> Result<()> {
    let cells = stays.iter().flat_map(|stay| -> [SqlValue; COLUMNS.len()] {
        [
            slug.into(),
            mirror.into(),
            stay.id.as_str().into(),
            stay.group.as_str().into(),
            stay.company.map(|id| id.0).into(),
            stay.entry.as_str().into(),
            stay.user.map(|id| id.0).into(),
            <&str>::from(stay.ground).into(),
            stay.since.into(),
            stay.until.into(),
            stay.missed_at.into(),
            stay.ended_barred.into(),
        ]
    });
    let update = "ON CONFLICT (id) DO UPDATE SET ground = excluded.ground, ended_at = \
                  excluded.ended_at, missed_at = excluded.missed_at, ended_barred = \
                  excluded.ended_barred";
    sql::upsert(tx, "mirror_stays", &COLUMNS, cells.collect(), update).await
}

pub async fn delete(tx: &mut Connection, id: &str) -> Result<()> {
    let query = "DELETE FROM mirror_stays WHERE id = $1";
    run(tx, query, [id.into()]).await.map(drop)
}
