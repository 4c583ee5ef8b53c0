//! `init`, `slack-manifest` and `doctor`.

use pimento::internal::{
    Clock,
    sim::{self, Tenant},
};
use serde_json::Value;

use super::workspace::Workspace;
use crate::{fakes::slack::TEAM, process::Service, specs};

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
async fn doctor_can_try_the_chat_tokens_alone() {
    let it = Workspace::serving().await;
    let (mut unstarted, tenant) = (it.service.twin(), Tenant::start(Clock::system()).await.unwrap());
    unstarted.edit(&format!("login_url = '{}'", it.tenant.url()), &format!("login_url = '{}'", tenant.url()));
    let try_tokens = async |service: &Service| service.command("doctor").arg("--chat-tokens").output().await.unwrap();
    assert!(try_tokens(&unstarted).await.status.success());
    let refused = try_tokens(&unstarted.env("PIMENTO_SLACK__BOT_TOKEN", "xoxb-revoked")).await;
    assert!(
        !refused.status.success() && String::from_utf8_lossy(&refused.stdout).contains("invalid_auth"),
        "{refused:?}"
    );
    assert!(tenant.calls().is_empty());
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
