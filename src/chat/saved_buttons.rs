//! Buttons on a platform where each carries only a short id, and a form opens as a modal.
//!
//! The id of a button that runs a long command or opens a form is a hash of what it does. The store has the rest, so such
//! a button outlasts a restart.

use crate::{
    clock::Clock,
    command::Input,
    crypto::sha256,
    engine::ChatError,
    message::{ButtonAction, Form, Message},
    store::{BUTTONS, SavedButton, Store, StoreError, Transaction},
};

const SAVED: &str = "saved:";
const RUN: &str = "run:";
/// Parts the click from the label of the prompt that comes first.
const PROMPT_MARK: char = '?';
/// After [`PROMPT_MARK`], says that the prompt may be left empty.
const OPTIONAL_MARK: char = '~';
/// Discord's limit, which is the lowest.
const LONGEST_ID: usize = 100;

pub struct SavedButtons {
    store: Store,
    clock: Clock,
}

/// A press of a button, or the modal that one opened coming back.
pub struct Press {
    /// The button's. A prompt's modal has that of its click.
    pub id: String,
    /// What was entered in the modal, by option.
    pub answers: Option<Vec<(String, String)>>,
}

/// What to do about a [`Press`].
pub enum Step {
    /// Hand it to the engine.
    Handle(Input),
    /// Open a modal with this id, which asks for one line of text.
    Prompt { id: String, label: String, optional: bool },
    /// Open a modal with this id.
    Form { id: String, form: Box<Form> },
}

/// What a button carries. A link carries nothing. `fit_label` cuts a prompt's label to the platform's limit.
pub fn button_id(action: &ButtonAction, fit_label: impl Fn(&str) -> String) -> Option<String> {
    match action {
        ButtonAction::Click(click) => Some(click.to_string()),
        ButtonAction::Prompt { click, label, optional } => {
            let optional = String::from_iter(optional.then_some(OPTIONAL_MARK));
            Some(format!("{click}{PROMPT_MARK}{optional}{}", fit_label(label)))
        }
        ButtonAction::Run(_) | ButtonAction::Form(_) => Some(id_of(action)),
        ButtonAction::Open(_) => None,
    }
}

/// The id of a button that runs a command or opens a form. A short command is its own id.
pub fn id_of(action: &ButtonAction) -> String {
    match action {
        ButtonAction::Run(command) if RUN.len() + command.len() <= LONGEST_ID => format!("{RUN}{command}"),
        _ => format!("{SAVED}{}", hex::encode(sha256(&serde_json::to_vec(action).unwrap_or_default()))),
    }
}

/// For a button on a request, whose id says all that it does.
fn click_step(Press { id, answers }: Press) -> Step {
    match (id.split_once(PROMPT_MARK), answers) {
        (Some((click, label)), None) => Step::Prompt {
            id: click.into(),
            label: label.trim_start_matches(OPTIONAL_MARK).into(),
            optional: label.starts_with(OPTIONAL_MARK),
        },
        (_, answers) => {
            Step::Handle(Input::Click { id, note: answers.into_iter().flatten().next().map(|(_, note)| note) })
        }
    }
}

fn unavailable(error: StoreError) -> ChatError {
    ChatError::Transient { cause: error.to_string(), retry_after: None }
}

impl SavedButtons {
    pub fn new(store: &Store, clock: &Clock) -> Self {
        Self { store: store.clone(), clock: clock.clone() }
    }

    /// Call it before the message is sent.
    pub async fn save(&self, message: &Message) -> Result<(), ChatError> {
        let mut rows = None;
        for action in message.buttons_with_form().into_iter().map(|button| button.action) {
            if matches!(action, ButtonAction::Run(_) | ButtonAction::Form(_))
                && let Some(key) = id_of(&action).strip_prefix(SAVED)
            {
                let row = SavedButton { action, sent: self.clock.now() };
                rows.get_or_insert_with(Transaction::default).put(&BUTTONS, key, &row);
            }
        }
        match rows {
            Some(rows) => self.store.commit(rows).await.map_err(unavailable),
            None => Ok(()),
        }
    }

    /// It fails only if the store cannot be read.
    pub async fn step(&self, press: Press) -> Result<Step, StoreError> {
        if let Some(command) = press.id.strip_prefix(RUN) {
            return Ok(Step::Handle(Input::Text(command.into())));
        }
        let Some(key) = press.id.strip_prefix(SAVED) else { return Ok(click_step(press)) };
        let action = self.store.get(&BUTTONS, key).await?.map(|saved| saved.action);
        let Press { id, answers } = press;
        Ok(match action {
            Some(ButtonAction::Run(command)) => Step::Handle(Input::Text(command)),
            // A modal must have an input, so a form with none is sent at once.
            Some(ButtonAction::Form(form)) if answers.is_none() && !form.inputs.is_empty() => Step::Form { id, form },
            Some(ButtonAction::Form(form)) => Step::Handle(form.submit(|option| {
                answers.iter().flatten().find(|(answered, _)| answered == option).map(|(_, value)| value.clone())
            })),
            // It is too old, or was never sent. The engine says that it no longer works.
            _ => Step::Handle(Input::Click { id, note: None }),
        })
    }
}
