//! Someone who has a role, or had one, and pushes for more.

use pimento::internal::{
    command::Input,
    sim::{Calls, Fault, Tenant},
};

use super::{
    admin::admin_command,
    approvals::ask_for_global_admin,
    emergency::{EMERGENCY, break_glass},
};
use crate::{
    sandbox::{Plain, Sandbox, Surface, on_every_platform},
    wait::wait_for,
};

const BOOK: &str = "/admin assign user:outsider@contoso.example role:GlobalAdmin start:3d permanent:true reason:x";

on_every_platform!(
    a_revoked_emergency_bars_the_next_until_a_reviewer_lifts_it,
    an_emergency_grant_does_not_count_for_admin
);

async fn a_revoked_emergency_bars_the_next_until_a_reviewer_lifts_it(mut chat: Sandbox) {
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.clicks("security", "Revoke")
        .await
        .told("#security", "oncall can't take GlobalAdmin in an emergency until")
        .posted("oncall loses GlobalAdmin")
        .told("#security", "oncall loses GlobalAdmin")
        .told("security", "oncall loses GlobalAdmin");
    chat.down_for("6m").await.posted("security removed it").told("#security", "oncall's GlobalAdmin ended");
    chat.says("oncall", EMERGENCY).await.only_told("oncall", "as security stopped your last one");
    chat.says("oncall", &format!("/lift request:{id}")).await.only_told("oncall", "your own emergency");
    chat.clicks("engineer", "Lift the bar").await.only_told("engineer", "aren't a reviewer");
    chat.clicks("lead", "Lift the bar")
        .await
        .told("#security", "lead lifted the bar")
        .told("oncall", "lifted")
        .told("lead", "lifted");
    chat.says("lead", &format!("/lift request:{id}")).await.only_told("lead", "no bar");
    break_glass(&mut chat)
        .await
        .posted("Emergency: oncall has")
        .told("#security", "oncall has GlobalAdmin")
        .told("#security", "A review is needed from @admin");
}

#[tokio::test]
async fn every_way_of_stopping_an_emergency_bars_the_next_for_a_day() {
    for way in ["verdict", "revoke after it was given back", "admin remove"] {
        let mut chat = Sandbox::start().await;
        let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
        chat.wait("5m").await;
        if way == "admin remove" {
            admin_command(&mut chat, "remove user:oncall@contoso.example role:GlobalAdmin reason:x")
                .await
                .heard_by(&[("#ops", 2), ("#security", 3)]);
        } else {
            let (card, revoke) = chat.button("lead", "Revoke");
            chat.says("oncall", "/deactivate").await.heard_by(&[("#ops", 1), ("#security", 1)]);
            chat.says("oncall", EMERGENCY)
                .await
                .posted("Emergency: oncall has")
                .told("#security", "oncall has GlobalAdmin")
                .told("#security", "A review is needed from @admin");
            match way {
                "verdict" => {
                    drop(chat.says("lead", &format!("/review {id} verdict:unjustified note:no")).await.heard_by(&[
                        ("#ops", 2),
                        ("#security", 4),
                        ("lead", 1),
                    ]))
                }
                _ => chat.surface.click("lead", &card, &revoke, None).await,
            }
            chat.settle().await.heard_by_at_most(&[("#ops", 1), ("#security", 2), ("lead", 1)]);
        }
        chat.wait("6m").await.heard_by_at_most(&[("#ops", 1), ("#security", 1)]);
        assert!(!chat.holds("oncall", "GlobalAdmin"), "{way}");
        chat.down_for("23h53m").await.heard_by_at_most(&[("#security", 2), ("admin", 2), ("lead", 2), ("security", 2)]);
        chat.says("oncall", EMERGENCY).await.only_told("oncall", "can't take GlobalAdmin in an emergency");
        chat.wait("1m").await;
        break_glass(&mut chat)
            .await
            .posted("Emergency: oncall has")
            .told("#security", "oncall has GlobalAdmin")
            .told("#security", "A review is needed from @admin");
    }
}

async fn an_emergency_grant_does_not_count_for_admin(mut chat: Sandbox) {
    break_glass(&mut chat)
        .await
        .posted("Emergency:")
        .told("#security", "oncall has GlobalAdmin")
        .told("#security", "A review is needed from @admin");
    for command in [BOOK, "/admin unlink user:security@contoso.example", "/admin pause"] {
        chat.says("oncall", command).await.only_told("oncall", "An emergency grant doesn't count");
    }
}

