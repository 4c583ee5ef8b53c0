use serde_json::json;

use super::{ACTIVATE, approvals::ask_for_global_admin};
use crate::sandbox::{Heard, Sandbox, Surface, noon_plus, on_every_platform, step};

const OUTSIDER: &str = "user:outsider@contoso.example role:GroupsAdmin reason:project";

on_every_platform!(
    it_shows_confirms_asks_for_mfa_and_then_sends,
    each_action_sends_its_own_body,
    only_a_present_administrator_may,
    nobody_grants_to_themselves_or_by_a_guess,
    a_pause_stops_grants_and_not_removals,
    a_change_that_could_delete_an_eligibility_is_refused_and_a_removal_closes_the_card,
    a_later_start_and_scopes_are_sent_as_given,
    only_the_assignment_that_was_shown_is_removed,
    a_changed_grant_closes_its_card_and_loses_its_extension,
    what_is_booked_can_be_removed_and_is_stopped_by_a_late_pause
);

/// Has `admin` type an `/admin` command, confirm it, and sign in if asked to.
#[track_caller]
pub fn admin_command<S: Surface + ?Sized>(chat: &mut Sandbox<S>, command: &str) -> impl Future<Output = Heard> {
    step(async move {
        chat.says("admin", &format!("/admin {command}")).await.told("admin", "This will");
        let heard = chat.clicks("admin", "Confirm").await;
        chat.signs_in_if_asked("admin", heard).await
    })
}

async fn it_shows_confirms_asks_for_mfa_and_then_sends(mut chat: Sandbox) {
    let heard = chat.says("admin", &format!("/admin assign {OUTSIDER} for:7d")).await;
    heard.only_told(
        "admin",
        "This will assign GroupsAdmin to outsider (outsider@contoso.example) for 7d from now, tenant-wide.",
    );
    chat.restart().await;
    chat.clicks("admin", "Confirm").await.only_told("admin", "`/admin` needs MFA");
    chat.assert_nothing_sent();
    chat.signs_in("admin").await.posted("assigned by admin").told("#security", "has GroupsAdmin until");
    chat.clicks("admin", "Confirm").await.only_told("admin", "assigned by admin");
    assert_eq!(chat.sent().len(), 1);
    chat.says("admin", "/deactivate role:GroupsAdmin").await.only_told("admin", "I only remove what I granted");

    chat.wait("9m").await;
    chat.says("admin", &format!("/admin update {OUTSIDER} for:1d")).await.heard_by(&[("admin", 1)]);
    chat.wait("1m").await;
    chat.clicks("admin", "Confirm").await.only_told("admin", "`/admin` needs MFA");
}

async fn each_action_sends_its_own_body(mut chat: Sandbox) {
    admin_command(&mut chat, &format!("assign {OUTSIDER} for:1h ticket:T-1 system:Jira"))
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    chat.says("admin", &format!("/admin update {OUTSIDER} for:2h")).await.only_told("admin", "Try again at 12:05");
    chat.wait("5m").await;
    admin_command(&mut chat, &format!("update {OUTSIDER} until:12:30"))
        .await
        .posted("until 12:30 UTC, changed by admin")
        .told("#security", "changed by admin");
    chat.wait("5m").await;
    chat.says("admin", &format!("/admin extend {OUTSIDER} for:10m")).await.only_told("admin", "no extension");
    admin_command(&mut chat, &format!("extend {OUTSIDER} for:3h"))
        .await
        .posted("until 15:10 UTC, extended by admin")
        .told("#security", "extended by admin");
    chat.down_for("4h").await;
    admin_command(&mut chat, &format!("renew {OUTSIDER} permanent:true"))
        .await
        .posted("permanently, renewed by admin")
        .told("#security", "has GroupsAdmin permanently");
    admin_command(&mut chat, &format!("remove {OUTSIDER}"))
        .await
        .posted("goes on at 16:15")
        .told("#security", "admin's request to remove GroupsAdmin from outsider");
    chat.wait("5m")
        .await
        .posted("admin removed GroupsAdmin from outsider")
        .posted("@admin, you removed GroupsAdmin from outsider")
        .told("#security", "admin removed GroupsAdmin from outsider");
    let sent: Vec<_> =
        chat.sent().iter().map(|body| json!([body["action"], body["scheduleInfo"]["expiration"]])).collect();
    let expected = json!([
        ["adminAssign", { "type": "afterDuration", "duration": "PT1H" }],
        ["adminUpdate", { "type": "afterDateTime", "endDateTime": "2026-03-02T12:30:00Z" }],
        ["adminExtend", { "type": "afterDuration", "duration": "PT3H" }],
        ["adminRenew", { "type": "noExpiration" }],
        ["adminRemove", null],
    ]);
    assert_eq!(json!(sent), expected);
    assert!(chat.sent().iter().all(|body| body["principalId"] == chat.tenant.id_of("outsider").unwrap()));
    assert!(!chat.holds("outsider", "GroupsAdmin"));
}

