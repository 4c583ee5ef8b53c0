//! `pimento resume` beside the real `serve`. `postgres::resume` runs the same stories on PostgreSQL.

use pimento::internal::{Clock, sim::Tenant};
use serde_json::{Value, json};

use crate::{
    desk::Ran,
    discord::{GRANTED, HERE, Stage, activate},
    fakes::discord::Place,
    process::Service,
    wait::wait_for,
};

const ADMIN: u64 = 400_000_000_000_000_009;
const SECURITY: u64 = 300_000_000_000_000_077;
const ANNOUNCED: &str = "Grants were resumed on the bot";

/// A running bot, paused by an administrator whose role has since gone.
pub async fn paused(adjust: impl FnOnce(Service) -> Service) -> Stage {
    serve_paused(Stage::prepare(adjust).await).await
}

/// As [`paused`], for a stage that is prepared and not yet serving.
pub async fn serve_paused(mut stage: Stage) -> Stage {
    stage.discord.add_channel(SECURITY, json!({}));
    stage.service = stage
        .service
        .toml(&format!("[admin]\nenabled = true\n[notices]\nsecurity_channels = ['{SECURITY}']"))
        .toml(&format!("[[people]]\nentra_id = '{}'\ndiscord_id = '{ADMIN}'", stage.tenant.id_of("admin").unwrap()))
        .env("SUDO_USER", "alex");
    stage.serve().await;
    pause(&stage).await;
    stage.tenant.unassign("admin", "PrivilegedRoleAdmin").unwrap();
    stage
}

async fn pause(stage: &Stage) {
    stage.discord.user(ADMIN, "admin").command("admin pause", &[]).reply().await;
    let refusal = activate(&stage.engineer).reply().await;
    assert!(refusal.text.contains("paused all new grants"), "{refusal:?}");
}

async fn resume(service: &Service, args: &[&str]) -> Ran {
    wait_for("`resume` to exit", service.command("resume").args(args).output()).await.unwrap().into()
}

async fn audited_resumes(service: &Service) -> Vec<Value> {
    let audit = async |args: &[&str]| {
        Ran::from(wait_for("`audit` to exit", service.command("audit").args(args).output()).await.unwrap()).says("")
    };
    audit(&["verify"]).await;
    let log = audit(&["export", "--format", "jsonl"]).await;
    let entries = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["entry"].take());
    entries.filter(|entry| entry["event"] == "resumed").map(|mut entry| entry["detail"].take()).collect()
}

async fn was_resumed_once(mut stage: Stage, reason: Option<&str>) {
    let id = Ran::from(wait_for("`id` to exit", tokio::process::Command::new("id").arg("-un").output()).await.unwrap())
        .says("");
    let notice = stage.discord.sees(Place::Channel(SECURITY), ANNOUNCED).await;
    assert!(notice.text.contains(id.trim()) && notice.text.contains("by alex"), "{notice:?}");
    assert!(reason.is_none_or(|reason| notice.text.contains(reason)), "{notice:?}");
    activate(&stage.engineer);
    stage.discord.sees(HERE, GRANTED).await;
    resume(&stage.service, &[]).await.says("not paused");
    stage.stop().await;
    resume(&stage.service, &[]).await.says("not paused");
    let detail = json!({ "from": "host", "os_user": id.trim(), "sudo_user": "alex", "reason": reason });
    assert_eq!(audited_resumes(&stage.service).await, [detail]);
    assert_eq!(stage.discord.shown().iter().filter(|shown| shown.text.contains(ANNOUNCED)).count(), 1);
}

/// `host` is where the command is run, if not where the bot is.
pub async fn while_running(stage: Stage, host: Option<&Service>) {
    let said = resume(host.unwrap_or(&stage.service), &["--reason", "false\nalarm"]).await.says("Grants are resumed");
    assert!(said.contains("admin had paused them") && said.contains("is telling the security channels"), "{said}");
    was_resumed_once(stage, Some("false alarm")).await;
}

pub async fn while_stopped(mut stage: Stage) {
    stage.stop().await;
    resume(&stage.service, &[]).await.says("tells the security channels when it starts");
    assert_eq!(audited_resumes(&stage.service).await.len(), 1);
    stage.serve().await;
    was_resumed_once(stage, None).await;
}

#[tokio::test]
async fn a_running_bot_is_resumed() {
    while_running(paused(|service| service).await, None).await;
}

#[tokio::test]
async fn a_stopped_bot_is_resumed_and_announces_it_at_its_start() {
    while_stopped(paused(|service| service).await).await;
}

#[tokio::test]
async fn an_order_that_was_left_behind_does_not_end_another_pause() {
    let stage = paused(|service| service).await;
    let inbox = stage.service.folder().join("data/control/resume.json");
    std::fs::write(&inbox, json!({ "paused_since": "2020-01-01T00:00:00Z", "os_user": "old" }).to_string()).unwrap();
    stage.service.logs("is for another pause").await;
    assert!(activate(&stage.engineer).reply().await.text.contains("paused all new grants"));

    std::fs::write(&inbox, "not an order").unwrap();
    stage.service.logs("expected ident").await;
    while_running(stage, None).await;
}

#[tokio::test]
async fn a_missing_store_and_a_long_reason_are_errors() {
    let tenant = Tenant::start(Clock::system()).await.unwrap();
    let service = Service::new(&tenant).toml(&format!("[roles.A]\nid = '{}'", tenant.id_of("AttrAdmin").unwrap()));
    resume(&service, &[]).await.fails("there is no store there");
    resume(&service, &["--reason", &"x".repeat(5000)]).await.fails("a reason has at most");
    assert!(!service.folder().join("data").exists());
}
