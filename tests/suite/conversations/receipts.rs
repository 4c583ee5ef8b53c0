//! The receipt on an ended card, for every kind of grant.

use chrono::Duration;
use insta::assert_snapshot;
use pimento::internal::{
    access::{AzureScope, Role},
    sim::{Deed, LogQuirks},
};

use super::{admin::admin_command, azure_grants::ask};
use crate::sandbox::{Sandbox, Seen, on_every_platform};

pub const UPDATE_USER: Deed = Deed::UpdateUser { address: "outsider@contoso.example" };
pub const ADD_SECRET: Deed = Deed::AddSecret { app: "Payroll Sync" };

on_every_platform!(the_ended_card_counts_what_its_holder_did_while_it_was_held);

/// Restarts with receipts on, and these further settings.
pub async fn turn_on(chat: &mut Sandbox, settings: &[(&str, &str)]) {
    chat.tenant.consent("AuditLog.Read.All");
    chat.set(&[&[("activity.enabled", "true")], settings].concat()).await.nothing();
}

pub async fn with_receipts() -> Sandbox {
    let mut chat = Sandbox::on_plain().await;
    turn_on(&mut chat, &[]).await;
    chat
}

/// The engineer takes a role or a bundle for an hour. Returns the id on its card.
pub async fn take(chat: &mut Sandbox, role: &str) -> String {
    let heard = chat.says("engineer", &format!("/activate role:{role} for:1h ticket:OPS-1 reason:work")).await;
    let heard = heard.heard_by_at_most(&[("#ops", 3), ("engineer", 1)]);
    let heard = chat.signs_in_if_asked("engineer", heard).await;
    assert!(heard.final_card("#ops").contains("engineer has"), "{heard}");
    heard.request_id()
}

#[track_caller]
pub fn does(chat: &Sandbox, account: &str, deeds: &[Deed]) {
    deeds.iter().for_each(|deed| chat.tenant.perform(account, *deed).unwrap());
}

pub fn edit_logs(chat: &Sandbox, edit: impl FnOnce(&mut LogQuirks)) {
    chat.tenant.edit_quirks(|quirks| edit(&mut quirks.logs));
}

/// Lets time pass, in which cards are edited and the engineer is reminded. Returns the security channel's new messages.
pub async fn security_notices(chat: &mut Sandbox, length: &str) -> Vec<String> {
    let heard = chat.wait(length).await.heard_by_at_most(&[("#ops", 20), ("#security", 5), ("engineer", 3)]);
    heard.to("#security").into_iter().filter(|seen| !seen.edit).map(|seen| seen.text.clone()).collect()
}

/// As [`security_notices`], where there must be none.
pub async fn wait_quietly(chat: &mut Sandbox, length: &str) {
    assert_eq!(security_notices(chat, length).await, [""; 0]);
}

/// The request's card as it stands.
#[track_caller]
pub fn card(chat: &Sandbox, id: &str) -> Seen {
    let seen = chat.surface.seen();
    let first = seen.iter().find(|seen| seen.to == "#ops" && seen.text.contains(&format!("Request: {id}"))).unwrap();
    seen.iter().rfind(|seen| seen.address == first.address).unwrap().clone()
}

#[track_caller]
pub fn assert_card_says(chat: &Sandbox, id: &str, phrases: &[&str]) {
    let text = card(chat, id).text;
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not on the card:\n{text}");
    }
}

pub fn log_calls(chat: &Sandbox) -> usize {
    let is_log = |path: &str| path.contains("auditLogs") || path.contains("eventtypes");
    chat.tenant.calls().iter().filter(|call| is_log(&call.path_and_query)).count()
}

