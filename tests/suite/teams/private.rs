//! Which route a private message takes, and that a passing fault loses none.

use super::{personal, targeted, with};
use crate::{
    conversations::{ACTIVATE, approvals::ask_for_global_admin},
    fakes::teams::{Call, FakeTeams, Place},
    sandbox::Sandbox,
};

const NEEDS_MFA: &str = "/activate role:UserAdmin reason:x";

fn places_of(teams: &FakeTeams, words: &str) -> Vec<Place> {
    teams.shown().into_iter().filter(|shown| shown.text.contains(words)).map(|shown| shown.place.clone()).collect()
}

#[tokio::test]
async fn an_approvers_sign_in_link_outlasts_a_fault_and_waits_as_long_as_it_is_told() {
    for (status, retry_after) in [(502, None), (429, Some(6))] {
        let (mut chat, teams) = Sandbox::with_teams().await;
        ask_for_global_admin(&mut chat, "engineer").await.posted("Waiting for 2 approvals");
        teams.change(|world| world.without_app.insert("lead".into()));
        teams.change(|world| world.faults = vec![(Call::Targeted, status, retry_after)]);
        chat.clicks("lead", "Approve").await.nothing();
        if retry_after.is_some() {
            chat.wait("5s").await.nothing();
        }
        chat.wait("1s").await.only_told("lead", "Approving needs your MFA");
        chat.signs_in("lead").await.posted("Waiting for 1 more approval").told("lead", "You approved");
        assert_eq!(places_of(&teams, "Approving needs"), [targeted("lead")]);
    }
}

#[tokio::test]
async fn a_reply_in_the_personal_chat_outlasts_a_fault_and_a_restart() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    teams.change(|world| world.faults = vec![(Call::Send, 502, None)]);
    chat.receives(&teams.user("engineer").in_personal_chat().message("status")).await.nothing();
    chat.restart().await.only_told("engineer", "no active role");
    chat.wait("5m").await.nothing();
}

#[tokio::test]
async fn a_refusal_and_a_welcome_outlast_a_fault() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let engineer = teams.user("engineer").in_personal_chat();
    let from_outside = with(&engineer.message("status"), "from/aadObjectId", serde_json::Value::Null);
    for activity in [engineer.installation("add"), from_outside] {
        teams.change(|world| world.faults = vec![(Call::Send, 502, None)]);
        chat.receives(&activity).await.heard_by(&[("engineer", 1)]);
    }
}

#[tokio::test]
async fn a_reminder_goes_to_the_personal_chat_and_is_targeted_only_without_one() {
    for (has_app, place) in [(true, personal("engineer")), (false, targeted("engineer"))] {
        let (mut chat, teams) = Sandbox::with_teams().await;
        teams.change(|world| world.without_app.extend((!has_app).then(|| "engineer".into())));
        chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
        chat.wait("4h55m").await.heard_by(&[("engineer", 1)]);
        assert_eq!(teams.shown().pop().unwrap().place, place);
    }
}

#[tokio::test]
async fn a_connector_that_is_not_microsofts_is_never_trusted_with_targeting() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    teams.change(|world| (world.is_third_party, world.ignores_targeting) = (true, true));
    chat.restart().await.nothing();
    chat.says("engineer", NEEDS_MFA).await.only_told("engineer", "needs MFA");
    assert_eq!(places_of(&teams, "needs MFA"), [personal("engineer")]);
    assert!(teams.calls(Call::Targeted).is_empty());
}

#[tokio::test]
async fn with_private_replies_set_to_chat_nothing_is_targeted() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.set(&[("teams.private_replies", "chat")]).await.nothing();
    chat.says("engineer", NEEDS_MFA).await.only_told("engineer", "needs MFA");
    assert_eq!(places_of(&teams, "needs MFA"), [personal("engineer")]);

    teams.change(|world| world.without_app.insert("oncall".into()));
    chat.says("oncall", NEEDS_MFA).await.posted("@oncall: I have an answer for you alone").never_said("needs MFA");
    assert!(teams.calls(Call::Targeted).is_empty());
}
