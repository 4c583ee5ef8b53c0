//! The report's page. It has no script, and loads nothing.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{
    filter::Filter,
    history::{Holding, MAX_ROWS, Newest, RequestHistory, Summary},
    markup::{length, length_cell, name, table, time, typed},
    percentile::percentile,
    receipt_view::ReceiptView,
    usage_view,
};
use crate::{
    access::{Catalog, Length, ObjectId, Person, Time},
    store::{Break, Head},
};

pub fn page(
    tenant: ObjectId,
    roles: &Catalog,
    summary: &Summary,
    filter: &Filter,
    verdict: &Result<Head, Break>,
    known: &[Head],
    now: Time,
) -> Markup {
    let approved: usize = summary.approvals.values().map(|approvals| approvals.waits.len()).sum();
    let with_lasting = summary.usage.requests().filter(|id| summary.receipts.has_lasting(id)).count();
    let receipts = ReceiptView::new(summary);
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { "Privileged access report" }
                style { (PreEscaped(include_str!("report.css"))) }
            }
            body {
                h1 { "Privileged access report" }
                p.soft {
                    "Tenant " code { (tenant) } ". Made by pimento on " (time(now)) ". All times are UTC."
                    @if let Some(since) = filter.since { " From " (time(since)) "." }
                    @if let Some(until) = filter.until { " Before " (time(until)) "." }
                    @if let Some(person) = &filter.person { " Only " (name(person)) "." }
                    @if let Some(role) = &filter.role { " Only the role " bdi { (role) } "." }
                }
                (chain(verdict, known))
                ul.figures {
                    li { b { (summary.grants.count) } "Grants" }
                    li { b { (approved) } "Approved requests" }
                    li { b { (summary.emergencies.count) } "Emergencies" }
                    li.alarm[summary.unreviewed > 0] { b { (summary.unreviewed) } "Not reviewed" }
                    @if !summary.receipts.is_empty() {
                        li.alarm[with_lasting > 0] { b { (with_lasting) } "With lasting changes logged" }
                    }
                }
                h2 { "Emergencies" }
                (emergencies(&summary.emergencies, &receipts))
                h2 { "Time to approve" }
                (approvals(summary))
                (usage_view::section(summary, filter, roles))
                h2 { "Who held what" }
                (timeline(&summary.grants, &receipts, filter, now))
            }
        }
    }
}

/// With the sign-in name, which tells namesakes apart.
fn name_in_full(history: &RequestHistory, person: &Person) -> Markup {
    html! { (name(person)) @if let Some(login) = history.sign_in_name(person) { " (" (typed(login)) ")" } }
}

fn chain(verdict: &Result<Head, Break>, known: &[Head]) -> Markup {
    html! {
        @match verdict {
            Err(found) => p.chain.broken {
                b { "The audit log does not verify: " } (found) ". Do not rely on what follows."
            },
            Ok(Head { seq: 0, .. }) => p.chain { b { "The audit log is empty." } },
            Ok(head) => p.chain {
                b { "The audit log verifies. " }
                @match known.iter().map(|head| head.seq).max() {
                    Some(seq) => { "A head kept outside the store vouches for entries 1 to " (seq) "." },
                    None => "It was not compared with a daily digest, which would also show a rewritten log.",
                }
                small { "Head " code { (head) } }
            },
        }
    }
}

fn left_out(list: &Newest) -> Markup {
    html! {
        @if list.count == 0 { p.soft { "None." } }
        @if list.count > MAX_ROWS {
            p.alarm { "These are the newest " (MAX_ROWS) " of " (list.count) ". Narrow the period, or use the export." }
        }
    }
}

fn who(history: &RequestHistory) -> Markup {
    html! {
        td.who {
            b { (name(history.holder())) }
            @if let Some(login) = history.sign_in_name(history.holder()) {
                small { @for part in login.split_inclusive('@') { (typed(part)) wbr; } }
            }
            @if let Some(id) = &history.request { small { code { (id) } } }
        }
        td.role {
            (typed(&history.role))
            @if let Some(name) = &history.scope_name { " on " (typed(name)) }
            @if history.scope != "/" { small { (typed(&history.scope)) } }
            @if let Some(id) = history.role_id { small { (id) } }
        }
    }
}

fn when(held: &Holding) -> Markup {
    html! {
        td.when {
            (time(held.starts))
            small {
                @match (held.ends, &held.ending) {
                    (Some(ends), Some(ending)) => { (length(Length::between(held.starts, ends))) ", " (typed(ending)) },
                    (Some(ends), None) => { "set to end " (time(ends)) },
                    (None, _) => span.alarm { "permanent" },
                }
            }
        }
    }
}

