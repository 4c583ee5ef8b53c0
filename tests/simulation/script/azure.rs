//! What people ask for in Azure, and what its portal and its network do meanwhile.

use pimento::internal::{
    access::{Length, Time},
    command::Input,
    sim::{Calls, Fault},
};
use rand::RngExt;

use super::{HOSTILE, people, steps, trouble};
use crate::{
    azure::{AZURE_ROLE, AzureEligibility, AzurePolicy, MANAGEMENT_GROUP, MIXED_BUNDLE, PLACES},
    deeds::Deed,
    world::World,
};

const CONDITIONS: [&str; 2] = [
    "(\n @Resource[Microsoft.Storage/storageAccounts/blobServices/containers:name] StringEquals 'logs'\n)",
    "@Resource[Microsoft.Storage/storageAccounts/blobServices/containers:name] StringEquals 'web'",
];

pub fn set_up(world: &mut World) {
    let lags = world.azure_lags;
    let (gives_rows_below, lower_case) = (world.dice.random_bool(0.5), world.dice.random_bool(0.3));
    let repeated_guid_status = world.pick(&[409, 409, 400]);
    world.tenant.edit_quirks(|quirks| {
        let azure = &mut quirks.azure;
        (azure.list_lag, azure.eligibility_lag) = (lags.assignments.delta(), lags.eligibilities.delta());
        (azure.read_lag, azure.repeated_guid_status) = (lags.reads_by_id.delta(), repeated_guid_status);
        (azure.ignores_at_scope, azure.lower_case_scopes) = (gives_rows_below, lower_case);
    });
    world.note(Deed::Other(format!("Azure: {lags:?}, rows below the scope: {gives_rows_below}")));
    world.tenant.add_resource_group("rg-web2", "Staging").unwrap();
    for place in PLACES.into_iter().chain([MANAGEMENT_GROUP]) {
        let needs_approval = place == "Production";
        set_policy(
            world,
            place,
            AzurePolicy { max: Length::hours(if needs_approval { 4 } else { 8 }), needs_approval },
        );
    }
    for person in world.people.clone() {
        change_eligibility(world, &person, &[Time::MAX_UTC]);
    }
    world.clock.advance_to(world.clock.now() + lags.eligibilities);
}

fn set_policy(world: &mut World, place: &'static str, policy: AzurePolicy) {
    let edited = world.tenant.edit_azure_policy(AZURE_ROLE, place, |its| {
        (its.max, its.approval, its.approvers) = (policy.max.delta(), policy.needs_approval, vec!["approvers".into()]);
    });
    edited.unwrap();
    world.note(Deed::AzurePolicy { place, policy });
}

/// Each eligibility gets one of `ends`.
fn change_eligibility(world: &mut World, person: &str, ends: &[Time]) {
    let places: &[&'static str] = match world.dice.random_range(0..8) {
        0 => &[MANAGEMENT_GROUP],
        1 | 2 => &["Production/rg-web", "Staging/rg-web"],
        3 => &["Production", "Production/rg-web", "Staging", "Staging/rg-web"],
        _ => &["Production", "Staging"],
    };
    let conditions = [None, None, Some(CONDITIONS[0]), Some(CONDITIONS[1])];
    let eligibility =
        |place: &&'static str| AzureEligibility { place, until: world.pick(ends), condition: world.pick(&conditions) };
    let at = places.iter().map(eligibility).collect();
    set_eligible(world, person, at);
}

fn set_eligible(world: &mut World, person: &str, at: Vec<AzureEligibility>) {
    world.tenant.remove_eligibility(person, AZURE_ROLE).unwrap();
    for AzureEligibility { place, until, condition } in &at {
        let ends = Some(*until).filter(|until| *until < Time::MAX_UTC);
        match condition {
            Some(condition) => world.tenant.make_eligible_with_condition(person, AZURE_ROLE, place, ends, condition),
            None => world.tenant.make_eligible(person, AZURE_ROLE, place, ends),
        }
        .unwrap();
    }
    world.note(Deed::EligibleInAzure { person: person.into(), at });
}

pub async fn act(world: &mut World) {
    let person = world.someone();
    match world.dice.random_range(0..16) {
        0..3 => change(world, &person),
        3..5 => give_it_back(world, &person).await,
        5 => outstay_the_eligibility(world, &person).await,
        roll => {
            if roll < 9 {
                make_trouble(world);
            }
            command(world, &person);
            people::see_it_through(world, &person).await;
        }
    }
}

