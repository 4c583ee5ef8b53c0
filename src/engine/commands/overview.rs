//! What a platform may show a person without being asked, as on a home page. Nothing here changes anything.

use futures::FutureExt;

use super::{
    approvals,
    context::Context,
    handler::{Answer, Stop},
    listings, offers,
};
use crate::{
    access::Origin,
    message::{Message, reply},
};

#[derive(Clone, Copy, Debug)]
pub enum Overview {
    /// As `/status`.
    Grants,
    /// As `/pending`.
    Waiting,
    /// As `/roles`, but in one list of at most this many.
    Roles { most: usize },
    /// As `/activate` with nothing after it.
    RoleForm,
}

/// It is returned, and not sent.
pub async fn overview(cx: &Context, origin: &Origin, part: Overview) -> Message {
    let Some(caller) = &cx.caller(&origin.from) else { return reply::not_linked() };
    let handler = match part {
        Overview::Grants => listings::status(cx, caller).boxed(),
        Overview::Waiting => approvals::pending(cx, caller, 1).boxed(),
        Overview::Roles { most } => offers::all_roles(cx, caller, most).boxed(),
        Overview::RoleForm => offers::choose_role(cx, caller).boxed(),
    };
    handler.await.map_or_else(Stop::into_message, |(Answer::Private(message) | Answer::Summary(message))| message)
}
