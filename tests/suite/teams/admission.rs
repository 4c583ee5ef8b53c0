//! Each way in which a token or an activity can be wrong.

use pimento::internal::sim::CLIENT_ID;
use serde_json::Value;
use tokio_util::sync::CancellationToken;

use super::{GRANTED, with};
use crate::{
    conversations::ACTIVATE,
    fakes::teams::{Call, OTHER_TENANT, Signer},
    sandbox::Sandbox,
    wait::eventually,
};

#[tokio::test]
async fn a_wrong_token_does_nothing() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let (activity, good) = (teams.user("engineer").message(ACTIVATE), || teams.token());
    let tokens = [
        ("a forged signature", good().signed("main", Signer::Spare), 401),
        ("an unknown key", good().signed("spare", Signer::Spare), 401),
        ("no signature", good().signed("main", Signer::Nobody), 401),
        ("HMAC with the public key", good().signed("main", Signer::Symmetric), 401),
        ("another cloud's issuer", good().claim("iss", "https://api.botframework.us"), 401),
        ("no issuer", good().claim("iss", Value::Null), 401),
        ("another app's audience", good().claim("aud", CLIENT_ID), 401),
        ("no audience", good().claim("aud", Value::Null), 401),
        ("expired", good().shifted(-3901), 401),
        ("not valid yet", good().shifted(301), 401),
        ("no expiry", good().claim("exp", Value::Null), 401),
        ("another service URL", good().claim("serviceurl", teams.service_url().replace("emea", "amer")), 401),
        ("no service URL", good().claim("serviceurl", Value::Null), 401),
        ("a key for Web Chat", good().signed("webchat", Signer::Main), 403),
        ("a key with no endorsement", good().signed("unendorsed", Signer::Main), 403),
    ];
    let headers = [
        ("no header", None, 401),
        ("not a JWT", Some("Bearer token".into()), 401),
        ("another scheme", Some(good().header().replace("Bearer", "Basic")), 401),
    ];
    let tokens = tokens.map(|(wrong, token, status)| (wrong, Some(token.header()), status));
    for (wrong, header, status) in tokens.into_iter().chain(headers) {
        assert_eq!(teams.deliver_with(header, activity.to_string()).await.0, status, "{wrong}");
        chat.settle_with_adapter().await.nothing();
        chat.assert_nothing_sent();
    }
    assert_eq!(teams.deliver_with(Some(good().shifted(299).header()), activity.to_string()).await.0, 200);
    chat.settle_with_adapter().await.posted(GRANTED);
}

#[tokio::test]
async fn a_wrong_activity_does_nothing() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let good = teams.user("engineer").message(ACTIVATE);
    let service = |from: &str, to: &str| with(&good, "serviceUrl", teams.service_url().replace(from, to));
    let no_tenant = with(&with(&good, "conversation/tenantId", Value::Null), "channelData", Value::Null);
    for (wrong, activity, status) in [
        ("Web Chat", with(&good, "channelId", "webchat"), 403),
        ("another tenant's conversation", with(&good, "conversation/tenantId", OTHER_TENANT), 403),
        ("another tenant's data", with(&good, "channelData/tenant/id", OTHER_TENANT), 403),
        ("no tenant", no_tenant, 403),
        ("an unlisted host", service("127.0.0.1", "localhost"), 403),
        ("a user name in the URL", service("://", "://user@"), 403),
        ("another scheme", service("http", "ws"), 403),
        ("no id", with(&good, "id", Value::Null), 400),
        ("no sender", with(&good, "from", Value::Null), 400),
        ("too large", with(&good, "padding", "x".repeat(256 << 10)), 413),
        ("an edit", with(&good, "type", "messageUpdate"), 200),
        ("an edit sent as a message", with(&good, "channelData/eventType", "editMessage"), 200),
        ("a reaction", with(&good, "type", "messageReaction"), 200),
        ("another bot", with(&good, "from/id", "28:another"), 200),
        ("an unknown invoke", with(&with(&good, "type", "invoke"), "name", "task/fetch"), 501),
    ] {
        let token = teams.token().claim("serviceurl", activity["serviceUrl"].clone());
        assert_eq!(teams.deliver_with(Some(token.header()), activity.to_string()).await.0, status, "{wrong}");
        chat.settle_with_adapter().await.nothing();
        chat.assert_nothing_sent();
    }
    assert_eq!(teams.deliver_with(Some(teams.token().header()), "{".into()).await.0, 400);
    assert!(teams.change(|world| world.requests.is_empty()));
    chat.receives(&good).await.posted(GRANTED);
}

