//! Scopes as people type them.

use crate::access::{AzureScope, ObjectId, PathForm, Scope};

#[derive(Clone, Debug, PartialEq)]
pub enum ScopeText {
    Exact(Scope),
    /// To be looked up among the tenant's administrative units.
    UnitName(String),
}

/// `None` for a path of no form that Entra documents.
pub fn parse_scope(typed: &str) -> Option<ScopeText> {
    let is_plain = |text: &str| !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    let scope = if typed == "/" || typed.eq_ignore_ascii_case("tenant") {
        Scope::tenant()
    } else if let Ok(unit) = typed.parse::<ObjectId>() {
        Scope::unit(unit)
    } else if let Some(scope) = AzureScope::parse(typed) {
        Scope::Azure(scope)
    } else if let Some(app) = typed.strip_prefix("app:") {
        Scope::App(Some(app.trim()).filter(|app| !app.is_empty())?.into())
    } else if let Some(path) = typed.strip_prefix('/') {
        let path = path.trim_end_matches('/');
        let scope = path.split('/').all(is_plain).then(|| Scope::Directory(format!("/{path}")))?;
        match scope.form()? {
            PathForm::Unit(id) => Scope::unit(id),
            PathForm::Object(id) => Scope::Directory(format!("/{id}")),
            PathForm::Tenant | PathForm::AttributeSet => scope,
        }
    } else {
        return Some(ScopeText::UnitName(typed.into()));
    };
    Some(ScopeText::Exact(scope))
}
