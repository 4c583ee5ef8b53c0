//! Vendors' schemas and examples, which the project does not ship.

use std::path::Path;

use serde_json::Value;

/// A file in the folder that `PIMENTO_SPECS` names.
pub fn text(file: &str) -> String {
    let folder = std::env::var_os("PIMENTO_SPECS").expect("set PIMENTO_SPECS, as docs/testing.md describes");
    let path = Path::new(&folder).join(file);
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

pub fn json(file: &str) -> Value {
    serde_json::from_str(&text(file)).unwrap()
}
