//! The names by which people know Azure's scopes. Whatever is written here reads back as the same scope.

use super::scope::short_id;
use crate::access::{AzureLevel, AzureScope, ObjectId, Place, Scope, Subscriptions, fold};

/// What could change the meaning of a URL, and so is in no scope.
const FORBIDDEN_MARKS: [&str; 4] = ["..", "?", "#", "%"];
const GROUP_SUFFIX: &str = " (management group)";

/// The first mark in `typed` that no scope may have.
pub fn forbidden_mark(typed: &str) -> Option<&'static str> {
    FORBIDDEN_MARKS.into_iter().find(|mark| typed.contains(mark))
}

/// Whether `typed` may be a slip for `name`, or a part of it.
pub fn is_near(typed: &str, name: &str) -> bool {
    let (typed, name) = (fold(typed), fold(name));
    let is_a_slip = || typed.len().abs_diff(name.len()) <= 8 && strsim::damerau_levenshtein(&typed, &name) <= 2;
    (typed.len() > 2 && name.contains(&typed)) || is_a_slip()
}

/// A subscription's name, without what `scope:` would refuse or take for a path.
fn typeable(name: &str) -> String {
    let name = FORBIDDEN_MARKS.into_iter().chain([":"]).fold(name.to_owned(), |name, mark| name.replace(mark, " "));
    name.split_whitespace().collect::<Vec<_>>().join(" ").trim_matches(['/', ' ']).to_owned()
}

/// The name, with the start of the id if the name alone could mean something else.
fn subscription_name(id: ObjectId, subscriptions: &Subscriptions) -> Option<String> {
    let name = typeable(subscriptions.get(&id)?);
    let lower = name.to_lowercase();
    let reads_as = |other: &str| {
        lower.strip_prefix(&typeable(other).to_lowercase()).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    let is_unclear = ["", "tenant"].contains(&fold(&name).as_str())
        || name.parse::<ObjectId>().is_ok()
        || subscriptions.iter().any(|(other, its)| *other != id && reads_as(its));
    Some(if is_unclear { format!("{name} {}", short_id(id)).trim_start().to_owned() } else { name })
}

fn management_group_name(name: &str, subscriptions: &Subscriptions) -> String {
    let is_unclear = name.eq_ignore_ascii_case("tenant")
        || name.parse::<ObjectId>().is_ok()
        || subscriptions.values().any(|other| fold(other) == fold(name));
    format!("{name}{}", if is_unclear { GROUP_SUFFIX } else { "" })
}

impl Place {
    /// `Production`, `Production/rg-web`, or a management group's own name. A name that could mean something else has the
    /// start of the subscription's id after it, or "(management group)".
    pub fn in_azure(scope: &AzureScope, subscriptions: &Subscriptions) -> Self {
        let name = scope.level().and_then(|level| match level {
            AzureLevel::ManagementGroup(name) => Some(management_group_name(name, subscriptions)),
            AzureLevel::Subscription(id) => subscription_name(id, subscriptions),
            AzureLevel::ResourceGroup(id, _) | AzureLevel::Resource(id, _) => {
                let below = scope.segments().skip(3).collect::<Vec<_>>().join("/");
                Some(format!("{}/{below}", subscription_name(id, subscriptions)?))
            }
        });
        Self { scope: Scope::Azure(scope.clone()), name }
    }

    /// Each of these scopes once, in the order of their names.
    pub fn all_in_azure<'a>(
        scopes: impl IntoIterator<Item = &'a AzureScope>,
        subscriptions: &Subscriptions,
    ) -> Vec<Self> {
        let mut places: Vec<Self> = scopes.into_iter().map(|scope| Self::in_azure(scope, subscriptions)).collect();
        places.sort_by_cached_key(|place| place.as_typed().to_lowercase());
        places.dedup_by(|a, b| a.scope == b.scope);
        places
    }
}

impl AzureScope {
    /// A subscription, or what `below` names in it: a resource group, and perhaps the path of a resource in that.
    pub fn within(subscription: ObjectId, below: Option<&str>) -> Option<Self> {
        match below {
            None => Some(Self::subscription(subscription)),
            Some(below) => Self::parse(&format!("/subscriptions/{subscription}/resourceGroups/{below}")),
        }
    }

    /// `ID` or `ID/group`, where the id is a subscription's.
    pub fn by_id(typed: &str) -> Option<Self> {
        let (id, below) = typed.split_once('/').map_or((typed, None), |(id, below)| (id, Some(below)));
        Self::within(id.parse().ok()?, below)
    }

    /// Whatever `subscription` or `subscription/group` may mean. A name as it is shown wins over one that differs in
    /// punctuation.
    pub fn by_name(typed: &str, subscriptions: &Subscriptions) -> Vec<Self> {
        let (mut exact, mut loose) = (Vec::new(), Vec::new());
        // A subscription's own name may hold a slash, as in `Dev/Test`.
        let splits =
            typed.match_indices('/').filter_map(|(at, _)| Some((typed.get(..at)?, Some(typed.get(at + 1..)?))));
        for (head, below) in splits.chain([(typed, None)]) {
            let folded = fold(head);
            for (id, name) in subscriptions {
                let fits = folded
                    .strip_prefix(&fold(name))
                    .is_some_and(|rest| rest.is_empty() || rest == fold(&short_id(*id)));
                if !fits || head.matches('/').count() != typeable(name).matches('/').count() {
                    continue;
                }
                let shown = subscription_name(*id, subscriptions).unwrap_or_default();
                let found = if shown.to_lowercase() == head.to_lowercase() { &mut exact } else { &mut loose };
                found.extend(Self::within(*id, below));
            }
        }
        if exact.is_empty() { loose } else { exact }
    }

    /// Whether it is a management group or a resource group with this name.
    pub fn is_group_called(&self, typed: &str) -> bool {
        let typed = typed.to_lowercase();
        match self.level() {
            Some(AzureLevel::ManagementGroup(name)) => {
                name.to_lowercase() == typed.strip_suffix(GROUP_SUFFIX).unwrap_or(&typed)
            }
            Some(AzureLevel::ResourceGroup(_, name)) => name.to_lowercase() == typed,
            Some(AzureLevel::Subscription(_) | AzureLevel::Resource(..)) | None => false,
        }
    }

    /// Whether its last segment is near to `typed`.
    pub fn ends_near(&self, typed: &str) -> bool {
        self.segments().last().is_some_and(|name| is_near(typed, name))
    }
}
