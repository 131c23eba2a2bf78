//! The policy document and the FreeBSD export, within the memory cap.

use std::sync::Arc;

use super::feed::{BATCH, Contents, Feed, STREAM_BYTES};
use crate::{
    auth::Permission,
    error::{Code, Result},
    footprint,
    freebsd::{
        export::{self, Classes, Export},
        exporter,
    },
    policy::{
        Org,
        document::{Format, writing::Outline},
    },
    service::Tenant,
    time::Time,
};

impl Tenant {
    /// It is sent as it is made.
    pub async fn policy_file(&self, org: Arc<Org>, format: Format) -> Result<Contents> {
        let outline = self.in_turn(|| Outline::of(&org, format)).await?;
        let memory = &self.service.memory;
        let mut hold = memory
            .for_answer(self.slug(), STREAM_BYTES + outline.size())
            .await?;
        // A past state lives as long as its download.
        hold.add(self.kept_memory());

        Ok(Contents::Streamed(Feed::spawn(|outlet| async move {
            let _hold = hold;
            for piece in outline.filled(&org, BATCH) {
                outlet.send(piece?.into_bytes()).await?;
            }
            Ok(())
        })))
    }

    /// An export is built whole, since nothing of it may leave before all of it is proven.
    pub async fn make_room_for_export(&self, classes: Classes) -> Result<()> {
        let (org, _) = self.read(Permission::ReadAll)?;
        let need = export::size(&org, classes) * footprint::ANALYSED;

        if let Some(room) = self.service.memory.room().filter(|room| need > *room) {
            return Err(Code::TooLarge.because(format!(
                "this export could take more than the {} MiB that --max-request-memory leaves for \
                 files; raise the cap",
                room >> 20
            )));
        }
        self.keep_turn(need).await
    }

    /// What `take` makes of the FreeBSD export, for now or for the moment `at`.
    pub async fn export<T>(
        &self,
        classes: Classes,
        at: Option<Time>,
        take: impl FnOnce(Export) -> Result<T>,
    ) -> Result<T> {
        self.make_room_for_export(classes).await?;
        self.analyse(Permission::ReadAll, |org, now| {
            take(match at {
                Some(at) => exporter::build(&org.asked_about(at), classes, at)?,
                None => exporter::build(org, classes, now)?,
            })
        })
        .await
    }
}
