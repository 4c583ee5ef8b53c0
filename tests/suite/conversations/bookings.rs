//! A booking holds through what merely passes, and never stands in an emergency's way.

use pimento::internal::sim::{Calls, Fault};

use super::emergency::EMERGENCY;
use crate::sandbox::{Sandbox, Surface, noon_plus, on_every_platform};

on_every_platform!(an_emergency_sets_a_booking_aside_and_it_returns_with_its_approvals);

async fn book_global_admin<S: Surface + ?Sized>(chat: &mut Sandbox<S>, when: &str) {
    chat.says("oncall", &format!("/activate role:GlobalAdmin {when} reason:change")).await.heard_by(&[("oncall", 1)]);
    chat.signs_in("oncall").await.heard_by(&[("#ops", 1)]);
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    chat.approves("security")
        .await
        .posted("is scheduled")
        .posted("approved: your GlobalAdmin is scheduled")
        .told("security", "You approved request");
}

async fn an_emergency_sets_a_booking_aside_and_it_returns_with_its_approvals(mut chat: Sandbox) {
    book_global_admin(&mut chat, "start:5d for:2h").await;
    chat.says("oncall", EMERGENCY)
        .await
        .posted("is set aside for an emergency")
        .posted("Emergency: oncall has")
        .told("#security", "oncall has GlobalAdmin")
        .told("#security", "A review is needed from @admin");
    chat.down_for("10m").await.nothing();
    chat.says("oncall", "/deactivate")
        .await
        .posted("it was deactivated")
        .posted("is scheduled from 12:00 UTC on Sat 7 Mar until 14:00 UTC on Sat 7 Mar")
        .posted("Approved by: lead and security")
        .posted("approved: your GlobalAdmin is scheduled")
        .told("#security", "oncall's GlobalAdmin ended");
    assert_eq!(chat.actions(), ["adminAssign", "cancel", "adminAssign", "adminRemove", "adminAssign"]);
    chat.down_for("5d")
        .await
        .posted("oncall has GlobalAdmin until 14:00")
        .posted("approved: you have GlobalAdmin")
        .told("#security", "A review is still needed from @admin")
        .approvers_told("A review is needed");
}

#[tokio::test]
async fn a_booking_that_the_emergency_overlaps_keeps_its_end() {
    for (when, outcome, private) in
        [("start:30m for:1h", "oncall has GlobalAdmin until 13:30", 1), ("start:10m for:30m", "was refused", 2)]
    {
        let mut chat = Sandbox::start().await;
        book_global_admin(&mut chat, when).await;
        chat.says("oncall", EMERGENCY)
            .await
            .posted("Emergency: oncall has")
            .posted("oncall's request for GlobalAdmin is set aside for an emergency")
            .told("#security", "oncall has GlobalAdmin")
            .told("#security", "A review is needed from @admin");
        chat.wait("61m")
            .await
            .heard_by(&[("#ops", 3), ("#security", 2), ("oncall", private), ("admin", 1), ("lead", 1), ("security", 1)])
            .posted(outcome);
    }
}

#[tokio::test]
async fn a_booking_returns_after_a_failed_emergency_and_after_a_lost_answer() {
    let mut chat = Sandbox::start().await;
    book_global_admin(&mut chat, "start:2h for:1h").await;
    chat.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
    chat.tenant.inject(Calls::Writes, 1, Fault::Status(400));
    chat.tenant.inject(Calls::Writes, 1, Fault::Status(503));
    chat.says("oncall", EMERGENCY).await.heard_by(&[("oncall", 1)]);
    chat.wait("2m")
        .await
        .heard_by(&[("#ops", 5), ("#security", 1)])
        .posted("emergency request for GlobalAdmin failed")
        .posted("is scheduled from 14:00");
    chat.wait("2h").await.posted("oncall has GlobalAdmin until 15:00").posted("approved: you have GlobalAdmin");
}

