//! `latticegate serve`.

use std::{net::IpAddr, path::PathBuf, time::Duration};

use clap::{Args, builder::BoolishValueParser, value_parser};
use ipnet::IpNet;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;

use super::{DatabaseOption, say, settings::secret, sign_on::SignOnOptions};
use crate::{
    api,
    error::{Code, Result},
    http::{
        pipeline::Pipeline,
        server::{self, Limits},
        tls::{self, Certificate},
    },
    service::{
        Config, Service,
        accounts::provider::Provider,
        outbox::{mail::Mailer, webhooks::WebhookTargets},
    },
    store::Store,
    web,
};

#[derive(Args)]
pub struct ServeOptions {
    /// Add the paper's four organizations, if they are missing.
    #[arg(long, env = "LATTICEGATE_DEMO", value_parser = BoolishValueParser::new())]
    demo: bool,
    /// Add a made-up consulting firm with a wall, and a made-up company with teams and areas, if they are missing.
    #[arg(long, env = "LATTICEGATE_DEMO_FIRM", value_parser = BoolishValueParser::new())]
    demo_firm: bool,
    #[arg(
        long,
        value_name = "ADDRESS",
        env = "LATTICEGATE_LISTEN",
        default_value = "127.0.0.1:8080"
    )]
    listen: String,
    #[command(flatten)]
    database: DatabaseOption,
    /// Where users reach the service, such as https://access.example.com. With https, cookies are Secure.
    #[arg(long, value_name = "URL", env = "LATTICEGATE_PUBLIC_URL", value_parser = origin)]
    public_url: Option<String>,
    /// Serve TLS with this certificate and its chain, in PEM. It is read again when it changes.
    #[arg(
        long,
        value_name = "FILE",
        env = "LATTICEGATE_TLS_CERT",
        requires = "tls_key"
    )]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM.
    #[arg(
        long,
        value_name = "FILE",
        env = "LATTICEGATE_TLS_KEY",
        requires = "tls_cert"
    )]
    tls_key: Option<PathBuf>,
    /// Believe X-Forwarded-For from this address or network, such as 10.0.0.0/8. It can be repeated.
    #[arg(long, value_name = "NETWORK", env = "LATTICEGATE_TRUSTED_PROXY")]
    #[arg(value_delimiter = ',', value_parser = network)]
    trusted_proxy: Vec<IpNet>,
    /// Answer 503 once the database has not confirmed the revision for this long.
    #[arg(
        long,
        value_name = "SECONDS",
        env = "LATTICEGATE_MAX_STALENESS",
        default_value = "5"
    )]
    #[arg(value_parser = value_parser!(u64).range(1..=86_400))]
    max_staleness: u64,
    /// 0 keeps the decision log for ever.
    #[arg(
        long,
        value_name = "DAYS",
        env = "LATTICEGATE_DECISION_RETENTION",
        default_value = "90"
    )]
    decision_retention: u32,
    /// Let webhooks reach loopback, private and link-local addresses.
    #[arg(long, env = "LATTICEGATE_ALLOW_PRIVATE_WEBHOOKS", value_parser = BoolishValueParser::new())]
    allow_private_webhooks: bool,
    /// Mail notices through this server: smtps://USER:PASSWORD@HOST, or smtp://HOST:PORT?tls=required.
    #[arg(
        long,
        value_name = "URL",
        env = "LATTICEGATE_SMTP_URL",
        hide_env_values = true,
        group = "smtp",
        requires = "mail_from"
    )]
    smtp_url: Option<String>,
    /// A file that holds that URL.
    #[arg(long, value_name = "FILE", env = "LATTICEGATE_SMTP_URL_FILE")]
    #[arg(group = "smtp", requires = "mail_from")]
    smtp_url_file: Option<PathBuf>,
    /// The sender of mail, such as "Walls <walls@example.com>".
    #[arg(
        long,
        value_name = "ADDRESS",
        env = "LATTICEGATE_MAIL_FROM",
        requires = "smtp"
    )]
    mail_from: Option<String>,
    /// Further connections wait. Keep it below the limit on open files.
    #[arg(
        long,
        value_name = "COUNT",
        env = "LATTICEGATE_MAX_CONNECTIONS",
        default_value = "900"
    )]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    max_connections: u32,
    /// Cap the memory that requests take, and refuse a file that needs more. Without it the cap is 2048,
    /// and such a file is worked on alone.
    #[arg(long, value_name = "MIB", env = "LATTICEGATE_MAX_REQUEST_MEMORY")]
    #[arg(value_parser = value_parser!(u32).range(256..=1 << 20))]
    max_request_memory: Option<u32>,
    /// Close a connection that sends no whole request head, or reads nothing, for this long.
    #[arg(
        long,
        value_name = "SECONDS",
        env = "LATTICEGATE_IDLE_TIMEOUT",
        default_value = "30"
    )]
    #[arg(value_parser = value_parser!(u64).range(1..=86_400))]
    idle_timeout: u64,
    #[command(flatten)]
    sign_on: SignOnOptions,
}