#[tokio::test]
async fn a_sender_from_outside_the_tenant_is_refused_in_private() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let ask = |path: &str, value: Value| with(&teams.user("engineer").message(ACTIVATE), path, value);
    let in_shared_channel = || ask("channelData/channel/type", "shared".into());
    teams.change(|world| world.external.insert("engineer".into()));
    for activity in [
        ask("from/tenantId", OTHER_TENANT.into()),
        ask("from/aadObjectId", Value::Null),
        ask("from/aadObjectId", "engineer".into()),
        in_shared_channel(),
    ] {
        chat.receives(&activity).await.only_told("engineer", "only take commands from accounts in the tenant");
        chat.receives(&activity).await.nothing();
    }
    teams.change(|world| world.faults.push((Call::Targeted, 403, None)));
    chat.receives(&in_shared_channel()).await.posted("only take commands from accounts in the tenant");
    chat.says("stranger", ACTIVATE).await.only_told("stranger", "isn't in this Entra tenant");
    chat.says("stranger", "who").await.only_told("stranger", "isn't in this");
    teams.change(|world| world.external.clear());
    teams.change(|world| world.faults.push((Call::Member, 500, None)));
    chat.receives(&in_shared_channel()).await.only_told("engineer", "didn't tell me which tenant");
    chat.assert_nothing_sent();
    chat.receives(&in_shared_channel()).await.posted(GRANTED);
}

#[tokio::test]
async fn keys_are_cached_and_an_unknown_one_is_looked_for_at_a_bounded_rate() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let with_spare = async || {
        let token = teams.token().signed("spare", Signer::Spare).header();
        teams.deliver_with(Some(token), teams.user("engineer").message("help").to_string()).await.0
    };
    chat.says("engineer", "help").await.heard_by(&[("engineer", 1)]);
    chat.wait("1m").await;
    chat.says("engineer", "help").await.heard_by(&[("engineer", 1)]);
    assert_eq!(teams.change(|world| world.key_fetches), 1);
    for _ in 0..10 {
        assert_eq!(with_spare().await, 401);
    }
    assert_eq!(teams.change(|world| world.key_fetches), 2);
    teams.change(|world| world.publishes_spare_key = true);
    chat.wait("1m").await;
    assert_eq!(with_spare().await, 200);
}

#[tokio::test]
async fn a_refresh_of_the_keys_that_hangs_holds_up_nobody_else() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("engineer", "help").await.heard_by(&[("engineer", 1)]);
    chat.wait("2h").await;
    let hold = CancellationToken::new();
    teams.change(|world| world.holds_keys = Some(hold.clone()));
    let typing = teams.user("engineer").activity("typing");
    let second = async {
        eventually("a second fetch of the keys", async || teams.change(|world| world.key_fetches) >= 2).await;
        assert_eq!(teams.deliver(&typing).await.0, 200);
        teams.change(|world| world.publishes_spare_key = true);
        hold.cancel();
    };
    assert_eq!(tokio::join!(teams.deliver(&typing), second).0.0, 200);
    // Had the second waited for the refresh to time out, the new key would not have arrived.
    let token = teams.token().signed("spare", Signer::Spare).header();
    assert_eq!(teams.deliver_with(Some(token), typing.to_string()).await.0, 200);
}

#[tokio::test]
async fn each_cloud_takes_its_own_issuer_and_asks_for_its_own_token() {
    for (cloud, issuer) in [
        ("us-gov", "https://api.botframework.us"),
        ("us-dod", "https://api.botframework.us"),
        ("china", "https://api.botframework.azure.cn"),
    ] {
        let (mut chat, teams) = Sandbox::with_teams().await;
        chat.set(&[("entra.cloud", cloud)]).await;
        let activity = teams.user("engineer").message(ACTIVATE);
        assert_eq!(teams.deliver(&activity).await.0, 401, "{cloud}");
        teams.change(|world| world.issuer = issuer);
        chat.receives(&activity).await.posted(GRANTED);
    }
}
