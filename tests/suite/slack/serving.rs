//! The real `pimento serve`, against the fake Slack.

use pimento::internal::{
    Clock,
    sim::{self, Calls, Tenant},
};
use serde_json::{Value, json};

use crate::{
    fakes::slack::{APP_TOKEN, BOT, BOT_TOKEN, CHANNEL, FakeSlack, Fault, Place, Shown, Speaker, TEAM, blocks::nodes},
    process::Service,
    specs,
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
        Self::serving_with(|service| service).await
    }

    async fn serving_with(change: impl FnOnce(Service) -> Service) -> Self {
        let (slack, tenant) = (FakeSlack::start().await, Tenant::start(Clock::system()).await.unwrap());
        let entra_id = tenant.add_account("user0");
        tenant.make_eligible("user0", "AttrAdmin", "/", None).unwrap();
        let service = Service::new(&tenant)
            .toml(&format!("[slack]\nteam_id = '{TEAM}'\napi_url = '{}'", slack.url()))
            .toml(&format!("[roles.AttrAdmin]\nid = '{}'", tenant.id_of("AttrAdmin").unwrap()))
            .toml(&format!("[[people]]\nentra_id = '{entra_id}'\nslack_id = '{ENGINEER}'"))
            .env("PIMENTO_SLACK__BOT_TOKEN", BOT_TOKEN)
            .env("PIMENTO_SLACK__APP_TOKEN", APP_TOKEN);
        let mut service = change(service);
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
    it.engineer.fill(&modal, &[("role", "AttrAdmin"), ("for", "1h"), ("ticket", "CONTOSO-67890")]);
    it.granted_once().await;
}

#[tokio::test]
async fn app_home_shows_the_persons_roles() {
    let it = Workspace::serving().await;
    it.engineer.open_home();
    it.slack.sees(Place::Home(ENGINEER.into()), "AttrAdmin").await;
}

#[tokio::test]
async fn a_kill_in_the_middle_of_the_write_ends_in_one_grant_and_its_card() {
    let mut it = Workspace::serving().await;
    it.tenant.inject(Calls::Writes, 1, sim::Fault::ApplyThenStall);
    it.engineer.command(ACTIVATE);
    let tenant = it.tenant.clone();
    while tenant.assignments().iter().all(|held| held.account != "user0") {
        tokio::time::sleep(std::time::Duration::from_millis(10)).await;
    }
    it.service.kill().await;
    it.tenant.clear_faults();
    it.service.start();
    it.granted_once().await;
}

#[tokio::test]
async fn a_private_answer_to_a_click_leaves_the_card_alone() {
    let it = Workspace::serving().await;
    it.engineer.command(ACTIVATE);
    let card = it.granted_once().await;
    it.slack.user("U0200000002", "stranger").click(&card, "Deactivate");
    it.slack.sees(Place::Ephemeral("U0200000002".into()), "/pim link").await;
    let public: Vec<Shown> = it.slack.shown().into_iter().filter(|it| matches!(it.place, Place::Channel(_))).collect();
    assert!(public.iter().all(|shown| shown.text == card.text), "{public:?}");
}

#[tokio::test]
async fn quoted_commands_have_the_configured_name_in_front() {
    let it = Workspace::serving_with(|service| service.env("PIMENTO_SLACK__COMMAND", "/elevate")).await;
    it.engineer.command("statsu");
    it.slack.sees(Place::Ephemeral(ENGINEER.into()), "/elevate status").await;
}

