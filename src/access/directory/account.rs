//! Users and groups.

use crate::access::{ObjectId, Person, Time};

#[derive(Clone, Debug)]
pub struct Account {
    pub id: ObjectId,
    pub name: String,
    pub sign_in_name: Option<String>,
    pub mail: Option<String>,
    pub enabled: bool,
    /// Sign-ins before this are void: the sessions were revoked then, or the password was changed.
    pub sessions_valid_from: Option<Time>,
}

impl Account {
    /// Whether its sessions have been revoked since a sign-in at this time.
    pub fn has_voided(&self, signed_in: Time) -> bool {
        self.sessions_valid_from.is_some_and(|valid_from| signed_in < valid_from)
    }

    pub fn person(&self) -> Person {
        Person { id: self.id, name: self.name.clone() }
    }
}

#[derive(Clone, Debug)]
pub struct Group {
    pub name: String,
    pub role_assignable: bool,
}