fn why(history: &RequestHistory) -> Markup {
    html! {
        td.why {
            @match &history.asked {
                None => "Granted outside the bot",
                Some(asked) => {
                    @if let Some(ticket) = &asked.ticket { code { (typed(ticket)) } " " }
                    @if let Some(reason) = &asked.reason { (typed(reason)) }
                    @if asked.principal.is_some() { small { "Ordered by " (name_in_full(history, &history.person)) } }
                    @else if asked.kind != "activation" { small.kind { (asked.kind) } }
                },
            }
            @if let Some(condition) = &history.condition { small { "Condition: " code { (typed(condition)) } } }
            @for approver in history.approvers() { small { "Approved by " (name_in_full(history, approver)) } }
        }
    }
}

fn with_holdings(list: &Newest) -> impl Iterator<Item = (&RequestHistory, &Holding)> {
    list.histories.iter().filter_map(|history| Some((history, history.held.as_ref()?)))
}

/// How the review stands, and then each finding that no longer does, newest first.
fn review(history: &RequestHistory) -> Markup {
    html! {
        @match &history.review {
            None if history.reopenings.is_empty() => b.alarm { "Not reviewed" },
            None => b.alarm { "Open again" },
            Some((at, finding)) => {
                b.alarm[!finding.justified] { @if finding.justified { "Justified" } @else { "Not justified" } }
                ": " (typed(&finding.note))
                small { (name(&finding.reviewer)) ", " (time(*at)) }
            },
        }
        @for reopening in history.reopenings.iter().rev() {
            small { "Opened again on " (time(reopening.at)) ", when a lasting change arrived." }
            @if let Some((at, finding)) = &reopening.earlier {
                small { (name(&finding.reviewer)) " had found it justified on " (time(*at)) ": " (typed(&finding.note)) }
            }
        }
    }
}

fn emergencies(list: &Newest, receipts: &ReceiptView) -> Markup {
    let rows = html! {
        @for (history, held) in with_holdings(list) {
            tr {
                (who(history)) (when(held)) (why(history))
                td.review { (review(history)) }
            }
            (receipts.in_full(history))
        }
    };
    let headings = html! { th { "Who" } th { "Role" } th { "From" } th { "Why" } th { "Review" } };
    html! { (left_out(list)) (table(headings, rows)) }
}

fn approvals(summary: &Summary) -> Markup {
    let rows = html! {
        @for (role, approvals) in &summary.approvals {
            tr {
                td { (typed(role)) }
                td.number { (approvals.waits.len()) }
                @for percent in [50, 90, 100] { (length_cell(percentile(&approvals.waits, percent))) }
                td.number { (approvals.denied) }
                td.number { (approvals.lapsed) }
            }
        }
    };
    let headings = html! {
        th { "Role" }
        @for heading in ["Approved", "Median", "90th percentile", "Longest", "Denied", "Lapsed"] { th.number { (heading) } }
    };
    html! { @if summary.approvals.is_empty() { p.soft { "No request needed approval." } } (table(headings, rows)) }
}

fn timeline(list: &Newest, receipts: &ReceiptView, filter: &Filter, now: Time) -> Markup {
    // The axis ends with the last thing known to have happened, or one long grant would flatten all the others.
    let known_end = |held: &Holding| held.ends.filter(|ends| held.ending.is_some() || *ends <= now).unwrap_or(now);
    let first = with_holdings(list).map(|(_, held)| held.starts).min().unwrap_or(now);
    let first = filter.since.map_or(first, |since| since.max(first));
    let last = with_holdings(list).map(|(_, held)| known_end(held).max(held.starts)).max().unwrap_or(now);
    let last = filter.until.map_or(last, |until| until.min(last)).max(first + Length::minutes(1));
    let percent = |at: Time| 100.0 * (at.clamp(first, last) - first).as_seconds_f64() / (last - first).as_seconds_f64();
    let rows = html! {
        @for (history, held) in with_holdings(list) {
            @let (from, to) = (percent(held.starts).min(99.0), percent(held.ends.unwrap_or(last)));
            tr {
                (who(history)) (when(held)) (why(history))
                td.track { div {
                    i.emergency[history.is_emergency()].outside[history.asked.is_none()]
                        style=(format!("margin-left:{from:.2}%;width:{:.2}%", (to - from).max(1.0))) {}
                } }
            }
            @if history.is_emergency() { (receipts.in_short(history)) } @else { (receipts.in_full(history)) }
        }
    };
    let headings = html! {
        th { "Who" } th { "Role" } th { "From" } th { "Why" } th { div.axis { (time(first)) (time(last)) } }
    };
    html! { (left_out(list)) (table(headings, rows)) }
}
