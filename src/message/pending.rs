//! The pages of `/pending`. A page is short enough for every platform to show whole, so no button is for a request that
//! its presser cannot read.

use super::{
    Button, ButtonAction, Message, Text, Tone, admin, approval, code, details, emergency,
    pages::{PageSize, into_pages},
    status_line, text,
};
use crate::access::Request;

const PAGE: PageSize = PageSize {
    // Each takes one of Discord's five rows of buttons, and the way to the next page takes the last.
    entries: 4,
    // Discord shows 4,096, and its escapes can double a text.
    text: 1800,
};

/// A request or a review.
struct Entry {
    line: Text,
    buttons: Vec<Button>,
}

impl Entry {
    fn of_request(request: &Request) -> Self {
        let details = [
            ("Account", request.sign_in_name().map(Text::from)),
            ("In Entra", details::entra_name(request)),
            ("In Azure", details::azure_name(request)),
            ("Condition", super::azure_scope::condition(request)),
            ("Taken", details::times_taken(request)),
            ("Shortened", details::shortened(request)),
            ("Ticket", details::ticket(std::slice::from_ref(request))),
            ("Ticket title", details::ticket_title(request).map(Text::from)),
        ];
        let add = |line: Text, (label, value): (&str, Option<Text>)| {
            line.then(value.map(|value| text![" ", label, ": ", value, "."]))
        };
        let line = details.into_iter().fold(text![request.id(), ": ", status_line::headline(request)], add);
        Self { line: line.then(reason(request)), buttons: approval::buttons(request, &format!(" {}", request.id())) }
    }

    fn of_review(request: &Request) -> Self {
        let buttons = emergency::review_buttons(request, &format!(" {}", request.id()));
        Self { line: text![emergency::open_review(request), reason(request)], buttons }
    }
}

/// It ends the line, so that nothing typed in it can pass for the bot's own words before it.
fn reason(request: &Request) -> Option<Text> {
    request.ask().reason.as_ref().map(|why| text![" Reason: ", why])
}

/// Pages count from 1. The list shrinks as people decide, so a page past the end is the last.
pub fn page(requests: &[Request], reviews: &[Request], bookings: &[Request], number: usize) -> Message {
    let entries = requests.iter().map(Entry::of_request).chain(reviews.iter().map(Entry::of_review));
    let pages = into_pages(entries, PAGE, |entry| &entry.line);
    let (count, number) = (pages.len(), number.min(pages.len()));
    let Some(entries) = pages.into_iter().nth(number.saturating_sub(1)) else {
        return Message::new(Tone::Neutral, "Nothing is waiting for you.").lines(admin::bookings(bookings));
    };
    let which = (count > 1).then(|| text![", page ", number, " of ", count]);
    let mut message = Message::new(Tone::Waiting, text!["Waiting for you", which, ":"]);
    for Entry { line, buttons } in entries {
        message = buttons
            .into_iter()
            .fold(message.line(line), |message, button| message.line_action(button.label, button.action));
    }
    if number == count {
        return message.lines(admin::bookings(bookings));
    }
    let next = format!("/pending page:{}", number + 1);
    message.line(text![code(&next), " shows more."]).action("Next page", ButtonAction::Run(next))
}
