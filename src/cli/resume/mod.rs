//! `pimento resume`. It changes the store itself if it can take the lock, and otherwise asks the running bot.

pub mod inbox;

use std::{io::Write, sync::Arc, time::Duration};

use anyhow::{Context, bail};
use tokio::time::Instant;

use super::support::{open, snapshot};
use crate::{
    access::REASON_LIMIT,
    clock::Clock,
    command::tidy,
    config::Config,
    engine::{Engine, HostResume},
    store::{PAUSE, Pause, Store, StoreError},
};

/// Longer than a standby takes to replace a frozen leader.
const ANSWER_WITHIN: Duration = Duration::from_secs(20);
const LOOK_EVERY: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Args {
    /// Why, for the audit log and the security channels
    #[arg(long, value_name = "TEXT", value_parser = read_reason)]
    reason: Option<String>,
}

enum Outcome {
    NotPaused,
    Resumed { ended: Pause, is_running: bool },
}

pub async fn run(args: Args, config: Config) -> anyhow::Result<()> {
    let config = Arc::new(config);
    snapshot::require_store(&config.store).await?;
    let outcome = match open::for_writing(&config.store).await {
        Err(StoreError::InUse) => ask_running_bot(&args, &config).await?,
        backend => {
            let store = async { Store::open(backend?).await }.await;
            resume_stopped(&args, &config, &store.with_context(|| format!("cannot open {}", config.store))?).await?
        }
    };
    let mut out = std::io::stdout();
    let Outcome::Resumed { ended: Pause { by, since, .. }, is_running } = outcome else {
        return Ok(writeln!(out, "Grants are not paused, so nothing was changed.")?);
    };
    let (by, since) = (tidy::line(&by.name), since.format("%Y-%m-%d %H:%M UTC"));
    writeln!(out, "Grants are resumed. {by} had paused them at {since}.")?;
    let announcement = match (config.notices.security_channels.is_empty(), is_running) {
        (true, _) => "Nobody is told, since notices.security_channels is empty",
        (false, true) => "The bot is telling the security channels",
        (false, false) => "The bot is stopped, and tells the security channels when it starts",
    };
    Ok(writeln!(out, "It is in the audit log. {announcement}.")?)
}

async fn resume_stopped(args: &Args, config: &Arc<Config>, store: &Store) -> anyhow::Result<Outcome> {
    let Some(pause) = store.get(&PAUSE, "").await?.flatten() else { return Ok(Outcome::NotPaused) };
    // This engine is never run, so the notices wait in the outbox for the bot's next start.
    let engine = Engine::start(config.clone(), store.clone(), Clock::system(), Vec::new()).await?;
    engine.resume_from_host(&order(args, &pause)).await?;
    Ok(Outcome::Resumed { ended: pause, is_running: false })
}

async fn ask_running_bot(args: &Args, config: &Config) -> anyhow::Result<Outcome> {
    let store = &config.store;
    let Some(pause) = snapshot::pause(store).await? else { return Ok(Outcome::NotPaused) };
    inbox::leave(store, &order(args, &pause)).await.context("cannot leave the order for the running bot")?;
    let ended = wait_for_end(config, &pause).await;
    if let Err(error) = inbox::empty(store).await {
        eprintln!("warning: the order could not be taken back, though it can end only that pause: {error:#}");
    }
    ended.map(|()| Outcome::Resumed { ended: pause, is_running: true })
}

/// The pause ends in one transaction with its audit entry and its notices, so its end confirms all three.
async fn wait_for_end(config: &Config, pause: &Pause) -> anyhow::Result<()> {
    let deadline = Instant::now() + ANSWER_WITHIN;
    while Instant::now() < deadline {
        tokio::time::sleep(LOOK_EVERY).await;
        match snapshot::pause(&config.store).await.context("the resume was not confirmed; run this again")? {
            None => return Ok(()),
            Some(present) if present.since == pause.since => {}
            Some(present) => bail!("that pause ended, but {} has paused grants again", tidy::line(&present.by.name)),
        }
    }
    bail!(
        "grants are still paused: the process that holds the store did not take the order within {}s. \
         Run this again, or stop pimento serve first",
        ANSWER_WITHIN.as_secs()
    )
}

fn order(args: &Args, pause: &Pause) -> HostResume {
    let sudo_user = std::env::var("SUDO_USER").ok().map(|name| tidy::line(&name).chars().take(64).collect::<String>());
    HostResume {
        paused_since: pause.since,
        os_user: whoami::username().unwrap_or_else(|_| nameless_user()),
        sudo_user: sudo_user.filter(|name| !name.is_empty()),
        reason: args.reason.clone().filter(|reason| !reason.is_empty()),
    }
}

/// A container's user often has a number and no name.
fn nameless_user() -> String {
    #[cfg(unix)]
    return format!("uid {}", rustix::process::geteuid().as_raw());
    #[cfg(not(unix))]
    return "unknown".into();
}

fn read_reason(typed: &str) -> Result<String, String> {
    let reason = tidy::line(typed);
    if reason.chars().count() > REASON_LIMIT {
        return Err(format!("a reason has at most {REASON_LIMIT} characters"));
    }
    Ok(reason)
}
