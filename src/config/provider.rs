//! What the `[oncall.NAME]` and `[tickets.NAME]` tables share: a name, and a kind that decides their keys.

use super::{ConfigError, source::Source, values::Textual};

const NAME_LIMIT: usize = 40;

pub fn table_key(section: &str, name: &str, source: &Source) -> Result<String, ConfigError> {
    let key = format!("{section}.{name}");
    let typeable = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    if !typeable || !(1..=NAME_LIMIT).contains(&name.len()) {
        return Err(source.error(&key, format!("a name is up to {NAME_LIMIT} letters from A to Z, digits, - and _")));
    }
    Ok(key)
}

/// Each of `keys` is a name, whether it is set, and the kinds that have it.
pub fn refuse_keys_of_other_kinds<Kind: Textual + PartialEq>(
    table: &str,
    kind: Kind,
    keys: &[(&str, bool, &[Kind])],
    source: &Source,
) -> Result<(), ConfigError> {
    match keys.iter().find(|(_, is_set, kinds)| *is_set && !kinds.contains(&kind)) {
        Some((key, ..)) => {
            Err(source.error(&format!("{table}.{key}"), format!("kind = \"{}\" has no such key", kind.write())))
        }
        None => Ok(()),
    }
}
