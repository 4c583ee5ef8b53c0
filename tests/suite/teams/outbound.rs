//! Threads, private routes, mentions, retries, and what a card holds.

use pimento::internal::{
    Chat, ChatError,
    access::{Channel, ChatUser, DeliveryId, Platform, Recipient},
    message::{Message, Span, Text, Tone},
};

use super::{GRANTED, channel, personal, targeted, with};
use crate::{
    conversations::{ACTIVATE, approvals::ask_for_global_admin},
    fakes::teams::{Call, channel_id},
    sandbox::{Sandbox, noon_plus},
};

const NEEDS_MFA: &str = "/activate role:UserAdmin reason:x";

#[tokio::test]
async fn a_card_goes_to_its_thread_is_announced_and_is_edited_in_place() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.set(&[("roles.AttrAdmin.announce", "['#grants']")]).await;
    let asked = teams.user("engineer").message(ACTIVATE);
    chat.receives(&asked).await.heard_by(&[("#grants", 1), ("#ops", 1)]);
    chat.restart().await;
    chat.wait("6h").await.heard_by(&[("#grants", 1), ("#ops", 1), ("engineer", 1)]);
    for (name, conversation) in
        [("ops", asked["conversation"]["id"].as_str().unwrap()), ("grants", &channel_id("grants"))]
    {
        let (card, edit) = (teams.sees(&channel(name), GRANTED).await, teams.sees(&channel(name), "expired").await);
        assert_eq!((card.conversation.as_str(), &edit.id, edit.is_edit), (conversation, &card.id, true));
    }
}

#[tokio::test]
async fn a_deleted_thread_or_card_is_made_up_for() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let asked = teams.user("engineer").message(ACTIVATE);
    teams.change(|world| world.deleted.insert(asked["conversation"]["id"].as_str().unwrap().into()));
    chat.receives(&asked).await.posted(GRANTED);
    let card = teams.shown().remove(0);
    assert_eq!(card.conversation, channel_id("ops"));
    teams.change(|world| world.deleted.insert(card.id));
    assert!(!chat.wait("6h").await.heard_by(&[("#ops", 1), ("engineer", 1)]).posted("expired").all()[0].edit);
}

#[tokio::test]
async fn a_sign_in_link_is_targeted_or_else_direct_and_never_public() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("engineer", NEEDS_MFA).await.heard_by(&[("engineer", 1)]);
    assert_eq!(teams.calls(Call::Targeted)[0].body["recipient"]["id"], "29:1-engineer");
    teams.change(|world| world.refuses_targeted = true);
    chat.says("engineer", NEEDS_MFA).await.heard_by(&[("engineer", 1)]);
    teams.change(|world| world.without_app.insert("engineer".into()));
    chat.says("engineer", NEEDS_MFA).await.posted("@engineer: I have an answer for you alone").posted("open a chat");
    let has_link = |shown: &crate::fakes::teams::Shown| shown.card.to_string().contains("/signin/");
    let routes: Vec<_> = teams.shown().iter().map(|shown| (shown.place.clone(), has_link(shown))).collect();
    assert_eq!(routes, [(targeted("engineer"), true), (personal("engineer"), true), (channel("ops"), false)]);
}

#[tokio::test]
async fn outside_the_commercial_cloud_a_private_answer_goes_to_the_personal_chat() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    teams.change(|world| (world.issuer, world.ignores_targeting) = ("https://api.botframework.us", true));
    chat.set(&[("entra.cloud", "us-gov")]).await;
    chat.says("engineer", NEEDS_MFA).await.heard_by(&[("engineer", 1)]);
    let shown = teams.shown();
    assert_eq!(shown.iter().map(|shown| shown.place.clone()).collect::<Vec<_>>(), [personal("engineer")]);
    assert!(shown[0].card.to_string().contains("/signin/"));
}

