use pimento::internal::sim::Quirks;
use serde_json::json;

use crate::sandbox::{Sandbox, noon, on_every_platform};

const TAKE: &str = "/activate role:UserAdmin for:5m reason:reset";

on_every_platform!(
    the_request_goes_on_by_itself_after_sign_in,
    someone_elses_sign_in_does_not_count,
    a_proof_counts_for_mfa_within,
    a_request_lapses_with_its_link,
    a_sign_in_without_mfa_refuses_and_does_not_loop,
    an_authentication_context_needs_its_claim_and_mfa_and_lasts_ten_minutes,
    a_preview_does_not_use_the_link_up_and_keys_may_rotate,
    what_is_lost_during_sign_in_is_seen_after_it
);

async fn the_request_goes_on_by_itself_after_sign_in(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.only_told("engineer", "UserAdmin needs MFA");
    chat.assert_nothing_sent();
    chat.says("engineer", "/activate role:UserAdmin for:99h reason:typo").await.only_told("engineer", "at most");
    chat.down_for("3m").await.nothing();
    chat.signs_in("engineer").await.posted("engineer has UserAdmin until 12:08").told("page", "engineer has UserAdmin");
    chat.signs_in("engineer").await.only_told("page", "expired or has been used");
    assert_eq!(chat.actions(), ["adminAssign"]);
}

async fn someone_elses_sign_in_does_not_count(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    let first_link = chat.link("engineer");
    chat.signs_in_as("engineer", "oncall", true)
        .await
        .told("page", "didn't count")
        .told("engineer", "oncall@contoso.example");
    assert!(pimento::internal::sim::sign_in(&first_link, "engineer", true).await.unwrap().contains("has been used"));
    chat.assert_nothing_sent();
    chat.signs_in("engineer").await.posted("engineer has UserAdmin");
}

async fn a_proof_counts_for_mfa_within(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    chat.down_for("54m").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", TAKE).await.posted("has UserAdmin");
    chat.wait("6m").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", TAKE).await.only_told("engineer", "needs MFA");
    chat.set(&[
        ("roles.UserAdmin.mfa_within", "0"),
        ("roles.AttrAdmin.mfa_within", "0"),
        ("roles.AttrAdmin.require_mfa", "true"),
    ])
    .await;
    chat.signs_in("engineer").await.posted("has UserAdmin");
    chat.says("engineer", super::ACTIVATE).await.only_told("engineer", "AttrAdmin needs MFA");
}

async fn a_request_lapses_with_its_link(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.wait("5m").await;
    chat.says("engineer", TAKE).await.only_told("engineer", "needs MFA");
    chat.wait("9m").await.nothing();
    chat.wait("1m").await.only_told("engineer", "lapsed, as you didn't sign in");
    chat.signs_in("engineer").await.only_told("page", "expired");
    chat.assert_nothing_sent();
}

