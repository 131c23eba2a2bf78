//! The requests that go to the identity provider.

use std::time::Duration;

use futures_util::future::BoxFuture;
use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse};
use url::{Host, Url};

use crate::{
    error::{Code, Result, internal},
    service::outbox::outbound,
};

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER_BYTES: usize = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub enum TransportError {
    #[error("{0} is not https, which only a provider on loopback may do without")]
    Unencrypted(Url),
    #[error("the answer has more than 1 MiB")]
    TooLarge,
    #[error(transparent)]
    Failed(#[from] reqwest::Error),
}

#[derive(Clone, Debug)]
pub struct Transport {
    client: reqwest::Client,
    is_on_loopback: bool,
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

impl Transport {
    pub fn to(issuer: &Url) -> Result<Self> {
        let is_on_loopback = is_loopback(issuer);
        let builder = outbound::client(TIMEOUT);
        let builder = if is_on_loopback {
            builder.no_proxy()
        } else {
            builder
        };

        let transport = Self {
            client: builder.build().map_err(internal)?,
            is_on_loopback,
        };
        transport
            .require_safe(issuer)
            .map_err(|cause| Code::Invalid.at("--oidc-issuer", cause))?;
        Ok(transport)
    }

    pub fn require_safe(&self, url: &Url) -> Result<(), TransportError> {
        match url.scheme() {
            "https" => Ok(()),
            "http" if self.is_on_loopback && is_loopback(url) => Ok(()),
            _ => Err(TransportError::Unencrypted(url.clone())),
        }
    }

    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, TransportError> {
        let request = reqwest::Request::try_from(request)?;
        self.require_safe(request.url())?;
        let mut response = self.client.execute(request).await?;

        let mut answer = HttpResponse::default();
        *answer.status_mut() = response.status();
        *answer.headers_mut() = response.headers().clone();
        while let Some(chunk) = response.chunk().await? {
            answer.body_mut().extend(chunk);
            if answer.body().len() > MAX_ANSWER_BYTES {
                return Err(TransportError::TooLarge);
            }
        }
        Ok(answer)
    }
}

impl<'c> AsyncHttpClient<'c> for Transport {
    type Error = TransportError;
    type Future = BoxFuture<'c, Result<HttpResponse, TransportError>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(self.send(request))
    }
}