#[tokio::test]
async fn a_whisper_never_goes_to_another_persons_chat() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.receives(&teams.user("engineer").in_personal_chat().message("help")).await.heard_by(&[("engineer", 1)]);
    let to = Recipient {
        user: ChatUser { platform: Platform::Teams, id: chat.tenant.id_of("lead").unwrap(), name: "lead".into() },
        channel: Channel { direct: true, ..Channel::new(Platform::Teams, "a:engineer") },
        delivery: DeliveryId(String::new()),
    };
    chat.surface.adapter().whisper(&to, &Message::new(Tone::Neutral, "For lead"), "").await.unwrap();
    chat.settle().await.only_told("lead", "For lead");
}

#[tokio::test]
async fn a_personal_chat_is_taken_for_the_senders_only_when_it_must_be() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let engineer = teams.user("engineer").in_personal_chat();
    chat.receives(&with(&engineer.installation("add"), "conversation/id", "a:lead")).await.heard_by(&[("lead", 1)]);
    teams.change(|world| world.refuses_targeted = true);
    chat.says("engineer", NEEDS_MFA).await.only_told("engineer", "MFA");
    let between_two = with(&engineer.message(NEEDS_MFA), "conversation/id", "19:engineer_lead@unq.gbl.spaces");
    chat.receives(&between_two).await.only_told("engineer", "MFA");
}

#[tokio::test]
async fn a_connector_that_rejects_every_token_gets_one_new_one() {
    let (chat, teams) = Sandbox::with_teams().await;
    let (adapter, ops) = (chat.surface.adapter(), Channel::new(Platform::Teams, channel_id("ops")));
    teams.deliver(&teams.user("engineer").activity("conversationUpdate")).await;
    teams.change(|world| world.faults = vec![(Call::Send, 401, None); 9]);
    let error = adapter.post(&ops, &Message::new(Tone::Neutral, "hello"), "").await.unwrap_err();
    assert!(matches!(error, ChatError::Transient { .. }), "{error}");
    assert_eq!(teams.calls(Call::Send).len(), 2);
}

#[tokio::test]
async fn approvers_who_never_spoke_are_mentioned_or_written_to_by_object_id() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    let approvers = ["admin", "lead", "security"].map(|account| chat.tenant.id_of(account).unwrap());
    assert_eq!(teams.sees(&channel("ops"), "asks for").await.notified, approvers);

    let in_private = teams.user("oncall").in_personal_chat();
    chat.receives(&in_private.message("activate role:GlobalAdmin for:1h reason:outage"))
        .await
        .heard_by(&[("oncall", 1)]);
    chat.signs_in("oncall")
        .await
        .told("lead", "oncall asks for GlobalAdmin")
        .told("admin", "oncall asks for GlobalAdmin for 1h")
        .told("oncall", "oncall asks for GlobalAdmin for 1h")
        .told("security", "oncall asks for GlobalAdmin for 1h");
    chat.approves("lead")
        .await
        .told("oncall", "Approved by: lead")
        .approvers_told("Approved by: lead")
        .told("lead", "You approved request");
    assert!(teams.calls(Call::OpenChat).iter().any(|call| call.body["members"][0]["id"] == approvers[1]));
}

#[tokio::test]
async fn a_rate_limit_an_outage_and_a_revoked_token_lose_nothing() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    teams.change(|world| {
        world.faults = vec![(Call::Targeted, 429, None), (Call::Targeted, 429, Some(0)), (Call::Targeted, 412, Some(0))]
    });
    chat.says("engineer", "status").await.only_told("engineer", "no active role");
    assert_eq!(teams.shown()[0].place, targeted("engineer"));

    teams.change(|world| world.tokens.clear());
    teams.change(|world| world.faults = vec![(Call::Send, 429, Some(120)), (Call::Send, 502, None)]);
    chat.says("engineer", ACTIVATE).await.nothing();
    assert!(chat.holds("engineer", "AttrAdmin"));
    let calls = teams.calls(Call::Send).len();
    chat.wait("119s").await.nothing();
    assert_eq!(teams.calls(Call::Send).len(), calls);
    chat.wait("1m").await.posted(GRANTED);
}