#[tokio::test]
async fn an_approval_stands_when_its_givers_role_ran_out_and_not_when_it_was_taken() {
    for (by_group, taken_early) in [(false, false), (false, true), (true, false), (true, true)] {
        let mut chat = Sandbox::start().await;
        let (role, approvers) =
            if by_group { ("ProdDb", vec!["prod-db".into()]) } else { ("PrivilegedRoleAdmin", vec![]) };
        chat.tenant.edit_policy("HelpdeskAdmin", |policy| policy.approvers = approvers).unwrap();
        chat.tenant.assign("lead", role, "/", Some(noon_plus(if taken_early { "9h" } else { "1h" }))).unwrap();
        chat.says("engineer", "/activate HelpdeskAdmin start:3h ticket:OPS-1").await.heard_by(&[("#ops", 1)]);
        chat.approves("lead")
            .await
            .posted("is scheduled")
            .posted("approved: your HelpdeskAdmin is scheduled")
            .told("lead", "You approved request");
        if taken_early {
            chat.tenant.unassign("lead", role).unwrap();
            chat.wait("3h").await.posted("as it lacks an approval").told("engineer", "lost the approval of lead");
        } else {
            chat.wait("3h").await.posted("engineer has HelpdeskAdmin").posted("approved: you have HelpdeskAdmin");
        }
        assert_eq!(chat.holds("engineer", "HelpdeskAdmin"), !taken_early);
    }
}

#[tokio::test]
async fn a_passing_fault_is_tried_again_until_the_start() {
    let sources = [
        ("/jira/", "the ticket can't be checked"),
        ("transitiveMembers", "can't be read"),
        ("roleEligibility", "Entra can't be read"),
    ];
    for (path, cause) in sources {
        for (from, length, holds) in [("57m", "100s", true), ("3590s", "1m", true), ("57m", "10m", false)] {
            let mut chat = Sandbox::start().await;
            chat.says("oncall", "/activate HelpdeskAdmin start:1h ticket:OPS-1").await.posted("is scheduled");
            chat.wait(from).await.nothing();
            chat.tenant.inject(Calls::PathContains(path.into()), usize::MAX, Fault::Status(503));
            let heard = chat.wait(length).await;
            chat.tenant.clear_faults();
            if holds {
                heard.nothing();
                chat.wait("10m")
                    .await
                    .posted("oncall has HelpdeskAdmin until 14:00")
                    .posted("@oncall, you have HelpdeskAdmin");
            } else {
                heard.posted("cancelled before its start: I couldn't check it again").posted(cause).told("oncall", "");
                assert_eq!(chat.actions(), ["adminAssign", "cancel"]);
            }
            assert_eq!(chat.holds("oncall", "HelpdeskAdmin"), holds, "{path} {from} {length}");
        }
    }
}

#[tokio::test]
async fn a_request_for_later_goes_on_collecting_approvals_through_an_emergency() {
    for approved_meanwhile in [true, false] {
        let mut chat = Sandbox::start().await;
        chat.says("oncall", "/activate role:GlobalAdmin start:5d for:2h reason:change")
            .await
            .heard_by(&[("oncall", 1)]);
        chat.signs_in("oncall").await.heard_by(&[("#ops", 1)]);
        chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
        chat.says("oncall", EMERGENCY).await.heard_by(&[("#ops", 1), ("#security", 2)]).posted("Emergency: oncall has");
        if approved_meanwhile {
            chat.approves("security").await.posted("is set aside for an emergency").told("security", "You approved");
        }
        // The approvers may be reminded meanwhile.
        assert!(!chat.wait("6m").await.transcript().contains("replaced"));
        let mut story = chat.says("oncall", "/deactivate").await.transcript();
        if !approved_meanwhile {
            story += &chat.approves("security").await.transcript();
        }
        assert!(story.contains("it was deactivated") && story.contains("Approved by: lead and security"), "{story}");
        chat.says("oncall", "/status").await.only_told("oncall", "scheduled from 12:00 UTC on Sat 7 Mar until 14:00");
        assert_eq!(chat.actions(), ["adminAssign", "adminRemove", "adminAssign"]);
    }
}
