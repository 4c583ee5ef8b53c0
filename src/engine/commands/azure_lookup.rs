//! From a name that a person typed to a scope in Azure.

use futures::future::join_all;

use super::{
    context::Context,
    handler::{Caller, Handled},
};
use crate::{
    access::{AzureLevel, AzureScope, ObjectId, Place, Role, Scope, Subscriptions, forbidden_mark, is_near},
    command::{Draft, ScopeError},
    engine::facts::Deadline,
    entra::GraphError,
    message::{azure_scope, mistake, reply},
};

/// The most subscriptions that are searched for a resource group's name.
const MOST_SEARCHED: usize = 10;

/// What a name turned out to mean.
pub enum Meaning {
    /// At least one.
    Found(Vec<Place>),
    /// Nothing, but these are near.
    Unknown(Vec<Place>),
}

impl Meaning {
    pub fn into_one(self, typed: &str, draft: &Draft) -> Handled<Place> {
        match self {
            Self::Found(places) => match places.as_slice() {
                [only] => Ok(only.clone()),
                several => Err(azure_scope::ambiguous(typed, several, draft).into()),
            },
            Self::Unknown(near) => Err(azure_scope::unknown(typed, &near, draft).into()),
        }
    }
}

/// One command's search, among the scopes of its Azure roles.
pub struct AzureLookup<'a> {
    pub cx: &'a Context,
    pub caller: &'a Caller,
    pub roles: &'a [&'a Role],
    pub deadline: Deadline,
}