#[tokio::test]
async fn a_host_taken_off_the_list_gets_no_more_calls() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("engineer", "/activate role:AttrAdmin for:5m ticket:T-1").await.posted(GRANTED);
    chat.set(&[("teams.service_hosts", "['localhost']")]).await;
    chat.wait("10m").await.nothing();
    assert!(teams.calls(Call::Update).is_empty());
    chat.set(&[("teams.service_hosts", "['127.0.0.1']")]).await.posted("expired");
}

#[tokio::test]
async fn users_text_stays_text() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let typed = "**b** [a](https://a.example) {{{DATE(2020-01-01T00:00:00Z)}} &lt;at&gt;lead&lt;/at&gt;";
    let name = "[x](https://a.example) </at>{{TIME(2020-01-01T00:00:00Z)}}";
    let asked = teams.user("engineer").message(&format!("activate role:UserAdmin reason:{typed}"));
    chat.receives(&with(&asked, "from/name", name)).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.posted(&typed.replace("&lt;", "<").replace("&gt;", ">"));

    let user = ChatUser { platform: Platform::Teams, id: chat.tenant.id_of("lead").unwrap(), name: name.into() };
    let namesake = ChatUser { id: chat.tenant.id_of("admin").unwrap(), ..user.clone() };
    let on_discord = ChatUser { platform: Platform::Discord, ..user.clone() };
    let message = Message::new(Tone::Neutral, Text::from(&user).then(&namesake).then(&on_discord));
    chat.surface.adapter().post(&Channel::new(Platform::Teams, channel_id("ops")), &message, "").await.unwrap();
    let shown = teams.shown().pop().unwrap();
    assert_eq!((&shown.text, &shown.notified), (&format!("@{name}").repeat(3), &vec![user.id, namesake.id]));
    let wire = serde_json::to_string(&teams.calls(Call::Send).into_iter().map(|call| call.body).collect::<Vec<_>>());
    assert!(!["{{DATE(2020", "{{TIME(2020", "<at>lead"].iter().any(|live| wire.as_ref().unwrap().contains(live)));
    chat.settle_with_adapter().await.heard_by(&[("#ops", 1)]);
}

#[tokio::test]
async fn a_time_has_its_date_when_far_off_or_edited_in_and_a_long_card_is_cut() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("engineer", "help").await.heard_by(&[("engineer", 1)]);
    let (adapter, ops) = (chat.surface.adapter(), Channel::new(Platform::Teams, channel_id("ops")));
    let last_run = || teams.shown().pop().unwrap().card["body"][0]["items"][0]["inlines"][0]["text"].clone();
    let at = |length| Message::new(Tone::Neutral, noon_plus(length));
    let posted = adapter.post(&ops, &at("5h"), "").await.unwrap();
    assert_eq!(last_run(), "{{TIME(2026-03-02T17:00:00Z)}}");
    adapter.edit(&ops, &posted, &at("5h")).await.unwrap();
    assert_eq!(last_run(), "{{TIME(2026-03-02T17:00:00Z)}} on {{DATE(2026-03-02T17:00:00Z, SHORT)}}");
    adapter.post(&ops, &at("13h"), "").await.unwrap();
    assert_eq!(last_run(), "{{TIME(2026-03-03T01:00:00Z)}} on {{DATE(2026-03-03T01:00:00Z, SHORT)}}");

    let long = Message { lines: vec![Span::Plain("x".repeat(9000)).into(); 50], ..Message::default() };
    adapter.post(&ops, &long, "").await.unwrap();
    assert!(teams.shown().pop().unwrap().text.ends_with("x…\n…"));
    chat.settle_with_adapter().await.heard_by(&[("#ops", 4)]);
}
