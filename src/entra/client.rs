//! How a call to Graph or to Azure Resource Manager is made: the token, throttling, retries and paging.

use std::{collections::HashSet, sync::Arc, time::Duration};

use backon::{ExponentialBuilder, Retryable};
use futures::future::BoxFuture;
use reqwest::{Client, RequestBuilder};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, de::DeserializeOwned};
use url::Url;

use super::{
    App, GraphError,
    throttle::{Priority, Throttle},
    token::Tokens,
};
use crate::{access::Fault, clock::Clock, config, http, metrics};

/// A listing with more pages than this is taken to be looping, and fails.
const MOST_PAGES: usize = 5000;
/// A read that fails sooner than this is tried again at once. One that timed out is not.
const QUICK_FAILURE: Duration = Duration::from_secs(2);

type Fence = Arc<dyn Fn() -> BoxFuture<'static, bool> + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Graph,
    Azure,
}

/// Makes the calls to one service. Clones share the token and the throttle.
#[derive(Clone)]
pub struct Api {
    pub http: Client,
    pub(super) tokens: Arc<Tokens>,
    pub(super) clock: Clock,
    service: Service,
    base: Url,
    throttle: Arc<Throttle>,
    priority: Priority,
    fence: Option<Fence>,
}

#[derive(Deserialize)]
pub(super) struct Page<T> {
    value: Vec<T>,
    #[serde(rename = "@odata.nextLink", alias = "nextLink")]
    next: Option<String>,
}

impl Api {
    pub fn new(service: Service, settings: &config::Entra, http: Client, clock: Clock) -> Self {
        let base = match service {
            Service::Graph => http::join(&settings.graph_url, ["v1.0"]),
            Service::Azure => settings.arm_url.clone(),
        };
        let resource = base.origin().ascii_serialization();
        Self {
            tokens: Arc::new(Tokens::new(http.clone(), App::of(settings), &resource, clock.clone())),
            throttle: Arc::new(Throttle::new(clock.clone())),
            http,
            clock,
            service,
            base,
            priority: Priority::High,
            fence: None,
        }
    }

