//! The names of the audit log's events. Logs keep them for good, so a released name never changes.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Defines [`AuditEvent`] from one list, so that a name is written once for reading and for writing.
macro_rules! audit_events {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// What an audit entry records. `docs/audit.md` describes each event and its `detail`.
        #[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(from = "String", into = "String")]
        pub enum AuditEvent {
            $($(#[$doc])* $variant,)*
            /// A name that this release does not know. Its entry still verifies and exports.
            Unknown(String),
        }

        impl AuditEvent {
            /// Every event that this release writes.
            pub const KNOWN: &[Self] = &[$(Self::$variant),*];

            /// The event's name in the log.
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Unknown(name) => name,
                }
            }
        }
    };
}

audit_events! {
    // The steps of a request: one for each `access::Event`.
    Received = "received",
    Refused = "refused",
    ConfirmationNeeded = "confirmation_needed",
    Confirmed = "confirmed",
    SignInNeeded = "sign_in_needed",
    SignedIn = "signed_in",
    Challenged = "challenged",
    ApprovalNeeded = "approval_needed",
    ApproversReminded = "approvers_reminded",
    Approved = "approved",
    Denied = "denied",
    Lapsed = "lapsed",
    Replaced = "replaced",
    Cancelled = "cancelled",
    Delayed = "delayed",
    Queued = "queued",
    HandOver = "hand_over",
    Submitting = "submitting",
    NotSent = "not_sent",
    Unanswered = "unanswered",
    Pending = "pending",
    Mismatched = "mismatched",
    Scheduled = "scheduled",
    Rechecked = "rechecked",
    Withdrawing = "withdrawing",
    Withdrawn = "withdrawn",
    SetAside = "set_aside",
    Granted = "granted",
    Done = "done",
    Failed = "failed",
    Reminded = "reminded",
    Ending = "ending",
    Removing = "removing",
    RemovalSent = "removal_sent",
    Overstayed = "overstayed",
    NotRemoved = "not_removed",
    Ended = "ended",

    // Everything else.
    /// Someone finished a sign-in in the browser. It shares its name with [`Self::SignedIn`], which is a request's
    /// step. Reading an entry tells them apart, since this one names no request.
    SignInCompleted = "signed_in",
    VoteRefused = "vote_refused",
    ApprovalVoided = "approval_voided",
    Reviewed = "reviewed",
    ReviewReopened = "review_reopened",
    Receipt = "receipt",
    LastingChange = "lasting_change",
    Barred = "barred",
    BarLifted = "bar_lifted",
    SignOutPlanned = "sign_out_planned",
    SignedOut = "signed_out",
    NotSignedOut = "not_signed_out",
    SignInRejected = "sign_in_rejected",
    Linked = "linked",
    Unlinked = "unlinked",
    AdminRefused = "admin_refused",
    Paused = "paused",
    Resumed = "resumed",
    OutsideGrant = "outside_grant",
    EligibilityGone = "eligibility_gone",
    WatchFailing = "watch_failing",
    WatchRestored = "watch_restored",
    CredentialRefused = "credential_refused",
    CredentialRestored = "credential_restored",
    Undeliverable = "undeliverable",
    Unreached = "unreached",
    Restored = "restored",
    SettingsChanged = "settings_changed",
    SettingsRejected = "settings_rejected",
}

impl AuditEvent {
    /// The events that close a request. Only a review or its call, a receipt, a bar, a sign-out or a refused vote can
    /// follow one.
    pub const OUTCOMES: [Self; 9] = [
        Self::Done,
        Self::Refused,
        Self::Denied,
        Self::Failed,
        Self::Lapsed,
        Self::Cancelled,
        Self::Withdrawn,
        Self::Replaced,
        Self::Ended,
    ];
}

impl From<String> for AuditEvent {
    fn from(name: String) -> Self {
        Self::KNOWN.iter().find(|event| event.as_str() == name).cloned().unwrap_or(Self::Unknown(name))
    }
}

impl From<AuditEvent> for String {
    fn from(event: AuditEvent) -> Self {
        event.as_str().to_owned()
    }
}

impl fmt::Display for AuditEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
