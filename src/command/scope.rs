//! Scopes as people type them.

use super::portal;
use crate::access::{AzureScope, ObjectId, PathForm, Scope, forbidden_mark};

#[derive(Clone, Debug, PartialEq)]
pub enum ScopeText {
    Exact(Scope),
    /// An administrative unit's or a subscription's, depending on the role.
    Id(ObjectId),
    /// To be looked up among the administrative units or in Azure, depending on the role.
    Name(String),
}

/// Why some text is no scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScopeError {
    /// A path of no form that Entra or Azure documents.
    Form,
    /// A path with this in it.
    Mark(&'static str),
    /// An address that is not the Azure portal's, or names no scope.
    Address,
}

pub fn parse_scope(typed: &str) -> Result<ScopeText, ScopeError> {
    // Angle brackets keep a chat from previewing an address.
    let address = typed.trim_start_matches('<').trim_end_matches('>');
    if address.split_once("://").is_some_and(|(scheme, _)| ["https", "http"].contains(&scheme.to_lowercase().as_str()))
    {
        return portal::scope_in(address).map(|scope| ScopeText::Exact(Scope::Azure(scope))).ok_or(ScopeError::Address);
    }
    // A browser's address bar often hides the scheme.
    if let Some(scope) = address.contains('#').then(|| portal::scope_in(&format!("https://{address}"))).flatten() {
        return Ok(ScopeText::Exact(Scope::Azure(scope)));
    }
    name_or_path(typed).ok_or_else(|| forbidden_mark(typed).map_or(ScopeError::Form, ScopeError::Mark))
}

fn name_or_path(typed: &str) -> Option<ScopeText> {
    let is_plain = |text: &str| !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    let scope = if typed == "/" || typed.eq_ignore_ascii_case("tenant") {
        Scope::tenant()
    } else if let Ok(id) = typed.parse() {
        return Some(ScopeText::Id(id));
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
        return Some(ScopeText::Name(typed.into()));
    };
    Some(ScopeText::Exact(scope))
}
