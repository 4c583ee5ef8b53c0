//! A command as words: what was understood of the input, or a correction to offer.

use super::{ACTIVATE, Spec};
use crate::access::{Action, Ask, Kind, Place, Request, Time};

#[derive(Clone, Debug, PartialEq)]
pub struct Draft {
    pub spec: &'static Spec,
    values: Vec<(&'static str, String)>,
}

impl Draft {
    pub fn new(spec: &'static Spec) -> Self {
        Self { spec, values: Vec::new() }
    }

    /// The command that asks this of a role. What it has no option for is left out.
    pub fn of(spec: &'static Spec, role: &str, ask: &Ask) -> Self {
        let exact = |time: Time| time.to_rfc3339_opts(chrono::SecondsFormat::Secs, true);
        let values = [
            ("for", ask.length.map(|length| length.to_string())),
            ("start", ask.start.map(exact)),
            ("until", ask.until.map(exact)),
            ("scope", ask.scope.as_ref().map(Place::as_typed)),
            ("ticket", ask.ticket.clone()),
            ("system", ask.system.clone()),
            ("reason", ask.reason.clone()),
        ];
        let given = values.into_iter().filter_map(|(name, value)| Some((name, value?)));
        given.fold(Self::new(spec).with("role", role), |draft, (name, value)| draft.with(name, value))
    }

    /// The command that would make this request again.
    pub fn repeating(request: &Request) -> Self {
        let name = match (request.kind(), request.action()) {
            (Kind::Admin(_), Action::AdminAssign) => "admin assign",
            (_, Action::AdminUpdate) => "admin update",
            (_, Action::AdminExtend) => "admin extend",
            (_, Action::AdminRenew) => "admin renew",
            (_, Action::AdminRemove) => "admin remove",
            (Kind::Extension { .. } | Kind::SelfExtend, _) => "extend",
            (Kind::Emergency, _) => "emergency",
            (Kind::SelfRenew, _) => "renew",
            _ => "activate",
        };
        let draft = Self::of(Spec::named(name).unwrap_or(&ACTIVATE), &request.role().0, request.ask())
            .with("user", request.principal().id);
        match request.kind() {
            Kind::Activation => draft,
            Kind::Admin(directive) if directive.permanent => draft.with("permanent", true),
            // The scope that it inherited need not be typed when it is the whole tenant.
            _ if request.scope().is_tenant() => draft.with("scope", ""),
            _ => draft,
        }
    }

    /// An option that was left empty counts as not given.
    pub fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.values.iter().find(|(option, _)| *option == name)?;
        Some(value.as_str()).filter(|value| !value.is_empty())
    }

    pub fn is_bare(&self) -> bool {
        self.values.iter().all(|(_, value)| value.is_empty())
    }

    /// Whether a value is left for the person to fill in, so that it cannot be run as it is.
    pub fn has_a_blank(&self) -> bool {
        self.values.iter().any(|(_, value)| value == "…")
    }

    /// Takes from `other` the options that this one lacks.
    pub fn filled_from(self, other: &Self) -> Self {
        let fill = |draft: Self, (name, value): &(&str, String)| {
            if draft.get(name).is_none() { draft.with(name, value) } else { draft }
        };
        other.values.iter().fold(self, fill)
    }

    /// Sets an option, if the command has it.
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        if let Some(option) = self.spec.option(name) {
            self.values.retain(|(other, _)| *other != option.name);
            self.values.push((option.name, value.to_string()));
        }
        self
    }
}
