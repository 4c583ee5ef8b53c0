//! Reads an envelope's payload. It says nothing of who may speak: `members.rs` does.

use serde_json::Value;

use super::{render::LINK, views::Metadata};
use crate::{
    access::{Channel, DeliveryId, Platform},
    chat::saved_buttons::Press,
};

pub enum Arrival {
    Action(Box<Action>),
    HomeOpened { user: String },
}

impl From<Action> for Arrival {
    fn from(action: Action) -> Self {
        Self::Action(Box::new(action))
    }
}

/// A command, a click or a modal's submission. It has no `Debug`, because the response URL is a secret.
pub struct Action {
    pub user: String,
    /// `None` for a button in App Home.
    pub channel: Option<Channel>,
    pub delivery: DeliveryId,
    pub response_url: Option<String>,
    /// Opens one modal, within three seconds.
    pub trigger: Option<String>,
    /// For a modal's submission, the command or click that opened it.
    pub opened_by: Option<DeliveryId>,
    pub wants: Wants,
}

pub enum Wants {
    /// Still as Slack encodes it.
    Text(String),
    Press(Press),
}

/// Names the field that is missing, and never its value.
#[derive(Debug, thiserror::Error)]
#[error("it has no readable {0}")]
pub struct Unreadable(&'static str);

type Read = Result<Option<Arrival>, Unreadable>;

/// `None` for what asks nothing of the bot.
pub fn read(kind: &str, payload: &Value) -> Read {
    match (kind, text(payload, "/type").as_deref()) {
        ("slash_commands", _) => slash_command(payload),
        ("interactive", Some("block_actions")) => click(payload),
        ("interactive", Some("view_submission")) => submission(payload),
        ("events_api", _) => event(payload),
        _ => Ok(None),
    }
}

fn text(payload: &Value, pointer: &str) -> Option<String> {
    payload.pointer(pointer)?.as_str().map(Into::into)
}

fn required(payload: &Value, pointer: &'static str) -> Result<String, Unreadable> {
    text(payload, pointer).filter(|text| !text.is_empty()).ok_or(Unreadable(pointer))
}

/// Commands and clicks have no id but their trigger's.
fn triggered(payload: &Value, user: String, channel: Option<Channel>, wants: Wants) -> Result<Action, Unreadable> {
    let trigger = required(payload, "/trigger_id")?;
    let (delivery, response_url) = (DeliveryId(trigger.clone()), text(payload, "/response_url"));
    Ok(Action { user, channel, delivery, response_url, trigger: Some(trigger), opened_by: None, wants })
}

/// A `D…` id may be two people's chat, where the bot cannot post. It then posts in its own chat with the speaker.
fn conversation(id: String, user: &str, thread: Option<String>) -> Channel {
    if id.starts_with('D') { direct(user) } else { Channel { thread, ..Channel::new(Platform::Slack, id) } }
}

/// The bot's own chat with this person, which Slack opens for a post to their id.
pub fn direct(user: &str) -> Channel {
    Channel { direct: true, ..Channel::new(Platform::Slack, user) }
}

fn slash_command(payload: &Value) -> Read {
    let user = required(payload, "/user_id")?;
    let channel = conversation(required(payload, "/channel_id")?, &user, None);
    let typed = text(payload, "/text").ok_or(Unreadable("/text"))?;
    Ok(Some(triggered(payload, user, Some(channel), Wants::Text(typed))?.into()))
}

fn click(payload: &Value) -> Read {
    let user = required(payload, "/user/id")?;
    let id = text(payload, "/actions/0/value").map_or_else(|| required(payload, "/actions/0/action_id"), Ok)?;
    if id == LINK {
        return Ok(None);
    }
    // A message that has replies names itself as its thread.
    let thread = text(payload, "/container/thread_ts").or(text(payload, "/message/thread_ts"));
    let thread = thread.filter(|thread| Some(thread) != text(payload, "/container/message_ts").as_ref());
    let channel = text(payload, "/channel/id").map(|id| conversation(id, &user, thread));
    Ok(Some(triggered(payload, user, channel, Wants::Press(Press { id, answers: None }))?.into()))
}

fn submission(payload: &Value) -> Read {
    let metadata = required(payload, "/view/private_metadata")?;
    let Metadata { button: id, channel, opened_by } =
        serde_json::from_str(&metadata).map_err(|_| Unreadable("/view/private_metadata"))?;
    let inputs = payload.pointer("/view/state/values").and_then(Value::as_object).ok_or(Unreadable("/view/state"))?;
    // An empty input arrives as null.
    let entered = |input: &Value| text(input, "/value/value").or(text(input, "/value/selected_option/value"));
    let answers = inputs.iter().map(|(option, input)| (option.clone(), entered(input).unwrap_or_default()));
    let wants = Wants::Press(Press { id, answers: Some(answers.collect()) });
    let action = triggered(payload, required(payload, "/user/id")?, channel, wants)?;
    Ok(Some(Action { opened_by: Some(DeliveryId(opened_by)), ..action }.into()))
}

fn event(payload: &Value) -> Read {
    let field = |name: &str| text(payload, &format!("/event/{name}"));
    let (kind, user) = (required(payload, "/event/type")?, || required(payload, "/event/user"));
    if kind == "app_home_opened" && field("tab").as_deref() == Some("home") {
        return Ok(Some(Arrival::HomeOpened { user: user()? }));
    }
    // The bot's own posts come back as events, and so do edits. Neither is a command.
    let is_typed = field("bot_id").is_none()
        && payload.pointer("/event/edited").is_none()
        && field("subtype").is_none_or(|subtype| ["file_share", "thread_broadcast"].contains(&subtype.as_str()));
    let is_for_us = kind == "app_mention" || (kind == "message" && field("channel_type").as_deref() == Some("im"));
    if !(is_for_us && is_typed) {
        return Ok(None);
    }
    // One message can cause two events, each of which can be repeated. Its own address is the same in all of them.
    let (user, id, ts) = (user()?, required(payload, "/event/channel")?, required(payload, "/event/ts")?);
    let delivery = DeliveryId(format!("{id}/{ts}"));
    let (channel, wants) =
        (Some(conversation(id, &user, field("thread_ts"))), Wants::Text(field("text").unwrap_or_default()));
    Ok(Some(Action { user, channel, delivery, response_url: None, trigger: None, opened_by: None, wants }.into()))
}
