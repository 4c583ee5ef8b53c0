//! Promise 1 for `/admin`: who may give an order, and with what proof.

use pimento::internal::{
    access::{Length, Time},
    sim::AssignmentRecord,
};

use super::{Judge, Order, Sent, end_of, is_emergency, proofs::is_for_admin, was_ever_in_force};
use crate::{
    deeds::{Deed, Past},
    script::LONGEST_LAG,
};

/// The default of `admin.mfa_within`.
const MFA_WITHIN: Length = Length::minutes(10);

impl Judge<'_> {
    /// The assignments that let the person use `/admin` at that time, as far as Entra's lists could show.
    pub(super) fn admin_roles(&self, person: &str, at: Time) -> Vec<&AssignmentRecord> {
        let counts = |record: &&AssignmentRecord| {
            (record.account == person && record.scope == "/" && !is_emergency(record))
                && ["GlobalAdmin", "PrivilegedRoleAdmin"].contains(&record.role.as_str())
                && (was_ever_in_force(record) && record.starts <= at && at - LONGEST_LAG <= end_of(record))
        };
        self.history.iter().filter(counts).collect()
    }

    pub(super) fn administrator(&self, sent: &Sent, order: &Order) {
        let require = |holds, otherwise| self.require_of(sent, 1, holds, otherwise);
        let caller = sent.past.holder_of(order.by).unwrap_or_default();
        require(!self.admin_roles(caller, sent.write.at).is_empty(), "ordered without an administrator's role");
        let mut acts = sent.past.acts_of(caller).into_iter();
        let confirmed = acts.find(|(by, act)| *by == order.by && act.deed.clicked(&["confirm"]) == Some(sent.request));
        let Some((_, confirmed)) = confirmed else { return require(false, "not confirmed") };
        let proof = sent.past.mfa(caller, order.by, is_for_admin);
        require(proof.is_some_and(|at| confirmed.at < at + MFA_WITHIN), "no MFA that was made for /admin");
    }

    /// `/admin unlink` writes nothing to Entra, so it is judged from the bot's answer.
    pub(super) fn cut_offs(&self) {
        for (index, moment) in self.world.moments.iter().enumerate() {
            let Deed::CutOff { by, person } = &moment.deed else { continue };
            let caller = Past(&self.world.moments[..index]).holder_of(by).unwrap_or_default();
            let holds = !self.admin_roles(caller, moment.at).is_empty();
            self.require(
                1,
                holds,
                format_args!("{by} cut off {person} without an administrator's role at {}", moment.at),
            );
        }
    }
}
