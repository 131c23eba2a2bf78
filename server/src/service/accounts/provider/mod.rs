//! The identity provider: OpenID Connect's code flow, with PKCE, state and nonce.
//!
//! Its description and its keys are fetched for each sign-in. So a rotation of keys is followed at
//! once, and nothing else in the service depends on the provider.

mod attempt;
mod claims;
mod transport;

use openidconnect::{
    AdditionalClaims, AuthType, AuthorizationCode, ClientId, ClientSecret, CsrfToken,
    EndpointMaybeSet, EndpointNotSet, EndpointSet, IdToken, IssuerUrl, Nonce, OAuth2TokenResponse,
    PkceCodeChallenge, RedirectUrl, RequestTokenError, Scope, TokenResponse, UserInfoClaims,
    core::{
        CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreGenderClaim,
        CoreJweContentEncryptionAlgorithm, CoreJwsSigningAlgorithm, CoreProviderMetadata,
    },
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use self::transport::Transport;
pub use self::{attempt::SignInAttempt, claims::ProviderAccount};
use crate::{
    error::{Code, Error, Result, internal},
    service::outbox::outbound::root_cause,
    text::excerpt,
};

pub const CALLBACK: &str = "/login/oidc/callback";

type Client = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;
type Token = IdToken<
    OtherClaims,
    CoreGenderClaim,
    CoreJweContentEncryptionAlgorithm,
    CoreJwsSigningAlgorithm,
>;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct OtherClaims {
    #[serde(flatten)]
    all: Map<String, Value>,
}

impl AdditionalClaims for OtherClaims {}

#[derive(Clone, Debug)]
pub struct ProviderSettings {
    pub issuer: String,
    pub client_id: String,
    /// This type's `Debug` hides the secret.
    pub client_secret: ClientSecret,
    pub admin_group: String,
    pub groups_claim: String,
    /// The claim that identifies the user. If `None`, a verified e-mail address does.
    pub user_claim: Option<String>,
    /// The scopes to ask for besides `openid`. If empty, they are chosen from what the provider offers.
    pub scopes: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Provider {
    pub settings: ProviderSettings,
    issuer: IssuerUrl,
    callback: RedirectUrl,
    transport: Transport,
}

fn unreachable(error: &dyn std::error::Error) -> Error {
    // The cause is logged and not returned, because it can name internal addresses.
    tracing::warn!(
        cause = root_cause(error),
        "cannot use the identity provider"
    );
    Code::Unavailable.because("the identity provider cannot be reached, or is not the one configured; the server's log has the cause. Local operators can still sign in")
}

pub fn refusal(cause: impl std::fmt::Display) -> Error {
    Code::Forbidden.because(format!("you were not signed in: {cause}"))
}

pub fn refused_by_provider(error: &str, description: Option<&str>) -> Error {
    let detail = description.map(|text| format!(" ({})", excerpt(text)));
    let answer = excerpt(error) + &detail.unwrap_or_default();
    tracing::warn!(answer, "the identity provider refused a sign-in");
    refusal(format!("the identity provider answered {answer}"))
}

impl Provider {
    pub fn new(settings: ProviderSettings, public_url: &str) -> Result<Self> {
        let issuer = IssuerUrl::new(settings.issuer.clone())
            .map_err(|cause| Code::Invalid.at("--oidc-issuer", cause))?;

        Ok(Self {
            transport: Transport::to(issuer.url())?,
            callback: RedirectUrl::new(format!("{public_url}{CALLBACK}")).map_err(internal)?,
            issuer,
            settings,
        })
    }

    async fn describe(&self) -> Result<CoreProviderMetadata> {
        let described =
            CoreProviderMetadata::discover_async(self.issuer.clone(), &self.transport).await;
        described.map_err(|error| unreachable(&error))
    }

    fn client(&self, description: CoreProviderMetadata) -> Client {
        let methods = description.token_endpoint_auth_methods_supported();
        let takes_basic = methods
            .is_none_or(|methods| methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
        let id = ClientId::new(self.settings.client_id.clone());

        CoreClient::from_provider_metadata(
            description,
            id,
            Some(self.settings.client_secret.clone()),
        )
        .set_redirect_uri(self.callback.clone())
        .set_auth_type(if takes_basic {
            AuthType::BasicAuth
        } else {
            AuthType::RequestBody
        })
    }

    fn scopes(&self, description: &CoreProviderMetadata) -> Vec<Scope> {
        let stated = &self.settings.scopes;
        if !stated.is_empty() {
            return stated
                .iter()
                .filter(|it| *it != "openid")
                .cloned()
                .map(Scope::new)
                .collect();
        }

        // Okta sends groups only for this scope, and Entra ID refuses it.
        let [email, profile, groups] =
            ["email", "profile", "groups"].map(|it| Scope::new(it.into()));
        let has_groups = description
            .scopes_supported()
            .is_some_and(|scopes| scopes.contains(&groups));
        [email, profile]
            .into_iter()
            .chain(has_groups.then_some(groups))
            .collect()
    }

    /// The provider's URL to which the browser is sent to sign in.
    pub async fn address_for(&self, attempt: &SignInAttempt) -> Result<String> {
        let description = self.describe().await?;
        self.transport
            .require_safe(description.authorization_endpoint().url())
            .map_err(|error| unreachable(&error))?;

        let scopes = self.scopes(&description);
        let state = CsrfToken::new(attempt.state());
        let nonce = Nonce::new(attempt.nonce());

        let (address, ..) = self
            .client(description)
            .authorize_url(
                CoreAuthenticationFlow::AuthorizationCode,
                || state,
                || nonce,
            )
            .add_scopes(scopes)
            .set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(
                &attempt.verifier(),
            ))
            .url();
        Ok(address.into())
    }

    /// Exchanges the code for an ID token, verifies the token, and reads the account from it.
    pub async fn person_of(&self, attempt: &SignInAttempt, code: &str) -> Result<ProviderAccount> {
        let client = self.client(self.describe().await?);
        let exchange = client
            .exchange_code(AuthorizationCode::new(code.into()))
            .map_err(|error| unreachable(&error))?;
        let tokens = exchange
            .set_pkce_verifier(attempt.verifier())
            .request_async(&self.transport)
            .await;
        let tokens = tokens.map_err(|error| match error {
            RequestTokenError::ServerResponse(answer) => refused_by_provider(
                answer.error().as_ref(),
                answer.error_description().map(String::as_str),
            ),
            RequestTokenError::Request(error) => unreachable(&error),
            // These errors are not quoted, because their text could hold a token.
            RequestTokenError::Parse(..) | RequestTokenError::Other(_) => {
                refusal("the identity provider's answer cannot be read")
            }
        })?;

        let token = tokens
            .id_token()
            .and_then(|token| token.to_string().parse::<Token>().ok());
        let token = token.ok_or_else(|| refusal("the identity provider sent no ID token"))?;
        let verifier = client
            .id_token_verifier()
            .set_other_audience_verifier_fn(|_| true);
        let verified = token.claims(&verifier, &Nonce::new(attempt.nonce()));
        let verified = verified.map_err(|error| {
            refusal(format!(
                "the ID token is not valid ({})",
                excerpt(&error.to_string())
            ))
        })?;
        // Zitadel names its project as a second audience. The token must still have been made for us.
        let is_for_us = verified
            .authorized_party()
            .is_some_and(|it| **it == self.settings.client_id);
        if verified.audiences().len() > 1 && !is_for_us {
            return Err(refusal(
                "the ID token is not valid (it has another audience, and another authorized party or none)",
            ));
        }
        let mut sources = vec![json!(verified)];

        // Okta and others keep claims out of the token.
        if !self.settings.is_content_with(&sources[0])
            && let Ok(request) = client.user_info(
                tokens.access_token().clone(),
                Some(verified.subject().clone()),
            )
        {
            let answer: Result<UserInfoClaims<OtherClaims, CoreGenderClaim>, _> =
                request.request_async(&self.transport).await;
            match answer {
                Ok(claims) => sources.push(json!(claims)),
                // The session would be tied to no user, so no deactivation would end it.
                Err(error) if self.settings.awaits_verification(&sources[0]) => {
                    return Err(unreachable(&error));
                }
                Err(error) => tracing::warn!(%error, "the identity provider sent no userinfo"),
            }
        }

        self.settings.person_in(verified.subject(), &sources)
    }
}
