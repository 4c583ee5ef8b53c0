//! A card, read as Teams shows it to someone in UTC.

use std::{ops::Deref, sync::LazyLock};

use pimento::internal::{access::Time, message::clock_time};
use regex::{Captures, Regex};
use serde_json::Value;

static TIME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"\{\{(?:TIME|DATE)\(([^,)]+)[^)]*\)\}\}(?: on \{\{DATE\([^)]+, SHORT\)\}\})?").unwrap()
});
static MENTIONS: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"^cc (<at>[\w '’-]+</at>(, )?)+$").unwrap());

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// By its name.
    Channel(String),
    /// In a channel, for this account alone.
    Targeted(String),
    Personal(String),
}

#[derive(Clone, Debug)]
pub struct Shown {
    pub id: String,
    pub place: Place,
    pub conversation: String,
    pub is_edit: bool,
    pub content: Content,
}

#[derive(Clone, Debug, Default)]
pub struct Content {
    /// Monospace is in backticks.
    pub text: String,
    pub actions: Vec<Value>,
    pub inputs: Vec<Value>,
    /// The ids of those who are mentioned.
    pub notified: Vec<String>,
    pub card: Value,
}

impl Deref for Shown {
    type Target = Content;

    fn deref(&self) -> &Content {
        &self.content
    }
}

impl Content {
    #[track_caller]
    pub fn action(&self, title: &str) -> &Value {
        let action = self.actions.iter().find(|action| action["title"] == title);
        action.unwrap_or_else(|| panic!("there is no {title} on {:?}", self.text))
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

pub(super) fn read(activity: &Value, now: Time, violations: &mut Vec<String>) -> Content {
    let attachment = &activity["attachments"][0];
    if attachment["contentType"] != "application/vnd.microsoft.card.adaptive" || activity["text"].is_string() {
        violations.push("text beside a card makes two messages, and an edit reaches only one".into());
    }
    let card = &attachment["content"];
    let viewers: Vec<&Value> = items(&card["refresh"]["userIds"]).collect();
    if viewers.len() > 60 || !viewers.iter().all(|id| id.as_str().is_some_and(|id| id.starts_with("29:"))) {
        violations.push(format!("a refresh takes at most 60 members' ids: {viewers:?}"));
    }
    let mut reader = Reader { content: Content { card: card.clone(), ..Content::default() }, now, violations };
    let lines: Vec<String> = items(&card["body"]).filter_map(|element| reader.element(element)).collect();
    Content { text: lines.join("\n"), ..reader.content }
}

struct Reader<'a> {
    content: Content,
    now: Time,
    violations: &'a mut Vec<String>,
}

impl Reader<'_> {
    fn element(&mut self, element: &Value) -> Option<String> {
        match element["type"].as_str().unwrap() {
            "RichTextBlock" => return Some(items(&element["inlines"]).map(|run| self.run(run)).collect()),
            "Container" | "Column" => return self.joined(&element["items"], "\n"),
            "ColumnSet" => return self.joined(&element["columns"], ": "),
            "ActionSet" => self.content.actions.extend(items(&element["actions"]).cloned()),
            "Input.Text" | "Input.ChoiceSet" => self.content.inputs.push(element.clone()),
            "TextBlock" if MENTIONS.is_match(element["text"].as_str().unwrap()) => self.mentions(element),
            _ => self.violations.push(format!("this could hold markdown: {element}")),
        }
        None
    }

    fn joined(&mut self, elements: &Value, separator: &str) -> Option<String> {
        let parts: Vec<String> = items(elements).filter_map(|element| self.element(element)).collect();
        (!parts.is_empty()).then(|| parts.join(separator))
    }

    fn run(&self, run: &Value) -> String {
        let spell = |found: &Captures| clock_time(found[1].parse().unwrap(), chrono_tz::UTC, self.now);
        let text = TIME.replace_all(run["text"].as_str().unwrap(), spell).replace('\u{200b}', "");
        match run["selectAction"]["url"].as_str() {
            Some(url) => format!("{text} ({url})"),
            None if run["fontType"] == "Monospace" => format!("`{text}`"),
            None => text,
        }
    }

    fn mentions(&mut self, block: &Value) {
        for tag in block["text"].as_str().unwrap().trim_start_matches("cc ").split(", ") {
            match items(&self.content.card["msteams"]["entities"]).find(|entity| entity["text"] == tag) {
                Some(entity) => self.content.notified.push(entity["mentioned"]["id"].as_str().unwrap().into()),
                None => self.violations.push(format!("{tag} has no entity")),
            }
        }
    }
}
