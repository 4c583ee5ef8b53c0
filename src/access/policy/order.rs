//! A write that the policy has allowed. The Graph and Azure clients send nothing else.

use crate::access::{Action, Condition, Expiry, ObjectId, Request, RequestId, Scope, Target, Terms, Time};

/// The longest reason. With its prefix it stays within the 500 characters that Graph is known to take.
pub const REASON_LIMIT: usize = 400;

/// The longest ticket number or ticket system.
pub const TICKET_LIMIT: usize = 128;

const NAME_LIMIT: usize = 32;

#[derive(Debug)]
pub struct OrderBody {
    pub request: RequestId,
    /// See [`Request::write_key`].
    pub key: String,
    pub action: Action,
    pub principal: ObjectId,
    pub target: Target,
    pub scope: Scope,
    pub start: Option<Time>,
    pub expiry: Option<Expiry>,
    pub condition: Option<Condition>,
    pub justification: String,
    pub ticket: Option<String>,
    pub ticket_system: Option<String>,
}

/// Only the policy can make one, and sending it uses it up.
#[derive(Debug)]
pub struct Order(Box<OrderBody>);

impl Order {
    pub(super) fn of(request: &Request, terms: &Terms) -> Self {
        let why = match (&request.ask().reason, &request.ask().ticket) {
            (Some(reason), _) => reason.clone(),
            (None, Some(ticket)) => format!("ticket {ticket}"),
            (None, None) => "no reason given".into(),
        };
        let mut body = body(request, request.action(), &why);
        if let Some(checked) = &terms.ticket {
            body.ticket_system =
                Some(format!("{}{}", checked.system, if checked.url.is_some() { "" } else { " (unverified)" }));
        }
        body.scope = terms.place.scope.clone();
        if !body.action.removes() {
            (body.start, body.expiry) = (terms.start, Some(terms.expiry));
            body.condition = terms.condition.clone();
        }
        Self(Box::new(body))
    }

    pub(super) fn removal(request: &Request) -> Self {
        let (principal, scope) = request.held_as();
        Self(Box::new(OrderBody { principal, scope, ..body(request, Action::AdminRemove, "ended early") }))
    }

    pub fn target(&self) -> Target {
        self.0.target
    }

    pub fn into_body(self) -> OrderBody {
        *self.0
    }
}

fn body(request: &Request, action: Action, why: &str) -> OrderBody {
    let name: String = request.person().name.chars().take(NAME_LIMIT).collect();
    OrderBody {
        request: request.id().clone(),
        key: request.write_key(action),
        action,
        principal: request.principal().id,
        target: request.target(),
        scope: request.scope(),
        start: None,
        expiry: None,
        condition: None,
        justification: format!(
            "{}{name}{}: {why}",
            request.id().marker(),
            if request.is_emergency() { ", emergency" } else { "" }
        ),
        ticket: request.ask().ticket.clone(),
        ticket_system: request.ask().system.clone(),
    }
}
