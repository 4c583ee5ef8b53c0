//! Failures that a test plants in the way of chosen calls.

use tokio_util::sync::CancellationToken;

use super::http::Incoming;

/// The calls that a fault applies to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Calls {
    /// Writes to Graph.
    Writes,
    /// Reads from Graph.
    Reads,
    /// Writes and reads.
    Graph,
    /// Requests and cancellations sent to Resource Manager.
    AzureWrites,
    /// Every other call to Resource Manager, dry runs included.
    AzureReads,
    Azure,
    Token,
    /// Any call whose path and query, as sent, contain this text.
    PathContains(String),
}

impl Calls {
    fn include(&self, call: &Incoming) -> bool {
        match self {
            Self::Writes => call.is_write(),
            Self::Reads => call.is_graph() && !call.is_write(),
            Self::Graph => call.is_graph(),
            Self::AzureWrites => call.is_azure_write(),
            Self::AzureReads => call.is_azure() && !call.is_azure_write(),
            Self::Azure => call.is_azure(),
            Self::Token => call.path().ends_with("/oauth2/v2.0/token"),
            Self::PathContains(text) => call.path_and_query().contains(text),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fault {
    /// Not applied; answered with this status.
    Status(u16),
    /// Not applied; answered with this error, as Graph or Resource Manager wraps it.
    Error {
        status: u16,
        code: String,
        message: String,
    },
    /// Not applied; answered with this status and this very body.
    Body {
        status: u16,
        body: String,
    },
    /// Not applied; answered with 429, and `Retry-After` in seconds if given.
    Throttle {
        retry_after: Option<u64>,
    },
    /// Not applied; answered with 200 and a body that is not JSON.
    Garbage,
    /// Applied; then the connection breaks.
    LoseReply,
    ApplyThenStatus(u16),
    /// Held until the faults are cleared, then applied, even if the caller has given up.
    Stall,
    /// Applied; the answer is held until the faults are cleared.
    ApplyThenStall,
}

struct Planted {
    on: Calls,
    remaining: usize,
    fault: Fault,
}

#[derive(Default)]
pub(super) struct Faults {
    planted: Vec<Planted>,
    release: CancellationToken,
}

impl Faults {
    pub fn plant(&mut self, on: Calls, remaining: usize, fault: Fault) {
        self.planted.push(Planted { on, remaining, fault });
    }

    pub fn clear(&mut self) {
        std::mem::take(self).release.cancel();
    }

    /// Spends the oldest fault that fits the call. The token fires when a stalled call may go on.
    pub fn take(&mut self, call: &Incoming) -> Option<(Fault, CancellationToken)> {
        self.planted.retain(|planted| planted.remaining > 0);
        let planted = self.planted.iter_mut().find(|planted| planted.on.include(call))?;
        planted.remaining -= 1;
        Some((planted.fault.clone(), self.release.clone()))
    }
}
