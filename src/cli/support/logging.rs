//! The log, on standard error. `RUST_LOG` sets its level.

use std::io::IsTerminal;

use tracing::{Level, Metadata};
use tracing_subscriber::{EnvFilter, filter::filter_fn, fmt, prelude::*};

use crate::config::LogFormat;

/// A failure that is in the log already.
#[derive(Debug, thiserror::Error)]
#[error("see the log")]
pub struct Logged;

pub fn start(format: LogFormat) {
    let wanted = EnvFilter::builder().with_default_directive(Level::INFO.into()).try_from_env();
    let wanted = wanted.unwrap_or_else(|_| EnvFilter::new("info"));
    let output = fmt::layer().with_writer(std::io::stderr);
    let output = match format {
        LogFormat::Text => output.with_ansi(std::io::stderr().is_terminal()).boxed(),
        LogFormat::Json => output.json().flatten_event(true).with_span_list(false).boxed(),
    };
    tracing_subscriber::registry().with(filter_fn(is_safe)).with(wanted).with(output).try_init().ok();
}

/// Writes the error that stops the bot to the log, if that is JSON, so that no plain line follows it.
pub fn log_fatal_error(format: LogFormat, error: anyhow::Error) -> anyhow::Error {
    if matches!(format, LogFormat::Text) || !tracing::event_enabled!(Level::ERROR) {
        return error;
    }
    tracing::error!(error = format!("{error:#}"), "cannot go on");
    Logged.into()
}

/// Libraries log tokens and whole frames at their lower levels, and serenity's spans hold
/// interaction tokens, as do the warnings of its HTTP client. No `RUST_LOG` lets those through.
fn is_safe(metadata: &Metadata<'_>) -> bool {
    let target = metadata.target();
    let quotes_traffic = target.starts_with("serenity::http");
    target.starts_with("pimento") || (metadata.is_event() && *metadata.level() <= Level::WARN && !quotes_traffic)
}
