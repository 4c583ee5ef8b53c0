//! Vendors' schemas and examples, which the project does not ship.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

fn path(file: &str) -> PathBuf {
    let folder = std::env::var_os("PIMENTO_SPECS").expect("set PIMENTO_SPECS, as docs/testing.md describes");
    Path::new(&folder).join(file)
}

/// A file in the folder that `PIMENTO_SPECS` names.
pub fn text(file: &str) -> String {
    let path = path(file);
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// The files in one of its folders, in order, as [`text`] takes them.
pub fn files_in(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(path(folder)).unwrap_or_else(|error| panic!("{folder}: {error}"));
    let mut files: Vec<_> = entries.map(|entry| format!("{folder}/{}", entry.unwrap().file_name().display())).collect();
    files.sort();
    files
}

pub fn json(file: &str) -> Value {
    serde_json::from_str(&text(file)).unwrap()
}

pub const AZURE_SCHEMAS: &str = "azure/authorization/resource-manager/Microsoft.Authorization/stable/2020-10-01";

/// Checks a body against one of Resource Manager's definitions, allowing no property that the definition does not name.
pub fn check_azure(file: &str, definition: &str, body: &Value) {
    let definitions = |file: &str| {
        let text = text(&format!("{AZURE_SCHEMAS}/{file}.json")).replace("./common-types.json#", "#");
        serde_json::from_str::<Value>(&text).unwrap()["definitions"].as_object().unwrap().clone()
    };
    let mut all = definitions("common-types");
    all.extend(definitions(file));
    // The base of all rules stays open, and each rule is checked against its own type.
    for (_, schema) in all.iter_mut().filter(|(name, _)| *name != "RoleManagementPolicyRule") {
        schema["unevaluatedProperties"] = json!(false);
    }
    let schema = json!({"$ref": format!("#/definitions/{definition}"), "definitions": all});
    let validator = jsonschema::draft201909::new(&schema).unwrap();
    let errors: Vec<_> = validator.iter_errors(body).map(|error| error.to_string()).collect();
    assert!(errors.is_empty(), "{definition}: {errors:#?}");
}
