//! The audit log's event names, against `docs/audit.md` and the sampled logs of earlier releases.

use pimento::internal::store::{AuditEntry, AuditEvent, FORMAT};
use serde_json::{Value, json};

use crate::backup_sample::{rows, sample_of};

/// The name and the `detail` cell of each row under "Events".
fn documented() -> Vec<(&'static str, &'static str)> {
    let (_, section) = include_str!("../../docs/audit.md").split_once("\n## Events\n").unwrap();
    let rows = section.split("\n## ").next().unwrap().lines().filter(|line| line.starts_with("| `"));
    let cells = rows.map(|row| row.split('|').map(str::trim).collect::<Vec<_>>());
    cells.map(|cells| (cells[1].trim_matches('`'), cells[3])).collect()
}

fn read(event: &str, request: Value) -> AuditEntry {
    let entry = json!({ "seq": 1, "at": "2026-03-02T12:00:00Z", "event": event, "request": request, "detail": null });
    serde_json::from_value(entry).unwrap()
}

#[test]
fn the_docs_list_exactly_the_events_that_are_written() {
    let mut listed: Vec<&str> = documented().into_iter().map(|(name, _)| name).collect();
    let mut known: Vec<&str> = AuditEvent::KNOWN.iter().map(AuditEvent::as_str).collect();
    listed.sort_unstable();
    known.sort_unstable();
    assert_eq!(listed, known);
}

#[test]
fn sampled_entries_have_known_names_and_documented_fields() {
    let samples = (1..=FORMAT).flat_map(|format| rows(sample_of(format))).filter(|line| line["table"] == "audit");
    let entries: Vec<AuditEntry> =
        samples.map(|line| serde_json::from_value(line["row"]["entry"].clone()).unwrap()).collect();
    assert!(entries.len() > 20);
    let documented = documented();
    for entry in entries {
        assert!(AuditEvent::KNOWN.contains(&entry.event), "{}", entry.event);
        let cells = documented.iter().filter(|(name, _)| *name == entry.event.as_str()).map(|(_, cell)| *cell);
        // A cell that lists fields starts with one. The others describe a shape that several events share.
        let lists: Vec<&str> = cells.filter(|cell| cell.starts_with('`')).collect();
        for field in entry.detail.as_object().into_iter().flat_map(|detail| detail.keys()) {
            let is_listed = lists.iter().any(|list| list.contains(&format!("`{field}`")));
            assert!(lists.is_empty() || is_listed, "{} has {field}", entry.event);
        }
    }
}

#[test]
fn the_two_events_called_signed_in_are_told_apart() {
    for (request, event) in [(json!("K7F2QX"), AuditEvent::SignedIn), (Value::Null, AuditEvent::SignInCompleted)] {
        let entry = read("signed_in", request);
        assert_eq!(entry.event, event);
        assert_eq!(json!(entry)["event"], "signed_in");
    }
}

#[test]
fn a_name_from_a_later_release_is_kept() {
    let entry = read("teleported", Value::Null);
    assert_eq!(entry.event, AuditEvent::Unknown("teleported".into()));
    assert_eq!(json!(entry)["event"], "teleported");
}
