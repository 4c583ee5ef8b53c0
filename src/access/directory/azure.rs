//! Where an Azure role applies, and the condition that may narrow it.

use std::{collections::HashMap, fmt, hash::Hash};

use serde::{Deserialize, Serialize};

use crate::access::{Length, ObjectId};

/// Azure's lists may show a change this late.
pub const AZURE_LAG: Length = Length::minutes(10);

const MANAGEMENT_GROUPS: &str = "/providers/Microsoft.Management/managementGroups/";
/// Longer than any name that Azure allows.
const LONGEST_SEGMENT: usize = 260;

/// A Resource Manager path. Two are equal whatever their letter case.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct AzureScope(String);

/// The forms of a path at which a role can be granted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AzureLevel<'a> {
    ManagementGroup(&'a str),
    Subscription(ObjectId),
    ResourceGroup(ObjectId, &'a str),
    /// Something in that resource group.
    Resource(ObjectId, &'a str),
}

/// Each subscription's name. Two may have the same.
pub type Subscriptions = HashMap<ObjectId, String>;

/// Whether it is safe as one segment of a URL's path, and as a part of a filter.
fn is_a_name(segment: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || "-_.()".contains(c);
    (1..=LONGEST_SEGMENT).contains(&segment.chars().count())
        && segment.chars().all(is_allowed)
        && !segment.contains("..")
        && !segment.ends_with('.')
}

impl AzureScope {
    /// A path from a person or from the settings, with its fixed words in Azure's own spelling. `None` unless it has one of
    /// the forms of [`AzureLevel`].
    pub fn parse(path: &str) -> Option<Self> {
        let typed = Self::as_listed(path);
        Some(match typed.level()? {
            AzureLevel::ManagementGroup(name) => Self(format!("{MANAGEMENT_GROUPS}{name}")),
            AzureLevel::Subscription(id) => Self::subscription(id),
            AzureLevel::ResourceGroup(id, name) => Self(format!("/subscriptions/{id}/resourceGroups/{name}")),
            AzureLevel::Resource(id, group) => {
                let rest: Vec<&str> = typed.segments().skip(5).collect();
                Self(format!("/subscriptions/{id}/resourceGroups/{group}/providers/{}", rest.join("/")))
            }
        })
    }

    /// A path as Azure gave it. It may have any form, such as the root's `/`.
    pub fn as_listed(path: &str) -> Self {
        const LONG_FORM: &str = "providers/Microsoft.Subscription/";
        let path = path.strip_prefix('/').unwrap_or(path);
        let path = match path.split_at_checked(LONG_FORM.len()) {
            Some((start, rest)) if start.eq_ignore_ascii_case(LONG_FORM) => rest,
            _ => path,
        };
        Self(format!("/{}", path.strip_suffix('/').unwrap_or(path)))
    }

    pub fn subscription(id: ObjectId) -> Self {
        Self(format!("/subscriptions/{id}"))
    }

    /// `None` if no resource group can have that name.
    pub fn resource_group(subscription: ObjectId, name: &str) -> Option<Self> {
        is_a_name(name).then(|| Self(format!("/subscriptions/{subscription}/resourceGroups/{name}")))
    }

    /// The root has none.
    pub fn segments(&self) -> impl Iterator<Item = &str> {
        self.0.split('/').skip(1).filter(|_| self.0 != "/")
    }

    /// `None` for a path at which pimento grants nothing.
    pub fn level(&self) -> Option<AzureLevel<'_>> {
        let segments: Vec<&str> = self.segments().collect();
        let is = |typed: &str, word: &str| typed.eq_ignore_ascii_case(word);
        if !segments.iter().all(|segment| is_a_name(segment)) {
            return None;
        }
        let (id, rest) = match segments.as_slice() {
            [providers, namespace, kind, name]
                if is(providers, "providers")
                    && is(namespace, "Microsoft.Management")
                    && is(kind, "managementGroups") =>
            {
                return Some(AzureLevel::ManagementGroup(name));
            }
            [subscriptions, id, rest @ ..] if is(subscriptions, "subscriptions") => (id.parse().ok()?, rest),
            _ => return None,
        };
        match rest {
            [] => Some(AzureLevel::Subscription(id)),
            [groups, ..] if !is(groups, "resourceGroups") => None,
            [_, name] => Some(AzureLevel::ResourceGroup(id, name)),
            // A namespace, and then pairs of a type and a name.
            [_, name, providers, _, pairs @ ..] if is(providers, "providers") => {
                (!pairs.is_empty() && pairs.len() % 2 == 0).then_some(AzureLevel::Resource(id, name))
            }
            _ => None,
        }
    }

    /// The subscription that it is, or is in.
    pub fn subscription_id(&self) -> Option<ObjectId> {
        let mut segments = self.segments();
        segments.next().filter(|first| first.eq_ignore_ascii_case("subscriptions"))?;
        segments.next()?.parse().ok()
    }

    pub fn is_management_group(&self) -> bool {
        matches!(self.level(), Some(AzureLevel::ManagementGroup(_)))
    }

    /// Whether `other` is this scope or below it, as far as the paths show. They do not show what is in a management group.
    pub fn covers(&self, other: &Self) -> bool {
        let mut theirs = other.segments();
        self.segments().all(|own| theirs.next().is_some_and(|their| own.to_lowercase() == their.to_lowercase()))
    }

    /// The root is 0, and every management group is 1.
    pub fn depth(&self) -> usize {
        if self.is_management_group() { 1 } else { self.segments().count() }
    }
}

impl PartialEq for AzureScope {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_lowercase() == other.0.to_lowercase()
    }
}

impl Eq for AzureScope {}

impl Hash for AzureScope {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.to_lowercase().hash(state);
    }
}

impl fmt::Display for AzureScope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// What narrows an Azure role, in Azure's own language. pimento never reads it, and passes it on unchanged.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Condition {
    pub text: String,
    pub version: Option<String>,
}

/// What only Azure says of an eligibility or an assignment.
#[derive(Clone, Debug, Default)]
pub struct AzureDetails {
    pub condition: Option<Condition>,
    /// For the row of a management group: a scope that Azure has shown to be in that group.
    pub above: Option<AzureScope>,
}
