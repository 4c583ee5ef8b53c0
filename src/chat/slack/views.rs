//! Modals.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::render::{plain_text, with};
use crate::{
    access::Channel,
    message::{Form, FormInput},
};

/// Slack's limits.
pub const VIEW_BLOCKS: usize = 100;
const TITLE: usize = 24;
const LABEL: usize = 2000;
const PLACEHOLDER: usize = 150;
const CHOICES: usize = 100;
const CHOICE: usize = 75;

/// What a modal carries, since its submission names neither the channel nor the button.
#[derive(Serialize, Deserialize)]
pub struct Metadata {
    pub button: String,
    /// `None` if it was opened from App Home.
    pub channel: Option<Channel>,
    /// The command or click that opened it, whose response URL may still serve.
    pub opened_by: String,
}

/// `command` is the slash command's name.
pub fn form_view(form: &Form, metadata: &str, command: &str) -> Value {
    json!({
        "type": "modal",
        "title": plain_text("pimento", TITLE),
        "submit": plain_text(&form.submit_label, TITLE),
        "close": plain_text("Cancel", TITLE),
        "private_metadata": metadata,
        "blocks": form.inputs.iter().take(VIEW_BLOCKS).map(|each| input(each, command)).collect::<Vec<_>>(),
    })
}

/// Asks for one line of text.
pub fn prompt_view(label: &str, optional: bool, metadata: &str, command: &str) -> Value {
    let note = FormInput { option: "note".into(), label: label.into(), required: !optional, ..FormInput::default() };
    let form = Form { command: String::new(), fixed: Vec::new(), inputs: vec![note], submit_label: "Send".into() };
    form_view(&form, metadata, command)
}

fn input(input: &FormInput, command: &str) -> Value {
    let mut element = with(list(input).unwrap_or_else(|| text_box(input)), "action_id", "value");
    if let Some(hint) = &input.hint {
        element = with(element, "placeholder", plain_text(hint, PLACEHOLDER));
    }
    let block = json!({
        "type": "input",
        "block_id": input.option,
        "label": plain_text(&input.label, LABEL),
        "optional": !input.required,
        "element": element,
    });
    match &input.error {
        Some(error) => with(block, "hint", plain_text(&error.under_slash_command(command).for_a_form(), LABEL)),
        None => block,
    }
}

/// `None` unless every choice fits whole, and the present value is one of them.
fn list(FormInput { choices, value, .. }: &FormInput) -> Option<Value> {
    let fits = (1..=CHOICES).contains(&choices.len())
        && choices.iter().all(|choice| (1..=CHOICE).contains(&choice.chars().count()))
        && (value.is_empty() || choices.contains(value));
    let option = |choice: &String| json!({ "text": plain_text(choice, CHOICE), "value": choice });
    let list =
        fits.then(|| json!({ "type": "static_select", "options": choices.iter().map(option).collect::<Vec<_>>() }))?;
    Some(if value.is_empty() { list } else { with(list, "initial_option", option(value)) })
}

fn text_box(input: &FormInput) -> Value {
    let empty = json!({ "type": "plain_text_input" });
    if input.value.is_empty() { empty } else { with(empty, "initial_value", input.value.as_str()) }
}
