//! The wording of mail.

use askama::Template;

use crate::{
    error::{Result, internal},
    policy::{
        Org,
        event::Event,
        views::notices::{NoticeKind, NoticeText, NoticeView},
    },
    store::mail::Letter,
    text::{counted, some_of},
    time::{Dated, Time},
};

const MAX_LISTED: usize = 100;

#[derive(Template)]
#[template(path = "mail/notice.txt")]
pub struct NoticeLetter<'a> {
    pub org: &'a Org,
    pub notice: NoticeView,
    pub text: NoticeText,
    pub link: String,
    pub is_reminder: bool,
}

impl NoticeLetter<'_> {
    pub fn to(self, recipient: &str) -> Result<Letter> {
        let about = match self.notice.kind {
            NoticeKind::Assignment => "your assignment to",
            NoticeKind::Screen => "your screen from",
        };
        let start = if self.is_reminder {
            "Reminder: please"
        } else {
            "Please"
        };

        Ok(Letter {
            recipient: recipient.into(),
            subject: format!("{start} acknowledge {about} {}", self.notice.company),
            body: self.render().map_err(internal)?,
        })
    }
}

/// What editors are told of a mirror. It names no client.
pub struct MirrorNews {
    mirror: String,
    subject: String,
    body: String,
}

impl MirrorNews {
    pub fn to(&self, org: &Org, home: &str, recipient: &str) -> Letter {
        Letter {
            recipient: recipient.into(),
            subject: format!("{}: {}", org.title(), self.subject),
            body: format!("{}\n{home}/mirrors?of={}\n", self.body, self.mirror),
        }
    }
}

pub fn of_mirror_behind(org: &Org, mirror: &str, since: Time) -> MirrorNews {
    MirrorNews {
        mirror: mirror.into(),
        subject: format!("the mirror {mirror} is behind"),
        body: format!(
            "Since {}, the groups of the mirror {mirror} may differ from the wall. People may be \
             in groups that they should have left.\n\nIts page shows how it stands now:",
            since.minute(org.zone())
        ),
    }
}

pub fn of_open_sessions(mirror: &str, users: &[String]) -> MirrorNews {
    MirrorNews {
        mirror: mirror.into(),
        subject: format!("close the sessions of {}", counted(users.len(), "user")),
        body: format!(
            "These people were removed from the group of a client that they are barred from: \
             {}.\n\nA removal does not end a session. Have them signed out, and their sessions \
             on the file servers closed.\n\nThe mirror's page lists them:",
            some_of(users, MAX_LISTED)
        ),
    }
}

/// The letters that tell one editor of some events. `home` is the URL of the organization's pages.
pub fn to_editor(org: &Org, events: &[Event], home: &str, recipient: &str) -> Vec<Letter> {
    let letter = |subject: String, body: String| Letter {
        recipient: recipient.into(),
        subject: format!("{}: {subject}", org.title()),
        body,
    };
    let mut letters = Vec::new();
    let mut breaches = Vec::new();

    for event in events {
        match event {
            Event::RequestCreated(request) => letters.push(letter(
                format!("request {} waits for approval", request.id),
                format!(
                    "Request {} was proposed by {}.\n\nSee what it would do, and approve or decline it:\n\
                     {home}/requests/show?of={}\n",
                    request.id, request.proposer, request.id
                ),
            )),
            Event::BreachOpened(bar) => breaches.push(bar.message.as_str()),
            _ => {}
        }
    }

    if !breaches.is_empty() {
        let listed: Vec<_> = breaches
            .iter()
            .take(MAX_LISTED)
            .map(|breach| format!("- {breach}.\n"))
            .collect();
        letters.push(letter(
            counted(breaches.len(), "new breach"),
            format!(
                "Access is denied until each is resolved:\n\n{}\nThe front page has them all:\n{home}\n",
                listed.concat()
            ),
        ));
    }
    letters
}
