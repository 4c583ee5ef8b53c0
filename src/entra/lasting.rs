//! Which of Entra's activities outlive the grant under which they were done.

use super::audit_property::Property;
use crate::access::Lasting;

/// As [`plain_name`] writes them.
const BY_NAME: [(Lasting, &[&str]); 8] = [
    (
        Lasting::Role,
        &[
            "add member to role",
            "add eligible member to role",
            "add scoped member to role",
            "add member to role scoped over restricted management administrative unit",
            "add role assignment to role definition",
            "update role definition",
            "update role setting in pim",
        ],
    ),
    (Lasting::Credential, &["add service principal credentials"]),
    (
        Lasting::Consent,
        &[
            "consent to application",
            "add delegated permission grant",
            "add app role assignment to service principal",
            "add app role assignment grant to user",
        ],
    ),
    (Lasting::Owner, &["add owner to application", "add owner to service principal", "add owner to group"]),
    (Lasting::Membership, &["add member to group"]),
    (
        Lasting::Federation,
        &[
            "set domain authentication",
            "set federation settings on domain",
            "add unverified domain",
            "verify domain",
            "add a partner to cross tenant access setting",
        ],
    ),
    (
        Lasting::Policy,
        &[
            "add conditional access policy",
            "update conditional access policy",
            "delete conditional access policy",
            "add named location",
            "update named location",
            "delete named location",
            "update authorization policy",
            "update security defaults",
            "authentication methods policy update",
        ],
    ),
    (
        Lasting::Account,
        &[
            "add user",
            "enable account",
            "admin registered security info",
            "disable strong authentication",
            "reset password (by admin)",
            "invite external user",
        ],
    ),
];

/// An activity's name in lower case, with one space for each run of spaces and dashes, and no full stop. Real events
/// differ from Microsoft's own list in each of these ways.
pub(super) fn plain_name(activity: &str) -> String {
    let is_gap = |c: char| c.is_whitespace() || matches!(c, '-' | '\u{2010}'..='\u{2015}' | '\u{2212}');
    let words: Vec<&str> =
        activity.trim().trim_end_matches('.').split(is_gap).filter(|word| !word.is_empty()).collect();
    words.join(" ").to_lowercase()
}

/// `name` is from [`plain_name`].
pub(super) fn kind_of(name: &str, properties: &[&Property]) -> Option<Lasting> {
    // PIM adds " in PIM completed (permanent)" or "(timebound)".
    let name = name.split_once(" in pim completed").map_or(name, |(name, _)| name);
    let any = |property: &str, test: fn(&Property) -> bool| properties.iter().any(|it| it.is(property) && test(it));
    let gains_credential = match name {
        // It is also logged for a removal, and for no change at all.
        _ if name.ends_with("application certificates and secrets management") => any("KeyDescription", gains_key),
        "update application" => any("FederatedIdentityCredentials", gains_entry),
        _ => false,
    };
    let listed = || BY_NAME.into_iter().find(|(_, names)| names.contains(&name)).map(|(kind, _)| kind);
    gains_credential.then_some(Lasting::Credential).or_else(listed)
}

/// For a value that is a JSON list. One that cannot be read as such has gained something if it has changed at all.
fn gains_entry(list: &Property) -> bool {
    let read = |text: &str| serde_json::from_str::<Vec<serde_json::Value>>(text).ok();
    match (read(list.old_text()), read(list.new_text())) {
        (old, Some(new)) => new.iter().any(|entry| old.as_ref().is_none_or(|old| !old.contains(entry))),
        (_, None) => !list.new_text().is_empty() && list.new_text() != list.old_text(),
    }
}

/// The value lists keys as `[KeyIdentifier=…,KeyType=…,DisplayName=…]`. A display name can imitate an entry, so each id
/// is counted, and not only looked for.
fn gains_key(keys: &Property) -> bool {
    fn ids(list: &str) -> Vec<&str> {
        list.split("KeyIdentifier=").skip(1).filter_map(|rest| rest.split([',', ']']).next()).collect()
    }
    let (old, new) = (ids(keys.old_text()), ids(keys.new_text()));
    let count = |ids: &[&str], id: &str| ids.iter().filter(|other| other.eq_ignore_ascii_case(id)).count();
    new.iter().any(|id| count(&new, id) > count(&old, id))
}
