//! An Azure scope on the command line.

use crate::{access::AzureScope, config::Textual};

/// A subscription's id, or a path as the settings take it.
pub fn read(typed: &str) -> Result<AzureScope, String> {
    let typed = typed.trim();
    typed.parse().map(AzureScope::subscription).or_else(|_| AzureScope::read(typed))
}