#[tokio::test]
async fn a_response_url_on_another_host_is_not_called() {
    let (it, other) = (Workspace::serving().await, tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
    let url = format!("http://{}/hooks/1", other.local_addr().unwrap());
    let payload =
        json!({ "text": "help", "user_id": ENGINEER, "channel_id": CHANNEL, "trigger_id": "1", "response_url": url });
    it.slack.send("slash_commands", payload);
    it.slack.sees(Place::Ephemeral(ENGINEER.into()), "/pim activate").await;
    assert!(other.into_std().unwrap().accept().is_err());
}

#[tokio::test]
async fn a_repeated_event_is_carried_out_once() {
    let it = Workspace::serving().await;
    let event = json!({ "type": "app_mention", "user": ENGINEER, "channel": CHANNEL, "ts": "1.1", "text": "whoami" });
    for _ in 0..3 {
        it.slack.acknowledged(&it.slack.send("events_api", json!({ "event_id": "Ev1", "event": event }))).await;
        it.slack.sees(Place::Ephemeral(ENGINEER.into()), "").await;
    }
    it.engineer.command(ACTIVATE);
    it.granted_once().await;
    assert_eq!(it.slack.shown().iter().filter(|shown| matches!(shown.place, Place::Ephemeral(_))).count(), 1);
}

#[tokio::test]
async fn doctor_checks_the_tokens_and_scopes_and_opens_no_socket() {
    let it = Workspace::serving().await;
    it.slack.change(|world| world.scopes = "commands,chat:write".into());
    let printed = it.service.command("doctor").output().await.unwrap().stdout;
    let printed = String::from_utf8(printed).unwrap();
    assert!(printed.contains(&format!("workspace {TEAM}")) && printed.contains("lacks app_mentions:read"), "{printed}");
    assert_eq!(it.slack.read(|world| world.dials), 1);
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn the_manifest_fits_slacks_schema() {
    let tenant = Tenant::start(Clock::system()).await.unwrap();
    let printed = Service::new(&tenant).command("slack-manifest").output().await.unwrap().stdout;
    let mut manifest: Value = serde_json::from_slice(&printed).unwrap();
    let schema = jsonschema::validator_for(&specs::json("slack/manifest.schema.json")).unwrap();
    schema.validate(&manifest).unwrap();
    manifest["display_information"]["name"] = "n".repeat(36).into();
    assert!(!schema.is_valid(&manifest));
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn every_sample_envelope_is_acknowledged_and_only_another_apps_modal_is_unreadable() {
    let mut it = Workspace::serving().await;
    let mut frames = Vec::new();
    for file in [specs::files_in("slack/envelopes"), specs::files_in("slack/upstream")].concat() {
        // The samples' response URLs name Slack's real host, and their channel and bot are not the fake's.
        let on_loopback = specs::text(&file).replace("https://hooks.slack.com/", &it.slack.url());
        let on_loopback = on_loopback.replace("C0300000001", CHANNEL).replace("U0100000000", BOT);
        let sample: Value = serde_json::from_str(&on_loopback).unwrap();
        match sample["type"].as_str() {
            _ if sample.get("envelope_id").is_some() => {
                frames.push((sample["type"].clone(), sample["payload"].clone()))
            }
            Some("hello") => it.slack.send_frame(on_loopback),
            Some("disconnect") => {
                let other = Workspace::serving().await;
                other.slack.send_frame(on_loopback);
                other.slack.session(2).await;
            }
            Some(_) => frames.push((json!("interactive"), sample)),
            None => {
                let events = nodes(&sample).into_iter().filter(|node| node["type"] == "event_callback");
                for (number, mut payload) in events.cloned().enumerate() {
                    // These samples are trimmed of the `ts` that every real message has.
                    payload["event"]["ts"] = json!(format!("1700000000.{number:06}"));
                    frames.push((json!("events_api"), payload));
                }
            }
        }
    }
    assert!(frames.len() > 20, "{}", frames.len());
    let modals = frames.iter().filter(|(_, payload)| payload["type"] == "view_submission").count();
    for (kind, payload) in frames {
        it.slack.acknowledged(&it.slack.send(kind.as_str().unwrap(), payload)).await;
    }
    it.slack.sees(Place::Channel(CHANNEL.into()), " has AttrAdmin ").await;
    it.service.terminate().await;
    let log = it.service.log();
    assert_eq!(log.matches("dropped an envelope").count(), modals, "{log}");
}

#[tokio::test]
async fn init_writes_the_table_and_names_the_manifest() {
    let (folder, tenant) = (tempfile::tempdir().unwrap(), sim::TENANT_ID.to_string());
    let mut init = tokio::process::Command::new(env!("CARGO_BIN_EXE_pimento"));
    init.current_dir(folder.path()).env_clear().stdin(std::process::Stdio::null());
    init.args([
        "--config",
        "new.toml",
        "init",
        "--tenant-id",
        &tenant,
        "--slack-team-id",
        TEAM,
        "--role",
        "User Administrator",
    ]);
    let output = init.output().await.unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("pimento slack-manifest"), "{output:?}");
    let written = std::fs::read_to_string(folder.path().join("new.toml")).unwrap();
    assert!(written.contains(&format!("[slack]\nteam_id = \"{TEAM}\"")), "{written}");
}
