//! The `[[people]]` tables.

use serde::{Deserialize, Serialize};

use super::values::{DiscordId, Value};
use crate::access::ObjectId;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PersonTable {
    pub entra_id: Value<ObjectId>,
    pub discord_id: Option<Value<DiscordId>>,
    pub oncall_id: Option<String>,
}
