//! The name of the service that a sentence is about.

use crate::access::{Choice, Target};

pub(super) const ENTRA: &str = "Entra";
pub(super) const AZURE: &str = "Azure";

/// Where this role is granted, and whose portal shows it.
pub(super) fn service(target: Target) -> &'static str {
    if target.is_azure() { AZURE } else { ENTRA }
}

/// Azure only if the command named nothing else.
pub(super) fn service_of_choice(choice: Option<&Choice>) -> &'static str {
    if choice.is_some_and(|choice| choice.roles.iter().all(|role| role.target.is_azure())) { AZURE } else { ENTRA }
}
