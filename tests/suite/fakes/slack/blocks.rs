//! Block Kit: its limits, and what a reader sees.

use std::collections::HashSet;

use serde_json::Value;

use super::{items, text_of};

/// Every object within, parents first.
pub fn nodes(value: &Value) -> Vec<&Value> {
    match value {
        Value::Array(all) => all.iter().flat_map(nodes).collect(),
        Value::Object(fields) => std::iter::once(value).chain(fields.values().flat_map(nodes)).collect(),
        _ => Vec::new(),
    }
}

/// Checks a message or a view.
pub fn check(body: &Value) -> Result<(), &'static str> {
    let (count, is_view) = (items(&body["blocks"]).len(), body["type"].is_string());
    if !is_view && count == 0 && length(&body["text"]) == 0 {
        return Err("no_text");
    }
    let is_long = |key: &&str| length(&body[*key]["text"]) > 24;
    if ["title", "submit", "close"].iter().any(is_long) || length(&body["private_metadata"]) > 3000 {
        return Err("invalid_arguments");
    }
    let fits = if is_view { (1..=100).contains(&count) } else { count <= 50 };
    let are_valid = nodes(&body["blocks"]).into_iter().all(|node| has_known_keys(node) && is_within_limits(node));
    (fits && are_valid && are_distinct(items(&body["blocks"]), "block_id")).then_some(()).ok_or("invalid_blocks")
}

fn length(text: &Value) -> usize {
    text_of(text).chars().count()
}

fn are_distinct(nodes: &[Value], key: &str) -> bool {
    let mut seen = HashSet::new();
    nodes.iter().filter_map(|node| node[key].as_str()).all(|id| seen.insert(id))
}

/// A type that is not listed here is refused, so add Slack's keys for any that the bot starts to send.
fn has_known_keys(node: &Value) -> bool {
    let known = match text_of(&node["type"]) {
        "rich_text" | "actions" | "context" => "block_id elements",
        "section" => "block_id text fields accessory expand",
        "header" => "block_id text",
        "divider" => "block_id",
        "input" => "block_id label element hint optional dispatch_action",
        "rich_text_section" => "elements",
        "text" => "text style",
        "user" => "user_id style",
        "channel" => "channel_id style",
        "broadcast" => "range",
        "link" => "url text unsafe style",
        "date" => "timestamp format url fallback",
        "plain_text" => "text emoji",
        "mrkdwn" => "text verbatim",
        "button" => "action_id text value url style accessibility_label",
        "static_select" => "action_id options initial_option placeholder focus_on_load",
        "plain_text_input" => "action_id initial_value placeholder multiline min_length max_length focus_on_load",
        // An option and a text's style have no type.
        "" if node.get("value").is_some() => "text value description",
        "" => "bold italic strike code",
        _ => return false,
    };
    let mut keys = node.as_object().into_iter().flat_map(|fields| fields.keys());
    keys.all(|key| key == "type" || known.split(' ').any(|known| known == key))
}

fn is_within_limits(node: &Value) -> bool {
    let elements = items(&node["elements"]);
    let is_label = |label: &Value, longest: usize| label["type"] == "plain_text" && length(&label["text"]) <= longest;
    let may_be_label = |key: &str, longest: usize| node.get(key).is_none_or(|label| is_label(label, longest));
    length(&node["action_id"]) <= 255
        && length(&node["block_id"]) <= 255
        && may_be_label("placeholder", 150)
        && match text_of(&node["type"]) {
            "rich_text" | "rich_text_section" => !elements.is_empty(),
            "text" => length(&node["text"]) > 0,
            "plain_text" | "mrkdwn" => (1..=3000).contains(&length(&node["text"])),
            "section" => items(&node["fields"]).len() <= 10,
            "actions" => (1..=25).contains(&elements.len()) && are_distinct(elements, "action_id"),
            "input" => is_label(&node["label"], 2000) && may_be_label("hint", 2000),
            "button" => {
                is_label(&node["text"], 75)
                    && length(&node["value"]) <= 2000
                    && length(&node["url"]) <= 3000
                    && node.get("style").is_none_or(|style| style == "primary" || style == "danger")
            }
            "static_select" => {
                let options = items(&node["options"]);
                (1..=100).contains(&options.len())
                    && options.iter().all(|option| is_label(&option["text"], 75) && length(&option["value"]) <= 150)
                    && node.get("initial_option").is_none_or(|initial| options.contains(initial))
            }
            _ => true,
        }
}

/// The words in the blocks, without buttons. Code is in backticks.
pub fn read(blocks: &Value) -> String {
    let words = |node: &Value| match text_of(&node["type"]) {
        "text" if node["style"]["code"] == true => format!("`{}`", text_of(&node["text"])),
        "user" => format!("<@{}>", text_of(&node["user_id"])),
        "channel" => format!("<#{}>", text_of(&node["channel_id"])),
        "date" => format!("<!date^{}>", node["timestamp"]),
        _ => node["text"].as_str().or(node["url"].as_str()).unwrap_or_default().to_owned(),
    };
    let blocks = items(blocks).iter().filter(|block| block["type"] != "actions");
    blocks.map(|block| nodes(block).into_iter().map(words).collect()).collect::<Vec<String>>().join("\n")
}

pub fn notified(body: &Value) -> Vec<String> {
    let mut notified = Vec::new();
    for node in nodes(body) {
        let (text, is_markup) = (text_of(&node["text"]), node["type"] == "mrkdwn");
        if is_markup || std::ptr::eq(node, body) {
            let is_bare = |all: &str| is_markup && node["verbatim"] != true && text.contains(&format!("@{all}"));
            let crowds = ["here", "channel", "everyone"].into_iter();
            notified.extend(crowds.filter(|all| text.contains(&format!("<!{all}")) || is_bare(all)));
            notified.extend(text.split("<@").skip(1).filter_map(|rest| rest.split(['>', '|']).next()));
        }
        notified.extend(node["user_id"].as_str().or(node["range"].as_str()));
    }
    notified.sort_unstable();
    notified.dedup();
    notified.into_iter().map(str::to_owned).collect()
}
