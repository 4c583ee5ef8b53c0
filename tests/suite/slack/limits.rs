//! The pace of posts, 429s and throttled look-ups.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use pimento::internal::{
    Chat, ChatError, ManualClock, Slack,
    access::{Channel, ChatUser, Length, Platform},
    message::{Message, Tone},
    sim::Tenant,
    store::{Sled, Store},
};
use tempfile::TempDir;

use super::workspace::{ACTIVATE, ENGINEER, Workspace};
use crate::{
    fakes::slack::{APP_TOKEN, BOT, BOT_TOKEN, CHANNEL, FakeSlack, Fault, Place, TEAM},
    process::Service,
    sandbox::{Sandbox, noon},
    wait::wait_for,
};

const UNCHECKED: &str = "so I did nothing. Try again.";

/// The adapter with no engine, on a manual clock that the fake shares.
struct Adapter {
    chat: Arc<Slack>,
    slack: FakeSlack,
    clock: ManualClock,
    _folder: TempDir,
}

impl Adapter {
    async fn start() -> Self {
        let (slack, clock, folder) =
            (FakeSlack::start().await, ManualClock::starting_at(noon()), TempDir::new().unwrap());
        let fakes_clock = clock.clone();
        slack.change(|world| world.clock = Some(Box::new(move || fakes_clock.now().timestamp())));
        let config = Service::new(&Tenant::start(clock.clock()).await.unwrap())
            .toml(&format!("[slack]\nteam_id = '{TEAM}'\napi_url = '{}'", slack.url()))
            .toml("[roles.AttrAdmin]\nid = '8424c6f0-a189-499e-bbd0-26c1753c96d4'")
            .env("PIMENTO_SLACK__BOT_TOKEN", BOT_TOKEN)
            .env("PIMENTO_SLACK__APP_TOKEN", APP_TOKEN)
            .config();
        let store = Store::open(Arc::new(Sled::open(folder.path()).unwrap())).await.unwrap();
        let chat = Slack::new(config.slack.as_ref().unwrap(), &store, &clock.clock()).unwrap();
        Self { chat, slack, clock, _folder: folder }
    }

    fn pass(&self, seconds: u32) {
        self.clock.advance_to(self.clock.now() + Length::seconds(seconds));
    }

    /// Does work that meets a 429 of this many seconds. The clock moves only once Slack has refused, and then again
    /// and again, since the adapter may read the refusal late.
    async fn after_a_429<T>(&self, seconds: u32, work: impl Future<Output = T>) -> T {
        let ticking = async {
            self.slack.until("429", |world| world.calls.iter().find_map(|(_, error)| *error)).await;
            loop {
                tokio::time::sleep(Duration::from_millis(50)).await;
                self.pass(seconds);
            }
        };
        tokio::select! {
            done = wait_for("the adapter", work) => done,
            () = ticking => unreachable!(),
        }
    }

    fn calls_of(&self, method: &str) -> usize {
        self.slack.read(|world| world.calls_of(method))
    }
}

fn channel(id: &str) -> Channel {
    Channel::new(Platform::Slack, id)
}

fn account(id: &str) -> ChatUser {
    ChatUser { platform: Platform::Slack, id: id.into(), name: id.into() }
}

fn words() -> Message {
    Message::new(Tone::Neutral, "Some words.")
}

#[track_caller]
fn seconds_to_wait<T: std::fmt::Debug>(attempt: Result<T, ChatError>) -> u32 {
    match attempt {
        Err(ChatError::Transient { retry_after: Some(wait), .. }) => wait.as_seconds(),
        other => panic!("no wait was asked for: {other:?}"),
    }
}

#[tokio::test]
async fn a_channel_gets_ten_posts_at_once_and_then_one_a_second_so_slack_refuses_none() {
    let it = Adapter::start().await;
    it.slack.add_channel("C0000000002", &[BOT]);
    let post = async |id: &str| it.chat.post(&channel(id), &words(), "").await;
    for _ in 0..10 {
        post(CHANNEL).await.unwrap();
    }
    assert_eq!(seconds_to_wait(post(CHANNEL).await), 1);
    post("C0000000002").await.unwrap();
    it.pass(1);
    post(CHANNEL).await.unwrap();
    assert_eq!(seconds_to_wait(post(CHANNEL).await), 1);
    assert_eq!(it.calls_of("chat.postMessage"), 12);
}

#[tokio::test]
async fn a_throttled_method_is_not_called_until_its_wait_is_over_and_holds_up_no_other() {
    let (it, here) = (Adapter::start().await, channel(CHANNEL));
    let posted = it.chat.post(&here, &words(), "").await.unwrap();
    let edit = async || it.chat.edit(&here, &posted, &words()).await;
    for _ in 0..50 {
        edit().await.unwrap();
    }
    assert_eq!(seconds_to_wait(edit().await), 60);
    it.pass(59);
    assert_eq!(seconds_to_wait(edit().await), 1);
    assert_eq!(it.calls_of("chat.update"), 51);
    it.chat.post(&here, &words(), "").await.unwrap();
    it.pass(1);
    edit().await.unwrap();
}

#[tokio::test]
async fn look_ups_of_one_person_at_once_share_one_call() {
    let (it, here) = (Adapter::start().await, channel(CHANNEL));
    it.slack.user(ENGINEER, "user0");
    let found = join_all((0..20).map(|_| it.chat.mentioned(ENGINEER, &here))).await;
    assert!(found.iter().all(Option::is_some));
    assert_eq!(it.calls_of("users.info"), 1);
}

