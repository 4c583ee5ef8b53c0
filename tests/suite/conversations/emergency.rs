use insta::assert_snapshot;
use pimento::internal::sim::{Calls, Fault};

use super::approvals::ask_for_global_admin;
use crate::sandbox::{Breakage, Heard, Sandbox, Surface, on_every_platform, step};

pub const EMERGENCY: &str = "/emergency role:GlobalAdmin reason:sign-in is down";

on_every_platform!(
    it_takes_one_command_and_one_sign_in,
    it_is_only_for_those_named_and_eligible,
    it_is_capped_and_limited_and_cannot_be_extended,
    a_waiting_request_can_be_turned_into_one,
    a_reviewer_can_revoke_it,
    its_review_is_chased_until_another_person_closes_it,
);

#[track_caller]
pub fn break_glass<S: Surface + ?Sized>(chat: &mut Sandbox<S>) -> impl Future<Output = Heard> {
    step(async move {
        let heard = chat.says("oncall", EMERGENCY).await;
        chat.signs_in_if_asked("oncall", heard).await
    })
}

async fn it_takes_one_command_and_one_sign_in(mut chat: Sandbox) {
    chat.tenant.edit_policy("GlobalAdmin", |policy| (policy.ticket, policy.mfa) = (true, false)).unwrap();
    chat.says("oncall", EMERGENCY).await.only_told("oncall", "needs MFA");
    let heard = chat.signs_in("oncall").await.heard_by(&[("#ops", 1), ("#security", 2)]);
    heard
        .posted("Emergency: oncall has GlobalAdmin until 13:00")
        .told("#security", "Emergency:")
        .card_buttons(&["Deactivate", "Revoke"]);
    assert!(chat.sent()[0]["justification"].as_str().unwrap().ends_with("oncall, emergency: sign-in is down"));
}

async fn it_is_only_for_those_named_and_eligible(mut chat: Sandbox) {
    chat.says("engineer", EMERGENCY).await.only_told("engineer", "Only whoever is on call");
    chat.says("oncall", "/emergency role:UserAdmin reason:x").await.only_told("oncall", "no emergency path");
    let groups = format!("{:?}", ["helpdesk", "user-admins"].map(|group| chat.tenant.id_of(group).unwrap()));
    chat.set(&[("roles.GlobalAdmin.emergency.groups", &groups), ("roles.GlobalAdmin.emergency.waive_mfa", "true")])
        .await;
    chat.says("outsider", EMERGENCY).await.only_told("outsider", "aren't eligible");
    chat.says("lead", EMERGENCY).await.only_told("lead", "or its emergency group");
    chat.assert_nothing_sent();
    chat.says("engineer", EMERGENCY)
        .await
        .posted("Emergency: engineer has")
        .told("#security", "engineer has GlobalAdmin")
        .told("#security", "A review is needed from @admin");
}

async fn it_is_capped_and_limited_and_cannot_be_extended(mut chat: Sandbox) {
    chat.set(&[("roles.GlobalAdmin.emergency.per_day", "2")]).await;
    chat.says("oncall", "/emergency role:GlobalAdmin for:2h reason:x")
        .await
        .only_told("oncall", "at most 1h. Try `/emergency");
    break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    chat.says("oncall", "/extend").await.only_told("oncall", "can't be extended");
    chat.down_for("2h")
        .await
        .card_buttons(&[])
        .told("#security", "oncall's GlobalAdmin ended")
        .told("#security", "A review is still needed from @admin")
        .approvers_told("A review is needed");
    break_glass(&mut chat)
        .await
        .posted("Emergency:")
        .told("#security", "oncall has GlobalAdmin")
        .told("#security", "A review is needed from @admin");
    chat.down_for("21h").await.heard_by(&[("#ops", 1), ("#security", 3), ("admin", 2), ("lead", 2), ("security", 2)]);
    break_glass(&mut chat).await.only_told("oncall", "2 a day. The next is allowed at 12:00");
    chat.down_for("1h").await;
    break_glass(&mut chat)
        .await
        .posted("Emergency:")
        .told("#security", "oncall has GlobalAdmin")
        .told("#security", "A review is needed from @admin");
}

async fn a_waiting_request_can_be_turned_into_one(mut chat: Sandbox) {
    ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", EMERGENCY).await.only_told("engineer", "Only whoever is on call");
    ask_for_global_admin(&mut chat, "oncall").await.heard_by(&[("#ops", 1)]);
    chat.says("oncall", EMERGENCY)
        .await
        .posted("oncall's request for GlobalAdmin was replaced")
        .posted("Emergency:")
        .told("#security", "oncall has GlobalAdmin")
        .told("#security", "A review is needed from @admin");
    assert_eq!((chat.sent().len(), &chat.sent()[0]["ticketInfo"]["ticketNumber"]), (1, &"INC-1".into()));
    chat.says("lead", "/pending").await.told("lead", "engineer asks for").never_said("oncall asks for");
}

