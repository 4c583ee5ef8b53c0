//! The part of the tenant's handle that concerns its logs.

use super::Tenant;
use crate::sim::{Deed, SimError};

impl Tenant {
    /// Consents to a further application permission, such as `AuditLog.Read.All`. The logs' own start without consent.
    pub fn consent(&self, permission: &str) {
        self.server.world().quirks.extra_permissions.push(permission.to_owned());
    }

    /// The account does something now. The logs show it once their lag has passed.
    pub fn perform(&self, account: &str, deed: Deed) -> Result<(), SimError> {
        self.server.world().perform(account, deed)
    }

    /// How many reads of Entra's logs the throttle has turned away.
    pub fn log_reads_throttled(&self) -> usize {
        self.server.world().logs.throttled
    }
}
