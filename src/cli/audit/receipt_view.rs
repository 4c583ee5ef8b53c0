//! A receipt on the page, in a row below its grant. As in the chat, it says "while held", and never that nothing was done.

use std::{cmp::Reverse, collections::HashSet};

use maud::{Markup, html};

use super::{
    history::{RequestHistory, Summary},
    markup::{time, typed, words},
    receipts::Receipts,
};
use crate::{
    access::{Change, Receipt, RequestId, Tally, log_text},
    message::receipt,
};

/// The most changes that one page lists, so that a browser can open it.
const MAX_LISTED: usize = 20_000;

pub struct ReceiptView<'a> {
    receipts: &'a Receipts,
    /// The requests whose lists the page has room for.
    listed: HashSet<&'a RequestId>,
}

impl<'a> ReceiptView<'a> {
    /// Room goes to emergencies, then to receipts with lasting changes, then to the newest.
    pub fn new(summary: &'a Summary) -> Self {
        let receipts = &summary.receipts;
        let others = summary.grants.histories.iter().filter(|history| !history.is_emergency());
        let shown = summary.emergencies.histories.iter().chain(others);
        let mut shown: Vec<_> = shown.filter_map(|history| Some((history, history.request.as_ref()?))).collect();
        shown.sort_by_key(|(history, id)| Reverse((history.is_emergency(), receipts.has_lasting(id), history.began)));
        let (mut listed, mut room) = (HashSet::new(), MAX_LISTED);
        for (_, id) in shown {
            if let Some(left) = room.checked_sub(receipts.changes(id).len()) {
                room = left;
                listed.insert(id);
            }
        }
        Self { receipts, listed }
    }

    /// The row with the whole receipt.
    pub fn in_full(&self, history: &RequestHistory) -> Markup {
        self.row(history, |id, tally| {
            html! {
                p id=(format!("receipt-{id}")) { (self.counts(id, tally)) " " (completeness(tally)) }
                (faults(tally))
                small {
                    "The receipt covers the grant from " (time(tally.from))
                    @if let Some(until) = tally.until { " until " (time(until)) } ". "
                    @if tally.is_read() { (words(&receipt::limits(history.target, tally))) }
                }
                (self.list(id, tally, history.is_emergency()))
            }
        })
    }

    /// The row with only the counts, for a grant whose receipt is in full further up.
    pub fn in_short(&self, history: &RequestHistory) -> Markup {
        self.row(history, |id, tally| {
            html! { p { (self.counts(id, tally)) " " a href=(format!("#receipt-{id}")) { "See the receipt." } } }
        })
    }

    /// Nothing where the log has no receipt at all, or for a grant made outside the bot.
    fn row(&self, history: &RequestHistory, content: impl Fn(&RequestId, &Tally) -> Markup) -> Markup {
        let Some(id) = history.request.as_ref().filter(|_| !self.receipts.is_empty()) else { return html! {} };
        html! {
            tr.receipt { td colspan="5" {
                @match self.receipts.tally(id) {
                    Some(tally) => (content(id, tally)),
                    None if self.receipts.is_unknown_form(id) => p.alarm { "This release cannot read its receipt. The export has it." },
                    None if !history.is_over() => p.soft { (words(&receipt::not_read_yet())) },
                    None => p.soft { "No receipt: the logs have not been read for this grant." },
                }
            } }
        }
    }

    fn counts(&self, id: &RequestId, tally: &Tally) -> Markup {
        html! { b.alarm[self.receipts.has_lasting(id)] { (words(&receipt::counts(tally))) } }
    }

    fn list(&self, id: &RequestId, tally: &Tally, is_emergency: bool) -> Markup {
        let changes = self.receipts.changes(id);
        if !self.listed.contains(id) {
            return html! { p.alarm { "The page has no room for this list. Narrow the period, or use the export." } };
        }
        let (after, held): (Vec<&Change>, Vec<&Change>) = changes.iter().partition(|change| tally.is_after_end(change));
        html! {
            @if !changes.is_empty() {
                details open[is_emergency || self.receipts.has_lasting(id)] {
                    summary { "What was logged" }
                    table { (group("While held", &held)) (group("After the end", &after)) }
                }
            }
        }
    }
}

fn completeness(tally: &Tally) -> Markup {
    let oldest_read = tally.logs.iter().filter_map(|part| part.read).min();
    html! {
        @if tally.is_cut() {
            span.alarm { "This receipt is incomplete: it was cut, since the logs have more than pimento reads." }
        } @else if tally.is_complete() {
            "This receipt is complete."
        } @else {
            "This receipt is incomplete"
            @if let Some(read) = oldest_read { ": it has what had arrived by " (time(read)) } "."
            @if receipt::is_partly_read(tally) { " Some of its logs are not read yet." }
        }
        @if tally.unlisted() > 0 {
            " " span.alarm {
                "The list was cut to " (Receipt::MOST_CHANGES) ", lasting ones first. " (tally.unlisted()) " more are not listed."
            }
        }
    }
}

fn faults(tally: &Tally) -> Markup {
    html! {
        @for (log, fault) in receipt::unreadable(tally) {
            p.alarm {
                (words(&receipt::log_name(log))) " could not be read. "
                span.soft { "The bot said: " q { (words(&receipt::cause(log, fault))) } }
            }
        }
    }
}

/// What the log says has cells of its own, so that no name can pass for the report's words.
fn group(heading: &str, changes: &[&Change]) -> Markup {
    html! {
        @if !changes.is_empty() {
            tbody {
                tr { th.at { (heading) } th { "Activity" } th { "Target" } th.result { "Result" } }
                @for change in changes {
                    tr.lasting[change.lasting.is_some()] {
                        td { time datetime=(change.at.format("%FT%TZ")) { (change.at.format("%F %T")) } }
                        td { (typed(&change.activity)) }
                        td {
                            @for target in &change.targets {
                                div title=[target.id.as_deref().and_then(log_text)] { (typed(target.name.as_deref().or(target.id.as_deref()).unwrap_or_default())) }
                            }
                        }
                        td {
                            (receipt::result(change))
                            @if let Some(mark) = receipt::lasting_mark(change) { ", " b.alarm { (mark) } }
                        }
                    }
                }
            }
        }
    }
}
