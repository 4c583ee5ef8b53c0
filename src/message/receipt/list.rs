//! A receipt's changes one by one, for `/activity` and for the notice of lasting changes.

use super::summary::{counted, summary};
use crate::{
    access::{Change, ChangeResult, Lasting, Named, Outcome, Receipt, Request, State},
    message::{
        ButtonAction, Message, Text, Tone, code, list,
        pages::{PageSize, into_pages},
        quoted,
        status_line::role_in_scope,
        strong, text,
    },
};

/// It fits every platform beside the summary, even when escapes double its text.
const PAGE: PageSize = PageSize { entries: 10, text: 1300 };

/// What the log says is in quotes, and comes last, so that no name can pass for the bot's own words.
fn line(request: &Request, change: &Change) -> Text {
    let is_late = request.tally().is_some_and(|tally| tally.is_after_end(change));
    let lasting = lasting_mark(change).map(|mark| text![", ", strong(mark)]);
    let targets = (!change.targets.is_empty()).then(|| text![" on ", list(change.targets.iter().map(target), "and")]);
    text![
        change.at,
        is_late.then_some(", after the end"),
        ", ",
        result(change),
        lasting,
        ": ",
        as_logged(&change.activity),
        targets
    ]
}

pub fn result(change: &Change) -> &'static str {
    match change.result {
        ChangeResult::Success => "succeeded",
        ChangeResult::Failure => "failed",
        ChangeResult::Unknown => "result unknown",
    }
}

/// `None` for a change that is not lasting.
pub fn lasting_mark(change: &Change) -> Option<String> {
    let to_self = if change.to_self { ", given to themselves" } else { "" };
    Some(format!("lasting ({}{to_self})", left_behind(change.lasting?)))
}

/// A name cannot close its own quotes.
fn as_logged(name: &str) -> String {
    quoted(&name.replace(['"', '“', '”'], "'"))
}

fn target(named: &Named) -> String {
    as_logged(named.name.as_ref().or(named.id.as_ref()).map_or("", String::as_str))
}

fn left_behind(kind: Lasting) -> &'static str {
    match kind {
        Lasting::Role => "a role",
        Lasting::Owner => "an owner",
        Lasting::Membership => "a membership",
        Lasting::Credential => "a credential",
        Lasting::Consent => "a consent",
        Lasting::Federation => "a domain or federation",
        Lasting::Policy => "a policy",
        Lasting::Account => "an account's sign-in",
        Lasting::Code => "code that runs",
        Lasting::Logging => "less logging",
    }
}

fn pages(request: &Request, changes: &[Change]) -> Vec<Vec<Text>> {
    into_pages(changes.iter().map(|change| line(request, change)), PAGE, |line| line)
}

/// Pages count from 1, and one past the end is the last. `is_fresh` is false if a log could not be read just now.
pub fn page(request: &Request, receipt: &Receipt, number: usize, is_fresh: bool) -> Message {
    let pages = pages(request, &receipt.changes);
    let (count, number) = (pages.len(), number.min(pages.len()));
    let span = request.tally().map(|tally| match tally.until {
        Some(until) => text![" from ", tally.from, " until ", until],
        None => text![" since ", tally.from, ", as far as it has arrived"],
    });
    let which = (count > 1).then(|| text![", page ", number, " of ", count]);
    let lead = text!["What ", request.principal(), " did while holding ", role_in_scope(request), span, which, "."];
    let unlisted = request.tally().map(|tally| tally.unlisted()).filter(|unlisted| *unlisted > 0).map(|unlisted| {
        text![
            "The list was cut to ",
            Receipt::MOST_CHANGES,
            ", lasting ones first. ",
            unlisted,
            " more are only in the logs."
        ]
    });
    let message = Message::new(Tone::Neutral, lead)
        .lines(summary(request))
        .line(
            (!is_fresh)
                .then_some("I couldn't read the logs just now, and will in a moment. Ask again for anything newer."),
        )
        .line(unlisted)
        .lines(pages.into_iter().nth(number.saturating_sub(1)).unwrap_or_default());
    if number == count {
        return message;
    }
    let next = format!("/activity request:{} page:{}", request.id(), number + 1);
    message.line(text![code(&next), " shows more."]).action("Next page", ButtonAction::Run(next))
}

/// For the security channels and the routes. `others` are the holder's live requests.
pub fn lasting_changes(request: &Request, changes: &[Change], others: &[Request]) -> Message {
    // With an extension, the role did not end when the grant did.
    let goes_on = |other: &&Request| {
        (other.target(), other.scope()) == (request.target(), request.scope())
            && other.grant().is_some_and(|grant| changes.iter().all(|change| grant.starts <= change.at))
    };
    let request = others.iter().find(goes_on).unwrap_or(request);
    let late = changes.iter().filter(|change| request.tally().is_some_and(|tally| tally.is_after_end(change))).count();
    let role = role_in_scope(request);
    let when = match late {
        0 => text![" while holding ", role],
        _ if late == changes.len() => text![" after their ", role, " ended"],
        _ => text![" while holding ", role, " and after it ended"],
    };
    let was_held = |other: &&Request| other.grant().is_some_and(|grant| changes.iter().any(|it| grant.starts <= it.at));
    let held: Vec<Text> =
        others.iter().filter(was_held).map(|other| text![role_in_scope(other), " (", other.id(), ")"]).collect();
    let why_late = (late > 0).then(|| match request.state() {
        _ if !held.is_empty() => text!["By then they held ", list(held, "and"), "."],
        State::Closed(Outcome::Ended { still_held: true, .. }) => {
            text!["They still held the role through another assignment or an extension."]
        }
        _ => text!["An open sign-in can keep a role after its end, and they may hold other roles."],
    });
    let shown = pages(request, changes).into_iter().next().unwrap_or_default();
    let more = (shown.len() < changes.len()).then(|| text!["…and ", changes.len() - shown.len(), " more."]);
    let lead =
        text![request.principal(), " made ", counted(changes.len(), "lasting change", "lasting changes"), when, ":"];
    let mut message = Message::new(Tone::Bad, lead)
        .lines(shown)
        .line(more)
        .line(why_late)
        .line("Such changes stay after the grant, and I undo nothing. Check that they were meant.")
        .field("Request", request.id());
    message.buttons.extend(super::button(request, ""));
    message
}
