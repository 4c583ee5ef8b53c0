//! The ways in which a call to Entra goes wrong.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fault {
    /// No connection, no answer in time, or a server error.
    Unreachable,
    Throttled,
    /// An answer that is not what Graph documents.
    Unreadable,
    /// The role's policy lacks a rule, or has one in a form that is not documented.
    UnreadablePolicy,
    /// The TLS certificate of Graph or of the login host is not trusted.
    Untrusted,
    /// The token endpoint refused the app, with this AADSTS number.
    Credential(Option<u32>),
    /// The workload identity's token file is missing, unreadable or empty.
    NoTokenFile,
    /// The host refused a token for the managed identity.
    NoManagedIdentity,
    TokenRejected,
    /// The permissions that Graph named, if it named any.
    Permission(Vec<String>),
    NotEntitled,
    Licence,
    AlreadyAssigned,
    NotAssigned,
    RequestPending,
    TooShort,
    /// The rules of the role's policy that failed.
    PolicyRules(Vec<PolicyRule>),
    /// Entra wants a sign-in that carries these claims.
    ClaimsChallenge(String),
    RoleNotFound,
    SubjectNotFound,
    NotFound,
    LastAdministrator,
    InvalidQuery,
    InvalidRequest,
    /// As [`Self::Unreachable`] and [`Self::Throttled`], from Resource Manager.
    AzureUnreachable,
    AzureThrottled,
    /// The app has no Azure role that allows it at that scope, or there is no such subscription.
    AzureRights,
    NoSuchResourceGroup,
    /// Resource Manager has a request with this GUID, or another for the same person, role and scope.
    RequestExists,
    ResourceLocked,
    TooManyAssignments,
    /// A listing for chat would take more calls to Resource Manager than one command may make.
    TooManyScopes,
    /// PIM has ended an Azure grant, and its role assignment is still there.
    StillAssigned,
    Other {
        status: u16,
        code: String,
    },
}

/// A rule of a role's policy, as Entra names it in a refusal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PolicyRule {
    #[serde(rename = "ExpirationRule")]
    Expiration,
    #[serde(rename = "MfaRule")]
    Mfa,
    #[serde(rename = "EligibilityRule")]
    Eligibility,
    #[serde(rename = "JustificationRule")]
    Justification,
    #[serde(rename = "TicketingRule")]
    Ticketing,
    #[serde(untagged)]
    Other(String),
}

impl Fault {
    /// Whether the same call may well succeed a little later.
    pub fn is_transient(&self) -> bool {
        matches!(
            self,
            Self::Unreachable
                | Self::Throttled
                | Self::Unreadable
                | Self::Untrusted
                | Self::AzureUnreachable
                | Self::AzureThrottled
        )
    }
}
