use pimento::internal::sim::{Calls, Fault};
use serde_json::json;

use crate::{
    fakes::{
        calendar::{Calendar, Feed, PATH},
        servicenow::{self, Record, ServiceNow},
    },
    sandbox::{Sandbox, on_every_platform},
};

const TAKE: &str = "/activate role:HelpdeskAdmin ticket:OPS-1";

on_every_platform!(
    whoever_is_on_call_skips_approval,
    a_ticket_must_be_real_and_open,
    the_card_links_the_ticket_and_one_closed_while_waiting_refuses,
    a_ticket_system_that_is_down_refuses_unless_the_role_allows_it,
    an_on_call_source_that_is_down_means_normal_approval_and_no_emergency,
    a_booking_does_not_outlive_the_shift_that_let_it_skip_approval
);

async fn whoever_is_on_call_skips_approval(mut chat: Sandbox) {
    chat.says("outsider", "/oncall").await.only_told("outsider", "primary: oncall.");
    let explain = "/explain role:HelpdeskAdmin ticket:OPS-1";
    chat.says("oncall", explain).await.only_told("oncall", "Met: you are on call").never_said("Not met");
    chat.says("engineer", explain).await.only_told("engineer", "Not met yet: it needs approval.");
    let heard = chat.says("oncall", TAKE).await;
    heard.posted("oncall has HelpdeskAdmin").posted("skipped because they are on call").never_said("@lead");
    chat.says("engineer", TAKE).await.posted("1 approval from").never_said("on call");
    assert_eq!(chat.sent().len(), 1);
}

async fn a_ticket_must_be_real_and_open(mut chat: Sandbox) {
    for (ticket, why) in
        [("OPS-2", "\"OPS-2\" is closed in Jira"), ("OPS-9", "\"OPS-9\" wasn't found"), ("OPS-1/../x", "no system")]
    {
        chat.says("oncall", &format!("/activate role:HelpdeskAdmin ticket:{ticket}")).await.only_told("oncall", why);
    }
    assert_eq!(chat.tenant.calls().iter().filter(|call| call.path_and_query.contains("/jira/")).count(), 2);
    chat.says("oncall", &format!("{TAKE} system:Fake")).await.posted("in Jira");
    assert_eq!(chat.sent()[0]["ticketInfo"], json!({ "ticketNumber": "OPS-1", "ticketSystem": "Jira" }));
}

async fn the_card_links_the_ticket_and_one_closed_while_waiting_refuses(mut chat: Sandbox) {
    let link = format!("Ticket: OPS-1 ({}/jira/browse/OPS-1)", chat.tenant.url());
    chat.says("engineer", TAKE).await.posted(&link);
    chat.tenant.set_ticket("OPS-1", false);
    chat.approves("lead").await.heard_by(&[("#ops", 2), ("engineer", 1), ("lead", 1)]).told("engineer", "is closed");
    chat.assert_nothing_sent();
}

async fn a_ticket_system_that_is_down_refuses_unless_the_role_allows_it(mut chat: Sandbox) {
    chat.tenant.inject(Calls::PathContains("/jira/".into()), usize::MAX, Fault::Status(503));
    chat.says("oncall", TAKE).await.only_told("oncall", "can't be checked in Jira");
    chat.set(&[("roles.HelpdeskAdmin.allow_unverified_ticket", "true")]).await;
    chat.says("oncall", TAKE).await.posted("OPS-1, unverified");
    assert_eq!(chat.sent()[0]["ticketInfo"]["ticketSystem"], "Jira (unverified)");
}

async fn an_on_call_source_that_is_down_means_normal_approval_and_no_emergency(mut chat: Sandbox) {
    chat.tenant.inject(Calls::PathContains(chat.tenant.id_of("on-call").unwrap()), usize::MAX, Fault::Status(503));
    chat.says("oncall", "/oncall").await.only_told("oncall", "primary: I can't tell");
    chat.says("oncall", TAKE).await.posted("couldn't tell whether they are on call").posted("1 approval from");
    chat.says("oncall", "/emergency GlobalAdmin reason:x")
        .await
        .only_told("oncall", "can't tell whether you are on call");
    chat.assert_nothing_sent();
}

