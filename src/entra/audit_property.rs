//! A property that an event in Entra's audit log changed.

use serde::Deserialize;
use serde_json::Value;

/// Its values hold whole policies and personal data. They are looked at, and never kept.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Property {
    display_name: Option<String>,
    #[serde(default)]
    old_value: Value,
    #[serde(default)]
    new_value: Value,
}

impl Property {
    pub(super) fn is(&self, name: &str) -> bool {
        self.display_name.as_deref().is_some_and(|own| own.trim().eq_ignore_ascii_case(name))
    }

    pub(super) fn old_text(&self) -> &str {
        self.old_value.as_str().unwrap_or_default()
    }

    pub(super) fn new_text(&self) -> &str {
        self.new_value.as_str().unwrap_or_default()
    }

    /// For a property that holds one name or id, as a JSON string. After a removal only the old value has it.
    pub(super) fn name(&self) -> Option<String> {
        let read = |value: &str| serde_json::from_str(value).unwrap_or_else(|_| value.to_owned());
        [self.new_text(), self.old_text()].into_iter().map(read).find(|name| !name.is_empty())
    }
}