async fn the_ended_card_counts_what_its_holder_did_while_it_was_held(mut chat: Sandbox) {
    turn_on(&mut chat, &[]).await;
    edit_logs(&chat, |logs| logs.entra_page_size = 3);
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "1m").await;
    let id = take(&mut chat, "UserAdmin").await;
    let refused = Deed::Other { activity: "Delete user", target: "admin", succeeded: false };
    does(&chat, "engineer", &[UPDATE_USER, Deed::Browse, ADD_SECRET, UPDATE_USER, refused]);
    does(&chat, "oncall", &[UPDATE_USER, ADD_SECRET]);
    wait_quietly(&mut chat, "59m").await;
    assert_eq!(log_calls(&chat), 0);
    assert_eq!(security_notices(&mut chat, "2m").await.len(), 1);
    let counts = "3 changes while held, 1 of them lasting. 1 attempt failed.";
    assert_card_says(&chat, &id, &["engineer's UserAdmin ended at 13:01", counts, "incomplete until about 15:01"]);
    assert!(card(&chat, &id).buttons.iter().any(|button| button.label == "Activity"));
    wait_quietly(&mut chat, "2h").await;
    assert_card_says(&chat, &id, &[counts, "This receipt is complete."]);
}

#[tokio::test]
async fn the_reads_come_to_an_end_and_an_empty_log_proves_nothing() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "UserAdmin").await;
    does(&chat, "engineer", &[Deed::Browse]);
    wait_quietly(&mut chat, "26h").await;
    assert_snapshot!(card(&chat, &id).text.replace(&id, "ID"), @r"
    engineer's UserAdmin ended at 13:00 UTC: it expired.
    Changes while held: none logged.
    This receipt is complete.
    The logs leave out most reads.
    Ticket: OPS-1
    Reason: work
    Request: ID
    ");
    assert_eq!(log_calls(&chat), 8);
    chat.restart().await.nothing();
    chat.wait("2d").await.nothing();
    assert_eq!(log_calls(&chat), 8);
}

#[tokio::test]
async fn a_deactivated_grant_counts_later_changes_apart() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "UserAdmin").await;
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "10m").await;
    let heard = chat.says("engineer", "/deactivate").await;
    assert!(heard.final_card("#ops").contains("1 change while held."));
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "20m").await;
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "71m").await;
    // No token outlasts the grant by this much.
    does(&chat, "engineer", &[ADD_SECRET]);
    wait_quietly(&mut chat, "1d").await;
    assert_card_says(&chat, &id, &["1 change while held. 2 changes in the 1h30m after the end.", "is complete"]);
}

#[tokio::test]
async fn late_events_are_counted_across_restarts() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "UserAdmin").await;
    wait_quietly(&mut chat, "59m").await;
    for minutes in [2, 25, 300] {
        edit_logs(&chat, |logs| logs.entra_lag = Duration::minutes(minutes));
        does(&chat, "engineer", &[UPDATE_USER]);
    }
    wait_quietly(&mut chat, "1m").await;
    assert_card_says(&chat, &id, &["none logged", "incomplete"]);
    chat.down_for("6m").await.posted("1 change while held.");
    chat.restart().await.nothing();
    chat.wait("25m").await.posted("2 changes while held.");
    chat.down_for("3h").await.posted("This receipt is complete.");
    chat.down_for("1d").await.posted("3 changes while held.");
}

#[tokio::test]
async fn a_native_activation_is_no_change_and_exchange_logs_elsewhere() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "ExchangeAdmin").await;
    wait_quietly(&mut chat, "10m").await;
    chat.says("engineer", "/deactivate").await.only_told("engineer", "in your own name");
    chat.signs_in("engineer").await.final_card("#ops");
    wait_quietly(&mut chat, "3h").await;
    assert_card_says(&chat, &id, &["none logged.\n", "is complete", "Work in Exchange is logged elsewhere."]);
}

