use insta::assert_snapshot;

use crate::sandbox::{Heard, Sandbox, Surface, on_every_platform, step};

on_every_platform!(
    two_approvals_grant_and_the_clock_starts_then,
    only_an_enabled_approver_who_is_not_the_requester_counts,
    one_denial_ends_it,
    twenty_clicks_at_once_make_one_grant,
    eligibility_lost_while_waiting_refuses,
    approvers_are_reminded_until_it_lapses,
    the_requester_can_cancel,
    commands_do_what_the_buttons_do,
    the_approvers_reason_is_asked_for_where_the_policy_wants_one,
    the_settings_narrow_the_approvers_and_cannot_add_one,
    with_no_approver_listed_the_administrators_approve,
    the_settings_can_demand_approval_and_send_the_card_to_the_approvers,
    an_unlinked_accounts_approval_is_void_for_good_even_on_a_booking,
    a_late_approval_stays_inside_the_window_that_the_approver_saw,
    an_extension_whose_approver_has_left_waits_for_another
);

#[track_caller]
pub fn ask_for_global_admin<S: Surface + ?Sized>(chat: &mut Sandbox<S>, account: &str) -> impl Future<Output = Heard> {
    step(async move {
        let heard = chat.says(account, "/activate role:GlobalAdmin for:1h reason:outage ticket:INC-1").await;
        chat.signs_in_if_asked(account, heard).await
    })
}

async fn two_approvals_grant_and_the_clock_starts_then(mut chat: Sandbox) {
    ask_for_global_admin(&mut chat, "engineer").await.card_buttons(&["Approve", "Deny", "Approve for less", "Cancel"]);
    chat.clicks("lead", "Approve").await.only_told("lead", "Approving needs your MFA");
    chat.signs_in("lead")
        .await
        .posted("Waiting for 1 more approval")
        .posted("Approved by: lead")
        .told("lead", "You approved request");
    chat.clicks("lead", "Approve").await.only_told("lead", "already approved");
    chat.down_for("30m").await.heard_by(&[("#ops", 1), ("admin", 1), ("security", 1)]);
    chat.assert_nothing_sent();
    let heard = chat.approves("security").await.heard_by(&[("#ops", 2), ("admin", 1), ("security", 2)]);
    heard
        .posted("@engineer, lead and security approved: you have GlobalAdmin until 13:30")
        .posted("Approved by: lead and security")
        .card_buttons(&["Deactivate", "Extend"]);
    chat.clicks("admin", "Approve").await.only_told("admin", "isn't waiting for approval. engineer has GlobalAdmin");
    assert_eq!(chat.actions(), ["adminAssign"]);
}

async fn only_an_enabled_approver_who_is_not_the_requester_counts(mut chat: Sandbox) {
    ask_for_global_admin(&mut chat, "lead").await.heard_by(&[("#ops", 1)]);
    chat.clicks("lead", "Approve").await.only_told("lead", "your own request. Waiting for admin or security.");
    chat.clicks("outsider", "Approve").await.only_told("outsider", "aren't an approver");
    chat.clicks("outsider", "Deny").await.only_told("outsider", "aren't an approver");
    chat.clicks("admin", "Approve").await.told("admin", "needs your MFA");
    chat.tenant.set_member("approvers", "admin", false).unwrap();
    chat.signs_in("admin").await.told("admin", "aren't an approver");
    chat.tenant.set_enabled("security", false).unwrap();
    chat.clicks("security", "Approve").await.only_told("security", "aren't an approver");
    assert!(!chat.audited_events().await.contains(&"approved".into()));
}

async fn one_denial_ends_it(mut chat: Sandbox) {
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.clicks("admin", "Approve").await.heard_by(&[("admin", 1)]);
    chat.clicks("security", "Deny")
        .await
        .posted("@engineer, your request for GlobalAdmin was denied by security")
        .card_buttons(&[]);
    chat.signs_in("admin").await.only_told("page", "was denied");
    chat.assert_nothing_sent();
}

async fn twenty_clicks_at_once_make_one_grant(mut chat: Sandbox) {
    let approvers = ["lead", "security", "admin"];
    for approver in approvers {
        ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
        chat.approves(approver).await.heard_by(&[("#ops", 1), (approver, 1)]);
        chat.clicks("engineer", "Cancel").await.heard_by(&[("#ops", 1)]);
    }
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    let (card, button) = chat.button("lead", "Approve");
    futures::future::join_all(
        approvers.iter().cycle().take(20).map(|approver| chat.surface.click(approver, &card, &button, None)),
    )
    .await;
    chat.settle()
        .await
        .heard_by(&[("#ops", 3), ("admin", 6), ("lead", 7), ("security", 7)])
        .posted("engineer has GlobalAdmin");
    assert_eq!(chat.actions(), ["adminAssign"]);
}

