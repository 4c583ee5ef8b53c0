//! Azure scopes on the command line.

use crate::{access::AzureScope, config::Textual};

/// A subscription's id, or a path as the settings take it.
pub fn read(typed: &str) -> Result<AzureScope, String> {
    let typed = typed.trim();
    typed.parse().map(AzureScope::subscription).or_else(|_| AzureScope::read(typed))
}

/// Without repeats, and without those that another one covers.
pub fn outermost(scopes: Vec<AzureScope>) -> Vec<AzureScope> {
    let mut kept: Vec<AzureScope> = Vec::new();
    for scope in scopes {
        if !kept.iter().any(|wider| wider.covers(&scope)) {
            kept.retain(|narrower| !scope.covers(narrower));
            kept.push(scope);
        }
    }
    kept
}
