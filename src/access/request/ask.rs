//! What a request asks for.

use serde::{Deserialize, Serialize};

use crate::access::{Action, Grant, Length, Person, Place, RequestId, RoleName, Time};

/// What the person typed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ask {
    pub length: Option<Length>,
    pub start: Option<Time>,
    pub until: Option<Time>,
    /// The zone in which those two were read.
    pub zone: Option<chrono_tz::Tz>,
    pub scope: Option<Place>,
    pub ticket: Option<String>,
    pub system: Option<String>,
    pub reason: Option<String>,
    /// It came from a form, which a refusal brings back.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub from_form: bool,
}

/// Which command made a request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Activation,
    Emergency,
    /// It starts when the grant `after` ends. `used` is the length of the chain up to then.
    /// `of` is the request behind that grant, unless it was made in the portal.
    Extension {
        of: Option<RequestId>,
        after: Grant,
        used: Length,
    },
    /// Asks Entra's administrators to prolong an assignment that one of them made.
    SelfExtend,
    SelfRenew,
    /// Ends an activation. `of` is the request behind it, unless it was made in the portal.
    SelfDeactivate {
        of: Option<RequestId>,
    },
    Admin(Directive),
}

/// What an administrator orders.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Directive {
    pub action: Action,
    /// A user or a group.
    pub subject: Person,
    pub is_group: bool,
    pub permanent: bool,
}

/// Requests made by one command, which share a card and a sign-in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bundle {
    pub name: RoleName,
    pub members: Vec<RequestId>,
}
