//! What only PostgreSQL needs: finding out whether a server is fit, and hearing of changes.

use std::{sync::LazyLock, time::Duration};

use sqlx::{Row, postgres::PgListener};
use tokio::{sync::Notify, time::timeout};

use super::{
    Connection,
    address::DatabaseAddress,
    cannot_open,
    connection::{DEADLINE, within},
    sql::{row, run},
};
use crate::{
    auth::secrets,
    error::{Code, Error, Result},
};

/// The settings of each session. A wait for a lock ends before the call's deadline, so that it is
/// not taken for a dead connection. The other limits free the locks of a replica that went silent.
pub const SETUP: &str = "SET lock_timeout = '5s'; SET idle_in_transaction_session_timeout = \
                         '15s'; SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 2; SET \
                         tcp_user_timeout = '15s'; SET default_transaction_isolation = 'read \
                         committed'; SET client_min_messages = warning";
/// Longer time limits, for a transaction that waits on a file or a pipe.
const PATIENT_SETUP: &str = "SET LOCAL idle_in_transaction_session_timeout = '120s'; SET LOCAL \
                             tcp_user_timeout = 0";

const CHANNEL: &str = "latticegate";
/// After this long without news, the listening connection is tested.
const QUIET: Duration = Duration::from_secs(10);

/// A random id in this process's notifications, so that the process can ignore its own.
static SENDER: LazyLock<String> = LazyLock::new(|| secrets::new_id().unwrap_or_default());

/// Words of the driver's error, and what a user should do about it.
const ADVICE: [(&str, &str); 6] = [
    (
        "extra_float_digits",
        "PgBouncer needs `ignore_startup_parameters = extra_float_digits`, and `pool_mode = session`",
    ),
    (
        "CaUsedAsEndEntity",
        "The server's certificate is marked as an authority, as `openssl req -x509` does by \
         default. psql accepts that, and we do not. Make it again with `-addext \
         basicConstraints=critical,CA:FALSE` and `-addext subjectAltName=DNS:HOST`",
    ),
    (
        "UnsupportedCertVersion",
        "The server's certificate is of X.509 version 1, as `openssl x509 -req` makes without \
         extensions. psql accepts that, and we do not. Sign it again with a subjectAltName",
    ),
    (
        "not valid for name",
        "The host in the URL must be in the certificate's subjectAltName. psql also accepts it as \
         the Common Name, and we do not",
    ),
    (
        "UnknownIssuer",
        "Give the authority that signed the server's certificate as sslrootcert. Unlike psql, we \
         do not read ~/.postgresql/root.crt",
    ),
    (
        "invalid peer certificate",
        "Certificates are held to the rules of browsers, which are stricter than those of psql: \
         no SHA-1, no RSA key under 2048 bits, and no use but that of a server",
    ),
];

pub fn explained(cause: sqlx::Error) -> Error {
    let cause = cause.to_string();
    match ADVICE.iter().find(|(sign, _)| cause.contains(sign)) {
        Some((_, advice)) => cannot_open(format!("{cause}. {advice}")),
        None => cannot_open(cause),
    }
}

/// Refuses a server on which decisions would be late, or names could not be stored.
pub async fn require_fit(db: &mut Connection) -> Result<()> {
    let query = "SELECT current_setting('server_encoding'), pg_is_in_recovery()";
    let (encoding, is_standby): (String, bool) = row(db, query, []).await?.unwrap_or_default();

    if is_standby {
        return Err(Code::Unavailable.because(
            "the database is a standby, which may lack the newest changes; use the primary",
        ));
    }
    if encoding != "UTF8" {
        return Err(Code::Unavailable.because(format!(
            "the database's encoding is {encoding}, and names need UTF8; create one with ENCODING \
             'UTF8' TEMPLATE template0, and move any data there with backup and restore"
        )));
    }
    Ok(())
}

/// Refuses a pooler in transaction mode. Settings, prepared statements and LISTEN belong to one
/// server process, so each of two test clients must keep a process of its own.
pub async fn require_own_sessions(address: &DatabaseAddress) -> Result<()> {
    let open = || Connection::open(address);
    let mut clients = [
        open().await.map_err(explained)?,
        open().await.map_err(explained)?,
    ];

    let mut processes = [None; 2];
    for client in [0, 0, 1, 1, 0, 1] {
        let rows = clients[client]
            .script("SELECT pg_backend_pid()")
            .await
            .map_err(explained)?;
        let process: Option<i32> = rows.first().and_then(|row| row.try_get(0).ok());
        let earlier = std::mem::replace(&mut processes[client], process);

        if earlier.is_some_and(|earlier| Some(earlier) != process) || processes[0] == processes[1] {
            return Err(cannot_open(
                "it is behind a pooler in transaction mode, such as PgBouncer, which would lose \
                 the time limits, prepared statements and LISTEN of our sessions; connect \
                 directly, or set `pool_mode = session`",
            ));
        }
    }

    for client in clients {
        client.close().await;
    }
    Ok(())
}

pub async fn be_patient(tx: &mut Connection) -> Result<()> {
    tx.allow_long_calls();
    if tx.is_postgres() {
        tx.script(PATIENT_SETUP).await?;
    }
    Ok(())
}

pub fn is_lock_timeout(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(|error| error.code());
    code.is_some_and(|code| code == "55P03")
}

/// Wakes the other replicas when the transaction commits.
pub async fn announce(tx: &mut Connection) -> Result<()> {
    if tx.is_postgres() {
        let query = "SELECT 1 FROM pg_notify($1, $2)";
        run(tx, query, [CHANNEL.into(), SENDER.as_str().into()]).await?;
    }
    Ok(())
}

/// Passes on what other processes announce, until the connection fails.
pub async fn listen(address: &DatabaseAddress, news: &Notify) -> Result<()> {
    let mut listener = within(DEADLINE, PgListener::connect(&address.url)).await?;
    listener.eager_reconnect(false);

    within(DEADLINE, listener.listen(CHANNEL)).await?;

    loop {
        while let Ok(heard) = timeout(QUIET, listener.try_recv()).await {
            match heard? {
                Some(notice) if notice.payload() == *SENDER => {}
                Some(_) => news.notify_one(),
                None => return Ok(()),
            }
        }
        within(DEADLINE, sqlx::raw_sql("SELECT 1").execute(&mut listener)).await?;
    }
}
