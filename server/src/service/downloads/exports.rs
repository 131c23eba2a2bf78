//! The policy document and the FreeBSD export, within the memory cap.

use std::sync::Arc;

use serde::Serialize;

use super::feed::{BATCH, Contents, Feed, Outlet, STREAM_BYTES};
use crate::{
    auth::Permission,
    error::{Code, Result, internal},
    footprint,
    freebsd::{
        export::{self, Classes, Export},
        exporter,
    },
    policy::{
        Org,
        document::{Format, writing::DocumentWriter},
        records::object::ObjectDoc,
    },
    service::{Tenant, Work},
    time::Time,
};

async fn send_lists(org: &Org, mut writer: DocumentWriter, outlet: &Outlet<Vec<u8>>) -> Result<()> {
    let users = org.users.values().map(|user| org.in_document(user));
    send_list("users", Box::new(users), &mut writer, outlet).await?;
    let objects = org.objects.values().map(|it| ObjectDoc::of(org, it));
    send_list("objects", Box::new(objects), &mut writer, outlet).await?;

    if !org.settings.assertions.is_empty() {
        let assertions = Box::new(org.settings.assertions.iter());
        send_list("assertions", assertions, &mut writer, outlet).await?;
    }
    outlet.send(writer.finish().map_err(internal)?).await
}

async fn send_list<R: Serialize>(
    list: &str,
    records: Box<dyn Iterator<Item = R> + Send + '_>,
    writer: &mut DocumentWriter,
    outlet: &Outlet<Vec<u8>>,
) -> Result<()> {
    writer.start_list(list).map_err(internal)?;
    for (index, record) in records.enumerate() {
        writer.add(list, record, index == 0).map_err(internal)?;
        if index % BATCH == 0 {
            outlet.send(std::mem::take(&mut writer.text)).await?;
        }
    }
    writer.end_list().map_err(internal)
}

impl Tenant {
    /// The policy document, which is sent as it is written.
    pub async fn policy_file(&self, org: Arc<Org>, format: Format) -> Result<Contents> {
        let start = || DocumentWriter::start(&org, format).map_err(internal);
        let writer = self.run(Work::Analysis, start).await?;
        let size = STREAM_BYTES + writer.text.len();
        let mut hold = self.service.memory.for_answer(self.slug(), size).await?;
        // The download keeps a past state alive, so it also keeps that state's memory permit.
        hold.add(self.kept_memory());

        Ok(Contents::Streamed(Feed::spawn(|outlet| async move {
            let _hold = hold;
            send_lists(&org, writer, &outlet).await
        })))
    }

    /// Reserves memory for a whole export, since no part may be sent before all of it is proven.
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

    /// Builds the FreeBSD export for the time `at`, or for now, and passes it to `take`.
    pub async fn export<T>(
        &self,
        classes: Classes,
        at: Option<Time>,
        take: impl FnOnce(Export) -> Result<T>,
    ) -> Result<T> {
        self.make_room_for_export(classes).await?;
        let (org, now) = self.read(Permission::ReadAll)?;
        self.run(Work::Analysis, || {
            take(match at {
                Some(at) => exporter::build(&org.asked_about(at), classes, at)?,
                None => exporter::build(&org, classes, now)?,
            })
        })
        .await
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::policy::tests::{example, org};

    async fn sent(org: Org, format: Format) -> String {
        let writer = DocumentWriter::start(&org, format).unwrap();
        let mut feed = Feed::spawn(|outlet| async move { send_lists(&org, writer, &outlet).await });
        let mut text = Vec::new();
        while let Some(piece) = feed.next().await.unwrap() {
            text.extend(piece);
        }
        String::from_utf8(text).unwrap()
    }

    #[tokio::test]
    async fn a_download_is_what_the_libraries_write_for_the_whole_document() {
        for org in [
            example("compartments"),
            example("consultancy"),
            Org::from_document("demo", crate::policy::document::demo::document(), Time(0)).unwrap(),
            org(json!({})),
            org(json!({"objects": [{"name": "a"}, {"name": "b"}]})),
        ] {
            let json = serde_json::to_string_pretty(&org.document()).unwrap();
            assert_eq!(sent(org.clone(), Format::Json).await, json + "\n");
            let toml = toml::to_string(&org.document()).unwrap();
            assert_eq!(sent(org, Format::Toml).await, toml);
        }
    }
}
