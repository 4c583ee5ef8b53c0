//! Warns of variables that look like pimento's own and mean nothing, such as an override with one underscore too few.
//!
//! One that has the form of an override and names no key is not its concern: that is refused as an unknown key.

use super::{
    Environment,
    keys::{Shape, shape_at},
    pasted,
    source::{PREFIX, overridden_key},
};

/// The one variable that is no override.
const CONFIG: &str = "PIMENTO_CONFIG";
const MOST_TYPOS: usize = 2;

/// One warning for each such variable. It never quotes a value, which may be a secret.
pub fn variable_warnings(environment: &Environment) -> Vec<String> {
    let means_nothing =
        |name: &String| name.to_uppercase().starts_with(PREFIX) && name != CONFIG && overridden_key(name).is_none();
    let warning = |name: String| {
        let advice = match nearest(&name.to_uppercase()).as_slice() {
            [] => format!("a setting is {PREFIX}<TABLE>__<KEY>, with two underscores"),
            near => format!("did you mean {}?", near.join(" or ")),
        };
        format!("the variable {} means nothing, and is ignored; {advice}", name.escape_debug())
    };
    environment.keys().map(|name| pasted::visible(name)).filter(means_nothing).map(warning).collect()
}

/// The variable that is spelled most like `name`, or else those that it names without their table.
fn nearest(name: &str) -> Vec<String> {
    let words: Vec<&str> = name.split('_').filter(|word| !word.is_empty()).collect();
    // In PIMENTO_ROLES_PROD_DB_MAX, the role's name might be PROD or PROD_DB.
    let names: Vec<String> = (3..words.len()).filter_map(|end| Some(words.get(2..end)?.join("_"))).collect();
    let typos = |known: &String| strsim::damerau_levenshtein(&known.replace('_', ""), &words.concat());
    let known = overrides_under(&[], &names).into_iter().chain([CONFIG.to_owned()]);
    if let Some(near) = known.min_by_key(typos).filter(|near| typos(near) <= MOST_TYPOS) {
        return vec![near];
    }
    let ending = format!("__{}", words.get(1..).unwrap_or_default().join("_"));
    overrides_under(&[], &[]).into_iter().filter(|known| known.ends_with(&ending)).collect()
}

/// Every variable that overrides a key below `path`. `names` stand for the tables that the user names.
fn overrides_under(path: &[&str], names: &[String]) -> Vec<String> {
    let below = |key: &str| overrides_under(&[path, &[key]].concat(), names);
    match shape_at(path) {
        Shape::Table(keys) => keys.iter().flat_map(|key| below(key)).collect(),
        Shape::Named => names.iter().flat_map(|name| below(name)).collect(),
        Shape::Value if path.len() > 1 => vec![format!("{PREFIX}{}", path.join("__").to_uppercase())],
        Shape::Value => Vec::new(),
    }
}
