//! What administrators do in the Entra portal.

use pimento::internal::{
    access::{Length, Time},
    command::Input,
    sim::InheritedRows,
};
use rand::RngExt;

use crate::{
    deeds::Deed,
    world::{APPROVERS, ROLES, UNITS, UNLISTED_ROLE, World},
};

/// The longest that Entra's lists lag in any run.
pub const LONGEST_LAG: Length = Length::seconds(25);

pub fn set_up(world: &mut World) {
    let lag = world.pick(&[0, 0, 3, LONGEST_LAG.as_seconds()]);
    let rows = world.pick(&[InheritedRows::WithUserId, InheritedRows::WithGroupId, InheritedRows::Absent]);
    let (page_size, odd_removals) = (world.pick(&[2, 20, 20]), world.dice.random_bool(0.3));
    world.tenant.edit_quirks(|quirks| {
        (quirks.list_lag, quirks.inherited_rows) = (chrono::Duration::seconds(lag.into()), rows);
        (quirks.page_size, quirks.removal_answers_does_not_exist) = (page_size, odd_removals);
    });
    world.note(Deed::Other(format!("lag {lag}, {rows:?}")));
    world.tenant.add_group("day-shift", true);
    world.tenant.add_group_role("DayShift", "day-shift").unwrap();
    world.tenant.make_eligible("day-shift", "AttrAdmin", "/", None).unwrap();
    // What the tenant began with is listed by now.
    world.clock.advance_to(world.clock.now() + Length::minutes(1));
    for person in APPROVERS {
        set_member(world, "approvers", person, true);
    }
    for person in world.people.clone() {
        for role in ROLES.into_iter().chain([UNLISTED_ROLE]) {
            let ends = if world.dice.random_bool(0.9) { vec![Time::MAX_UTC] } else { Vec::new() };
            set_eligible(world, &person, role, &ends);
        }
        for (group, chance) in [("on-call", 0.5), ("approvers", 0.5), ("user-admins", 0.2)] {
            let is = world.dice.random_bool(chance);
            set_member(world, group, &person, is);
        }
    }
}

/// Mostly tenant-wide. Each scope gets one of `ends`, and with none the person is not eligible.
fn set_eligible(world: &mut World, person: &str, role: &str, ends: &[Time]) {
    let places: &[&'static str] = match world.dice.random_range(0..10) {
        _ if ends.is_empty() => &[],
        _ if role == "ProdDb" => &["/"],
        0 | 1 => &[UNITS[0]],
        2 => &UNITS,
        3 => &["/", UNITS[0]],
        _ => &["/"],
    };
    let at = places.iter().map(|place| (*place, world.pick(ends))).collect();
    set_eligible_at(world, person, role, at);
}

/// Replaces the person's own eligibility for the role. A place is a unit's name, or `/`.
pub fn set_eligible_at(world: &mut World, person: &str, role: &str, at: Vec<(&'static str, Time)>) {
    world.tenant.remove_eligibility(person, role).unwrap();
    for (place, until) in &at {
        let ends = Some(*until).filter(|until| *until < Time::MAX_UTC);
        world.tenant.make_eligible(person, role, &world.scope(place), ends).unwrap();
    }
    world.note(Deed::Eligible { person: person.into(), role: role.into(), at });
}

pub fn set_member(world: &mut World, group: &str, person: &str, is: bool) {
    world.tenant.set_member(group, person, is).unwrap();
    world.note(Deed::Member { group: group.into(), person: person.into(), is });
}

/// Makes the person eligible for `AttrAdmin` through a membership that PIM ends.
pub fn put_on_shift(world: &mut World, person: &str, until: Time) {
    world.tenant.assign(person, "DayShift", "/", Some(until)).unwrap();
    world.note(Deed::OnShift { person: person.into(), until });
}

pub fn revoke_sessions(world: &mut World, person: &str) {
    world.tenant.revoke_sessions(person).unwrap();
    world.note(Deed::SessionsRevoked { person: person.into() });
}

/// Mostly to do with something that is held now.
pub fn change(world: &mut World) {
    let anything = (world.someone(), world.pick(&ROLES).to_owned(), "/".to_owned());
    let held = world
        .tenant
        .assignments()
        .into_iter()
        .filter(|held| world.people.contains(&held.account) && ROLES.contains(&held.role.as_str()));
    let held: Vec<_> = held.map(|held| (held.account, held.role, held.scope)).chain([anything]).collect();
    let ((person, role, scope), coin) = (world.pick(&held), world.dice.random_bool(0.5));
    let soon = world.clock.now() + Length::minutes(world.pick(&[3, 12, 25]));
    match world.dice.random_range(0..20) {
        0 | 1 => {
            world.tenant.set_enabled(&person, coin).unwrap();
            world.note(Deed::Enabled { person, is: coin });
        }
        2 | 3 => set_eligible(world, &person, &role, &[]),
        4..7 => set_eligible(world, &person, &role, &[soon, soon, Time::MAX_UTC]),
        7 | 8 => {
            let (group, member) =
                world.pick(&[("on-call", &*person), ("user-admins", &*person), ("approvers", "security")]);
            set_member(world, group, member, coin);
        }
        9 => {
            world.tenant.edit_policy(&role, |policy| policy.extra_enabled_rules = vec!["Palmistry".into()]).unwrap();
            world.note(Deed::UnknownRule { role });
        }
        10 | 11 => {
            world.tenant.edit_policy(&role, |policy| policy.max = chrono::Duration::minutes(20)).unwrap();
            world.note(Deed::Cap { role, max: Length::minutes(20) });
        }
        12 => {
            world.tenant.unassign(&person, &role).unwrap();
            world.note(Deed::Other(format!("portal removes {role} from {person}")));
        }
        13 => put_on_shift(world, &person, soon),
        14 | 15 => revoke_sessions(world, if coin { &person } else { "security" }),
        _ => {
            let scope = if coin { &scope } else { "/" };
            world.tenant.assign(&person, &role, scope, None).unwrap();
            world.note(Deed::Other(format!("portal gives {role} at {scope} to {person}")));
            let text = format!("/deactivate role:{role}");
            let delivery = world.delivery(&person, Input::Text(text.clone()), Deed::Other(format!("{person}: {text}")));
            drop(world.deliver(delivery));
        }
    }
}
