//! How far the ending of a holder's sign-ins has got.

use serde::{Deserialize, Serialize};

use crate::access::{Fault, Time};

/// A request has at most one, from when its grant is revoked under `sign_out_on_revoke`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SignOut {
    /// It waits for the removal, or for its next try.
    Planned,
    /// Entra has confirmed it.
    Done {
        at: Time,
        /// The account could not be read, so it is not known to be a member.
        may_be_guest: bool,
    },
    /// Entra took the call, which does nothing for a guest.
    Guest,
    /// Entra refused it, or never confirmed it.
    Failed(Fault),
    /// The role lost the setting meanwhile, or nothing came to be revoked.
    Dropped,
}
