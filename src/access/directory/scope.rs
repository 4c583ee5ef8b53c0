//! What is granted, and where it applies.

use serde::{Deserialize, Serialize};
use std::{collections::HashMap, fmt};

use crate::access::{AzureScope, ObjectId};

/// What is granted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    Role(ObjectId),
    Member(ObjectId),
    Owner(ObjectId),
    /// An Azure role, by its definition's GUID.
    Azure(ObjectId),
}

impl Target {
    /// The id of the role or of the group.
    pub fn id(self) -> ObjectId {
        let (Self::Role(id) | Self::Member(id) | Self::Owner(id) | Self::Azure(id)) = self;
        id
    }

    pub fn is_azure(self) -> bool {
        self.kind() == TargetKind::Azure
    }

    pub fn kind(self) -> TargetKind {
        match self {
            Self::Role(_) => TargetKind::DirectoryRole,
            Self::Member(_) | Self::Owner(_) => TargetKind::Group,
            Self::Azure(_) => TargetKind::Azure,
        }
    }
}

/// Which of PIM's interfaces a target goes through. Match on it in full, so that a new kind must be decided everywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TargetKind {
    DirectoryRole,
    Group,
    Azure,
}

impl TargetKind {
    /// Whether it can be granted at less than the whole tenant.
    pub fn has_scopes(self) -> bool {
        match self {
            Self::DirectoryRole | Self::Azure => true,
            Self::Group => false,
        }
    }

    /// Whether a person can ask Entra's administrators to extend or renew it.
    pub fn can_be_prolonged_on_request(self) -> bool {
        match self {
            Self::DirectoryRole => true,
            Self::Group | Self::Azure => false,
        }
    }
}

/// Where a role applies.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scope {
    Directory(String),
    App(String),
    Azure(AzureScope),
}

/// The forms of a directory scope's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathForm {
    Tenant,
    Unit(ObjectId),
    /// One object, such as an app registration. A unit's id can be written this way too.
    Object(ObjectId),
    AttributeSet,
}

/// An administrative unit.
#[derive(Clone, Debug)]
pub struct Unit {
    pub name: String,
    /// Tenant-wide roles, Global Administrator included, have no power in it.
    pub restricted: bool,
}

impl Unit {
    /// Its name, with the start of its id if another of `units` has the same name.
    pub fn name_among(&self, id: ObjectId, units: &Units) -> String {
        let has_twin = units.iter().any(|(other, its)| *other != id && its.name == self.name);
        if has_twin { self.name_with_id(id) } else { self.name.clone() }
    }

    /// `Sales (1a2b3c4d)`, which tells it from another unit called Sales, and can be typed.
    pub fn name_with_id(&self, id: ObjectId) -> String {
        format!("{} {}", self.name, short_id(id))
    }
}

pub(super) fn short_id(id: ObjectId) -> String {
    format!("({:.8})", id.to_string())
}

pub type Units = HashMap<ObjectId, Unit>;

impl Scope {
    pub fn tenant() -> Self {
        Self::Directory("/".into())
    }

    pub fn unit(id: ObjectId) -> Self {
        Self::Directory(format!("/administrativeUnits/{id}"))
    }

    /// `None` for an app's or Azure's scope, and for a path of no form that Entra documents.
    pub fn form(&self) -> Option<PathForm> {
        let Self::Directory(path) = self else { return None };
        let path = path.to_ascii_lowercase();
        match path.strip_prefix('/')?.split('/').collect::<Vec<_>>()[..] {
            [""] => Some(PathForm::Tenant),
            [id] => id.parse().ok().map(PathForm::Object),
            ["administrativeunits", id] => id.parse().ok().map(PathForm::Unit),
            ["attributesets", name] if !name.is_empty() => Some(PathForm::AttributeSet),
            _ => None,
        }
    }

    /// The id of the administrative unit that this path names, or may name.
    pub fn possible_unit(&self) -> Option<ObjectId> {
        match self.form()? {
            PathForm::Unit(id) | PathForm::Object(id) => Some(id),
            PathForm::Tenant | PathForm::AttributeSet => None,
        }
    }

    pub fn in_azure(&self) -> Option<&AzureScope> {
        match self {
            Self::Azure(scope) => Some(scope),
            Self::Directory(_) | Self::App(_) => None,
        }
    }

    pub fn is_tenant(&self) -> bool {
        matches!(self, Self::Directory(path) if path == "/")
    }

    /// Entra does not keep the case of the ids in a path.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Directory(a), Self::Directory(b)) => a.eq_ignore_ascii_case(b),
            _ => self == other,
        }
    }

    /// Whether a role at this scope has power at `other`. `other_is_isolated` says that tenant-wide roles do not
    /// reach `other`, as in a restricted unit.
    pub fn covers(&self, other: &Self, other_is_isolated: bool) -> bool {
        match (self, other) {
            (Self::Azure(own), Self::Azure(other)) => own.covers(other),
            _ => self.is(other) || (self.is_tenant() && other.form().is_some() && !other_is_isolated),
        }
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Directory(path) => f.write_str(path),
            Self::Azure(scope) => scope.fmt(f),
            Self::App(id) => write!(f, "app:{id}"),
        }
    }
}

/// A scope, with its name where one is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub scope: Scope,
    pub name: Option<String>,
}

impl Place {
    pub fn named(scope: &Scope, units: &Units) -> Self {
        let name = scope.possible_unit().and_then(|id| Some(units.get(&id)?.name_among(id, units)));
        Self { scope: scope.clone(), name }
    }

    /// Whether its name is one from [`Unit::name_with_id`].
    pub fn has_an_id_in_its_name(&self) -> bool {
        self.name.as_ref().zip(self.scope.possible_unit()).is_some_and(|(name, id)| name.ends_with(&short_id(id)))
    }

    pub fn as_typed(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.scope.to_string())
    }
}
