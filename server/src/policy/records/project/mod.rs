//! A project: a matter or a deal of one client, with a team of its own. It is stored as a
//! [`Company`] that has a client, so it can stand wherever a company can.

mod changes;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::company::{Company, CompanyDoc};
use crate::policy::ids::RecordContext;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Project, example = json!({"client": "A"}))]
pub struct ProjectDoc {
    pub name: String,
    /// The company that it is for.
    pub client: String,
    /// Projects that share one are opposing sides.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub classes: Vec<String>,
    /// Its MLS compartment on FreeBSD. Left out, the stored number stays.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compartment: Option<u16>,
    /// Such as a matter number. It finds the project as the name does. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_id: Option<String>,
    /// Further texts that find the project. Left out, they stay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aliases: Option<Vec<String>>,
}

impl ProjectDoc {
    pub fn of(org: &impl RecordContext, project: &Company) -> Self {
        let client = project.client.map(|id| org.name_of_company(id));
        Self::for_client(client.unwrap_or_default(), CompanyDoc::of(org, project))
    }

    pub fn for_client(client: String, common: CompanyDoc) -> Self {
        Self {
            name: common.name,
            client,
            classes: common.classes,
            compartment: common.compartment,
            external_id: common.external_id,
            aliases: common.aliases,
        }
    }

    /// The fields that a project shares with a company.
    pub fn common(&self) -> CompanyDoc {
        CompanyDoc {
            name: self.name.clone(),
            classes: self.classes.clone(),
            compartment: self.compartment,
            external_id: self.external_id.clone(),
            aliases: self.aliases.clone(),
            parent: None,
            outside: None,
        }
    }
}
