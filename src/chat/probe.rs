//! What a platform's probe is given by `doctor`, and how it reports back.

use std::fmt::Display;

use reqwest::Client;
use url::Url;

use crate::{
    access::Channel,
    clock::Clock,
    config::{Config, Credential},
    entra::CredentialStatus,
};

/// The fix for a platform that did not answer.
pub const TRY_AGAIN: &str = "Check this host's route to the service, and try again.";

pub struct ProbeContext<'a> {
    pub config: &'a Config,
    pub http: &'a Client,
    pub clock: &'a Clock,
    /// This platform's channels that the settings name.
    pub channels: Vec<&'a Channel>,
    /// `doctor --teams-service`.
    pub teams_service: Option<&'a Url>,
}

/// The result of one check.
pub enum Finding {
    Ok {
        found: String,
    },
    Skipped {
        why: String,
    },
    Warning {
        found: String,
        fix: String,
    },
    Failure {
        found: String,
        fix: String,
    },
    /// What Entra said to a credential. `doctor` words this as it does for Graph's.
    Credential(Box<Credential>, CredentialStatus),
}

impl Finding {
    pub fn ok(found: impl Display) -> Self {
        Self::Ok { found: found.to_string() }
    }

    pub fn skipped(why: impl Display) -> Self {
        Self::Skipped { why: why.to_string() }
    }

    pub fn warning(found: impl Display, fix: impl Display) -> Self {
        Self::Warning { found: found.to_string(), fix: fix.to_string() }
    }

    pub fn failure(found: impl Display, fix: impl Display) -> Self {
        Self::Failure { found: found.to_string(), fix: fix.to_string() }
    }
}

/// Takes each check's name and result, as soon as the check is made.
pub type Findings<'a> = dyn FnMut(&str, Finding) + Send + 'a;

/// The name of a channel's check.
pub fn channel_check(channel: &Channel) -> String {
    format!("channel {}", channel.key())
}
