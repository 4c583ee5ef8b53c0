//! The rules for the ticket and the reason.

use crate::access::{CheckedTicket, Facts, Needs, Request, Role, TicketLookup, TicketState, Unmet};

/// Adds each rule that fails to `unmet`, and returns the ticket if it was looked up and accepted.
pub(super) fn ticket_and_reason(
    request: &Request,
    role: &Role,
    needs: &Needs,
    facts: &Facts,
    unmet: &mut Vec<Unmet>,
) -> Option<CheckedTicket> {
    let ask = request.ask();
    let checked = match (&ask.ticket, &role.ticket_pattern) {
        _ if request.is_emergency() => Ok(None),
        (None, _) if needs.ticket => Err(Unmet::TicketMissing),
        (Some(ticket), Some(pattern)) if !pattern.matches(ticket) => {
            Err(Unmet::TicketShape { pattern: pattern.as_str().into() })
        }
        _ if role.require_open_ticket => open_ticket(role, facts.ticket.as_ref()).map(Some),
        _ => Ok(None),
    };
    let checked = checked.map_err(|rule| unmet.push(rule)).ok().flatten();
    let ticket_stands_in = needs.ticket || ask.ticket.is_some();
    if ask.reason.is_none() && (needs.reason || (needs.justification && !ticket_stands_in)) {
        unmet.push(Unmet::ReasonMissing);
    }
    unmet.extend(short_reason(request, role));
    checked
}

/// Only letters and digits count, so that a row of dots is no reason. Nothing holds up a removal.
pub(super) fn short_reason(request: &Request, role: &Role) -> Option<Unmet> {
    let reason = request.ask().reason.as_ref().filter(|_| !request.action().removes())?;
    let length = reason.chars().filter(|c| c.is_alphanumeric()).count();
    (length < role.min_reason).then_some(Unmet::ReasonTooShort(role.min_reason))
}

fn open_ticket(role: &Role, lookup: Option<&TicketLookup>) -> Result<CheckedTicket, Unmet> {
    let TicketLookup { system, answer } = lookup.cloned().ok_or(Unmet::TicketFitsNoSystem)?;
    match answer {
        Ok(TicketState::Open { url, title }) => Ok(CheckedTicket { system, url: Some(url), closes: None, title }),
        // `extent.rs` holds the grant to the window.
        Ok(TicketState::Planned { url, closes, title, .. }) => {
            Ok(CheckedTicket { system, url: Some(url), closes: Some(closes), title })
        }
        Ok(TicketState::Closed { status }) => Err(Unmet::TicketClosed { system, status }),
        Ok(TicketState::Unknown) => Err(Unmet::TicketUnknown { system }),
        Err(_) if role.allow_unverified_ticket => Ok(CheckedTicket { system, url: None, closes: None, title: None }),
        Err(error) => Err(Unmet::TicketSystemDown { system, cause: error.cause }),
    }
}
