//! A round-robin load balancer. It asks each instance's `/standbyz`, and it never repeats a request.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use parking_lot::Mutex;
use tokio::{
    io::copy_bidirectional,
    net::{TcpListener, TcpStream},
};

use crate::{process::Service, wait::eventually};

/// It is slow to notice a stop, as real ones are.
const PROBE_EVERY: Duration = Duration::from_millis(500);

pub struct Balancer {
    url: String,
    in_service: Arc<Mutex<Vec<String>>>,
}

impl Balancer {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let balancer = Self { url: format!("http://{}", listener.local_addr().unwrap()), in_service: Arc::default() };
        let (in_service, turn) = (balancer.in_service.clone(), AtomicUsize::new(0));
        tokio::spawn(async move {
            while let Ok((mut outside, _)) = listener.accept().await {
                let addresses = in_service.lock().clone();
                let address = addresses[turn.fetch_add(1, Ordering::Relaxed) % addresses.len()].clone();
                tokio::spawn(
                    async move { copy_bidirectional(&mut outside, &mut TcpStream::connect(address).await?).await },
                );
            }
        });
        balancer
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Returns once the instance takes traffic. It keeps its turn until a probe fails.
    pub async fn add(&self, service: &Service) {
        let url = service.url().await;
        let (address, http) = (url.replace("http://", ""), crate::http::client_builder().build().unwrap());
        let is_able =
            async move || http.get(format!("{url}/standbyz")).send().await.is_ok_and(|answer| answer.status() == 200);
        eventually("the instance to be able to lead", async || is_able().await).await;
        self.in_service.lock().push(address.clone());
        let in_service = self.in_service.clone();
        tokio::spawn(async move {
            while is_able().await {
                tokio::time::sleep(PROBE_EVERY).await;
            }
            in_service.lock().retain(|other| *other != address);
        });
    }
}
