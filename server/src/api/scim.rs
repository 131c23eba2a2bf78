//! Each organization's SCIM service. The service describes itself, so it is not in the OpenAPI
//! description. All of its errors have SCIM's format.

use axum::{
    Router,
    extract::{FromRequestParts, Request, State},
    http::{HeaderValue, Method, StatusCode, header},
    response::{IntoResponse, Response},
    routing::any,
};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::callers::Directory;
use crate::{
    error::{Code, Error, Result},
    http::{
        App,
        body::{self, JSON_LIMIT},
        paths::PathParams,
        problem::json_response,
    },
    policy::document::read,
    scim::{
        discovery::{self, MAX_RESULTS},
        fault::{BadRequest, answer_to},
        filter::Filter,
        projection::Projection,
        resource::Kind,
        write::Write,
    },
    service::{Tenant, directory::ResourceSearch},
};

const MEDIA_TYPE: &str = "application/scim+json";
const USUAL_COUNT: i64 = 100;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/scim/v2/{org}", any(serve))
        .route("/scim/v2/{org}/", any(serve))
        .route("/scim/v2/{org}/{*path}", any(serve))
}

/// The parameters of a URL or a posted search. Unknown names, such as Entra ID's flag, are ignored.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Parameters {
    filter: Option<String>,
    start_index: Option<i64>,
    count: Option<i64>,
    attributes: Vec<String>,
    excluded_attributes: Vec<String>,
}

impl Parameters {
    fn projection(&self) -> Result<Projection> {
        Projection::of(&self.attributes, &self.excluded_attributes)
    }

    fn search(&self, kinds: &[Kind]) -> Result<ResourceSearch> {
        Ok(ResourceSearch {
            kinds: kinds.into(),
            filter: self.filter.as_deref().map(Filter::parse).transpose()?,
            start_index: self.start_index.unwrap_or(1).max(1) as usize,
            count: self
                .count
                .unwrap_or(USUAL_COUNT)
                .clamp(0, MAX_RESULTS as i64) as usize,
            projection: self.projection()?,
        })
    }
}

struct Call<'a> {
    tenant: Tenant,
    method: Method,
    parameters: Parameters,
    body: &'a [u8],
}

fn ok(body: &Value) -> Response {
    json_response(StatusCode::OK, MEDIA_TYPE, body)
}

fn not_found() -> Error {
    Code::NotFound.because("there is no such endpoint or resource")
}

fn not_allowed() -> Error {
    Code::MethodNotAllowed.because("this endpoint does not take that method")
}

async fn serve(State(service): State<App>, request: Request) -> Response {
    answer(&service, request).await.unwrap_or_else(|error| {
        let error = error.disclosed();
        let (status, body) = answer_to(&error);
        let mut response = json_response(
            StatusCode::from_u16(status).unwrap_or(error.status()),
            MEDIA_TYPE,
            &body,
        );
        response.headers_mut().extend(error.hint());
        response
    })
}

async fn answer(service: &App, request: Request) -> Result<Response> {
    let (mut parts, body) = request.into_parts();
    let Directory(tenant) = Directory::from_request_parts(&mut parts, service).await?;
    let (body, _hold) = body::read(body, JSON_LIMIT, &service.memory, tenant.slug()).await?;
    let parameters =
        serde_html_form::from_str(parts.uri.query().unwrap_or_default()).map_err(|cause| {
            BadRequest::InvalidValue.because(format!("the query cannot be read: {cause}"))
        })?;

    // An address that was pasted with a slash at its end gives an empty segment.
    let params = PathParams::of(&mut parts).await;
    let segments = params.get("path").unwrap_or_default().split('/');
    let segments: Vec<_> = segments.filter(|segment| !segment.is_empty()).collect();
    let call = Call {
        tenant,
        method: parts.method.clone(),
        parameters,
        body: &body,
    };

    match segments[..] {
        [".search"] => call.posted_search(&Kind::ALL).await,
        [endpoint, ref rest @ ..] => match (Kind::at(endpoint), rest) {
            (Some(kind), []) => call.on_collection(kind).await,
            (Some(kind), [".search"]) => call.posted_search(&[kind]).await,
            (Some(kind), [id]) => call.on_resource(kind, id).await,
            (Some(_), _) => Err(not_found()),
            (None, _) => call.discover(endpoint, rest),
        },
        [] => Err(not_found()),
    }
}

impl Call<'_> {
    fn attributes(&self) -> Result<Map<String, Value>> {
        read::json(self.body).map_err(|error| BadRequest::InvalidSyntax.because(error.message))
    }

    fn discover(&self, endpoint: &str, rest: &[&str]) -> Result<Response> {
        let base = self.tenant.scim_address();
        let among = |all: Vec<Value>| match rest {
            [] => Some(discovery::list(all.clone(), all.len(), 1)),
            [id] => all.into_iter().find(|resource| resource["id"] == *id),
            _ => None,
        };
        let found = match endpoint {
            "ServiceProviderConfig" if rest.is_empty() => Some(discovery::configuration(&base)),
            "ResourceTypes" => among(discovery::resource_types(&base)),
            "Schemas" => among(discovery::schemas(&base)),
            _ => None,
        };

        let found = found.ok_or_else(not_found)?;
        if self.method == Method::GET {
            Ok(ok(&found))
        } else {
            Err(not_allowed())
        }
    }

    async fn posted_search(&self, kinds: &[Kind]) -> Result<Response> {
        if self.method != Method::POST {
            return Err(not_allowed());
        }

        let search = read::json::<Parameters>(self.body)?.search(kinds)?;
        Ok(ok(&self.tenant.search_resources(&search).await?))
    }

    async fn on_collection(&self, kind: Kind) -> Result<Response> {
        match self.method {
            Method::GET => Ok(ok(&self
                .tenant
                .search_resources(&self.parameters.search(&[kind])?)
                .await?)),
            Method::POST => self.create(kind).await,
            _ => Err(not_allowed()),
        }
    }

    async fn create(&self, kind: Kind) -> Result<Response> {
        let projection = self.parameters.projection()?;
        let write = Write::whole(kind, self.attributes()?);
        let written = self.tenant.write_resource(kind, None, write).await?;

        let id = written.id.to_string();
        let resource = self
            .tenant
            .written_resource(kind, &id, &written, &projection)?;
        let mut response = json_response(StatusCode::CREATED, MEDIA_TYPE, &resource);
        let location =
            HeaderValue::try_from(format!("{}/{kind}s/{id}", self.tenant.scim_address()));
        response
            .headers_mut()
            .extend(location.ok().map(|location| (header::LOCATION, location)));
        Ok(response)
    }

    async fn on_resource(&self, kind: Kind, id: &str) -> Result<Response> {
        let projection = self.parameters.projection()?;
        let write = match self.method {
            Method::GET => return Ok(ok(&self.tenant.resource(kind, id, &projection).await?)),
            Method::PUT => Write::whole(kind, self.attributes()?),
            Method::PATCH => Write::patch(kind, &self.attributes()?),
            Method::DELETE => {
                self.tenant.delete_resource(kind, id).await?;
                return Ok(StatusCode::NO_CONTENT.into_response());
            }
            _ => return Err(not_allowed()),
        };
        let written = self.tenant.write_resource(kind, Some(id), write).await?;

        // Without this, the answer to changing one member would list all of the group's members.
        if kind == Kind::Group
            && self.method == Method::PATCH
            && self.parameters.attributes.is_empty()
        {
            return Ok(StatusCode::NO_CONTENT.into_response());
        }
        Ok(ok(&self.tenant.written_resource(
            kind,
            id,
            &written,
            &projection,
        )?))
    }
}
