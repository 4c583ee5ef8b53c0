//! What every back end must do.

use std::sync::Arc;

use pimento::internal::store::{Backend, Change, FORMAT, META, RESTORING, Scan, Sled, Store, StoreError, position};

fn put(table: &'static str, key: &str) -> Change {
    Change::put(table, key, format!("\"{key}\""))
}

async fn keys(backend: &dyn Backend, scan: Scan) -> String {
    backend.scan("live", &scan).await.unwrap().into_iter().map(|row| row.key).collect::<Vec<_>>().join(" ")
}

/// Damages the log, by way of the one state in which a back end lets an audit row go.
pub async fn remove_audit_row(backend: &dyn Backend, seq: u64) {
    backend.commit(vec![Change::put("meta", RESTORING, "1")]).await.unwrap();
    backend.commit(vec![Change::delete("audit", position(seq)), Change::delete("meta", RESTORING)]).await.unwrap();
}

async fn audit_rows_are_only_added(backend: &dyn Backend) {
    let row = |seq, json: &str| Change::put("audit", position(seq), json);
    let delete = |seq| Change::delete("audit", position(seq));
    backend.commit(vec![row(1, "1")]).await.unwrap();
    for forbidden in [
        vec![row(1, "2")],
        vec![row(1, "1")],
        vec![delete(1)],
        vec![delete(1), row(1, "2")],
        vec![row(2, "1"), row(2, "2")],
        (1..1200).rev().map(|seq| row(seq, "2")).collect(),
        vec![Change::put("meta", RESTORING, "1"), delete(1)],
    ] {
        let refused = backend.commit([vec![put("zones", "beside it")], forbidden].concat()).await;
        assert!(matches!(refused, Err(StoreError::AuditRowExists(_))), "{refused:?}");
        // What was refused must not ride along with the next commit.
        backend.commit(vec![put("zones", "later")]).await.unwrap();
        assert_eq!(backend.get("zones", "beside it").await.unwrap(), None);
        let log = backend.scan("audit", &Scan::forwards("", 9)).await.unwrap();
        assert_eq!(log.into_iter().map(|row| row.json).collect::<Vec<_>>(), ["1"]);
    }
    remove_audit_row(backend, 1).await;
}

pub async fn contract(backend: Arc<dyn Backend>) {
    let mut changes = vec![put("closed", "a1"), put("meta", "zz"), put("live", "gone")];
    changes.extend(["b", "a2", "é", "a1", "B", "a%", "a_"].map(|key| put("live", key)));
    changes.push(Change::delete("live", "gone"));
    backend.commit(changes).await.unwrap();

    assert_eq!(backend.get("live", "é").await.unwrap().as_deref(), Some("\"é\""));
    assert_eq!(backend.get("live", "gone").await.unwrap(), None);
    let past = |scan: Scan, key: &str| Scan { past: Some(key.into()), ..scan };
    for (scan, expected) in [
        (Scan::forwards("", 99), "B a% a1 a2 a_ b é"),
        (Scan::forwards("a%", 99), "a%"),
        (Scan::backwards("a", 2), "a_ a2"),
        (past(Scan::forwards("a", 99), "a1"), "a2 a_"),
        (past(Scan::backwards("", 99), "a1"), "a% B"),
    ] {
        assert_eq!(keys(&*backend, scan).await, expected);
    }

    // Keys may come from outside, and values are hashed as they are.
    let (odd, json) =
        (["\0", "\0\0", "\u{1}", "\u{1}\u{2}", "'\\", "\u{d7ff}", "\u{10ffff}"], r#"{"b": 1.0,  "a":"\u0000"}"#);
    backend.commit(odd.map(|key| Change::put("seen", key, json)).into()).await.unwrap();
    for prefix in odd.into_iter().chain([""]) {
        let rows = backend.scan("seen", &Scan::forwards(prefix, usize::MAX)).await.unwrap();
        let expected: Vec<_> = odd.into_iter().filter(|key| key.starts_with(prefix)).map(|key| (key, json)).collect();
        assert_eq!(rows.iter().map(|row| (&*row.key, &*row.json)).collect::<Vec<_>>(), expected);
    }

    let mut many: Vec<_> = (0..1200).map(|number| put("cards", &number.to_string())).collect();
    many.extend([Change::delete("cards", "0"), Change::delete("closed", "a1")]);
    backend.commit(many).await.unwrap();
    assert_eq!(backend.scan("cards", &Scan::forwards("", 9999)).await.unwrap().len(), 1199);
    assert_eq!(backend.get("closed", "a1").await.unwrap(), None);

    audit_rows_are_only_added(&*backend).await;

    let store = Store::open(backend.clone()).await.unwrap();
    assert_eq!(store.get(&META, "format").await.unwrap(), Some(FORMAT));
    store.put(&META, "format", &(FORMAT + 1)).await.unwrap();
    assert!(matches!(Store::open(backend).await, Err(StoreError::Newer { .. })));
}

#[tokio::test]
async fn sled_meets_the_contract() {
    let folder = tempfile::tempdir().unwrap();
    contract(Arc::new(Sled::open(folder.path()).unwrap())).await;
}

#[tokio::test]
async fn a_sled_store_in_use_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let _first = Sled::open(folder.path()).unwrap();
    assert!(matches!(Sled::open(folder.path()), Err(StoreError::InUse)));
}
