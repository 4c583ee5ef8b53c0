//! How late and in what portions the logs give their events.

use chrono::Duration;

/// The default is a usual day. A lag applies to the events that are written while it is set.
#[derive(Debug, Clone)]
pub struct LogQuirks {
    pub entra_lag: Duration,
    pub azure_lag: Duration,
    /// The most rows in a page of the directory's log. The attributes' log gives at most 100.
    pub entra_page_size: usize,
    pub azure_page_size: usize,
}

impl Default for LogQuirks {
    fn default() -> Self {
        Self {
            entra_lag: Duration::minutes(2),
            azure_lag: Duration::minutes(5),
            entra_page_size: 1000,
            azure_page_size: 200,
        }
    }
}
