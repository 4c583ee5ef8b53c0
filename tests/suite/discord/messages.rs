//! The adapter as the engine's outbox sees it.

use pimento::internal::{
    ChatError,
    access::{ChatUser, DeliveryId, Length, Recipient},
    message::{Field, Span, Text},
};
use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};

use super::*;
use crate::fakes::discord::{Call, Fault};

fn user(platform: Platform, id: u64) -> ChatUser {
    ChatUser { platform, id: id.to_string(), name: "on_call".into() }
}

fn recipient(id: u64, sent: &Sent) -> Recipient {
    let delivery = DeliveryId(sent.payload["id"].as_str().unwrap().into());
    Recipient { user: user(Platform::Discord, id), channel: channel(), delivery }
}

pub fn oversized() -> Message {
    let field = Field { label: "*".repeat(300), value: Span::Strong("😀_".repeat(900)).into() };
    let button = |url: String| Button::new("b".repeat(200), ButtonAction::Open(url));
    let mentions = (1..200).map(|id| Span::Mention(user(Platform::Discord, u64::MAX - id)));
    Message {
        tone: Tone::Bad,
        lines: vec![Span::Code("x".repeat(5000)).into(), Text(mentions.collect())],
        fields: vec![field; 30],
        form: None,
        buttons: (0..30).map(|n| button(format!("https://pimento.example/{}", "a".repeat(n * 18)))).collect(),
    }
}

#[tokio::test]
async fn only_the_people_meant_are_notified_in_posts_and_edits() {
    let stage = Stage::prepare(|service| service).await;
    let line = Text(vec![
        Span::Mention(user(Platform::Discord, ENGINEER)),
        Span::Plain(format!(" <@{ONCALL}> ")),
        Span::Mention(user(Platform::Teams, ONCALL)),
    ]);
    let (adapter, message) = (stage.adapter().await, Message::new(Tone::Good, line));
    let posted = adapter.post(&channel(), &message, "a").await.unwrap();
    adapter.edit(&channel(), &posted, &message).await.unwrap();

    for shown in stage.discord.shown() {
        assert_eq!(shown.text, format!("<@{ENGINEER}> <@{ONCALL}> on_call"));
        assert_eq!((&shown.pings, &shown.markup), (&vec![format!("<@{ENGINEER}>")], &shown.pings));
    }
    let exact = serde_json::json!({ "parse": [], "roles": [], "users": [ENGINEER.to_string()] });
    let allowed: Vec<_> = stage.discord.requests().iter().map(|sent| sent.body["allowed_mentions"].clone()).collect();
    assert_eq!(allowed, [exact.clone(), exact]);
}

#[tokio::test]
async fn a_message_beyond_every_limit_is_cut_visibly_and_an_empty_one_is_accepted() {
    let stage = Stage::prepare(|service| service).await;
    stage.adapter().await.post(&channel(), &oversized(), "a").await.unwrap();
    stage.adapter().await.post(&channel(), &Message::default(), "b").await.unwrap();
    let shown = &stage.discord.shown()[0];
    assert!(shown.text.lines().all(|line| line.ends_with('…')), "{}", shown.text);
    assert_eq!((shown.buttons.len(), shown.markup.len()), (25, 0));
}

#[tokio::test]
async fn any_text_reads_back_as_it_was_written() {
    let stage = Stage::prepare(|service| service).await;
    let (adapter, mut runner) = (stage.adapter().await, TestRunner::deterministic());
    let strings = r"a([ -~\n]|[*_`\\\n]|https://|<@1>|<t:1>|@here|\n1\. |\n- |\n# |:a:){0,30}";
    for round in 0..200 {
        let [plain, strong, code] = [(); 3].map(|()| strings.new_tree(&mut runner).unwrap().current());
        let line = Text(vec![Span::Plain(plain.clone()), Span::Strong(strong.clone()), Span::Code(code.clone())]);
        adapter.post(&channel(), &Message::new(Tone::Neutral, line), &round.to_string()).await.unwrap();
        let shown = stage.discord.read(|world| world.shown[round].clone());
        let code = if code.contains(['`', '\n']) { code } else { format!("`{code}`") };
        assert_eq!((shown.text, shown.markup), (format!("{plain}{strong}{code}"), vec![]));
    }
}

#[tokio::test]
async fn each_failure_tells_the_outbox_whether_to_try_again() {
    let stage = Stage::prepare(|service| service).await;
    let (adapter, message) = (stage.adapter().await, Message::new(Tone::Neutral, "hello"));
    let failure = async |fault| {
        stage.discord.inject(Call::Post, 1, fault);
        let error = adapter.post(&channel(), &message, "a").await.unwrap_err();
        assert!(!error.to_string().contains("/api/") && !error.to_string().contains("127.0.0.1"), "{error}");
        error
    };
    let limited = failure(Fault::RateLimit(2.5)).await;
    assert!(matches!(limited, ChatError::Transient { retry_after: Some(wait), .. } if wait == Length::seconds(3)));
    for fault in [Fault::Status(502), Fault::Status(401), Fault::Error(400, 40003), Fault::LoseReply] {
        assert!(matches!(failure(fault).await, ChatError::Transient { .. }), "{fault:?}");
    }
    for fault in [Fault::Error(403, 50001), Fault::Error(403, 50007), Fault::Error(404, 10003)] {
        assert!(matches!(failure(fault).await, ChatError::Permanent(_)), "{fault:?}");
    }

    let posted = adapter.post(&channel(), &message, "a").await.unwrap();
    let [shown] = stage.discord.shown().try_into().expect("the nonce drops the repeat");
    stage.discord.delete(&shown);
    assert!(matches!(adapter.edit(&channel(), &posted, &message).await, Err(ChatError::Gone)));
}

/// The engine and the adapter in this process, after `/help` has been answered.
pub async fn answered_in_process(stage: &Stage) -> (Arc<Discord>, Sent, tokio_util::sync::DropGuard) {
    use pimento::internal::{
        Engine,
        store::{Sled, Store},
    };
    let (adapter, stop) = (stage.adapter().await, tokio_util::sync::CancellationToken::new());
    let store = Store::open(Arc::new(Sled::open(&stage.service.folder().join("in-process")).unwrap())).await.unwrap();
    let engine = Engine::start(stage.service.config().into(), store, Clock::system(), vec![adapter.clone()]).await;
    let sessions = stage.discord.read(|world| world.identifies);
    tokio::spawn(adapter.clone().run(engine.unwrap(), stop.clone()));
    stage.discord.session(sessions + 1).await;
    let sent = stage.engineer.command("help", &[]);
    sent.reply().await;
    (adapter, sent, stop.drop_guard())
}

pub async fn whisper(adapter: &Discord, to: u64, about: &Sent, nonce: &str) {
    adapter.whisper(&recipient(to, about), &Message::new(Tone::Neutral, "later"), nonce).await.unwrap();
}

#[tokio::test]
async fn a_later_whisper_is_a_follow_up_while_the_token_lives_and_otherwise_a_dm() {
    let stage = Stage::prepare(|service| service).await;
    let (adapter, sent, _running) = answered_in_process(&stage).await;
    whisper(&adapter, ENGINEER, &sent, "a").await;
    whisper(&adapter, ONCALL, &sent, "b").await;
    sent.expire();
    whisper(&adapter, ENGINEER, &sent, "c").await;

    let later: Vec<_> = stage.discord.shown().iter().skip(1).map(|shown| (shown.place, shown.is_edit)).collect();
    assert_eq!(later, [Place::Ephemeral(ENGINEER), Place::Dm(ONCALL), Place::Dm(ENGINEER)].map(|place| (place, false)));
}
