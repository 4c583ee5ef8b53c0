//! Buttons and forms, as every platform must offer them.

use serde::{Deserialize, Deserializer, Serialize};

use super::Text;
use crate::{
    access::ChatUser,
    command::{Click, Draft, Input, Verb},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Button {
    pub label: String,
    pub action: ButtonAction,
    /// The line of the message that it belongs to, counted from 0. A platform keeps one line's buttons together, and
    /// leaves them out if it has had to cut that line.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// Those who have no use for it, on a platform that can show each viewer a card of their own. It guards nothing:
    /// every press is checked.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hidden_from: Vec<ChatUser>,
}

/// A hint for a button's colour. Its label always says the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emphasis {
    /// It agrees to what someone else asked for.
    Good,
    /// It refuses or revokes, or raises an alarm.
    Danger,
    /// The likely next step.
    Primary,
    Plain,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ButtonAction {
    Click(Click),
    /// Asks for a line of text under this label, and sends it with the click.
    Prompt {
        click: Click,
        label: String,
        /// The text may be left empty.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        optional: bool,
    },
    Open(String),
    /// Sends this command as if whoever presses it had typed it, so it can do no more than they could.
    Run(String),
    /// Opens a form.
    Form(Box<Form>),
}

/// A command to fill in. The message's words do without it, since not every platform has forms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Form {
    /// The command's name in the command table.
    pub command: String,
    /// The options that are sent along as they are, by name.
    #[serde(default)]
    pub fixed: Vec<(String, String)>,
    /// The most wanted come first. Discord shows five, and sends the rest with the values that they have.
    #[serde(default)]
    pub inputs: Vec<FormInput>,
    pub submit_label: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FormInput {
    /// The option that it fills.
    pub option: String,
    /// A word or two.
    pub label: String,
    /// What it holds at first.
    pub value: String,
    /// An example, shown while it is empty.
    pub hint: Option<String>,
    /// What to choose from, where a platform can show a list. If there are none, any text is taken.
    pub choices: Vec<String>,
    pub required: bool,
    /// It is rarely needed, and is hidden until asked for.
    pub folded: bool,
    /// What was wrong with `value`.
    #[serde(deserialize_with = "text_or_string")]
    pub error: Option<Text>,
}

/// Older stores hold an input's error as a string.
fn text_or_string<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Text>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Stored {
        Text(Text),
        String(String),
    }
    Ok(Option::deserialize(deserializer)?.map(|stored| match stored {
        Stored::Text(text) => text,
        Stored::String(words) => words.into(),
    }))
}

impl Button {
    pub fn new(label: impl Into<String>, action: ButtonAction) -> Self {
        Self { label: label.into(), action, line: None, hidden_from: Vec::new() }
    }
}

impl ButtonAction {
    pub fn run(command: &Draft) -> Self {
        Self::Run(command.to_string())
    }

    /// What it does to a request, if it is a button on one.
    pub fn click(&self) -> Option<&Click> {
        match self {
            Self::Click(click) | Self::Prompt { click, .. } => Some(click),
            Self::Open(_) | Self::Run(_) | Self::Form(_) => None,
        }
    }

    /// The first word of the command that it sends, if it sends one.
    fn command(&self) -> Option<&str> {
        match self {
            Self::Run(command) => command.trim_start_matches('/').split(' ').next(),
            Self::Form(form) => form.command.split(' ').next(),
            Self::Click(_) | Self::Prompt { .. } | Self::Open(_) => None,
        }
    }

    /// What it does to a request, whether by a click or by a command.
    pub fn verb(&self) -> Option<Verb> {
        self.click().map(|click| click.verb).or_else(|| Verb::named(self.command()?))
    }

    pub fn emphasis(&self) -> Emphasis {
        match (self.verb(), self.command()) {
            (Some(Verb::Approve | Verb::Justified), _) => Emphasis::Good,
            (Some(Verb::Deny | Verb::Revoke | Verb::Unjustified), _) | (_, Some("emergency")) => Emphasis::Danger,
            (Some(Verb::Confirm), _) | (_, Some("activate")) => Emphasis::Primary,
            _ => Emphasis::Plain,
        }
    }
}

impl Form {
    /// That of the button which sends it.
    pub fn emphasis(&self) -> Emphasis {
        match ButtonAction::Run(self.command.clone()).emphasis() {
            Emphasis::Plain => Emphasis::Primary,
            emphasis => emphasis,
        }
    }

    /// The command that it sends. `answer` gives what was entered for an option, if its input was shown.
    pub fn submit(&self, answer: impl Fn(&str) -> Option<String>) -> Input {
        let entered = |input: &FormInput| (input.option.clone(), answer(&input.option).unwrap_or(input.value.clone()));
        let options = self.fixed.iter().cloned().chain(self.inputs.iter().map(entered)).collect();
        Input::Form { name: self.command.clone(), options }
    }
}