#[tokio::test]
async fn the_look_up_past_slacks_hundred_waits_for_the_next_minute() {
    let (it, here) = (Adapter::start().await, channel(CHANNEL));
    let people: Vec<String> = (0..101).map(|number| it.slack.user(&format!("U1{number:09}"), "someone").id).collect();
    for id in &people[..100] {
        it.chat.mentioned(id, &here).await.unwrap();
    }
    assert!(it.after_a_429(60, it.chat.mentioned(&people[100], &here)).await.is_some());
    assert_eq!(it.calls_of("users.info"), 102);
}

#[tokio::test]
async fn a_channels_members_are_read_page_by_page_through_a_429() {
    let (it, here) = (Adapter::start().await, channel(CHANNEL));
    let people: Vec<String> = (0..450).map(|number| it.slack.user(&format!("U1{number:09}"), "someone").id).collect();
    it.slack.inject("conversations.members", 1, Fault::Limited(2));
    assert!(it.after_a_429(2, it.chat.mention_reaches(&account(&people[449]), &here)).await);
    assert_eq!(it.calls_of("conversations.members"), 1 + 3);
    assert!(!it.chat.mention_reaches(&account("U9999999999"), &here).await);
}

#[tokio::test]
async fn many_cards_for_one_channel_all_arrive_in_order() {
    let mut chat = Sandbox::on_slack().await;
    let people: Vec<String> = (10..35).map(|number| format!("user{number}")).collect();
    for name in &people {
        chat.tenant.add_account(name);
        chat.tenant.make_eligible(name, "AttrAdmin", "/", None).unwrap();
    }
    chat.restart().await.heard_by_at_most(&[("#security", 1)]);
    for name in &people {
        chat.says(name, "/activate role:AttrAdmin ticket:T-1").await.heard_by_at_most(&[("#ops", 1)]);
    }
    chat.wait("1m").await.heard_by(&[("#ops", 15)]);
    let cards: Vec<_> = chat.surface.seen().into_iter().filter(|seen| seen.to == "#ops").collect();
    assert_eq!(cards.len(), people.len());
    assert!(cards.iter().zip(&people).all(|(card, name)| card.text.contains(name)), "{cards:?}");
}

#[tokio::test]
async fn a_429_on_a_look_up_a_post_and_an_edit_loses_nothing() {
    let it = Workspace::serving().await;
    for method in ["users.info", "chat.postMessage", "chat.update"] {
        it.slack.inject(method, 1, Fault::Limited(1));
    }
    it.engineer.command(ACTIVATE);
    let card = it.granted_once().await;
    it.engineer.click(&card, "Deactivate");
    let edit = it.slack.until("edit", |world| world.shown.iter().find(|shown| shown.edited).cloned()).await;
    assert_eq!(edit.ts, card.ts);
    assert!(it.slack.read(|world| world.faults.is_empty()));
}

#[tokio::test]
async fn someone_whose_look_up_is_throttled_for_too_long_is_told() {
    let it = Workspace::serving().await;
    it.slack.inject("users.info", 1, Fault::Limited(600));
    it.engineer.command(ACTIVATE);
    it.slack.sees(Place::Ephemeral(ENGINEER.into()), UNCHECKED).await;
    it.slack.user("U0200000002", "user1").command(ACTIVATE);
    it.slack.sees(Place::Ephemeral("U0200000002".into()), UNCHECKED).await;
    assert_eq!(it.slack.read(|world| world.calls_of("users.info")), 1);
    assert!(it.tenant.writes().is_empty());
}

#[tokio::test]
async fn someone_whose_look_up_still_waits_at_a_stop_is_told() {
    let mut it = Workspace::serving().await;
    it.slack.inject("users.info", 1, Fault::Limited(60));
    it.engineer.command(ACTIVATE);
    it.slack.until("429", |world| world.faults.is_empty().then_some(())).await;
    it.service.terminate().await;
    it.slack.sees(Place::Ephemeral(ENGINEER.into()), UNCHECKED).await;
    assert!(it.tenant.writes().is_empty());
}

#[tokio::test]
async fn a_look_up_that_fails_once_is_made_again() {
    let it = Workspace::serving().await;
    it.slack.inject("users.info", 1, Fault::Error("internal_error"));
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
}

#[tokio::test]
async fn a_direct_message_whose_sender_cannot_be_looked_up_is_answered_there_even_after_a_429() {
    let it = Workspace::serving().await;
    it.slack.inject("users.info", 2, Fault::Error("internal_error"));
    it.slack.inject("chat.postMessage", 1, Fault::Limited(1));
    it.engineer.dm(ACTIVATE);
    it.slack.sees(Place::Dm(ENGINEER.into()), UNCHECKED).await;
    assert!(it.tenant.writes().is_empty());
}

#[tokio::test]
async fn many_replies_that_meet_one_limit_all_come_when_it_is_over() {
    let (mut chat, slack) = Sandbox::with_slack().await;
    slack.inject("chat.postMessage", 1, Fault::Limited(5));
    for _ in 0..8 {
        let envelope = chat.speaker("engineer").dm("whoami");
        chat.answers(envelope).await.nothing();
    }
    chat.wait("6s").await.heard_by(&[("engineer", 8)]);
}

#[tokio::test]
async fn an_envelope_whose_payload_is_no_text_is_acknowledged() {
    let it = Workspace::serving().await;
    for (id, payload) in [("surrogate", r#""\ud83d""#.to_owned()), ("deep", "[".repeat(200) + &"]".repeat(200))] {
        it.slack.send_frame(format!(r#"{{"type":"events_api","payload":{payload},"envelope_id":"{id}"}}"#));
        it.slack.acknowledged(id).await;
    }
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
}
