//! Which entries the daily digest counts, and under which heading.

use super::{AuditEntry, AuditEvent};
use crate::message::digest::Counts;

impl Counts {
    /// Counts one more entry.
    pub fn add(&mut self, entry: &AuditEntry) {
        let kind = entry.asked.as_ref().map(|asked| asked.kind.as_str());
        self.entries += 1;
        match entry.event {
            AuditEvent::Granted => {
                self.grants += 1;
                self.emergencies += usize::from(kind == Some("emergency"));
            }
            AuditEvent::Done if kind == Some("admin") => self.admin_changes += 1,
            AuditEvent::Refused | AuditEvent::Denied | AuditEvent::AdminRefused => self.refusals += 1,
            AuditEvent::Failed => self.failures += 1,
            AuditEvent::OutsideGrant => self.outside_grants += 1,
            _ => {}
        }
    }
}
