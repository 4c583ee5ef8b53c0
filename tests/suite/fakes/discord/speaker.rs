//! A person at Discord's client, and the interactions that it sends for them.

use serde_json::{Value, json};

use super::{APPLICATION, CHANNEL, FakeDiscord, GUILD, INTERACTION_TOKEN, Place, Sent, Shown, world::message_object};

const CATEGORY: u64 = 300_000_000_000_000_999;

#[derive(Clone)]
pub struct Speaker {
    discord: FakeDiscord,
    pub id: u64,
    name: String,
    channel: Value,
    overrides: Vec<(String, Value)>,
}

impl Speaker {
    pub(super) fn new(discord: FakeDiscord, id: u64, name: &str) -> Self {
        Self { discord, id, name: name.into(), channel: Value::Null, overrides: Vec::new() }.in_channel(CHANNEL)
    }

    pub fn in_channel(&self, id: u64) -> Self {
        Self { channel: json!({ "id": id.to_string(), "type": 0, "parent_id": CATEGORY.to_string() }), ..self.clone() }
    }

    pub fn in_thread(&self, id: u64, parent: u64) -> Self {
        Self { channel: json!({ "id": id.to_string(), "type": 11, "parent_id": parent.to_string() }), ..self.clone() }
    }

    /// In their DM with the bot.
    pub fn in_dm(&self) -> Self {
        let id = self.discord.server.change(|world| world.dm_channel(self.id));
        Self { channel: json!({ "id": id.to_string(), "type": 1 }), ..self.clone() }
    }

    /// Sets what is at this JSON pointer in each payload.
    pub fn with(&self, pointer: &str, value: Value) -> Self {
        let mut speaker = self.clone();
        speaker.overrides.push((pointer.into(), value));
        speaker
    }

    /// A name of two words is a subcommand.
    pub fn command(&self, name: &str, options: &[(&str, &str)]) -> Sent {
        let options = options.iter().map(|(name, value)| json!({ "name": name, "type": 3, "value": value }));
        self.send(2, command_data(name, options.collect()), None)
    }

    pub fn autocomplete(&self, name: &str, option: &str, typed: &str) -> Sent {
        self.autocomplete_after(name, &[], option, typed)
    }

    /// The same, with other options filled in before.
    pub fn autocomplete_after(&self, name: &str, before: &[(&str, &str)], option: &str, typed: &str) -> Sent {
        let before = before.iter().map(|(name, value)| json!({ "name": name, "type": 3, "value": value }));
        let focused = json!({ "name": option, "type": 3, "value": typed, "focused": true });
        self.send(4, command_data(name, before.chain([focused]).collect()), None)
    }

    pub fn click(&self, message: &Shown, label: &str) -> Sent {
        let button = message.buttons.iter().find(|(known, _)| known == label);
        let (_, id) = button.unwrap_or_else(|| panic!("no {label} button on {message:?}"));
        self.at(message).send(3, json!({ "custom_id": id, "component_type": 2 }), Some(message))
    }

    /// Fills in the modal that a button on `message` opened.
    pub fn submit(&self, message: &Shown, modal: &Value, text: &str) -> Sent {
        let field = modal["components"][0]["components"][0]["custom_id"].as_str().unwrap();
        self.fill(message, modal, &[(field, text)])
    }

    /// The same for several inputs, by their ids. The others keep what they hold.
    pub fn fill(&self, message: &Shown, modal: &Value, answers: &[(&str, &str)]) -> Sent {
        let inputs: Vec<&Value> =
            modal["components"].as_array().unwrap().iter().map(|row| &row["components"][0]).collect();
        assert!(answers.iter().all(|(id, _)| inputs.iter().any(|input| input["custom_id"] == *id)), "{modal}");
        let row = |input: &&Value| {
            let answer = answers.iter().find(|(id, _)| input["custom_id"] == *id).map(|(_, text)| *text);
            let value = answer.or(input["value"].as_str()).unwrap_or_default();
            json!({ "type": 1, "components": [{ "type": 4, "custom_id": input["custom_id"], "value": value }] })
        };
        let rows: Vec<Value> = inputs.iter().map(row).collect();
        self.at(message).send(5, json!({ "custom_id": modal["custom_id"], "components": rows }), Some(message))
    }

    fn at(&self, message: &Shown) -> Self {
        match message.place {
            Place::Dm(user) | Place::Ephemeral(user) if user != self.id => {
                panic!("{} cannot see {message:?}", self.name)
            }
            Place::Dm(_) => self.in_dm(),
            _ if self.channel["id"] == message.channel.to_string().as_str() => self.clone(),
            _ => self.in_channel(message.channel),
        }
    }

    fn send(&self, kind: u8, data: Value, message: Option<&Shown>) -> Sent {
        let id = self.discord.server.world.lock().new_id();
        let user = json!({ "id": self.id.to_string(), "username": self.name, "bot": false });
        let mut payload = json!({
            "id": id.to_string(), "application_id": APPLICATION.to_string(), "type": kind, "version": 1,
            "token": format!("{INTERACTION_TOKEN}{id}"), "data": data,
            "channel_id": self.channel["id"], "channel": self.channel,
            "locale": "en-US", "entitlements": [], "attachment_size_limit": 10_485_760,
        });
        if self.channel["type"] == 1 {
            (payload["context"], payload["user"]) = (1.into(), user);
            payload["authorizing_integration_owners"] = json!({ "0": "0" });
        } else {
            (payload["context"], payload["guild_id"]) = (0.into(), GUILD.to_string().into());
            payload["member"] = json!({ "user": user, "roles": [], "deaf": false, "mute": false, "flags": 0 });
            payload["authorizing_integration_owners"] = json!({ "0": GUILD.to_string() });
        }
        if let Some(message) = message {
            payload["message"] = message_object(message.id, message.channel);
        }
        for (pointer, value) in &self.overrides {
            *payload.pointer_mut(pointer).unwrap_or_else(|| panic!("nothing at {pointer}")) = value.clone();
        }
        self.discord.send(payload)
    }
}

fn command_data(name: &str, options: Value) -> Value {
    let (name, options) = match name.split_once(' ') {
        Some((group, name)) => (group, json!([{ "name": name, "type": 1, "options": options }])),
        None => (name, options),
    };
    json!({ "id": "700000000000000001", "name": name, "type": 1, "options": options })
}
