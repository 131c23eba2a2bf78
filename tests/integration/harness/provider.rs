//! An identity provider that signs whatever a test wants. The browser tests have a real one.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::Arc,
};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use parking_lot::Mutex;
use rcgen::{KeyPair, SigningKey};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::*;

pub const CLIENT_SECRET: &str = "the-secret-of-the-client";

pub struct ProviderState {
    pub key: KeyPair,
    /// It signs in place of the key that is published.
    pub forger: Option<KeyPair>,
    pub is_down: bool,
    pub user_info: Value,
    /// For each code, its PKCE challenge and its claims. A code works again and again.
    grants: HashMap<String, (String, Value)>,
}

#[derive(Clone)]
pub struct Provider {
    pub issuer: String,
    pub state: Arc<Mutex<ProviderState>>,
}

pub fn new_key() -> KeyPair {
    KeyPair::generate_for(&rcgen::PKCS_ED25519).unwrap()
}

fn parameters(encoded: &str) -> HashMap<String, String> {
    form_urlencoded::parse(encoded.as_bytes())
        .into_owned()
        .collect()
}

impl ProviderState {
    pub fn sign(&self, claims: &Value) -> String {
        let signed = [&json!({"alg": "EdDSA"}), claims]
            .map(|part| BASE64.encode(part.to_string()))
            .join(".");
        let signature = self
            .forger
            .as_ref()
            .unwrap_or(&self.key)
            .sign(signed.as_bytes())
            .unwrap();
        format!("{signed}.{}", BASE64.encode(signature))
    }
}

impl Provider {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = ProviderState {
            key: new_key(),
            forger: None,
            is_down: false,
            user_info: json!({"sub": "subject-1"}),
            grants: HashMap::new(),
        };
        let provider = Self {
            issuer: format!("http://{}", listener.local_addr().unwrap()),
            state: Arc::new(Mutex::new(state)),
        };

        let server = provider.clone();
        std::thread::spawn(move || {
            listener
                .incoming()
                .flatten()
                .for_each(|stream| server.serve(stream))
        });
        provider
    }

    pub fn flags(&self) -> String {
        format!(
            "--oidc-issuer {} --oidc-client-id latticegate --oidc-client-secret {CLIENT_SECRET} --oidc-admin-group Admins",
            self.issuer
        )
    }

    fn serve(&self, mut stream: TcpStream) {
        let mut reader = BufReader::new(&stream);
        let head: Vec<_> = reader
            .by_ref()
            .lines()
            .map_while(Result::ok)
            .take_while(|line| !line.is_empty())
            .collect();
        let length = head
            .iter()
            .find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        reader.read_exact(&mut body).unwrap();
        if self.state.lock().is_down {
            return;
        }

        let answer = self.answer(
            head[0].split(' ').nth(1).unwrap(),
            &String::from_utf8(body).unwrap(),
        );
        write!(
            stream,
            "HTTP/1.1 200 OK\r\ncontent-type: application/json\r\nconnection: close\r\n\r\n{answer}"
        )
        .unwrap();
    }

    fn answer(&self, path: &str, body: &str) -> Value {
        let state = self.state.lock();
        let at = |path| format!("{}/{path}", self.issuer);

        match path {
            "/keys" => {
                json!({"keys": [{"kty": "OKP", "crv": "Ed25519", "x": BASE64.encode(state.key.public_key_raw())}]})
            }
            "/me" => state.user_info.clone(),
            "/token" => {
                let given = parameters(body);
                let (challenge, claims) = &state.grants[&given["code"]];
                assert_eq!(
                    *challenge,
                    BASE64.encode(Sha256::digest(&given["code_verifier"]))
                );

                json!({"token_type": "Bearer", "access_token": "the-access-token", "id_token": state.sign(claims)})
            }
            _ => json!({
                "issuer": self.issuer,
                "authorization_endpoint": at("authorize"),
                "token_endpoint": at("token"),
                "userinfo_endpoint": at("me"),
                "jwks_uri": at("keys"),
                "response_types_supported": ["code"],
                "subject_types_supported": ["public"],
                "id_token_signing_alg_values_supported": ["EdDSA"],
            }),
        }
    }

    /// Starts at `path`, and gives the address that the browser is sent back to. `claims` are added
    /// to good ones, or take their place.
    pub fn grant(&self, browser: &mut Browser, path: &str, claims: Value) -> String {
        let asked = parameters(browser.is_sent_from(path).split_once('?').unwrap().1);
        let mut all = json!({
            "iss": self.issuer,
            "aud": asked["client_id"],
            "sub": "subject-1",
            "iat": 1_700_000_000,
            "exp": 4_000_000_000_i64,
            "nonce": asked["nonce"],
        });
        all.as_object_mut()
            .unwrap()
            .extend(claims.as_object().unwrap().clone());

        let mut state = self.state.lock();
        let code = format!("the-code-{}", state.grants.len());
        state
            .grants
            .insert(code.clone(), (asked["code_challenge"].clone(), all));
        format!("/login/oidc/callback?code={code}&state={}", asked["state"])
    }

    pub fn try_sign_in(&self, app: &App, claims: Value) -> (Browser, Reply) {
        let mut browser = Browser::of(app);
        let callback = self.grant(&mut browser, "/login/oidc", claims);
        let reply = browser.get(&callback);
        (browser, reply)
    }

    #[track_caller]
    pub fn sign_in(&self, app: &App, claims: Value) -> Browser {
        let (browser, reply) = self.try_sign_in(app, claims);
        reply.is(303);
        browser
    }
}
