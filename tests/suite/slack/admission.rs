//! Whom the bot listens to.

use serde_json::json;

use super::workspace::{ACTIVATE, ENGINEER, Workspace};
use crate::fakes::slack::Place;

#[tokio::test]
async fn outsiders_bots_and_deleted_accounts_get_no_grant() {
    for (field, value) in [("team_id", json!("T0999999999")), ("is_bot", json!(true)), ("deleted", json!(true))] {
        let it = Workspace::serving().await;
        it.engineer.clone().with_profile(field, value).command(ACTIVATE);
        it.slack.sees(Place::Ephemeral(ENGINEER.into()), "").await;
        assert!(it.tenant.writes().is_empty(), "{field}");
    }
}
