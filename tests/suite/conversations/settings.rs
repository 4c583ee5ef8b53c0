//! Requests and grants while the settings change under them.

use pimento::internal::{Config, access::RoleName};
use serde_json::json;

use super::{ACTIVATE, admin::admin_command, emergency::break_glass};
use crate::{
    fakes::webhook::{Receiver, SECRET},
    sandbox::Sandbox,
};

fn rename(config: &mut Config, from: &str, to: &str) {
    config.catalog.roles.iter_mut().find(|role| role.name.0 == from).unwrap().name = RoleName(to.into());
}

fn unlist(config: &mut Config, name: &str) {
    config.catalog.roles.retain(|role| role.name.0 != name);
}

#[tokio::test]
async fn a_renamed_role_keeps_its_bookings_and_can_be_extended() {
    let mut chat = Sandbox::start().await;
    chat.says("oncall", &format!("{ACTIVATE} start:1h")).await.posted("is scheduled");
    chat.says("engineer", "/activate AttrAdmin for:3h ticket:CONTOSO-1").await.posted("has AttrAdmin");
    chat.reload_edited(|config| rename(config, "AttrAdmin", "Attributes")).await.nothing();
    chat.wait("61m").await.heard_by(&[("#ops", 2)]).posted("oncall has AttrAdmin");
    chat.says("engineer", "/extend role:Attributes for:1h").await.heard_by(&[("#ops", 1)]).posted("Attributes");
    chat.says("oncall", "/deactivate role:AttrAdmin").await.heard_by_at_most(&[("#ops", 1), ("oncall", 1)]);
    chat.wait("5m").await.heard_by_at_most(&[("#ops", 2)]);
    assert!(!chat.holds("oncall", "AttrAdmin"));
}

#[tokio::test]
async fn a_renamed_role_keeps_its_reviewers() {
    let mut chat = Sandbox::start().await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.reload_edited(|config| rename(config, "GlobalAdmin", "Root")).await.nothing();
    chat.says("lead", "/pending").await.only_told("lead", &id);
}

#[tokio::test]
async fn a_name_that_is_given_to_another_role_takes_no_request_with_it() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", ACTIVATE).await.posted("has AttrAdmin");
    chat.wait("5m").await;
    chat.reload_edited(|config| {
        unlist(config, "AttrAdmin");
        rename(config, "ProdDb", "AttrAdmin");
    })
    .await;
    chat.says("engineer", "/extend").await.heard_by(&[("engineer", 1)]);
    chat.says("engineer", "/deactivate role:AttrAdmin").await.posted("deactivated");
    assert_eq!(chat.actions(), ["adminAssign", "adminRemove"]);
}

#[tokio::test]
async fn an_unlisted_role_can_be_ended_by_its_name_and_not_granted() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", ACTIVATE).await.posted("has AttrAdmin");
    chat.says("oncall", ACTIVATE).await.posted("has AttrAdmin");
    chat.says("oncall", "/activate ProdDb start:2h reason:x").await.posted("is scheduled");
    chat.wait("5m").await;
    chat.reload_edited(|config| ["AttrAdmin", "ProdDb"].into_iter().for_each(|name| unlist(config, name))).await;
    let assign = "/admin assign user:outsider@contoso.example role:AttrAdmin reason:x";
    for (account, command) in [("engineer", ACTIVATE), ("admin", assign), ("outsider", "/deactivate role:AttrAdmin")] {
        chat.says(account, command).await.only_told(account, "There is no role");
    }
    chat.says("engineer", "/deactivate role:attradmin").await.posted("deactivated");
    chat.says("oncall", "/cancel ProdDb").await.posted("cancelled");
    admin_command(&mut chat, "remove user:oncall@contoso.example role:AttrAdmin reason:x")
        .await
        .heard_by_at_most(&[("#ops", 3), ("#security", 1), ("oncall", 1)])
        .told("#security", "AttrAdmin");
    assert!(!chat.holds("engineer", "AttrAdmin") && !chat.holds("oncall", "AttrAdmin"));
}