async fn eligibility_lost_while_waiting_refuses(mut chat: Sandbox) {
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.tenant.remove_eligibility("engineer", "GlobalAdmin").unwrap();
    chat.approves("security")
        .await
        .told("engineer", "aren't eligible")
        .posted("was refused")
        .card_buttons(&[])
        .posted("@engineer, your request for GlobalAdmin was refused")
        .told("security", "You approved request");
    chat.assert_nothing_sent();
}

async fn approvers_are_reminded_until_it_lapses(mut chat: Sandbox) {
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    for (quiet, then) in [("4m", "1m"), ("9m", "1m"), ("19m", "1m")] {
        chat.wait(quiet).await.nothing();
        chat.wait(then).await.posted("Reminder").posted("@admin, @lead or @security").approvers_told("Waiting for 2");
    }
    chat.wait("24m").await.nothing();
    chat.down_for("1m")
        .await
        .posted("@engineer, your request for GlobalAdmin lapsed")
        .card_buttons(&[])
        .approvers_told("lapsed");
    chat.clicks("lead", "Approve").await.only_told("lead", "lapsed");
}

async fn the_requester_can_cancel(mut chat: Sandbox) {
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.clicks("lead", "Cancel").await.only_told("lead", "Only engineer");
    chat.says("engineer", "/cancel").await.posted("was cancelled").card_buttons(&[]);
    chat.clicks("lead", "Approve").await.only_told("lead", "was cancelled");
    chat.says("engineer", "/cancel").await.only_told("engineer", "no such request");
}

async fn commands_do_what_the_buttons_do(mut chat: Sandbox) {
    let id = ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]).request_id();
    chat.says("outsider", "/pending").await.only_told("outsider", "Nothing is waiting");
    chat.says("lead", "/approve").await.only_told("lead", &format!("{id}: engineer asks for GlobalAdmin for 1h"));
    chat.says("lead", &format!("/approve request:{}", id.to_lowercase())).await.heard_by(&[("lead", 1)]);
    chat.signs_in("lead").await.told("lead", "You approved").posted("engineer asks for GlobalAdmin for 1h");
    chat.says("lead", "/pending").await.only_told("lead", "Nothing is waiting");
    chat.says("admin", &format!("/deny request:{id} reason:use the runbook"))
        .await
        .heard_by(&[("#ops", 2)])
        .posted("denied by admin (use the runbook)");
}

async fn the_approvers_reason_is_asked_for_where_the_policy_wants_one(mut chat: Sandbox) {
    chat.tenant.edit_policy("GlobalAdmin", |policy| policy.approver_justification = true).unwrap();
    let id = ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]).request_id();
    chat.says("lead", &format!("/approve request:{id}")).await.only_told("lead", "needs the approver's reason");
    let (card, button) = chat.button("lead", "Approve");
    chat.surface.click("lead", &card, &button, Some("agreed on the call")).await;
    chat.settle().await.heard_by(&[("lead", 1)]);
    chat.signs_in("lead").await.posted("Approved by: lead (agreed on the call)").told("lead", "You approved request");
}

