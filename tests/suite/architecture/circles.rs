//! No two files or folders in one folder of `src/` import each other, directly or through their siblings.
//!
//! An import of a name that the parent re-exports counts as an import of the file that defines it.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use regex::Regex;

/// A module or an item, as its segments below `crate`.
type ItemPath = Vec<String>;
/// Each module's source, without comments.
type Modules = BTreeMap<ItemPath, String>;
/// For each module, the siblings that it or anything inside it imports.
type Imports = BTreeMap<ItemPath, BTreeSet<ItemPath>>;

fn child(parent: &[String], name: &str) -> ItemPath {
    [parent, &[name.to_owned()]].concat()
}

fn read_modules(folder: &Path, module: &[String], modules: &mut Modules) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        if path.is_dir() {
            read_modules(&path, &child(module, name), modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let source = std::fs::read_to_string(&path).unwrap();
            // In an inline test module, `super` is the file itself.
            let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let code: Vec<&str> = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            let own_path = if ["mod", "lib"].contains(&name) { module.to_vec() } else { child(module, name) };
            modules.insert(own_path, code.join("\n"));
        }
    }
}

/// `a::{b, c::{d, e}}` as `a::b`, `a::c::d` and `a::c::e`.
fn flatten(tree: &str) -> Vec<String> {
    let Some((prefix, list)) = tree.trim().split_once('{') else {
        return tree.split_whitespace().take(1).map(String::from).collect();
    };
    let mut depth = 0;
    let branches = list.strip_suffix('}').unwrap_or(list).split(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    });
    branches.flat_map(flatten).map(|path| format!("{prefix}{path}")).collect()
}

/// The path from `crate`, or `None` for a path into another crate.
fn absolute(modules: &Modules, from: &[String], path: &str) -> Option<ItemPath> {
    let first = path.split("::").next()?;
    if !["crate", "super", "self"].contains(&first) && !modules.contains_key(&child(from, first)) {
        return None;
    }
    let mut resolved = from.to_vec();
    for segment in path.split("::") {
        match segment {
            "crate" => resolved.clear(),
            "super" => drop(resolved.pop()),
            "self" => {}
            name => resolved.push(name.into()),
        }
    }
    Some(resolved)
}

/// Each module, with each item of this crate that it names.
fn references(modules: &Modules) -> Vec<(&ItemPath, ItemPath)> {
    let pattern = Regex::new(r"(?m)^\s*(?:pub\S* )?use ([^;]+);|\b((?:super|crate)(?:::\w+)+)").unwrap();
    let mut found = Vec::new();
    for (module, source) in modules {
        let paths = pattern.captures_iter(source).flat_map(|found| flatten(found.extract::<1>().1[0]));
        found.extend(paths.filter_map(|path| Some((module, absolute(modules, module, &path)?))));
    }
    found
}

/// For each name that a module takes from one of its children, that child.
fn re_exports(modules: &Modules) -> BTreeMap<ItemPath, ItemPath> {
    let public_item = Regex::new(r"(?m)^\s*pub\S* (?:async |const )?(?:[a-z]+ )?(\w+)").unwrap();
    let mut owners = BTreeMap::new();
    for (module, item) in references(modules) {
        let Some([owner, .., name]) = item.strip_prefix(module.as_slice()) else { continue };
        let owner = child(module, owner);
        let names = match (name.as_str(), modules.get(&owner)) {
            ("*", Some(source)) => public_item.captures_iter(source).map(|found| found[1].to_owned()).collect(),
            _ => vec![name.clone()],
        };
        owners.extend(names.iter().map(|name| (child(module, name), owner.clone())));
    }
    owners
}

fn sibling_imports(modules: &Modules) -> Imports {
    let (owners, mut imports) = (re_exports(modules), Imports::new());
    for (module, item) in references(modules) {
        let shared = module.iter().zip(&item).take_while(|(a, b)| a == b).count();
        let (Some(from), Some(to)) = (module.get(..=shared), item.get(..=shared)) else { continue };
        let to = if modules.contains_key(to) { Some(to.to_vec()) } else { owners.get(to).cloned() };
        imports.entry(from.to_vec()).or_default().extend(to.filter(|to| to != from));
    }
    imports
}

fn reaches(imports: &Imports, start: &ItemPath, goal: &ItemPath) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some(module) = pending.pop() {
        pending.extend(imports.get(module).into_iter().flatten().filter(|next| seen.insert(*next)));
    }
    seen.contains(goal)
}

/// Each import that is part of a circle.
fn circles(modules: &Modules) -> Vec<String> {
    let imports = sibling_imports(modules);
    let pairs = imports.iter().flat_map(|(from, all)| all.iter().map(move |to| (from, to)));
    pairs
        .filter(|(from, to)| reaches(&imports, to, from))
        .map(|(from, to)| format!("{} uses {}", from.join("/"), to.join("/")))
        .collect()
}

#[test]
fn no_siblings_import_each_other_in_a_circle() {
    let mut modules = Modules::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut modules);
    assert!(sibling_imports(&modules).values().flatten().count() > 100);
    let found = circles(&modules);
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_circle_is_found_through_re_exports_folders_and_inline_paths() {
    let sources = [
        ("top", "pub use a::*;\npub use b::B;"),
        ("top/a", "use super::{B, d::{self, D}};\npub struct A;"),
        ("top/b", "fn f() { crate::top::c::g() }"),
        ("top/c", ""),
        ("top/c/inner", "use super::super::A;"),
        ("top/d", "use std::fmt;"),
    ];
    let modules = sources.map(|(path, source)| (path.split('/').map(String::from).collect(), source.to_owned()));
    assert_eq!(circles(&modules.into()), ["top/a uses top/b", "top/b uses top/c", "top/c uses top/a"]);
}
