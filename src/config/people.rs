//! The `[[people]]` tables.

use serde::{Deserialize, Serialize};

use super::{
    slack::SlackUserId,
    values::{DiscordId, Value},
};
use crate::access::ObjectId;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PersonTable {
    pub entra_id: Value<ObjectId>,
    pub discord_id: Option<Value<DiscordId>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slack_id: Option<Value<SlackUserId>>,
    pub oncall_id: Option<String>,
}