#[tokio::test]
async fn an_emergency_does_not_count_while_in_doubt_or_through_a_group() {
    let mut chat = Sandbox::start().await;
    let responders = format!("['{}']", chat.tenant.id_of("on-call").unwrap());
    chat.set(&[("roles.ProdDb.emergency.groups", &responders)]).await;
    chat.tenant.assign("prod-db", "PrivilegedRoleAdmin", "/", None).unwrap();
    chat.says("oncall", "/emergency ProdDb reason:x").await.heard_by(&[("oncall", 1)]);
    chat.signs_in("oncall")
        .await
        .posted("Emergency: oncall has ProdDb")
        .told("#security", "oncall has ProdDb")
        .told("#security", "A review is needed from @admin");
    chat.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
    chat.tenant.inject(Calls::PathContains("ScheduleRequests".into()), usize::MAX, Fault::Status(503));
    chat.says("oncall", EMERGENCY)
        .await
        .posted("don't know its result")
        .told("#security", "oncall's emergency request for GlobalAdmin was sent");
    assert!(chat.holds("oncall", "GlobalAdmin"));
    chat.says("oncall", "/admin pause").await.only_told("oncall", "An emergency grant doesn't count");
    chat.tenant.clear_faults();
    chat.says("engineer", "/activate ProdDb reason:x").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/admin pause")
        .await
        .posted("engineer paused")
        .told("#security", "engineer paused all new grants");
}

#[tokio::test]
async fn a_booking_falls_when_its_administrators_role_is_revoked_and_not_when_it_runs_out() {
    for end in ["expires", "is given back", "is removed", "loses its eligibility", "is removed in the portal"] {
        let mut chat = Sandbox::start().await;
        chat.set(&[("watcher.enabled", "true")]).await;
        ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]);
        chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
        chat.approves("security").await.heard_by(&[("#ops", 2), ("security", 1)]);
        chat.says("engineer", BOOK).await.heard_by(&[("engineer", 1)]);
        chat.clicks("engineer", "Confirm").await.heard_by(&[("engineer", 1)]);
        chat.signs_in("engineer")
            .await
            .posted("is scheduled")
            .told("#security", "engineer's request to assign GlobalAdmin to outsider");
        chat.wait("5m").await;
        let heard = match end {
            "expires" => chat.wait("1h").await.heard_by(&[("#ops", 1), ("engineer", 1)]),
            "is given back" => chat.says("engineer", "/deactivate").await.heard_by(&[("#ops", 1)]),
            "is removed" => admin_command(&mut chat, "remove user:engineer@contoso.example role:GlobalAdmin reason:x")
                .await
                .heard_by(&[("#ops", 3), ("#security", 2), ("engineer", 1)]),
            _ => {
                let portal = if end == "loses its eligibility" { Tenant::remove_eligibility } else { Tenant::unassign };
                portal(&chat.tenant, "engineer", "GlobalAdmin").unwrap();
                chat.wait("1m").await.heard_by_at_most(&[("#ops", 2), ("#security", 2), ("engineer", 2)])
            }
        };
        let stands = ["expires", "is given back"].contains(&end);
        if !stands {
            heard.told("#security", "cancelled before its start").told("engineer", "has been taken away");
        }
        chat.down_for("3d").await.heard_by_at_most(&[("#ops", 2), ("#security", 1)]);
        assert_eq!(chat.holds("outsider", "GlobalAdmin"), stands, "{end}");
        chat.wait("10m").await;
        assert_eq!(chat.holds("outsider", "GlobalAdmin"), stands, "{end}");
    }
}