async fn only_a_present_administrator_may(mut chat: Sandbox) {
    let assign = format!("/admin assign {OUTSIDER}");
    chat.tenant.assign("security", "PrivilegedRoleAdmin", "/administrativeUnits/x", None).unwrap();
    for account in ["lead", "security"] {
        for command in [assign.as_str(), "/admin pause", "/admin unlink user:engineer@contoso.example"] {
            chat.says(account, command).await.only_told(account, "needs Privileged Role Administrator");
        }
    }
    chat.says("admin", &assign).await.heard_by(&[("admin", 1)]);
    chat.clicks("admin", "Confirm").await.heard_by(&[("admin", 1)]);
    chat.tenant.unassign("admin", "PrivilegedRoleAdmin").unwrap();
    chat.signs_in("admin").await.told("admin", "needs Privileged Role Administrator");
    chat.tenant.assign("user-admins", "GlobalAdmin", "/", None).unwrap();
    chat.says("oncall", &assign).await.told("oncall", "This will");
    chat.set(&[("admin.enabled", "false")]).await;
    chat.says("engineer", &assign).await.only_told("engineer", "`/admin` is off");
    chat.clicks("oncall", "Confirm").await.only_told("oncall", "`/admin` needs");
    chat.assert_nothing_sent();
}

async fn nobody_grants_to_themselves_or_by_a_guess(mut chat: Sandbox) {
    chat.tenant.set_member("helpdesk", "admin", true).unwrap();
    chat.tenant.set_enabled("lead", false).unwrap();
    let id = |name: &str| chat.tenant.id_of(name).unwrap();
    for (user, why) in [
        ("@admin".into(), "to yourself"),
        (id("helpdesk"), "a group that you are in"),
        (id("on-call"), "role-assignable"),
        (id("lead"), "an enabled user"),
        ("outsider".into(), "I don't guess"),
        ("../groups/x@y".into(), "I don't guess"),
        ("nobody@contoso.example".into(), "Entra has no user"),
    ] {
        chat.says("admin", &format!("/admin assign user:{user} role:GroupsAdmin reason:x"))
            .await
            .only_told("admin", why);
    }
    chat.assert_nothing_sent();
}

async fn a_pause_stops_grants_and_not_removals(mut chat: Sandbox) {
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    ask_for_global_admin(&mut chat, "oncall").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.says("admin", "/admin pause reason:breach")
        .await
        .posted("admin paused all new grants")
        .told("#security", "breach");
    chat.down_for("5m").await.heard_by(&[("#ops", 1), ("admin", 1), ("security", 1)]);
    chat.says("oncall", ACTIVATE).await.only_told("oncall", "paused");
    chat.approves("security")
        .await
        .heard_by(&[("#ops", 2), ("admin", 1), ("oncall", 1), ("security", 2)])
        .told("oncall", "paused");
    chat.says("admin", &format!("/admin assign {OUTSIDER}")).await.only_told("admin", "paused");
    chat.says("engineer", "/deactivate").await.posted("it was deactivated");
    chat.says("admin", "/admin resume").await.only_told("admin", "needs your MFA");
    chat.signs_in("admin").await.posted("admin resumed grants").told("#security", "admin resumed grants");
    chat.says("oncall", ACTIVATE).await.posted("has AttrAdmin");
    assert_eq!(chat.actions(), ["adminAssign", "adminRemove", "adminAssign"]);
}

