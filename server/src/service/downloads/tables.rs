//! Tables for download. CSV is sent as it is made, and a workbook is built within the memory cap.

use super::feed::{BATCH, Contents, Feed, Outlet, STREAM_BYTES};
use crate::{
    auth::Permission,
    error::{Code, Error, Result},
    footprint,
    policy::Org,
    service::{
        Tenant, Work,
        trail::audit::{EditView, Scale},
    },
    store::audit::{AuditEntry, AuditFilter},
    tabular::{
        TableKind,
        readable::{self, ENGAGEMENT_HEADER},
        write::{self, Selection, TableFormat, TextRow, WrittenCell},
    },
};

const MAX_IN_WORKBOOK: usize = 1_000_000;

const CHANGES_HEADER: [&str; 11] = [
    "revision", "at", "actor", "action", "note", "override", "hash", "kind", "name", "before",
    "after",
];

type ChangeRow = dyn Fn(&AuditEntry, Option<EditView>) -> TextRow + Send + Sync;

/// How the audit trail is laid out as a table.
pub struct ChangeColumns {
    pub header: Vec<&'static str>,
    /// Makes the row for one edit, or for an entry that has no edits.
    pub row: Box<ChangeRow>,
}

impl ChangeColumns {
    /// The layout that shows each record as JSON.
    pub fn as_stored() -> Self {
        Self {
            header: CHANGES_HEADER.to_vec(),
            row: Box::new(change_row),
        }
    }
}

impl Tenant {
    pub async fn table(
        &self,
        kind: TableKind,
        selection: Selection,
        format: TableFormat,
    ) -> Result<Contents> {
        let (org, _) = self.read(Permission::to_download(kind))?;
        let count = write::row_count(&org, kind, &selection);
        let header = write::header(&org, kind);
        let rows = Feed::spawn(|outlet| async move {
            send_in_batches(write::rows(&org, kind, &selection), outlet).await
        });

        match format {
            TableFormat::Csv => self.csv(&header, rows).await,
            TableFormat::Xlsx => self.workbook(&header, count, rows).await,
        }
    }

    /// Engagements as people read them: with their numbers, their states and their days.
    pub async fn readable_engagements(
        &self,
        selection: Selection,
        format: TableFormat,
    ) -> Result<Contents> {
        let kind = TableKind::Engagements;
        let (org, now) = self.read(Permission::to_download(kind))?;
        let count = write::row_count(&org, kind, &selection);
        let rows = Feed::spawn(|outlet| async move {
            send_in_batches(readable::engagement_rows(&org, &selection, now), outlet).await
        });

        match format {
            TableFormat::Csv => self.csv(&ENGAGEMENT_HEADER, rows).await,
            TableFormat::Xlsx => self.workbook(&ENGAGEMENT_HEADER, count, rows).await,
        }
    }

    /// One row for each edit, the newest revision first.
    pub async fn changes_table(
        &self,
        filter: AuditFilter,
        ChangeColumns { header, row }: ChangeColumns,
        format: TableFormat,
    ) -> Result<Contents> {
        let (org, _) = self.read(Permission::ReadAll)?;
        let count = match format {
            TableFormat::Csv => None,
            TableFormat::Xlsx => Some(self.count_changes(&filter).await?),
        };
        if let Some(count) = count {
            self.make_room_for_workbook(&header, count).await?;
        }
        let tenant = self.clone();
        let rows =
            Feed::spawn(
                |outlet| async move { tenant.send_changes(&org, &filter, &row, outlet).await },
            );

        match count {
            None => self.csv(&header, rows).await,
            Some(count) => self.workbook(&header, count, rows).await,
        }
    }

    async fn count_changes(&self, filter: &AuditFilter) -> Result<usize> {
        let mut count = 0;
        let mut before = i64::MAX;
        while count <= MAX_IN_WORKBOOK {
            let entries = self.entries(filter, before, BATCH).await?;
            let Some(oldest) = entries.last() else { break };
            before = oldest.revision;
            count += entries
                .iter()
                .map(|entry| entry.edit_count.max(1) as usize)
                .sum::<usize>();
        }
        Ok(count)
    }