async fn a_reviewer_can_revoke_it(mut chat: Sandbox) {
    break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    chat.clicks("engineer", "Revoke").await.only_told("engineer", "aren't a reviewer");
    chat.clicks("security", "Revoke")
        .await
        .posted("oncall loses GlobalAdmin at 12:05 UTC: security removed it")
        .told("#security", "oncall can't take GlobalAdmin in an emergency")
        .told("#security", "oncall loses GlobalAdmin")
        .told("security", "oncall loses GlobalAdmin");
    chat.wait("5m").await.told("#security", "ended at 12:05").posted("oncall's GlobalAdmin ended");
    assert!(!chat.holds("oncall", "GlobalAdmin"));
}

async fn its_review_is_chased_until_another_person_closes_it(mut chat: Sandbox) {
    chat.tenant.set_member("approvers", "oncall", true).unwrap();
    let heard = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    let id = heard.told("#security", "A review is needed from @admin, @lead or @security.").request_id();
    let review = format!("/review request:{id} verdict:justified note:matches the incident");
    chat.says("oncall", &review).await.only_told("oncall", "your own emergency");
    chat.says("engineer", &review).await.only_told("engineer", "aren't a reviewer");
    chat.restart().await.nothing();
    let heard = chat.wait("3h").await.heard_by(&[
        ("#ops", 1),
        ("#security", 3),
        ("oncall", 1),
        ("admin", 2),
        ("lead", 2),
        ("security", 2),
    ]);
    assert_eq!(heard.to("#security").iter().filter(|seen| !seen.edit && seen.text.contains("still needed")).count(), 2);
    chat.says("lead", "/pending").await.only_told("lead", &format!("{id}: oncall took GlobalAdmin in an emergency"));
    chat.says("lead", &format!("/review request:{id} verdict:justified")).await.only_told("lead", "needs a note");
    chat.says("lead", &review)
        .await
        .heard_by(&[("#ops", 1), ("#security", 2), ("admin", 1), ("lead", 2), ("security", 1)])
        .told("#security", "is closed")
        .posted("Review: lead found it justified: matches the incident")
        .told("#security", "oncall's GlobalAdmin ended")
        .told("lead", "The review of");
    chat.says("admin", &review).await.only_told("admin", "no open review");
    chat.down_for("48h").await.nothing();
    assert_eq!(chat.audited_events().await.last().unwrap(), "reviewed");
}

#[tokio::test]
async fn an_unjustified_emergency_is_revoked_with_its_review() {
    let mut chat = Sandbox::start().await;
    break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]);
    chat.wait("10m").await;
    let (message, button) = chat.button("lead", "Not justified");
    chat.surface.click("lead", &message, &button, Some("no incident")).await;
    assert_snapshot!(chat.settle().await.heard_by(&[("#ops", 2), ("#security", 4), ("lead", 1)]).to("#ops").pop().unwrap().text.lines().take(4).collect::<Vec<_>>().join("\n"), @"
    oncall's GlobalAdmin ended at 12:10 UTC: lead removed it.
    Sign-ins that are already open can keep the role until their tokens expire.
    Reason: sign-in is down
    Review: lead found it not justified: no incident
    ");
}

#[tokio::test]
async fn it_goes_ahead_of_queued_work_and_queued_messages() {
    let mut chat = Sandbox::start().await;
    let crowd: Vec<String> = (0..40).map(|number| format!("user{number}")).collect();
    for name in &crowd {
        chat.tenant.add_account(name);
        chat.tenant.make_eligible(name, "AttrAdmin", "/", None).unwrap();
    }
    chat.set(&[("roles.GlobalAdmin.emergency.waive_mfa", "true")]).await;
    chat.surface.set_broken("#ops", Some(Breakage::Down));
    chat.says("engineer", super::ACTIVATE).await;
    chat.tenant.inject(Calls::Writes, 32, Fault::Stall);
    for name in &crowd {
        chat.surface.say(name, "ops", super::ACTIVATE).await;
    }
    chat.until_stalled(32).await;
    let origin = crate::sandbox::Plain::origin("oncall", "ops");
    chat.engine.handle(origin, pimento::internal::command::Input::Text(EMERGENCY.into())).await;
    assert!(chat.holds("oncall", "GlobalAdmin") && crowd.iter().all(|name| !chat.holds(name, "AttrAdmin")));
    chat.tenant.clear_faults();
    chat.settle().await.heard_by(&[("#security", 2)]);
    chat.surface.set_broken("#ops", None);
    assert!(chat.wait("1m").await.heard_by(&[("#ops", 42)]).to("#ops")[0].text.starts_with("Emergency:"));
}
