//! Every sentence that the bot says, as a [`Message`] that any platform can render.

pub mod admin;
pub mod admin_mfa;
pub mod approval;
pub mod azure_scope;
mod button;
pub mod call;
pub mod card;
pub mod completion;
pub mod credential;
mod details;
pub mod digest;
pub mod emergency;
pub mod explain;
pub mod fault;
pub mod form;
pub mod help;
pub mod host;
pub mod link;
pub mod listing;
pub mod mistake;
pub mod offer;
mod pages;
pub mod pending;
mod people;
pub mod press;
pub mod receipt;
pub mod refusal;
pub mod reply;
mod service;
pub mod settings;
pub mod sign_in;
pub mod sign_out;
mod slash_command;
mod status_line;
mod suggestion;
mod text;
pub mod viewers;
pub mod watch;
pub mod welcome;

pub use button::{Button, ButtonAction, Emphasis, Form, FormInput};
use serde::{Deserialize, Serialize};
pub(crate) use text::text;
pub use text::{Span, Text, clock_time, reverses_text};
use text::{code, list, quoted, strong};

use crate::{
    access::{ChatUser, Person, RequestId, Time},
    command::{Click, Verb},
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Message {
    pub tone: Tone,
    /// The result first, then the next step.
    pub lines: Vec<Text>,
    pub fields: Vec<Field>,
    pub buttons: Vec<Button>,
    /// Shown open where the platform can, and otherwise behind a button with its submit label.
    pub form: Option<Box<Form>>,
}

/// Finds the chat account by which to notify a person, if they have one where the message goes.
pub type Mentions<'a> = &'a dyn Fn(&Person) -> Option<ChatUser>;

/// A hint for colour. The words always say the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tone {
    #[default]
    Neutral,
    Good,
    Waiting,
    Bad,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub label: String,
    pub value: Text,
}

impl Message {
    pub fn new(tone: Tone, lead: impl Into<Text>) -> Self {
        Self { tone, lines: vec![lead.into()], ..Self::default() }
    }

    fn line(mut self, line: impl Into<Text>) -> Self {
        self.lines.extend(Some(line.into()).filter(|line| !line.0.is_empty()));
        self
    }

    fn lines(self, lines: impl IntoIterator<Item = Text>) -> Self {
        lines.into_iter().fold(self, Self::line)
    }

    /// A field with nothing in it is left out.
    fn field(mut self, label: &str, value: impl Into<Text>) -> Self {
        let field = Field { label: label.into(), value: value.into() };
        self.fields.extend(Some(field).filter(|field| !field.value.0.is_empty()));
        self
    }

    fn button(self, label: impl Into<String>, verb: Verb, request: &RequestId) -> Self {
        self.action(label, ButtonAction::Click(Click { verb, request: request.clone() }))
    }

    /// Adds a button for the message as a whole.
    pub fn action(mut self, label: impl Into<String>, action: ButtonAction) -> Self {
        self.buttons.push(Button::new(label, action));
        self
    }

    /// Adds a button that belongs to the line that was added last.
    pub fn line_action(mut self, label: impl Into<String>, action: ButtonAction) -> Self {
        self.buttons.push(Button { line: self.lines.len().checked_sub(1), ..Button::new(label, action) });
        self
    }

    /// Its buttons, after one that opens its form, for a platform that cannot show a form in a message.
    pub fn buttons_with_form(&self) -> Vec<Button> {
        let form = self.form.iter().map(|form| Button::new(&form.submit_label, ButtonAction::Form(form.clone())));
        form.chain(self.buttons.iter().cloned()).collect()
    }

    /// The people whom the message means to notify.
    pub fn mentions(&self) -> Vec<&ChatUser> {
        let mut users = Vec::new();
        for span in self.lines.iter().chain(self.fields.iter().map(|f| &f.value)).flat_map(|t| &t.0) {
            match span {
                Span::Mention(user) if !users.contains(&user) => users.push(user),
                _ => {}
            }
        }
        users
    }

    /// All its text, fields included, without formatting.
    pub fn plain(&self, time: &dyn Fn(Time) -> String) -> String {
        let lines = self.lines.iter().map(|line| line.plain(time));
        let fields = self.fields.iter().map(|f| format!("{}: {}", f.label, f.value.plain(time)));
        lines.chain(fields).collect::<Vec<_>>().join("\n")
    }
}
