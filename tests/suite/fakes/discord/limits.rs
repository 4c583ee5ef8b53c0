//! Discord's documented limits, including those that its OpenAPI file leaves out.

use std::{collections::HashSet, ops::RangeInclusive};

use serde_json::Value;

use super::{items, text_of};

type Checked<T = ()> = Result<T, String>;

fn require(holds: bool, rule: &str) -> Checked {
    if holds { Ok(()) } else { Err(rule.into()) }
}

/// The length of `object[key]`, which is 0 if it is blank.
fn length(object: &Value, key: &str, allowed: RangeInclusive<usize>) -> Checked<usize> {
    let text = text_of(&object[key]);
    let count = if text.trim().is_empty() { 0 } else { text.chars().count() };
    require(allowed.contains(&count), &format!("{key} has {count} characters, not {allowed:?}")).map(|()| count)
}

fn list<'a>(object: &'a Value, key: &str, allowed: RangeInclusive<usize>) -> Checked<&'a [Value]> {
    let all = items(&object[key]);
    require(allowed.contains(&all.len()), &format!("{} {key}, not {allowed:?}", all.len())).map(|()| all)
}

/// Discord ignores an unknown field, which would hide a misspelt one.
fn only(object: &Value, known: &[&[&str]]) -> Checked {
    let mut keys = object.as_object().ok_or("not an object")?.keys();
    keys.try_for_each(|key| require(known.concat().contains(&key.as_str()), &format!("unknown field {key}")))
}

pub fn message(body: &Value, more_fields: &[&str]) -> Checked {
    only(body, &[&["content", "embeds", "components", "allowed_mentions", "attachments", "flags"], more_fields])?;
    length(body, "nonce", 0..=25)?;
    let embeds = list(body, "embeds", 0..=10)?;
    require(length(body, "content", 0..=2000)? + embeds.len() > 0, "an empty message")?;
    require(embeds.iter().map(embed).sum::<Checked<usize>>()? <= 6000, "embeds of over 6000 characters")?;
    let users = list(&body["allowed_mentions"], "users", 0..=100)?;
    let parses_users = items(&body["allowed_mentions"]["parse"]).contains(&"users".into());
    require(users.is_empty() || !parses_users, "users both parsed and listed")?;
    let mut ids = HashSet::new();
    for row in list(body, "components", 0..=5)? {
        for button in list(row, "components", 1..=5)? {
            length(button, "label", 1..=80)?;
            if button["style"] == 5 {
                length(button, "url", 1..=512)?;
                length(button, "custom_id", 0..=0)?;
            } else {
                length(button, "custom_id", 1..=100)?;
                require(ids.insert(text_of(&button["custom_id"])), "a repeated custom_id")?;
            }
        }
    }
    Ok(())
}

fn embed(embed: &Value) -> Checked<usize> {
    only(embed, &[&["type", "title", "description", "color", "fields", "footer"]])?;
    let mut total = length(embed, "title", 0..=256)? + length(embed, "description", 0..=4096)?;
    total += length(&embed["footer"], "text", 0..=2048)?;
    for field in list(embed, "fields", 0..=25)? {
        total += length(field, "name", 1..=256)? + length(field, "value", 1..=1024)?;
    }
    require(total > 0, "an empty embed").map(|()| total)
}

pub fn choices(data: &Value) -> Checked {
    for choice in list(data, "choices", 0..=25)? {
        length(choice, "name", 1..=100)?;
        length(choice, "value", 0..=100)?;
    }
    Ok(())
}

pub fn modal(data: &Value) -> Checked {
    length(data, "custom_id", 1..=100)?;
    length(data, "title", 1..=45)?;
    for row in list(data, "components", 1..=5)? {
        let input = &list(row, "components", 1..=1)?[0];
        length(input, "custom_id", 1..=100)?;
        length(input, "label", 1..=45)?;
        length(input, "placeholder", 0..=100)?;
        length(input, "value", 0..=4000)?;
    }
    Ok(())
}

pub fn commands(body: &Value) -> Checked {
    let all = body.as_array().ok_or("not a list")?;
    require(all.len() <= 100, "over 100 commands")?;
    unique_names(all)?;
    all.iter().try_for_each(|command| require(named(command)? <= 8000, "a command of over 8000 characters"))
}

/// Checks a command or an option with all beneath it, and counts its characters.
fn named(node: &Value) -> Checked<usize> {
    let name = text_of(&node["name"]);
    let is_allowed = |c: char| (c.is_alphanumeric() && !c.is_uppercase()) || "-_'".contains(c);
    require(name.chars().all(is_allowed), &format!("the name {name:?}"))?;
    require(node["autocomplete"] != true || items(&node["choices"]).is_empty(), "both autocomplete and choices")?;
    let options = list(node, "options", 0..=25)?;
    unique_names(options)?;
    require(options.is_sorted_by_key(|option| option["required"] != true), "an optional option before a required one")?;
    let subcommands = options.iter().filter(|option| option["type"] == 1).count();
    require(subcommands == 0 || subcommands == options.len(), "subcommands beside options")?;
    let own = length(node, "name", 1..=32)? + length(node, "description", 1..=100)?;
    Ok(own + options.iter().map(named).sum::<Checked<usize>>()?)
}

fn unique_names(nodes: &[Value]) -> Checked {
    let names: HashSet<&str> = nodes.iter().map(|node| text_of(&node["name"])).collect();
    require(names.len() == nodes.len(), "a repeated name")
}
