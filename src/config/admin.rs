//! The `[admin]` table.

use serde::{Deserialize, Serialize};

use super::{ConfigError, roles::auth_context, source::Source, values::Value};
use crate::access::{AdminSettings, Length};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct AdminTable {
    enabled: bool,
    allow_permanent: bool,
    mfa_within: Value<Length>,
    auth_context: Option<String>,
}

impl Default for AdminTable {
    fn default() -> Self {
        Self { enabled: false, allow_permanent: false, mfa_within: Value(Length::minutes(10)), auth_context: None }
    }
}

pub fn resolve(table: &AdminTable, source: &Source) -> Result<AdminSettings, ConfigError> {
    Ok(AdminSettings {
        enabled: table.enabled,
        allow_permanent: table.allow_permanent,
        mfa_within: table.mfa_within.0,
        auth_context: auth_context("admin.auth_context", table.auth_context.as_deref(), source)?,
    })
}
