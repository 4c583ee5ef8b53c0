//! App Home: the person's grants, what waits for them, and their roles.

use futures::future::join_all;
use serde_json::{Value, json};

use super::{Slack, inbound::direct, render::blocks, views::VIEW_BLOCKS};
use crate::{
    access::{Origin, Recipient},
    engine::{ChatError, Engine, Overview},
    message::Message,
};

/// With their buttons in full rows, this many roles take about ten blocks, and keep the view under 100 kB.
const MOST_ROLES: usize = 200;

impl Slack {
    /// Opening App Home asks for nothing, so someone who is not admitted is told nothing.
    pub(super) async fn open_home(&self, engine: &Engine, user: &str) -> Result<(), ChatError> {
        let Some(member) = self.member(user).await? else { return Ok(()) };
        let from = Recipient { channel: direct(user), ..Recipient::unprompted(member.user) };
        self.publish_home(engine, &Origin { from, zone: member.zone }).await
    }

    pub(super) async fn publish_home(&self, engine: &Engine, origin: &Origin) -> Result<(), ChatError> {
        let parts = [Overview::Grants, Overview::Waiting, Overview::Roles { most: MOST_ROLES }];
        let mut sections: Vec<Message> = join_all(parts.map(|part| engine.overview(origin, part))).await;
        // Someone who is not linked gets the same answer to each.
        sections.dedup();
        for section in &sections {
            self.buttons.save(section).await?;
        }
        let body = json!({ "user_id": origin.from.user.id, "view": view(&sections, &self.settings.command) });
        self.api.write::<Value>("views.publish", &body).await?;
        Ok(())
    }
}

/// Each section has the room that those before it have left. Only the last, the roles, can be long.
fn view(sections: &[Message], command: &str) -> Value {
    let mut all = Vec::new();
    for section in sections {
        if !all.is_empty() {
            all.push(json!({ "type": "divider" }));
        }
        let room = VIEW_BLOCKS.saturating_sub(all.len());
        all.extend(blocks(section, command, room));
    }
    json!({ "type": "home", "blocks": all })
}
