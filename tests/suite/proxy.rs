//! The proxy that the environment names.

use std::time::Duration;

use pimento::internal::{Clock, sim::Tenant};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    net::TcpListener,
    time::timeout,
};

use crate::{desk::Desk, process::Service};

/// Only a failing test waits this long.
const WAIT_LIMIT: Duration = Duration::from_secs(90);

#[test]
fn loopback_is_never_reached_through_it() {
    let proxy = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    proxy.set_nonblocking(true).unwrap();
    let url = format!("http://{}", proxy.local_addr().unwrap());
    for names in [&["HTTP_PROXY"][..], &["http_proxy", "https_proxy"], &["ALL_PROXY"]] {
        let environment: Vec<_> = names.iter().map(|name| (*name, url.as_str())).collect();
        let ran = Desk::empty().run_with(&["demo"], &environment, "/activate AttrAdmin ticket:T-1");
        assert!(proxy.accept().is_err(), "{names:?}");
        ran.says("engineer has AttrAdmin");
    }
}

#[tokio::test]
async fn https_goes_through_it() {
    let tenant = Tenant::start(Clock::system()).await.unwrap();
    let login = tenant.url().replace("http:", "https:");
    for names in [&["HTTPS_PROXY"][..], &["http_proxy", "https_proxy"], &["ALL_PROXY"]] {
        let proxy = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", proxy.local_addr().unwrap());
        let service = Service::new(&tenant)
            .toml(&format!("[roles.AttrAdmin]\nid = '{}'", tenant.id_of("AttrAdmin").unwrap()))
            .env("PIMENTO_ENTRA__LOGIN_URL", &login);
        let mut service = names.iter().fold(service, |service, name| service.env(name, &url));
        service.start();
        let (stream, _) = timeout(WAIT_LIMIT, proxy.accept()).await.expect("it went round the proxy").unwrap();
        let asked = BufReader::new(stream).lines().next_line().await.unwrap().unwrap();
        assert_eq!(asked, format!("CONNECT {} HTTP/1.1", login.trim_start_matches("https://")));
    }
}
