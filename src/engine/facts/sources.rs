//! Facts from other services: who is on call, and whether a ticket is open.

use std::{collections::BTreeMap, sync::Arc};

use futures::future::join_all;
use reqwest::Client;

use crate::{
    access::{Request, Role, Rota, TicketLookup},
    clock::Clock,
    config::Config,
    entra::Graph,
    integrations::{
        oncall::{self, OnCall},
        tickets::{self, TicketSystem},
    },
};

pub struct Sources {
    clock: Clock,
    on_call: BTreeMap<String, Box<dyn OnCall>>,
    ticket_systems: Vec<TicketSystem>,
}

impl Sources {
    pub fn new(config: &Config, graph: &Arc<Graph>, http: &Client, clock: &Clock) -> Self {
        Self {
            clock: clock.clone(),
            on_call: oncall::sources(config, http, graph),
            ticket_systems: tickets::systems(config, http),
        }
    }

    /// The sources that other settings name.
    pub fn rebuilt(&self, config: &Config, graph: &Arc<Graph>, http: &Client) -> Self {
        Self::new(config, graph, http, &self.clock)
    }

    pub async fn rota(&self, wanted: impl Fn(&String) -> bool) -> Rota {
        let sources = self.on_call.iter().filter(|(name, _)| wanted(name));
        let reads = sources.map(async |(name, source)| (name.clone(), source.shifts(self.clock.now()).await));
        join_all(reads.collect::<Vec<_>>()).await
    }

    /// The role's sources, read only where being on call can change the decision.
    pub async fn rota_for(&self, request: &Request, role: &Role) -> Rota {
        let matters = if request.is_emergency() {
            role.emergency.as_ref().is_some_and(|emergency| emergency.on_call)
        } else {
            role.on_call_skips_approval && request.follows_its_grant()
        };
        self.rota(|name| matters && role.on_call.contains(name)).await
    }

    /// Looks the request's ticket up, if the role wants an open one. A ticket that fits no pattern is never sent anywhere.
    pub async fn ticket(&self, request: &Request, role: &Role) -> Option<TicketLookup> {
        let is_checked = role.require_open_ticket && request.follows_its_grant() && !request.is_emergency();
        let fits_role = |ticket: &&String| role.ticket_pattern.as_ref().is_none_or(|pattern| pattern.matches(ticket));
        let ticket = request.ask().ticket.as_ref().filter(|_| is_checked).filter(fits_role)?;
        let system = self.ticket_systems.iter().find(|system| system.pattern.matches(ticket))?;
        Some(TicketLookup { system: system.name.clone(), answer: system.client.look_up(ticket).await })
    }
}
