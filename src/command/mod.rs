//! Typed text, a platform's options or a click, turned into a [`Command`].

mod boundary;
mod build;
mod click;
mod correction;
mod draft;
mod duration;
mod help;
mod line;
mod mention;
mod mistake;
mod moment;
mod portal;
mod scan;
mod scope;
mod speech;
mod table;
#[cfg(test)]
pub mod tests;
pub mod tidy;
mod verb;

pub use click::*;
pub use draft::Draft;
pub use duration::{LengthError, parse_length};
pub use help::{Group, is_greeting};
pub use line::{starts_with_command, typed_reason, typed_user};
pub use mention::write_mention;
pub use mistake::*;
pub use moment::{Locale, TimeError};
pub use portal::is_portal_address;
pub use scope::{ScopeError, ScopeText};
pub use table::*;

use crate::access::{Action, Ask, Length, ObjectId, RequestId};

/// The longest command, in characters.
pub const COMMAND_LIMIT: usize = 4000;
/// The longest path or portal address after `scope:`. No other option may be as long.
pub const PATH_LIMIT: usize = 2000;
/// How far off a start may be.
pub const START_LIMIT: Length = Length::days(30);

/// What a platform delivers.
#[derive(Clone, Debug)]
pub enum Input {
    Text(String),
    /// A command whose options the platform has already told apart.
    Options {
        name: String,
        options: Vec<(String, String)>,
    },
    /// The same from a form, which a mistake brings back.
    Form {
        name: String,
        options: Vec<(String, String)>,
    },
    /// A button's id, and the answer to its prompt if it has one.
    Click {
        id: String,
        note: Option<String>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Activate {
        role: String,
        ask: Ask,
    },
    Explain {
        role: String,
        ask: Ask,
    },
    Extend {
        role: Option<String>,
        ask: Ask,
    },
    Deactivate {
        role: Option<String>,
    },
    /// One's own role or someone's emergency, by a role's name or a request's id.
    Revoke {
        which: Option<String>,
    },
    History {
        page: usize,
    },
    /// Without a request, it is about the caller's newest grant.
    Activity {
        request: Option<RequestId>,
        page: usize,
    },
    Emergency {
        role: String,
        ask: Ask,
    },
    Review {
        request: RequestId,
        justified: bool,
        note: Option<String>,
    },
    /// Ends the bar that followed this emergency.
    Lift {
        request: RequestId,
        note: Option<String>,
    },
    OnCall,
    Renew {
        role: String,
        ask: Ask,
    },
    Admin {
        action: Action,
        who: Who,
        role: String,
        ask: Ask,
        permanent: bool,
    },
    AdminPause {
        paused: bool,
        reason: Option<String>,
    },
    AdminUnlink(Who),
    Timezone(Option<ZoneChoice>),
    /// `/activate` with nothing after it.
    ChooseRole,
    /// `/emergency` with nothing after it.
    ChooseEmergency,
    HelpGroup(Group),
    Greeting,
    ChannelId,
    Status,
    Roles {
        page: usize,
    },
    Who {
        role: Option<String>,
    },
    Help {
        topic: Option<&'static Spec>,
    },
    Cancel {
        which: Option<String>,
    },
    Vote {
        approve: bool,
        request: RequestId,
        note: Option<String>,
        /// The most time that is approved.
        length: Option<crate::access::Length>,
    },
    Pending {
        page: usize,
    },
    Link {
        code: Option<String>,
    },
    Unlink,
    WhoAmI,
    Click {
        click: Click,
        note: Option<String>,
    },
}

impl Command {
    /// Whether it only shows something, and so can wait for the commands that change access.
    pub fn only_reads(&self) -> bool {
        matches!(
            self,
            Self::Explain { .. }
                | Self::Activity { .. }
                | Self::Status
                | Self::Roles { .. }
                | Self::ChooseRole
                | Self::Who { .. }
                | Self::OnCall
                | Self::WhoAmI
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ZoneChoice {
    Zone(chrono_tz::Tz),
    Automatic,
}

/// How `user:` names someone.
#[derive(Clone, Debug, PartialEq)]
pub enum Who {
    Id(ObjectId),
    SignInName(String),
    /// What the platform put inside a mention. Only its adapter can read that.
    Mention(String),
    Other(String),
}

/// A command, and its words as understood, from which a correction can be made.
#[derive(Clone, Debug)]
pub struct Parsed {
    pub command: Command,
    /// The engine finds it, and puts it in the command's [`Ask`].
    pub scope: Option<ScopeText>,
    pub draft: Draft,
}

/// Says whether some words are exactly a role's name.
pub type IsRole<'a> = &'a dyn Fn(&str) -> bool;

/// Reads a command without knowing any role's name.
pub fn parse(input: &Input, locale: Locale) -> Result<Parsed, Mistake> {
    parse_among(input, locale, &|_| false)
}

/// Reads a command. In plain speech, `is_role` tells where the role's name ends.
pub fn parse_among(input: &Input, locale: Locale, is_role: IsRole) -> Result<Parsed, Mistake> {
    read(input, locale, is_role).map_err(|mistake| correction::made_to_work(mistake, locale))
}

fn read(input: &Input, locale: Locale, is_role: IsRole) -> Result<Parsed, Mistake> {
    if input.is_too_long() {
        return Err(Problem::CommandTooLong.into());
    }
    if matches!(input, Input::Text(text) if help::is_greeting(text)) {
        return Ok(Parsed { command: Command::Greeting, scope: None, draft: Draft::new(&HELP) });
    }
    let draft = match input {
        Input::Text(text) => line::read(&tidy::line(text), is_role)?,
        Input::Options { name, options } | Input::Form { name, options } => scan::from_options(name, options)?,
        Input::Click { id, note } => {
            let click = Click::parse(id).ok_or(Problem::UnknownButton)?;
            let draft = Draft::new(&APPROVE).with("request", &click.request);
            // The button may be Deny, so no `/approve` is offered in its place.
            let note = build::reason(&draft.with("reason", tidy::line(note.as_deref().unwrap_or_default())))
                .map_err(|mistake| mistake.problem)?;
            return Ok(Parsed { command: Command::Click { click, note }, scope: None, draft: Draft::new(&HELP) });
        }
    };
    Ok(Parsed { command: build::build(&draft, locale)?, scope: build::scope(&draft)?, draft })
}

impl Input {
    fn is_too_long(&self) -> bool {
        let parts: Vec<&String> = match self {
            Self::Text(text) => vec![text],
            Self::Options { options, .. } | Self::Form { options, .. } => {
                options.iter().flat_map(|(k, v)| [k, v]).collect()
            }
            Self::Click { id, note } => note.iter().chain([id]).collect(),
        };
        parts.into_iter().flat_map(|part| part.chars()).nth(COMMAND_LIMIT).is_some()
    }
}
