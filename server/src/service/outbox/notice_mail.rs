//! What has become of each notice's mail, and sending it again.

use foldhash::HashMap;

use crate::{
    auth::Permission,
    error::{Code, Result},
    policy::{
        Org, ascending,
        ids::RecordId,
        records::{Edit, user::User},
        views::notices::Noticed,
    },
    service::Tenant,
    store::{
        Connection,
        mail::{self, Failure, Mail, Progress},
    },
    time::Time,
};

pub enum MailState {
    /// The time is that of the last mail, if it is known.
    Sent(Option<Time>),
    /// The text says for what it waits.
    Waiting(String),
    /// The text is the mail server's answer.
    Refused(String),
    /// The notice was given before mail was turned on, so nothing sends it until someone asks.
    NeverQueued,
}

impl MailState {
    fn of(org: &Org, notice: Noticed, progress: Option<Progress>, now: Time) -> Self {
        let Some(progress) = progress else {
            return Self::NeverQueued;
        };
        let user = org.users.by_id(notice.user());
        let waiting = |cause: &str| Self::Waiting(cause.into());

        match progress.failure {
            None if progress.times_sent > 0 && now < progress.next_at => {
                Self::Sent(progress.sent_at)
            }
            _ if user.is_none_or(|user| !user.active) => waiting("They are deactivated"),
            _ if user.is_some_and(|user| user.identity.email.is_none()) => {
                waiting("They have no e-mail address")
            }
            Some(Failure { cause, is_refusal }) if is_refusal => Self::Refused(cause),
            Some(Failure { cause, .. }) => {
                Self::Waiting(format!("The last attempt failed: {cause}"))
            }
            None => waiting("It is in the queue"),
        }
    }
}

/// Makes due the mail of the users whom these edits give a new address, or make active again.
pub(super) async fn hasten_for_new_addresses(
    tx: &mut Connection,
    org: &Org,
    edits: &[Edit],
    now: Time,
) -> Result<()> {
    let address = |user: &User| user.identity.email.clone().filter(|_| user.active);
    let mut notices = Vec::new();

    for edit in edits {
        let Some((Some(was), Some(is))) = edit.of::<User>() else {
            continue;
        };
        if address(is).is_some() && address(is) != address(was) {
            let history = org.standing(is.id, now).history;
            notices.extend(history.engagements.iter().map(|engagement| engagement.id));
            notices.extend(history.screens.iter().map(|screen| screen.id));
        }
    }
    notices.retain(|id| org.noticed(*id).is_some_and(|notice| notice.is_due(now)));
    mail::hasten(tx, &org.slug, &notices, now).await
}

impl Tenant {
    /// The state of each notice among `ids` that is due. It is empty if the server sends no mail.
    pub async fn mail_states(&self, ids: &[RecordId]) -> Result<HashMap<RecordId, MailState>> {
        let (org, now) = self.read(Permission::ReadPeople)?;
        if self.service.config.mailer.is_none() {
            return Ok(HashMap::default());
        }

        let mut queued = mail::progress(&mut *self.history_reader().await?, &org.slug, ids).await?;
        let notices = ids.iter().filter_map(|id| org.noticed(*id));
        let state = |notice: Noticed| {
            let progress = queued.remove(&notice.id());
            (notice.id(), MailState::of(&org, notice, progress, now))
        };
        Ok(notices.filter(|it| it.is_due(now)).map(state).collect())
    }

    /// Queues the mail of each notice among `ids` that is due, and returns how many those are.
    pub async fn mail_again(&self, ids: &[RecordId]) -> Result<usize> {
        let (org, now) = self.read(Permission::Staff)?;
        if self.service.config.mailer.is_none() {
            return Err(Code::Invalid.because("this server sends no mail"));
        }
        if org.settings.archived {
            return Err(org.archived());
        }
        let mut due = ascending(ids.to_vec());
        due.retain(|id| org.noticed(*id).is_some_and(|notice| notice.is_due(now)));

        // The lock keeps two people from queuing one notice twice.
        let (_turn, mut tx) = self.service.lock(&self.slot).await?;
        let queued = mail::progress(&mut tx, &org.slug, &due).await?;
        let missing = due.iter().filter(|id| !queued.contains_key(id));
        let missing = missing.map(|id| Mail::Notice(*id)).collect();
        mail::hasten(&mut tx, &org.slug, &due, now).await?;
        mail::enqueue(&mut tx, &org.slug, missing, now).await?;

        self.confirm_role(&mut tx).await?;
        tx.commit().await?;
        Ok(due.len())
    }
}
