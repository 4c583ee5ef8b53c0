//! The baseline: a client that repeats the HTTP calls of one of the bot's grants, and does nothing else.

use std::time::{Duration, Instant};

use futures::future::join_all;
use pimento::internal::sim::{self, CLIENT_ID, CLIENT_SECRET, TENANT_ID, Tenant};
use reqwest::{Client, RequestBuilder, Url};
use serde_json::Value;

use crate::{
    crowd::{Crowd, Member, http_client},
    discord::{BOT_TOKEN, CHANNEL, Call, FakeDiscord},
    latency,
};

pub struct Bare {
    http: Client,
    /// Its own, or the bot would answer its commands too. It is handed them without a gateway.
    discord: FakeDiscord,
    entra: EntraCalls,
    /// Whom the recorded calls are about.
    model: Member,
    deferral: Value,
    post: Value,
}

impl Bare {
    /// Has the bot make one grant, and records its calls.
    pub async fn imitating(crowd: &mut Crowd) -> Self {
        let (model, calls_before) = (crowd.newcomer(), crowd.tenant.calls().len());
        latency::grant(crowd, &model).await;
        let entra = EntraCalls::recorded(&crowd.tenant, calls_before, &model.entra_id).await;
        let last = |call| crowd.discord.requests().into_iter().rfind(|sent| sent.call == call).unwrap().body;
        let (deferral, post) = (last(Call::Callback), last(Call::Post));
        Self { http: http_client(), discord: FakeDiscord::start().await, entra, model, deferral, post }
    }

    /// From the command to the post, timed as the bot is.
    pub async fn grant(&self, member: &Member) -> Duration {
        let entra = self.entra.repeated_for(&member.entra_id);
        let api = format!("{}/api/v10", self.discord.url());
        let mut card = self.post.clone();
        card["nonce"] = member.discord_id.to_string().into();
        let post = self.http.post(format!("{api}/channels/{CHANNEL}/messages")).json(&card);
        let shown_before = self.discord.read(|world| world.shown.len());

        let started = Instant::now();
        let command = member.activates(&self.discord).payload;
        let calls = async {
            let (id, token) = (command["id"].as_str().unwrap(), command["token"].as_str().unwrap());
            send(self.http.post(format!("{api}/interactions/{id}/{token}/callback")).json(&self.deferral)).await;
            entra.await;
            send(post.header("authorization", format!("Bot {BOT_TOKEN}"))).await;
        };
        let posted = async {
            latency::card_of(&self.discord, &self.model, shown_before).await;
            started.elapsed()
        };
        let ((), took) = tokio::join!(calls, posted);
        tokio::time::sleep(latency::REST).await;
        took
    }
}

/// The part of a grant that is the same on every platform.
pub struct EntraCalls {
    http: Client,
    /// Of Graph and of Resource Manager, which take the same token here.
    origin: String,
    token: String,
    /// The id of the account that the recorded calls are about.
    model: String,
    reads: Vec<String>,
    write: (sim::Call, String),
}

impl EntraCalls {
    /// Those of the one grant made since the tenant's first `calls_before` calls.
    pub async fn recorded(tenant: &Tenant, calls_before: usize, model: &str) -> Self {
        let mut calls = tenant.calls().split_off(calls_before);
        // What the bot reads after its write is not on the way to the post.
        calls.truncate(calls.iter().position(|call| call.method != "GET").unwrap() + 1);
        let write = (calls.pop().unwrap(), tenant.writes().pop().unwrap().body.to_string());
        let reads = calls.into_iter().map(|call| call.path_and_query).collect();

        let (http, origin) = (http_client(), tenant.url());
        let form = [
            ("grant_type", "client_credentials"),
            ("client_id", CLIENT_ID),
            ("client_secret", CLIENT_SECRET),
            ("scope", &format!("{origin}/.default")),
        ];
        let answer = send(http.post(format!("{origin}/{TENANT_ID}/oauth2/v2.0/token")).form(&form)).await;
        let token = serde_json::from_str::<Value>(&answer).unwrap()["access_token"].as_str().unwrap().into();
        Self { http, origin, token, model: model.into(), reads, write }
    }

    /// Builds the requests at once, so that only sending them is timed.
    pub fn repeated_for(&self, entra_id: &str) -> impl Future<Output = ()> {
        let theirs = |text: &str| text.replace(&self.model, entra_id);
        let reads = self.reads.iter().map(|path| self.http.get(format!("{}{}", self.origin, theirs(path))));
        let reads: Vec<_> = reads.map(|read| send(read.bearer_auth(&self.token))).collect();
        let (call, body) = &self.write;
        let mut url = Url::parse(&format!("{}{}", self.origin, call.path_and_query)).unwrap();
        if call.is_azure() {
            // Azure wants a new GUID for each request, and each member asks once.
            url.path_segments_mut().unwrap().pop().push(entra_id);
        }
        let write = self.http.request(call.method.parse().unwrap(), url).bearer_auth(&self.token);
        let write = write.header("content-type", "application/json").body(theirs(body));
        async move {
            join_all(reads).await;
            send(write).await;
        }
    }
}

pub async fn send(request: RequestBuilder) -> String {
    request.send().await.unwrap().error_for_status().unwrap().text().await.unwrap()
}