#[tokio::test]
async fn attributes_have_a_log_of_their_own_which_is_a_separate_choice() {
    for (is_read, phrase) in [(false, "`activity.attribute_log`"), (true, "2 changes while held.")] {
        let mut chat = Sandbox::on_plain().await;
        chat.tenant.consent("CustomSecAttributeAuditLogs.Read.All");
        turn_on(&mut chat, &[("activity.attribute_log", &is_read.to_string())]).await;
        let id = take(&mut chat, "AttrAdmin").await;
        does(&chat, "engineer", &[Deed::DefineAttribute, Deed::DefineAttribute]);
        wait_quietly(&mut chat, "3h").await;
        assert_card_says(&chat, &id, &[phrase, "is complete"]);
        assert_eq!(card(&chat, &id).text.contains("logged elsewhere"), !is_read);
        assert_eq!(chat.tenant.calls().iter().any(|call| call.path_and_query.starts_with("/beta/")), is_read);
    }
}

#[tokio::test]
async fn a_groups_membership_has_a_receipt() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "ProdDb").await;
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "61m").await;
    assert_card_says(&chat, &id, &["1 change while held.", "outside Entra is logged elsewhere"]);
}

async fn edit_contributor(chat: &mut Sandbox, edit: impl FnOnce(&mut Role)) {
    chat.reload_edited(|config| {
        edit(config.catalog.roles.iter_mut().find(|role| role.name.0 == "Contributor").unwrap())
    })
    .await
    .heard_by_at_most(&[("#security", 1)]);
}

#[tokio::test]
async fn an_azure_grant_counts_what_was_done_at_and_below_its_scope() {
    for (scope, counts) in [("Staging/rg-web", "2 changes"), ("Staging", "3 changes"), ("contoso", "5 changes")] {
        let mut chat = with_receipts().await;
        edit_logs(&chat, |logs| logs.azure_page_size = 3);
        let contoso = AzureScope::parse(&chat.tenant.azure_scope("contoso").unwrap()).unwrap();
        chat.tenant.make_eligible("engineer", "Contributor", "contoso", None).unwrap();
        chat.tenant.edit_azure_policy("Contributor", "Production", |policy| policy.approval = false).unwrap();
        edit_contributor(&mut chat, |role| role.scopes = vec![contoso]).await;
        let id = ask(&mut chat, "engineer", scope).await.posted("engineer has Contributor").request_id();
        for scope in ["Staging/rg-web", "Staging/rg-data", "Production", "contoso"] {
            does(&chat, "engineer", &[Deed::Deploy { name: "site", scope }]);
            does(&chat, "oncall", &[Deed::Deploy { name: "site", scope }]);
        }
        does(&chat, "engineer", &[UPDATE_USER]);
        wait_quietly(&mut chat, "181m").await;
        assert_card_says(&chat, &id, &[&format!("{counts} while held."), "is complete", "data in Azure"]);
    }
}

#[tokio::test]
async fn a_native_activation_in_azure_is_no_lasting_change() {
    let mut chat = with_receipts().await;
    edit_contributor(&mut chat, |role| (role.native, role.emergency) = (true, None)).await;
    let id = take(&mut chat, "Contributor scope:Staging").await;
    wait_quietly(&mut chat, "181m").await;
    assert_card_says(&chat, &id, &["none logged.\n", "is complete"]);
}

#[tokio::test]
async fn each_role_of_a_bundle_has_its_counts_and_its_button() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "Incident").await;
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "61m").await;
    assert_eq!(card(&chat, &id).text.matches("1 change while held.").count(), 3, "{}", card(&chat, &id).text);
    chat.clicks("engineer", "Activity AttrAdmin").await.only_told("engineer", "logged elsewhere");
}

#[tokio::test]
async fn an_extension_has_a_receipt_of_its_own() {
    let mut chat = with_receipts().await;
    let first = take(&mut chat, "AttrAdmin").await;
    let second = chat.says("engineer", "/extend for:1h").await.posted("queued").request_id();
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "70m").await;
    does(&chat, "engineer", &[UPDATE_USER, ADD_SECRET]);
    let notices = security_notices(&mut chat, "3h").await;
    assert!(
        matches!(&notices[..], [only] if only.contains("while holding AttrAdmin:") && only.contains(&second)),
        "{notices:?}"
    );
    assert_card_says(&chat, &first, &["1 change while held."]);
    assert_card_says(&chat, &second, &["2 changes while held, 1 of them lasting.\n"]);
}

