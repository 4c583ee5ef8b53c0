//! A [`Message`] as a page: no script, no request for anything else, and no caching.

use axum::{
    http::{StatusCode, header},
    response::{Html, IntoResponse, Response},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::crypto::sha256;
use crate::message::{ButtonAction, Message, Span, Text, Tone};

const STYLE: &str = include_str!("page.css");

pub fn page(message: &Message) -> Response {
    let (status, tone) = match message.tone {
        Tone::Bad => (StatusCode::BAD_REQUEST, "bad"),
        Tone::Good => (StatusCode::OK, "good"),
        Tone::Waiting => (StatusCode::OK, "waiting"),
        Tone::Neutral => (StatusCode::OK, "neutral"),
    };
    let markup = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta name="robots" content="noindex";
                title { "pimento" }
                style { (PreEscaped(STYLE)) }
            }
            body { main class=(tone) {
                header { "pimento" }
                @for (index, line) in message.lines.iter().enumerate() {
                    @if index == 0 { h1 { (text(line)) } }
                    @else { p.command[matches!(line.0.as_slice(), [Span::Code(_)])] { (text(line)) } }
                }
                @for button in &message.buttons {
                    @if let ButtonAction::Open(url) = &button.action { a.button href=(url) { (button.label) } }
                }
            } }
        }
    };
    let style_hash = BASE64_STANDARD.encode(sha256(STYLE.as_bytes()));
    let policy = format!(
        "default-src 'none'; style-src 'sha256-{style_hash}'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    );
    let headers = [
        (header::CONTENT_SECURITY_POLICY, policy.as_str()),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (status, headers, Html(markup.into_string())).into_response()
}

fn text(line: &Text) -> Markup {
    html! {
        @for span in &line.0 {
            @match span {
                Span::Strong(words) => strong { (breakable(words)) },
                Span::Plain(words) => (breakable(words)),
                Span::Code(command) => code { (command) },
                other => (Text(vec![other.clone()]).plain(&|time| time.format("%H:%M UTC on %-d %b").to_string())),
            }
        }
    }
}

/// Lets a sign-in name that is wider than a phone wrap after its `@`, and not inside a word.
fn breakable(words: &str) -> Markup {
    html! { @for part in words.split_inclusive('@') { (part) @if part.ends_with('@') { wbr; } } }
}
