//! The table of each role's use, on the page.

use maud::{Markup, html};

use super::{
    filter::Filter,
    history::Summary,
    markup::{length_cell, table, typed, words},
    percentile::percentile,
    suggestion::{ENOUGH_RECEIPTS, HIGH_PERCENTILE, Obstacle, suggest},
    usage::RoleUsage,
};
use crate::access::{Catalog, Length};

/// Nothing if the log has no receipt. `roles` are those of today's settings.
pub fn section(summary: &Summary, filter: &Filter, roles: &Catalog) -> Markup {
    if summary.receipts.is_empty() || summary.usage.requests().next().is_none() {
        return html! {};
    }
    let rows = html! {
        @for (role, target, usage) in summary.usage.by_role(&summary.receipts) {
            @let default_for = target.and_then(|target| roles.by_target(target)).map(|role| role.default_for);
            tr {
                td.role { (typed(role)) }
                @for count in [usage.grants, usage.left_out, usage.without_evidence, usage.without_change(), usage.worked.len()] {
                    td.number { (count) }
                }
                (length_cell(percentile(&usage.asked, 50)))
                (length_cell(percentile(&usage.worked, 50)))
                (length_cell(percentile(&usage.worked, HIGH_PERCENTILE)))
                td.review { (suggestion(&usage, default_for, filter)) }
            }
        }
    };
    let headings = html! {
        th { "Role" }
        @for heading in ["Grants", "Left out", "No usable receipt", "No logged change", "With changes", "Asked for, median"] {
            th.number { (heading) }
        }
        th.number { "Last change, median" }
        th.number { "Last change, " (HIGH_PERCENTILE) "th percentile" }
        th { "Suggestion" }
    };
    html! {
        h2 { "Less privilege over time" }
        (table(headings, rows))
        p.soft {
            "“Last change” is the time from a grant's start to the last change logged while it was held. Only activations with "
            "a complete, uncut receipt are evidence. Emergencies, extensions, administrators' assignments and grants that were "
            "taken away are left out."
        }
        p.soft {
            b { "What the logs cannot show. " }
            "They leave out most reads, access to data, and work in products with logs of their own, so a grant with no logged "
            "change may well have been needed. Events name the person, so a change may have been made with another role. "
            "Ask those who use a role before you shorten it."
        }
    }
}

fn suggestion(usage: &RoleUsage, default_for: Option<Length>, filter: &Filter) -> Markup {
    let obstacle = match suggest(usage, default_for, filter.person.is_some()) {
        Ok(length) => {
            return html! {
                b { "Try " code { "default_for = \"" (length) "\"" } }
                @if let Some(now) = default_for { small { "It is " (now) " now." } }
            };
        }
        Err(obstacle) => obstacle,
    };
    html! {
        span.soft {
            "None. "
            @match obstacle {
                Obstacle::LoggedElsewhere => { @if let Some(elsewhere) = &usage.elsewhere { (words(elsewhere)) } },
                Obstacle::OnePerson => "This report has only one person's grants.",
                Obstacle::TooFewReceipts => { "It takes " (ENOUGH_RECEIPTS) " receipts with changes." },
                Obstacle::MostlyNoChange => "Most grants have no logged change, so the logs may miss this role's work.",
                Obstacle::OftenRanOver => {
                    (usage.ran_over) " of " (usage.receipts()) " had changes after the end, or an extension was asked for."
                },
                Obstacle::OftenCut => { (usage.cut) " receipts were cut, and those are the busiest." },
                Obstacle::NotInSettings => { "Its " code { "default_for" } " could not be read from the settings." },
                Obstacle::NoShorterLength => "The receipts support no shorter length.",
            }
        }
    }
}
