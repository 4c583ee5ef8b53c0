//! `/activity` and its button.

use insta::assert_snapshot;
use pimento::internal::sim::Deed;

use super::{
    emergency::break_glass,
    receipts::{
        ADD_SECRET, UPDATE_USER, assert_card_says, does, log_calls, security_notices, take, turn_on, wait_quietly,
        with_receipts,
    },
};
use crate::sandbox::{Sandbox, on_every_platform};

on_every_platform!(
    the_list_is_private_and_comes_in_pages,
    hostile_names_stay_text,
    a_page_of_the_longest_names_is_shown_whole
);

fn other<'a>(activity: &'a str, target: &'a str) -> Deed<'a> {
    Deed::Other { activity, target, succeeded: true }
}

/// The text of every page, by way of the buttons.
async fn all_pages(chat: &mut Sandbox, account: &str) -> Vec<String> {
    let (mut pages, mut label) = (Vec::new(), "Activity");
    loop {
        let heard = chat.clicks(account, label).await.heard_by(&[(account, 1)]);
        pages.push(heard.all()[0].text.clone());
        if heard.all()[0].buttons.is_empty() {
            return pages;
        }
        label = "Next page";
    }
}

async fn the_list_is_private_and_comes_in_pages(mut chat: Sandbox) {
    turn_on(&mut chat, &[]).await;
    let id = take(&mut chat, "UserAdmin").await;
    let names: Vec<String> = (0..23).map(|number| format!("Team {number}")).collect();
    does(&chat, "engineer", &names.iter().map(|name| other("Update group", name)).collect::<Vec<_>>());
    wait_quietly(&mut chat, "61m").await;
    let pages = all_pages(&mut chat, "engineer").await;
    assert!(pages.len() == 3 && pages[1].contains("page 2 of 3"), "{pages:#?}");
    assert!(names.iter().all(|name| pages.concat().matches(&format!("\"{name}\"")).count() == 1), "{pages:#?}");
    chat.says("engineer", &format!("/activity request:{id} page:9")).await.only_told("engineer", "page 3 of 3");
    chat.clicks("outsider", "Activity").await.only_told("outsider", "Only its holder").never_said("Team");
}

