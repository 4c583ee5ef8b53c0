//! What was wrong with a command, and the command to try in its place.

use super::{ButtonAction, Message, Text, Tone, code, list, quoted, text};
use crate::{
    access::{Place, Request, RoleName},
    command::{
        COMMAND_LIMIT, COMMANDS, Click, Draft, LengthError, Mistake, Problem, START_LIMIT, ScopeError, TimeError, Verb,
    },
};

pub fn explain(mistake: &Mistake) -> Message {
    let readings: Vec<Draft> = mistake.readings().cloned().collect();
    let tone = if mistake.problem == Problem::Guess { Tone::Neutral } else { Tone::Bad };
    offering(tone, problem(&mistake.problem), &readings)
}

/// The words, and then each command with a button that runs it.
fn offering(tone: Tone, words: Text, readings: &[Draft]) -> Message {
    let commands = (!readings.is_empty()).then(|| text![" Try ", list(readings.iter().map(code), "or"), "."]);
    with_buttons(Message::new(tone, text![words, commands]), readings)
}

fn with_buttons(message: Message, readings: &[Draft]) -> Message {
    let whole = readings.iter().filter(|draft| !draft.has_a_blank());
    whole.fold(message, |message, draft| message.action(label(draft, readings), ButtonAction::run(draft)))
}

/// "Run" for a command that stands alone, and otherwise what sets it apart from the others.
fn label(draft: &Draft, all: &[Draft]) -> String {
    const LONGEST: usize = 40;
    let apart = |draft: &Draft| {
        if all.iter().any(|other| other.spec != draft.spec) {
            return Some(format!("Run {}", draft.spec.name));
        }
        let differs = |name: &str| all.iter().any(|other| other.get(name) != draft.get(name));
        let mut given = draft.spec.options.iter().filter_map(|option| Some((option.name, draft.get(option.name)?)));
        let is_new = |name: &str| all.iter().any(|other| other.get(name).is_none());
        let (name, value) =
            given.clone().find(|(name, _)| is_new(name)).or_else(|| given.find(|(name, _)| differs(name)))?;
        Some(match name {
            "role" | "scope" | "verdict" if !is_new(name) => value.to_owned(),
            "reason" | "note" => format!("Keep in the {name}"),
            _ => format!("{name}:{value}"),
        })
    };
    let Some(position) = all.iter().position(|other| other == draft).filter(|_| all.len() > 1) else {
        return "Run".into();
    };
    let is_usable = |label: &String| {
        label.chars().count() <= LONGEST && all.iter().filter(|other| apart(other).as_ref() == Some(label)).count() == 1
    };
    apart(draft).filter(is_usable).unwrap_or_else(|| format!("Run no. {}", position + 1))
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
                Some(spec) => text!["Did you mean ", code(format!("/{}", spec.name)), "?"],
                None => text![code("/help"), " lists them."],
            }
        ],
        Problem::UnknownOption { typed, nearest, spec } => text![
            code(format!("/{}", spec.name)),
            format!(" has no option {}. ", quoted(typed)),
            match nearest {
                Some(name) => text!["Did you mean ", option(name), "?"],
                None if spec.options.is_empty() => text!["It takes none."],
                None => text!["It takes ", list(spec.options.iter().map(|o| option(o.name)), "and"), "."],
            }
        ],
        Problem::Guess => text!["I'm not sure that I read that rightly, so I have done nothing yet."],
        Problem::OptionInside(name) => {
            text!["I can't tell where ", option(name), " ends: it holds what may be another option."]
        }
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
        Problem::Time { typed, error, zone, .. } => time_problem(quoted(typed), *error, *zone),
        Problem::Scope(typed, error) => scope_problem(typed, *error),
        Problem::Zone(typed) => text![
            "I don't know the time zone ",
            quoted(typed),
            ". Name a city's zone, such as ",
            code("/timezone Europe/Berlin"),
            "."
        ],
        Problem::NotYesOrNo(name) => text![option(name), " is true or false."],
        Problem::SubcommandMissing(group) => text![
            code(format!("/{}", group.trim_end())),
            " needs one of ",
            list(COMMANDS.iter().filter_map(|spec| spec.name.strip_prefix(group)), "or"),
            "."
        ],
        Problem::Verdict => text!["Say ", code("verdict:justified"), " or ", code("verdict:unjustified"), "."],
        Problem::Page => text!["A page is a number from 1 to 1000."],
        Problem::Missing("role") => text!["Which role? ", code("/roles"), " lists yours."],
        Problem::Missing(name) => text!["This command needs ", option(name), "."],
        Problem::Length { typed, error } => match error {
            LengthError::NoUnit => text![quoted(typed), " needs a unit: m for minutes, or h for hours."],
            LengthError::ClockOrFraction => {
                text![quoted(typed), " may be hours and minutes, or a fraction of an hour."]
            }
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
    let readings: Vec<Draft> = near.iter().take(12).map(|role| draft.clone().with_role(role)).collect();
    with_buttons(Message::new(Tone::Bad, text!["There is no role ", quoted(typed), ". ", next]), &readings)
}

pub fn not_a_scope(typed: &str, error: ScopeError) -> Message {
    Message::new(Tone::Bad, scope_problem(typed, error))
}

fn scope_problem(typed: &str, error: ScopeError) -> Text {
    let why = match error {
        ScopeError::Form => text![
            ". Give an administrative unit's name or id, or a path: /, /administrativeUnits/ID, /attributeSets/NAME or /ID. ",
            "For an Azure role, give a subscription, subscription/group, or /subscriptions/ID/resourceGroups/NAME."
        ],
        ScopeError::Mark(mark) => text![": it has ", code(mark), " in it. Write it without."],
        ScopeError::Address => text![
            ". Copy the address of a subscription's, a resource group's or a resource's Overview page in the Azure portal."
        ],
    };
    text![quoted(typed), " isn't a scope", why]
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
        TimeError::ClockOrDelay => text![typed, " may be a time of day, or a delay."],
        TimeError::WhichWeek => text![typed, " may be this week, or the week after."],
        TimeError::JustPassed => text![typed, " has just passed."],
        TimeError::BeforeStart => text![typed, " is before the start."],
    }
}

fn in_each(places: &[Place], draft: &Draft) -> Vec<Draft> {
    places.iter().take(5).map(|place| draft.clone().with("scope", place.as_typed())).collect()
}

pub fn unknown_unit(typed: &str, near: &[Place], draft: &Draft) -> Message {
    let words = text!["There is no administrative unit ", quoted(typed), ". Check its name, or give its id."];
    offering(Tone::Bad, words, &in_each(near, draft))
}

pub fn which_unit(typed: &str, same_name: &[Place], draft: &Draft) -> Message {
    let words = text!["Several units are called ", quoted(typed), ". Brackets hold the start of a unit's id."];
    offering(Tone::Bad, words, &in_each(same_name, draft))
}

/// For a reviewer who says `revoke` and names no request, while others hold emergencies.
pub fn revoke_whose(emergencies: &[Request], give_back: &Draft) -> Message {
    let question = text!["Whose? To give your own role back, use ", code(give_back), "."];
    let message = Message::new(Tone::Neutral, question).action("Give mine back", ButtonAction::run(give_back));
    emergencies.iter().take(4).fold(message, |message, request| {
        let command = code(format!("/revoke {}", request.id()));
        let click = Click { verb: Verb::Revoke, request: request.id().clone() };
        message
            .line(text![request.person(), " has ", request.role(), " in an emergency. ", command, " ends it."])
            .line_action("Revoke", ButtonAction::Click(click))
    })
}
