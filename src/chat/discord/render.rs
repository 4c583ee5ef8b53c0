//! A [`Message`] as an embed with buttons, always within Discord's limits.

use std::collections::{BTreeMap, HashSet};

use serenity::all::{
    ButtonStyle, CreateActionRow, CreateAllowedMentions, CreateButton, CreateEmbed, CreateEmbedFooter, CreateInputText,
    CreateInteractionResponseFollowup, CreateInteractionResponseMessage, CreateMessage, CreateModal, EditMessage,
    EditWebhookMessage, InputTextStyle, Nonce, UserId,
};

use super::{
    markup::{CUT, markdown, markdown_and_whole_lines, shorten, user_id, web_address, width},
    rows,
};
use crate::{
    chat::saved_buttons,
    message::{Button, ButtonAction, Emphasis, Form, FormInput, Message, Span, Tone},
};

const EMBED: usize = 6000;
const DESCRIPTION: usize = 4096;
const FIELDS: usize = 25;
const FIELD_LABEL: usize = 256;
const FIELD_VALUE: usize = 1024;
const BUTTON_LABEL: usize = 80;
const BUTTON_URL: usize = 512;
const PROMPT_LABEL: usize = 45;
const MODAL_INPUTS: usize = 5;
const INPUT_HINT: usize = 100;
const INPUT_VALUE: usize = 4000;
/// As many as fit in the 2,000 characters of a message's content.
const MENTIONS: usize = 80;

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
        let (mut by_line, mut general, mut ids) = (BTreeMap::<usize, Vec<_>>::new(), Vec::new(), HashSet::new());
        // Discord refuses a message in which two buttons have one id. Both would do the same.
        let is_new = |button: &&Button| custom_id(&button.action).is_none_or(|id| ids.insert(id));
        for wanted in message.buttons_with_form().iter().filter(is_new) {
            match (button(wanted), wanted.line) {
                (Ok(button), Some(line)) => by_line.entry(line).or_default().push(button),
                (Ok(button), None) => general.push(button),
                (Err(link), _) => lines.push(link.into()),
            }
        }
        let (description, whole_lines) = markdown_and_whole_lines(&lines, DESCRIPTION);
        by_line.retain(|line, _| *line < whole_lines);
        let wanted = general.len() + by_line.values().map(Vec::len).sum::<usize>();
        let rows = rows::lay_out(by_line.into_values().collect(), &general);
        let users: Vec<UserId> = message.mentions().into_iter().filter_map(user_id).take(MENTIONS).collect();
        Self {
            content: users.iter().map(|id| format!("<@{id}>")).collect::<Vec<_>>().join(" "),
            allowed: CreateAllowedMentions::new().users(users),
            embed: embed(message, description, rows.iter().map(Vec::len).sum::<usize>() < wanted),
            rows: rows.into_iter().map(CreateActionRow::Buttons).collect(),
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
    // An input that is wrong or missing must be among those shown, or the form could never be put right.
    let mut shown: Vec<(usize, &FormInput)> = form.inputs.iter().enumerate().collect();
    shown.sort_by_key(|(_, input)| input.error.is_none() && !(input.required && input.value.is_empty()));
    shown.truncate(MODAL_INPUTS);
    shown.sort_by_key(|(position, _)| *position);
    let inputs = shown.into_iter().map(|(_, input)| CreateActionRow::InputText(text_input(input)));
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

fn embed(message: &Message, description: String, mut is_cut: bool) -> CreateEmbed {
    let description = never_blank(description);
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

/// What comes back when the button is pressed. A link sends nothing.
fn custom_id(action: &ButtonAction) -> Option<String> {
    saved_buttons::button_id(action, |label| shorten(label, PROMPT_LABEL))
}

/// An address that no button can hold comes back as a link for the text.
fn button(Button { label, action, .. }: &Button) -> Result<CreateButton, Span> {
    let button = match action {
        ButtonAction::Open(url) => match web_address(url).filter(|url| width(url.as_str()) <= BUTTON_URL) {
            Some(url) => CreateButton::new_link(url),
            None => return Err(Span::Link { label: label.clone(), url: url.clone() }),
        },
        _ => CreateButton::new(custom_id(action).unwrap_or_default()).style(match action.emphasis() {
            Emphasis::Good => ButtonStyle::Success,
            Emphasis::Danger => ButtonStyle::Danger,
            Emphasis::Primary => ButtonStyle::Primary,
            Emphasis::Plain => ButtonStyle::Secondary,
        }),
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
