//! What a button does. Its id comes back from the client, so it names a request and proves nothing.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::access::RequestId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verb {
    Approve,
    Deny,
    Cancel,
    Deactivate,
    /// Every role on the request's card.
    DeactivateCard,
    Extend,
    Again,
    Revoke,
    Justified,
    Unjustified,
    Confirm,
    Lift,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Click {
    pub verb: Verb,
    pub request: RequestId,
}

impl Verb {
    /// By the name that it has in a button's id. A command that does the same has the same name.
    pub fn named(name: &str) -> Option<Self> {
        serde_json::from_value(name.into()).ok()
    }
}

impl Click {
    pub fn parse(id: &str) -> Option<Self> {
        let (verb, request) = id.split_once(':')?;
        Some(Self { verb: Verb::named(verb)?, request: RequestId::parse(request)? })
    }
}

/// The button's id: at most 40 ASCII characters.
impl fmt::Display for Click {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verb.serialize(&mut *f)?;
        write!(f, ":{}", self.request)
    }
}
