//! What must hold once the process has caught up.

use std::collections::BTreeMap;

use pimento::internal::store::{AUDIT, AuditEntry, Head, Store};

use crate::crowd::{Crowd, ROLE};

/// Every entry, having checked that they are numbered without a gap and that each hash follows from the last.
pub async fn whole_audit_log(store: &Store) -> Vec<AuditEntry> {
    let (mut head, mut log) = (Head::default(), Vec::new());
    let entries = store.each(&AUDIT, |key, sealed| {
        let entry: AuditEntry = serde_json::from_str(sealed.entry.get()).unwrap();
        head = Head { seq: head.seq + 1, hash: head.hash_of_next(sealed.entry.get()) };
        let found = (key.parse::<u64>().unwrap(), entry.seq, &sealed.hash);
        assert_eq!(found, (head.seq, head.seq, &head.hash), "the audit chain is broken");
        log.push(entry);
    });
    entries.await.unwrap();
    log
}

/// All that one person's one command left behind. The lists hold request ids.
#[derive(Debug, Default, PartialEq)]
struct Traces {
    received: Vec<String>,
    /// Refused ones too: the tenant turns a second write down, which would hide it from the grants.
    writes: usize,
    grants: Vec<String>,
    audited_grants: Vec<String>,
    cards: Vec<String>,
}

/// Everyone is eligible and nothing fails, so a grant is the only right outcome. Returns how many there are.
pub fn one_grant_and_one_card_for_each_request(crowd: &Crowd, log: &[AuditEntry]) -> usize {
    let mut people: BTreeMap<String, Traces> = BTreeMap::new();
    let id_of = |account: &str| crowd.tenant.id_of(account).unwrap();
    for entry in log.iter().filter(|entry| ["received", "granted"].contains(&entry.event.as_str())) {
        let traces = people.entry(entry.person.as_ref().unwrap().id.to_string()).or_default();
        let list = if entry.event.as_str() == "received" { &mut traces.received } else { &mut traces.audited_grants };
        list.push(entry.request.as_ref().unwrap().to_string());
    }
    for write in crowd.tenant.writes() {
        people.entry(write.body["principalId"].as_str().unwrap().into()).or_default().writes += 1;
    }
    for grant in crowd.tenant.assignment_history().into_iter().filter(|grant| grant.made_by.is_some()) {
        assert_eq!((grant.role.as_str(), &grant.ended), (ROLE, &None), "{grant:?}");
        let request = grant.justification.as_ref().and_then(|why| why.split(' ').next()).unwrap();
        people.entry(id_of(&grant.account)).or_default().grants.push(request.into());
    }
    for card in crowd.cards() {
        let holder = card.holder.as_ref().unwrap_or_else(|| panic!("{card:?} does not tell of a grant"));
        people.entry(id_of(holder)).or_default().cards.push(card.request);
    }

    assert!(!people.is_empty(), "no command was stored");
    for (person, traces) in &people {
        assert_eq!(traces.received.len(), 1, "{person}: {traces:?}");
        let once = || traces.received.clone();
        let expected = Traces { received: once(), writes: 1, grants: once(), audited_grants: once(), cards: once() };
        assert_eq!(*traces, expected, "{person}");
    }
    people.len()
}