impl AzureLookup<'_> {
    /// A scope that the settings rule out costs no call, and one whose name cannot be read goes without it.
    pub async fn named(&self, scope: &AzureScope) -> Place {
        let azure = self.cx.facts.tenant().azure();
        let names =
            if self.may_list(scope) { azure.names(Deadline::brief()).await } else { azure.known_subscriptions() };
        Place::in_azure(scope, &names)
    }

    /// A subscription wins over a management group, and that over a resource group, as when their names are written.
    pub async fn find(&self, typed: &str) -> Handled<Meaning> {
        if let Some(mark) = forbidden_mark(typed) {
            return Err(mistake::not_a_scope(typed, ScopeError::Mark(mark)).into());
        }
        if let Some(scope) = AzureScope::by_id(typed) {
            // The root management group is called by the tenant's id.
            let group = self.listed_groups().into_iter().find(|group| group.is_group_called(typed));
            return Ok(Meaning::Found(vec![self.named(&group.unwrap_or(scope)).await]));
        }
        let found = self.by_name(typed).await.map_err(|error| reply::azure_failed(&error.fault))?;
        Ok(found.ok_or_else(|| azure_scope::too_many_to_search(typed))?)
    }

    fn may_list(&self, scope: &AzureScope) -> bool {
        self.roles.iter().any(|role| role.may_list(scope))
    }

    fn listed_groups(&self) -> Vec<AzureScope> {
        self.roles.iter().flat_map(|role| role.management_groups()).cloned().collect()
    }

    /// `None` if it could only be found by searching too many subscriptions.
    async fn by_name(&self, typed: &str) -> Result<Option<Meaning>, GraphError> {
        let names = self.deadline.bound(self.cx.facts.tenant().azure().subscriptions()).await?;
        let found = |scopes: &[AzureScope]| Some(Meaning::Found(Place::all_in_azure(scopes, &names)));
        let mut scopes = AzureScope::by_name(typed, &names);
        if scopes.iter().any(|scope| self.may_list(scope)) {
            scopes.retain(|scope| self.may_list(scope));
        }
        if !scopes.is_empty() {
            return Ok(found(&scopes));
        }

        let listed = self.with_contents(self.roles.iter().flat_map(|role| role.scopes.clone()).collect()).await?;
        if let Some(group) = listed.iter().find(|scope| scope.is_management_group() && scope.is_group_called(typed)) {
            return Ok(found(std::slice::from_ref(group)));
        }
        let mut near = near_subscriptions(typed, &listed, &names);
        if !typed.contains('/') {
            near.extend(listed.iter().filter(|scope| scope.is_management_group() && scope.ends_near(typed)).cloned());
            match self.own_resource_groups().await? {
                None if near.is_empty() => return Ok(None),
                None => {}
                Some(groups) => {
                    let (called, others): (Vec<_>, Vec<_>) =
                        groups.into_iter().partition(|group| group.is_group_called(typed));
                    if !called.is_empty() {
                        return Ok(found(&called));
                    }
                    near.extend(others.into_iter().filter(|group| group.ends_near(typed)));
                }
            }
        }
        if !near.is_empty() {
            let own = self.cx.facts.tenant().azure().own_scopes(self.caller.person.id, self.roles, self.deadline).await;
            near.retain(|scope| own.may_include(scope));
        }
        Ok(Some(Meaning::Unknown(Place::all_in_azure(&near, &names))))
    }

    /// These scopes, and what is in the management groups among them.
    async fn with_contents(&self, scopes: Vec<AzureScope>) -> Result<Vec<AzureScope>, GraphError> {
        let azure = self.cx.facts.tenant().azure();
        let reads: Vec<_> = scopes.iter().map(|scope| self.deadline.bound(azure.listing_scopes(scope))).collect();
        let lists = join_all(reads).await;
        Ok(lists.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The resource groups in which the caller could take the roles. `None` if they are spread over too many subscriptions.
    async fn own_resource_groups(&self) -> Result<Option<Vec<AzureScope>>, GraphError> {
        let azure = self.cx.facts.tenant().azure();
        let own = azure.own_scopes(self.caller.person.id, self.roles, self.deadline).await.eligible.whole()?;
        let mut groups = self.with_contents(own.into_iter().map(|found| found.scope).collect()).await?;
        let is_whole = |scope: &&AzureScope| matches!(scope.level(), Some(AzureLevel::Subscription(_)));
        let mut whole: Vec<ObjectId> = groups.iter().filter(is_whole).filter_map(AzureScope::subscription_id).collect();
        whole.sort();
        whole.dedup();
        if whole.len() > MOST_SEARCHED {
            return Ok(None);
        }
        groups.retain(|scope| matches!(scope.level(), Some(AzureLevel::ResourceGroup(..))));
        let reads: Vec<_> = whole.into_iter().map(|id| self.deadline.bound(azure.resource_groups(id))).collect();
        for listed in join_all(reads).await {
            groups.extend(listed?.iter().cloned());
        }
        Ok(Some(groups))
    }
}

/// `typed`, with its subscription replaced by each listed one whose name is near.
fn near_subscriptions(typed: &str, listed: &[AzureScope], names: &Subscriptions) -> Vec<AzureScope> {
    let (head, below) = typed.split_once('/').map_or((typed, None), |(head, below)| (head, Some(below)));
    let ids = listed.iter().filter_map(AzureScope::subscription_id);
    let near = ids.filter(|id| names.get(id).is_some_and(|name| is_near(head, name)));
    near.filter_map(|id| AzureScope::within(id, below)).collect()
}

/// The scopes of the caller's live requests that `typed` names, by what was stored with them. It makes no call, so that a
/// role can be given back whatever state Azure's lists are in.
pub fn among_own_requests(cx: &Context, caller: &Caller, roles: Option<&[&Role]>, typed: &str) -> Vec<Place> {
    let mut requests = cx.requests.made_by(caller.person.id);
    requests.retain(|request| roles.is_none_or(|roles| roles.iter().any(|role| role.target == request.target())));
    let those = |fits: &dyn Fn(&Place) -> bool| {
        let mut places: Vec<Place> =
            requests.iter().filter_map(|request| request.place()).filter(|place| fits(place)).cloned().collect();
        places.sort_by_key(|place| place.scope.to_string().to_lowercase());
        places.dedup_by(|a, b| a.scope.is(&b.scope));
        Some(places).filter(|places| places.iter().any(|place| place.scope.in_azure().is_some()))
    };
    let path = AzureScope::by_id(typed).or_else(|| AzureScope::parse(typed)).map(Scope::Azure);
    those(&|place| place.as_typed().to_lowercase() == typed.to_lowercase() || path.as_ref() == Some(&place.scope))
        .or_else(|| those(&|place| place.scope.in_azure().is_some_and(|scope| scope.is_group_called(typed))))
        .unwrap_or_default()
}
