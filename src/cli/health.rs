//! `pimento health`, so that a container needs no HTTP client of its own.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    path::Path,
};

use anyhow::Context;

use crate::config::{Environment, Server, Textual};

#[derive(clap::Args)]
pub struct Args {
    /// The address that `serve` listens on [default: server.listen, or else 127.0.0.1:8080]
    #[arg(long, value_parser = SocketAddr::read)]
    listen: Option<SocketAddr>,
}

pub async fn run(args: Args, settings: &Path, environment: &Environment) -> anyhow::Result<()> {
    let mut listen = args.listen.unwrap_or_else(|| configured_address(settings, environment));
    if listen.ip().is_unspecified() {
        listen.set_ip(if listen.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    let client = reqwest::Client::builder().no_proxy().timeout(std::time::Duration::from_secs(4)).build()?;
    let answer = async { client.get(format!("http://{listen}/healthz")).send().await?.error_for_status() };
    answer.await.map(drop).with_context(|| format!("nothing healthy answers at {listen}"))
}

/// Settings that cannot be read are no failure: the bot may be well, and they may be for its user's eyes only.
fn configured_address(settings: &Path, environment: &Environment) -> SocketAddr {
    let usual = Server::USUAL_LISTEN;
    let listen = Server::load_listen(settings, environment);
    listen.inspect_err(|error| eprintln!("warning: trying {usual}, since {error}")).ok().flatten().unwrap_or(usual)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_address_stands_in_for_settings_that_do_not_say() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("pimento.toml");
        let address = || configured_address(&path, &Environment::new()).to_string();
        assert_eq!(address(), "127.0.0.1:8080");
        for text in ["[server]", "not TOML"] {
            std::fs::write(&path, text).unwrap();
            assert_eq!(address(), "127.0.0.1:8080");
        }
    }
}
