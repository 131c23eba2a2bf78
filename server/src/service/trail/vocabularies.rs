//! What grades and compartments were called at each revision, so that an old label is told in the
//! words of its own time.

use std::sync::Arc;

use crate::{
    error::Result,
    lattice::Names,
    policy::{
        Org,
        records::{Edit, RecordKind, settings::Settings},
    },
    service::Tenant,
    store::edits::{self, Among},
};

pub struct Vocabularies {
    today: Arc<Org>,
    /// Each revision that changed the names, ascending, and today's organization with the names before it.
    earlier: Vec<(i64, Org)>,
}

impl Org {
    /// This organization with other names, only for putting labels into words.
    pub fn with_names(&self, names: Names) -> Self {
        let mut org = self.clone();
        Arc::make_mut(&mut org.settings).names = names;
        org
    }
}

impl Vocabularies {
    /// Today's organization, with the names as they were after this revision.
    pub fn after(&self, revision: i64) -> &Org {
        let next = self.earlier.iter().find(|(changed, _)| *changed > revision);
        next.map_or(&self.today, |(_, org)| org)
    }
}

impl Tenant {
    /// The names from just before the revision `first` onwards.
    pub async fn vocabularies(&self, first: i64) -> Result<Vocabularies> {
        let today = self.present().await?;
        let mut earlier = Vec::new();
        let mut renames = |edit: &Edit| match edit.of::<Settings>() {
            Some((Some(was), Some(is))) if was.names != is.names => {
                earlier.push(today.with_names(was.names.clone()));
                true
            }
            _ => false,
        };

        let mut db = self.history_reader().await?;
        let among = Among::alterations(first..=today.version.revision, &[RecordKind::Settings]);
        let revisions = edits::revisions_with(&mut db, self.slug(), among, &mut renames).await?;
        Ok(Vocabularies {
            earlier: revisions.into_iter().zip(earlier).collect(),
            today,
        })
    }
}
