//! A [`Message`] as an embed with buttons, always within Discord's limits.

use serenity::all::{
    ButtonStyle, CreateActionRow, CreateAllowedMentions, CreateButton, CreateEmbed, CreateEmbedFooter, CreateInputText,
    CreateInteractionResponseFollowup, CreateInteractionResponseMessage, CreateMessage, CreateModal, EditMessage,
    EditWebhookMessage, InputTextStyle, Nonce, UserId,
};

use super::markup::{CUT, markdown, shorten, user_id, web_address, width};
use crate::{
    chat::saved_buttons,
    message::{Button, ButtonAction, Form, FormInput, Message, Span, Text, Tone},
};

const EMBED: usize = 6000;
const DESCRIPTION: usize = 4096;
const FIELDS: usize = 25;
const FIELD_LABEL: usize = 256;
const FIELD_VALUE: usize = 1024;
const BUTTONS: usize = 25;
const BUTTONS_IN_A_ROW: usize = 5;
const BUTTON_LABEL: usize = 80;
const BUTTON_URL: usize = 512;
const PROMPT_LABEL: usize = 45;
const MODAL_INPUTS: usize = 5;
const INPUT_HINT: usize = 100;
const INPUT_VALUE: usize = 4000;
/// As many as fit in the 2,000 characters of a message's content.
const MENTIONS: usize = 80;

/// In a button's id, parts the click from the label of the prompt that comes first.
pub const PROMPT_MARK: char = '?';
/// After [`PROMPT_MARK`], says that the prompt may be left empty.
pub const OPTIONAL_MARK: char = '~';

pub struct Rendered {
    /// Only a mention here notifies; one in an embed does not.
    content: String,
    allowed: CreateAllowedMentions,
    embed: CreateEmbed,
    rows: Vec<CreateActionRow>,
}

impl From<&Message> for Rendered {
    fn from(message: &Message) -> Self {
        let mut lines = message.lines.clone();
        let mut buttons = Vec::new();
        for wanted in &message.buttons_with_form() {
            match button(wanted) {
                Ok(button) => buttons.push(button),
                Err(link) => lines.push(link.into()),
            }
        }
        let users: Vec<UserId> = message.mentions().into_iter().filter_map(user_id).take(MENTIONS).collect();
        let rows = buttons.chunks(BUTTONS_IN_A_ROW).take(BUTTONS / BUTTONS_IN_A_ROW);
        Self {
            content: users.iter().map(|id| format!("<@{id}>")).collect::<Vec<_>>().join(" "),
            allowed: CreateAllowedMentions::new().users(users),
            embed: embed(message, &lines, buttons.len() > BUTTONS),
            rows: rows.map(|row| CreateActionRow::Buttons(row.to_vec())).collect(),
        }
    }
}

/// serenity's builders have these four methods in common, but no trait.
macro_rules! fill {
    ($builder:expr, $rendered:expr) => {
        $builder
            .content($rendered.content)
            .allowed_mentions($rendered.allowed)
            .embed($rendered.embed)
            .components($rendered.rows)
    };
}

impl Rendered {
    pub fn post(self, nonce: &str) -> CreateMessage {
        fill!(CreateMessage::new(), self).nonce(Nonce::String(nonce.into())).enforce_nonce(true)
    }

    pub fn edit(self) -> EditMessage {
        fill!(EditMessage::new(), self)
    }

    pub fn placeholder(self) -> EditWebhookMessage {
        fill!(EditWebhookMessage::new(), self)
    }

    pub fn follow_up(self) -> CreateInteractionResponseFollowup {
        fill!(CreateInteractionResponseFollowup::new(), self).ephemeral(true)
    }

    pub fn response(self) -> CreateInteractionResponseMessage {
        fill!(CreateInteractionResponseMessage::new(), self).ephemeral(true)
    }
}

pub fn form_modal(id: &str, form: &Form) -> CreateModal {
    let inputs = form.inputs.iter().take(MODAL_INPUTS).map(|input| CreateActionRow::InputText(text_input(input)));
    CreateModal::new(id, never_blank(shorten(&form.submit_label, PROMPT_LABEL))).components(inputs.collect())
}

/// serenity reads only text inputs from a modal, so the choices become the hint. The message says what was wrong.
fn text_input(input: &FormInput) -> CreateInputText {
    let label = format!("{}{}", if input.error.is_some() { "⚠ " } else { "" }, input.label);
    let label = never_blank(shorten(&label, PROMPT_LABEL));
    let mut text = CreateInputText::new(InputTextStyle::Short, label, &input.option).required(input.required);
    if let Some(hint) = Some(input.choices.join(", ")).filter(|choices| !choices.is_empty()).or(input.hint.clone()) {
        text = text.placeholder(shorten(&hint, INPUT_HINT));
    }
    if input.value.is_empty() { text } else { text.value(shorten(&input.value, INPUT_VALUE)) }
}

pub fn modal(click: &str, label: &str, optional: bool) -> CreateModal {
    let label = never_blank(shorten(label, PROMPT_LABEL));
    let input = CreateInputText::new(InputTextStyle::Short, &label, "note").required(!optional);
    CreateModal::new(click, label).components(vec![CreateActionRow::InputText(input)])
}

fn embed(message: &Message, lines: &[Text], mut is_cut: bool) -> CreateEmbed {
    let description = never_blank(markdown(lines, DESCRIPTION));
    let mut room = EMBED - width(CUT) - width(&description);
    let mut embed = CreateEmbed::new().description(description).colour(colour(message.tone));
    for (index, field) in message.fields.iter().enumerate() {
        let label = never_blank(markdown(&[(&field.label).into()], FIELD_LABEL));
        if index == FIELDS || room <= width(&label) {
            is_cut = true;
            break;
        }
        room -= width(&label);
        let value = never_blank(markdown(std::slice::from_ref(&field.value), FIELD_VALUE.min(room)));
        room -= width(&value);
        let is_short = width(&value) <= 30;
        embed = embed.field(label, value, is_short);
    }
    if is_cut { embed.footer(CreateEmbedFooter::new(CUT)) } else { embed }
}

/// An address that no button can hold comes back as a link for the text.
fn button(Button { label, action, .. }: &Button) -> Result<CreateButton, Span> {
    let with_id = |id: String| CreateButton::new(id).style(ButtonStyle::Secondary);
    let button = match action {
        ButtonAction::Click(click) => with_id(click.to_string()),
        ButtonAction::Prompt { click, label, optional } => {
            let optional = String::from_iter(optional.then_some(OPTIONAL_MARK));
            with_id(format!("{click}{PROMPT_MARK}{optional}{}", shorten(label, PROMPT_LABEL)))
        }
        ButtonAction::Run(_) | ButtonAction::Form(_) => with_id(saved_buttons::id_of(action)),
        ButtonAction::Open(url) => match web_address(url).filter(|url| width(url.as_str()) <= BUTTON_URL) {
            Some(url) => CreateButton::new_link(url),
            None => return Err(Span::Link { label: label.clone(), url: url.clone() }),
        },
    };
    Ok(button.label(never_blank(shorten(label, BUTTON_LABEL))))
}

/// Discord rejects a whole message for one blank part.
fn never_blank(text: String) -> String {
    if text.trim().is_empty() { CUT.into() } else { text }
}

fn colour(tone: Tone) -> u32 {
    match tone {
        Tone::Neutral => 0x80848e,
        Tone::Good => 0x23a55a,
        Tone::Waiting => 0xf0b232,
        Tone::Bad => 0xda373c,
    }
}
