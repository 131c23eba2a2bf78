//! Keeps a client from becoming an outside party if it once had a project or an object. Only the
//! audit trail remembers those.

use futures_util::future::BoxFuture;

use crate::{
    error::{Code, Result},
    policy::{
        Org,
        records::{Edit, RecordKind, company::Company},
    },
    store::{
        Connection,
        edits::{self, Among},
    },
};

/// The clients that these edits make outside parties.
pub fn retired_by(edits: &[Edit]) -> Vec<Company> {
    let companies = edits.iter().filter_map(Edit::of::<Company>);
    let both = companies.filter_map(|(was, is)| was.zip(is));
    let retired = both.filter(|(was, is)| is.outside && !was.outside);
    retired.map(|(was, _)| was.clone()).collect()
}

pub fn require_never_served<'a>(
    db: &'a mut Connection,
    org: &'a Org,
    retired: &'a [Company],
) -> BoxFuture<'a, Result<()>> {
    Box::pin(async move {
        let mut served = None;
        let mut had_one = |edit: &Edit| {
            let clients = edit.before.iter().flat_map(|record| record.clients());
            let mut clients = clients.filter_map(|id| org.survivor::<Company>(*id));
            let found = clients.find_map(|client| retired.iter().find(|it| it.id == client.id));
            served = served.or(found);
            served.is_some()
        };

        let whole_trail = 1..=org.version.revision;
        let among = Among::alterations(whole_trail, &[RecordKind::Object, RecordKind::Company]);
        edits::revisions_with(db, &org.slug, among, &mut had_one).await?;
        served.map_or(Ok(()), |client| {
            Err(Code::OutsideParty.at("outside", client.why_it_stays_a_client()))
        })
    })
}
