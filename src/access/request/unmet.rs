//! The rules of a grant, and the ways in which each can fail.

use serde::{Deserialize, Serialize};

use crate::access::{Bar, Channel, Fault, Length, Person, Place, RequestId, Time, Weakness};

/// The headings under which `/explain` lists the rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Account,
    Channel,
    KnownRules,
    Eligibility,
    NotHeld,
    Length,
    Ticket,
    Reason,
    Mfa,
    Approval,
    Emergency,
}

/// A rule that is not met, with what it takes to explain how to meet it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unmet {
    RoleNotListed,
    Unlinked,
    NoAccount,
    Disabled,
    WrongChannel(Vec<Channel>),
    UnknownRule(String),
    NotEligible,
    EligibilityEnding(Time),
    /// Eligible at these scopes, and none was chosen.
    WhichScope(Vec<Place>),
    /// Eligible at these scopes, which do not cover the chosen one.
    OutOfScope(Vec<Place>),
    /// Eligible tenant-wide, which gives no power in this unit.
    RestrictedUnit(Place),
    NoSuchUnit,
    /// Whether the unit is restricted could not be read.
    UnitUnread(Fault),
    GroupHasNoScope,
    /// The settings list an Azure role only at and below these scopes.
    ScopeNotListed(Vec<Place>),
    /// The subscription has none by that name, but has these, whose names are near.
    NoSuchResourceGroup(Vec<Place>),
    /// `/admin`, `/renew`, and the extension of an administrator's assignment.
    NotForAzure,
    /// Entra never ends a group's last active owner.
    LastOwner,
    /// Under five minutes are left before this end, which was approved or booked.
    WindowPassed(Time),
    AlreadyHeld {
        ends: Option<Time>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        hold: Option<Hold>,
    },
    AlreadyRequested(RequestId),
    NothingToExtend,
    TooShort,
    TooLong {
        max: Length,
    },
    ChainTooLong {
        max_total: Length,
        left: Length,
    },
    NoEmergency,
    NotAResponder {
        on_call: bool,
        group: bool,
    },
    OnCallUnknown(String),
    EmergencyLimit {
        per_day: usize,
        next: Time,
    },
    Barred(Bar),
    TicketFitsNoSystem,
    TicketClosed {
        system: String,
        status: String,
    },
    /// The grant would start before the ticket's planned window does.
    ChangeWindowOpens(Time),
    /// That window is over, or leaves too little time.
    ChangeWindowCloses(Time),
    TicketUnknown {
        system: String,
    },
    TicketSystemDown {
        system: String,
        cause: String,
    },
    TicketMissing,
    TicketShape {
        pattern: String,
    },
    ReasonMissing,
    /// It needs this many letters and digits.
    ReasonTooShort(usize),
    SignInNotSetUp,
    WeakSignIn(Weakness),
    TooFewApprovers {
        quorum: usize,
        available: usize,
    },
    /// A booking's sign-in has been voided in Entra.
    SessionsRevoked,
    /// A booking's role has come to need a stronger sign-in.
    MfaNowNeeded,
    /// A booking has too few approvals. Those of these people no longer count.
    ApprovalLost(Vec<Person>),
    /// A booking skipped approval because the person was on call.
    NoLongerOnCall,
    /// The facts for a booking's last check could not be read.
    Unreadable(Fault),
    /// Only in stores of format 1, where it stood for any of the five above.
    NoLongerCleared,
    Paused,
    NothingHeld,
    /// PIM for Groups has no `selfExtend` or `selfRenew`.
    NotForGroups,
    NotAdministrator,
    /// The role on which an `/admin` booking rested has been taken away.
    AdministratorRevoked,
    GrantToOneself,
    SubjectCannotHold,
    SubjectHolds {
        ends: Option<Time>,
    },
    NotPermanent {
        entra_max: Option<Length>,
    },
    NotLonger {
        ends: Option<Time>,
    },
    WouldDeleteEligibility,
    ChangedSincePreview,
    /// Entra allows no change before this.
    TooSoon(Time),
}

/// How a role is already held, where that shows a way on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hold {
    /// `/extend` can add up to this much.
    Extendable(Length),
    /// The assignment is a group's, so no member can extend it.
    ThroughGroup,
}

impl Unmet {
    /// Whether it says only that something could not be read, so that a later check may pass.
    pub fn may_pass(&self) -> bool {
        matches!(
            self,
            Self::UnitUnread(_) | Self::OnCallUnknown(_) | Self::TicketSystemDown { .. } | Self::Unreadable(_)
        )
    }

    pub fn rule(&self) -> Rule {
        match self {
            Self::Unlinked | Self::NoAccount | Self::Disabled => Rule::Account,
            Self::ScopeNotListed(_) | Self::NotForAzure => Rule::KnownRules,
            Self::WrongChannel(_) => Rule::Channel,
            Self::RoleNotListed | Self::UnknownRule(_) => Rule::KnownRules,
            Self::NotEligible | Self::EligibilityEnding(_) | Self::GroupHasNoScope => Rule::Eligibility,
            Self::WhichScope(_) | Self::OutOfScope(_) | Self::NoSuchResourceGroup(_) => Rule::Eligibility,
            Self::AlreadyHeld { .. } | Self::AlreadyRequested(_) | Self::NothingToExtend => Rule::NotHeld,
            Self::TooShort | Self::TooLong { .. } | Self::ChainTooLong { .. } => Rule::Length,
            Self::TicketMissing | Self::TicketShape { .. } => Rule::Ticket,
            Self::TicketFitsNoSystem | Self::TicketClosed { .. } => Rule::Ticket,
            Self::TicketUnknown { .. } | Self::TicketSystemDown { .. } => Rule::Ticket,
            Self::ChangeWindowOpens(_) | Self::ChangeWindowCloses(_) => Rule::Ticket,
            Self::NoEmergency | Self::NotAResponder { .. } => Rule::Emergency,
            Self::OnCallUnknown(_) | Self::EmergencyLimit { .. } => Rule::Emergency,
            Self::RestrictedUnit(_) | Self::NoSuchUnit | Self::UnitUnread(_) => Rule::Eligibility,
            Self::LastOwner | Self::Unreadable(_) => Rule::KnownRules,
            Self::WindowPassed(_) => Rule::Length,
            Self::Barred(_) => Rule::Emergency,
            Self::SessionsRevoked | Self::MfaNowNeeded => Rule::Mfa,
            Self::ApprovalLost(_) | Self::NoLongerOnCall => Rule::Approval,
            Self::AdministratorRevoked => Rule::Account,
            Self::ReasonMissing | Self::ReasonTooShort(_) => Rule::Reason,
            Self::SignInNotSetUp | Self::WeakSignIn(_) => Rule::Mfa,
            Self::TooFewApprovers { .. } | Self::NoLongerCleared => Rule::Approval,
            Self::Paused | Self::NotForGroups | Self::WouldDeleteEligibility => Rule::KnownRules,
            Self::NotAdministrator | Self::GrantToOneself | Self::SubjectCannotHold => Rule::Account,
            Self::ChangedSincePreview | Self::NothingHeld | Self::SubjectHolds { .. } | Self::TooSoon(_) => {
                Rule::NotHeld
            }
            Self::NotPermanent { .. } | Self::NotLonger { .. } => Rule::Length,
        }
    }
}
