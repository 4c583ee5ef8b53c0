//! Which accounts a rota's addresses stand for. A lesser administrator can change an account's `mail`.

use super::{Doctor, Report};
use crate::{
    access::{Responder, Role, Shift},
    config::OnCallSource,
    entra::GraphError,
};

impl Doctor {
    /// This does not depend on who is on call now, since a `mail` can be changed at any time.
    pub(super) fn check_match_mail(&self, report: &mut Report, source: &String) {
        let trusts_source = |role: &&Role| {
            role.on_call.contains(source)
                && (role.on_call_skips_approval || role.emergency.as_ref().is_some_and(|emergency| emergency.on_call))
        };
        let roles: Vec<String> =
            self.config.catalog.roles.iter().filter(trusts_source).map(|role| role.name.to_string()).collect();
        if !roles.is_empty() && self.config.integrations.on_call.get(source).is_some_and(OnCallSource::matches_mail) {
            report.warn(
                &format!("on-call {source}"),
                format!("whoever can change an account's mail can put it on call for {}", roles.join(", ")),
                format!("Set match_mail = false in [oncall.{source}]."),
            );
        }
    }

    pub(super) async fn check_addresses(&self, report: &mut Report, source: &str, shifts: &[Shift]) {
        for shift in shifts {
            if let Err(error) = self.check_address(report, source, shift).await {
                return report.error(&format!("on-call {source}"), "its people could not be looked up", &error);
            }
        }
    }

    async fn check_address(&self, report: &mut Report, source: &str, shift: &Shift) -> Result<(), GraphError> {
        let check = format!("on-call {source}");
        let (address, mut by_mail) = match &shift.who {
            Responder::Account(_) => return Ok(()),
            Responder::Unmatched(_) => {
                let fix = "Put their address in the event, or give them that user name as oncall_id under [[people]].";
                report.warn(
                    &check,
                    format!("the shift \"{}\" names no address, so it matches nobody", shift.name),
                    fix,
                );
                return Ok(());
            }
            Responder::SignInName(address) => (address, Vec::new()),
            Responder::Email(address) => (address, self.graph.users_with_mail(address).await?),
        };
        by_mail.retain(|user| !user.sign_in_name.eq_ignore_ascii_case(address));
        for user in &by_mail {
            report.warn(
                &check,
                format!("{address} matches {} only by its mail", user.sign_in_name),
                format!(
                    "If that is the right person, give {} that oncall_id under [[people]]. \
                     Then set match_mail = false in [oncall.{source}].",
                    user.id
                ),
            );
        }
        if by_mail.is_empty() && !self.graph.account_named(address).await?.is_some_and(|it| shift.is_of(&it)) {
            let fix = "Use their sign-in name in the rota, or give them that oncall_id under [[people]].";
            report.warn(&check, format!("{address} matches no account"), fix);
        }
        Ok(())
    }
}
