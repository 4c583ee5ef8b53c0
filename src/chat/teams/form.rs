//! A card's buttons and inputs, and what comes back from them. All of that is the client's word, and
//! proves no more than typed text does.

use serde_json::{Value, json};

use super::runs::literal;
use crate::{
    command::{Input, Spec},
    message::{Button, ButtonAction, Emphasis, Form, FormInput, welcome},
};

const CLICK: &str = "click";
const RUN: &str = "run";
const FORM: &str = "form";
/// A form's options that have no input.
const FIXED: &str = "fixed";
/// What ends the ids of a form's inputs. Ids must differ across a card.
const SUFFIX: &str = "suffix";
/// Begins the id of a prompt's input.
const NOTE: &str = "note";
const MORE: &str = "more-options";

/// It sends the inputs of its card, once Teams has found them filled in.
fn submit(title: &str, verb: &str, data: Value) -> Value {
    json!({ "type": "Action.Execute", "title": literal(title), "verb": verb, "data": data })
}

/// It works whatever the state of a form beside it.
fn execute(title: &str, verb: &str, subject: impl ToString) -> Value {
    let data = json!({ verb: subject.to_string() });
    json!({ "type": "Action.Execute", "title": literal(title), "verb": verb, "data": data, "associatedInputs": "none" })
}

fn show_card(title: &str, body: Vec<Value>, actions: Vec<Value>) -> Value {
    let card = json!({ "type": "AdaptiveCard", "body": body, "actions": actions });
    json!({ "type": "Action.ShowCard", "title": literal(title), "card": card })
}

/// A client that has no colours for buttons ignores the style.
fn styled(mut action: Value, emphasis: Emphasis) -> Value {
    let style = match emphasis {
        Emphasis::Good | Emphasis::Primary => "positive",
        Emphasis::Danger => "destructive",
        Emphasis::Plain => return action,
    };
    if let Some(fields) = action.as_object_mut() {
        fields.insert("style".into(), style.into());
    }
    action
}

pub fn action(index: usize, Button { label, action, .. }: &Button) -> Value {
    let plain = match action {
        ButtonAction::Click(click) => execute(label, CLICK, click),
        ButtonAction::Run(command) => execute(label, RUN, command),
        ButtonAction::Open(url) => json!({ "type": "Action.OpenUrl", "title": literal(label), "url": url }),
        ButtonAction::Prompt { click, label: question, optional } => {
            let note =
                FormInput { option: NOTE.into(), label: question.clone(), required: !optional, ..Default::default() };
            let send = submit(label, CLICK, json!({ CLICK: click.to_string() }));
            show_card(label, input(&note, &index.to_string()), vec![styled(send, action.emphasis())])
        }
        ButtonAction::Form(form) => {
            let (body, actions) = inputs_and_actions(form, &format!("-{index}"));
            show_card(label, body, actions)
        }
    };
    styled(plain, action.emphasis())
}

/// A form that is open in the card.
pub fn elements(form: &Form) -> Vec<Value> {
    let (mut elements, actions) = inputs_and_actions(form, "");
    elements.push(json!({ "type": "ActionSet", "spacing": "Medium", "actions": actions }));
    elements
}

fn inputs_and_actions(form: &Form, suffix: &str) -> (Vec<Value>, Vec<Value>) {
    let inputs = |folded: bool| {
        let wanted = form.inputs.iter().filter(|input| input.folded == folded);
        wanted.flat_map(|each| input(each, suffix)).collect::<Vec<_>>()
    };
    let (mut elements, folded) = (inputs(false), inputs(true));
    let fixed: serde_json::Map<_, _> =
        form.fixed.iter().map(|(name, value)| (name.clone(), value.as_str().into())).collect();
    let send = submit(&form.submit_label, FORM, json!({ FORM: form.command, FIXED: fixed, SUFFIX: suffix }));
    let mut actions = vec![styled(send, form.emphasis())];
    if !folded.is_empty() {
        let id = format!("{MORE}{suffix}");
        elements.push(json!({ "type": "Container", "id": id, "isVisible": false, "items": folded }));
        actions
            .push(json!({ "type": "Action.ToggleVisibility", "title": welcome::MORE_OPTIONS, "targetElements": [id] }));
    }
    (elements, actions)
}

/// The input, and under it what was wrong with its value.
fn input(input: &FormInput, suffix: &str) -> Vec<Value> {
    let mut fields = serde_json::Map::new();
    let mut set = |name: &str, value: Value| drop(fields.insert(name.into(), value));
    set("id", format!("{}{suffix}", input.option).into());
    set("label", input.label.as_str().into());
    set("value", input.value.as_str().into());
    set("isRequired", input.required.into());
    set("errorMessage", welcome::FILL_THIS_IN.into());
    if let Some(hint) = &input.hint {
        set("placeholder", literal(hint).into());
    }
    if input.choices.is_empty() {
        set("type", "Input.Text".into());
    } else {
        set("type", "Input.ChoiceSet".into());
        set(
            "choices",
            input.choices.iter().map(|choice| json!({ "title": literal(choice), "value": choice })).collect(),
        );
    }
    let error = input.error.iter().map(|error| {
        let run =
            json!({ "type": "TextRun", "text": literal(&error.for_a_form()), "color": "Attention", "size": "Small" });
        json!({ "type": "RichTextBlock", "spacing": "None", "inlines": [run] })
    });
    [fields.into()].into_iter().chain(error).collect()
}

/// `data` is the action's own data, with the inputs merged into it.
pub fn submitted(data: &Value) -> Input {
    let text = |key: &str| data.get(key).and_then(Value::as_str).map(String::from);
    if let Some(command) = text(RUN) {
        return Input::Text(command);
    }
    if let Some(name) = text(FORM) {
        let suffix = text(SUFFIX).unwrap_or_default();
        let value = |option: &str| {
            text(&format!("{option}{suffix}")).or_else(|| Some(data.get(FIXED)?.get(option)?.as_str()?.to_owned()))
        };
        let options = Spec::named(&name).into_iter().flat_map(|spec| spec.options);
        let options = options.filter_map(|option| Some((option.name.to_owned(), value(option.name)?))).collect();
        return Input::Form { name, options };
    }
    let is_note = |key: &str| key.strip_prefix(NOTE).is_some_and(|index| index.bytes().all(|b| b.is_ascii_digit()));
    let notes = data.as_object().into_iter().flatten().filter(|(key, _)| is_note(key));
    let note = notes.filter_map(|(_, note)| note.as_str()).find(|note| !note.is_empty());
    Input::Click { id: text(CLICK).unwrap_or_default(), note: note.map(Into::into) }
}