#[tokio::test]
async fn permanent_needs_the_settings_and_the_roles_rules() {
    let mut chat = Sandbox::start().await;
    let command = format!("/admin assign {OUTSIDER} permanent:true");
    chat.says("admin", &format!("{command} for:1h")).await.only_told("admin", "not both");
    chat.tenant.edit_policy("GroupsAdmin", |policy| policy.admin_max = Some(chrono::Duration::days(15))).unwrap();
    chat.says("admin", &command).await.only_told("admin", "only up to 15d");
    chat.tenant.edit_policy("GroupsAdmin", |policy| policy.admin_max = None).unwrap();
    chat.set(&[("admin.allow_permanent", "false")]).await;
    chat.says("admin", &command).await.only_told("admin", "`admin.allow_permanent`");
    chat.says("engineer", &format!("{ACTIVATE} permanent:true")).await.only_told("engineer", "no option");
    chat.assert_nothing_sent();
}

async fn a_change_that_could_delete_an_eligibility_is_refused_and_a_removal_closes_the_card(mut chat: Sandbox) {
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.wait("5m").await;
    let about = "user:engineer@contoso.example role:AttrAdmin reason:x";
    for action in ["update", "extend"] {
        chat.says("admin", &format!("/admin {action} {about} for:1d"))
            .await
            .only_told("admin", "`/admin remove` and then `/admin assign`");
    }
    admin_command(&mut chat, &format!("remove {about}"))
        .await
        .posted("ended at 12:05 UTC: admin removed it")
        .posted("was cancelled")
        .posted("admin removed AttrAdmin from engineer")
        .told("#security", "admin removed AttrAdmin from engineer");
    assert!(chat.tenant.is_eligible("engineer", "AttrAdmin"));
}

async fn a_later_start_and_scopes_are_sent_as_given(mut chat: Sandbox) {
    admin_command(&mut chat, &format!("assign {OUTSIDER} start:1h for:1h scope:Asia"))
        .await
        .posted("for 1h is scheduled")
        .told("#security", "admin's request to assign GroupsAdmin in Asia to outsider");
    admin_command(&mut chat, &format!("assign {OUTSIDER} app_scope:/Payroll"))
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    assert_eq!(chat.sent()[0]["scheduleInfo"]["startDateTime"], json!(noon_plus("1h")));
    assert_eq!((&chat.sent()[1]["appScopeId"], chat.sent()[1].get("directoryScopeId")), (&json!("/Payroll"), None));
}

#[tokio::test]
async fn unlink_cuts_off_a_stolen_account_and_its_booking() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", "/activate AttrAdmin start:2h ticket:T-1").await.heard_by(&[("#ops", 1)]);
    chat.says("admin", "/admin unlink user:<@engineer>")
        .await
        .told("#security", "admin unlinked")
        .posted("was cancelled")
        .told("admin", "I cut off every chat account of engineer");
    chat.restart().await;
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "isn't linked");
    assert_eq!(chat.actions(), ["adminAssign", "cancel"]);
}

#[tokio::test]
async fn a_forged_click_by_another_administrator_confirms_nothing() {
    let mut chat = Sandbox::start().await;
    chat.tenant.assign("lead", "GlobalAdmin", "/", None).unwrap();
    chat.says("admin", &format!("/admin assign {OUTSIDER}")).await.heard_by(&[("admin", 1)]);
    let (preview, confirm) = chat.button("admin", "Confirm");
    chat.surface.click("lead", &preview, &confirm, None).await;
    chat.settle().await.only_told("lead", "Only admin");
    chat.wait("10m").await.only_told("admin", "lapsed");
}

