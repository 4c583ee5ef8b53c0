//! Reading PIM's collections: whose rows a filter selects, and at which scopes.

use serde_json::Value;

use super::{Context, gate, last_segment, query::Filter, rows};
use crate::sim::{
    AssignedTo,
    model::{Caller, GraphError, Triple, World},
};

#[derive(Clone, Copy)]
pub(super) enum Collection {
    Requests,
    Schedules,
    Instances,
    Eligibilities,
}

/// The rows that a call asks for.
pub(super) struct Selection<'a> {
    world: &'a World,
    scope: &'a str,
    /// The principal that the filter names.
    subject: Option<String>,
    /// The subject and whichever of its groups count. None selects everyone.
    holders: Option<Vec<String>>,
    filter: Filter,
}

impl<'a> Selection<'a> {
    pub fn new(world: &'a World, context: &'a Context, terms: &[&str]) -> Result<Self, GraphError> {
        let filter = context.query.filter(terms)?;
        let own = filter.as_target.then(|| gate::object_id(&context.caller).to_owned());
        let subject = filter.principal.clone().or_else(|| filter.assigned_to.clone()).or(own);
        let reach = match context.caller {
            _ if filter.principal.is_some() => AssignedTo::OwnRows,
            Caller::Application if filter.assigned_to.is_some() => world.quirks.azure.assigned_to,
            _ => AssignedTo::NestedGroups,
        };
        let holders = match (subject.clone(), reach) {
            (None, _) | (_, AssignedTo::Everybody) => None,
            (_, AssignedTo::Refused) => return Err(context.query.invalid_filter()),
            (_, AssignedTo::Nobody) => Some(Vec::new()),
            (Some(id), AssignedTo::OwnRows) => Some(vec![id]),
            (Some(id), AssignedTo::DirectGroups) => {
                Some(world.directory.parents_of(&id).map(str::to_owned).chain([id.clone()]).collect())
            }
            (Some(id), AssignedTo::NestedGroups) => Some([world.groups_of(&id), vec![id]].concat()),
        };
        Ok(Self { world, scope: &context.scope.path, subject, holders, filter })
    }

    pub fn includes(&self, triple: &Triple) -> bool {
        let azure = &self.world.azure;
        let with_below = !self.filter.at_scope || self.world.quirks.azure.ignores_at_scope;
        let is_wanted = |id: &str| self.filter.role_id.as_deref().is_none_or(|wanted| last_segment(wanted) == id);
        self.holders.as_ref().is_none_or(|holders| holders.contains(&triple.principal))
            && azure.role(triple.role).is_some_and(|role| is_wanted(&role.id))
            && (azure.covers(&triple.scope, self.scope) || (with_below && azure.covers(self.scope, &triple.scope)))
    }

    fn is_through_group(&self, triple: &Triple) -> bool {
        self.holders.is_some() && self.subject.as_ref() != Some(&triple.principal)
    }

    /// An eligibility from above says `Direct`, and an assignment from above `Inherited`.
    fn member_type(&self, triple: &Triple, is_assignment: bool) -> &'static str {
        if self.is_through_group(triple) {
            "Group"
        } else if is_assignment && !self.world.azure.covers(self.scope, &triple.scope) {
            "Inherited"
        } else {
            "Direct"
        }
    }
}

pub(super) fn list(world: &World, context: &Context, collection: Collection) -> Result<Value, GraphError> {
    let selection =
        Selection::new(world, context, &["atScope", "asTarget", "assignedTo", "principalId", "roleDefinitionId"])?;
    gate::require_pim_reader(world, context, selection.subject.as_deref())?;
    let (query, ledger) = (&context.query, &world.ledger);
    let as_of = world.now - world.quirks.azure.list_lag;
    let app_assignments = world.azure.app_assignments();
    let schedules = app_assignments.iter().chain(ledger.schedules());
    Ok(match collection {
        Collection::Requests => {
            let listed = ledger.requests().filter(|it| it.is_kept_at(as_of) && selection.includes(&it.order.triple));
            query.page(listed, |request| rows::request(world, request, as_of))
        }
        Collection::Schedules => {
            let listed = schedules.filter(|it| it.exists_at(as_of) && selection.includes(&it.triple));
            query.page(listed, |it| rows::schedule(world, it, selection.member_type(&it.triple, true), as_of))
        }
        Collection::Instances => {
            let listed = schedules.filter(|it| it.in_force_at(as_of) && selection.includes(&it.triple));
            query.page(listed, |it| rows::instance(world, it, selection.member_type(&it.triple, true)))
        }
        Collection::Eligibilities => {
            let as_of = world.now - world.quirks.azure.eligibility_lag;
            let listed = ledger.eligibilities_at(as_of).filter(|it| selection.includes(&it.triple));
            query.page(listed, |it| rows::eligibility(world, it, selection.member_type(&it.triple, false)))
        }
    })
}

pub(super) fn schedule(world: &World, context: &Context, name: &str) -> Result<Value, GraphError> {
    let as_of = world.now - world.quirks.azure.read_lag;
    let mut schedules = world.ledger.schedules();
    let found = schedules.find(|it| it.id == name && it.triple.scope == context.scope.path && it.exists_at(as_of));
    let owner = found.map_or(gate::object_id(&context.caller), |schedule| &schedule.triple.principal);
    gate::require_pim_reader(world, context, Some(owner))?;
    let missing =
        || GraphError::new(404, "RoleAssignmentScheduleNotFound", "The role assignment schedule is not found.");
    Ok(rows::schedule(world, found.ok_or_else(missing)?, "Direct", as_of))
}
