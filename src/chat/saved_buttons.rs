//! Buttons that run a command or open a form, on a platform whose buttons carry only a short id. The id is a hash of what
//! the button does, and the store has the rest, so such a button outlasts a restart.

use crate::{
    clock::Clock,
    crypto::sha256,
    engine::ChatError,
    message::{ButtonAction, Message},
    store::{BUTTONS, SavedButton, Store, StoreError, Transaction},
};

const SAVED: &str = "saved:";
const RUN: &str = "run:";
/// Discord's limit, which is the lowest.
const LONGEST_ID: usize = 100;

pub struct SavedButtons {
    store: Store,
    clock: Clock,
}

/// The id of a button that runs a command or opens a form. A short command is its own id.
pub fn id_of(action: &ButtonAction) -> String {
    match action {
        ButtonAction::Run(command) if RUN.len() + command.len() <= LONGEST_ID => format!("{RUN}{command}"),
        _ => format!("{SAVED}{}", hex::encode(sha256(&serde_json::to_vec(action).unwrap_or_default()))),
    }
}

/// Whether [`id_of`] made it.
pub fn is_id(id: &str) -> bool {
    id.starts_with(RUN) || id.starts_with(SAVED)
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

    /// `None` for a button that is too old, or was never sent.
    pub async fn find(&self, id: &str) -> Result<Option<ButtonAction>, ChatError> {
        let Some(key) = id.strip_prefix(SAVED) else {
            return Ok(id.strip_prefix(RUN).map(|command| ButtonAction::Run(command.into())));
        };
        Ok(self.store.get(&BUTTONS, key).await.map_err(unavailable)?.map(|saved| saved.action))
    }
}
