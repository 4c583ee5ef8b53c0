//! The result of several listings, of which some may have failed.

use super::GraphError;
use crate::access::Target;

/// The rows that could be read, and the targets whose rows could not. One broken group must not hide every other role.
#[derive(Clone)]
pub struct Partial<T> {
    pub rows: Vec<T>,
    pub unread: Vec<(Target, GraphError)>,
}

impl<T> Default for Partial<T> {
    fn default() -> Self {
        Self { rows: Vec::new(), unread: Vec::new() }
    }
}

impl<T> Partial<T> {
    /// Adds the listing that covers these targets.
    pub fn add(&mut self, targets: &[Target], listing: Result<Vec<T>, GraphError>) {
        match listing {
            Ok(rows) => self.rows.extend(rows),
            Err(error) => self.unread.extend(targets.iter().map(|target| (*target, error.clone()))),
        }
    }

    pub fn and(mut self, other: Self) -> Self {
        self.rows.extend(other.rows);
        self.unread.extend(other.unread);
        self
    }

    pub fn error_for(&self, target: Target) -> Option<&GraphError> {
        self.unread.iter().find(|(unread, _)| *unread == target).map(|(_, error)| error)
    }

    /// Every row, or an error. A decision rests on nothing less.
    pub fn whole(self) -> Result<Vec<T>, GraphError> {
        self.unread.into_iter().next().map_or(Ok(self.rows), |(_, error)| Err(error))
    }

    /// An error only if nothing could be read for any of these targets.
    pub fn at_least_some_of(self, targets: &[Target]) -> Result<Self, GraphError> {
        match self.unread.first() {
            Some((_, error)) if targets.iter().all(|target| self.error_for(*target).is_some()) => Err(error.clone()),
            _ => Ok(self),
        }
    }
}
