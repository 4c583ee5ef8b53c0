//! The image's build sees only what the Dockerfile copies and `.dockerignore` lets through.

use std::path::{Path, PathBuf};

use regex::Regex;

const DOCKERFILE: &str = include_str!("../../Dockerfile");

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).canonicalize().unwrap()
}

fn manifest() -> toml::Table {
    include_str!("../../Cargo.toml").parse().unwrap()
}

/// The files and folders that are copied from the checkout.
fn copied() -> Vec<&'static str> {
    let copies =
        DOCKERFILE.lines().filter_map(|line| line.strip_prefix("COPY ")).filter(|rest| !rest.contains("--from"));
    copies.flat_map(|rest| rest.split_whitespace().rev().skip(1)).collect()
}

/// What the sources under `path` pull in by name.
fn included(path: &Path, pattern: &Regex) -> Vec<PathBuf> {
    if path.is_dir() {
        return path.read_dir().unwrap().flat_map(|entry| included(&entry.unwrap().path(), pattern)).collect();
    }
    let source = String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned();
    pattern.captures_iter(&source).map(|found| path.with_file_name(&found[1]).canonicalize().unwrap()).collect()
}

/// Cargo refuses a manifest that declares a target whose file is missing, even if that target is not built.
fn declared_targets() -> Vec<PathBuf> {
    let manifest = manifest();
    let mut paths = Vec::new();
    for (kind, folder) in [("bin", "src"), ("bench", "benches"), ("test", "tests"), ("example", "examples")] {
        for target in manifest.get(kind).and_then(toml::Value::as_array).into_iter().flatten() {
            paths.push(root().join(target.get("path").and_then(toml::Value::as_str).unwrap_or(folder)));
        }
    }
    paths
}

#[test]
fn every_file_that_the_build_reads_is_copied() {
    let pattern = Regex::new(r#"(?:include(?:_str|_bytes)?!\(|#\[path =)\s*"([^"]+)""#).unwrap();
    let mut needed = included(&root().join("src"), &pattern);
    assert!(needed.contains(&root().join("src/web/page.css")));
    needed.extend(declared_targets());
    needed.extend(
        ["Cargo.toml", "Cargo.lock", "build.rs"].map(|name| root().join(name)).into_iter().filter(|file| file.exists()),
    );
    for file in needed {
        let is_copied = copied().iter().any(|source| file.starts_with(root().join(source)));
        assert!(is_copied, "the Dockerfile does not copy {}", file.display());
    }
}

#[test]
fn exactly_what_is_copied_is_sent_to_the_builder() {
    let mut rules: Vec<String> = include_str!("../../.dockerignore").lines().map(Into::into).collect();
    assert_eq!(rules.remove(0), "*", "settings and secrets in the checkout must stay there");
    let mut wanted: Vec<String> = copied().iter().map(|source| format!("!{source}")).collect();
    rules.sort();
    wanted.sort();
    assert_eq!(rules, wanted);
}

#[test]
fn the_image_builds_with_the_rust_that_the_manifest_asks_for() {
    let version = manifest()["package"]["rust-version"].as_str().unwrap().to_owned();
    assert!(DOCKERFILE.contains(&format!("FROM rust:{version}-")));
}
