//! What the tenant and the audit log hold after a conversation.

use pimento::internal::store::{AUDIT, AuditEntry};
use serde_json::Value;

use super::{Sandbox, Surface};

impl<S: Surface + ?Sized> Sandbox<S> {
    /// The body of each write to PIM, accepted or not.
    pub fn sent(&self) -> Vec<Value> {
        self.tenant.writes().into_iter().map(|write| write.body).collect()
    }

    /// The action of each write to PIM.
    pub fn actions(&self) -> Vec<String> {
        self.sent()
            .iter()
            .map(|body| {
                body["action"].as_str().or(body["properties"]["requestType"].as_str()).unwrap_or("cancel").to_owned()
            })
            .collect()
    }

    #[track_caller]
    pub fn assert_nothing_sent(&self) {
        assert_eq!(self.sent(), Vec::<Value>::new());
    }

    pub fn holds(&self, account: &str, role: &str) -> bool {
        self.tenant.assignments().iter().any(|held| held.account == account && held.role == role)
    }

    /// How many assignments the account has ever had.
    pub fn grants_to(&self, account: &str) -> usize {
        self.tenant.assignment_history().iter().filter(|record| record.account == account).count()
    }

    pub async fn audit(&self) -> Vec<AuditEntry> {
        let mut entries = Vec::new();
        self.store
            .each(&AUDIT, |_, sealed| entries.push(serde_json::from_str(sealed.entry.get()).unwrap()))
            .await
            .unwrap();
        entries
    }

    pub async fn audited_events(&self) -> Vec<String> {
        self.audit().await.into_iter().map(|entry| entry.event.to_string()).collect()
    }
}
