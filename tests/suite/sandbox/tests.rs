//! The sandbox itself: a conversation fails unless it accounts for every message.

use super::{Heard, Sandbox, Seen, Surface};
use crate::conversations::ACTIVATE;

fn heard(messages: &[(&str, &str)]) -> Heard {
    let seen = |&(to, text): &(&str, &str)| Seen {
        to: to.into(),
        address: String::new(),
        text: text.into(),
        buttons: Vec::new(),
        edit: false,
    };
    Heard::new(messages.iter().map(seen).collect())
}

#[tokio::test]
#[should_panic(expected = "the step at tests/suite/sandbox/tests.rs")]
async fn an_unread_reply_fails_and_names_its_step() {
    Sandbox::start().await.says("engineer", ACTIVATE).await;
}

#[tokio::test]
#[should_panic(expected = "unread:\n#ops: engineer has AttrAdmin")]
async fn a_message_after_the_last_step_fails() {
    let chat = Sandbox::start().await;
    chat.surface.say("engineer", "ops", ACTIVATE).await;
    crate::wait::wait_for("the grant", chat.engine.settle()).await;
}

#[test]
#[should_panic(expected = "unread:\nlead: by the way")]
fn an_extra_message_fails() {
    heard(&[("lead", "approved"), ("lead", "by the way")]).only_told("lead", "approved");
}

#[test]
#[should_panic(expected = "unread:\n#ops: granted until noon")]
fn a_repeated_message_fails_however_often_it_is_matched() {
    heard(&[("#ops", "granted until noon"); 2]).posted("granted").posted("until noon");
}

#[test]
#[should_panic(expected = "unread:\n#ops: your code")]
fn a_private_message_that_is_also_posted_fails() {
    heard(&[("lead", "your code"), ("#ops", "your code")]).told("lead", "your code");
}

#[test]
#[should_panic(expected = "unread:\nlead: hello")]
fn looking_at_a_message_does_not_read_it() {
    assert_eq!(heard(&[("lead", "hello")]).never_said("goodbye").to("lead").len(), 1);
}

#[test]
#[should_panic(expected = "other messages were expected")]
fn a_count_fails_on_an_extra_message() {
    heard(&[("lead", "one"), ("lead", "two")]).heard_by(&[("lead", 1)]);
}

#[test]
#[should_panic(expected = "other messages were expected")]
fn a_count_fails_on_a_wrongly_public_message() {
    heard(&[("#ops", "your code")]).heard_by(&[("lead", 1)]);
}

#[test]
#[should_panic(expected = "#ops got too many messages")]
fn an_upper_limit_fails_on_a_wrongly_public_message() {
    heard(&[("#ops", "your code")]).heard_by_at_most(&[("lead", 1)]);
}

#[test]
#[should_panic(expected = "lead got too many messages")]
fn an_upper_limit_fails_on_an_extra_message() {
    heard(&[("lead", "one"), ("lead", "two")]).heard_by_at_most(&[("lead", 1)]);
}
