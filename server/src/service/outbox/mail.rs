//! Sending the outbox's mail. Each message is retried until the mail server accepts it.

use std::{
    fmt,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use lettre::{
    Address, AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor,
    message::{Mailbox, SinglePart},
    transport::smtp::extension::ClientId,
};

use super::letters::NoticeLetter;
use crate::{
    error::{Code, Result},
    parallel::blocking,
    service::{Service, clock},
    store::mail::{self, Failure, Letter, Mail, WaitingMail},
    text::{STRAY_PASSWORD, excerpt, has_stray_password},
};

const TIMEOUT: Duration = Duration::from_secs(30);
/// How long a mail server that has refused us is left alone. Each try may count as a failed login.
const REST: Duration = Duration::from_secs(60);
const LEASE_SECONDS: i64 = 90;
const LONGEST_PAUSE_SECONDS: i64 = 3600;
const REMINDER_DAYS: i64 = 7;

#[derive(Clone)]
pub struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
    refused_at: Arc<Mutex<Option<Instant>>>,
}

/// Leaves out the transport, which holds the mail server's password.
impl fmt::Debug for Mailer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Mailer({})", self.from)
    }
}

#[derive(Debug, thiserror::Error)]
enum Unsent {
    #[error("no mail can be sent to this address: {0}")]
    Address(#[from] lettre::address::AddressError),
    #[error(transparent)]
    Message(#[from] lettre::error::Error),
    #[error(transparent)]
    Server(#[from] lettre::transport::smtp::Error),
    #[error("the mail server did not answer in time")]
    Silence(#[from] tokio::time::error::Elapsed),
}

impl Unsent {
    fn failure(&self) -> Failure {
        Failure {
            cause: excerpt(&self.to_string()),
            is_refusal: match self {
                Self::Address(_) | Self::Message(_) => true,
                Self::Server(error) => error.is_permanent(),
                Self::Silence(_) => false,
            },
        }
    }

    /// Whether the fault lies with this one mail. Only a reply's enhanced status code (RFC 3463) can
    /// show that, since a 550 may as well be about the sender.
    fn is_of_recipient(&self) -> bool {
        const OF_MAILBOX: [&str; 7] = [
            "5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10", "5.2.1", "5.2.2",
        ];
        match self {
            Self::Address(_) | Self::Message(_) => true,
            Self::Server(error) => {
                error.is_permanent()
                    && error
                        .to_string()
                        .split_whitespace()
                        .any(|word| OF_MAILBOX.contains(&word))
            }
            Self::Silence(_) => false,
        }
    }
}

/// An address with its domain in ASCII, which every mail server takes.
fn mailbox(address: &str) -> Result<Mailbox, Unsent> {
    let address: Address = address.parse()?;
    let domain = url::Host::parse(address.domain())
        .map_or_else(|_| address.domain().into(), |host| host.to_string());
    Ok(Mailbox::new(None, Address::new(address.user(), domain)?))
}

/// The name with which we greet the mail server. Some refuse the default, `[127.0.0.1]`.
fn own_name(public_url: &str) -> Option<ClientId> {
    Some(match url::Url::parse(public_url).ok()?.host()? {
        url::Host::Domain(name) => ClientId::Domain(name.into()),
        url::Host::Ipv4(address) => ClientId::Ipv4(address),
        url::Host::Ipv6(address) => ClientId::Ipv6(address),
    })
}

/// What to do with a queued mail after an attempt to send it.
enum Fate {
    Done,
    /// A notice that was sent, and is sent again until it is acknowledged.
    Remind,
    /// Its user is deactivated, or has no address that takes mail. It is tried again a day later.
    Wait(Option<Failure>),
    Retry(Failure),
}

impl Mailer {
    /// Errors never quote the URL, which may hold a password.
    pub fn new(url: &str, from: &str, public_url: &str) -> Result<Self> {
        let bad_url = |cause: &str| Code::Invalid.because(format!("--smtp-url: {cause}"));
        let form =
            "write smtps://USER:PASSWORD@HOST, or smtp://HOST:PORT with ?tls=required for STARTTLS";
        let parsed = url::Url::parse(url).map_err(|_| bad_url(form))?;

        // No parameter of this URL has an @, so one in the query is a password's too.
        if has_stray_password(&parsed) || parsed.query().is_some_and(|it| it.contains('@')) {
            return Err(bad_url(&format!("it {STRAY_PASSWORD}")));
        }

        let is_encrypted = parsed.scheme() == "smtps"
            || parsed
                .query_pairs()
                .any(|pair| pair == ("tls".into(), "required".into()));
        if parsed.password().is_some() && !is_encrypted {
            return Err(bad_url("a password needs smtps, or ?tls=required"));
        }

        let transport =
            AsyncSmtpTransport::<Tokio1Executor>::from_url(url).map_err(|_| bad_url(form))?;
        let from = from
            .parse()
            .map_err(|cause| Code::Invalid.because(format!("--mail-from: {cause}")))?;
        Ok(Self {
            transport: transport
                .hello_name(own_name(public_url).unwrap_or_default())
                .build(),
            from,
            refused_at: Arc::default(),
        })
    }

    fn is_resting(&self) -> bool {
        self.refused_at.lock().is_some_and(|at| at.elapsed() < REST)
    }

    /// Sends one letter. `id` is the same for each retry, so that a receiver can detect a repeat.
    async fn send(&self, id: &str, letter: Letter) -> Result<(), Unsent> {
        // A mail program would decode whatever looks like an encoded word.
        let subject = letter.subject.replace("=?", "= ?");
        let message = Message::builder()
            .message_id(Some(format!("<{id}@{}>", self.from.email.domain())))
            .from(self.from.clone())
            .to(mailbox(&letter.recipient)?)
            .subject(subject)
            .singlepart(SinglePart::plain(letter.body))?;

        tokio::time::timeout(TIMEOUT, self.transport.send(message)).await??;
        Ok(())
    }
}

impl Service {
    /// Sends mail until no more is due.
    pub(in crate::service) async fn send_mail(self: Arc<Self>) -> Result<()> {
        let Some(mailer) = &self.config.mailer else {
            return Ok(());
        };

        // A halted server sends nothing: a database that has gone back would repeat old mail.
        while self.halt.require_none().is_ok()
            && !mailer.is_resting()
            && mail::has_due(&mut *self.store.reader().await?, clock::now()).await?
        {
            let mut tx = self.store.begin().await?;
            let now = clock::now();
            let claimed = mail::claim(&mut tx, now, now.plus_seconds(LEASE_SECONDS)).await?;
            tx.commit().await?;

            if let Some(waiting) = claimed {
                let fate = self.attempt(mailer, &waiting).await;
                let mut tx = self.store.begin().await?;
                let now = clock::now();
                let pause = 3_i64
                    .saturating_pow(waiting.attempts as u32 - 1)
                    .min(LONGEST_PAUSE_SECONDS);
                let retry_at = now.plus_seconds(pause);
                match fate {
                    Ok(Fate::Done) => mail::remove(&mut tx, &waiting.id).await?,
                    Ok(Fate::Remind) => {
                        mail::remind(&mut tx, &waiting.id, now, now.plus_days(REMINDER_DAYS))
                            .await?
                    }
                    Ok(Fate::Wait(failure)) => {
                        mail::postpone(&mut tx, &waiting.id, now.plus_days(1), failure).await?
                    }
                    Ok(Fate::Retry(failure)) => {
                        mail::postpone(&mut tx, &waiting.id, retry_at, Some(failure)).await?
                    }
                    Err(_) => mail::postpone(&mut tx, &waiting.id, retry_at, None).await?,
                }
                tx.commit().await?;
            }
        }
        Ok(())
    }

    async fn attempt(&self, mailer: &Mailer, waiting: &WaitingMail) -> Result<Fate> {
        let (letter, once_sent) = match &waiting.mail {
            Mail::Letter(letter) => (letter.clone(), Fate::Done),
            Mail::Notice(id) => match self.letter_of_notice(waiting, *id).await? {
                Ok(letter) => (letter, Fate::Remind),
                Err(fate) => return Ok(fate),
            },
        };

        let id = format!("{}.{}", waiting.id, waiting.times_sent);
        let recipient = letter.recipient.clone();
        let Err(error) = mailer.send(&id, letter).await else {
            return Ok(once_sent);
        };

        tracing::warn!(%error, organization = waiting.org, recipient, "mail was not sent, and will be tried again");
        if error.is_of_recipient() {
            return Ok(Fate::Wait(Some(error.failure())));
        }
        *mailer.refused_at.lock() = Some(Instant::now());
        Ok(Fate::Retry(error.failure()))
    }

    async fn letter_of_notice(
        &self,
        waiting: &WaitingMail,
        id: i64,
    ) -> Result<Result<Letter, Fate>> {
        // Another replica may have given the notice a moment ago.
        let slot = self.slot(&waiting.org);
        self.follow(&slot).await?;
        let org = slot.org();
        let now = clock::now_for(&org);

        let Some(notice) = org.noticed(id).filter(|notice| notice.is_due(now)) else {
            return Ok(Err(Fate::Done));
        };
        let user = org
            .users
            .by_id(notice.user())
            .filter(|user| user.active && !org.settings.archived);
        let Some(address) = user.and_then(|user| user.identity.email.as_deref()) else {
            return Ok(Err(Fate::Wait(None)));
        };

        self.learn_directory_names(&org).await?;
        let letter = NoticeLetter {
            link: self.links().await?.to(&org, notice, now),
            text: blocking(|| notice.text(&org, now)),
            notice: notice.view(&org, now),
            org: &org,
            is_reminder: waiting.times_sent > 0,
        };
        letter.to(address).map(Ok)
    }
}
