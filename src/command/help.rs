//! The ways to ask for help: by a group of commands, or with a greeting.

use super::{Spec, tidy};
use crate::access::fold;

/// The headings under which `/help` lists the commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Requests,
    Approvals,
    Lists,
    Account,
    Admin,
}

impl Group {
    pub const ALL: [Self; 5] = [Self::Requests, Self::Approvals, Self::Lists, Self::Account, Self::Admin];

    /// What follows `/help`. No command has one of these names.
    pub fn name(self) -> &'static str {
        match self {
            Self::Requests => "requests",
            Self::Approvals => "approvals",
            Self::Lists => "lists",
            Self::Account => "account",
            Self::Admin => "admin",
        }
    }

    pub(super) fn named(typed: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|group| group.name() == tidy::keyword(typed).trim_start_matches('/'))
    }

    pub fn of(spec: &Spec) -> Self {
        match spec.name {
            "approve" | "deny" | "pending" | "review" | "lift" => Self::Approvals,
            "status" | "roles" | "who" | "history" | "activity" | "oncall" => Self::Lists,
            "link" | "unlink" | "whoami" | "timezone" | "channel" | "help" => Self::Account,
            name if name.starts_with("admin ") => Self::Admin,
            _ => Self::Requests,
        }
    }
}

const GREETINGS: [&str; 12] = [
    "hi",
    "hello",
    "hey",
    "hiya",
    "howdy",
    "yo",
    "start",
    "morning",
    "goodmorning",
    "goodafternoon",
    "goodevening",
    "getstarted",
];

/// Whether the line is a greeting and nothing more.
pub fn is_greeting(line: &str) -> bool {
    let letters = fold(line);
    let is_addressed = |rest: &str| ["", "there", "bot", "pimento"].contains(&rest);
    GREETINGS.iter().any(|greeting| letters.strip_prefix(greeting).is_some_and(is_addressed))
}
