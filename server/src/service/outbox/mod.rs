//! What the server sends out: webhooks and mail.

pub(super) mod delivery;
pub(super) mod events;
pub(super) mod letters;
pub mod mail;
pub mod notice_mail;
pub mod outbound;
pub mod webhooks;