async fn a_booking_does_not_outlive_the_shift_that_let_it_skip_approval(mut chat: Sandbox) {
    chat.says("oncall", &format!("{TAKE} start:2h")).await.posted("is scheduled");
    chat.tenant.set_member("on-call", "oncall", false).unwrap();
    chat.wait("130m").await.posted("cancelled before its start").told("oncall", "You are no longer on call");
    assert!(!chat.holds("oncall", "HelpdeskAdmin"));
}

#[tokio::test]
async fn a_changed_mail_skips_no_approval_where_the_calendar_does_not_match_mail() {
    let (mut chat, calendar) = (Sandbox::on_plain().await, Calendar::start().await);
    *calendar.world() = Feed::always(&["oncall@contoso.example"]);
    chat.tenant.set_mail("engineer", "oncall@contoso.example").unwrap();
    let url = format!("{}{PATH}", calendar.url());
    chat.set(&[("oncall.rota.kind", "ical"), ("oncall.rota.url", &url), ("roles.HelpdeskAdmin.on_call", "['rota']")])
        .await;
    chat.says("engineer", "/explain role:HelpdeskAdmin ticket:OPS-1").await.only_told("engineer", "you are on call");

    chat.set(&[("oncall.rota.match_mail", "false")]).await;
    chat.says("engineer", TAKE).await.posted("1 approval from");
    chat.assert_nothing_sent();
    chat.says("oncall", TAKE).await.posted("skipped because they are on call");
}

#[tokio::test]
async fn a_ticket_is_read_as_people_paste_it() {
    for typed in [
        "ops-1",
        "OPS-1.",
        "#OPS-1",
        "OPS\u{2013}1",
        "(ops-1)",
        "https://contoso.atlassian.net/jira/software/c/projects/OPS/issues/OPS-1",
        "https://contoso.atlassian.net/jira/servicedesk/projects/OPS/queues/custom/1/OPS-1",
        "https://contoso.atlassian.net/browse/OPS-1?focusedCommentId=7",
    ] {
        let mut chat = Sandbox::start().await;
        chat.says("oncall", &format!("/activate role:HelpdeskAdmin ticket:{typed}")).await.posted("Ticket: OPS-1 (");
        assert_eq!(chat.sent()[0]["ticketInfo"]["ticketNumber"], "OPS-1");
    }
}

#[tokio::test]
async fn a_grant_starts_and_ends_within_its_change_window() {
    let instance = ServiceNow::start().await;
    let change = |number, opens, closes| {
        let record = Record::new("change_request", number, true, -1, "Implement").with("approval", "approved");
        record.with("start_date", opens).with("end_date", closes)
    };
    instance.world().records = vec![
        change("CHG1", "2026-03-02 14:00:00", "2026-03-02 16:00:00"),
        change("CHG2", "2026-03-02 11:00:00", "2026-03-02 12:06:00"),
        change("CHG3", "2026-03-02 11:00:00", "2026-03-02 12:04:00"),
    ];
    for (options, outcome, is_granted) in [
        ("ticket:CHG1", "opens at 14:00", false),
        ("ticket:CHG1 start:4h", "runs only until 16:00", false),
        ("ticket:CHG3", "runs only until 12:04", false),
        ("ticket:CHG1 start:150m for:1h", "from 14:30 UTC until 15:30", true),
        ("ticket:CHG1 start:150m for:2h", "It ends early, when the change window does", true),
        ("ticket:CHG2 for:2h", "has HelpdeskAdmin until 12:06", true),
    ] {
        let mut chat = Sandbox::start().await;
        let keys = [
            ("kind", "servicenow"),
            ("url", instance.url()),
            ("user", servicenow::USER),
            ("token", servicenow::PASSWORD),
            ("pattern", "CHG[0-9]+"),
            ("change_window", "true"),
        ]
        .map(|(key, value)| (format!("tickets.now.{key}"), value));
        chat.set(&keys.each_ref().map(|(key, value)| (key.as_str(), *value))).await;
        let heard = chat.says("oncall", &format!("/activate role:HelpdeskAdmin {options}")).await;
        if is_granted {
            heard.posted(outcome)
        } else {
            heard.only_told("oncall", outcome)
        };
        assert_eq!(chat.sent().len(), usize::from(is_granted));
    }
}