#[tokio::test]
async fn the_card_shows_who_what_where_how_long_and_why() {
    let mut chat = Sandbox::start().await;
    assert_snapshot!(ask_for_global_admin(&mut chat, "engineer").await.transcript(), @"
    #ops: engineer asks for GlobalAdmin for 1h, tenant-wide.
        Waiting for 2 approvals from @admin, @lead or @security, until 13:00 UTC.
        Account: engineer@contoso.example
        In Entra: Global Administrator
        Taken: never in the last 30 days
        Ticket: INC-1
        Reason: outage
        Request: ID [Approve] [Deny] [Approve for less] [Cancel]
    page: engineer asks for GlobalAdmin for 1h, tenant-wide.
        You can go back to the chat.
    ");
}

#[tokio::test]
async fn one_person_on_two_chat_accounts_counts_once_and_cannot_approve_themselves() {
    let mut chat = Sandbox::start().await;
    chat.links("phone", "lead").await.heard_by(&[("#security", 1), ("phone", 1)]);
    ask_for_global_admin(&mut chat, "lead").await.heard_by(&[("#ops", 1)]);
    chat.clicks("phone", "Approve").await.only_told("phone", "your own request");
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.clicks("phone", "Approve").await.only_told("phone", "already approved");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn an_approval_stops_counting_when_its_giver_is_removed_or_unlinked() {
    for (unlinked, reminders) in [(false, 1), (true, 0)] {
        let mut chat = Sandbox::start().await;
        ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
        chat.approves("security").await.heard_by(&[("#ops", 1), ("security", 1)]);
        if unlinked {
            chat.says("security", "/unlink").await.heard_by(&[("#ops", 1), ("#security", 1), ("security", 1)]);
        } else {
            chat.tenant.set_member("approvers", "security", false).unwrap();
        }
        chat.approves("lead")
            .await
            .heard_by(&[("#ops", 1 + reminders), ("lead", 1)])
            .posted("Waiting for 1 more approval");
        chat.assert_nothing_sent();
        chat.approves("admin")
            .await
            .posted("Approved by: lead and admin")
            .posted("has GlobalAdmin")
            .posted("approved: you have GlobalAdmin")
            .told("admin", "You approved request");
    }
}

async fn the_settings_narrow_the_approvers_and_cannot_add_one(mut chat: Sandbox) {
    let ids = |names: [&str; 2]| format!("{:?}", names.map(|name| chat.tenant.id_of(name).unwrap()));
    let chosen = ids(["security", "outsider"]);
    chat.set(&[("roles.GlobalAdmin.approvers", &chosen)]).await;
    ask_for_global_admin(&mut chat, "engineer").await.only_told("engineer", "needs 2 approvers besides you, and has 1");
    chat.set(&[("roles.GlobalAdmin.quorum", "1")]).await;
    ask_for_global_admin(&mut chat, "engineer").await.posted("1 approval from @security,");
    for account in ["outsider", "lead"] {
        chat.clicks(account, "Approve").await.only_told(account, "aren't an approver");
    }
}

async fn with_no_approver_listed_the_administrators_approve(mut chat: Sandbox) {
    chat.tenant.edit_policy("GlobalAdmin", |policy| policy.approvers.clear()).unwrap();
    chat.tenant.assign("helpdesk", "GlobalAdmin", "/", None).unwrap();
    chat.tenant.assign("security", "PrivilegedRoleAdmin", "/administrativeUnits/x", None).unwrap();
    ask_for_global_admin(&mut chat, "engineer").await.posted("from @admin or @outsider,");
}

async fn the_settings_can_demand_approval_and_send_the_card_to_the_approvers(mut chat: Sandbox) {
    let approvers = format!("['{}']", chat.tenant.id_of("on-call").unwrap());
    let settings = [
        ("roles.AttrAdmin.approvers", approvers.as_str()),
        ("roles.AttrAdmin.approve_in", "['#security']"),
        ("roles.AttrAdmin.approver_mfa", "false"),
    ];
    chat.set(&settings).await;
    chat.says("engineer", super::ACTIVATE)
        .await
        .told("#security", "1 approval from @oncall")
        .posted("engineer asks for AttrAdmin for 5h");
    chat.clicks("oncall", "Approve")
        .await
        .told("#security", "has AttrAdmin")
        .posted("has AttrAdmin")
        .posted("approved: you have AttrAdmin")
        .told("oncall", "You approved request");
}

async fn an_unlinked_accounts_approval_is_void_for_good_even_on_a_booking(mut chat: Sandbox) {
    chat.says("engineer", "/activate HelpdeskAdmin start:2h ticket:OPS-1").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead")
        .await
        .posted("is scheduled")
        .posted("approved: your HelpdeskAdmin is scheduled")
        .told("lead", "You approved request");
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.says("lead", "/unlink")
        .await
        .heard_by(&[("#ops", 3), ("#security", 1), ("engineer", 1), ("lead", 1)])
        .posted("cancelled before its start")
        .posted("Waiting for 2 approvals");
    chat.links("lead", "lead").await.heard_by(&[("#security", 1), ("lead", 1)]);
    chat.approves("security").await.posted("Waiting for 1 more").told("security", "You approved request");
    assert_eq!(chat.actions(), ["adminAssign", "cancel"]);
}

async fn a_late_approval_stays_inside_the_window_that_the_approver_saw(mut chat: Sandbox) {
    chat.says("engineer", "/activate HelpdeskAdmin start:5m for:20m ticket:OPS-1").await.posted("until 12:20 UTC.");
    chat.wait("15m").await.heard_by(&[("#ops", 2), ("admin", 2), ("lead", 2), ("security", 2)]);
    chat.approves("lead")
        .await
        .posted("has HelpdeskAdmin until 12:25")
        .approvers_told("Approved by: lead")
        .posted("approved: you have HelpdeskAdmin")
        .told("lead", "You approved request");
}

async fn an_extension_whose_approver_has_left_waits_for_another(mut chat: Sandbox) {
    chat.says("engineer", "/activate HelpdeskAdmin for:3h ticket:OPS-1").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 2), ("lead", 1)]);
    chat.says("engineer", "/extend").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 2), ("lead", 1)]);
    chat.tenant.set_enabled("lead", false).unwrap();
    chat.wait("3h").await.heard_by(&[("#ops", 3)]).posted("until 16:00 UTC.").never_said("lapsed");
}

#[tokio::test]
async fn a_reminder_notices_that_those_who_were_reached_are_gone() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", "/activate role:HelpdeskAdmin ticket:OPS-1").await.heard_by(&[("#ops", 1)]);
    for approver in ["lead", "security", "admin"] {
        chat.says(approver, "/unlink").await.heard_by(&[("#security", 1), (approver, 1)]);
    }
    chat.wait("6m").await.heard_by(&[("#ops", 1), ("#security", 1), ("engineer", 1)]).told("engineer", "/approve");
}
