//! The rule that the audit log's rows are only ever added.
//!
//! Each back end calls [`check`] before a commit. It refuses a row that is already stored by itself, inside the commit,
//! where no other writer can come between the look and the write.

use std::collections::HashSet;

use super::{AUDIT, Backend, Change, META, RESTORING, StoreError};

/// Refuses changes that name an audit row twice, or delete one.
///
/// The one exception is a half-restored store, which was empty when the restore began and which no bot will open.
/// The next restore clears it.
pub(super) async fn check(backend: &dyn Backend, changes: &[Change]) -> Result<(), StoreError> {
    let (mut keys, mut deleted) = (HashSet::new(), None);
    for change in changes.iter().filter(|change| change.table == AUDIT.name) {
        if !keys.insert(&change.key) {
            return Err(StoreError::AuditRowExists(change.key.clone()));
        }
        if change.json.is_none() {
            deleted.get_or_insert(&change.key);
        }
    }
    match deleted {
        Some(key) if backend.get(META.name, RESTORING).await?.is_none() => Err(StoreError::AuditRowExists(key.clone())),
        _ => Ok(()),
    }
}
