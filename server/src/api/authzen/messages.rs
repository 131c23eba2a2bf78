//! AuthZEN's requests and responses. Unknown fields are ignored, `properties` among them: nothing
//! that a caller sends can stand in for a stored label.

use std::{fmt, marker::PhantomData};

use serde::{
    Deserialize, Deserializer, Serialize,
    de::{DeserializeOwned, MapAccess, Visitor, value::MapAccessDeserializer},
};
use utoipa::ToSchema;

use crate::policy::check::{
    answer::Answer,
    reason::Reason,
    request::{Action, Keywords},
};

/// Serde alone would also fill a struct from an array.
fn object<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    deserializer.deserialize_any(ObjectOrNull(PhantomData))
}

struct ObjectOrNull<T>(PhantomData<T>);

impl<'de, T: DeserializeOwned> Visitor<'de> for ObjectOrNull<T> {
    type Value = Option<T>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a map")
    }

    fn visit_unit<E>(self) -> Result<Option<T>, E> {
        Ok(None)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Option<T>, A::Error> {
        T::deserialize(MapAccessDeserializer::new(map)).map(Some)
    }
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = AuthzenEntity)]
pub struct Entity {
    /// For a subject `user` or `subject`; for a resource, the object's kind.
    pub r#type: Option<String>,
    pub id: Option<String>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = AuthzenAction)]
pub struct NamedAction {
    pub name: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = AuthzenContext)]
pub struct Context {
    pub as_label: Option<String>,
    pub new_label: Option<String>,
    pub companies: Option<Vec<String>>,
    /// The area that a user works in.
    pub area: Option<String>,
    /// The markings of all that this piece of work has read so far.
    pub at_hand: Option<Vec<Keywords>>,
    /// No company outside these may be read or written.
    pub within: Option<Vec<String>>,
    /// Record a first access. Without it, one is denied.
    pub record: Option<bool>,
    pub min_revision: Option<u64>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = AuthzenQuestion, example = json!({
    "subject": {
        "type": "user",
        "id": "Jane",
    }, "action": {"name": "read"}, "resource": {"type": "folder", "id": "SalesReports"}
}))]
pub struct Evaluation {
    #[serde(default, deserialize_with = "object")]
    pub subject: Option<Entity>,
    #[serde(default, deserialize_with = "object")]
    pub action: Option<NamedAction>,
    #[serde(default, deserialize_with = "object")]
    pub resource: Option<Entity>,
    #[serde(default, deserialize_with = "object")]
    pub context: Option<Context>,
}

impl Evaluation {
    /// A part replaces its default whole. An entity that lacks its id does not borrow another's.
    pub fn or(self, defaults: &Self) -> Self {
        Self {
            subject: self.subject.or_else(|| defaults.subject.clone()),
            action: self.action.or_else(|| defaults.action.clone()),
            resource: self.resource.or_else(|| defaults.resource.clone()),
            context: self.context.or_else(|| defaults.context.clone()),
        }
    }
}

#[derive(Deserialize, ToSchema)]
#[schema(as = AuthzenQuestions, example = json!({
    "subject": {"type": "user", "id": "Jane"}, "resource": {"type": "folder", "id": "SalesReports"},
    "evaluations": [{"action": {"name": "read"}}, {"action": {"name": "write"}}]
}))]
pub struct Evaluations {
    #[serde(flatten)]
    pub defaults: Evaluation,
    pub evaluations: Option<Vec<Evaluation>>,
    #[serde(default, deserialize_with = "object")]
    pub options: Option<EvaluationOptions>,
}

#[derive(Deserialize, ToSchema)]
#[schema(as = AuthzenOptions)]
pub struct EvaluationOptions {
    pub evaluations_semantic: Option<Semantic>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = AuthzenSemantic)]
pub enum Semantic {
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenDecision)]
pub struct EvaluationResult {
    pub decision: bool,
    pub context: ResultContext,
}

#[derive(Default, Serialize, ToSchema)]
#[schema(as = AuthzenGrounds)]
pub struct ResultContext {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revision: Option<i64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reasons: Vec<Reason>,
    /// For an action or a subject type that Latticegate does not have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub recorded: Vec<String>,
    /// What is at hand now, if the question has `at_hand` and is allowed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_hand: Option<Box<Keywords>>,
    /// For one malformed evaluation among several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<ItemError>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenError)]
pub struct ItemError {
    pub status: u16,
    pub message: String,
}

impl From<Answer> for EvaluationResult {
    fn from(answer: Answer) -> Self {
        let Answer {
            allowed,
            revision,
            reasons,
            recorded,
            at_hand,
            ..
        } = answer;
        Self {
            decision: allowed,
            context: ResultContext {
                revision: Some(revision),
                reasons,
                recorded,
                at_hand,
                ..ResultContext::default()
            },
        }
    }
}

/// A request without `evaluations` is answered as a single one.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[schema(as = AuthzenDecisions)]
pub enum EvaluationResults {
    Many { evaluations: Vec<EvaluationResult> },
    One(EvaluationResult),
}

#[derive(Deserialize, ToSchema)]
#[schema(as = AuthzenSearch, description = "The id of what is searched for is ignored, and may be left out.", example = json!({
    "subject": { "type": "user", "id": "Jane", },
    "action": {"name": "read"},
    "resource": {"type": "folder", "id": "SalesReports"},
    "page": {"limit": 10},
}))]
pub struct SearchRequest {
    #[serde(flatten)]
    pub question: Evaluation,
    #[serde(default, deserialize_with = "object")]
    pub page: Option<PageRequest>,
}

#[derive(Default, Deserialize, ToSchema)]
#[schema(as = AuthzenPageRequest)]
pub struct PageRequest {
    pub limit: Option<usize>,
    pub token: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenPage)]
pub struct NextPage {
    /// Empty on the last page.
    pub next_token: String,
    pub count: usize,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenEntities)]
pub struct FoundEntities {
    pub page: NextPage,
    pub results: Vec<FoundEntity>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenFoundEntity)]
pub struct FoundEntity {
    pub r#type: String,
    pub id: String,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenActions)]
pub struct FoundActions {
    pub page: NextPage,
    pub results: Vec<FoundAction>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenFoundAction)]
pub struct FoundAction {
    pub name: Action,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenMetadata)]
pub struct Metadata {
    pub policy_decision_point: String,
    pub access_evaluation_endpoint: String,
    pub access_evaluations_endpoint: String,
    pub search_subject_endpoint: String,
    pub search_resource_endpoint: String,
    pub search_action_endpoint: String,
}
