//! People whose roles are on another Entra account than the one that they chat from.

use super::ACTIVATE;
use crate::sandbox::Sandbox;

async fn links(chat: &mut Sandbox, account: &str, entra_account: &str) {
    chat.links(account, entra_account).await.told("#security", "linked the Teams account");
}

#[tokio::test]
async fn a_refusal_names_the_account_and_the_way_to_another() {
    for (mut chat, way) in
        [(Sandbox::on_teams().await, ", `/link` can choose"), (Sandbox::on_plain().await, "`/unlink` and then `/link`")]
    {
        let commands = [ACTIVATE, "/roles", "/explain AttrAdmin"];
        for command in commands {
            let heard = chat.says("outsider", command).await;
            heard.only_told("outsider", "I checked outsider@contoso.example.").told("outsider", way);
        }
        chat.set(&[("server.public_url", "")]).await.heard_by_at_most(&[("#security", 1)]);
        for command in commands {
            chat.says("outsider", command).await.only_told("outsider", "outsider@contoso.example").never_said("/link");
        }
    }
}

#[tokio::test]
async fn teams_links_another_account_and_unlink_goes_back() {
    let mut chat = Sandbox::on_teams().await;
    links(&mut chat, "outsider", "engineer").await;
    chat.says("outsider", ACTIVATE).await.posted("engineer has AttrAdmin");
    chat.says("outsider", "/link").await.only_told("outsider", "already linked");
    chat.restart().await;
    chat.says("outsider", "/unlink").await.told("outsider", "your own Teams account").told("#security", "unlinked");
    chat.restart().await;
    chat.says("outsider", "/whoami").await.only_told("outsider", "outsider@contoso.example");
}

#[tokio::test]
async fn unlink_locks_nobody_out_of_teams() {
    let mut chat = Sandbox::on_teams().await;
    chat.set(&[("server.public_url", "")]).await.heard_by_at_most(&[("#security", 1)]);
    chat.says("engineer", "/unlink").await.told("engineer", "your own Teams account").told("#security", "unlinked");
    chat.restart().await;
    chat.says("engineer", ACTIVATE).await.posted("engineer has AttrAdmin");
}

#[tokio::test]
async fn nobody_approves_their_own_request_by_changing_accounts() {
    let mut chat = Sandbox::on_teams().await;
    chat.says("engineer", "/activate role:GlobalAdmin reason:outage").await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    chat.links("engineer", "lead").await.posted("was cancelled").told("#security", "linked");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn an_administrators_unlink_is_undone_only_by_the_owners_sign_in() {
    for is_linked_elsewhere in [false, true] {
        let mut chat = Sandbox::on_teams().await;
        if is_linked_elsewhere {
            links(&mut chat, "engineer", "outsider").await;
        }
        let heard = chat.says("admin", "/admin unlink user:engineer@contoso.example").await;
        heard.told("admin", "I cut off every chat account").told("#security", "admin unlinked");
        chat.says("engineer", "/unlink").await.only_told("engineer", "isn't linked");
        links(&mut chat, "engineer", "outsider").await;
        chat.says("engineer", "/unlink").await.told("engineer", "no longer linked").told("#security", "unlinked");
        chat.says("engineer", ACTIVATE).await.only_told("engineer", "isn't linked");
        links(&mut chat, "engineer", "engineer").await;
        chat.says("engineer", ACTIVATE).await.posted("engineer has AttrAdmin");
    }
}

#[tokio::test]
async fn going_back_does_not_forget_that_sessions_were_revoked() {
    for by_way_of_another in [false, true] {
        let mut chat = Sandbox::on_teams().await;
        links(&mut chat, "engineer", "engineer").await;
        chat.wait("1m").await;
        chat.tenant.revoke_sessions("engineer").unwrap();
        chat.wait("1m").await;
        if by_way_of_another {
            links(&mut chat, "engineer", "outsider").await;
        }
        chat.says("engineer", "/unlink").await.told("engineer", "your own Teams account").told("#security", "unlinked");
        chat.says("engineer", ACTIVATE).await.only_told("engineer", "needs MFA");
        chat.assert_nothing_sent();
    }
}
