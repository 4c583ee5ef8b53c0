//! Discord's REST calls. Each is one bounded attempt, and no error holds a token or a URL.

use std::{collections::HashMap, time::Duration};

use parking_lot::Mutex;
use reqwest::{Client, Response, StatusCode, header::HeaderValue};
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::json;
use serenity::{
    all::{
        ApplicationId, BotGateway, ChannelId, CreateCommand, CreateInteractionResponse, CreateMessage, EditMessage,
        Gateway, GuildId, InteractionId, MessageId, SessionStartLimit, UserId,
    },
    http::{Http, HttpBuilder, HttpError, LightMethod, Request, Route},
};
use tokio::sync::Semaphore;

use super::DiscordError;
use crate::{access::Length, config, engine::ChatError, http};

/// Covers the rate limiter's waits, which the HTTP client's own timeout does not.
const DEADLINE: Duration = Duration::from_secs(20);
/// First responses under way, each on a connection of its own. Discord allows 3 s, so at 300 ms a call this
/// many take a burst of over a thousand.
const RESPONSES_AT_ONCE: usize = 128;
const DM_CHANNELS_KEPT: usize = 10_000;

const UNKNOWN_MESSAGE: u32 = 10008;
const OPENING_DMS_TOO_FAST: u32 = 40003;
const THREAD_ARCHIVED: u32 = 50083;

pub struct Rest {
    client: Client,
    http: Http,
    dm_channels: Mutex<HashMap<UserId, ChannelId>>,
    responding: Semaphore,
}

#[derive(Deserialize)]
struct Created<Id> {
    id: Id,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Refusal {
    code: u32,
    message: String,
    retry_after: Option<f64>,
}

impl Rest {
    pub fn new(config: &config::Discord) -> Result<Self, DiscordError> {
        let client = http::client()?;
        let mut builder = HttpBuilder::new(config.token.expose_secret()).client(client.clone());
        if let Some(proxy) = &config.proxy_url {
            // serenity's limiter ignores the proxy, and would call discord.com.
            builder = builder.proxy(proxy.as_str()).ratelimiter_disabled(true);
        }
        let http = builder.build();
        HeaderValue::from_str(http.token()).map_err(|_| DiscordError::Token)?;
        Ok(Self { client, http, dm_channels: Mutex::default(), responding: Semaphore::new(RESPONSES_AT_ONCE) })
    }

    pub fn token(&self) -> &str {
        self.http.token()
    }

    pub async fn gateway_url(&self) -> Result<String, ChatError> {
        let gateway: Gateway = read(self.send(Request::new(Route::Gateway, LightMethod::Get)).await?).await?;
        Ok(gateway.url)
    }

    pub async fn session_limit(&self) -> Result<SessionStartLimit, ChatError> {
        let gateway: BotGateway = read(self.send(Request::new(Route::GatewayBot, LightMethod::Get)).await?).await?;
        Ok(gateway.session_start_limit)
    }

    /// `None` if the bot is refused, or there is no such thing.
    pub async fn look_up<T: DeserializeOwned>(&self, route: Route<'_>) -> Result<Option<T>, ChatError> {
        let response = self.send_unlimited(Request::new(route, LightMethod::Get)).await.map_err(unreachable)?;
        match response.status() {
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN | StatusCode::NOT_FOUND => Ok(None),
            _ => read(check(response).await?).await.map(Some),
        }
    }

    pub async fn register(
        &self,
        application_id: ApplicationId,
        guild_id: GuildId,
        commands: &[CreateCommand],
    ) -> Result<(), ChatError> {
        self.write(LightMethod::Put, Route::GuildCommands { application_id, guild_id }, commands).await.map(drop)
    }

    pub async fn post(&self, channel_id: ChannelId, message: &CreateMessage) -> Result<MessageId, ChatError> {
        let response = self.write(LightMethod::Post, Route::ChannelMessages { channel_id }, message).await?;
        read(response).await.map(|Created { id }| id)
    }

    pub async fn edit(
        &self,
        channel_id: ChannelId,
        message_id: MessageId,
        edit: &EditMessage,
    ) -> Result<(), ChatError> {
        self.write(LightMethod::Patch, Route::ChannelMessage { channel_id, message_id }, edit).await.map(drop)
    }

    pub async fn dm_channel(&self, user: UserId) -> Result<ChannelId, ChatError> {
        if let Some(known) = self.dm_channels.lock().get(&user) {
            return Ok(*known);
        }
        let response = self.write(LightMethod::Post, Route::UserMeDmChannels, &json!({ "recipient_id": user })).await?;
        let Created { id } = read(response).await?;
        let mut known = self.dm_channels.lock();
        if known.len() >= DM_CHANNELS_KEPT {
            known.clear();
        }
        known.insert(user, id);
        Ok(id)
    }

