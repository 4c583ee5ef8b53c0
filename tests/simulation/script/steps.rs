//! Steps for a scripted scene. Each waits for the bot, so that the next can build on it.

use pimento::internal::{
    command::{Click, Input, Verb},
    message::ButtonAction,
};
use rand::RngExt;

use super::people::press;
use crate::{chat::Shown, deeds::Deed, world::World};

/// Sends a command with a ticket and a tagged reason, sometimes several times over. Whoever is then asked to sign
/// in or confirm does so. Returns all that the chat showed.
pub async fn send(world: &mut World, by: &str, command: &str) -> Vec<Shown> {
    let read = world.chat.shown.lock().len();
    for _ in 0..if world.dice.random_bool(0.15) { 3 } else { 1 } {
        let tag = world.new_tag();
        let text = format!("{command} ticket:OPS-1 reason:{tag}");
        let delivery = world.delivery(by, Input::Text(text.clone()), Deed::Command { by: by.into(), tag, text });
        drop(world.deliver(delivery));
    }
    answer_prompts(world, read).await
}

/// Presses a button. Whoever is then asked to sign in does so.
pub async fn click(world: &mut World, by: &str, click: &Click) {
    let read = world.chat.shown.lock().len();
    press(world, by, click);
    answer_prompts(world, read).await;
}

/// Two approvers approve what these messages ask them to.
pub async fn approve(world: &mut World, shown: &[Shown]) {
    let Some(approval) = button(shown, Verb::Approve) else { return };
    for approver in ["lead", "security"] {
        click(world, approver, &approval).await;
    }
}

/// The newest button of that kind.
pub fn button(shown: &[Shown], verb: Verb) -> Option<Click> {
    shown.iter().rev().flat_map(|shown| &shown.message.buttons).find_map(|button| match &button.action {
        ButtonAction::Click(click) | ButtonAction::Prompt { click, .. } if click.verb == verb => Some(click.clone()),
        _ => None,
    })
}

/// Answers each private prompt from the message at `first` on, and returns all those messages.
async fn answer_prompts(world: &mut World, first: usize) -> Vec<Shown> {
    let mut read = first;
    for _ in 0..4 {
        world.settle().await;
        let news = world.chat.shown.lock()[read..].to_vec();
        read += news.len();
        for shown in &news {
            let (Some(owner), Some(button)) = (&shown.private_to, shown.message.buttons.first()) else { continue };
            match &button.action {
                ButtonAction::Open(_) => {
                    drop(world.sign_in(&shown.message, owner, &world.holder_of(owner), true).await)
                }
                ButtonAction::Click(click) if click.verb == Verb::Confirm => press(world, owner, click),
                _ => {}
            }
        }
    }
    world.settle().await;
    world.chat.shown.lock()[first..].to_vec()
}
