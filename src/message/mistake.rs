//! What was wrong with a command, and the command to try in its place.

use super::{Message, Text, Tone, code, list, quoted, text};
use crate::{
    access::{Place, RoleName},
    command::{COMMAND_LIMIT, COMMANDS, Draft, LengthError, Mistake, Problem, START_LIMIT, TimeError},
};

pub fn explain(mistake: &Mistake) -> Message {
    Message::new(Tone::Bad, text![problem(&mistake.problem), mistake.correction.as_ref().map(try_this)])
}

pub(super) fn try_this(draft: &Draft) -> Text {
    text![" Try ", code(draft), "."]
}

fn option(name: &str) -> Text {
    code(format!("{name}:")).into()
}

fn problem(problem: &Problem) -> Text {
    match problem {
        Problem::CommandTooLong => text![format!(
            "That command is too long: the limit is {},{:03} characters. Shorten it and send it again.",
            COMMAND_LIMIT / 1000,
            COMMAND_LIMIT % 1000
        )],
        Problem::UnknownButton => {
            text!["That button no longer works. ", code("/status"), " shows where things stand."]
        }
        Problem::UnknownCommand { typed, nearest } => text![
            "There is no command ",
            quoted(typed),
            ". ",
            match nearest {
                Some(spec) => text!["Did you mean /", spec.name, "?"],
                None => text![code("/help"), " lists them."],
            }
        ],
        Problem::UnknownOption { typed, nearest, spec } => text![
            format!("/{} has no option {}. ", spec.name, quoted(typed)),
            match nearest {
                Some(name) => text!["Did you mean ", option(name), "?"],
                None if spec.options.is_empty() => text!["It takes none."],
                None => text!["It takes ", list(spec.options.iter().map(|o| option(o.name)), "and"), "."],
            }
        ],
        Problem::Repeated(name) => {
            text![option(name), " is given twice. Keep one, and put quotes around a reason that holds it."]
        }
        Problem::OpenQuote(name) => text!["The quote after ", option(name), " is never closed."],
        Problem::Stray(words) => {
            text!["I don't know where ", quoted(words), " belongs. Name its option, or put quotes around the value."]
        }
        Problem::RequestId(typed) => {
            text![quoted(typed), " isn't a request's id. ", code("/pending"), " lists those that wait for you."]
        }
        Problem::Exclusive(one, other) => text!["Give ", option(one), " or ", option(other), ", not both."],
        Problem::Time { typed, error, zone } => time_problem(quoted(typed), *error, *zone),
        Problem::Scope(typed) => text![
            quoted(typed),
            " isn't a scope. Give an administrative unit's name or id, or a path: /, /administrativeUnits/ID, /attributeSets/NAME or /ID."
        ],
        Problem::Zone(typed) => text![
            "I don't know the time zone ",
            quoted(typed),
            ". Name a city's zone, such as ",
            code("/timezone Europe/Berlin"),
            "."
        ],
        Problem::NotYesOrNo(name) => text![option(name), " is true or false."],
        Problem::SubcommandMissing(group) => text![
            "/",
            group,
            "needs one of ",
            list(COMMANDS.iter().filter_map(|spec| spec.name.strip_prefix(group)), "or"),
            "."
        ],
        Problem::Verdict => text!["Say ", code("verdict:justified"), " or ", code("verdict:unjustified"), "."],
        Problem::Page => text!["A page is a number from 1 to 1000."],
        Problem::Missing("role") => text!["Which role? ", code("/roles"), " lists yours."],
        Problem::Missing(name) => text!["This command needs ", option(name), "."],
        Problem::Length { typed, error } => match error {
            LengthError::NoUnit => text![quoted(typed), " needs a unit: m for minutes, or h for hours."],
            LengthError::TooLong => text!["The duration ", quoted(typed), " is too long."],
            LengthError::Unreadable => {
                text!["I can't read the duration ", quoted(typed), ". Write it like 30m, 2h or 1h30m."]
            }
        },
        Problem::ValueTooLong { option: name, limit } => {
            text![option(name), " is too long: the limit is ", *limit, " characters."]
        }
    }
}

pub fn unknown_role(typed: &str, near: &[RoleName], draft: &Draft) -> Message {
    let next = match near {
        [] => text![code("/roles"), " lists yours."],
        [role] => text!["Did you mean ", role, "?", try_this(&draft.clone().with_role(role))],
        several => text!["Did you mean ", list(several.iter().take(12), "or"), "? ", code("/roles"), " lists yours."],
    };
    Message::new(Tone::Bad, text!["There is no role ", quoted(typed), ". ", next])
}

fn time_problem(typed: String, error: TimeError, zone: chrono_tz::Tz) -> Text {
    match error {
        TimeError::Unreadable => {
            text!["I can't read the time ", typed, ". Write it like 22:00, 10pm, in 2h or tomorrow 9:00."]
        }
        TimeError::AmbiguousDate => {
            text!["The date in ", typed, " is ambiguous. Write it as year-month-day, with a time such as 09:00."]
        }
        TimeError::NoClockTime => text![typed, " needs a time of day, such as 09:00."],
        TimeError::Skipped => {
            text![typed, format!(" doesn't exist in {zone}: daylight saving skips it. Pick another time.")]
        }
        TimeError::Repeated => {
            text![typed, format!(" is ambiguous in {zone}: daylight saving repeats it. Give the time in UTC.")]
        }
        TimeError::Past => {
            text![typed, format!(" is in the past. I read your times in {zone}; "), code("/timezone"), " changes that."]
        }
        TimeError::TooFarOff => text![typed, format!(" is more than {} days off.", START_LIMIT.delta().num_days())],
        TimeError::BeforeStart => text![typed, " is before the start."],
    }
}

pub fn unknown_unit(typed: &str, same_name: &[Place]) -> Message {
    let paths = list(same_name.iter().map(|place| code(format!("scope:{}", place.scope))), "or");
    let answer = match same_name {
        [] => text!["There is no administrative unit ", quoted(typed), ". Check its name, or give its id."],
        _ => text!["Several units are called ", quoted(typed), ". Give ", paths, "."],
    };
    Message::new(Tone::Bad, answer)
}
