//! How many calls a command makes, in how many round trips, and what one failed listing may spoil.

use pimento::internal::sim::{Calls, Fault, InheritedRows};

use super::{ACTIVATE, azure_scopes::azure_calls, watcher::watch};
use crate::sandbox::{Sandbox, noon_plus};

const EVERY_FORM: [InheritedRows; 3] = [InheritedRows::WithUserId, InheritedRows::WithGroupId, InheritedRows::Absent];
const THROUGH_A_GROUP: &str = "/activate GroupsAdmin for:1h reason:outage";

/// `engineer` is eligible for `GroupsAdmin` through a group.
async fn eligible_through_a_group(form: InheritedRows) -> Sandbox {
    let chat = Sandbox::on_plain().await;
    chat.tenant.edit_quirks(|quirks| quirks.inherited_rows = form);
    chat.tenant.make_eligible("user-admins", "GroupsAdmin", "/", None).unwrap();
    chat
}

/// Restarts with these roles listed too.
async fn list_roles(chat: &mut Sandbox, ids: &[String]) {
    let keys: Vec<String> = (0..ids.len()).map(|number| format!("roles.Extra{number}.id")).collect();
    let settings: Vec<(&str, &str)> = keys.iter().map(String::as_str).zip(ids.iter().map(String::as_str)).collect();
    chat.set(&settings).await.nothing();
}

async fn calls_for(chat: &mut Sandbox, command: &str) -> usize {
    let before = chat.tenant.calls().len();
    chat.says("engineer", command).await.heard_by(&[("engineer", 1)]);
    chat.tenant.calls().len() - before
}

fn refuse_listings_of(chat: &Sandbox, role: &str, status: u16, code: &str) {
    let filter = format!("$filter=groupId%20eq%20%27{}", chat.tenant.id_of(role).unwrap());
    let refusal = Fault::Error { status, code: code.into(), message: String::new() };
    chat.tenant.inject(Calls::PathContains(filter), usize::MAX, refusal);
}

#[tokio::test]
async fn a_custom_role_is_found_through_a_group_listed_and_recovered() {
    for form in EVERY_FORM {
        let mut chat = eligible_through_a_group(form).await;
        chat.tenant.edit_quirks(|quirks| quirks.custom_role_ids = true);
        chat.tenant.inject(Calls::Writes, 1, Fault::LoseReply);
        chat.says("engineer", THROUGH_A_GROUP).await.posted("engineer has GroupsAdmin until 13:00");
        chat.restart().await.nothing();
        chat.says("lead", "/who role:GroupsAdmin").await.only_told("lead", "GroupsAdmin: engineer until 13:00");
        watch(&mut chat).await;
        chat.wait("10m").await.nothing();
        chat.says("engineer", "/deactivate").await.heard_by(&[("#ops", 1)]);
        assert_eq!(chat.actions(), ["adminAssign", "adminRemove"]);
        assert!(!chat.holds("engineer", "GroupsAdmin"));
    }
}

#[tokio::test]
async fn a_short_eligibility_of_ones_own_hides_no_longer_one_through_a_group() {
    for form in EVERY_FORM {
        for own_ends in ["3m", "30m"] {
            let mut chat = eligible_through_a_group(form).await;
            chat.tenant.make_eligible("engineer", "GroupsAdmin", "/", Some(noon_plus(own_ends))).unwrap();
            chat.says("engineer", THROUGH_A_GROUP).await.posted("engineer has GroupsAdmin until 13:00");
        }
    }
}

#[tokio::test]
async fn every_read_for_someone_eligible_through_a_group_is_in_one_round_trip() {
    for form in EVERY_FORM {
        let mut chat = eligible_through_a_group(form).await;
        let reads = |chat: &Sandbox| chat.tenant.calls().iter().filter(|call| call.method == "GET").count();
        let before = reads(&chat);
        chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Stall);
        let release = async {
            chat.until_stalled(7).await;
            chat.tenant.clear_faults();
        };
        tokio::join!(chat.surface.say("engineer", "ops", THROUGH_A_GROUP), release);
        chat.settle().await.posted("engineer has GroupsAdmin");
        assert_eq!(reads(&chat) - before, 7);
    }
}

