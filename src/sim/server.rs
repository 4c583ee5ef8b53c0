//! Listens on the loopback interface, records each call and lets planted faults interfere with it.

use std::{
    io,
    net::Ipv4Addr,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use axum::{
    Router,
    body::Bytes,
    extract::State,
    http::{HeaderMap, Method, Uri},
    response::IntoResponse,
    serve::ListenerExt,
};
use parking_lot::{Mutex, MutexGuard};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::{
    azure,
    faults::{Fault, Faults},
    graph,
    http::{Incoming, Reply},
    login,
    model::{GraphError, World},
    traffic::{Call, Traffic, Write},
};
use crate::clock::Clock;

pub struct Server {
    clock: Clock,
    world: Mutex<World>,
    pub faults: Mutex<Faults>,
    pub traffic: Mutex<Traffic>,
    pub stalled: AtomicUsize,
    pub shutdown: CancellationToken,
}

impl Server {
    pub async fn start(clock: Clock) -> io::Result<Arc<Self>> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let origin = format!("http://{}", listener.local_addr()?);
        let server = Arc::new(Self {
            world: Mutex::new(World::seeded(origin, clock.now()).map_err(io::Error::other)?),
            clock,
            faults: Mutex::default(),
            traffic: Mutex::default(),
            stalled: AtomicUsize::new(0),
            shutdown: CancellationToken::new(),
        });
        let listener = listener.tap_io(|stream| {
            // Only speed depends on it.
            stream.set_nodelay(true).ok();
        });
        let router = Router::new().fallback(receive).with_state(Arc::clone(&server));
        let stopped = server.shutdown.clone().cancelled_owned();
        tokio::spawn(axum::serve(listener, router).with_graceful_shutdown(stopped).into_future());
        Ok(server)
    }

    /// The tenant, brought up to the present.
    pub fn world(&self) -> MutexGuard<'_, World> {
        let mut world = self.world.lock();
        world.advance_to(self.clock.now());
        world
    }

    async fn serve(self: Arc<Self>, call: Incoming) -> Reply {
        self.traffic
            .lock()
            .note(Call { method: call.method.to_string(), path_and_query: call.path_and_query().to_owned() });
        let latency = self.world().quirks.latency;
        if (call.is_graph() || call.is_azure()) && !latency.is_zero() {
            tokio::time::sleep(latency).await;
        }
        let Some((fault, release)) = self.faults.lock().take(&call) else {
            return self.answer(&call, None);
        };
        let reply = match fault {
            Fault::Stall => {
                self.hold(release).await;
                self.answer(&call, None)
            }
            Fault::ApplyThenStall => {
                let reply = self.answer(&call, None);
                self.hold(release).await;
                reply
            }
            other => return self.answer(&call, Some(other)),
        };
        // Counted until now, so that a test which sees no stalled call also sees its effect.
        self.stalled.fetch_sub(1, Ordering::SeqCst);
        reply
    }

    async fn hold(&self, release: CancellationToken) {
        self.stalled.fetch_add(1, Ordering::SeqCst);
        self.shutdown.run_until_cancelled(release.cancelled()).await;
    }

    fn answer(&self, call: &Incoming, fault: Option<Fault>) -> Reply {
        let mut world = self.world();
        let reply = reply_despite(fault, &mut world, call);
        let is_to_pim = !call.path().starts_with("/v1.0/users/");
        if (call.is_write() && is_to_pim) || call.is_azure_write() {
            let write = Write {
                method: call.method.to_string(),
                path: call.path().to_owned(),
                body: serde_json::from_slice(&call.body).unwrap_or_default(),
                status: reply.status(),
                delegated: call.bearer().is_some_and(|token| world.sessions.is_delegated(token)),
                at: world.now,
            };
            let observers = {
                let mut traffic = self.traffic.lock();
                traffic.writes.push(write.clone());
                traffic.observers.clone()
            };
            // An observer may look at the tenant.
            drop(world);
            for observer in observers {
                observer(&write);
            }
        }
        reply
    }
}

fn reply_despite(fault: Option<Fault>, world: &mut World, call: &Incoming) -> Reply {
    let now = world.now;
    let mut apply = || {
        if call.is_graph() {
            graph::answer(world, call)
        } else if call.is_azure() {
            azure::answer(world, call)
        } else if call.path().starts_with("/jira/") {
            world.issues.answer(call)
        } else {
            login::answer(world, call)
        }
    };
    let failure = |status, code: &str, message: &str| {
        let error = GraphError::new(status, code, message);
        if call.is_azure() { error.azure_body() } else { error.body(now) }
    };
    let bare = |status| {
        if call.is_graph() || call.is_azure() {
            Reply::Json(status, failure(status, "UnknownError", ""))
        } else {
            Reply::Page(status, "The service is unavailable.".to_owned())
        }
    };
    match fault {
        None | Some(Fault::Stall | Fault::ApplyThenStall) => apply(),
        Some(Fault::Status(status)) => bare(status),
        Some(Fault::Error { status, code, message }) => Reply::Json(status, failure(status, &code, &message)),
        Some(Fault::Throttle { retry_after }) => {
            Reply::Throttled(retry_after, failure(429, "UnknownError", "Too Many Requests"))
        }
        Some(Fault::Body { status, body }) => Reply::Page(status, body),
        Some(Fault::Garbage) => Reply::Page(200, "<html><h1>Down for maintenance</h1>".to_owned()),
        Some(Fault::LoseReply) => Reply::Lost(apply().status()),
        Some(Fault::ApplyThenStatus(status)) => {
            apply();
            bare(status)
        }
    }
}

async fn receive(
    State(server): State<Arc<Server>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> impl IntoResponse {
    let date = server.clock.now().format("%a, %d %b %Y %H:%M:%S GMT").to_string();
    // A task of its own, because a real service finishes a call whose caller has hung up.
    let served = tokio::spawn(server.serve(Incoming { method, uri, headers, body }));
    ([("date", date), ("request-id", uuid::Uuid::new_v4().to_string())], served.await.unwrap_or(Reply::Lost(500)))
}