    pub async fn respond(
        &self,
        interaction_id: InteractionId,
        token: &str,
        response: CreateInteractionResponse,
    ) -> Result<(), ChatError> {
        let _slot = self.responding.acquire().await;
        // Boxed, so that a response which waits for its slot does not yet take the memory of a call.
        Box::pin(self.answer(LightMethod::Post, Route::InteractionResponse { interaction_id, token }, &response)).await
    }

    /// A call that an interaction's token authorises. These are outside Discord's global limit, and
    /// skip serenity's limiter, which would queue everyone's replies in one bucket.
    pub async fn answer(&self, method: LightMethod, route: Route<'_>, body: &impl Serialize) -> Result<(), ChatError> {
        let response = self.send_unlimited(with_body(method, route, body)?).await;
        check(response.map_err(unreachable)?).await.map(drop)
    }

    async fn write(
        &self,
        method: LightMethod,
        route: Route<'_>,
        body: &(impl Serialize + ?Sized),
    ) -> Result<Response, ChatError> {
        self.send(with_body(method, route, body)?).await
    }

    // `Http::request` is not used, because it drops the wait that a 429 asks for.
    async fn send(&self, request: Request<'_>) -> Result<Response, ChatError> {
        let attempt = async {
            match &self.http.ratelimiter {
                Some(limiter) => limiter.perform(request).await,
                None => self.send_unlimited(request).await,
            }
        };
        let response = tokio::time::timeout(DEADLINE, attempt).await;
        check(response.map_err(|_| transient("Discord is limiting the bot's calls"))?.map_err(unreachable)?).await
    }

    async fn send_unlimited(&self, request: Request<'_>) -> serenity::Result<Response> {
        Ok(request.build(&self.client, self.http.token(), self.http.proxy.as_deref())?.send().await?)
    }
}

fn with_body<'a>(
    method: LightMethod,
    route: Route<'a>,
    body: &(impl Serialize + ?Sized),
) -> Result<Request<'a>, ChatError> {
    let body = serde_json::to_vec(body).map_err(|error| ChatError::Permanent(error.to_string()))?;
    Ok(Request::new(route, method).body(Some(body)))
}

async fn read<T: DeserializeOwned>(response: Response) -> Result<T, ChatError> {
    response.json().await.map_err(|_| transient("Discord's answer was cut short or unreadable"))
}

async fn check(response: Response) -> Result<Response, ChatError> {
    let status = response.status();
    if status.is_success() {
        return Ok(response);
    }
    let header = http::retry_after(&response);
    let Refusal { code, message, retry_after } = response.json().await.unwrap_or_default();
    // Discord's own errors have a code. Other text is a proxy's, and may quote the URL.
    let cause = match code {
        0 => format!("Discord answered {status}"),
        _ => format!("Discord answered {status}: {message}, code {code}"),
    };
    let asked = retry_after.map(|seconds| Length::seconds(seconds.ceil() as u32).min(Length::hours(1)));
    Err(match (status, code) {
        // An archived thread takes no edit, but a new message reopens it.
        (_, UNKNOWN_MESSAGE | THREAD_ARCHIVED) => ChatError::Gone,
        // A reset token is replaced by a restart, and the message should still be there then.
        (StatusCode::UNAUTHORIZED, 0) => ChatError::Transient { cause, retry_after: Some(Length::minutes(1)) },
        (StatusCode::TOO_MANY_REQUESTS | StatusCode::REQUEST_TIMEOUT, _) | (_, OPENING_DMS_TOO_FAST) => {
            ChatError::Transient { cause, retry_after: asked.or(header) }
        }
        _ if status.is_client_error() => ChatError::Permanent(cause),
        _ => ChatError::Transient { cause, retry_after: header },
    })
}

/// The error's own text is left out: it holds the URL, and that holds the interaction's token.
fn unreachable(error: serenity::Error) -> ChatError {
    transient(match error {
        serenity::Error::Http(HttpError::Request(error)) if error.is_timeout() => "Discord did not answer in time",
        serenity::Error::Http(HttpError::Request(error)) if crate::http::is_untrusted(&error) => {
            "Discord's TLS certificate is not trusted; see SSL_CERT_FILE"
        }
        serenity::Error::Http(HttpError::Request(error)) if error.is_connect() => "cannot connect to Discord",
        _ => "the connection to Discord broke",
    })
}

fn transient(cause: &str) -> ChatError {
    ChatError::Transient { cause: cause.into(), retry_after: None }
}
