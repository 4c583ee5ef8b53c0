//! The settings, as every part sees them.

use std::sync::Arc;

use crate::{
    access::{Request, Role},
    config::Config,
};

#[derive(Clone)]
pub struct Settings(Arc<Config>);

impl Settings {
    pub fn new(config: Arc<Config>) -> Self {
        Self(config)
    }

    pub fn current(&self) -> Arc<Config> {
        self.0.clone()
    }

    /// The request's role, unless the settings no longer list it.
    pub fn role_of(&self, request: &Request) -> Option<Role> {
        self.current().catalog.role_of(request).cloned()
    }
}