    /// Sends the changes in batches. No database connection is held while the client reads.
    async fn send_changes(
        &self,
        org: &Org,
        filter: &AuditFilter,
        row: &ChangeRow,
        outlet: Outlet<Vec<TextRow>>,
    ) -> Result<()> {
        let mut before = i64::MAX;
        loop {
            let entries = self.entries(filter, before, BATCH).await?;
            let Some(oldest) = entries.last() else {
                return Ok(());
            };
            before = oldest.revision;

            for entry in &entries {
                if entry.edit_count == 0 {
                    outlet.send(vec![row(entry, None)]).await?;
                }

                let mut after = i64::MIN;
                let mut sent = 0;
                while sent < entry.edit_count {
                    let mut scale = Scale::default();
                    let edits = self.stored_edits(org, entry, (after, BATCH), &mut scale);
                    let edits = edits.await?;
                    let Some((last, _)) = edits.last() else { break };
                    after = *last;
                    sent += edits.len() as i64;

                    let rows = edits.into_iter().map(|(_, edit)| row(entry, Some(edit)));
                    let rows = rows.collect();
                    // A slow client must not keep the memory for reading.
                    drop(scale);
                    outlet.send(rows).await?;
                }
            }
        }
    }

    async fn csv<C: WrittenCell + Send + Sync + 'static>(
        &self,
        header: &[&str],
        mut rows: Feed<Vec<Vec<C>>>,
    ) -> Result<Contents> {
        let hold = self
            .service
            .memory
            .for_answer(self.slug(), STREAM_BYTES)
            .await?;
        let header = write::csv_header(header)?;

        Ok(Contents::Streamed(Feed::spawn(|outlet| async move {
            let _hold = hold;
            outlet.send(header).await?;
            while let Some(batch) = rows.next().await? {
                outlet.send(write::csv_rows(&batch)?).await?;
            }
            Ok(())
        })))
    }

    /// Returns the memory that the cells need, without their texts.
    async fn make_room_for_workbook(&self, header: &[&str], count: usize) -> Result<usize> {
        if count > MAX_IN_WORKBOOK {
            return Err(Code::TooLarge.because(format!(
                "a workbook has at most {MAX_IN_WORKBOOK} rows; download it as CSV"
            )));
        }

        let room = self.service.memory.room().unwrap_or(usize::MAX);
        let need = count * header.len() * footprint::WRITTEN_CELL;
        if need > room {
            return Err(exceeds(room));
        }
        // Reserve double for the cells' texts. They are not known yet, but seldom take more.
        self.keep_turn(2 * need).await?;
        Ok(need)
    }

    async fn workbook<C: WrittenCell + Send + Sync + 'static>(
        &self,
        header: &[&str],
        count: usize,
        mut batches: Feed<Vec<Vec<C>>>,
    ) -> Result<Contents> {
        let room = self.service.memory.room().unwrap_or(usize::MAX);
        let mut need = self.make_room_for_workbook(header, count).await?;

        let mut rows = Vec::new();
        while let Some(batch) = batches.next().await? {
            need += batch
                .iter()
                .flatten()
                .map(|cell| cell.as_text().len() * footprint::BYTE)
                .sum::<usize>();
            if need > room {
                return Err(exceeds(room));
            }
            rows.extend(batch);
        }
        self.run(Work::Analysis, move || write::xlsx(header, &rows))
            .await
            .map(Contents::Whole)
    }
}

async fn send_in_batches<R>(
    rows: Box<dyn Iterator<Item = R> + Send + '_>,
    outlet: Outlet<Vec<R>>,
) -> Result<()> {
    let mut rows = rows.peekable();
    while rows.peek().is_some() {
        let batch = rows.by_ref().take(BATCH).collect();
        outlet.send(batch).await?;
    }
    Ok(())
}

fn exceeds(room: usize) -> Error {
    Code::TooLarge.because(format!(
        "this workbook could take more than the {} MiB that --max-request-memory leaves for files; \
         download it as CSV",
        room >> 20
    ))
}

fn change_row(entry: &AuditEntry, edit: Option<EditView>) -> TextRow {
    let json =
        |side: Option<serde_json::Value>| side.map(|value| value.to_string()).unwrap_or_default();
    let of_edit = edit.map(|edit| {
        [
            edit.kind.to_string(),
            edit.name,
            json(edit.before),
            json(edit.after),
        ]
    });
    let of_entry = [
        entry.revision.to_string(),
        entry.at.to_string(),
        entry.actor.clone(),
        entry.action.clone(),
        entry.note.clone().unwrap_or_default(),
        entry.override_reason.clone().unwrap_or_default(),
        entry.hash.clone(),
    ];
    of_entry
        .into_iter()
        .chain(of_edit.unwrap_or_default())
        .collect()
}