#[tokio::test]
async fn an_administrators_short_assignment_has_a_receipt_and_a_long_one_has_none() {
    let mut chat = with_receipts().await;
    let mut ids = Vec::new();
    for (account, length) in [("outsider", "1h"), ("lead", "30d")] {
        let order = format!("assign user:{account}@contoso.example role:GroupsAdmin reason:project for:{length}");
        ids.push(admin_command(&mut chat, &order).await.heard_by(&[("#ops", 1), ("#security", 1)]).request_id());
    }
    does(&chat, "outsider", &[UPDATE_USER]);
    does(&chat, "admin", &[UPDATE_USER, UPDATE_USER]);
    wait_quietly(&mut chat, "61m").await;
    assert_card_says(&chat, &ids[0], &["1 change while held."]);
    chat.says("outsider", &format!("/activity request:{}", ids[0])).await.only_told("outsider", "\"Update user\"");
    chat.says("admin", &format!("/activity request:{}", ids[1])).await.only_told("admin", "of up to 7 days");
}

#[tokio::test]
async fn a_change_under_a_later_grant_of_another_role_names_that_role() {
    let mut chat = with_receipts().await;
    take(&mut chat, "AttrAdmin").await;
    wait_quietly(&mut chat, "61m").await;
    let later = take(&mut chat, "ProdDb").await;
    does(&chat, "engineer", &[ADD_SECRET]);
    let notices = security_notices(&mut chat, "20m").await;
    assert!(
        matches!(&notices[..], [only] if only.contains(&format!("By then they held ProdDb ({later})"))),
        "{notices:?}"
    );
}

#[tokio::test]
async fn an_assignment_that_is_removed_has_its_receipt_then() {
    let mut chat = with_receipts().await;
    let order = "user:outsider@contoso.example role:GroupsAdmin reason:project";
    let id = admin_command(&mut chat, &format!("assign {order} for:2d"))
        .await
        .heard_by(&[("#ops", 1), ("#security", 1)])
        .request_id();
    does(&chat, "outsider", &[ADD_SECRET]);
    wait_quietly(&mut chat, "10m").await;
    admin_command(&mut chat, &format!("remove {order}"))
        .await
        .told("#security", "outsider (outsider@contoso.example) made 1 lasting change while")
        .transcript();
    wait_quietly(&mut chat, "20m").await;
    does(&chat, "outsider", &[UPDATE_USER]);
    wait_quietly(&mut chat, "2h").await;
    assert_card_says(
        &chat,
        &id,
        &["until 12:10", "1 change while held, and it is lasting. 1 change in the", "is complete"],
    );
}

#[tokio::test]
async fn with_receipts_off_no_log_is_read() {
    let mut chat = Sandbox::on_plain().await;
    let id = take(&mut chat, "Contributor scope:Staging").await;
    does(&chat, "engineer", &[ADD_SECRET]);
    wait_quietly(&mut chat, "2d").await;
    chat.says("engineer", &format!("/activity request:{id}")).await.only_told("engineer", "activity.enabled");
    assert!(!card(&chat, &id).text.contains("while held"));
    assert_eq!(log_calls(&chat), 0);
}

#[tokio::test]
async fn turning_receipts_off_stops_the_reads_that_were_planned() {
    let mut chat = with_receipts().await;
    take(&mut chat, "UserAdmin").await;
    wait_quietly(&mut chat, "61m").await;
    chat.set(&[("activity.enabled", "false")]).await.nothing();
    chat.wait("2d").await.nothing();
    assert_eq!(log_calls(&chat), 1);
}
