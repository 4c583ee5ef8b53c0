//! Many grants that end together.

use std::collections::HashMap;

use super::receipts::{UPDATE_USER, does, edit_logs, log_calls, take, turn_on};
use crate::sandbox::Sandbox;

const GRANTS: usize = 500;

/// Everyone takes a role and makes one change. Returns at the moment when all the grants end.
async fn crowd(page_size: usize) -> Sandbox {
    let mut chat = Sandbox::on_plain().await;
    let people: Vec<String> = (0..GRANTS).map(|number| format!("user{number}")).collect();
    for account in &people {
        chat.tenant.add_account(account);
        chat.tenant.make_eligible(account, "AttrAdmin", "/", None).unwrap();
    }
    turn_on(&mut chat, &[]).await;
    edit_logs(&chat, |logs| logs.entra_page_size = page_size);
    let activate = |account| chat.surface.say(account, "ops", "/activate role:AttrAdmin for:10m ticket:T-1");
    futures::future::join_all(people.iter().map(|account| activate(account.as_str()))).await;
    chat.settle().await.heard_by(&[("#ops", GRANTS)]);
    people.iter().for_each(|account| does(&chat, account, &[UPDATE_USER]));
    wait(&mut chat, "10m").await;
    chat
}

async fn wait(chat: &mut Sandbox, length: &str) {
    let heard = chat.wait(length).await;
    assert!(heard.to("#security").is_empty(), "{}", heard.to("#security")[0].text);
    heard.transcript();
}

/// How many cards say this now.
fn cards_saying(chat: &Sandbox, words: &str) -> usize {
    let cards: HashMap<String, String> =
        chat.surface.seen().into_iter().map(|seen| (seen.address, seen.text)).collect();
    cards.values().filter(|text| text.contains(words)).count()
}

#[tokio::test]
async fn grants_that_end_together_share_one_pass_through_the_log() {
    let mut chat = crowd(1000).await;
    wait(&mut chat, "1m").await;
    assert_eq!(cards_saying(&chat, "1 change while held."), GRANTS);
    wait(&mut chat, "2h").await;
    assert_eq!(cards_saying(&chat, "This receipt is complete."), GRANTS);
    assert!(log_calls(&chat) < 50, "{}", log_calls(&chat));
    assert_eq!(chat.tenant.log_reads_throttled(), 0);
}

#[tokio::test]
async fn in_a_busy_tenant_each_gets_its_turn_and_no_grant_waits() {
    let mut chat = crowd(4).await;
    assert!(cards_saying(&chat, "not read yet") > GRANTS / 2);
    take(&mut chat, "ProdDb").await;
    wait(&mut chat, "40m").await;
    assert_eq!(cards_saying(&chat, "1 change while held."), GRANTS);
    assert_eq!(chat.tenant.log_reads_throttled(), 0);
}