    /// `may_write` is asked last thing before each write, after any wait for a token.
    pub fn fenced<F: Future<Output = bool> + Send + 'static>(
        self,
        may_write: impl Fn() -> F + Send + Sync + 'static,
    ) -> Self {
        Self { fence: Some(Arc::new(move || Box::pin(may_write()))), ..self }
    }

    /// The same client, for reads that can wait. They yield to grants and removals.
    pub fn yielding(&self) -> Self {
        Self { priority: Priority::Low, ..self.clone() }
    }

    /// The same client, for reads that may turn out not to be needed.
    pub(super) fn speculative(&self) -> Self {
        Self { priority: self.priority.max(Priority::Speculative), ..self.clone() }
    }

    /// The same client with a throttle of its own, for routes that have their own limit. A 429 there holds back no other call.
    pub fn apart(&self) -> Self {
        Self { throttle: Arc::new(Throttle::new(self.clock.clone())), ..self.clone() }
    }

    /// Whether the app gets a token for this service.
    pub async fn probe_token(&self) -> Result<(), GraphError> {
        self.tokens.get().await.map(drop)
    }

    /// `path` is fixed text. Each of `more` is one escaped segment.
    pub fn url(&self, path: &str, more: &[&str], query: &[(&str, &str)]) -> Url {
        let fixed = path.split('/').filter(|segment| !segment.is_empty());
        let mut url = http::join(&self.base, fixed.chain(more.iter().copied()));
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
            let spaces_escaped = url.query().map(|query| query.replace('+', "%20").replace("%24", "$"));
            url.set_query(spaces_escaped.as_deref());
        }
        url
    }

    pub async fn get<T: DeserializeOwned>(&self, url: Url) -> Result<T, GraphError> {
        let started = tokio::time::Instant::now();
        let pauses = ExponentialBuilder::new().with_min_delay(Duration::from_millis(50)).with_max_times(2);
        let body = (|| self.send(|| self.http.get(url.clone())))
            .retry(pauses)
            .when(|e| e.fault == Fault::Unreachable && e.retry_after.is_none() && started.elapsed() < QUICK_FAILURE)
            .await?;
        decode(&body)
    }

    pub async fn get_if_exists<T: DeserializeOwned>(&self, url: Url) -> Result<Option<T>, GraphError> {
        match self.get(url).await {
            Err(GraphError { fault: Fault::NotFound, .. }) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Every page, or an error: never part of a listing.
    pub async fn list<T: DeserializeOwned>(&self, first: Url) -> Result<Vec<T>, GraphError> {
        self.with_later_pages(self.get(first).await?).await
    }

    /// One page by one call, for a caller that keeps its own pace. It returns the rows, and where the next page is.
    pub async fn page<T: DeserializeOwned>(
        &self,
        url: Url,
        timeout: Duration,
    ) -> Result<(Vec<T>, Option<Url>), GraphError> {
        let page: Page<T> = decode(&self.send(|| self.http.get(url.clone()).timeout(timeout)).await?)?;
        let next = page.next.filter(|link| !link.is_empty());
        Ok((page.value, next.map(|link| self.own_address(&link).ok_or(Fault::Unreadable)).transpose()?))
    }

    /// `None` for a link to another host, which must not get the token.
    fn own_address(&self, link: &str) -> Option<Url> {
        link.parse::<Url>().ok().filter(|url| url.origin() == self.base.origin())
    }

    pub(super) async fn with_later_pages<T: DeserializeOwned>(&self, mut page: Page<T>) -> Result<Vec<T>, GraphError> {
        let (mut rows, mut followed) = (Vec::new(), HashSet::new());
        while followed.len() < MOST_PAGES {
            rows.extend(page.value);
            let Some(link) = page.next.filter(|link| !link.is_empty()) else { return Ok(rows) };
            let Some(next) = self.own_address(&link).filter(|_| followed.insert(link)) else { break };
            page = match self.get(next).await {
                // A page that has vanished is no evidence that the listing has ended.
                Err(GraphError { fault: Fault::NotFound, .. }) => break,
                page => page?,
            };
        }
        Err(Fault::Unreadable.into())
    }

    /// With the app's token. A rejected token means that nothing was done, so it is replaced once.
    pub async fn send(&self, request: impl Fn() -> RequestBuilder) -> Result<Vec<u8>, GraphError> {
        match self.send_as(&self.tokens.get().await?, request()).await {
            Err(GraphError { fault: Fault::TokenRejected, .. }) => {
                self.tokens.forget();
                self.send_as(&self.tokens.get().await?, request()).await
            }
            result => result,
        }
    }

    pub async fn send_as(&self, token: &SecretString, request: RequestBuilder) -> Result<Vec<u8>, GraphError> {
        let service = self.service;
        let _slot = self.throttle.admit(self.priority).await?;
        let broken = |error: reqwest::Error| {
            let error = GraphError::broken(error);
            tracing::warn!(fault = ?error.fault, error = error.detail, "{service:?} is not answering");
            error
        };
        let request = request.bearer_auth(token.expose_secret()).build().map_err(broken)?;
        let is_write = !request.method().is_safe();
        if let Some(may_write) = self.fence.as_ref().filter(|_| is_write)
            && !may_write().await
        {
            tracing::warn!("a write to {service:?} was held back, because this instance no longer leads");
            return Err(Fault::Unreachable.into());
        }
        let started = tokio::time::Instant::now();
        let response = self.http.execute(request).await;
        let status = response.as_ref().ok().map(|response| response.status());
        match service {
            Service::Graph => metrics::graph_call(is_write, status, started.elapsed()),
            Service::Azure => metrics::azure_call(is_write, status),
        }
        let response = response.map_err(broken)?;
        let (status, retry_after) = (response.status(), http::retry_after(&response));
        let path = response.url().path().to_owned();
        let graph_request_id = ["request-id", "x-ms-request-id"]
            .iter()
            .find_map(|name| response.headers().get(*name))
            .and_then(|id| id.to_str().ok())
            .map(str::to_owned);
        let body = response.bytes().await.map_err(broken);
        let body =
            body.inspect_err(|_| tracing::warn!(%status, path, graph_request_id, "{service:?}'s answer broke off"))?;
        if status.is_success() {
            if is_write {
                tracing::info!(%status, path, graph_request_id, "{service:?} took a write");
            } else {
                tracing::debug!(%status, path, graph_request_id, "{service:?} answered");
            }
            return Ok(body.into());
        }
        let error = GraphError::refused(status, &body, graph_request_id.as_deref());
        let GraphError { fault, detail, .. } = &error;
        match fault {
            Fault::NotFound if !is_write => {
                tracing::debug!(path, graph_request_id, detail, "{service:?} has no such thing")
            }
            _ => tracing::warn!(%status, path, graph_request_id, ?fault, detail, "{service:?} refused a call"),
        }
        if *fault == Fault::Throttled {
            self.throttle.hold_back(self.priority, retry_after);
        }
        Err(GraphError { retry_after, ..error })
    }
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> Result<T, GraphError> {
    serde_json::from_slice(body).map_err(|error| {
        let error = GraphError::because(Fault::Unreadable, &error.to_string());
        tracing::warn!(error = error.detail, "an answer cannot be read");
        GraphError { maybe_done: true, ..error }
    })
}
