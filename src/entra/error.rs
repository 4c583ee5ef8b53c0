//! Reads Graph's error bodies.

use reqwest::StatusCode;
use serde::Deserialize;

use crate::access::{Fault, Length, PolicyRule};

#[derive(Clone, Debug, thiserror::Error)]
#[error("Entra: {fault:?}")]
pub struct GraphError {
    pub fault: Fault,
    pub retry_after: Option<Length>,
    /// For a write: Entra may have carried it out all the same.
    pub maybe_done: bool,
}

impl From<Fault> for GraphError {
    fn from(fault: Fault) -> Self {
        Self { fault, retry_after: None, maybe_done: false }
    }
}

#[derive(Default, Deserialize)]
struct Envelope {
    error: Detail,
}

#[derive(Default, Deserialize)]
struct Detail {
    code: Option<String>,
    message: Option<String>,
}

pub(super) fn classify(status: StatusCode, body: &[u8]) -> Fault {
    let Detail { code, message } = serde_json::from_slice::<Envelope>(body).unwrap_or_default().error;
    let (code, message) = (code.unwrap_or_default(), message.unwrap_or_default());
    match (status.as_u16(), code.as_str()) {
        (429, _) => Fault::Throttled,
        (408 | 500.., _) => Fault::Unreachable,
        (401, _) => Fault::TokenRejected,
        (_, "RoleAssignmentExists") => Fault::AlreadyAssigned,
        (_, "RoleAssignmentDoesNotExist") => Fault::NotAssigned,
        (_, "PendingRoleAssignmentRequest") => Fault::RequestPending,
        (_, "ActiveDurationTooShort") => Fault::TooShort,
        (_, "RoleAssignmentRequestPolicyValidationFailed") => Fault::PolicyRules(failed_rules(&message)),
        (_, "RoleAssignmentRequestAcrsValidationFailed") => Fault::ClaimsChallenge(claims(&message)),
        (_, "AadPremiumLicenseRequired") => Fault::Licence,
        (_, "RoleNotFound") => Fault::RoleNotFound,
        (_, "SubjectNotFound") => Fault::SubjectNotFound,
        (_, "InvalidFilter" | "InvalidResource") => Fault::InvalidQuery,
        (_, "CannotDeleteLastAdminAssignment") => Fault::LastAdministrator,
        (_, "InvalidRoleAssignmentRequest") => Fault::InvalidRequest,
        (_, "UnauthorizedAccessException") => Fault::NotEntitled,
        (403, _) => Fault::Permission(permission_names(&message)),
        (404, _) => Fault::NotFound,
        (status, code) => {
            Fault::Other { status, code: code.chars().filter(char::is_ascii_alphanumeric).take(60).collect() }
        }
    }
}

/// The message lists them as JSON in one form and as prose in another.
fn failed_rules(message: &str) -> Vec<PolicyRule> {
    let rule = |name: &str| match name {
        "ExpirationRule" => PolicyRule::Expiration,
        "MfaRule" => PolicyRule::Mfa,
        "EligibilityRule" => PolicyRule::Eligibility,
        "JustificationRule" => PolicyRule::Justification,
        "TicketingRule" => PolicyRule::Ticketing,
        other => PolicyRule::Other(other.into()),
    };
    let words = message.split(|c: char| !c.is_ascii_alphabetic());
    words.filter(|word| word.len() > 4 && word.ends_with("Rule")).take(8).map(rule).collect()
}

fn permission_names(message: &str) -> Vec<String> {
    let Some((_, names)) = message.split_once("missing permission scope ") else { return Vec::new() };
    let names = names.split(|c: char| !(c.is_ascii_alphabetic() || ".,".contains(c))).next().unwrap_or_default();
    names.trim_end_matches('.').split(',').take(8).map(Into::into).collect()
}

/// The challenge is in the message, URL-encoded.
fn claims(message: &str) -> String {
    let encoded = message.split_once("claims=").map_or("", |(_, rest)| rest);
    let query = format!("claims={}", encoded.split_whitespace().next().unwrap_or_default());
    url::form_urlencoded::parse(query.as_bytes()).next().map(|(_, claims)| claims.into_owned()).unwrap_or_default()
}
