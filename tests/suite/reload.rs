//! SIGHUP, and changes of the settings between two starts, with the real process.

use pimento::internal::sim::CLIENT_SECRET;
use serde_json::{Value, json};

use crate::{
    desk::Ran,
    discord::{ENGINEER, GRANTED, HERE, Stage, activate},
    fakes::discord::{BOT_TOKEN, Place},
    wait::{eventually, wait_for},
};

const SECURITY: u64 = 300_000_000_000_000_077;
const NEW_ACCOUNT: u64 = 400_000_000_000_000_009;

async fn running() -> Stage {
    let notices = format!("[notices]\nsecurity_channels = ['{SECURITY}']");
    let mut stage = Stage::prepare(|service| {
        std::fs::write(service.folder().join("token"), BOT_TOKEN).unwrap();
        service.toml(&notices)
    })
    .await;
    stage.service = stage.service.env("PIMENTO_DISCORD__TOKEN", "").env("PIMENTO_DISCORD__TOKEN_FILE", "token");
    stage.discord.add_channel(SECURITY, json!({}));
    stage.serve().await;
    stage
}

/// The `detail` of each entry about the settings.
async fn audited(stage: &Stage) -> Vec<Value> {
    let mut export = stage.service.command("audit");
    let output = wait_for("`audit` to exit", export.args(["export", "--format", "jsonl"]).output()).await;
    let log = Ran::from(output.unwrap()).says("");
    assert!(!log.contains(CLIENT_SECRET) && !log.contains(BOT_TOKEN));
    let entries = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["entry"].take());
    entries
        .filter(|entry| entry["event"].as_str().unwrap().starts_with("settings_"))
        .map(|entry| entry["detail"].clone())
        .collect()
}

fn new_link(stage: &Stage) -> Value {
    let key = format!("people.{}.discord_id", stage.tenant.id_of("engineer").unwrap());
    json!([{ "key": key, "from": [ENGINEER.to_string()], "to": [NEW_ACCOUNT.to_string()] }])
}

#[tokio::test]
async fn a_change_between_two_starts_is_audited_and_announced_once() {
    let mut stage = running().await;
    stage.stop().await;
    stage.service.edit(&ENGINEER.to_string(), &NEW_ACCOUNT.to_string());
    for _ in 0..2 {
        stage.serve().await;
        stage.discord.sees(Place::Channel(SECURITY), &NEW_ACCOUNT.to_string()).await;
        stage.stop().await;
    }
    assert_eq!(audited(&stage).await, [json!({ "on": "start", "changes": new_link(&stage), "needs_restart": [] })]);
}

#[tokio::test]
async fn sighup_applies_what_it_can_and_names_what_needs_a_restart() {
    let mut stage = running().await;
    stage.service.edit(&ENGINEER.to_string(), &NEW_ACCOUNT.to_string());
    stage.service.edit("[notices]", "[store]\npath = 'elsewhere'\n[notices]");
    std::fs::write(stage.service.folder().join("token"), "rotated").unwrap();
    stage.service.signal("HUP").await;
    stage.service.logs("reloaded the settings").await;
    stage.discord.sees(Place::Channel(SECURITY), "Restart me to apply").await;
    assert!(activate(&stage.engineer).reply().await.text.contains("linked"));
    activate(&stage.discord.user(NEW_ACCOUNT, "engineer"));
    stage.discord.sees(HERE, GRANTED).await;
    stage.stop().await;

    // What the reload applied is no news at the next start.
    stage.service.edit("[store]\npath = 'elsewhere'\n", "");
    std::fs::write(stage.service.folder().join("token"), BOT_TOKEN).unwrap();
    stage.serve().await;
    stage.stop().await;
    let reload =
        json!({ "on": "reload", "changes": new_link(&stage), "needs_restart": ["discord.token", "store.path"] });
    assert_eq!(audited(&stage).await, [reload]);
}

#[tokio::test]
async fn sighup_keeps_the_old_settings_when_the_new_are_wrong() {
    let mut stage = running().await;
    stage.service.edit("[roles.AttrAdmin]", "[roles.AttrAdmin]\nmaxx = '1h'");
    stage.service.signal("HUP").await;
    assert!(stage.service.logs("keeping the old settings").await.contains("maxx"));
    stage.discord.sees(Place::Channel(SECURITY), "keeping the old ones").await;
    activate(&stage.engineer);
    stage.discord.sees(HERE, GRANTED).await;
    stage.service.edit("maxx", "max");
    stage.service.signal("HUP").await;
    stage.service.logs("reloaded the settings").await;
    assert!(activate(&stage.oncall).reply().await.text.contains("at most 1h"));
    stage.stop().await;
    let [rejected, _] = &audited(&stage).await[..] else { panic!("not two entries") };
    assert!(rejected["place"].as_str().unwrap().contains("pimento.toml, line"));
}

#[tokio::test]
async fn discord_lists_admin_only_while_it_is_on() {
    let mut stage = running().await;
    stage.service.logs("registered the commands").await;
    let has_admin =
        |stage: &Stage| stage.discord.read(|world| world.commands.iter().any(|command| command["name"] == "admin"));
    assert!(!has_admin(&stage));
    stage.service.edit("[notices]", "[admin]\nenabled = true\n[notices]");
    stage.service.signal("HUP").await;
    eventually("/admin to be registered", async || has_admin(&stage)).await;
    stage.stop().await;
}
