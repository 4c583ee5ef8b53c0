//! Takes each Teams activity and sign-in page to whichever instance leads, and holds it while none does.
//!
//! A request may be tried twice, if a leader dies before it answers. That is safe: an activity's id is stored with what it
//! did, and a sign-in link works once.

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    body::to_bytes,
    extract::Request,
    http::{Method, StatusCode},
    response::{IntoResponse, Response},
};
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use parking_lot::Mutex;
use tokio::{
    sync::watch,
    time::{Instant, sleep, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::relay::{self, Contact, HeldRequest, RelayError};
use crate::http::READ_WITHIN;

/// Teams gives up on an activity after 15 s.
const HOLD_FOR: Duration = Duration::from_secs(13);
const RETRY_EVERY: Duration = Duration::from_millis(200);
/// An answer may still be on its way from a leader that has just been replaced.
const LATE_ANSWER: Duration = Duration::from_secs(1);
/// How long a stopping leader waits for the requests that it is working on. A press takes up to 3 s.
const FINISH_WITHIN: Duration = Duration::from_secs(5);
const WARN_EVERY: Duration = Duration::from_secs(60);

/// Where requests go.
#[derive(Clone)]
enum Way {
    /// No leader is known yet.
    Unknown,
    /// To this instance's own routes. It has a contact if other instances can pass requests to it.
    Here(Router, Option<Contact>),
    Leader(Contact),
    /// This instance will reach no leader any more.
    Closed,
}

pub struct Front {
    way: watch::Sender<Way>,
    http: reqwest::Client,
    /// Every request that is for the leader, wherever it is answered.
    open: TaskTracker,
    last_answer: Mutex<Option<Instant>>,
    /// Those that this instance's own routes are working on.
    here: TaskTracker,
    cut_off: CancellationToken,
    last_warning: Mutex<Option<Instant>>,
}

/// A caller tries again after a 503, and not after a 404.
fn unavailable() -> Response {
    (StatusCode::SERVICE_UNAVAILABLE, "not ready\n").into_response()
}

fn is_for_the_leader(path: &str) -> bool {
    path == "/api/messages" || path.starts_with("/signin/")
}

impl Front {
    pub fn new() -> reqwest::Result<Arc<Self>> {
        let (open, here) = (TaskTracker::new(), TaskTracker::new());
        // A closed tracker still counts new work, and can be waited for.
        open.close();
        here.close();
        Ok(Arc::new(Self {
            way: watch::Sender::new(Way::Unknown),
            http: crate::http::direct_client()?,
            open,
            last_answer: Mutex::default(),
            here,
            cut_off: CancellationToken::new(),
            last_warning: Mutex::default(),
        }))
    }

    /// It takes every path that no other route has.
    pub fn routes(self: &Arc<Self>) -> Router {
        let front = self.clone();
        Router::new().fallback(move |request: Request| async move { front.receive(request).await })
    }

    /// Passes requests to this leader from now on, or holds them if there is none.
    pub fn follow(&self, leader: Option<Contact>) {
        self.way.send_if_modified(|way| match (&*way, leader) {
            (Way::Closed | Way::Here(..), _) | (Way::Unknown, None) => false,
            (Way::Leader(known), Some(leader)) if *known == leader => false,
            (_, leader) => {
                *way = leader.map_or(Way::Unknown, Way::Leader);
                true
            }
        });
    }

    pub fn lead(&self, routes: Router, contact: Option<Contact>) {
        self.way.send_replace(Way::Here(routes, contact));
    }

    /// Holds new requests for the next leader. Once it returns, this instance's own routes take and answer nothing more.
    pub async fn stop_leading(&self) {
        self.way.send_replace(Way::Unknown);
        timeout(FINISH_WITHIN, self.here.wait()).await.ok();
        self.cut_off.cancel();
        self.here.wait().await;
    }

    /// Refuses the requests that are held, and all that follow.
    pub fn close(&self) {
        self.way.send_replace(Way::Closed);
    }

    /// Returns once no request for the leader is open, and none has been for this long.
    pub async fn quiet_for(&self, pause: Duration) {
        loop {
            self.open.wait().await;
            let quiet_at = self.last_answer.lock().map(|answered| answered + pause);
            match quiet_at.filter(|quiet_at| Instant::now() < *quiet_at) {
                Some(later) => tokio::time::sleep_until(later).await,
                None => return,
            }
        }
    }

    async fn receive(&self, request: Request) -> Response {
        if request.uri().path() == relay::PATH && request.method() == Method::POST {
            return self.take_relayed(request).await;
        }
        let open = is_for_the_leader(request.uri().path()).then(|| self.open.token());
        let response = match self.answer_here(request).await {
            Ok(response) => response,
            Err(request) if open.is_some() => timeout(HOLD_FOR, self.hold(request)).await.unwrap_or_else(|_| {
                self.warn_of_refusal();
                unavailable()
            }),
            Err(_) => unavailable(),
        };
        if open.is_some() {
            *self.last_answer.lock() = Some(Instant::now());
        }
        response
    }

    /// Gives the request back unless this instance leads.
    async fn answer_here(&self, request: Request) -> Result<Response, Request> {
        // It is counted first, so that `stop_leading` cannot miss a request that has seen the routes.
        let _here = self.here.token();
        let Way::Here(routes, _) = self.way.borrow().clone() else { return Err(request) };
        Ok(match self.cut_off.run_until_cancelled(TowerToHyperService::new(routes).call(request)).await {
            Some(Ok(response)) => response,
            None => unavailable(),
        })
    }

    async fn hold(&self, request: Request) -> Response {
        let held = match timeout(READ_WITHIN, HeldRequest::read(request)).await {
            Ok(Some(held)) => held,
            Ok(None) => return StatusCode::PAYLOAD_TOO_LARGE.into_response(),
            Err(_) => return StatusCode::REQUEST_TIMEOUT.into_response(),
        };
        let mut ways = self.way.subscribe();
        loop {
            let way = ways.borrow_and_update().clone();
            let response = match way {
                Way::Closed => return unavailable(),
                Way::Unknown => None,
                Way::Here(..) => match held.to_request() {
                    Some(request) => self.answer_here(request).await.ok(),
                    None => Some(StatusCode::BAD_REQUEST.into_response()),
                },
                Way::Leader(leader) => tokio::select! {
                    passed = leader.pass_on(&self.http, &held) => {
                        let note = |error: &RelayError| tracing::debug!(%error, "a request will be passed to the leader again");
                        passed.inspect_err(note).ok()
                    }
                    // A frozen leader neither answers nor hangs up.
                    () = async { ways.changed().await.ok(); sleep(LATE_ANSWER).await } => continue,
                },
            };
            match response.filter(|response| response.status() != StatusCode::SERVICE_UNAVAILABLE) {
                Some(response) => return response,
                None => drop(timeout(RETRY_EVERY, ways.changed()).await),
            }
        }
    }

    /// A request that another instance has passed on. It is never passed further.
    async fn take_relayed(&self, request: Request) -> Response {
        let Way::Here(_, contact) = self.way.borrow().clone() else { return unavailable() };
        let Some(contact) = contact else { return StatusCode::NOT_FOUND.into_response() };
        let Ok(Ok(sealed)) = timeout(READ_WITHIN, to_bytes(request.into_body(), relay::SEALED_LIMIT)).await else {
            return StatusCode::BAD_REQUEST.into_response();
        };
        let answer = async |request| self.answer_here(request).await.unwrap_or_else(|_| unavailable());
        contact.take(sealed, answer).await.map_or(StatusCode::FORBIDDEN.into_response(), IntoResponse::into_response)
    }

    fn warn_of_refusal(&self) {
        let mut last = self.last_warning.lock();
        if last.is_none_or(|last| last.elapsed() >= WARN_EVERY) {
            *last = Some(Instant::now());
            match &*self.way.borrow() {
                Way::Leader(leader) => tracing::warn!(
                    leader = %leader.address,
                    "a request was refused, since the leader did not answer. If this instance cannot reach that address, open the way, or behind address translation give each instance its own server.peer_address"
                ),
                _ => tracing::warn!("a request was refused, since no leader is known"),
            }
        }
    }
}
