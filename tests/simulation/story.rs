//! A run told afterwards: line by line, and in numbers.

use std::collections::{BTreeMap, BTreeSet};

use regex::Regex;

use crate::{
    azure::{AZURE_ROLE, in_graphs_form},
    chat::words,
    deeds::{Deed, Moment, Past},
    world::{RESTRICTED_UNIT, World},
};

/// All three sides, in order of time.
pub fn story(world: &World) -> Vec<String> {
    let deeds = world.moments.iter().map(|moment| {
        (moment.at, format!("people: {}{:?}", if moment.is_repeat { "again: " } else { "" }, moment.deed))
    });
    let writes = world.tenant.writes().into_iter();
    let writes = writes.map(|write| (write.at, format!("pim:    {} {} {}", write.status, write.path, write.body)));
    let shown = world.chat.shown.lock().clone().into_iter().map(|shown| {
        let text = shown.message.plain(&|time| time.format("%dT%T").to_string()).replace('\n', " | ");
        (shown.at, format!("chat:   #{} {:?} {text}", shown.address, shown.private_to))
    });
    let mut lines: Vec<_> = deeds.chain(writes).chain(shown).collect();
    lines.sort_by_key(|(at, _)| *at);
    // The tenant's port differs from run to run, and with it a ticket's link and so the audit log's hash.
    let varying = Regex::new(r"127\.0\.0\.1:[0-9]+|[0-9a-f]{64}").unwrap();
    lines.into_iter().map(|(at, line)| format!("{} {}", at.format("%dT%T"), varying.replace_all(&line, "…"))).collect()
}

/// How often each thing happened that a batch must reach, or it would prove little.
pub fn tally(world: &World) -> BTreeMap<&'static str, usize> {
    let (writes, history) = (world.tenant.writes(), world.tenant.assignment_history());
    let (in_azure, writes): (Vec<_>, Vec<_>) = writes.into_iter().map(in_graphs_form).partition(|it| it.is_azure());
    let azure_answered = |action: &str, status: u16| {
        in_azure.iter().filter(|it| it.status == status && it.body["action"] == action).count()
    };
    let shown = world.chat.shown.lock();
    let accepted = |action: &str| writes.iter().filter(|it| it.status < 300 && it.body["action"] == action).count();
    let answered = |status: u16| writes.iter().filter(|write| write.status == status).count();
    let grants: Vec<_> = history.iter().filter_map(|record| Some((record, record.justification.as_ref()?))).collect();
    let emergencies = grants.iter().filter(|(_, why)| why.contains(", emergency: ")).count();
    let requests: BTreeSet<_> = grants.iter().map(|(_, why)| why.split(' ').next()).collect();
    let sent_again = grants.len() - requests.len();
    let grants_of = |role: &str| grants.iter().filter(|(record, _)| record.role == role).count();
    let done = |fits: &dyn Fn(&Deed) -> bool| world.moments.iter().filter(|moment| fits(&moment.deed)).count();
    let granted_commands = |fits: fn(&str, &str) -> bool| {
        done(
            &|deed| matches!(deed, Deed::Command { by, tag, text } if fits(by, text) && grants.iter().any(|(_, why)| why.contains(tag))),
        )
    };
    let said = |phrase: &str| shown.iter().filter(|shown| words(&shown.message).contains(phrase)).count();
    let from_two_accounts = |person: &String| {
        let acts = Past(&world.moments).acts_of(person);
        let approves_own = |(voter, vote): &&(&str, &Moment)| {
            let Some(request) = vote.deed.clicked(&["approve"]) else { return false };
            let its_tag = shown.iter().find_map(|shown| shown.tag_of(request));
            let is_it = |deed: &Deed| matches!(deed, Deed::Command { tag, .. } if Some(tag) == its_tag.as_ref());
            acts.iter().any(|(asker, ask)| asker != voter && is_it(&ask.deed))
        };
        acts.iter().filter(approves_own).count()
    };
    BTreeMap::from([
        ("adminAssign", accepted("adminAssign")),
        ("adminRemove", accepted("adminRemove")),
        ("selfActivate", accepted("selfActivate")),
        ("write answered 429", answered(429)),
        ("write answered 503", answered(503)),
        ("write carried out and answered 504", answered(504)),
        ("message refused by the chat", world.chat.refused()),
        ("grant of GlobalAdmin outside an emergency", grants_of("GlobalAdmin") - emergencies),
        ("grant in an emergency", emergencies),
        ("grant of a group's membership", grants_of("ProdDb")),
        ("grant in a unit", grants.iter().filter(|(record, _)| world.unit_in(&record.scope).is_some()).count()),
        ("Azure: grant", grants_of(AZURE_ROLE)),
        ("Azure: grant in a resource group", grants.iter().filter(|(record, _)| record.scope.contains("/rg-")).count()),
        ("Azure: grant with a condition", grants.iter().filter(|(record, _)| record.condition.is_some()).count()),
        ("Azure: grant from a mixed bundle", granted_commands(|_, text| text.contains("role:Deploy"))),
        ("Azure: removal", azure_answered("adminRemove", 201)),
        ("Azure: write answered 409", azure_answered("adminAssign", 409)),
        ("Azure: write answered 429", azure_answered("adminAssign", 429)),
        (
            "approval for a shorter time",
            shown
                .iter()
                .map(|it| words(&it.message))
                .filter(|text| text.starts_with("You approved") && text.contains("at most"))
                .count(),
        ),
        ("grant from a bundle", granted_commands(|_, text| text.contains("role:Incident"))),
        ("grant asked from a second account", granted_commands(|by, _| by.contains('-'))),
        ("try to approve oneself from the other account", world.people.iter().map(from_two_accounts).sum()),
        (
            "grant in the restricted unit",
            grants.iter().filter(|(record, _)| world.unit_in(&record.scope) == Some(RESTRICTED_UNIT)).count(),
        ),
        ("grant ended for a lost right", said("no longer qualify")),
        ("grant cut short by its eligibility", said("It ends early")),
        ("grant ordered by an insider", granted_commands(|by, text| by != "admin" && text.starts_with("/admin"))),
        ("booking sent again after an emergency", sent_again),
        ("/lift", done(&|deed| matches!(deed, Deed::Lift { .. }))),
        ("sessions revoked", done(&|deed| matches!(deed, Deed::SessionsRevoked { .. }))),
        ("card diverted from a closed channel", shown.iter().filter(|shown| shown.is_diverted()).count()),
        ("private copy of a card", shown.iter().filter(|shown| shown.is_copy).count()),
        ("too few approvers reached", said("I couldn't reach enough approvers")),
        ("no reviewer reached", said("I couldn't reach a reviewer")),
        ("review", said("The review of ")),
        ("/unlink", done(&|deed| matches!(deed, Deed::Unlinked { .. }))),
        ("/admin unlink", done(&|deed| matches!(deed, Deed::CutOff { .. }))),
        ("pause", done(&|deed| *deed == Deed::Paused(true))),
        ("crash", done(&|deed| *deed == Deed::Crash)),
        ("repeated delivery", world.moments.iter().filter(|moment| moment.is_repeat).count()),
    ])
}