#[tokio::test]
async fn an_approval_on_a_booking_falls_with_its_entry_in_people() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", "/activate HelpdeskAdmin start:2h ticket:OPS-1").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 2), ("lead", 1)]);
    let lead = chat.tenant.id_of("lead").unwrap();
    chat.reload_edited(|config| config.people.retain(|_, id| id.to_string() != lead)).await;
    chat.wait("2h").await.heard_by_at_most(&[("#ops", 2), ("engineer", 1)]).posted("cancelled before its start");
    assert!(chat.audited_events().await.contains(&"approval_voided".into()));
    assert_eq!(chat.grants_to("engineer"), 1);
    assert!(!chat.holds("engineer", "HelpdeskAdmin"));
}

#[tokio::test]
async fn a_reload_changes_rules_sources_and_the_watcher() {
    let mut chat = Sandbox::start().await;
    chat.reload(&[]).await.nothing();
    chat.reload(&[("roles.AttrAdmin.max", "2h"), ("tickets.Jira.pattern", "NEW-[0-9]+"), ("watcher.enabled", "true")])
        .await
        .only_told("#security", "Added `roles.AttrAdmin.max`: `2h`")
        .told("#security", "Changed `watcher.enabled` from `false` to `true`");
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "at most 2h");
    chat.says("oncall", "/activate HelpdeskAdmin ticket:OPS-1").await.heard_by(&[("oncall", 1)]);
    chat.assert_nothing_sent();
    chat.tenant.assign("security", "UserAdmin", "/", None).unwrap();
    chat.wait("1m").await.only_told("#security", "UserAdmin");
    chat.reload(&[("watcher.enabled", "false")]).await.heard_by(&[("#security", 1)]);
    chat.tenant.assign("lead", "UserAdmin", "/", None).unwrap();
    chat.wait("5m").await.nothing();
}

#[tokio::test]
async fn a_change_cannot_silence_its_own_notice() {
    let mut chat = Sandbox::start().await;
    chat.engine.record_settings().await.unwrap();
    chat.reload(&[("notices.security_channels", "['#grants']")]).await.heard_by(&[("#grants", 1), ("#security", 1)]);
    chat.set(&[("notices.security_channels", "['#ops']")]).await;
    chat.engine.record_settings().await.unwrap();
    chat.settle().await.heard_by(&[("#grants", 1), ("#ops", 1)]);
}

#[tokio::test]
async fn a_reloaded_webhook_gets_the_daily_head_and_its_address_is_never_shown() {
    let (mut chat, siem) = (Sandbox::start().await, Receiver::start().await);
    let url = format!("{}?sig=TOPSECRET", siem.settings().iter().find(|(name, _)| name.ends_with("URL")).unwrap().1);
    let mut keys: Vec<_> =
        siem.settings().into_iter().map(|(name, value)| (name.trim_start_matches("PIMENTO_"), value)).collect();
    keys.push(("webhook.url", &url));
    chat.reload(&keys).await.only_told("#security", "Added `webhook.url`").never_said("TOPSECRET");
    chat.wait("25h").await;
    let log = json!(chat.audit().await).to_string();
    assert!(log.contains("webhook.url") && !log.contains("TOPSECRET") && !log.contains(SECRET), "{log}");
    let digest = siem.events().pop().unwrap().body;
    let head = chat.store.audit_head().await.unwrap().to_string();
    assert_eq!(json!([digest["type"], digest["data"]["head"]]), json!(["digest", head]));
}

#[tokio::test]
async fn a_replaced_secret_is_announced_by_its_key_alone() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("tickets.Jira.token", "first-token")]).await;
    let replaced = [("tickets.Jira.token", "second-token")];
    chat.reload(&replaced).await.only_told("#security", "(another secret)").never_said("second-token");
    chat.reload(&replaced).await.nothing();
}
