//! Running a query. Values are always bound; only our own constants become SQL.

use sqlx::{
    Arguments, AssertSqlSafe, FromRow, SqlSafeStr,
    any::{AnyArguments, AnyRow},
};

use super::Connection;
use crate::{
    error::{Result, internal},
    time::Time,
};

const ROWS_PER_INSERT: usize = 100;

/// The two column types that both databases treat alike.
#[derive(Clone, Debug)]
pub enum Cell {
    Number(Option<i64>),
    Text(Option<String>),
}

macro_rules! cells {
    ($($type:ty => $variant:ident, $convert:expr;)*) => {$(
        impl From<$type> for Cell {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }
        impl From<Option<$type>> for Cell {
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

pub fn arguments(cells: impl IntoIterator<Item = Cell>) -> Result<AnyArguments> {
    let mut arguments = AnyArguments::default();
    for cell in cells {
        match cell {
            Cell::Number(number) => arguments.add(number),
            Cell::Text(text) => arguments.add(text),
        }
        .map_err(internal)?;
    }
    Ok(arguments)
}

/// Gives the number of rows affected.
pub async fn run<const N: usize>(db: &mut Connection, sql: impl SqlSafeStr, cells: [Cell; N]) -> Result<u64> {
    Ok(sqlx::query_with(sql, arguments(cells)?).execute(db).await?.rows_affected())
}

pub async fn rows<T, const N: usize>(db: &mut Connection, sql: impl SqlSafeStr, cells: [Cell; N]) -> Result<Vec<T>>
where
    T: for<'r> FromRow<'r, AnyRow> + Send + Unpin,
{
    Ok(sqlx::query_as_with(sql, arguments(cells)?).fetch_all(db).await?)
}

pub async fn row<T, const N: usize>(db: &mut Connection, sql: impl SqlSafeStr, cells: [Cell; N]) -> Result<Option<T>>
where
    T: for<'r> FromRow<'r, AnyRow> + Send + Unpin,
{
    Ok(rows(db, sql, cells).await?.pop())
}

/// Runs `head VALUES (…), (…) tail` over rows of `width` cells, many to a statement.
pub async fn insert(db: &mut Connection, head: &str, tail: &str, width: usize, cells: Vec<Cell>) -> Result<()> {
    let (mut cells, mut statement) = (cells.into_iter(), (0, String::new()));
    while cells.len() > 0 {
        let count = (cells.len() / width).clamp(1, ROWS_PER_INSERT);
        if statement.0 != count {
            let row = |row: usize| {
                format!(
                    "({})",
                    (1..=width).map(|column| format!("${}", row * width + column)).collect::<Vec<_>>().join(",")
                )
            };
            statement = (count, format!("{head} VALUES {} {tail}", (0..count).map(row).collect::<Vec<_>>().join(",")));
        }
        let arguments = arguments(cells.by_ref().take(count * width))?;
        sqlx::query_with(AssertSqlSafe(statement.1.as_str()), arguments).execute(&mut *db).await?;
    }
    Ok(())
}