#[tokio::test]
async fn someone_eligible_in_their_own_name_needs_none_of_the_reads_about_groups() {
    let mut chat = Sandbox::on_plain().await;
    chat.tenant.inject(Calls::PathContains("transitiveMemberOf".into()), usize::MAX, Fault::Stall);
    chat.tenant.inject(Calls::PathContains("privilegedAccess/group".into()), usize::MAX, Fault::Status(500));
    let of_the_role = Calls::PathContains("$filter=roleDefinitionId".into());
    chat.tenant.inject(of_the_role, usize::MAX, Fault::Throttle { retry_after: Some(30) });
    chat.says("engineer", ACTIVATE).await.posted("engineer has AttrAdmin");
}

#[tokio::test]
async fn no_listing_takes_more_calls_with_more_roles() {
    let mut chat = Sandbox::on_plain().await;
    let keys = (0..100).map(|number| &*format!("Extra{number}").leak());
    let add = |(number, key): (usize, &'static str)| {
        let id = chat.tenant.add_role(key);
        chat.tenant.make_eligible(["engineer", "user-admins", "lead"][number % 3], key, "/", None).unwrap();
        id
    };
    let ids: Vec<String> = keys.enumerate().map(add).collect();
    let mut counts = Vec::new();
    for listed in [1, 100] {
        list_roles(&mut chat, &ids[..listed]).await;
        let mut of_each = Vec::new();
        for command in ["/roles", "/who", "/status"] {
            of_each.push(calls_for(&mut chat, command).await);
        }
        counts.push(of_each);
    }
    assert_eq!(counts[0], counts[1]);
}

#[tokio::test]
async fn a_throttled_or_stalled_listing_holds_up_no_grant() {
    for command in ["/roles", "/who", "/status", "/explain AttrAdmin"] {
        let mut chat = Sandbox::on_plain().await;
        chat.tenant.inject(Calls::Reads, usize::MAX, Fault::Throttle { retry_after: Some(30) });
        chat.says("oncall", command).await.heard_by(&[("oncall", 1)]);
        chat.tenant.clear_faults();
        chat.says("engineer", ACTIVATE).await.posted("engineer has AttrAdmin");
        // Resource Manager has a throttle of its own.
        let before = azure_calls(&chat);
        let calls = calls_for(&mut chat, command).await;
        assert_eq!(calls - (azure_calls(&chat) - before), 0, "a listing did not wait as it was told to");
    }

    let mut chat = Sandbox::on_plain().await;
    chat.tenant.inject(Calls::Reads, 6, Fault::Stall);
    let grant_meanwhile = async {
        chat.until_stalled(6).await;
        chat.surface.say("engineer", "ops", ACTIVATE).await;
        crate::wait::eventually("the grant", async || chat.holds("engineer", "AttrAdmin")).await;
        let of_the_listing = chat.tenant.id_of("oncall").unwrap();
        assert!(
            chat.tenant
                .calls()
                .iter()
                .filter(|call| !call.is_azure() && call.path_and_query.contains(&of_the_listing))
                .count()
                <= 6
        );
        chat.tenant.clear_faults();
    };
    tokio::join!(chat.surface.say("oncall", "ops", "/roles"), grant_meanwhile);
    chat.settle().await.posted("engineer has AttrAdmin").told("oncall", "AttrAdmin");
}

#[tokio::test]
async fn a_group_that_cannot_be_read_spoils_only_itself() {
    for (status, code) in [(403, "UnauthorizedAccessException"), (404, "ResourceNotFound")] {
        let mut chat = Sandbox::on_plain().await;
        watch(&mut chat).await;
        refuse_listings_of(&chat, "ProdDb", status, code);
        chat.says("lead", "/roles").await.only_told("lead", "GlobalAdmin").told("lead", "leaves out ProdDb");
        chat.says("lead", "/who").await.only_told("lead", "AttrAdmin: admin").told("lead", "leaves out ProdDb");

        chat.tenant.assign("outsider", "GlobalAdmin", "/", None).unwrap();
        chat.tenant.assign("outsider", "ProdDb", "/", None).unwrap();
        chat.wait("1m").await.only_told("#security", "Permanent grant: outsider has GlobalAdmin");
        chat.wait("1m").await.nothing();
        chat.wait("1m").await.only_told("#security", "Since 12:01 UTC I can't see who holds ProdDb.");
        chat.wait("10m").await.nothing();

        chat.tenant.clear_faults();
        let heard = chat.wait("1m").await;
        heard
            .told("#security", "Permanent grant: outsider has ProdDb")
            .told("#security", "I can see who holds ProdDb again");
        let events = ["outside_grant", "watch_failing", "outside_grant", "watch_restored"];
        assert_eq!(chat.audited_events().await, events);
    }
}
