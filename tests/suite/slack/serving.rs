//! The real `pimento serve`, against the fake Slack.

use pimento::internal::{
    Clock,
    sim::{self, Calls, Tenant},
};
use serde_json::json;

use crate::{
    fakes::slack::{APP_TOKEN, BOT_TOKEN, CHANNEL, FakeSlack, Fault, Place, Shown, Speaker, TEAM},
    process::Service,
};

const ENGINEER: &str = "U0200000001";
const ACTIVATE: &str = "activate role:AttrAdmin for:5h ticket:CONTOSO-67890";

struct Workspace {
    service: Service,
    slack: FakeSlack,
    tenant: Tenant,
    engineer: Speaker,
}

impl Workspace {
    async fn serving() -> Self {
        let (slack, tenant) = (FakeSlack::start().await, Tenant::start(Clock::system()).await.unwrap());
        let entra_id = tenant.add_account("user0");
        tenant.make_eligible("user0", "AttrAdmin", "/", None).unwrap();
        let mut service = Service::new(&tenant)
            .toml(&format!("[slack]\nteam_id = '{TEAM}'\napi_url = '{}'", slack.url()))
            .toml(&format!("[roles.AttrAdmin]\nid = '{}'", tenant.id_of("AttrAdmin").unwrap()))
            .toml(&format!("[[people]]\nentra_id = '{entra_id}'\nslack_id = '{ENGINEER}'"))
            .env("PIMENTO_SLACK__BOT_TOKEN", BOT_TOKEN)
            .env("PIMENTO_SLACK__APP_TOKEN", APP_TOKEN);
        service.start();
        slack.session(1).await;
        Self { service, engineer: slack.user(ENGINEER, "user0"), slack, tenant }
    }

    async fn granted_once(&self) -> Shown {
        let card = self.slack.sees(Place::Channel(CHANNEL.into()), " has AttrAdmin ").await;
        assert_eq!(self.tenant.writes().len(), 1);
        card
    }
}

#[tokio::test]
async fn a_command_is_acknowledged_while_graph_is_stalled_and_granted_afterwards() {
    let it = Workspace::serving().await;
    it.tenant.inject(Calls::Graph, usize::MAX, sim::Fault::Stall);
    it.slack.acknowledged(&it.engineer.command(ACTIVATE)).await;
    assert!(it.tenant.writes().is_empty());
    it.tenant.clear_faults();
    it.granted_once().await;
}

#[tokio::test]
async fn it_grants_after_a_refresh_a_dropped_socket_and_a_silent_one() {
    let it = Workspace::serving().await;
    it.slack.disconnect(Some("refresh_requested"));
    it.slack.session(2).await;
    it.slack.disconnect(None);
    it.slack.session(3).await;
    it.slack.go_silent();
    it.slack.session(4).await;
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
}

#[tokio::test]
async fn an_unreadable_envelope_is_acknowledged_stops_nothing_and_logs_no_secret() {
    let mut it = Workspace::serving().await;
    it.slack.send_frame("not JSON".into());
    for kind in ["slash_commands", "interactive", "events_api", "something_new"] {
        let payload = json!({ "user_id": 7, "response_url": format!("{}fake-response-secret", it.slack.url()) });
        it.slack.acknowledged(&it.slack.send(kind, payload)).await;
    }
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
    it.service.terminate().await;
    for secret in ["fake-response-secret", "fake-ticket", BOT_TOKEN, APP_TOKEN] {
        assert!(!it.service.log().contains(secret), "{secret} is in the log");
    }
}

#[tokio::test]
async fn a_card_is_posted_after_a_429() {
    let it = Workspace::serving().await;
    it.slack.inject("chat.postMessage", 1, Fault::Limited(1));
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
    assert!(it.slack.read(|world| world.faults.is_empty()));
}

#[tokio::test]
async fn outsiders_bots_and_deleted_accounts_get_no_grant() {
    for (field, value) in [("team_id", json!("T0999999999")), ("is_bot", json!(true)), ("deleted", json!(true))] {
        let it = Workspace::serving().await;
        it.engineer.clone().with_profile(field, value).command(ACTIVATE);
        it.slack.sees(Place::Ephemeral(ENGINEER.into()), "").await;
        assert!(it.tenant.writes().is_empty(), "{field}");
    }
}

#[tokio::test]
async fn a_users_words_are_decoded_and_neither_notify_nor_unfurl() {
    let it = Workspace::serving().await;
    it.engineer.command(&format!("{ACTIVATE} reason:R&amp;D @here &lt;!channel&gt; <https://example.com/a>"));
    let card = it.granted_once().await;
    assert!(card.text.contains("R&D @here <!channel> https://example.com/a"), "{card:?}");
    assert!(card.notified.iter().all(|who| who == ENGINEER) && !card.unfurled, "{card:?}");
}

#[tokio::test]
async fn a_mention_in_a_thread_is_answered_there() {
    let it = Workspace::serving().await;
    it.engineer.in_thread("1600000000.000001").mention(ACTIVATE);
    assert_eq!(it.granted_once().await.body["thread_ts"], "1600000000.000001");
}

#[tokio::test]
async fn a_direct_message_is_a_command() {
    let it = Workspace::serving().await;
    it.engineer.dm(ACTIVATE);
    it.slack.sees(Place::Dm(ENGINEER.into()), " has AttrAdmin ").await;
}

#[tokio::test]
async fn a_bare_command_opens_a_modal_that_grants() {
    let it = Workspace::serving().await;
    it.engineer.command("");
    let modal = it.slack.sees(Place::Modal(ENGINEER.into()), "").await;
    it.engineer.fill(&modal, &[("role", "AttrAdmin"), ("for", "5h"), ("ticket", "CONTOSO-67890")]);
    it.granted_once().await;
}

#[tokio::test]
async fn app_home_shows_the_persons_roles() {
    let it = Workspace::serving().await;
    it.engineer.open_home();
    it.slack.sees(Place::Home(ENGINEER.into()), "AttrAdmin").await;
}
