//! Chat accounts that are linked, unlinked and handed on.

use pimento::internal::command::Input;
use rand::RngExt;

use super::trouble;
use crate::{
    chat::words,
    deeds::Deed,
    world::{APPROVERS, World, second_account},
};

pub async fn set_up(world: &mut World) {
    for person in world.people.clone().into_iter().chain(APPROVERS.map(String::from)) {
        world.note(Deed::Tied { chat_account: person.clone(), person: person.clone() });
        if world.people.contains(&person) || person == "security" {
            link(world, &second_account(&person), &person).await;
        }
    }
}

/// The command that the page shows once the person has signed in from the chat account's link.
async fn code_for(world: &mut World, chat_account: &str, person: &str) -> Option<String> {
    let prompt = world.ask(chat_account, "/link").await;
    let page = world.sign_in(&prompt, chat_account, person, true).await?;
    words(&page).split('`').find(|part| part.starts_with("/link code:")).map(Into::into)
}

pub async fn link(world: &mut World, chat_account: &str, person: &str) {
    let Some(command) = code_for(world, chat_account, person).await else { return };
    let deed = Deed::Tied { chat_account: chat_account.into(), person: person.into() };
    let delivery = world.delivery(chat_account, Input::Text(command), deed);
    world.holders.insert(chat_account.into(), person.into());
    world.deliver(delivery).await;
    world.settle().await;
}

pub async fn unlink(world: &mut World, chat_account: &str) {
    if words(&world.ask(chat_account, "/unlink").await).contains("no longer linked") {
        world.note(Deed::Unlinked { chat_account: chat_account.into() });
    }
}

/// Sends `/admin unlink`, and returns whether the bot confirmed it.
pub async fn cut_off(world: &mut World, by: &str, person: &str) -> bool {
    let answer = world.ask(by, &format!("/admin unlink user:{person}@contoso.example")).await;
    let is_done = words(&answer).contains("cut off every chat account");
    if is_done {
        world.note(Deed::CutOff { by: by.into(), person: person.into() });
    }
    is_done
}

/// Mostly of an account that has just asked or approved. It is then linked again, sometimes to someone else.
pub async fn change(world: &mut World) {
    let speakers = world.moments.iter().rev().filter_map(|moment| match &moment.deed {
        Deed::Command { by, .. } | Deed::Click { by, .. } if by != "admin" => Some(by.clone()),
        _ => None,
    });
    let speakers: Vec<String> = speakers.take(2).collect();
    let chat_account = if speakers.is_empty() { world.someone() } else { world.pick(&speakers) };
    let holder = world.holder_of(&chat_account);
    if world.dice.random_bool(0.2) {
        trouble::make(world);
    }
    let mut accounts = vec![chat_account.clone()];
    if world.dice.random_bool(0.7) {
        unlink(world, &chat_account).await;
    } else {
        cut_off(world, "admin", &holder).await;
        accounts.extend([holder.clone(), second_account(&holder)].into_iter().filter(|other| *other != chat_account));
    }
    world.settle().await;
    for account in accounts {
        // Approvers keep their accounts, or few requests would get through.
        let other = if APPROVERS.contains(&holder.as_str()) { holder.clone() } else { world.someone() };
        match world.dice.random_range(0..10) {
            0 => {}
            1 => phish(world, &account, &other).await,
            2 | 3 => link(world, &account, &other).await,
            _ => link(world, &account, &holder).await,
        }
    }
}

/// The person signs in from a link that is not theirs, and sends the code from their own chat account.
async fn phish(world: &mut World, chat_account: &str, person: &str) {
    let Some(command) = code_for(world, chat_account, person).await else { return };
    let theirs = if chat_account == person { second_account(person) } else { person.into() };
    let deed = Deed::Other(format!("{theirs} sends the code of {chat_account}"));
    let delivery = world.delivery(&theirs, Input::Text(command), deed);
    world.deliver(delivery).await;
    world.settle().await;
}
