//! What people type and paste, and the commands that are quoted back to them.

use crate::sandbox::Sandbox;
use chrono::{DurationRound, TimeDelta};
use pimento::internal::{Clock, sim};
use serde_json::json;

use super::workspace::{ACTIVATE, ENGINEER, Workspace};
use crate::fakes::{
    proxy::Proxy,
    slack::{CHANNEL, Place},
};

/// The `Ticket` and `Reason` fields of the card that a mention with this text ends in.
async fn ticket_and_reason(typed: &str) -> [String; 2] {
    let it = Workspace::serving().await;
    it.engineer.mention(typed);
    let answer = it.slack.until("answer", |world| world.shown.first().cloned()).await;
    assert_eq!(answer.place, Place::Channel(CHANNEL.into()), "{typed}: {}", answer.text);
    let card = it.granted_once().await;
    ["Ticket: ", "Reason: "]
        .map(|label| card.text.lines().find_map(|line| line.strip_prefix(label)).unwrap_or_default().into())
}

#[tokio::test]
async fn marks_around_a_command_or_a_value_are_undone() {
    for typed in [
        "*activate role:AttrAdmin ticket:OPS-1 reason:fix sync*",
        "_*/pim activate role:AttrAdmin ticket:OPS-1 reason:fix sync*_",
        "```\n/pim activate role:AttrAdmin\nticket:OPS-1 reason:fix sync\n```",
        "/pim `activate role:AttrAdmin ticket:OPS-1 reason:fix sync`",
        "*activate*\u{a0}role:*AttrAdmin* _for:2h_ *ticket:* `OPS-1` *reason:fix sync*",
        "activate *AttrAdmin* for _2 hours_ ticket ```OPS-1``` because fix sync",
    ] {
        assert_eq!(ticket_and_reason(typed).await, ["OPS-1", "fix sync"], "{typed}");
    }
}

#[tokio::test]
async fn a_reason_keeps_its_own_marks() {
    for (before, reason, after) in [
        ("activate role:*AttrAdmin* ticket:OPS-1 reason:", "*urgent*", ""),
        ("activate role:AttrAdmin reason:", "_OPS-1_", " ticket:*OPS-1*"),
        ("*activate role:AttrAdmin ticket:OPS-1 reason:", "delete *.log of sync_job, 2*3 _old_ `tmp` files", "*"),
        ("*AttrAdmin* 2h OPS-1 because ", "it is *down*", ""),
    ] {
        assert_eq!(ticket_and_reason(&format!("{before}{reason}{after}")).await, ["OPS-1", reason]);
    }
}

#[tokio::test]
async fn a_link_is_its_label_in_a_value_and_is_kept_whole_in_a_reason() {
    let cases = [
        ("ticket:*<https://jira.example/browse/OPS-1|OPS-1>*", "OPS-1", ""),
        ("<https://jira.example/browse/OPS-1|OPS-1>", "OPS-1", ""),
        ("ticket:<https://jira.example/browse/OPS-1|Sync is down>", "https://jira.example/browse/OPS-1", ""),
        (
            "reason:see <https://wiki.example/?a=1&amp;b=_2_|the runbook> ticket:<https://now.example/x|INC0012345>",
            "INC0012345",
            "see the runbook (https://wiki.example/?a=1&b=_2_)",
        ),
        (
            "ticket:OPS-1 reason:<http://db.example|db.example> locks <mailto:a@b.example|a@b.example> out",
            "OPS-1",
            "db.example locks a@b.example out",
        ),
    ];
    for (typed, ticket, reason) in cases {
        assert_eq!(ticket_and_reason(&format!("activate AttrAdmin {typed}")).await, [ticket, reason], "{typed}");
    }
}

#[tokio::test]
async fn only_a_link_to_the_portal_itself_stands_for_its_address() {
    for (host, is_its_label) in [("portal.azure.com", false), ("portal.azure.example", true)] {
        let it = Workspace::serving().await;
        it.engineer.command(&format!("{ACTIVATE} scope:<https://{host}/#home|Atlantis>"));
        let answer = it.slack.sees(Place::Ephemeral(ENGINEER.into()), "").await;
        assert_eq!(answer.text.contains("Atlantis"), is_its_label, "{}", answer.text);
        assert!(it.tenant.writes().is_empty());
    }
}

#[tokio::test]
async fn a_typed_time_is_in_the_zone_of_the_persons_profile() {
    let it = Workspace::serving().await;
    let start = (Clock::system().now() + TimeDelta::hours(3)).duration_trunc(TimeDelta::minutes(1)).unwrap();
    let typed = start.with_timezone(&chrono_tz::Asia::Kathmandu).format("%H:%M");
    it.engineer.clone().with_profile("tz", json!("Asia/Kathmandu")).command(&format!("{ACTIVATE} start:{typed}"));
    it.slack.sees(Place::Channel(CHANNEL.into()), &format!("<!date^{}>", start.timestamp())).await;
}

#[tokio::test]
async fn a_modals_error_quotes_a_command_as_it_is_typed() {
    let it = Workspace::serving_with(|service| service.env("PIMENTO_SLACK__COMMAND", "/elevate")).await;
    it.engineer.command("");
    let modal = it.slack.sees(Place::Modal(ENGINEER.into()), "").await;
    it.engineer.fill(&modal, &[("role", ""), ("ticket", "OPS-1")]);
    let mistake = it.slack.sees(Place::Ephemeral(ENGINEER.into()), "Which role?").await;
    it.engineer.click(&mistake, "Activate");
    it.slack.sees(Place::Modal(ENGINEER.into()), "Which role? /elevate roles lists yours.").await;
}

#[tokio::test]
async fn the_sign_in_page_quotes_a_command_that_works_as_it_is_shown() {
    let proxy = Proxy::bind().await;
    let it = Workspace::serving_with(|service| {
        service.env("PIMENTO_SLACK__COMMAND", "/elevate").env("PIMENTO_SERVER__PUBLIC_URL", &proxy.url())
    })
    .await;
    proxy.lead_to(&it.service).await;
    let newcomer = it.slack.user("U0200000002", "newcomer");
    newcomer.command("link");
    let prompt = it.slack.sees(Place::Ephemeral(newcomer.id.clone()), "Sign in").await;
    let page = sim::sign_in(&prompt.link(), "newcomer", true).await.unwrap();
    let command = page.lines().find(|line| line.starts_with("/elevate link code:"));
    newcomer.dm(command.unwrap_or_else(|| panic!("{page}")));
    it.slack.sees(Place::Dm(newcomer.id.clone()), "is now linked").await;
}

#[tokio::test]
async fn a_mention_may_be_greeted_and_punctuated_and_names_people_in_a_reason() {
    let (mut chat, slack) = Sandbox::with_slack().await;
    let bot = crate::fakes::slack::BOT;
    for typed in [format!("<@{bot}>: status"), format!("hey <@{bot}>, status"), format!("<@{bot}|pimento> - status")] {
        let envelope = chat.speaker("engineer").dm(&typed);
        chat.answers(envelope).await.only_told("engineer", "no active role");
    }
    slack.user("U0900000009", "colleague");
    let envelope = chat.speaker("engineer").mention("activate ProdDb 1h because <@U0900000009> asked");
    chat.answers(envelope).await.posted("Reason: @colleague asked");
}
