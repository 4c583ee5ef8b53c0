//! The imports against the table in `docs/architecture.md`.

mod circles;

use std::{collections::BTreeSet, path::Path};

use regex::Regex;

const SERVE_ALL_IO: [&str; 4] = ["clock", "crypto", "http", "metrics"];

/// The first segment of each path under `crate::`, in all of a folder's files.
fn imports(path: &Path) -> BTreeSet<String> {
    if path.is_dir() {
        return path.read_dir().unwrap().flat_map(|entry| imports(&entry.unwrap().path())).collect();
    }
    let source = String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned();
    let nested = Regex::new(r"::\{[^{}]*\}").unwrap();
    let mut found = BTreeSet::new();
    for (_, after) in source.match_indices("crate::").map(|(at, mark)| source.split_at(at + mark.len())) {
        let mut paths = after
            .strip_prefix('{')
            .map_or(after.split(|c: char| !c.is_alphanumeric()).next(), |list| list.split(';').next())
            .unwrap()
            .to_owned();
        while nested.is_match(&paths) {
            paths = nested.replace_all(&paths, "").into_owned();
        }
        found.extend(
            paths.split(',').filter_map(|path| path.split([':', '}']).next()).map(|name| name.trim().to_owned()),
        );
    }
    found.remove("");
    found
}

#[test]
fn each_folder_uses_only_what_its_row_allows_and_only_rows_above_it() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let table = include_str!("../../docs/architecture.md").lines().filter(|line| line.starts_with("| `"));
    let mut above: Vec<&str> = Vec::new();
    for cells in table.map(|row| row.split('|').map(str::trim).collect::<Vec<_>>()) {
        let mut allowed: Vec<&str> = match cells[3] {
            "nothing" => Vec::new(),
            "all of the above" => above.clone(),
            names => names.split(", ").collect(),
        };
        assert!(allowed.iter().all(|name| above.contains(name)), "{} could be part of a cycle", cells[1]);
        allowed.extend(SERVE_ALL_IO.iter().filter(|_| !["`access/`", "`command/`", "`message/`"].contains(&cells[1])));
        for folder in cells[1].split(", ").map(|name| name.trim_matches(['`', '/'])) {
            let forbidden: Vec<_> = imports(&src.join(folder))
                .into_iter()
                .filter(|name| name != folder && !allowed.contains(&name.as_str()))
                .collect();
            assert!(forbidden.is_empty(), "{folder} uses {forbidden:?}");
            above.push(folder);
        }
    }
    assert_eq!(above.len(), src.read_dir().unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir()).count());
    assert!(imports(&src.join("engine")).is_superset(&["access".into(), "store".into()].into()));
}
