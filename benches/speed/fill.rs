//! Grows a store with copies of what one real grant left in it.

use pimento::internal::{
    access::{Grant, Person, Request, RequestId, ScheduleId, State},
    store::{AUDIT, AuditEntry, LIVE, SCHEDULES, Transaction},
};
use serde_json::json;

use crate::{
    crowd::{Crowd, ROLE, with_store},
    latency,
};

const ROWS_AT_ONCE: usize = 5000;

/// Its process is stopped.
pub struct Filled {
    pub crowd: Crowd,
    request: Request,
    entries: Vec<AuditEntry>,
}

impl Filled {
    /// `people` more are left to speak.
    pub async fn with_one_grant(people: usize, settings: &str) -> Self {
        let mut crowd = Crowd::of(people + 1, settings).await;
        crowd.serve().await;
        latency::next_grant(&mut crowd).await;
        crowd.stop().await;
        let (mut request, mut entries) = (None, Vec::<AuditEntry>::new());
        with_store(crowd.store_folder(), async |store| {
            store.each(&LIVE, |_, live| request = Some(live)).await.unwrap();
            store
                .each(&AUDIT, |_, sealed| entries.push(serde_json::from_str(sealed.entry.get()).unwrap()))
                .await
                .unwrap();
        })
        .await;
        entries.retain(|entry| entry.request.is_some());
        Self { crowd, request: request.unwrap(), entries }
    }

    pub async fn grow_audit_log_to(&self, total: usize) {
        with_store(self.crowd.store_folder(), async |store| {
            let present = store.audit_head().await.unwrap().seq as usize;
            for first in (present..total).step_by(ROWS_AT_ONCE) {
                let mut transaction = Transaction::default();
                for number in first..total.min(first + ROWS_AT_ONCE) {
                    let (copy, step) = (number / self.entries.len(), number % self.entries.len());
                    transaction.audit(AuditEntry { request: Some(request_id(copy)), ..self.entries[step].clone() });
                }
                store.commit(transaction).await.unwrap();
            }
        })
        .await;
    }

    /// Each has a holder of its own, and its assignment in the tenant.
    pub async fn add_live_grants(&self, count: usize) {
        let (tenant, grant) = (&self.crowd.tenant, self.request.grant().unwrap());
        for number in 0..count {
            let name = format!("holder{number}");
            tenant.add_account(&name);
            tenant.assign(&name, ROLE, "/", Some(grant.ends)).unwrap();
        }
        let mut assignments = tenant.assignments();
        assignments.retain(|held| held.account.starts_with("holder"));
        assert_eq!(assignments.len(), count);
        let mut transaction = Transaction::default();
        for (number, held) in assignments.into_iter().enumerate() {
            let schedule = ScheduleId(held.schedule_id);
            // A request's fields are private, so the copy is edited as it is stored.
            let mut stored = json!(self.request);
            stored["id"] = json!(request_id(number));
            stored["person"] =
                json!(Person { id: tenant.id_of(&held.account).unwrap().parse().unwrap(), name: held.account });
            stored["state"] = json!(State::Active(Grant { schedule: schedule.clone(), ..grant.clone() }));
            let request: Request = serde_json::from_value(stored).unwrap();
            transaction.put(&LIVE, request.id(), &request);
            transaction.put(&SCHEDULES, schedule, request.id());
        }
        with_store(self.crowd.store_folder(), async |store| store.commit(transaction).await.unwrap()).await;
    }
}

/// Five bits of the number in each letter.
fn request_id(number: usize) -> RequestId {
    RequestId::from_random(std::array::from_fn(|letter| (number >> (5 * letter) & 31) as u8))
}
