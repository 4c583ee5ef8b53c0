use super::ACTIVATE;
use crate::sandbox::{Sandbox, on_every_platform};

on_every_platform!(whoami_names_the_entra_account);

/// Teams vouches for an account to go back to: see `second_accounts.rs`.
#[tokio::test]
async fn unlinking_cuts_off_an_account_that_no_platform_vouches_for() {
    unlinking_cuts_off_the_account_until_it_links_again(Sandbox::on_discord().await).await;
    unlinking_cuts_off_the_account_until_it_links_again(Sandbox::on_plain().await).await;
}

async fn unlinking_cuts_off_the_account_until_it_links_again(mut chat: Sandbox) {
    chat.says("engineer", "/link").await.only_told("engineer", "already linked");
    chat.says("engineer", "/activate role:GlobalAdmin reason:outage").await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    let heard = chat.says("engineer", "/unlink").await;
    heard.told("engineer", "no longer linked").told("#security", "engineer unlinked").posted("was cancelled");
    chat.restart().await;
    chat.says("engineer", ACTIVATE).await.only_told("engineer", "Start with `/link`");
    chat.links("engineer", "engineer").await.heard_by(&[("#security", 1), ("engineer", 1)]);
    chat.says("engineer", "/activate role:UserAdmin reason:x").await.only_told("engineer", "needs MFA");
    chat.assert_nothing_sent();
}

async fn whoami_names_the_entra_account(mut chat: Sandbox) {
    chat.says("engineer", "/whoami").await.only_told("engineer", "You are engineer (engineer@contoso.example)");
}

#[tokio::test]
async fn a_link_exists_only_once_the_same_chat_account_sends_the_code() {
    let mut chat = Sandbox::start().await;
    chat.says("newcomer", ACTIVATE).await.only_told("newcomer", "Start with `/link`");
    chat.says("newcomer", "/link").await.heard_by(&[("newcomer", 1)]);
    let heard = chat.signs_in("newcomer").await;
    heard.only_told("page", "linking newcomer@contoso.example to the Discord account \"newcomer\" (id newcomer)");
    let command = heard.link_command();
    chat.says("newcomer", ACTIVATE).await.only_told("newcomer", "isn't linked");
    chat.says("stranger", &command).await.only_told("stranger", "No code is waiting");
    chat.restart().await;
    chat.says("newcomer", &command.to_lowercase())
        .await
        .told("#security", "newcomer@contoso.example linked the Discord account")
        .told("newcomer", "This chat account is now linked to newcomer@contoso.example");
    assert_eq!(chat.audited_events().await, ["signed_in", "linked"]);
    chat.says("newcomer", ACTIVATE).await.posted("newcomer has AttrAdmin");
}

#[tokio::test]
async fn a_phished_sign_in_cannot_be_guessed_into_a_link() {
    let mut chat = Sandbox::start().await;
    chat.says("stranger", "/link").await.heard_by(&[("stranger", 1)]);
    let heard = chat.signs_in_as("stranger", "admin", true).await;
    heard.told("page", "the Discord account \"stranger\"");
    for words in ["Tries left: 4", "3", "2", "1", "the last try"] {
        chat.says("stranger", "/link code:AAAAAAAA").await.only_told("stranger", words);
    }
    chat.says("stranger", &heard.link_command()).await.only_told("stranger", "No code is waiting");
    chat.says("stranger", "/whoami").await.only_told("stranger", "isn't linked");
}

#[tokio::test]
async fn a_code_expires() {
    let mut chat = Sandbox::start().await;
    chat.says("newcomer", "/link").await.heard_by(&[("newcomer", 1)]);
    let command = chat.signs_in("newcomer").await.link_command();
    chat.wait("10m").await;
    chat.says("newcomer", &command).await.only_told("newcomer", "No code is waiting");
}
