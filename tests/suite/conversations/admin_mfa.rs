//! "Require MFA on active assignment", which an app cannot meet.

use crate::sandbox::Sandbox;

const WARNING: &str = "Entra will probably refuse";

#[tokio::test]
async fn everyone_is_warned_before_any_effort_and_the_write_is_still_tried() {
    for (blocks, outcome) in [(true, "request for GlobalAdmin failed"), (false, "engineer has GlobalAdmin")] {
        let mut chat = Sandbox::start().await;
        chat.tenant.edit_policy("GlobalAdmin", |policy| policy.admin_mfa = true).unwrap();
        chat.tenant.edit_quirks(|quirks| quirks.admin_mfa_blocks_app = blocks);
        let roles = chat.says("engineer", "/roles").await;
        assert_eq!(roles.only_told("engineer", WARNING).transcript().matches(WARNING).count(), 1);
        chat.says("engineer", "/explain GlobalAdmin reason:x").await.only_told("engineer", WARNING);
        chat.says("engineer", "/activate GlobalAdmin reason:x").await.only_told("engineer", WARNING);
        chat.signs_in("engineer").await.posted(WARNING);
        chat.restart().await;
        chat.clicks("lead", "Approve").await.only_told("lead", WARNING);
        chat.signs_in("lead").await.posted("1 more").told("lead", "You approved");
        chat.approves("security").await.posted(outcome).posted("@engineer").told("security", "You approved");
        assert_eq!(chat.sent().len(), 1);
    }
}

#[tokio::test]
async fn native_mode_is_not_warned() {
    let mut chat = Sandbox::start().await;
    chat.tenant.edit_policy("AttrAdmin", |policy| policy.admin_mfa = true).unwrap();
    chat.set(&[("roles.AttrAdmin.mode", "native")]).await.heard_by_at_most(&[("#security", 1)]);
    for command in ["/roles", "/explain AttrAdmin ticket:T-1", super::ACTIVATE] {
        chat.says("engineer", command).await.only_told("engineer", "").never_said(WARNING);
    }
}
