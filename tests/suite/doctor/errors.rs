//! What `doctor` shows of a call that went wrong.

use pimento::internal::sim::{Calls, Fault};

use super::{doctor, tenant, with_roles};
use crate::fakes::untrusted;

#[tokio::test]
async fn graphs_own_words_are_shown_cleaned_and_capped() {
    let tenant = tenant().await;
    let words = format!("Bad\u{1b}\u{202e}\nculture Bearer eyJhbGci.x.y {}", "z".repeat(5000));
    let message = serde_json::json!({ "errorCode": "CultureNotFound", "message": words }).to_string();
    let refusal = Fault::Error { status: 400, code: "UnknownError".into(), message };
    tenant.inject(Calls::PathContains("PolicyAssignments".into()), usize::MAX, refusal);
    let printed = doctor(&with_roles(&tenant, &["AttrAdmin"]), &[]).await;
    printed.has("FAILED", "400 CultureNotFound: Bad culture Bearer [token] zz").has("FAILED", "z… (request-id ");
    assert!(!printed.report.contains(&"z".repeat(500)));
}

#[tokio::test]
async fn the_rule_that_cannot_be_read_is_named() {
    let tenant = tenant().await;
    tenant.edit_policy("AttrAdmin", |policy| policy.auth_context = Some(String::new())).unwrap();
    doctor(&with_roles(&tenant, &["AttrAdmin"]), &[]).await.has("FAILED", "AuthenticationContext_EndUser_Assignment");
}

#[tokio::test]
async fn an_untrusted_or_garbled_login_host_is_not_called_silent() {
    let tenant = tenant().await;
    let service = with_roles(&tenant, &["AttrAdmin"]).env("PIMENTO_ENTRA__LOGIN_URL", &untrusted::start());
    let printed = doctor(&service, &[]).await;
    printed.has("FAILED", "clock: Entra's TLS certificate").has("FAILED", "got no token").has("FAILED", "sign-in keys");
    assert_eq!(printed.report.matches("SSL_CERT_FILE").count(), 3, "{}", printed.report);

    tenant.inject(Calls::Token, usize::MAX, Fault::Garbage);
    let report = doctor(&with_roles(&tenant, &["AttrAdmin"]), &[]).await.report;
    assert!(report.contains("an answer that I can't read") && !report.contains("not answering"), "{report}");
}
