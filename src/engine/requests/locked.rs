//! A request together with its lock, so that neither can be had without the other.

use std::{
    ops::{Deref, DerefMut},
    sync::Arc,
};

use tokio::sync::OwnedSemaphorePermit;

use super::Key;
use crate::{access::Request, engine::sync::KeyGuard};

/// A request that nobody else can change. The journal commits a change to no other kind.
#[must_use = "the lock is released when this is dropped"]
pub struct LockedRequest {
    request: Request,
    /// Shared with its siblings, and released with the last of them.
    guards: Arc<Guards>,
}

/// In the order in which they are released.
pub(super) struct Guards {
    _lock: KeyGuard<Key>,
    _slot: Option<OwnedSemaphorePermit>,
    _queue: Option<KeyGuard<Key>>,
}

impl Guards {
    pub(super) fn ordinary(queue: KeyGuard<Key>, slot: Option<OwnedSemaphorePermit>, lock: KeyGuard<Key>) -> Self {
        Self { _lock: lock, _slot: slot, _queue: Some(queue) }
    }

    pub(super) fn first(lock: KeyGuard<Key>) -> Self {
        Self { _lock: lock, _slot: None, _queue: None }
    }
}

impl LockedRequest {
    pub(super) fn new(request: Request, guards: Guards) -> Self {
        Self { request, guards: Arc::new(guards) }
    }

    /// `request` must be for the same principal and role.
    pub(super) fn under_same_lock(&self, request: Request) -> Self {
        Self { request, guards: self.guards.clone() }
    }

    /// Releases the lock, and keeps the request as it was then.
    pub fn unlock(self) -> Request {
        self.request
    }
}

impl Deref for LockedRequest {
    type Target = Request;

    fn deref(&self) -> &Request {
        &self.request
    }
}

impl DerefMut for LockedRequest {
    fn deref_mut(&mut self) -> &mut Request {
        &mut self.request
    }
}
