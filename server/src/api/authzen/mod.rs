//! OpenID AuthZEN Authorization API 1.0. Where its rules differ from our own API's, its rules win.

mod messages;
mod paging;

use std::time::Instant;

use axum::{
    extract::{FromRequest, FromRequestParts, Request, State},
    http::{header, request::Parts},
};
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use self::{messages::*, paging::SearchPaging};
use super::{
    callers::{Checker, Lister, describe_org},
    describe::{Described, Operation, Routes},
    input::{Json, Payload},
    output::{Encoded, Reply},
};
use crate::{
    auth::Permission,
    error::{Code, Error, Result},
    http::{
        App,
        body::{self, CHECK_LIMIT, JSON_LIMIT},
        paths::{AUTHZEN, PathParams},
        problem::{JSON, no_such_route},
    },
    paging::Page,
    parallel::move_to_background,
    policy::{
        check::{
            reason::Audience,
            request::{Action, Check},
        },
        document::read,
    },
    service::{
        MAX_BATCH, QUICK, Tenant, Work, check_slug, limits::memory::MemoryPermit,
        metrics::RequestKind,
    },
    text::{Key, one_of},
};

pub fn routes(routes: &mut Routes) {
    routes.section("AuthZEN", AUTHZEN);
    routes
        .post(
            "/evaluation",
            "authzen_evaluation",
            "Decide one request",
            evaluation,
        )
        .counts_as(RequestKind::Decision);
    routes
        .post(
            "/evaluations",
            "authzen_evaluations",
            "Decide up to 1,000 requests, with defaults",
            evaluations,
        )
        .counts_as(RequestKind::Decision);
    routes.post(
        "/search/subject",
        "authzen_search_subject",
        "Who may do this to a resource",
        search_subjects,
    );
    routes.post(
        "/search/resource",
        "authzen_search_resource",
        "The resources of a type that a subject may act on",
        search_resources,
    );
    routes.post(
        "/search/action",
        "authzen_search_action",
        "What a subject may do to a resource",
        search_actions,
    );

    routes.section("AuthZEN", "");
    routes.get(
        "/.well-known/authzen-configuration/authzen/{org}",
        "authzen_metadata",
        "The decision point's metadata",
        metadata,
    );
}

/// The specification has 400 for all that is wrong with a request.
fn as_malformed(mut error: Error) -> Error {
    if error.code == Code::Invalid {
        error.code = Code::Malformed;
    }
    error
}

struct AuthzenBody<T, const LIMIT: usize = CHECK_LIMIT>(T, MemoryPermit);

impl<T: DeserializeOwned, const LIMIT: usize> FromRequest<App> for AuthzenBody<T, LIMIT> {
    type Rejection = Error;
    async fn from_request(request: Request, service: &App) -> Result<Self> {
        let (mut parts, body) = request.into_parts();
        let params = PathParams::of(&mut parts).await;
        let (bytes, hold) = body::read(body, LIMIT, &service.memory, params.org()).await?;
        let media_type = parts
            .headers
            .get(header::CONTENT_TYPE)
            .and_then(|value| value.to_str().ok()?.split(';').next());
        if !media_type.is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case(JSON)) {
            return Err(Code::Malformed.because("the content type must be application/json"));
        }

        read::json(&bytes)
            .map(|message| Self(message, hold))
            .map_err(as_malformed)
    }
}

impl<T: DeserializeOwned + ToSchema + Send, const LIMIT: usize> Described
    for AuthzenBody<T, LIMIT>
{
    fn describe(operation: &mut Operation) {
        Json::<T>::describe(operation);
        operation.fails(&[409]);
    }
}

fn required<'a, T>(value: &'a Option<T>, field: &str) -> Result<&'a T> {
    value
        .as_ref()
        .ok_or_else(|| Code::Malformed.at(field, "this is required"))
}

/// The part of a question that a search leaves open.
#[derive(Clone, Copy, PartialEq)]
enum Open {
    Nothing,
    Subject,
    Resource,
    Action,
}

/// What a question may name that Latticegate does not have.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum Unanswerable {
    #[error("The actions are read, write, create and relabel.")]
    Action,
    #[error("The subject types are user and subject.")]
    SubjectType,
}

