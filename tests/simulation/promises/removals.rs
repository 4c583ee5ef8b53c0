//! Promise 4.

use pimento::internal::sim::{AssignmentRecord, Ending, Write};

use super::{Judge, Order, Sent, marker_of};

impl Judge<'_> {
    pub(super) fn removal(&self, sent: &Sent) {
        let Sent { write, role, scope, request, .. } = *sent;
        if let Some(order) = Order::behind(sent.why, sent.past).filter(|order| order.text.starts_with("/admin remove"))
        {
            return self.administrator(sent, &order);
        }
        // Another removal in the same second may account for a record.
        let is_rival = |other: &Write| {
            other.at == write.at
                && other.body != write.body
                && ["principalId", "roleDefinitionId", "directoryScopeId"]
                    .iter()
                    .all(|key| other.body[key] == write.body[key])
                && other.body.get("scheduleInfo").is_none()
        };
        let was_removed = |record: &&AssignmentRecord| {
            (record.account == sent.who && record.role == role && record.scope.eq_ignore_ascii_case(scope))
                && matches!(record.ended, Some((at, Ending::Request(_))) if at == write.at)
        };
        // A removal in the person's own name is a request of its own, with another id than the grant's.
        let is_ours = |record: &AssignmentRecord| marker_of(record).is_some_and(|id| id == request || write.delegated);
        let holds = self.writes.iter().any(is_rival) || self.history.iter().filter(was_removed).all(is_ours);
        self.require_of(sent, 4, holds, "removed another's assignment");
    }
}
