//! A server's API, as the commands of a pipeline call it.

use std::{path::PathBuf, time::Duration};

use clap::Args;
use reqwest::{Method, StatusCode};
use serde::{Deserialize, de::DeserializeOwned};
use url::Url;

use super::settings::secret;
use crate::{
    error::{Code, Error, Result},
    service::{check_slug, outbox::outbound},
};

/// Storing the largest document takes some minutes on a slow server.
const TIMEOUT: Duration = Duration::from_secs(900);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Args)]
pub struct ServerOptions {
    /// The server's address, such as https://access.example.com
    #[arg(long, env = "LATTICEGATE_URL")]
    url: Url,
    /// Prefer the variable or a file, which other users of the machine cannot read.
    #[arg(long, env = "LATTICEGATE_TOKEN", hide_env_values = true)]
    #[arg(required_unless_present = "token_file", conflicts_with = "token_file")]
    token: Option<String>,
    /// A file that holds the token.
    #[arg(long, value_name = "FILE", env = "LATTICEGATE_TOKEN_FILE")]
    token_file: Option<PathBuf>,
}

/// One organization on a server.
pub struct Remote {
    /// The organization's URL in the API.
    pub address: String,
    token: String,
    client: reqwest::Client,
}

#[derive(Deserialize)]
struct Problem {
    detail: String,
    #[serde(default)]
    errors: Vec<ProblemFault>,
}

#[derive(Deserialize)]
struct ProblemFault {
    place: String,
    record: Option<String>,
    message: String,
}

fn failure(message: String) -> Error {
    Code::Unavailable.because(message)
}

impl Problem {
    fn into_error(self) -> Error {
        if self.errors.len() < 2 {
            return failure(self.detail);
        }
        let line = |fault: &ProblemFault| match (fault.place.as_str(), &fault.record) {
            ("", _) => format!("\n  {}", fault.message),
            (place, None) => format!("\n  {place}: {}", fault.message),
            (place, Some(record)) => format!("\n  {place} ({record}): {}", fault.message),
        };
        let lines: String = self.errors.iter().map(line).collect();
        failure(format!("{} faults{lines}", self.errors.len()))
    }
}

impl Remote {
    pub fn new(options: ServerOptions, slug: &str) -> Result<Self> {
        let ServerOptions {
            url,
            token,
            token_file,
        } = options;
        check_slug(slug)?;
        let is_plain = url.username().is_empty() && url.query().is_none();
        if !matches!(url.scheme(), "http" | "https") || !is_plain {
            return Err(Code::Invalid.because("--url: write https://HOST, or http://HOST:PORT"));
        }

        let client = outbound::client(TIMEOUT).connect_timeout(CONNECT_TIMEOUT);
        let client = client.build();
        Ok(Self {
            address: format!("{}/api/v1/orgs/{slug}", url.as_str().trim_end_matches('/')),
            token: secret(token, token_file.as_deref())?.unwrap_or_default(),
            client: client.map_err(|cause| failure(outbound::root_cause(&cause)))?,
        })
    }

    pub async fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        query: &[(&str, &str)],
        body: &str,
    ) -> Result<T> {
        let mut encoder = form_urlencoded::Serializer::new(String::new());
        let query = encoder.extend_pairs(query).finish();
        let request = self
            .client
            .request(method, format!("{}{path}?{query}", self.address))
            .bearer_auth(self.token.trim())
            .body(body.to_owned());

        let unanswered = |cause: reqwest::Error| {
            let cause = outbound::root_cause(&cause);
            failure(format!("{} did not answer: {cause}", self.address))
        };
        let response = request.send().await.map_err(unanswered)?;
        let status = response.status();
        let bytes = response.bytes().await.map_err(unanswered)?;

        let stranger = |_| self.stranger(status);
        if status.is_success() {
            return serde_json::from_slice(&bytes).map_err(stranger);
        }
        let problem: Problem = serde_json::from_slice(&bytes).map_err(stranger)?;
        Err(problem.into_error())
    }

    fn stranger(&self, status: StatusCode) -> Error {
        failure(format!(
            "{} answered {status}, and not as this version of Latticegate does; check --url",
            self.address
        ))
    }
}
