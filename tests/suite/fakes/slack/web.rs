//! The Web API and response URLs.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
    time::Duration,
};

use axum::{
    Json,
    body::Bytes,
    extract::{Query, State},
    http::{HeaderMap, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};

use super::{APP_TOKEN, BOT, BOT_TOKEN, Fault, Place, Server, TEAM, World, items, text_of};

const TRIGGER_LASTS: Duration = Duration::from_secs(3);
const RESPONSE_URL_LASTS: Duration = Duration::from_secs(30 * 60);
/// Slack may give fewer members than were asked for.
const LONGEST_PAGE: usize = 200;

type Outcome = Result<Value, &'static str>;
type Arguments = HashMap<String, String>;

pub(super) async fn handle(
    State(server): State<Arc<Server>>,
    Query(query): Query<Arguments>,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let body: Value = serde_json::from_slice(&body).unwrap_or_default();
    let hook = uri.path().strip_prefix("/hooks/");
    let method = if hook.is_some() { "response_url" } else { uri.path().trim_start_matches("/api/") };
    let token = if method == "apps.connections.open" { APP_TOKEN } else { BOT_TOKEN };
    let bearer = headers.get("authorization").and_then(|value| value.to_str().ok()?.strip_prefix("Bearer "));
    server.change(|world| {
        let fault = world.faults.iter().position(|(known, _)| known == method).map(|at| world.faults.remove(at).1);
        let now = world.now() + if world.clock.is_some() { Duration::ZERO } else { server.started.elapsed() };
        let fault =
            fault.or_else(|| world.limits.count(method, text_of(&body["channel"]), now).err().map(Fault::Limited));
        let outcome = match (fault, hook) {
            (Some(Fault::Limited(seconds)), _) => {
                world.calls.push((method.into(), Some("ratelimited")));
                let refusal = Json(json!({ "ok": false, "error": "ratelimited" }));
                return (StatusCode::TOO_MANY_REQUESTS, [("retry-after", seconds.to_string())], refusal)
                    .into_response();
            }
            (Some(Fault::Error(code)), _) => Err(code),
            (_, Some(id)) => respond(world, id, &body),
            _ if bearer.is_none() => Err("not_authed"),
            _ if bearer != Some(token) => Err("invalid_auth"),
            _ if token == APP_TOKEN => {
                Ok(json!({ "url": format!("ws://{}/socket?ticket=fake-ticket", server.address) }))
            }
            _ => call(world, method, &query, &body),
        };
        world.calls.push((method.into(), outcome.as_ref().err().copied()));
        let is_ok = outcome.is_ok();
        let mut answer = outcome.unwrap_or_else(|code| json!({ "error": code }));
        answer["ok"] = is_ok.into();
        match (hook, is_ok) {
            (Some(_), true) => "ok".into_response(),
            (Some(_), false) => (StatusCode::NOT_FOUND, Json(answer)).into_response(),
            (None, _) => ([("x-oauth-scopes", world.scopes.clone())], Json(answer)).into_response(),
        }
    })
}

fn call(world: &mut World, method: &str, query: &Arguments, body: &Value) -> Outcome {
    let asked = |key: &str| query.get(key).map_or("", String::as_str);
    let members = world.channels.get(asked("channel")).ok_or("channel_not_found");
    let channel = text_of(&body["channel"]);
    match method {
        "auth.test" => Ok(
            json!({ "team_id": TEAM, "team": "Contoso", "user_id": BOT, "user": "pimento", "bot_id": "B0000000001" }),
        ),
        "users.info" => Ok(json!({ "user": world.users.get(asked("user")).ok_or("user_not_found")? })),
        "conversations.members" => page_of(members?, asked("cursor"), asked("limit")),
        "conversations.info" => {
            Ok(json!({ "channel": { "id": asked("channel"), "is_member": members?.contains(BOT) } }))
        }
        "chat.postMessage" => {
            let channel = if world.users.contains_key(channel) { format!("D{channel}") } else { channel.into() };
            let place = place_of(world, &channel)?;
            Ok(json!({ "ts": world.show(place, &channel, None, body)?, "channel": channel }))
        }
        "chat.postEphemeral" => {
            let user = text_of(&body["user"]);
            place_of(world, channel)?;
            if world.channels.get(channel).is_some_and(|members| !members.contains(user)) {
                return Err("user_not_in_channel");
            }
            Ok(json!({ "message_ts": world.show(Place::Ephemeral(user.into()), channel, None, body)? }))
        }
        "chat.update" => {
            let (place, ts) = (place_of(world, channel)?, text_of(&body["ts"]));
            let old = world.shown.iter().rfind(|old| old.place == place && old.ts == ts).ok_or("message_not_found")?;
            let is_rich = |body: &Value| items(&body["blocks"]).iter().any(|block| block["type"] == "rich_text");
            if is_rich(&old.body) && body["blocks"].is_array() && !is_rich(body) {
                return Err("block_mismatch");
            }
            if text_of(&body["text"]).chars().count() > 4000 {
                return Err("msg_too_long");
            }
            Ok(json!({ "ts": world.show(place, channel, Some(ts), body)?, "channel": channel }))
        }
        "views.open" => {
            let trigger = text_of(&body["trigger_id"]);
            if world.has_expired(trigger, TRIGGER_LASTS) {
                return Err("expired_trigger_id");
            }
            let spent = if world.issued.contains_key(trigger) { "exchanged_trigger_id" } else { "invalid_trigger_id" };
            let user = world.triggers.remove(trigger).ok_or(spent)?;
            Ok(json!({ "view": { "id": world.show(Place::Modal(user), "", None, &body["view"])? } }))
        }
        "views.publish" => {
            let home = Place::Home(text_of(&body["user_id"]).into());
            Ok(json!({ "view": { "id": world.show(home, "", None, &body["view"])? } }))
        }
        _ => Err("unknown_method"),
    }
}

fn page_of(members: &BTreeSet<String>, cursor: &str, limit: &str) -> Outcome {
    let first = if cursor.is_empty() { "" } else { cursor.strip_prefix("from=").ok_or("invalid_cursor")? };
    let mut rest = members.range(first.to_owned()..);
    let page: Vec<&String> = rest.by_ref().take(limit.parse().unwrap_or(100).min(LONGEST_PAGE)).collect();
    let next = rest.next().map(|id| format!("from={id}")).unwrap_or_default();
    Ok(json!({ "members": page, "response_metadata": { "next_cursor": next } }))
}

/// Where the bot's post would land. Here, a DM's id is `D` and the person's.
fn place_of(world: &World, channel: &str) -> Result<Place, &'static str> {
    if let Some(user) = channel.strip_prefix('D').filter(|user| world.users.contains_key(*user)) {
        return Ok(Place::Dm(user.into()));
    }
    let members = world.channels.get(channel).ok_or("channel_not_found")?;
    members.contains(BOT).then(|| Place::Channel(channel.into())).ok_or("not_in_channel")
}

fn respond(world: &mut World, id: &str, body: &Value) -> Outcome {
    if world.has_expired(id, RESPONSE_URL_LASTS) {
        return Err("expired_url");
    }
    let url = world.response_urls.get_mut(id).ok_or("expired_url")?;
    url.posts += 1;
    let url = url.clone();
    match url.clicked {
        _ if url.posts > 5 => Err("used_url"),
        Some(card) if body["replace_original"] != false => world.show(card.place, &card.channel, Some(&card.ts), body),
        _ if body["response_type"] == "in_channel" => {
            world.show(Place::Channel(url.channel.clone()), &url.channel, None, body)
        }
        _ => world.show(Place::Ephemeral(url.user), &url.channel, None, body),
    }?;
    Ok(json!({}))
}
