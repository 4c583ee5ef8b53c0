//! A command as a form: whole, cut down to what is missing, or brought back with its mistake marked.

use super::{Form, FormInput, Message, Span, Text};
use crate::command::{Draft, Input, Mistake, OptionSpec, PATH_LIMIT, Problem, Spec, tidy};

/// The inputs that are always in view, in their order.
const USUAL: [&str; 5] = ["user", "role", "for", "ticket", "reason"];
/// What stands in a correction for a value that only the person knows.
pub(super) const BLANK: &str = "…";

impl Form {
    /// Every option of the command, filled in from the draft.
    pub(super) fn whole(draft: &Draft) -> Self {
        // `until` excludes `for`, which a list of lengths cannot leave empty.
        let is_offered = |option: &&OptionSpec| option.name != "until" || draft.get("until").is_some();
        let inputs = draft.spec.options.iter().filter(is_offered).map(|option| input(draft, option)).collect();
        let submit_label = submit_label(draft.spec).into();
        Self { command: draft.spec.name.into(), fixed: Vec::new(), inputs, submit_label }.sorted()
    }

    /// Asks for the draft's blanks alone, and sends the rest along.
    pub(super) fn for_blanks(draft: &Draft) -> Self {
        let is_blank = |option: &str| draft.get(option) == Some(BLANK);
        let mut form = Self::whole(draft).fixing(|option| !is_blank(option));
        form.inputs.iter_mut().for_each(|input| (input.required, input.folded) = (true, false));
        form
    }

    /// Takes these options' inputs away, and sends their values as they are.
    pub(super) fn fixing(mut self, is_fixed: impl Fn(&str) -> bool) -> Self {
        let (fixed, inputs): (Vec<_>, Vec<_>) = self.inputs.into_iter().partition(|input| is_fixed(&input.option));
        let given = fixed.into_iter().filter(|input| !input.value.is_empty());
        self.fixed.extend(given.map(|input| (input.option, input.value)));
        Self { inputs, ..self }
    }

    /// Changes one option's input, if it has one.
    pub(super) fn with_input(mut self, option: &str, change: impl FnOnce(&mut FormInput)) -> Self {
        if let Some(input) = self.inputs.iter_mut().find(|input| input.option == option) {
            change(input);
        }
        self.sorted()
    }

    pub(super) fn marked(self, option: &str, error: &Text) -> Self {
        self.with_input(option, |input| (input.error, input.folded) = (Some(error.clone()), false))
    }

    /// A platform may show only the first five inputs, so a marked one goes before the other unusual ones.
    fn sorted(mut self) -> Self {
        let place = |input: &FormInput| USUAL.iter().position(|usual| *usual == input.option).unwrap_or(USUAL.len());
        self.inputs.sort_by_key(|input| (input.folded, place(input), input.error.is_none()));
        self
    }
}

impl Text {
    /// A form has no code style, and no way to show a time in the reader's zone.
    pub fn for_a_form(&self) -> String {
        self.plain(&|time| time.format("%H:%M UTC on %-d %b").to_string()).replace('`', "")
    }
}

impl Message {
    pub(super) fn with_form(self, form: Form) -> Self {
        Self { form: Some(Box::new(form)), ..self }
    }
}

fn input(draft: &Draft, option: &OptionSpec) -> FormInput {
    let value = draft.get(option.name).filter(|value| *value != BLANK).unwrap_or_default();
    let (label, hint) = match option.name {
        "role" => ("Role", None),
        "for" => ("Length", Some("30m, 2h or 1h30m")),
        "ticket" => ("Ticket", None),
        "reason" => ("Reason", None),
        "system" => ("Ticket system", None),
        "start" => ("Start", Some("22:00, in 2h or tomorrow 9:00")),
        "until" => ("End", Some("In place of a length")),
        "scope" => ("Scope", Some(option.summary)),
        "user" => ("User", Some(option.summary)),
        "permanent" => ("Permanent", Some(option.summary)),
        "app_scope" => ("App scope", Some(option.summary)),
        name => (name, Some(option.summary)),
    };
    FormInput {
        option: option.name.into(),
        label: label.into(),
        value: value.into(),
        hint: hint.map(Into::into),
        required: option.required,
        folded: value.is_empty() && !option.required && !USUAL.contains(&option.name),
        ..FormInput::default()
    }
}

/// What the button that sends this command says.
pub(super) fn submit_label(spec: &Spec) -> &'static str {
    match spec.name {
        "activate" => "Activate",
        "emergency" => "Take it now",
        "extend" => "Add time",
        _ => "Send",
    }
}

/// Adds a form to the message about a mistake: the one that was sent, or one for a reason that was left out.
pub fn after_mistake(message: Message, input: &Input, mistake: &Mistake) -> Message {
    match (input, &mistake.problem, &mistake.correction) {
        (Input::Form { options, .. }, ..) => returned(message, input, option_at_fault(options, mistake)),
        (_, Problem::Missing("reason"), Some(draft)) if message.buttons_with_form().is_empty() => {
            message.with_form(Form::for_blanks(draft))
        }
        _ => message,
    }
}

fn option_at_fault<'a>(sent: &'a [(String, String)], mistake: &Mistake) -> Option<&'a str> {
    let find = |fits: &dyn Fn(&str, &str) -> bool| {
        sent.iter().find(|(option, value)| fits(option, value.trim())).map(|(option, _)| option.as_str())
    };
    match &mistake.problem {
        Problem::Missing(option) | Problem::ValueTooLong { option, .. } | Problem::Exclusive(_, option) => {
            Some(*option)
        }
        Problem::Length { .. } => Some("for"),
        Problem::Time { typed, .. } => find(&|option, value| ["start", "until"].contains(&option) && value == typed),
        _ => {
            let correction = mistake.correction.as_ref()?;
            find(&|option, value| !value.is_empty() && correction.get(option) != Some(value))
        }
    }
}

/// If the input was a form, adds it to the message as it was sent, with the message's first line under `option`.
pub fn returned(message: Message, input: &Input, option: Option<&str>) -> Message {
    let Input::Form { name, options } = input else { return message };
    let Some(spec) = Spec::named(name) else { return message };
    let fill = |draft: Draft, (option, value): &(String, String)| {
        draft.with(option, tidy::line(value).chars().take(LONGEST_VALUE).collect::<String>())
    };
    let form = Form::whole(&options.iter().fold(Draft::new(spec), fill));
    let form = match (option, message.lines.first()) {
        (Some(option), Some(line)) => form.marked(option, &without_suggestion(line)),
        _ => form,
    };
    if form.inputs.is_empty() { message } else { message.with_form(form) }
}

/// Over every option's limit, so that a value that is cut here is refused again and never sent in part.
const LONGEST_VALUE: usize = PATH_LIMIT + 1;

/// A command to try is of no use inside a form.
fn without_suggestion(line: &Text) -> Text {
    let suggestion = line.0.windows(2).enumerate().rev().find_map(|(at, pair)| match pair {
        [Span::Plain(words), Span::Code(_)] => Some((at, words.strip_suffix(" Try ")?)),
        _ => None,
    });
    suggestion.map_or_else(|| line.clone(), |(at, words)| Text(line.0.iter().take(at).cloned().collect()).then(words))
}
