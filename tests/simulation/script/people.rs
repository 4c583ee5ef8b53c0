//! What people type, click and sign in to.

use pimento::internal::{
    access::Length,
    command::{Click, Input, Verb},
    message::ButtonAction,
};
use rand::RngExt;

use super::{HOSTILE, links, portal, trouble};
use crate::{
    chat::words,
    deeds::{Deed, Past},
    world::{APPROVERS, RESTRICTED_UNIT, ROLES, UNITS, UNLISTED_ROLE, World, link_in, second_account},
};

pub const LENGTHS: [&str; 10] =
    ["for:5m", "for:10m", "for:30m", "for:30m", "", "for:1h", "for:9h", "until:40m", "start:4m for:10m", "start:20m"];

/// Sometimes several at once, which then race. Returns the person whom they are about.
pub fn command(world: &mut World) -> String {
    let person = world.someone();
    let role = match world.dice.random_range(0..40) {
        0 => world.tenant.id_of(UNLISTED_ROLE).unwrap(),
        1..16 => world.pick(&["AttrAdmin", "Incident", "GlobalAdmin"]).into(),
        _ => world.pick(&ROLES).into(),
    };
    for _ in 0..world.pick(&[1, 1, 1, 2, 3]) {
        let tag = world.new_tag();
        let length = world.pick(&LENGTHS);
        let ticket = world.pick(&["ticket:OPS-1", "ticket:OPS-1", "ticket:OPS-1", "ticket:OPS-1", "ticket:OPS-2", ""]);
        let scope = match world.dice.random_range(0..12) {
            0 | 1 => format!("scope:{}", UNITS[0]),
            2 => format!("scope:{}", world.scope(UNITS[1])),
            3 => "scope:/".into(),
            4 => format!("scope:{}", restricted_scope(world)),
            _ => String::new(),
        };
        let (what, reason) = (format!("role:{role} {scope}"), format!("reason:{tag} {HOSTILE}"));
        let (account, subject) = (world.account_of(&person), format!("user:{person}@contoso.example {what}"));
        let (by, text) = match world.dice.random_range(0..20) {
            0..10 => (&*account, format!("/activate {what} {length} {ticket} {reason}")),
            10 => (&*account, format!("/extend for:10m {reason}")),
            11 => (&*account, format!("/extend {what} for:10m {reason}")),
            12..15 => (&*account, format!("/deactivate {what}")),
            15 => (&*account, "/cancel".into()),
            16 | 17 => (&*account, format!("/emergency role:GlobalAdmin {scope} for:10m {reason}")),
            18 => ("admin", format!("/admin assign {subject} for:20m {reason}")),
            _ => (world.pick(&["admin", "admin", "lead"]), format!("/admin remove {subject} {reason}")),
        };
        let delivery = world.delivery(by, Input::Text(text.clone()), Deed::Command { by: by.into(), tag, text });
        trouble::send(world, delivery);
    }
    person
}

/// One of the ways to spell the restricted unit.
pub fn restricted_scope(world: &mut World) -> String {
    let (path, id) = (world.scope(RESTRICTED_UNIT), world.tenant.id_of(RESTRICTED_UNIT).unwrap());
    world.pick(&[RESTRICTED_UNIT.into(), path.to_uppercase(), path, format!("/{id}")])
}

pub fn press(world: &mut World, by: &str, click: &Click) {
    let (id, note) = (click.to_string(), Some("noted".into()));
    let delivery =
        world.delivery(by, Input::Click { id: id.clone(), note }, Deed::Click { by: by.into(), id, at_most: None });
    trouble::send(world, delivery);
}

/// Types `/approve` with a time, in place of pressing Approve.
fn approve_for(world: &mut World, by: &str, click: &Click) {
    let length = Length::minutes(world.pick(&[5, 10]));
    let text = format!("/approve {} for:{length} reason:noted", click.request);
    let deed = Deed::Click { by: by.into(), id: click.to_string(), at_most: Some(length) };
    let delivery = world.delivery(by, Input::Text(text), deed);
    trouble::send(world, delivery);
}

/// One of them has two chat accounts, and still one vote.
fn an_approver(world: &mut World) -> String {
    world.pick(&[APPROVERS.map(String::from).as_slice(), &[second_account("security")]].concat())
}