#[tokio::test]
async fn a_removal_goes_ahead_of_the_holders_commands() {
    let mut chat = Sandbox::start().await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.wait("5m").await;
    chat.tenant.inject(Calls::PathContains("roleEligibilityScheduleInstances".into()), 1, Fault::Stall);
    for _ in 0..110 {
        let command = Input::Text("/activate GlobalAdmin reason:again".into());
        drop(chat.engine.handle(Plain::origin("oncall", "ops"), command));
    }
    chat.until_stalled(1).await;
    let revoke = Input::Click { id: format!("revoke:{id}"), note: None };
    let revoking = chat.engine.handle(Plain::origin("lead", "ops"), revoke);
    // Each of the holder's checks now takes a while, so the removal has lined up long before they are through.
    chat.tenant.edit_quirks(|quirks| quirks.latency = std::time::Duration::from_millis(20));
    chat.tenant.clear_faults();
    wait_for("the revocation", revoking).await;
    assert!(!chat.holds("oncall", "GlobalAdmin"));
    let events = chat.audited_events().await;
    let before_the_removal = events.iter().take_while(|event| *event != "removing");
    assert!(before_the_removal.filter(|event| *event == "refused").count() < 10, "{events:?}");
    // The first command after the removal gets a card, and each of the others a refusal.
    chat.settle().await.heard_by(&[("#ops", 2), ("#security", 2), ("lead", 1), ("oncall", 109)]);
}

#[tokio::test]
async fn a_chat_account_cannot_review_its_own_emergency_under_another_link() {
    let mut chat = Sandbox::start().await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.says("oncall", "/unlink").await.heard_by(&[("#security", 1), ("oncall", 1)]);
    chat.links("oncall", "security").await.heard_by(&[("#security", 1), ("oncall", 1)]);
    chat.says("oncall", "/pending").await.only_told("oncall", "Nothing is waiting");
    for command in [format!("/review {id} verdict:justified note:fine"), format!("/lift {id}")] {
        chat.says("oncall", &command).await.only_told("oncall", "your own emergency");
    }
}

#[tokio::test]
async fn one_person_can_have_twenty_requests_waiting() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("roles.HelpdeskAdmin.on_call_skips_approval", "false")]).await;
    for number in 0..30 {
        let unit = chat.tenant.add_unit(&format!("unit{number}"), false);
        let command = Input::Text(format!("/activate HelpdeskAdmin ticket:OPS-1 scope:{unit}"));
        drop(chat.engine.handle(Plain::origin("oncall", "ops"), command));
    }
    let heard = chat.settle().await.heard_by(&[("#ops", 20), ("oncall", 10)]);
    assert_eq!((heard.to("#ops").len(), heard.to("oncall").len()), (20, 10));
    heard.told("oncall", "at most 20 requests waiting");
    break_glass(&mut chat)
        .await
        .posted("Emergency:")
        .told("#security", "oncall has GlobalAdmin")
        .told("#security", "A review is needed from @admin");
}

#[tokio::test]
async fn emergencies_of_the_same_second_each_count() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("roles.GlobalAdmin.emergency.per_day", "2"), ("roles.GlobalAdmin.emergency.waive_mfa", "true")]).await;
    for unit in ["Europe", "Asia"] {
        chat.says("oncall", &format!("/emergency GlobalAdmin scope:{unit} reason:x"))
            .await
            .heard_by(&[("#ops", 1), ("#security", 2)])
            .posted("Emergency:");
    }
    chat.says("oncall", EMERGENCY).await.only_told("oncall", "2 a day");
}

#[tokio::test]
async fn a_request_tells_nothing_to_someone_with_no_right_to_it() {
    let mut chat = Sandbox::start().await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.says("lead", &format!("/review {id} verdict:justified note:secret")).await.heard_by(&[
        ("#ops", 1),
        ("#security", 2),
        ("lead", 1),
    ]);
    for is_enabled in [true, false] {
        chat.tenant.set_enabled("outsider", is_enabled).unwrap();
        let typed = ["approve", "deny", "cancel", "lift"].map(|command| Input::Text(format!("/{command} {id}")));
        let verbs =
            ["revoke", "justified", "unjustified", "again", "extend", "confirm", "deactivate", "deactivate_card"];
        for input in typed.into_iter().chain(verbs.map(|verb| Input::Click { id: format!("{verb}:{id}"), note: None }))
        {
            chat.engine.handle(Plain::origin("outsider", "ops"), input).await;
            let heard = chat.settle().await;
            heard.only_told("outsider", "").never_said("secret").never_said("until").never_said("lead");
            if !is_enabled {
                heard.told("outsider", "disabled").never_said("oncall").never_said("GlobalAdmin");
            }
        }
    }
}