/// Why a text cannot be the public URL.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum OriginError {
    #[error(transparent)]
    NotAUrl(#[from] url::ParseError),
    #[error("give http or https, a host, and no path")]
    NotAnOrigin,
}

fn origin(text: &str) -> Result<String, OriginError> {
    let url = url::Url::parse(text)?;
    let is_origin = matches!(url.scheme(), "http" | "https")
        && url.path() == "/"
        && url.query().is_none()
        && url.username().is_empty();

    if is_origin {
        Ok(url.origin().ascii_serialization())
    } else {
        Err(OriginError::NotAnOrigin)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("give an IP address, or a network such as 10.0.0.0/8")]
struct NotANetwork;

fn network(text: &str) -> Result<IpNet, NotANetwork> {
    let text = text.trim();
    let single = |_| {
        text.parse()
            .map(|address: IpAddr| address.to_canonical().into())
    };
    text.parse().or_else(single).map_err(|_| NotANetwork)
}

#[cfg(unix)]
fn termination() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let listen = |kind| signal(kind).map_err(crate::error::internal);
    let mut terminate = listen(SignalKind::terminate())?;
    let mut interrupt = listen(SignalKind::interrupt())?;

    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn termination() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Ignores SIGHUP. Tools that renew certificates or rotate logs send it, and it would end the process
/// before the newest decisions are written.
fn ignore_hangups() -> Result<()> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        drop(signal(SignalKind::hangup()).map_err(crate::error::internal)?);
    }
    Ok(())
}

fn start_tls(files: tls::Files) -> Result<TlsAcceptor> {
    let certificate = Certificate::load(files)?;
    tokio::spawn(certificate.clone().keep_current());
    certificate.acceptor()
}

pub async fn run(options: ServeOptions) -> Result<()> {
    ignore_hangups()?;
    let files = options.tls_cert.zip(options.tls_key);
    let tls = files
        .map(|(chain, key)| start_tls(tls::Files { chain, key }))
        .transpose()?;
    let scheme = if tls.is_some() { "https" } else { "http" };

    let cannot_listen =
        |cause| Code::Unavailable.because(format!("cannot listen on {}: {cause}", options.listen));
    let listener = TcpListener::bind(&options.listen)
        .await
        .map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;
    let own_url = if address.ip().is_unspecified() {
        format!("{scheme}://localhost:{}", address.port())
    } else {
        format!("{scheme}://{address}")
    };

    let public_url = options.public_url.unwrap_or(own_url);
    let mailer = secret(options.smtp_url, options.smtp_url_file.as_deref())?
        .zip(options.mail_from)
        .map(|(url, from)| Mailer::new(&url, &from, &public_url));
    let provider = options
        .sign_on
        .settings()?
        .map(|settings| Provider::new(settings, &public_url));
    let config = Config {
        provider: provider.transpose()?,
        public_url,
        max_staleness: Duration::from_secs(options.max_staleness),
        decision_retention_days: options.decision_retention,
        webhook_targets: if options.allow_private_webhooks {
            WebhookTargets::Any
        } else {
            WebhookTargets::PublicOnly
        },
        max_request_memory: options
            .max_request_memory
            .map(|mebibytes| (mebibytes as usize).saturating_mul(1 << 20)),
        trusted_proxies: options.trusted_proxy,
        mailer: mailer.transpose()?,
    };
    let store = Store::for_server(&options.database.url()?).await?;
    let service = Service::new(store, config);

    if options.demo {
        service.add_examples().await?;
    }
    if options.demo_firm {
        service.add_demo_firm().await?;
    }

    service.start().await?;

    let (mut routers, description) = api::routes();
    routers.ordinary = routers.ordinary.merge(web::routes(&service, &description)?);
    let pipeline = Pipeline::new(service.clone(), routers)?;

    let shutdown = termination()?;
    let setup_link = service.setup_link().await?;
    // The server is of use even if nobody reads these lines.
    if let Some(link) = setup_link {
        let _ = say(format_args!(
            "Make the first operator with this one-time link: {link}"
        ));
    }
    let _ = say(format_args!(
        "Latticegate is listening on {scheme}://{address}"
    ));

    let limits = Limits {
        connections: options.max_connections as usize,
        idle: Duration::from_secs(options.idle_timeout),
    };
    server::serve(listener, tls, pipeline, limits, shutdown).await?;
    service.stop().await
}
