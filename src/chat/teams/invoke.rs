//! The answers to an invoke. Each goes back to the one client that sent it.

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};

use super::runs::literal;
use crate::{
    access::Time,
    message::{Message, Span, Text, clock_time},
};

/// Only for a refresh. In answer to a press, a card could replace the pressed one for everyone who can see it.
pub fn card(card: Value) -> Response {
    answer("application/vnd.microsoft.card.adaptive", card)
}

/// A line that Teams shows under the card for a moment.
pub fn line(words: &str) -> Response {
    // Microsoft does not say whether it is read as markup, so links and tags are broken.
    let words = literal(words).replace("](", "]\u{200b}(").replace("://", ":\u{200b}//").replace('<', "<\u{200b}");
    answer("application/vnd.microsoft.activity.message", words.into())
}

/// The first line of a result, without its addresses: a sign-in link takes only the private routes.
pub fn lead(result: &Message, zone: chrono_tz::Tz, now: Time) -> String {
    let spans = result.lines.iter().take(1).flat_map(|line| &line.0).map(|span| match span {
        Span::Link { label: words, .. } | Span::Code(words) => Span::Plain(words.clone()),
        other => other.clone(),
    });
    Text(spans.collect()).plain(&|time| clock_time(time, zone, now))
}

fn answer(kind: &str, value: Value) -> Response {
    Json(json!({ "statusCode": 200, "type": kind, "value": value })).into_response()
}
