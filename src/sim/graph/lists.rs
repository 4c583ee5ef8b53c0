//! Reading PIM's collections.

use serde_json::{Value, json};

use super::{Collection, Family, directory, format::merged, odata::Query, permissions::require_own, rows::Row};
use crate::sim::model::{Caller, Eligibility, GraphError, Request, Schedule, Time, Triple, World};

enum Record<'a> {
    Request(&'a Request),
    Schedule(&'a Schedule),
    Instance(&'a Schedule),
    Eligibility(&'a Eligibility),
}

impl<'a> Record<'a> {
    fn triple(&self) -> &'a Triple {
        match *self {
            Self::Request(request) => &request.order.triple,
            Self::Schedule(schedule) | Self::Instance(schedule) => &schedule.triple,
            Self::Eligibility(eligibility) => &eligibility.triple,
        }
    }

    fn is_listed(&self, now: Time, as_of: Time) -> bool {
        match self {
            Self::Request(request) => request.created <= as_of && request.is_kept_at(now),
            Self::Schedule(schedule) => schedule.exists_at(as_of),
            Self::Instance(schedule) => schedule.in_force_at(as_of),
            Self::Eligibility(eligibility) => eligibility.in_force_at(now),
        }
    }

    fn render(&self, row: &Row, as_of: Time, expansions: &[&str]) -> Value {
        let fields = match self {
            Self::Request(request) => row.request(request, as_of),
            Self::Schedule(schedule) => row.schedule(schedule, as_of),
            Self::Instance(schedule) => row.instance(schedule),
            Self::Eligibility(eligibility) => row.eligibility(eligibility),
        };
        expansions.iter().fold(fields, |fields, name| {
            let object = |id| row.world.directory.object(id).map(|object| directory::typed(object, false));
            let expanded = match *name {
                "principal" => object(row.principal()),
                "group" => object(&row.role.id),
                _ => Some(directory::role_definition(row.world, row.role)),
            };
            merged(fields, json!({*name: expanded}))
        })
    }
}

fn filterable(family: Family, collection: Collection) -> Vec<&'static str> {
    let triple: &[&str] = match family {
        Family::Roles => &["roleDefinitionId", "directoryScopeId", "appScopeId"],
        Family::Groups => &["groupId", "accessId"],
    };
    // `status` is documented for requests, but real tenants refuse it.
    let own: &[&str] = match (collection, family) {
        (Collection::Requests, _) => &["targetScheduleId"],
        (Collection::Schedules, _) => &["assignmentType", "memberType"],
        (Collection::Instances, Family::Roles) => {
            &["assignmentType", "memberType", "roleAssignmentScheduleId", "roleAssignmentOriginId"]
        }
        (Collection::Instances, Family::Groups) => &["assignmentType", "memberType", "assignmentScheduleId"],
        (Collection::Eligibilities, Family::Roles) => &["memberType", "roleEligibilityScheduleId"],
        (Collection::Eligibilities, Family::Groups) => &["memberType", "eligibilityScheduleId"],
    };
    [&["id", "principalId"], triple, own].concat()
}

fn expansions(family: Family, query: &Query) -> Result<Vec<&str>, GraphError> {
    query.expansions(match family {
        Family::Roles => &["principal", "roleDefinition"],
        Family::Groups => &["principal", "group"],
    })
}

fn records<'a>(world: &'a World, collection: Collection, principal: Option<&str>) -> Vec<Record<'a>> {
    let ledger = &world.ledger;
    let wrap = if collection == Collection::Schedules { Record::Schedule } else { Record::Instance };
    let Some(principal) = principal else {
        return match collection {
            Collection::Requests => ledger.requests().map(Record::Request).collect(),
            Collection::Eligibilities => ledger.eligibilities().map(Record::Eligibility).collect(),
            Collection::Schedules | Collection::Instances => ledger.schedules().map(wrap).collect(),
        };
    };
    let holders = world.listed_with(principal).into_iter();
    match collection {
        Collection::Requests => ledger.requests_of(principal).map(Record::Request).collect(),
        Collection::Eligibilities => {
            holders.flat_map(|holder| ledger.eligibilities_of(&holder)).map(Record::Eligibility).collect()
        }
        Collection::Schedules | Collection::Instances => {
            holders.flat_map(|holder| ledger.schedules_of(&holder)).map(wrap).collect()
        }
    }
}

pub(super) fn list(
    world: &World,
    caller: &Caller,
    family: Family,
    collection: Collection,
    query: &Query,
) -> Result<Value, GraphError> {
    let mut filter = query.filter(&filterable(family, collection))?;
    let expansions = expansions(family, query)?;
    let principal = filter.take("principalId").map(|id| id.to_ascii_lowercase());
    require_own(caller, principal.as_deref())?;
    if family == Family::Groups && principal.is_none() && !filter.mentions("groupId") {
        return Err(query.invalid_filter());
    }
    // Compared before a row is rendered, which is slow, but with the id that the row will show.
    let role_id = filter.take("roleDefinitionId").or_else(|| filter.take("groupId"));
    let as_of = world.now - world.quirks.list_lag;
    Ok(query.page(records(world, collection, principal.as_deref()), |record| {
        let row = Row::new(world, record.triple(), principal.as_deref())?;
        let wanted = record.is_listed(world.now, as_of)
            && family.includes(row.role)
            && role_id.as_ref().is_none_or(|id| id.eq_ignore_ascii_case(&row.role_id()));
        wanted.then(|| record.render(&row, as_of, &expansions)).filter(|fields| filter.accepts(fields))
    }))
}

pub(super) fn request(world: &World, request: &Request, query: &Query) -> Result<Value, GraphError> {
    entity(world, &Record::Request(request), query)
}

pub(super) fn schedule(
    world: &World,
    caller: &Caller,
    family: Family,
    id: &str,
    query: &Query,
) -> Result<Value, GraphError> {
    let schedule = world
        .ledger
        .schedules()
        .find(|schedule| schedule.id == id && schedule.exists_at(world.now))
        .filter(|schedule| world.directory.role(schedule.triple.role).is_some_and(|role| family.includes(role)))
        .ok_or_else(GraphError::no_such_record)?;
    require_own(caller, Some(&schedule.triple.principal))?;
    entity(world, &Record::Schedule(schedule), query)
}

/// A record read by its id, which does not lag.
fn entity(world: &World, record: &Record, query: &Query) -> Result<Value, GraphError> {
    let row = Row::new(world, record.triple(), None).ok_or_else(GraphError::no_such_record)?;
    let family = if row.role.access.is_some() { Family::Groups } else { Family::Roles };
    Ok(query.entity(record.render(&row, world.now, &expansions(family, query)?)))
}
