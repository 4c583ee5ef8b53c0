//! Accepts connections, up to a cap. `axum::serve` has no cap, and would wait for ever for a request's headers.
//!
//! A cap alone would let idle connections lock real callers out. So at the cap a new connection takes the place
//! of the one that has been idle longest. A request that is being handled is never cut off.

use std::{
    convert::Infallible,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use axum::{
    Router,
    http::{HeaderValue, header::CONNECTION},
    serve::Listener,
};
use hyper::{
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use parking_lot::Mutex;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    sync::Notify,
    task::JoinSet,
    time::{Instant, timeout},
};
use tokio_util::sync::CancellationToken;

/// It is also how long an idle connection is kept.
const HEADERS_WITHIN: Duration = Duration::from_secs(10);
const HEADER_LIMIT: usize = 64 << 10;
/// Even at the cap, a connection has this long to send its request or to take its answer.
const GRACE: Duration = Duration::from_millis(250);
/// How often a full server looks for a connection whose grace has run out.
const LOOK_EVERY: Duration = Duration::from_millis(10);
const WARN_EVERY: Duration = Duration::from_secs(60);

/// How a server is brought to its end without cutting off a request.
#[derive(Clone, Default)]
pub struct Closing {
    /// From then on each answer closes its connection, so that a proxy keeps none for later.
    pub soon: CancellationToken,
    /// From then on no connection is accepted.
    pub now: CancellationToken,
}

/// Returns once it has been closed, and has answered the requests that it had.
pub async fn serve(mut listener: impl Listener, routes: Router, cap: usize, closing: Closing) {
    let mut pool = Pool { cap, closes_soon: closing.soon, ..Pool::default() };
    let accept = async {
        loop {
            let (stream, _) = listener.accept().await;
            pool.make_room().await;
            pool.add(stream, routes.clone());
        }
    };
    closing.now.run_until_cancelled(accept).await;
    drop(listener);
    while !pool.tasks.is_empty() {
        pool.connections.iter().filter_map(Weak::upgrade).for_each(|connection| connection.close_if_idle.notify_one());
        timeout(LOOK_EVERY, pool.tasks.join_next()).await.ok();
    }
}

#[derive(Default)]
struct Pool {
    cap: usize,
    tasks: JoinSet<()>,
    connections: Vec<Weak<Connection>>,
    /// Whether a new connection is waiting for room.
    is_full: Arc<AtomicBool>,
    closes_soon: CancellationToken,
    last_warning: Option<Instant>,
}

impl Pool {
    async fn make_room(&mut self) {
        while self.tasks.try_join_next().is_some() {}
        while self.tasks.len() >= self.cap {
            self.is_full.store(true, Ordering::Relaxed);
            if self.last_warning.is_none_or(|last| last.elapsed() >= WARN_EVERY) {
                self.last_warning = Some(Instant::now());
                tracing::warn!(cap = self.cap, "at the cap on connections; idle ones are closed to make room");
            }
            let open = self.connections.iter().filter_map(Weak::upgrade);
            let idle = open.filter_map(|connection| Some((connection.idle_past_grace()?, connection)));
            if let Some((_, longest_idle)) = idle.min_by_key(|(since, _)| *since) {
                longest_idle.close_if_idle.notify_one();
            }
            timeout(LOOK_EVERY, self.tasks.join_next()).await.ok();
        }
        self.is_full.store(false, Ordering::Relaxed);
    }

    fn add(&mut self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static, routes: Router) {
        let connection = Arc::new(Connection {
            idle_since: Mutex::new(Some(Instant::now())),
            close_if_idle: Notify::new(),
            pool_is_full: self.is_full.clone(),
            closes_soon: self.closes_soon.clone(),
        });
        self.connections.retain(|connection| connection.strong_count() > 0);
        self.connections.push(Arc::downgrade(&connection));
        self.tasks.spawn(connection.run(stream, routes));
    }
}

struct Connection {
    /// `None` while a request is being handled. Headers that are still arriving count as idle.
    idle_since: Mutex<Option<Instant>>,
    close_if_idle: Notify,
    pool_is_full: Arc<AtomicBool>,
    closes_soon: CancellationToken,
}

impl Connection {
    /// Since when it has been idle, if that is long enough for it to be closed.
    fn idle_past_grace(&self) -> Option<Instant> {
        self.idle_since.lock().filter(|since| since.elapsed() >= GRACE)
    }

    async fn run(self: Arc<Self>, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static, routes: Router) {
        let (routes, connection) = (TowerToHyperService::new(routes), self.clone());
        let service = service_fn(move |request| {
            *connection.idle_since.lock() = None;
            let (response, connection) = (routes.call(request), connection.clone());
            async move {
                let mut response = response.await?;
                *connection.idle_since.lock() = Some(Instant::now());
                // Otherwise a caller could keep its place for ever by asking all the time.
                if connection.pool_is_full.load(Ordering::Relaxed) || connection.closes_soon.is_cancelled() {
                    response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
                }
                Ok::<_, Infallible>(response)
            }
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(HEADERS_WITHIN).max_buf_size(HEADER_LIMIT);
        let mut serving = std::pin::pin!(http.serve_connection(TokioIo::new(stream), service));
        loop {
            tokio::select! {
                // A request that has just arrived is read first, and saves its connection.
                biased;
                result = &mut serving => {
                    return result.unwrap_or_else(|error| tracing::debug!(%error, "a connection ended early"));
                }
                () = self.close_if_idle.notified() => if self.idle_past_grace().is_some() { return },
            }
        }
    }
}
