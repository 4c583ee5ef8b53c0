//! The engine's parts against their table in `docs/architecture.md`, and the purity of `access`.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use regex::Regex;

fn src() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The code of every file at or under the path, without comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return path.read_dir().unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    Regex::new("//.*").unwrap().replace_all(&std::fs::read_to_string(path).unwrap(), "").into_owned()
}

/// Those of `names` with which a path in this code goes on, as `journal` does in `journal::Batch`.
fn paths_through<'a>(code: &str, names: &[&'a str]) -> BTreeSet<&'a str> {
    names.iter().copied().filter(|name| Regex::new(&format!(r"\b{name}::")).unwrap().is_match(code)).collect()
}

/// Those of `parts` that this code imports from the engine. `is_in_folder` code has its own folder as `super`.
fn parts_used<'a>(code: &str, parts: &[&'a str], is_in_folder: bool) -> BTreeSet<&'a str> {
    // `message` has modules that are named like parts.
    let others = Regex::new(r"\b(message|store|config|entra|access)::(\{[^{}]*\}|\w+)").unwrap();
    let imports = Regex::new(r"(?s)\buse (crate|super)::[^;]*;|\b(crate::engine|super::super)::\w+::").unwrap();
    let reaches_the_engine =
        |import: &&str| !(is_in_folder && import.starts_with("use super") && !import.contains("super::super"));
    let found: String = imports.find_iter(code).map(|found| found.as_str()).filter(reaches_the_engine).collect();
    paths_through(&others.replace_all(&found, ""), parts)
}

#[test]
fn each_part_of_the_engine_uses_only_parts_above_it() {
    let page = include_str!("../../docs/architecture.md");
    let table = page.split_once("| Part |").unwrap().1.split_once("\n\n").unwrap().0;
    let rows = Regex::new(r"(?m)^\| \[`(\w+)").unwrap();
    let parts: Vec<&str> = rows.captures_iter(table).map(|row| row.get(1).unwrap().as_str()).collect();
    let engine = src().join("engine");
    let on_disk =
        engine.read_dir().unwrap().map(|entry| entry.unwrap().path().file_stem().unwrap().to_str().unwrap().to_owned());
    assert_eq!(
        on_disk.filter(|name| name != "mod").collect::<BTreeSet<_>>(),
        parts.iter().map(|part| part.to_string()).collect()
    );

    let whole_engine = Regex::new(r"\bEngine\b").unwrap();
    let mut edges = 0;
    for (position, part) in parts.iter().enumerate() {
        let folder = engine.join(part);
        let files = if folder.is_dir() {
            folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
        } else {
            vec![folder.with_extension("rs")]
        };
        for file in files {
            let (code, is_in_folder) = (code(&file), folder.is_dir() && !file.ends_with("mod.rs"));
            let used = parts_used(&code, &parts, is_in_folder);
            assert!(used.iter().all(|name| parts[..=position].contains(name)), "{file:?} uses {used:?}");
            assert!(!whole_engine.is_match(&code), "{file:?} reaches for the whole engine");
            edges += used.len();
        }
    }
    assert!(edges > 100, "only {edges} imports were recognised");
}

#[test]
fn access_does_no_io() {
    let manifest: toml::Table = include_str!("../../Cargo.toml").parse().unwrap();
    let crates: Vec<String> =
        manifest["dependencies"].as_table().unwrap().keys().map(|name| name.replace('-', "_")).collect();
    let crates: Vec<&str> = crates.iter().map(String::as_str).collect();
    let code = code(&src().join("access"));
    let pure = ["chrono", "chrono_tz", "iso8601", "regex", "serde", "strsim", "thiserror", "uuid"];
    assert_eq!(paths_through(&code, &crates), pure.into());
    let io = Regex::new(r"\b(async|fs|io|net|env|process|thread::\w+|Instant|SystemTime|println|eprintln)\b").unwrap();
    assert_eq!(io.find(&code).map(|found| found.as_str()), None);
}
