use insta::assert_snapshot;
use pimento::internal::sim::{Calls, Fault};

use super::ACTIVATE;
use crate::sandbox::{Sandbox, on_every_platform};

on_every_platform!(
    status_shows_mine_from_the_bot_and_elsewhere,
    who_reads_every_page,
    a_bare_activate_is_answered_with_a_form,
    help_lists_and_explains,
    history_is_paged_and_only_mine,
    explain_lists_each_rule_and_writes_nothing
);

async fn status_shows_mine_from_the_bot_and_elsewhere(mut chat: Sandbox) {
    chat.says("engineer", "/status").await.only_told("engineer", "no active role");
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    chat.tenant.assign("engineer", "GroupsAdmin", "/", None).unwrap();
    let heard = chat.says("engineer", "/status").await;
    heard.only_told("engineer", "has AttrAdmin until 17:00").told("engineer", "GroupsAdmin permanently, from outside");
    chat.says("oncall", "/status").await.only_told("oncall", "no active role").never_said("AttrAdmin");
    chat.tenant.inject(Calls::Reads, 100, Fault::Garbage);
    chat.says("engineer", "/status").await.told("engineer", "has AttrAdmin").told("engineer", "I can't check");
}

async fn a_bare_activate_is_answered_with_a_form(mut chat: Sandbox) {
    chat.says("engineer", "/activate").await.heard_by(&[("engineer", 1)]);
    let answers = [("role", "AttrAdmin"), ("for", "2h"), ("ticket", "T-1")];
    chat.fills("engineer", "Activate", &answers).await.posted("engineer has AttrAdmin until 14:00");
}

async fn who_reads_every_page(mut chat: Sandbox) {
    chat.tenant.edit_quirks(|quirks| quirks.page_size = 1);
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    let heard = chat.says("outsider", "/who").await;
    heard.only_told("outsider", "AttrAdmin: admin permanently").told("outsider", "AttrAdmin: engineer until 17:00");
    chat.says("outsider", "/who role:UserAdmin").await.only_told("outsider", "Nobody holds UserAdmin");
    chat.tenant.set_enabled("outsider", false).unwrap();
    chat.says("outsider", "/who").await.only_told("outsider", "disabled").never_said("AttrAdmin");
}

async fn help_lists_and_explains(mut chat: Sandbox) {
    chat.says("newcomer", "/help").await.only_told("newcomer", "`/deactivate` Give a role back early");
    chat.says("newcomer", "/help command:activate").await.only_told("newcomer", "`role:` The role (required)");
}

#[tokio::test]
async fn roles_says_what_each_needs() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    assert_snapshot!(chat.says("engineer", "/roles").await.transcript(), @"
    engineer: You can take:
        AttrAdmin: up to 8h; needs a ticket. You have it until 17:00 UTC.
        Contributor in Production: up to 4h; needs a reason or ticket and approval.
        Contributor in Staging: up to 8h; needs a reason or ticket.
        ExchangeAdmin: up to 8h; needs a reason or ticket and MFA.
        GlobalAdmin: up to 2h; needs a reason or ticket, MFA and approval.
        HelpdeskAdmin: up to 8h; needs a ticket and approval.
        ProdDb: up to 4h; needs a reason or ticket.
        UserAdmin: up to 4h; needs a reason or ticket and MFA.
        Incident: a bundle of AttrAdmin, UserAdmin and ProdDb. [Activate Contributor in Production] [Activate Contributor in Staging] [Activate ExchangeAdmin] [Activate GlobalAdmin] [Activate HelpdeskAdmin] [Activate ProdDb] [Activate UserAdmin]
    ");
    chat.says("outsider", "/roles").await.only_told("outsider", "aren't eligible for any role");
}

async fn history_is_paged_and_only_mine(mut chat: Sandbox) {
    for number in 1..=11 {
        // The first is granted, so the rest are refused in private.
        let audience = if number == 1 { "#ops" } else { "engineer" };
        chat.says("engineer", &format!("/activate role:AttrAdmin for:5m ticket:T-{number}"))
            .await
            .heard_by(&[(audience, 1)]);
    }
    chat.down_for("1h").await.heard_by(&[("#ops", 1)]);
    let heard = chat.says("engineer", "/history").await;
    heard.only_told("engineer", "was refused. Ticket T-11.").told("engineer", "`/history page:2`").never_said("T-1.");
    chat.says("engineer", "/history page:2")
        .await
        .only_told("engineer", "it expired. Ticket T-1.")
        .never_said("page:3");
    chat.says("oncall", "/history").await.only_told("oncall", "no request yet");
}

async fn explain_lists_each_rule_and_writes_nothing(mut chat: Sandbox) {
    let heard = chat.says("engineer", "/explain role:GlobalAdmin for:3h").await;
    heard.only_told("engineer", "GlobalAdmin for 3h would be refused.").told("engineer", "Met: you are eligible");
    for words in
        ["Not met: GlobalAdmin allows at most 2h", "Not met: GlobalAdmin needs a reason", "with MFA", "needs approval"]
    {
        heard.told("engineer", words);
    }
    chat.says("engineer", "/explain role:AttrAdmin ticket:T-1")
        .await
        .only_told("engineer", "would be granted")
        .never_said("Not met");
    chat.assert_nothing_sent();
    assert!(chat.audit().await.is_empty());
}
