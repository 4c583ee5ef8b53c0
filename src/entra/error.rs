//! Turns a call that went wrong into a [`Fault`], and a line for operators.

use reqwest::StatusCode;

use super::error_body::{ErrorBody, printable};
use crate::{
    access::{Fault, Length, PolicyRule},
    http,
};

#[derive(Clone, Debug, thiserror::Error)]
#[error("Entra: {fault:?}")]
pub struct GraphError {
    pub fault: Fault,
    pub retry_after: Option<Length>,
    /// For a write: Entra may have carried it out all the same.
    pub maybe_done: bool,
    /// What the service said, or why its answer was of no use. For the log and `doctor`, never for chat.
    pub detail: Option<String>,
}

impl From<Fault> for GraphError {
    fn from(fault: Fault) -> Self {
        Self { fault, retry_after: None, maybe_done: false, detail: None }
    }
}

impl GraphError {
    pub fn because(fault: Fault, detail: &str) -> Self {
        Self { detail: Some(printable(detail)), ..fault.into() }
    }

    /// The service answered with an error. `request_id` is from the answer's header.
    pub(super) fn refused(status: StatusCode, body: &[u8], request_id: Option<&str>) -> Self {
        let body = ErrorBody::read(body);
        let fault = classify(status, &body);
        let detail = Some(body.summary(status.as_u16(), request_id));
        Self { maybe_done: fault == Fault::Unreachable, detail, ..fault.into() }
    }

    /// The call ended without an answer.
    pub(super) fn broken(error: reqwest::Error) -> Self {
        let fault = if http::is_untrusted(&error) { Fault::Untrusted } else { Fault::Unreachable };
        let error = error.without_url();
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
        let cause = causes.last().map(ToString::to_string).unwrap_or_default();
        Self { maybe_done: !error.is_connect(), ..Self::because(fault, &cause) }
    }
}

fn classify(status: StatusCode, ErrorBody { code, message, .. }: &ErrorBody) -> Fault {
    match (status.as_u16(), code.as_str()) {
        (429, _) => Fault::Throttled,
        (408 | 500.., _) => Fault::Unreachable,
        (401, _) => Fault::TokenRejected,
        (_, "RoleAssignmentExists") => Fault::AlreadyAssigned,
        (_, "RoleAssignmentDoesNotExist") => Fault::NotAssigned,
        (_, "PendingRoleAssignmentRequest") => Fault::RequestPending,
        (_, "ActiveDurationTooShort") => Fault::TooShort,
        (_, "RoleAssignmentRequestPolicyValidationFailed") => Fault::PolicyRules(failed_rules(message)),
        (_, "RoleAssignmentRequestAcrsValidationFailed") => Fault::ClaimsChallenge(claims(message)),
        (_, "AadPremiumLicenseRequired") => Fault::Licence,
        (_, "RoleNotFound") => Fault::RoleNotFound,
        (_, "SubjectNotFound") => Fault::SubjectNotFound,
        (_, "InvalidFilter" | "InvalidResource") => Fault::InvalidQuery,
        (_, "CannotDeleteLastAdminAssignment") => Fault::LastAdministrator,
        (_, "InvalidRoleAssignmentRequest") => Fault::InvalidRequest,
        (_, "UnauthorizedAccessException") => Fault::NotEntitled,
        (_, "InsufficientPermissions" | "AuthorizationFailed" | "SubscriptionNotFound") => Fault::AzureRights,
        (_, "ResourceGroupNotFound") => Fault::NoSuchResourceGroup,
        (_, "RoleAssignmentRequestExists") => Fault::RequestExists,
        (_, "ScopeLocked") => Fault::ResourceLocked,
        (_, "RoleAssignmentLimitExceeded") => Fault::TooManyAssignments,
        (403, _) => Fault::Permission(permission_names(message)),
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
