//! Suggestions while a command is being typed. They are hints, and decide nothing.

use std::time::Duration;

use super::context::Context;
use crate::{
    access::{Length, Origin, Role, RoleName, fold},
    command::{Kind, parse_length},
};

/// A slow Entra must not make typing slow. Until it answers, every listed role is offered.
const WAIT_FOR_ENTRA: Duration = Duration::from_millis(30);
const USUAL_LENGTHS: [&str; 6] = ["15m", "30m", "1h", "2h", "4h", "8h"];

pub async fn suggest(cx: &Context, origin: &Origin, kind: Kind, typed: &str) -> Vec<String> {
    match kind {
        Kind::Role => suggest_roles(cx, origin, typed).await,
        Kind::Length => suggest_lengths(typed.trim()),
        _ => Vec::new(),
    }
}

async fn suggest_roles(cx: &Context, origin: &Origin, typed: &str) -> Vec<String> {
    let Some(caller) = cx.caller(&origin.from) else { return Vec::new() };
    let (catalog, typed) = (&cx.config.catalog, fold(typed));
    let hints = cx.facts.tenant().eligibility_hints(caller.person.id, catalog.targets(None));
    let known = tokio::time::timeout(WAIT_FOR_ENTRA, hints).await.ok().and_then(Result::ok);
    let may_take = |role: &Role| {
        known.as_ref().is_none_or(|known| {
            known.error_for(role.target).is_some() || known.rows.iter().any(|e| e.target == role.target)
        })
    };
    let may_use = |name: &RoleName| catalog.get(name).is_some_and(may_take);
    let bundles = catalog.bundles.iter().filter(|(_, roles)| roles.iter().all(may_use)).map(|(name, _)| name);
    let names = catalog.roles.iter().filter(|role| may_take(role)).map(|role| &role.name).chain(bundles);
    names.filter(|name| fold(&name.0).contains(&typed)).map(ToString::to_string).collect()
}

fn suggest_lengths(typed: &str) -> Vec<String> {
    let readings = [typed.to_owned(), format!("{typed}h"), format!("{typed}m")];
    let is_sensible = |length: &Length| (Length::ENTRA_MINIMUM..=Length::hours(24)).contains(length);
    let lengths = readings.iter().filter_map(|reading| parse_length(reading).ok()).filter(is_sensible);
    let mut suggestions: Vec<String> = lengths.map(|length| length.to_string()).collect();
    for usual in USUAL_LENGTHS {
        if usual.starts_with(typed) && !suggestions.iter().any(|known| known == usual) {
            suggestions.push(usual.into());
        }
    }
    suggestions
}
