//! The activities that Teams makes of what a person does.

use std::sync::LazyLock;

use pimento::internal::sim::TENANT_ID;
use regex::{Captures, Regex};
use serde_json::{Value, json};

use super::{APP_ID, FakeTeams, Place, Shown, World};

static ACCOUNT: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(^|\s|user:)@([\w-]+)").unwrap());

pub fn channel_id(name: &str) -> String {
    format!("19:{name}@thread.tacv2")
}

pub fn member_id(account: &str) -> String {
    format!("29:1-{account}")
}

#[derive(Clone)]
pub struct Speaker {
    teams: FakeTeams,
    account: String,
    /// `None` in their personal chat.
    channel: Option<String>,
}

impl Speaker {
    pub(super) fn new(teams: FakeTeams, account: &str) -> Self {
        Self { teams, account: account.into(), channel: Some("ops".into()) }
    }

    pub fn in_channel(&self, name: &str) -> Self {
        Self { channel: Some(name.into()), ..self.clone() }
    }

    pub fn in_personal_chat(&self) -> Self {
        Self { channel: None, ..self.clone() }
    }

    /// In a channel, it begins a thread.
    pub fn activity(&self, kind: &str) -> Value {
        let id = self.teams.change(World::next_id);
        let not_in_tenant = |_| "dddddddd-0000-4000-8000-000000000000".into();
        let object_id = self.teams.server.tenant.id_of(&self.account).unwrap_or_else(not_in_tenant);
        let mut activity = json!({
            "type": kind,
            "id": id,
            "channelId": "msteams",
            "serviceUrl": self.teams.service_url(),
            "localTimezone": "UTC",
            "from": { "id": member_id(&self.account), "name": self.account, "aadObjectId": object_id },
            "recipient": { "id": format!("28:{APP_ID}"), "name": "pimento" },
            "conversation": { "id": format!("a:{}", self.account), "conversationType": "personal", "tenantId": TENANT_ID },
            "channelData": { "tenant": { "id": TENANT_ID } },
            "entities": [{ "type": "clientInfo", "locale": "en-US" }],
        });
        if let Some(name) = &self.channel {
            activity["conversation"]["id"] = format!("{};messageid={id}", channel_id(name)).into();
            activity["conversation"]["conversationType"] = "channel".into();
            activity["channelData"]["channel"] = json!({ "id": channel_id(name) });
        }
        activity
    }

    /// `@account` becomes a mention. In a channel, the bot is mentioned first.
    pub fn message(&self, text: &str) -> Value {
        let mut activity = self.activity("message");
        let entities = activity["entities"].as_array_mut().unwrap();
        let mut mention = |id: String, name: &str| {
            let tag = format!("<at>{name}</at>");
            entities.push(json!({ "type": "mention", "text": tag, "mentioned": { "id": id, "name": name } }));
            tag
        };
        let bot = self.channel.as_ref().map(|_| mention(format!("28:{APP_ID}"), "pimento") + "\u{a0}");
        let stand_in = |found: &Captures| match &found[2] {
            "everyone" | "here" => found[0].to_owned(),
            account => found[1].to_owned() + &mention(member_id(account), account),
        };
        let text = ACCOUNT.replace_all(text, stand_in);
        activity["text"] = format!("{}{text}\n", bot.unwrap_or_default()).into();
        activity
    }

    pub fn installation(&self, action: &str) -> Value {
        let mut activity = self.activity("installationUpdate");
        activity["action"] = action.into();
        if let Some(name) = &self.channel {
            activity["conversation"]["id"] = channel_id(name).into();
            activity["conversation"]["name"] = name.as_str().into();
        }
        activity
    }

    /// `inputs` is an object. Where the button opens a card, its keys are the starts of the ids of that card's inputs.
    pub fn press(&self, on: &Shown, title: &str, inputs: &Value) -> Value {
        let mut action = on.action(title).clone();
        let mut sent = on.inputs.clone();
        if action["type"] == "Action.ShowCard" {
            let body = action["card"]["body"].as_array().unwrap().iter();
            let flat = body.flat_map(|element| element["items"].as_array().cloned().unwrap_or(vec![element.clone()]));
            sent.extend(flat.filter(|element| element["type"].as_str().unwrap().starts_with("Input.")));
            action = action["card"]["actions"][0].clone();
        } else if action["associatedInputs"] == "none" {
            sent.clear();
        }
        assert_eq!(action["type"], "Action.Execute");
        let data = action["data"].as_object_mut().unwrap();
        data.extend(sent.iter().map(|input| (input["id"].as_str().unwrap().into(), input["value"].clone())));
        for (name, value) in inputs.as_object().unwrap() {
            let id = sent.iter().rev().filter_map(|input| input["id"].as_str()).find(|id| id.starts_with(name));
            data.insert(id.unwrap_or_else(|| panic!("{title} sends no {name}")).into(), value.clone());
        }
        self.invoke(on, action, "manual")
    }

    /// What their client sends by itself when it shows a card that names them under `refresh`.
    pub fn refresh(&self, on: &Shown) -> Value {
        let refresh = &on.card["refresh"];
        assert!(refresh["userIds"].as_array().unwrap().contains(&member_id(&self.account).into()), "{refresh}");
        self.invoke(on, refresh["action"].clone(), "automatic")
    }

    fn invoke(&self, on: &Shown, action: Value, trigger: &str) -> Value {
        let there = match on.place {
            Place::Personal(_) => self.in_personal_chat(),
            _ => self.in_channel(on.conversation.trim_start_matches("19:").split('@').next().unwrap()),
        };
        let mut activity = there.activity("invoke");
        activity["conversation"]["id"] = on.conversation.as_str().into();
        activity["name"] = "adaptiveCard/action".into();
        activity["replyToId"] = on.id.as_str().into();
        activity["value"] = json!({ "action": action, "trigger": trigger });
        activity
    }

    pub async fn says(&self, text: &str) {
        assert_eq!(self.teams.deliver(&self.message(text)).await.0, 200);
    }

    pub async fn clicks(&self, on: &Shown, title: &str) {
        self.submits(on, title, &json!({})).await;
    }

    pub async fn submits(&self, on: &Shown, title: &str, inputs: &Value) {
        let (status, answer) = self.teams.deliver(&self.press(on, title, inputs)).await;
        assert_eq!((status, &answer["statusCode"]), (200, &json!(200)));
        assert_eq!(answer["type"], "application/vnd.microsoft.activity.message", "a card would be shown to everyone");
        let line = answer["value"].as_str().unwrap();
        assert!(!line.is_empty() && !line.contains("/signin/"), "{line:?}");
    }
}
