//! The values that are offered while an option is being typed.

use super::reverses_text;
use crate::access::{Place, Request};

#[derive(Clone, Debug, PartialEq)]
pub struct Completion {
    /// What the person reads.
    pub label: String,
    /// What the command gets.
    pub value: String,
}

impl Completion {
    pub fn new(label: &str, value: impl ToString) -> Self {
        Self {
            label: label.chars().filter(|c| !c.is_control() && !reverses_text(*c)).collect(),
            value: value.to_string(),
        }
    }

    /// For a value that explains itself.
    pub fn of(value: impl ToString) -> Self {
        Self::new(&value.to_string(), value)
    }
}

pub fn request(request: &Request) -> Completion {
    let (id, who) = (request.id(), request.sign_in_name().unwrap_or(&request.person().name));
    let reason = request.ask().reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
    Completion::new(&format!("{id}, {} for {who}{reason}", request.role()), id)
}

/// The value is the path, since two units can have one name. `has_namesake` adds it to the label too.
pub fn place(place: &Place, has_namesake: bool) -> Completion {
    let label = match &place.name {
        _ if place.scope.is_tenant() => "The whole tenant".into(),
        Some(name) if has_namesake => format!("{name} ({})", place.scope),
        _ => place.as_typed(),
    };
    Completion::new(&label, &place.scope)
}

pub fn verdicts() -> Vec<Completion> {
    vec![
        Completion::new("justified: the emergency was real", "justified"),
        Completion::new("unjustified: revoke it, and bar the next", "unjustified"),
    ]
}