async fn a_sign_in_without_mfa_refuses_and_does_not_loop(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    let heard = chat.signs_in_as("engineer", "engineer", false).await;
    heard.told("engineer", "Conditional Access policy").told("page", "without MFA");
    assert!(heard.all().iter().all(|seen| seen.buttons.is_empty()));
    chat.wait("20m").await.nothing();
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn a_token_that_is_wrong_in_any_way_grants_nothing() {
    let other = "99999999-9999-4999-8999-999999999999";
    let mut chat = Sandbox::start().await;
    let mut refused = async |edit: &dyn Fn(&mut Quirks), words: &str| {
        chat.tenant.edit_quirks(|quirks| *quirks = Quirks::default());
        chat.tenant.edit_quirks(edit);
        chat.says("engineer", TAKE).await.told("engineer", "needs MFA");
        chat.signs_in("engineer").await.heard_by_at_most(&[("engineer", 1)]).told("page", words);
        chat.assert_nothing_sent();
    };
    for (claim, value, words) in [
        ("iss", json!("https://login.example/other/v2.0"), "InvalidIssuer"),
        ("aud", json!(other), "InvalidAudience"),
        ("tid", json!(other), "another tenant"),
        ("nonce", json!("replayed"), "another sign-in"),
        ("exp", json!(noon().timestamp() - 301), "expired"),
        ("nbf", json!(noon().timestamp() + 301), "not valid yet"),
        ("auth_time", json!(noon().timestamp() - 600), "wasn't fresh"),
        ("auth_time", json!(noon().timestamp() + 600), "wasn't fresh"),
    ] {
        refused(&|quirks| drop(quirks.override_claims.insert(claim.into(), value.clone())), words).await;
    }
    for claim in ["iss", "aud", "exp", "tid", "nonce", "oid"] {
        refused(&|quirks| quirks.omit_claims.push(claim.into()), "can't accept this sign-in").await;
    }
    for claim in ["amr", "auth_time"] {
        refused(&|quirks| quirks.omit_claims.push(claim.into()), &format!("no {claim} claim. An admin must add it"))
            .await;
    }
    refused(&|quirks| quirks.sign_with_unknown_key = true, "can't accept this sign-in").await;
}

async fn an_authentication_context_needs_its_claim_and_mfa_and_lasts_ten_minutes(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    chat.tenant
        .edit_policy("UserAdmin", |policy| (policy.mfa, policy.auth_context) = (false, Some("c7".into())))
        .unwrap();
    chat.wait("5m").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", TAKE).await.only_told("engineer", "needs MFA");
    chat.signs_in_as("engineer", "engineer", false).await.told("engineer", "without MFA");
    chat.tenant.edit_quirks(|quirks| quirks.omit_claims = vec!["acrs".into()]);
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.told("engineer", "lacks the authentication context c7");
    chat.tenant.edit_quirks(|quirks| quirks.omit_claims.clear());
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.posted("has UserAdmin");
    chat.wait("5m").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", TAKE).await.posted("has UserAdmin");
    chat.wait("5m").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", TAKE).await.only_told("engineer", "needs MFA");
}

#[tokio::test]
async fn a_proof_counts_only_for_the_chat_account_that_made_it() {
    let mut chat = Sandbox::start().await;
    chat.links("phone", "engineer").await.heard_by(&[("#security", 1), ("phone", 1)]);
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    chat.wait("5m").await.heard_by(&[("#ops", 1)]);
    chat.says("phone", TAKE).await.only_told("phone", "needs MFA");
}

async fn a_preview_does_not_use_the_link_up_and_keys_may_rotate(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    for _ in 0..3 {
        let page = reqwest::get(chat.link("engineer")).await.unwrap();
        assert!(page.headers()["content-security-policy"].to_str().unwrap().starts_with("default-src 'none'"));
        assert!(page.text().await.unwrap().contains("Sign in to take <strong>UserAdmin</strong> for 5m"));
    }
    chat.tenant.rotate_signing_key();
    chat.wait("1m").await;
    chat.signs_in("engineer").await.posted("has UserAdmin");
}

async fn what_is_lost_during_sign_in_is_seen_after_it(mut chat: Sandbox) {
    chat.says("engineer", TAKE).await.heard_by(&[("engineer", 1)]);
    chat.tenant.set_member("user-admins", "engineer", false).unwrap();
    chat.signs_in("engineer").await.told("engineer", "aren't eligible").told("page", "aren't eligible");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn without_a_public_url_mfa_roles_are_refused() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("server.public_url", "")]).await;
    chat.says("engineer", TAKE).await.only_told("engineer", "`server.public_url`");
    chat.says("newcomer", "/link").await.only_told("newcomer", "`server.public_url`");
}

#[tokio::test]
async fn a_chat_name_stays_text_on_the_page() {
    let mut chat = Sandbox::start().await;
    let name = "<script>alert(1)</script>";
    chat.says(name, "/link").await.heard_by(&[("<script>alert(1)</script>", 1)]);
    let html = reqwest::get(chat.link(name)).await.unwrap().text().await.unwrap();
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script"));
}