async fn only_the_assignment_that_was_shown_is_removed(mut chat: Sandbox) {
    chat.tenant.assign("outsider", "GroupsAdmin", "/", Some(noon_plus("1h"))).unwrap();
    chat.says("admin", &format!("/admin remove {OUTSIDER}")).await.told("admin", "runs until 13:00");
    chat.tenant.assign("outsider", "GroupsAdmin", "/", None).unwrap();
    chat.wait("6m").await;
    chat.clicks("admin", "Confirm").await.only_told("admin", "has changed since");
    chat.assert_nothing_sent();
}

async fn a_changed_grant_closes_its_card_and_loses_its_extension(mut chat: Sandbox) {
    chat.says("engineer", "/activate UserAdmin for:2h reason:x").await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.wait("5m").await;
    admin_command(&mut chat, "update user:engineer@contoso.example role:UserAdmin for:5m reason:x")
        .await
        .posted("admin changed the assignment")
        .posted("engineer's extension of UserAdmin was cancelled")
        .posted("changed by admin")
        .told("#security", "changed by admin");
    chat.wait("3h").await.nothing();
    assert_eq!(chat.actions(), ["adminAssign", "adminUpdate"]);
}

async fn what_is_booked_can_be_removed_and_is_stopped_by_a_late_pause(mut chat: Sandbox) {
    chat.says("engineer", "/activate AttrAdmin start:1h ticket:T-1").await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", "/activate AttrAdmin start:2h ticket:T-1").await.heard_by(&[("#ops", 1)]);
    admin_command(&mut chat, "assign user:lead@contoso.example role:GroupsAdmin reason:x start:30m")
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    admin_command(&mut chat, &format!("assign {OUTSIDER} start:2h permanent:true"))
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    admin_command(&mut chat, "remove user:engineer@contoso.example role:AttrAdmin reason:x")
        .await
        .posted("before its start: admin removed it")
        .posted("admin removed AttrAdmin from engineer")
        .told("#security", "admin removed AttrAdmin from engineer");
    chat.wait("119m")
        .await
        .heard_by(&[("#ops", 2), ("#security", 1)])
        .posted("has GroupsAdmin until 13:30 UTC, assigned by admin");
    chat.says("admin", "/admin pause")
        .await
        .heard_by(&[("#ops", 3), ("#security", 2), ("admin", 1), ("oncall", 1)])
        .posted("before its start: grants are paused");
    chat.wait("5m").await.nothing();
    assert!(chat.tenant.assignments().iter().all(|held| held.account == "admin"));
}

#[tokio::test]
async fn administrators_can_find_and_withdraw_what_another_has_booked() {
    let mut chat = Sandbox::start().await;
    chat.tenant.assign("lead", "GlobalAdmin", "/", None).unwrap();
    admin_command(&mut chat, "assign user:engineer@contoso.example role:GroupsAdmin reason:x start:2d")
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)]);
    let removal = format!("remove user:{} role:GroupsAdmin", chat.tenant.id_of("engineer").unwrap());
    chat.says("lead", "/pending").await.only_told("lead", &removal);
    assert!(!chat.says("oncall", "/pending").await.transcript().contains("GroupsAdmin"));
    chat.says("lead", "/admin unlink user:engineer@contoso.example")
        .await
        .told("#security", "lead unlinked")
        .told("lead", &removal);
    admin_command(&mut chat, &format!("{removal} reason:x"))
        .await
        .heard_by(&[("#ops", 2), ("#security", 2)])
        .posted("cancelled before its start");
    assert_eq!(chat.actions(), ["adminAssign", "cancel"]);
    assert!(!chat.says("lead", "/pending").await.transcript().contains("GroupsAdmin"));
}
