//! The built-in roles, which `init` knows by name. A custom role goes by its id.

use crate::access::{ObjectId, fold};

/// A line for each role in Microsoft's reference of July 2026: its name, a tab, and its template id, which is the same in
/// every tenant.
const BUILT_IN: &str = include_str!("built_in_roles.tsv");
/// The same for the commonest of Azure's roles.
const BUILT_IN_AZURE: &str = include_str!("built_in_azure_roles.tsv");

#[derive(Clone, PartialEq)]
pub struct ChosenRole {
    pub name: String,
    pub id: ObjectId,
    pub in_azure: bool,
    pub full_name: Option<&'static str>,
}

pub type Roles = Vec<ChosenRole>;

/// At least one, with commas between them.
pub fn parse_roles(typed: &str) -> Result<Roles, String> {
    typed.trim_matches([',', ' ']).split(',').map(parse_role).collect()
}

pub fn each_once(roles: Roles) -> Roles {
    let mut distinct = Roles::new();
    for role in roles {
        if !distinct.contains(&role) {
            distinct.push(role);
        }
    }
    distinct
}

/// A built-in role's name or id, `NAME=ID`, or `NAME=azure:ID`.
fn parse_role(typed: &str) -> Result<ChosenRole, String> {
    if let Some((name, id)) = typed.split_once('=') {
        let azure_id = id.trim().strip_prefix("azure:");
        let id = azure_id
            .unwrap_or(id)
            .parse()
            .map_err(|_| format!("the id of the role {:?} must be a GUID", name.trim()))?;
        return Ok(ChosenRole { name: name.trim().into(), id, in_azure: azure_id.is_some(), full_name: None });
    }
    let folded = fold(typed);
    if folded.is_empty() {
        return Err("give a built-in role's name, such as User Administrator, or NAME=ID".into());
    }
    let is_named = |role: &ChosenRole| spellings(role).contains(&folded) || fold(&role.id.to_string()) == folded;
    built_in().find(is_named).ok_or_else(|| {
        let likeness = |role: &ChosenRole| {
            spellings(role).iter().map(|name| strsim::jaro_winkler(name, &folded)).fold(0.0, f64::max)
        };
        let nearest = built_in().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).and_then(|role| role.full_name);
        format!(
            "I know no built-in role {:?}; the nearest is {}. Give a custom or newer role as NAME=ID, \
             and another Azure role as NAME=azure:ID",
            typed.trim(),
            nearest.unwrap_or_default()
        )
    })
}

fn built_in() -> impl Iterator<Item = ChosenRole> {
    let lines = BUILT_IN.lines().map(|line| (line, false)).chain(BUILT_IN_AZURE.lines().map(|line| (line, true)));
    lines.filter_map(|(line, in_azure)| {
        let (full_name, id) = line.split_once('\t')?;
        Some(ChosenRole { name: short_name(full_name), id: id.parse().ok()?, in_azure, full_name: Some(full_name) })
    })
}

/// The name that people type in chat: `UserAdmin` for User Administrator.
fn short_name(full_name: &str) -> String {
    match full_name {
        "Attribute Definition Administrator" => "AttrAdmin".into(),
        _ => full_name.replace("Administrator", "Admin").replace(" for ", "For").replace(' ', ""),
    }
}

/// The names that a built-in role answers to, folded.
fn spellings(role: &ChosenRole) -> [String; 3] {
    let full = fold(role.full_name.unwrap_or_default());
    [fold(&role.name), full.replace("administrator", "admin"), full]
}
