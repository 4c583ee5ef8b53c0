//! What can be wrong with a command.

use super::{Draft, LengthError, Spec, TimeError};

#[derive(Clone, Debug, PartialEq)]
pub struct Mistake {
    pub problem: Problem,
    /// A command to offer in its place. It is never run unasked.
    pub correction: Option<Draft>,
    /// Other commands that are about as likely to be what was meant.
    pub alternatives: Vec<Draft>,
}

impl Mistake {
    /// Every command to offer, the likeliest first.
    pub fn readings(&self) -> impl Iterator<Item = &Draft> {
        self.correction.iter().chain(&self.alternatives)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Problem {
    CommandTooLong,
    UnknownButton,
    UnknownCommand {
        typed: String,
        nearest: Option<&'static Spec>,
    },
    UnknownOption {
        typed: String,
        nearest: Option<&'static str>,
        spec: &'static Spec,
    },
    /// Plain speech that has a likely reading, but no sure one.
    Guess,
    /// This option's value holds what may be another option.
    OptionInside(&'static str),
    Repeated(&'static str),
    OpenQuote(&'static str),
    /// Words that belong to no option.
    Stray(String),
    Missing(&'static str),
    RequestId(String),
    Exclusive(&'static str, &'static str),
    Time {
        option: &'static str,
        typed: String,
        error: TimeError,
        zone: chrono_tz::Tz,
    },
    Scope(String, super::ScopeError),
    Zone(String),
    Page,
    Verdict,
    NotYesOrNo(&'static str),
    /// The first word of a two-word command, alone.
    SubcommandMissing(String),
    Length {
        typed: String,
        error: LengthError,
    },
    ValueTooLong {
        option: &'static str,
        limit: usize,
    },
}

impl Problem {
    /// The option whose value is wrong or missing.
    pub fn option(&self) -> Option<&'static str> {
        match self {
            Self::OptionInside(option)
            | Self::Repeated(option)
            | Self::OpenQuote(option)
            | Self::Missing(option)
            | Self::Exclusive(_, option)
            | Self::NotYesOrNo(option)
            | Self::Time { option, .. }
            | Self::ValueTooLong { option, .. } => Some(option),
            Self::Length { .. } => Some("for"),
            Self::RequestId(_) => Some("request"),
            Self::Scope(_, _) => Some("scope"),
            Self::Zone(_) => Some("zone"),
            Self::Page => Some("page"),
            Self::Verdict => Some("verdict"),
            _ => None,
        }
    }

    pub(super) fn corrected(self, correction: Draft) -> Mistake {
        self.offering([correction])
    }

    pub(super) fn offering(self, readings: impl IntoIterator<Item = Draft>) -> Mistake {
        let mut readings = readings.into_iter();
        Mistake { problem: self, correction: readings.next(), alternatives: readings.collect() }
    }
}

impl From<Problem> for Mistake {
    fn from(problem: Problem) -> Self {
        problem.offering([])
    }
}