/// A full path, now and then in capitals.
fn some_scope(world: &mut World) -> String {
    let place = world.pick(&PLACES);
    let path = world.tenant.azure_scope(place).unwrap();
    if world.dice.random_bool(0.15) { path.to_uppercase() } else { path }
}

/// Sometimes two at once, which then race.
fn command(world: &mut World, person: &str) {
    let (role, scope) = (world.pick(&[AZURE_ROLE, AZURE_ROLE, AZURE_ROLE, MIXED_BUNDLE]), some_scope(world));
    for _ in 0..world.pick(&[1, 1, 1, 2]) {
        let (tag, length, by) = (world.new_tag(), world.pick(&people::LENGTHS), world.account_of(person));
        let text = match world.dice.random_range(0..8) {
            0 => format!("/extend role:{AZURE_ROLE} for:10m reason:{tag} {HOSTILE}"),
            _ => format!("/activate role:{role} scope:{scope} {length} ticket:OPS-1 reason:{tag} {HOSTILE}"),
        };
        let delivery = world.delivery(&by, Input::Text(text.clone()), Deed::Command { by: by.clone(), tag, text });
        trouble::send(world, delivery);
    }
}

async fn take(world: &mut World, person: &str) -> String {
    let scope = some_scope(world);
    let shown = steps::send(world, person, &format!("/activate role:{AZURE_ROLE} scope:{scope} for:1h")).await;
    steps::approve(world, &shown).await;
    scope
}

async fn give_it_back(world: &mut World, person: &str) {
    let scope = take(world, person).await;
    let held_for = Length::minutes(world.pick(&[1, 6]));
    world.wait(held_for).await;
    if world.dice.random_bool(0.5) {
        make_trouble(world);
    }
    world.ask(person, &format!("/deactivate role:{AZURE_ROLE} scope:{scope}")).await;
}

async fn outstay_the_eligibility(world: &mut World, person: &str) {
    trouble::mend(world);
    take(world, person).await;
    set_eligible(world, person, Vec::new());
    world.wait(Length::minutes(40)).await;
    change_eligibility(world, person, &[Time::MAX_UTC]);
}

fn change(world: &mut World, person: &str) {
    let soon = world.clock.now() + Length::minutes(world.pick(&[3, 12, 25]));
    match world.dice.random_range(0..7) {
        0..3 => change_eligibility(world, person, &[soon, Time::MAX_UTC, Time::MAX_UTC]),
        3 | 4 => {
            let place = world.pick(&[PLACES.as_slice(), &[MANAGEMENT_GROUP]].concat());
            let max = Length::minutes(world.pick(&[20, 240]));
            let needs_approval = world.dice.random_bool(0.5);
            set_policy(world, place, AzurePolicy { max, needs_approval });
        }
        // Where even a read by id lags, nothing can tell the bot that its grant has just been replaced.
        5 if world.azure_lags.reads_by_id == Length::ZERO => {
            let held = world.tenant.assignments().into_iter().find(|it| it.account == person && it.role == AZURE_ROLE);
            let scope = held.map_or("Staging/rg-web".into(), |held| held.scope);
            world.tenant.assign(person, AZURE_ROLE, &scope, Some(soon)).unwrap();
            let text = format!("/deactivate role:{AZURE_ROLE} scope:{scope}");
            let deed = Deed::Other(format!("portal gives {AZURE_ROLE} at {scope} to {person}, who says {text}"));
            let delivery = world.delivery(person, Input::Text(text), deed);
            drop(world.deliver(delivery));
        }
        _ => {
            world.tenant.unassign(person, AZURE_ROLE).unwrap();
            world.note(Deed::Other(format!("portal removes {AZURE_ROLE} from {person}")));
        }
    }
}

/// A lost answer leads to a 409 where the request cannot yet be read back.
fn make_trouble(world: &mut World) {
    let (calls, fault) = world.pick(&[
        (Calls::AzureWrites, Fault::LoseReply),
        (Calls::AzureWrites, Fault::LoseReply),
        (Calls::AzureWrites, Fault::ApplyThenStatus(504)),
        (Calls::AzureWrites, Fault::ApplyThenStatus(409)),
        (Calls::AzureWrites, Fault::Status(503)),
        (Calls::AzureWrites, Fault::Throttle { retry_after: Some(20) }),
        (Calls::AzureReads, Fault::Throttle { retry_after: Some(90) }),
        (Calls::AzureReads, Fault::Garbage),
    ]);
    let times = world.pick(&[1, 1, 3]);
    world.tenant.inject(calls.clone(), times, fault.clone());
    world.note(Deed::Trouble(format!("{times} of {calls:?}: {fault:?}")));
}
