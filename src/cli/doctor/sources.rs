//! The on-call and ticket sources.

use super::{Doctor, Report};
use crate::{
    access::{SourceError, TicketState, read_ticket},
    config::Tracker,
    integrations::{UNTRUSTED, oncall, tickets},
};

impl Doctor {
    pub(super) async fn check_sources(&self, report: &mut Report, ticket: Option<&str>, has_token: bool) {
        for (name, source) in oncall::sources(&self.config, &self.http, &self.graph) {
            let check = format!("on-call {name}");
            match source.shifts(self.clock.now()).await {
                Ok(shifts) if shifts.is_empty() => {
                    report.warn(&check, "nobody is on call now", "Check the rota, and the ids in the settings.")
                }
                Ok(shifts) => {
                    report.ok(&check, format!("{} on call now", shifts.len()));
                    if has_token {
                        self.check_addresses(report, &name, &shifts).await;
                    }
                }
                Err(error) => report.fail(&check, &error, fix("oncall", &name, &error)),
            }
            self.check_match_mail(report, &name);
        }
        self.check_tickets(report, ticket).await;
        let integrations = &self.config.integrations;
        for (is_set_up, check) in [(integrations.can_page(), "paging"), (integrations.has_webhook(), "webhook")] {
            if is_set_up {
                report.skip(check, "trying it would send an event");
            }
        }
    }

    async fn check_tickets(&self, report: &mut Report, typed: Option<&str>) {
        let systems = tickets::systems(&self.config, &self.http);
        let fits = |ticket: &str| systems.iter().any(|system| system.pattern.matches(ticket));
        let read = typed.map(|typed| read_ticket(typed, fits));
        let mut ticket = read.as_deref();
        for (system, settings) in systems.iter().zip(&self.config.integrations.tickets) {
            let check = format!("tickets {}", system.name);
            let real = ticket.take_if(|ticket| system.pattern.matches(ticket));
            let made_up = match settings.tracker {
                Tracker::Jira { .. } => "PIMENTO-0",
                Tracker::ServiceNow { .. } => "INC0000000",
                Tracker::PagerDuty(_) => "P000000",
            };
            match (system.client.look_up(real.unwrap_or(made_up)).await, real) {
                (Err(error), _) => report.fail(&check, &error, fix("tickets", &system.name, &error)),
                (Ok(_), None) => report.ok(&check, "it answers; --ticket shows whether the bot can see a real one"),
                (Ok(TicketState::Open { .. }), Some(real)) => report.ok(&check, format!("{real} is open")),
                (Ok(TicketState::Planned { opens, closes, .. }), Some(real)) => {
                    report.ok(&check, format!("{real} is planned from {opens} until {closes}"))
                }
                (Ok(TicketState::Closed { status }), Some(real)) => report.ok(&check, format!("{real} is {status}")),
                (Ok(TicketState::Unknown), Some(real)) => report.fail(
                    &check,
                    format!("it does not show {real}"),
                    "Check the ticket and the url, and let the bot's account read that project or table.",
                ),
            }
        }
        if let Some(ticket) = ticket.filter(|_| !systems.is_empty()) {
            report.warn("tickets", format!("{ticket} fits no system"), "Check each pattern in [tickets].");
        }
    }
}

fn fix(table: &str, name: &str, error: &SourceError) -> String {
    if error.cause == UNTRUSTED {
        return "Set SSL_CERT_FILE to a PEM file that holds its authority's certificate, beside the public ones."
            .into();
    }
    let what = if error.transient { "that this host can reach the address" } else { "the ids and the secret" };
    format!("Check {what} in [{table}.{name}].")
}
