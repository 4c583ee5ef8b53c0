//! The settings, as every part sees them.

use std::sync::Arc;

use parking_lot::RwLock;

use crate::{
    access::{Request, Role},
    config::Config,
};

#[derive(Clone)]
pub struct Settings(Arc<RwLock<Arc<Config>>>);

impl Settings {
    pub fn new(config: Arc<Config>) -> Self {
        Self(Arc::new(RwLock::new(config)))
    }

    /// Keep the result for one piece of work at most, since a reload replaces it.
    pub fn current(&self) -> Arc<Config> {
        self.0.read().clone()
    }

    pub fn replace(&self, config: Arc<Config>) {
        *self.0.write() = config;
    }

    /// The request's role, unless the settings no longer list it.
    pub fn role_of(&self, request: &Request) -> Option<Role> {
        self.current().catalog.role_of(request).cloned()
    }
}