/// The id of what is searched for is empty.
fn type_and_id<'a>(
    entity: &'a Option<Entity>,
    name: &str,
    is_open: bool,
) -> Result<(&'a str, &'a str)> {
    let Entity { r#type, id } = required(entity, name)?;
    let missing = |part| Code::Malformed.at(&format!("{name}.{part}"), "this is required");

    let kind = r#type.as_deref().ok_or_else(|| missing("type"))?;
    let id = if is_open { Some("") } else { id.as_deref() };
    Ok((kind, id.ok_or_else(|| missing("id"))?))
}

impl Evaluation {
    /// The check, or why no check could allow this.
    fn check(&self, open: Open) -> Result<Result<Check, Unanswerable>> {
        let (subject_type, subject) = type_and_id(&self.subject, "subject", open == Open::Subject)?;
        let (kind, object) = type_and_id(&self.resource, "resource", open == Open::Resource)?;
        let action = if open == Open::Action {
            "read"
        } else {
            required(&required(&self.action, "action")?.name, "action.name")?
        };
        let Ok(action) = one_of(action) else {
            return Ok(Err(Unanswerable::Action));
        };

        let Context {
            as_label,
            new_label,
            companies,
            area,
            at_hand,
            within,
            record,
            min_revision,
        } = self.context.clone().unwrap_or_default();
        let mut check = Check {
            as_label,
            new_label: new_label.filter(|_| action == Action::Relabel),
            companies,
            area,
            at_hand,
            within,
            min_revision,
            kind: Some(Key::of(kind)),
            refuse_first_access: record != Some(true) || open != Open::Nothing,
            ..Check::by_subject(subject, action, object)
        };

        match subject_type {
            "subject" => {}
            "user" => check.user = check.subject.take(),
            _ => return Ok(Err(Unanswerable::SubjectType)),
        }

        Ok(Ok(check))
    }

    async fn decide(&self, tenant: &Tenant) -> Result<EvaluationResult> {
        Ok(match self.check(Open::Nothing)? {
            Ok(mut check) => {
                // An enforcement point looks at `decision` alone, so what is not recorded must not
                // be allowed.
                check.refuse_first_access |= !tenant.role.may(Permission::Enforce);
                tenant
                    .check(check, None)
                    .await
                    .map_err(as_malformed)?
                    .into()
            }
            Err(reason) => EvaluationResult {
                decision: false,
                context: ResultContext {
                    reason: Some(reason.to_string()),
                    ..ResultContext::default()
                },
            },
        })
    }
}

async fn evaluation(
    Checker(tenant): Checker,
    AuthzenBody(question, _hold): AuthzenBody<Evaluation>,
) -> Result<Reply<EvaluationResult>> {
    question.decide(&tenant).await.map(Reply)
}

/// One after another, so that nothing is recorded past the point where a semantic stops.
async fn evaluations(
    Checker(tenant): Checker,
    AuthzenBody(request, _hold): AuthzenBody<Evaluations, JSON_LIMIT>,
) -> Result<Encoded<EvaluationResults>> {
    let items = request.evaluations.unwrap_or_default();
    if items.is_empty() {
        let result = request.defaults.decide(&tenant).await?;
        return Ok(Encoded::of(&EvaluationResults::One(result)));
    }
    if items.len() > MAX_BATCH {
        let cause = format!("a request has at most {MAX_BATCH} evaluations");
        return Err(Code::Malformed.at("evaluations", cause));
    }

    let stop_at = match request
        .options
        .and_then(|options| options.evaluations_semantic)
    {
        Some(Semantic::DenyOnFirstDeny) => Some(false),
        Some(Semantic::PermitOnFirstPermit) => Some(true),
        Some(Semantic::ExecuteAll) | None => None,
    };
    let mut evaluations: Vec<EvaluationResult> = Vec::with_capacity(items.len());

    let started = Instant::now();
    for item in items {
        if started.elapsed() > QUICK {
            move_to_background().await;
        }
        tokio::task::consume_budget().await;

        let verdict = match item.or(&request.defaults).decide(&tenant).await {
            Err(error) if error.code == Code::Malformed => EvaluationResult {
                decision: false,
                context: ResultContext {
                    error: Some(ItemError {
                        status: 400,
                        message: error.message,
                    }),
                    ..ResultContext::default()
                },
            },
            verdict => verdict?,
        };
        if stop_at == Some(evaluations.push_mut(verdict).decision) {
            break;
        }
    }

    let results = Encoded::of(&EvaluationResults::Many { evaluations });
    Ok(results.within_cap(&tenant).await)
}

async fn search_subjects(
    Lister(tenant): Lister,
    AuthzenBody(request, _hold): AuthzenBody<SearchRequest>,
) -> Result<Reply<FoundEntities>> {
    search(&tenant, request, Open::Subject).await
}

async fn search_resources(
    Lister(tenant): Lister,
    AuthzenBody(request, _hold): AuthzenBody<SearchRequest>,
) -> Result<Reply<FoundEntities>> {
    search(&tenant, request, Open::Resource).await
}

async fn search(
    tenant: &Tenant,
    request: SearchRequest,
    open: Open,
) -> Result<Reply<FoundEntities>> {
    let question = request.question;
    let pages = SearchPaging::new(
        tenant.slug(),
        if open == Open::Subject {
            "subject"
        } else {
            "resource"
        },
        &question,
        request.page,
    )?;

    let names = match question.check(open)? {
        Ok(check) => {
            let (org, now) = tenant
                .deciding(Permission::List, check.min_revision, None)
                .await
                .map_err(as_malformed)?;
            let listing = tenant.run(Work::Lookup, || {
                if open == Open::Subject {
                    org.permitted_askers(&check, now, &pages.paging)
                } else {
                    org.permitted_objects(&check, now, &pages.paging)
                }
            });
            listing
                .await
                .map_err(as_malformed)?
                .unwrap_or_else(|_| Page::empty())
        }
        Err(_) => Page::empty(),
    };
    let kind = if open == Open::Subject {
        question.subject
    } else {
        question.resource
    }
    .and_then(|entity| entity.r#type)
    .unwrap_or_default();

    Ok(Reply(FoundEntities {
        page: pages.next(&names),
        results: names
            .items
            .into_iter()
            .map(|item| FoundEntity {
                r#type: kind.clone(),
                id: item.name,
            })
            .collect(),
    }))
}

/// `relabel` is among them only if the context has a `new_label`.
async fn search_actions(
    Lister(tenant): Lister,
    AuthzenBody(request, _hold): AuthzenBody<SearchRequest>,
) -> Result<Reply<FoundActions>> {
    let pages = SearchPaging::new(tenant.slug(), "action", &request.question, request.page)?;
    let mut allowed = Vec::new();

    if let Ok(check) = request.question.check(Open::Action)? {
        let (org, now) = tenant
            .deciding(Permission::List, check.min_revision, None)
            .await
            .map_err(as_malformed)?;
        let relabel = request
            .question
            .context
            .and_then(|context| context.new_label)
            .map(|label| (Action::Relabel, Some(label)));
        for (position, (action, new_label)) in Action::PLAIN
            .into_iter()
            .map(|action| (action, None))
            .chain(relabel)
            .enumerate()
        {
            let answer = org
                .answer(
                    &Check {
                        action,
                        new_label,
                        ..check.clone()
                    },
                    now,
                    Audience::Application,
                )
                .map_err(as_malformed)?;
            allowed.extend(
                answer
                    .allowed
                    .then_some((position, FoundAction { name: action })),
            );
        }
    }

    let actions = pages.paging.slice(allowed).map_err(as_malformed)?;
    Ok(Reply(FoundActions {
        page: pages.next(&actions),
        results: actions.items,
    }))
}

/// Any slug that is well formed, so that strangers cannot learn which organizations exist.
struct Slug(String);

impl FromRequestParts<App> for Slug {
    type Rejection = Error;
    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self> {
        let params = PathParams::of(parts).await;
        let slug = params.org();
        check_slug(slug)
            .map(|()| Self(slug.into()))
            .map_err(|_| no_such_route())
    }
}

impl Described for Slug {
    fn describe(operation: &mut Operation) {
        describe_org(operation);
    }
}

async fn metadata(State(service): State<App>, Slug(slug): Slug) -> Reply<Metadata> {
    let base = format!("{}/authzen/{slug}", service.config.public_url);
    let endpoint = |path| format!("{base}/access/v1/{path}");

    Reply(Metadata {
        access_evaluation_endpoint: endpoint("evaluation"),
        access_evaluations_endpoint: endpoint("evaluations"),
        search_subject_endpoint: endpoint("search/subject"),
        search_resource_endpoint: endpoint("search/resource"),
        search_action_endpoint: endpoint("search/action"),
        policy_decision_point: base,
    })
}