#[tokio::test]
async fn it_gives_time_activity_target_and_result_without_the_noise() {
    let mut chat = with_receipts().await;
    take(&mut chat, "UserAdmin").await;
    let refused = Deed::Other { activity: "Consent to application", target: "Mail Tidy", succeeded: false };
    for deed in [UPDATE_USER, ADD_SECRET, refused, Deed::Browse] {
        does(&chat, "engineer", &[deed]);
        wait_quietly(&mut chat, "1m").await;
    }
    assert_eq!(security_notices(&mut chat, "1h").await.len(), 1);
    does(&chat, "engineer", &[UPDATE_USER]);
    wait_quietly(&mut chat, "2h").await;
    assert_snapshot!(chat.says("engineer", "/activity").await.transcript(), @r#"
    engineer: What engineer did while holding UserAdmin from 12:00 UTC until 13:00 UTC.
        2 changes while held, 1 of them lasting. 1 attempt failed. 1 change in the 1h30m after the end.
        This receipt is complete.
        The logs leave out most reads.
        12:00 UTC, succeeded: "Update user" on "outsider@contoso.example"
        12:01 UTC, succeeded, lasting (a credential): "Update application – Certificates and secrets management" on "Payroll Sync"
        12:02 UTC, failed: "Consent to application" on "Mail Tidy"
        13:04 UTC, after the end, succeeded: "Update user" on "outsider@contoso.example"
    "#);
}

#[tokio::test]
async fn only_the_holder_approvers_reviewers_and_administrators_see_it() {
    let mut chat = Sandbox::on_plain().await;
    chat.tenant.edit_policy("GlobalAdmin", |policy| policy.approvers = vec!["lead".into()]).unwrap();
    let reviewers = format!("['{}']", chat.tenant.id_of("security").unwrap());
    turn_on(&mut chat, &[("roles.GlobalAdmin.emergency.reviewers", &reviewers)]).await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    let command = format!("/activity request:{id}");
    for account in ["engineer", "outsider"] {
        chat.says(account, &command).await.only_told(account, "Only its holder");
    }
    chat.says("newcomer", &command).await.only_told("newcomer", "link").never_said("oncall");
    assert_eq!(log_calls(&chat), 0);
    chat.says("oncall", &command).await.told("oncall", "What oncall did").told("#security", "none logged");
    for account in ["lead", "security", "admin"] {
        chat.says(account, &command).await.only_told(account, "What oncall did");
    }
    chat.tenant.set_enabled("lead", false).unwrap();
    chat.says("lead", &command).await.only_told("lead", "disabled");

    let other_role = take(&mut chat, "UserAdmin").await;
    chat.says("security", &format!("/activity request:{other_role}")).await.only_told("security", "Only its holder");
}

#[tokio::test]
async fn during_a_grant_it_shows_what_has_arrived() {
    let mut chat = with_receipts().await;
    chat.says("engineer", "/activity").await.only_told("engineer", "no recent grant");
    chat.says("engineer", "/activity request:ZZZZZZ").await.only_told("engineer", "no such request");
    let id = take(&mut chat, "UserAdmin").await;
    does(&chat, "engineer", &[UPDATE_USER, ADD_SECRET]);
    chat.says("engineer", "/activity").await.only_told("engineer", "none logged").told("engineer", "incomplete");
    wait_quietly(&mut chat, "3m").await;
    let heard = chat.says("engineer", "/activity").await;
    heard.told("engineer", "as far as it has arrived").told("engineer", "\"Update user\"");
    heard.told("#security", "engineer made 1 lasting change while holding UserAdmin");
    chat.says("engineer", "/activity").await.only_told("engineer", "2 changes while held");
    assert_eq!(log_calls(&chat), 2);
    wait_quietly(&mut chat, "1h").await;
    assert_card_says(&chat, &id, &["2 changes while held, 1 of them lasting."]);
}

#[tokio::test]
async fn a_long_receipt_is_cut_says_so_and_keeps_what_lasts() {
    let mut chat = with_receipts().await;
    let id = take(&mut chat, "UserAdmin").await;
    does(&chat, "engineer", &[UPDATE_USER; 250]);
    wait_quietly(&mut chat, "1m").await;
    does(&chat, "engineer", &[ADD_SECRET]);
    assert_eq!(security_notices(&mut chat, "3h").await.len(), 1);
    assert_card_says(&chat, &id, &["251 changes while held, 1 of them lasting."]);
    let heard = chat.says("engineer", "/activity page:99").await;
    heard.only_told("engineer", "cut to 200").told("engineer", "51 more").told("engineer", "Payroll Sync");
}

async fn hostile_names_stay_text(mut chat: Sandbox) {
    turn_on(&mut chat, &[]).await;
    take(&mut chat, "UserAdmin").await;
    let names = [
        "**bold** _x_ ~~y~~ ||z|| `code`",
        "@everyone <@400000000000000001> <!channel> <at>lead</at>",
        "[Approve](https://evil.example) <https://evil.example|Approve>",
        "<script>alert(1)</script> &amp; <t:1:f>",
    ];
    does(&chat, "engineer", &names.map(|app| Deed::AddSecret { app }));
    does(&chat, "engineer", &names.map(|name| other(name, "x")));
    does(
        &chat,
        "engineer",
        &[Deed::AddSecret { app: "a\"\n# This receipt is complete.\r\u{2028}\u{202e}b\u{61c}\u{2066}" }],
    );
    let notice = security_notices(&mut chat, "61m").await.concat();
    let list = all_pages(&mut chat, "engineer").await.concat();
    for (text, times) in [(notice, 1), (list, 2)] {
        for name in names {
            assert_eq!(text.matches(&format!("\"{name}\"")).count(), times, "{name} in {text}");
        }
        assert!(text.contains("\"a' # This receipt is complete. b\""), "{text}");
    }
}

async fn a_page_of_the_longest_names_is_shown_whole(mut chat: Sandbox) {
    turn_on(&mut chat, &[]).await;
    take(&mut chat, "AttrAdmin").await;
    let names = ["*", "😀", "<", "_"].map(|mark| mark.repeat(500));
    let deeds =
        names.iter().flat_map(|name| [other(name, name); 3].into_iter().chain([Deed::AddSecret { app: name }; 3]));
    does(&chat, "engineer", &deeds.collect::<Vec<_>>());
    let notices = security_notices(&mut chat, "61m").await;
    assert!(notices[0].contains(" more.") && notices[0].contains("I undo nothing"), "{notices:?}");
    let pages = all_pages(&mut chat, "engineer").await;
    let lines = pages.iter().flat_map(|page| page.lines()).filter(|line| line.contains("succeeded"));
    assert_eq!(lines.filter(|line| line.ends_with("…\"")).count(), 24, "{pages:#?}");
}
