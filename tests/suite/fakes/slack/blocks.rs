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
    if length(&body["title"]["text"]) > 24 || length(&body["private_metadata"]) > 3000 {
        return Err("invalid_arguments");
    }
    let most = if is_view { 100 } else { 50 };
    (count <= most && nodes(&body["blocks"]).into_iter().all(is_valid)).then_some(()).ok_or("invalid_blocks")
}

fn length(text: &Value) -> usize {
    text_of(text).chars().count()
}

fn is_valid(node: &Value) -> bool {
    let (elements, mut ids) = (items(&node["elements"]), HashSet::new());
    length(&node["action_id"]) <= 255
        && match text_of(&node["type"]) {
            "rich_text" | "rich_text_section" => !elements.is_empty(),
            "text" => length(&node["text"]) > 0,
            "plain_text" | "mrkdwn" => (1..=3000).contains(&length(&node["text"])),
            "section" => items(&node["fields"]).len() <= 10,
            "actions" => {
                (1..=25).contains(&elements.len())
                    && elements.iter().filter_map(|it| it["action_id"].as_str()).all(|id| ids.insert(id))
            }
            "button" => node["text"]["type"] == "plain_text" && length(&node["text"]["text"]) <= 75,
            "static_select" => (1..=100).contains(&items(&node["options"]).len()),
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
