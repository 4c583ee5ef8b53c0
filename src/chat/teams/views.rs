//! Cards that show each viewer only their own buttons.
//!
//! The card that is posted has every button, and names up to 60 viewers under `refresh`. Teams asks for each one's own
//! card when they look at it. The answer comes from the message as it was saved, so a refresh never reaches the engine.

use serde_json::{Value, json};

use super::{Teams, activity::Activity, card, references::transient, runs::Dates};
use crate::{
    access::{Channel, Platform},
    crypto::sha256,
    engine::ChatError,
    message::Message,
    store::{SavedCard, VIEWS},
};

const VERB: &str = "view";
/// Teams's limit.
const VIEWERS: usize = 60;

/// Whether this invoke asks for a view. Nothing that Teams sends by itself is ever taken for a press.
pub fn is_refresh(activity: &Activity) -> bool {
    let is = |pointer: &str, word: &str| activity.value.pointer(pointer).is_some_and(|value| value == word);
    activity.kind == "invoke" && (is("/action/verb", VERB) || is("/trigger", "automatic"))
}

/// The channel is part of it, so a card can be asked for only where it was posted.
fn key(channel: &Channel, hash: &str) -> String {
    format!("{hash} {}", channel.id)
}

impl Teams {
    /// Renders a message for a channel, and saves it if its viewers see different buttons.
    pub(super) async fn render_in(
        &self,
        channel: &Channel,
        message: &Message,
        dates: Dates,
    ) -> Result<Value, ChatError> {
        let refresh = self.refresh(message).await?;
        if refresh.is_some() {
            let saved = SavedCard { message: message.clone(), sent: self.clock.now() };
            self.store.put(&VIEWS, &key(channel, &hash(message)), &saved).await.map_err(transient)?;
        }
        Ok(card::activity(message, &self.style(message, dates).await?, refresh))
    }

    /// The sender's own card. `None` for one that is too old, or was never posted there.
    pub(super) async fn view(&self, activity: &Activity) -> Result<Option<Value>, ChatError> {
        let hash = activity.value.pointer("/action/data/view").and_then(Value::as_str).unwrap_or_default();
        if !hash.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(None);
        }
        let saved = self.store.get(&VIEWS, &key(&activity.channel(), hash)).await.map_err(transient)?;
        let Some(SavedCard { mut message, .. }) = saved else { return Ok(None) };
        let refresh = self.refresh(&message).await?;
        let viewer = activity.from.object_id().map(|id| super::account(id, activity.from.name()));
        message.buttons.retain(|button| viewer.as_ref().is_none_or(|viewer| !button.hidden_from.contains(viewer)));
        Ok(Some(card::card(&message, &self.style(&message, Dates::Always).await?, refresh)))
    }

    /// It can name only people who have spoken to the bot, since Teams wants their `29:` ids.
    async fn refresh(&self, message: &Message) -> Result<Option<Value>, ChatError> {
        let mut ids: Vec<String> = Vec::new();
        for user in message.buttons.iter().flat_map(|button| &button.hidden_from) {
            if user.platform == Platform::Teams && ids.len() < VIEWERS {
                let new = self.references.known_member_id(user).await?.filter(|id| !ids.contains(id));
                ids.extend(new);
            }
        }
        Ok((!ids.is_empty()).then(|| {
            json!({ "action": { "type": "Action.Execute", "verb": VERB, "data": { VERB: hash(message) } }, "userIds": ids })
        }))
    }
}

fn hash(message: &Message) -> String {
    hex::encode(sha256(&serde_json::to_vec(message).unwrap_or_default()))
}
