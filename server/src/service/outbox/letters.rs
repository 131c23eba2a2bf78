//! The wording of mail.

use askama::Template;

use crate::{
    error::{Result, internal},
    policy::{
        Org,
        event::Event,
        views::{
            BarView,
            notices::{NoticeKind, NoticeText, NoticeView},
        },
    },
    store::{mail::Letter, requests::Request},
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
            subject: format!("{start} acknowledge {about} {}", self.text.about),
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

/// Tells a consultant what became of their request. It names no company, since theirs may be an
/// outside party.
pub fn to_asker(org: &Org, request: &Request, own_page: &str, recipient: &str) -> Letter {
    let Request { id, status, .. } = request;
    Letter {
        recipient: recipient.into(),
        subject: format!("{}: your request {id} was {status}", org.title()),
        body: format!(
            "Your request {id} of {} was {status}.\n\nYour page shows what you asked for, and what \
             is open and closed to you now:\n{own_page}\n",
            request.created_at.day(org.zone())
        ),
    }
}

/// No mail names an outside party.
fn breach_in_words(org: &Org, bar: &BarView) -> String {
    let BarView { company, user, .. } = bar;
    match org.companies.by_name(&bar.by).is_some_and(|it| it.outside) {
        true => format!("{company} is barred to {user} because of an outside party"),
        false => bar.message.clone(),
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
            Event::BreachOpened(bar) => breaches.push(breach_in_words(org, bar)),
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
