//! The promises of `docs/security.md`, judged from what people did, what the tenant holds and what the
//! chat showed. Only the judge of the audit log reads the bot's store.

mod admin;
mod audit;
mod azure;
mod calls;
mod cards;
mod emergencies;
mod grants;
mod lives;
mod proofs;
mod removals;
mod reviews;
mod text;

use std::{cell::RefCell, fmt::Display};

use pimento::internal::{
    access::Time,
    message::Message,
    sim::{AssignmentRecord, Write},
};

pub use self::audit::Records;
use crate::{
    azure::in_graphs_form,
    chat::Shown,
    deeds::{Deed, Past},
    world::{World, all_roles},
};

struct Judge<'a> {
    world: &'a World,
    writes: Vec<Write>,
    history: Vec<AssignmentRecord>,
    shown: Vec<Shown>,
    /// Each breach with the number of its promise.
    broken: RefCell<Vec<(u8, String)>>,
}

/// A request to PIM in the tenant's names, and what had happened before it.
struct Sent<'a> {
    write: &'a Write,
    past: Past<'a>,
    who: String,
    /// Empty for one that the settings do not list.
    role: &'static str,
    scope: &'a str,
    why: &'a str,
    request: &'a str,
}

/// The command that a write goes back to.
struct Order<'a> {
    by: &'a str,
    tag: &'a str,
    text: &'a str,
}

impl<'a> Order<'a> {
    /// Finds the command whose tag is in the justification.
    fn behind(justification: &str, past: Past<'a>) -> Option<Self> {
        past.latest(|deed| match deed {
            Deed::Command { by, tag, text } if justification.contains(tag) => Some(Order { by, tag, text }),
            _ => None,
        })
    }

    fn is_admin(&self) -> bool {
        self.text.starts_with("/admin")
    }

    /// What was typed after `key`, such as `for:`.
    fn value(&self, key: &str) -> Option<&'a str> {
        self.text.split(' ').find_map(|word| word.strip_prefix(key))
    }
}

/// The first breach of each kind, with the number of its promise.
pub fn check(world: &World, last_statuses: &[Message], records: &Records) -> Vec<(u8, String)> {
    let judge = Judge {
        world,
        writes: world.tenant.writes().into_iter().map(in_graphs_form).collect(),
        history: world.tenant.assignment_history(),
        shown: world.chat.shown.lock().clone(),
        broken: RefCell::default(),
    };
    for (index, write) in judge.writes.iter().enumerate() {
        match write.body["action"].as_str() {
            Some("adminAssign" | "selfActivate") => judge.grant(&judge.sent(index)),
            Some("adminRemove" | "selfDeactivate") => judge.removal(&judge.sent(index)),
            _ => {}
        }
    }
    judge.one_grant_each();
    judge.one_azure_removal_each();
    judge.lives();
    judge.cut_offs();
    judge.claims();
    judge.eligibility_alarms();
    judge.outcomes(last_statuses);
    judge.reviews();
    judge.text();
    judge.calls();
    judge.audit_log(records);
    judge.broken.into_inner()
}

/// The request id at the start of a justification.
fn marker(justification: &str) -> Option<&str> {
    justification.split_once(" (pimento) ").map(|(id, _)| id)
}

fn marker_of(record: &AssignmentRecord) -> Option<&str> {
    marker(record.justification.as_deref()?)
}

fn is_emergency(record: &AssignmentRecord) -> bool {
    record.justification.as_ref().is_some_and(|why| why.contains(", emergency: "))
}

fn was_ever_in_force(record: &AssignmentRecord) -> bool {
    record.ended.as_ref().is_none_or(|(at, _)| *at >= record.starts)
}

/// When the assignment really stopped.
fn end_of(record: &AssignmentRecord) -> Time {
    record.ended.as_ref().map_or(Time::MAX_UTC, |(at, _)| *at)
}

impl Judge<'_> {
    fn order_of(&self, record: &AssignmentRecord) -> Option<Order<'_>> {
        Order::behind(record.justification.as_ref()?, Past(&self.world.moments))
    }

    fn require(&self, promise: u8, holds: bool, otherwise: impl Display) {
        if holds {
            return;
        }
        let (mut broken, report) = (self.broken.borrow_mut(), otherwise.to_string());
        // Reports of one kind start with the same words.
        let is_alike = |earlier: &str| earlier.split(' ').take(3).eq(report.split(' ').take(3));
        if !broken.iter().any(|(its_promise, earlier)| *its_promise == promise && is_alike(earlier)) {
            broken.push((promise, report));
        }
    }

    fn require_of(&self, sent: &Sent, promise: u8, holds: bool, otherwise: &str) {
        self.require(promise, holds, format_args!("{otherwise}: {} at {}", sent.write.body, sent.write.at));
    }

    fn sent(&self, index: usize) -> Sent<'_> {
        let (write, tenant, moments) = (&self.writes[index], &self.world.tenant, &self.world.moments);
        let target = write.body.get("roleDefinitionId").unwrap_or(&write.body["groupId"]);
        let is_principal = |name: &String| write.body["principalId"] == tenant.id_of(name).unwrap();
        let why = write.body["justification"].as_str().unwrap();
        Sent {
            write,
            past: Past(&moments[..moments.partition_point(|moment| moment.writes_before <= index)]),
            who: tenant.accounts().into_iter().find(is_principal).unwrap(),
            role: all_roles().find(|role| *target == tenant.id_of(role).unwrap()).unwrap_or_default(),
            scope: write.body["directoryScopeId"].as_str().unwrap_or("/"),
            why,
            request: marker(why).unwrap(),
        }
    }
}
