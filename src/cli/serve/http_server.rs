//! The HTTP server of `serve`. It runs from before the lead is taken until after it has been given up.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    sync::Arc,
    time::Duration,
};

use anyhow::Context;
use tokio::{
    net::TcpListener,
    task::JoinHandle,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{file_limit, standby, status::Status};
use crate::{
    config::Config,
    web::{self, Closing, Contact, Front},
};

/// A load balancer goes on sending requests for about this long after an instance has begun to stop.
const BALANCER_LAG: Duration = Duration::from_secs(3);
/// A stopping instance takes the traffic to have moved on after this long without a request.
const QUIET: Duration = Duration::from_secs(1);
/// With the engine's own time to stop, these two stay within the 30 s that a container usually has.
const PASS_ON_FOR: Duration = Duration::from_secs(10);
const LAST_ANSWERS: Duration = Duration::from_secs(3);

pub struct HttpServer {
    pub front: Arc<Front>,
    /// `None` if the settings have no server.
    listening: Option<(SocketAddr, JoinHandle<()>)>,
    closing: Closing,
}

impl HttpServer {
    /// It also starts the metrics' server, which runs until the process ends.
    pub async fn start(config: &Config, status: &Arc<Status>, stop: &CancellationToken) -> anyhow::Result<Self> {
        let (caps, front) = (file_limit::connection_caps(), Front::new()?);
        let closing = Closing { soon: stop.clone(), now: CancellationToken::new() };
        let listening = listen(config.server.listen, "listening").await?.map(|(address, listener)| {
            let routes = status.health().merge(front.routes());
            (address, tokio::spawn(web::serve(listener, routes, caps.server, closing.clone())))
        });
        if let Some((_, listener)) = listen(config.server.metrics_listen, "serving metrics").await? {
            tokio::spawn(web::serve(listener, status.metrics(), caps.metrics, Closing::default()));
        }
        Ok(Self { front, listening, closing })
    }

    /// How the other instances are to reach this one while it leads.
    pub fn new_contact(&self, config: &Config) -> Option<Contact> {
        let (bound, _) = self.listening.as_ref()?;
        let own =
            || if bound.ip().is_unspecified() { SocketAddr::new(own_ip(bound.ip()), bound.port()) } else { *bound };
        Some(Contact::new(config.server.peer_address.unwrap_or_else(own)))
    }

    /// Passes the last requests to whichever instance leads now, and then closes. This one must no longer lead.
    pub async fn finish(self, config: &Config, status: &Status) {
        let Some((_, serving)) = self.listening else { return };
        if let Some(url) = &config.store.postgres {
            let traffic_has_moved = async {
                sleep(if status.is_probed() { BALANCER_LAG } else { Duration::ZERO }).await;
                self.front.quiet_for(QUIET).await;
            };
            tokio::select! {
                biased;
                _ = timeout(PASS_ON_FOR, traffic_has_moved) => {}
                never = standby::follow_leader(url, &self.front) => match never {},
            }
            self.closing.now.cancel();
            timeout(LAST_ANSWERS, self.front.quiet_for(Duration::ZERO)).await.ok();
        }
        self.front.close();
        self.closing.now.cancel();
        timeout(QUIET, serving).await.ok();
    }
}

async fn listen(address: Option<SocketAddr>, doing: &str) -> anyhow::Result<Option<(SocketAddr, TcpListener)>> {
    let Some(address) = address else { return Ok(None) };
    let listener = TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?;
    let address = listener.local_addr()?;
    tracing::info!(%address, "{doing}");
    Ok(Some((address, listener)))
}

/// This host's address on its default route, or else loopback. Connecting a UDP socket only looks the route up, and sends
/// nothing. The far addresses are ones that are set aside for documentation.
fn own_ip(listening_on: IpAddr) -> IpAddr {
    let toward = |own: IpAddr, far: IpAddr| {
        let socket = UdpSocket::bind((own, 0)).ok()?;
        socket.connect((far, 9)).ok()?;
        Some(socket.local_addr().ok()?.ip())
    };
    let by_ipv6 = || toward(listening_on, Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, 1).into());
    let by_ipv4 = || toward(Ipv4Addr::UNSPECIFIED.into(), Ipv4Addr::new(192, 0, 2, 1).into());
    listening_on.is_ipv6().then(by_ipv6).flatten().or_else(by_ipv4).unwrap_or(Ipv4Addr::LOCALHOST.into())
}
