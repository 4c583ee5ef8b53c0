//! Shares out the process's open files, so that callers of the HTTP servers cannot take those that the
//! store, Graph and the chats need.

/// Far more than the bot uses. The systemd unit and the Compose file set the same.
const WANTED_FILES: u64 = 8192;
/// Each connection may hold 64 KiB of headers.
const MOST_CONNECTIONS: u64 = 512;

/// How many connections each server may keep.
#[derive(Clone, Copy)]
pub struct Connections {
    pub server: usize,
    pub metrics: usize,
}

/// Raises the soft limit on open files as far as is useful and allowed, and gives the server a quarter of it.
pub fn connection_caps() -> Connections {
    let files = raise();
    let server = (files / 4).clamp(2, MOST_CONNECTIONS) as usize;
    tracing::info!(files, connections = server, "limits");
    Connections { server, metrics: (server / 8).max(2) }
}

/// Returns the limit that then applies.
#[cfg(unix)]
fn raise() -> u64 {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let limit = getrlimit(Resource::Nofile);
    let (soft, wanted) = (limit.current.unwrap_or(u64::MAX), limit.maximum.unwrap_or(u64::MAX).min(WANTED_FILES));
    if soft >= wanted {
        return soft;
    }
    match setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit }) {
        Ok(()) => wanted,
        Err(error) => {
            tracing::warn!(%error, "the limit on open files could not be raised");
            soft
        }
    }
}

#[cfg(not(unix))]
fn raise() -> u64 {
    WANTED_FILES
}
