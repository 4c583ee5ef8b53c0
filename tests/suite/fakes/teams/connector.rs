//! What the bot calls.

use std::{collections::HashMap, sync::Arc};

use axum::{
    Json,
    body::{Bytes, to_bytes},
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use pimento::internal::sim::TENANT_ID;
use serde_json::{Value, json};

use super::{APP_ID, APP_SECRET, BOT_TOKEN, OTHER_TENANT, Place, Server, World, member_id, reading, signing};

/// In UTF-16.
const SIZE_LIMIT: usize = 80_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Send,
    Targeted,
    Update,
    OpenChat,
    Member,
    Roster,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub call: Call,
    pub body: Value,
}

type Answer = Result<Value, (u16, &'static str)>;

pub(super) async fn answer(server: Arc<Server>, request: axum::extract::Request) -> Response {
    let (head, body) = request.into_parts();
    let body = to_bytes(body, usize::MAX).await.unwrap();
    let form: HashMap<String, String> = url::form_urlencoded::parse(&body).into_owned().collect();
    let path: Vec<&str> = head.uri.path().split('/').skip(1).collect();
    let answer = match path[..] {
        ["openidconfiguration"] => {
            Ok(json!({ "issuer": server.world.lock().issuer, "jwks_uri": format!("{}/keys", server.origin) }))
        }
        ["keys"] => {
            server.world.lock().key_fetches += 1;
            let hold = server.world.lock().holds_keys.clone();
            if let Some(hold) = hold {
                hold.cancelled().await;
            }
            Ok(signing::published(server.world.lock().publishes_spare_key))
        }
        [TENANT_ID, "oauth2", "v2.0", "token"] if form["client_id"] == APP_ID => issue_token(&server, &form),
        ["identity"] => managed_token(&server, &head),
        ["emea", "v3", "conversations", ref rest @ ..] => {
            let response = converse(&server, &head, rest, serde_json::from_slice(&body).unwrap_or_default());
            server.changed.send_replace(());
            return response;
        }
        _ => return pass_on(&server, head, body).await,
    };
    respond(answer)
}

fn respond(answer: Answer) -> Response {
    match answer {
        Ok(body) => Json(body).into_response(),
        Err((status, code)) => {
            (StatusCode::from_u16(status).unwrap(), Json(json!({ "error": { "code": code } }))).into_response()
        }
    }
}

async fn pass_on(server: &Server, head: Parts, body: Bytes) -> Response {
    let request = server.http.request(head.method, format!("{}{}", server.tenant.url(), head.uri));
    let response = request.header("content-type", "application/x-www-form-urlencoded").body(body).send().await.unwrap();
    (response.status(), response.bytes().await.unwrap()).into_response()
}

fn issue_token(server: &Server, form: &HashMap<String, String>) -> Answer {
    let mut world = server.world.lock();
    let endpoint = format!("{}/{TENANT_ID}/oauth2/v2.0/token", server.origin);
    let is_the_bot = match form.get("client_assertion") {
        Some(assertion) => server.tenant.accepts_assertion(APP_ID, &endpoint, assertion),
        None => form["client_secret"] == APP_SECRET,
    };
    if !is_the_bot
        || form["grant_type"] != "client_credentials"
        || form["scope"] != format!("{}/.default", world.issuer)
    {
        return Err((401, "invalid_client"));
    }
    new_token(server, &mut world)
}

fn managed_token(server: &Server, head: &Parts) -> Answer {
    let mut world = server.world.lock();
    let query: HashMap<_, _> = url::form_urlencoded::parse(head.uri.query().unwrap().as_bytes()).collect();
    if head.headers["metadata"] != "true" || query["client_id"] != APP_ID || query["resource"] != world.issuer {
        return Err((400, "invalid_request"));
    }
    new_token(server, &mut world)
}

fn new_token(server: &Server, world: &mut World) -> Answer {
    let token = format!("{BOT_TOKEN}{}", world.next_id());
    world.tokens.push((token.clone(), server.clock.now().timestamp() + 3600));
    Ok(json!({ "token_type": "Bearer", "access_token": token, "expires_in": 3600 }))
}

fn converse(server: &Server, head: &Parts, path: &[&str], body: Value) -> Response {
    let world = &mut *server.world.lock();
    let call = match (head.method.as_str(), path, head.uri.query()) {
        ("POST", [], None) => Call::OpenChat,
        ("POST", [_, "activities"], None) => Call::Send,
        ("POST", [_, "activities"], Some("isTargetedActivity=true")) => Call::Targeted,
        ("PUT", [_, "activities", _], None) => Call::Update,
        ("GET", [_, "members", _], None) => Call::Member,
        ("GET", [_, "pagedmembers"], None) => Call::Roster,
        _ => {
            world.violations.push(format!("there is no {} {}", head.method, head.uri));
            return respond(Err((404, "NotFound")));
        }
    };
    world.requests.push(Request { call, body: body.clone() });
    let bearer = head.headers.get("authorization").and_then(|value| value.to_str().unwrap().strip_prefix("Bearer "));
    let now = server.clock.now().timestamp();
    if !world.tokens.iter().any(|(token, expires)| bearer == Some(token) && now < *expires) {
        return respond(Err((401, "Unauthorized")));
    }
    if let Some(position) = world.faults.iter().position(|(faulty, ..)| *faulty == call) {
        let (_, status, retry_after) = world.faults.remove(position);
        let mut response = respond(Err((status, "Injected")));
        response.headers_mut().extend(retry_after.map(|seconds| (axum::http::header::RETRY_AFTER, seconds.into())));
        return response;
    }
    respond(match call {
        Call::OpenChat => open_chat(server, world, &body),
        Call::Roster if world.deleted.contains(path[0]) => Err((404, "ConversationNotFound")),
        Call::Roster => Ok(json!({ "members": [] })),
        Call::Member => member(server, world, path[0], path[2]),
        Call::Send | Call::Targeted | Call::Update => show(server, world, call, path, &body),
    })
}

/// From a `29:` id or an object id.
fn account(server: &Server, id: &str) -> Result<String, (u16, &'static str)> {
    let has_it = |account: &String| server.tenant.id_of(account).unwrap() == id;
    let by_object_id = || server.tenant.accounts().into_iter().find(has_it);
    id.strip_prefix(&member_id("")).map(String::from).or_else(by_object_id).ok_or((404, "MemberNotFoundInConversation"))
}

fn open_chat(server: &Server, world: &World, body: &Value) -> Answer {
    if body["channelData"]["tenant"]["id"] != TENANT_ID || body["bot"]["id"] != format!("28:{APP_ID}") {
        return Err((400, "BadArgument"));
    }
    let account = account(server, body["members"][0]["id"].as_str().unwrap())?;
    if world.without_app.contains(&account) {
        return Err((403, "ForbiddenOperationException"));
    }
    Ok(json!({ "id": format!("a:{account}") }))
}

fn member(server: &Server, world: &World, conversation: &str, id: &str) -> Answer {
    let account = account(server, id)?;
    if world.absent.contains(&(conversation.into(), account.clone())) {
        return Err((404, "MemberNotFoundInConversation"));
    }
    let object_id = server.tenant.id_of(&account).map_err(|_| (404, "MemberNotFoundInConversation"))?;
    let tenant = if world.external.contains(&account) { OTHER_TENANT } else { TENANT_ID };
    Ok(json!({ "id": member_id(&account), "name": account, "aadObjectId": object_id, "tenantId": tenant }))
}

fn show(server: &Server, world: &mut World, call: Call, path: &[&str], activity: &Value) -> Answer {
    let conversation = path[0];
    if world.deleted.contains(conversation) {
        return Err((404, "ConversationNotFound"));
    }
    if activity.to_string().encode_utf16().count() * 2 > SIZE_LIMIT {
        world.violations.push("a message is too large".into());
        return Err((413, "MessageSizeTooBig"));
    }
    let place = match (conversation.strip_prefix("a:"), call) {
        (Some(_), Call::Targeted) => return Err((400, "BadArgument")),
        (Some(account), _) if world.without_app.contains(account) => return Err((403, "ForbiddenOperationException")),
        (Some(account), _) => Place::Personal(account.into()),
        (None, Call::Targeted) if world.refuses_targeted => return Err((403, "Forbidden")),
        (None, Call::Targeted) if !world.ignores_targeting => {
            Place::Targeted(account(server, activity["recipient"]["id"].as_str().unwrap())?)
        }
        (None, _) => Place::Channel(conversation.trim_start_matches("19:").split('@').next().unwrap().into()),
    };
    let id = if call == Call::Update { path[2].to_owned() } else { world.next_id() };
    let is_there = world.shown.iter().any(|shown| shown.id == id && shown.place == place);
    if call == Call::Update && (!is_there || world.deleted.contains(&id)) {
        return Err((404, "ActivityNotFoundInConversation"));
    }
    let content = reading::read(activity, server.clock.now(), &mut world.violations);
    let is_edit = call == Call::Update;
    world.shown.push(reading::Shown { id: id.clone(), place, conversation: conversation.into(), is_edit, content });
    Ok(json!({ "id": id }))
}
