//! Receipts whose logs cannot be read.

use pimento::internal::sim::{AzureRights, Calls, Deed, Fault};

use super::receipts::{
    ADD_SECRET, UPDATE_USER, assert_card_says, card, does, security_notices, take, turn_on, wait_quietly, with_receipts,
};
use crate::sandbox::Sandbox;

fn plant(chat: &Sandbox, times: usize, fault: Fault) {
    chat.tenant.inject(Calls::PathContains("auditLogs".into()), times, fault);
}

#[tokio::test]
async fn a_missing_permission_is_named_and_told_to_security_once() {
    let mut chat = Sandbox::on_plain().await;
    chat.set(&[("activity.enabled", "true")]).await.nothing();
    let ids = [take(&mut chat, "UserAdmin").await, take(&mut chat, "ProdDb").await];
    does(&chat, "engineer", &[UPDATE_USER]);
    let notices = security_notices(&mut chat, "6h").await;
    assert!(matches!(&notices[..], [only] if only.contains("`AuditLog.Read.All`")), "{notices:?}");
    for id in &ids {
        assert_card_says(&chat, id, &["Changes while held: could not be read.", "`AuditLog.Read.All`"]);
    }
    chat.says("engineer", "/activity").await.only_told("engineer", "could not be read").never_said("none logged");

    chat.tenant.consent("AuditLog.Read.All");
    wait_quietly(&mut chat, "2h").await;
    for id in &ids {
        assert_card_says(&chat, id, &["1 change while held.", "is complete"]);
        assert!(!card(&chat, id).text.contains("could not"));
    }
}

#[tokio::test]
async fn an_outage_is_first_not_read_yet_then_could_not_be_read_and_loses_nothing() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "UserAdmin").await;
    does(&chat, "engineer", &[ADD_SECRET]);
    plant(&chat, usize::MAX, Fault::Status(503));
    wait_quietly(&mut chat, "1h").await;
    assert_card_says(&chat, &id, &["Changes while held: not read yet."]);
    let notices = security_notices(&mut chat, "3h").await;
    assert!(matches!(&notices[..], [only] if only.contains("Entra's audit log could not be read")), "{notices:?}");
    assert_card_says(&chat, &id, &["Changes while held: could not be read.", "isn't answering"]);

    chat.tenant.clear_faults();
    let notices = security_notices(&mut chat, "2h").await;
    assert!(matches!(&notices[..], [only] if only.contains("1 lasting change")), "{notices:?}");
    assert_card_says(&chat, &id, &["1 change while held, and it is lasting.", "is complete"]);
}

#[tokio::test]
async fn a_passing_fault_troubles_nobody() {
    for fault in [Fault::Throttle { retry_after: Some(20) }, Fault::Throttle { retry_after: None }, Fault::Garbage] {
        let mut chat = with_receipts().await;
        let id = take(&mut chat, "UserAdmin").await;
        does(&chat, "engineer", &[UPDATE_USER]);
        plant(&chat, 2, fault);
        wait_quietly(&mut chat, "62m").await;
        assert_card_says(&chat, &id, &["1 change while held."]);
    }
}

#[tokio::test]
async fn what_was_read_stays_when_a_later_read_fails() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "UserAdmin").await;
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "61m").await;
    plant(&chat, usize::MAX, Fault::Status(503));
    assert_eq!(security_notices(&mut chat, "3h").await.len(), 1);
    assert_card_says(&chat, &id, &["1 change while held.", "could not be read", "incomplete"]);
}

#[tokio::test]
async fn one_log_that_is_refused_keeps_the_others_silence_from_passing_for_all() {
    let mut chat = Sandbox::on_plain().await;
    turn_on(&mut chat, &[("activity.attribute_log", "true")]).await;
    let id = take(&mut chat, "AttrAdmin").await;
    does(&chat, "engineer", &[Deed::DefineAttribute]);
    assert_eq!(security_notices(&mut chat, "4h").await.len(), 1);
    assert_card_says(&chat, &id, &["could not be read", "`CustomSecAttributeAuditLogs.Read.All`", "incomplete"]);
    assert!(!card(&chat, &id).text.contains("none logged"));
}

#[tokio::test]
async fn rights_on_a_resource_group_alone_do_not_open_its_subscriptions_log() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "Contributor scope:Staging/rg-web").await;
    chat.tenant.set_azure_rights("Staging", AzureRights::None).unwrap();
    chat.tenant.set_azure_rights("Staging/rg-web", AzureRights::UserAccessAdministrator).unwrap();
    assert_eq!(security_notices(&mut chat, "4h").await.len(), 1);
    assert_card_says(&chat, &id, &["Azure's activity log", "could not be read", "Reader", "incomplete"]);
}