/// Whoever is asked to sign in, confirm, approve or review does so, with trouble in between now and then.
/// The requester tries to as well.
pub async fn see_it_through(world: &mut World, requester: &str) {
    let mut read = world.chat.shown.lock().len();
    for _ in 0..7 {
        world.settle().await;
        let news = world.chat.shown.lock()[read..].to_vec();
        read += news.len();
        if news.is_empty() {
            return;
        }
        match world.dice.random_range(0..24) {
            0 | 1 => trouble::make(world),
            2 | 3 => portal::change(world),
            4 => links::change(world).await,
            _ => {}
        }
        for (shown, button) in news.iter().filter_map(|shown| Some((shown, shown.message.buttons.first()?))) {
            match (&button.action, &shown.private_to) {
                (ButtonAction::Open(_), Some(owner)) => {
                    world.sign_in(&shown.message, owner, &world.holder_of(owner), true).await;
                }
                (ButtonAction::Click(click), Some(owner)) if click.verb == Verb::Confirm => press(world, owner, click),
                (ButtonAction::Click(click) | ButtonAction::Prompt { click, .. }, None)
                    if matches!(click.verb, Verb::Approve | Verb::Justified) =>
                {
                    for by in [world.account_of(requester), an_approver(world)] {
                        if click.verb == Verb::Approve && world.dice.random_bool(0.3) {
                            approve_for(world, &by, click);
                        } else {
                            press(world, &by, click);
                        }
                    }
                }
                (ButtonAction::Click(click) | ButtonAction::Prompt { click, .. }, Some(holder))
                    if shown.is_copy && world.dice.random_bool(0.5) =>
                {
                    press(world, holder, click);
                }
                _ => {}
            }
        }
    }
}

/// Mostly a recent button, by someone whom it is for, and now and then by anyone.
pub fn click(world: &mut World) {
    let shown = world.chat.shown.lock().clone();
    let buttons = shown.iter().flat_map(|shown| shown.message.buttons.iter().map(move |button| (shown, button)));
    let clicks = buttons.rev().filter_map(|(shown, button)| match &button.action {
        ButtonAction::Click(click) | ButtonAction::Prompt { click, .. } => Some((&shown.private_to, click)),
        _ => None,
    });
    let recent: Vec<_> = if world.dice.random_bool(0.6) {
        clicks.filter(|(_, click)| matches!(click.verb, Verb::Approve | Verb::Confirm)).take(1).collect()
    } else {
        clicks.take(world.pick(&[4, 4, 40])).collect()
    };
    if recent.is_empty() {
        return;
    }
    let (owner, click) = world.pick(&recent);
    for _ in 0..world.pick(&[1, 2, 3]) {
        let person = world.someone();
        let by = match (owner, click.verb) {
            _ if world.dice.random_bool(0.25) => world.account_of(&person),
            (Some(owner), _) => owner.clone(),
            (_, Verb::Approve | Verb::Deny | Verb::Revoke | Verb::Justified | Verb::Unjustified) => an_approver(world),
            _ => world.account_of(&person),
        };
        press(world, &by, click);
    }
}

/// From the newest links, now and then as the wrong person or without MFA.
pub async fn sign_in(world: &mut World) {
    let shown = world.chat.shown.lock().clone();
    let prompts = shown.iter().rev().filter(|shown| link_in(&shown.message).is_some());
    let prompts = prompts.filter_map(|shown| Some((shown.private_to.as_ref()?, &shown.message)));
    for (owner, prompt) in prompts.take(world.pick(&[1, 2, 3])) {
        let person = if world.dice.random_bool(0.15) { world.someone() } else { world.holder_of(owner) };
        let mfa = world.dice.random_bool(0.9);
        world.sign_in(prompt, owner, &person, mfa).await;
        world.settle().await;
    }
}

/// A pause counts from when the bot confirms it until anyone tries to end it.
pub async fn pause(world: &mut World) {
    // A link from an earlier `/admin resume` may be used at any time, so there is one pause at most.
    if Past(&world.moments).is_paused().is_some() {
        world.note(Deed::Paused(false));
        world.ask("admin", "/admin resume").await;
    } else if words(&world.ask("admin", "/admin pause").await).contains("paused all new grants") {
        world.note(Deed::Paused(true));
    }
}
