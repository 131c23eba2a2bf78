//! Running a query. Text is always bound; only our own constants and numbers become SQL.

use sqlx::{
    Arguments, AssertSqlSafe, FromRow, SqlSafeStr,
    any::{AnyArguments, AnyRow},
};

use super::Connection;
use crate::{error::Result, time::Time};

const ROWS_PER_INSERT: usize = 100;

/// The two column types that both databases treat alike.
#[derive(Clone, Debug)]
pub enum SqlValue {
    Number(Option<i64>),
    Text(Option<String>),
}

macro_rules! cells {
    ($($type:ty => $variant:ident, $convert:expr;)*) => {$(
        impl From<$type> for SqlValue {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }
        impl From<Option<$type>> for SqlValue {
            fn from(value: Option<$type>) -> Self {
                Self::$variant(value.map($convert))
            }
        }
    )*};
}
cells! {
    i64 => Number, |number| number;
    usize => Number, |number| number as i64;
    bool => Number, i64::from;
    Time => Number, |time| time.0;
    String => Text, |text| text;
    // PostgreSQL refuses NUL, which a caller can put into anything that is looked up.
    &str => Text, |text| text.replace('\0', "\u{fffd}");
}

/// Declares a struct that is read from the columns with its fields' names. The driver has a derive for
/// this, but that compiles the whole driver a second time.
macro_rules! columns {
    (
        $(#[$meta:meta])* $visibility:vis struct $name:ident {
            $($(#[$field_meta:meta])* $field_visibility:vis $field:ident: $type:ty,)*
        }
    ) => {
        $(#[$meta])* $visibility struct $name {
            $($(#[$field_meta])* $field_visibility $field: $type,)*
        }

        impl sqlx::FromRow<'_, sqlx::any::AnyRow> for $name {
            fn from_row(row: &sqlx::any::AnyRow) -> sqlx::Result<Self> {
                Ok(Self { $($field: sqlx::Row::try_get(row, stringify!($field))?,)* })
            }
        }
    };
}
pub(super) use columns;

pub fn arguments(cells: impl IntoIterator<Item = SqlValue>) -> sqlx::Result<AnyArguments> {
    let mut arguments = AnyArguments::default();
    for cell in cells {
        match cell {
            SqlValue::Number(number) => arguments.add(number),
            SqlValue::Text(text) => arguments.add(text),
        }
        .map_err(sqlx::Error::Encode)?;
    }
    Ok(arguments)
}

/// Numbers as the inside of `IN (…)`. SQL has no empty list, so none are written as `NULL`, which
/// equals nothing. That does not suit `NOT IN`.
pub fn number_list(numbers: impl IntoIterator<Item = i64>) -> String {
    let numbers: Vec<_> = numbers.into_iter().map(|it| it.to_string()).collect();
    match numbers.is_empty() {
        true => "NULL".into(),
        false => numbers.join(", "),
    }
}

/// Runs a statement and returns the number of rows affected.
pub async fn run<const N: usize>(
    db: &mut Connection,
    sql: impl SqlSafeStr,
    cells: [SqlValue; N],
) -> Result<u64> {
    Ok(db.execute(sql.into_sql_str(), arguments(cells)?).await?)
}

pub async fn rows<T, const N: usize>(
    db: &mut Connection,
    sql: impl SqlSafeStr,
    cells: [SqlValue; N],
) -> Result<Vec<T>>
where
    T: for<'r> FromRow<'r, AnyRow> + Send + Unpin,
{
    let found = db.fetch(sql.into_sql_str(), arguments(cells)?).await?;
    Ok(found.iter().map(T::from_row).collect::<Result<_, _>>()?)
}

pub async fn row<T, const N: usize>(
    db: &mut Connection,
    sql: impl SqlSafeStr,
    cells: [SqlValue; N],
) -> Result<Option<T>>
where
    T: for<'r> FromRow<'r, AnyRow> + Send + Unpin,
{
    Ok(rows(db, sql, cells).await?.pop())
}

/// Inserts rows, many to a statement. `cells` has the values of each row in turn, in the order of
/// `columns`.
pub async fn insert(
    db: &mut Connection,
    table: &str,
    columns: &[&str],
    cells: Vec<SqlValue>,
) -> Result<()> {
    upsert(db, table, columns, cells, "").await
}

/// As [`insert`], with a clause that says what to do where a row exists.
pub async fn upsert(
    db: &mut Connection,
    table: &str,
    columns: &[&str],
    cells: Vec<SqlValue>,
    on_conflict: &str,
) -> Result<()> {
    let width = columns.len();
    let is_postgres = db.is_postgres();
    // SQLite searches a list for each numbered placeholder, which is slow with hundreds of them.
    let placeholder = |number: usize| {
        if is_postgres {
            format!("${number}")
        } else {
            "?".into()
        }
    };
    let placeholders = |row: usize| {
        let numbers: Vec<_> = (row * width + 1..=(row + 1) * width)
            .map(placeholder)
            .collect();
        format!("({})", numbers.join(","))
    };

    let mut cells = cells.into_iter();
    let mut statement = String::new();
    let mut statement_rows = 0;

    while cells.len() > 0 {
        let count = (cells.len() / width).clamp(1, ROWS_PER_INSERT);
        if statement_rows != count {
            let rows: Vec<_> = (0..count).map(placeholders).collect();
            statement = format!(
                "INSERT INTO {table} ({}) VALUES {} {on_conflict}",
                columns.join(", "),
                rows.join(",")
            );
            statement_rows = count;
        }

        let arguments = arguments(cells.by_ref().take(count * width))?;
        db.execute(AssertSqlSafe(statement.as_str()).into_sql_str(), arguments)
            .await?;
    }

    Ok(())
}
