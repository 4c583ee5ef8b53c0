//! A person at Slack's client. Each action returns the id of the envelope that it sent.

use serde_json::{Value, json};

use super::{BOT, FakeSlack, Place, Shown, TEAM, items, nodes, text_of, world::ResponseUrl};

#[derive(Clone)]
pub struct Speaker {
    pub(super) slack: FakeSlack,
    pub id: String,
    pub(super) channel: String,
    pub(super) thread: Option<String>,
}

/// What a person can press.
impl Shown {
    pub fn labels(&self) -> Vec<&str> {
        self.buttons().map(|button| text_of(&button["text"]["text"])).collect()
    }

    /// Where its link button leads.
    pub fn link(&self) -> String {
        self.buttons().find_map(|button| button["url"].as_str()).expect("no button opens a link").into()
    }

    fn buttons(&self) -> impl Iterator<Item = &Value> {
        nodes(&self.body).into_iter().filter(|node| node["type"] == "button")
    }
}

impl Speaker {
    pub fn in_channel(&self, id: &str) -> Self {
        Self { channel: id.into(), ..self.clone() }
    }

    pub fn in_thread(&self, ts: &str) -> Self {
        Self { thread: Some(ts.into()), ..self.clone() }
    }

    /// Sets a field of `users.info`, such as `team_id`, `is_bot`, `deleted`, `is_restricted` or `tz`.
    pub fn with_profile(self, field: &str, value: Value) -> Self {
        self.slack.change(|world| world.users.get_mut(&self.id).unwrap()[field] = value);
        self
    }

    /// `/pim`, and this text as Slack would have escaped it.
    pub fn command(&self, text: &str) -> String {
        let payload = json!({
            "command": self.slack.read(|world| world.command.clone()),
            "text": text, "team_id": TEAM, "user_id": self.id, "channel_id": self.channel,
            "trigger_id": self.trigger(), "response_url": self.response_url(None),
        });
        self.slack.send("slash_commands", payload)
    }

    pub fn mention(&self, text: &str) -> String {
        self.event(json!({ "type": "app_mention", "text": format!("<@{BOT}> {text}"), "channel": self.channel }))
    }

    pub fn dm(&self, text: &str) -> String {
        self.event(json!({ "type": "message", "channel_type": "im", "text": text, "channel": format!("D{}", self.id) }))
    }

    pub fn open_home(&self) -> String {
        self.event(json!({ "type": "app_home_opened", "tab": "home", "channel": format!("D{}", self.id) }))
    }

    pub fn click(&self, on: &Shown, label: &str) -> String {
        let button = on.buttons().find(|button| button["text"]["text"] == label);
        let mut payload = self.interaction("block_actions");
        payload["actions"] = json!([button.unwrap_or_else(|| panic!("no {label} button on {on:?}"))]);
        if matches!(on.place, Place::Home(_)) {
            (payload["container"], payload["view"]) = (json!({ "type": "view", "view_id": on.ts }), on.body.clone());
        } else {
            let is_ephemeral = matches!(on.place, Place::Ephemeral(_));
            payload["container"] = json!({ "type": "message", "message_ts": on.ts, "channel_id": on.channel, "is_ephemeral": is_ephemeral });
            payload["channel"] = json!({ "id": on.channel });
            payload["response_url"] = self.in_channel(&on.channel).response_url(Some(on.clone())).into();
            if !is_ephemeral {
                payload["message"] = on.body.clone();
                payload["message"]["ts"] = json!(on.ts);
            }
        }
        self.slack.send("interactive", payload)
    }

    /// Submits a modal with these answers, by `block_id`. The other inputs keep what they hold.
    pub fn fill(&self, modal: &Shown, answers: &[(&str, &str)]) -> String {
        let mut values = json!({});
        for block in items(&modal.body["blocks"]).iter().filter(|block| block["type"] == "input") {
            let (id, input) = (text_of(&block["block_id"]), &block["element"]);
            let held = input["initial_value"].as_str().or(input["initial_option"]["value"].as_str());
            let answer = answers.iter().find(|it| it.0 == id).map(|it| it.1).or(held).filter(|it| !it.is_empty());
            values[id][text_of(&input["action_id"])] = if input["type"] == "static_select" {
                let offered = |answer: &str| {
                    items(&input["options"]).iter().find(|it| it["value"] == answer).expect("not offered")
                };
                json!({ "type": "static_select", "selected_option": answer.map(offered) })
            } else {
                json!({ "type": input["type"], "value": answer })
            };
        }
        assert!(answers.iter().all(|(id, _)| values.get(*id).is_some()), "{modal:?}");
        let mut payload = self.interaction("view_submission");
        payload["view"] = modal.body.clone();
        (payload["view"]["id"], payload["view"]["state"]) = (json!(modal.ts), json!({ "values": values }));
        self.slack.send("interactive", payload)
    }

    fn interaction(&self, kind: &str) -> Value {
        let team = self.slack.read(|world| world.users[&self.id]["team_id"].clone());
        json!({ "type": kind, "team": { "id": TEAM }, "user": { "id": self.id, "team_id": team }, "trigger_id": self.trigger() })
    }

    fn event(&self, mut event: Value) -> String {
        let (id, ts) = self.slack.change(|world| (world.new_id("Ev"), world.new_ts()));
        (event["user"], event["ts"]) = (json!(self.id), json!(ts));
        if let Some(thread) = &self.thread {
            event["thread_ts"] = json!(thread);
        }
        self.slack
            .send("events_api", json!({ "type": "event_callback", "team_id": TEAM, "event_id": id, "event": event }))
    }

    pub fn trigger(&self) -> String {
        self.slack.change(|world| {
            let id = world.new_id("trigger-");
            world.triggers.insert(id.clone(), self.id.clone());
            id
        })
    }

    pub fn response_url(&self, clicked: Option<Shown>) -> String {
        self.slack.change(|world| {
            let id = world.new_id("fake-response-secret-");
            let url = ResponseUrl { user: self.id.clone(), channel: self.channel.clone(), clicked, posts: 0 };
            world.response_urls.insert(id.clone(), url);
            format!("http://{}/hooks/{id}", self.slack.server.address)
        })
    }
}
