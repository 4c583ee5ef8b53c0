//! The values that are offered while an option is being typed.

use pimento::internal::{
    command::{Draft, Spec},
    message::completion::Completion,
};

use super::{approvals::ask_for_global_admin, emergency::break_glass};
use crate::{
    sandbox::{Plain, Sandbox, Surface},
    wait::eventually,
};

const NONE: [&str; 0] = [];

/// The last of `typed` is the option being typed.
async fn offered<S: Surface + ?Sized>(
    chat: &Sandbox<S>,
    account: &str,
    command: &str,
    typed: &[(&str, &str)],
) -> Vec<Completion> {
    let spec = Spec::named(command).unwrap();
    let draft = typed.iter().fold(Draft::new(spec), |draft, (name, value)| draft.with(name, value));
    chat.engine.suggest(&Plain::origin(account, "ops"), &draft, spec.option(typed.last().unwrap().0).unwrap()).await
}

fn values(suggestions: Vec<Completion>) -> Vec<String> {
    suggestions.into_iter().map(|each| each.value).collect()
}

#[tokio::test]
async fn roles_come_from_eligibility_and_lengths_from_what_is_typed() {
    let chat = Sandbox::start().await;
    // Until Entra has answered, every role is offered.
    eventually("the eligible roles", async || offered(&chat, "lead", "activate", &[("role", "")]).await.len() <= 1)
        .await;
    assert_eq!(values(offered(&chat, "lead", "activate", &[("role", "adm")]).await), ["GlobalAdmin"]);
    assert_eq!(values(offered(&chat, "newcomer", "activate", &[("role", "")]).await), NONE);
    assert_eq!(values(offered(&chat, "lead", "activate", &[("for", "15")]).await), ["15h", "15m"]);
}

#[tokio::test]
async fn a_request_is_offered_only_to_those_who_can_act_on_it() {
    let mut chat = Sandbox::start().await;
    let id = ask_for_global_admin(&mut chat, "engineer").await.heard_by(&[("#ops", 1)]).request_id();
    chat.approves("lead").await.heard_by(&[("#ops", 1), ("lead", 1)]);
    let calls = chat.tenant.calls().len();
    for (account, command, is_offered) in [
        ("security", "approve", true),
        ("lead", "approve", false),
        ("lead", "deny", true),
        ("engineer", "approve", false),
        ("oncall", "deny", false),
        ("newcomer", "approve", false),
        ("engineer", "cancel", true),
        ("security", "cancel", false),
        ("security", "review", false),
    ] {
        let found = values(offered(&chat, account, command, &[("request", "")]).await);
        assert_eq!(found, Vec::from_iter(is_offered.then(|| id.clone())), "{account}: /{command}");
    }
    let [found] = offered(&chat, "security", "approve", &[("request", "outage")]).await.try_into().unwrap();
    assert_eq!(found.label, format!("{id}, GlobalAdmin for engineer@contoso.example: outage"));
    assert_eq!(values(offered(&chat, "security", "approve", &[("request", "other words")]).await), NONE);
    assert_eq!(chat.tenant.calls().len(), calls);
}

#[tokio::test]
async fn an_open_review_is_offered_to_its_reviewers_after_the_role_has_ended_too() {
    let mut chat = Sandbox::start().await;
    let id = break_glass(&mut chat).await.heard_by(&[("#ops", 1), ("#security", 2)]).request_id();
    chat.wait("61m").await.heard_by_at_most(&[
        ("#ops", 9),
        ("#security", 9),
        ("oncall", 9),
        ("lead", 9),
        ("security", 9),
        ("admin", 9),
    ]);
    assert_eq!(values(offered(&chat, "security", "review", &[("request", "")]).await), [id]);
    for account in ["oncall", "engineer"] {
        assert_eq!(values(offered(&chat, account, "review", &[("request", "")]).await), NONE);
    }
}

#[tokio::test]
async fn scopes_are_those_where_the_person_may_take_the_role_typed_so_far() {
    let chat = Sandbox::start().await;
    let europe = format!("/administrativeUnits/{}", chat.tenant.id_of("Europe").unwrap());
    chat.tenant.make_eligible("outsider", "AttrAdmin", &europe, None).unwrap();
    chat.tenant.add_unit("Vault", true);
    let scopes =
        async |account: &str, role: &str| offered(&chat, account, "activate", &[("role", role), ("scope", "")]).await;
    assert_eq!(scopes("outsider", "AttrAdmin").await, [Completion::new("Europe", &europe)]);
    assert_eq!(values(scopes("outsider", "").await), [europe]);
    assert_eq!(scopes("outsider", "GlobalAdmin").await, []);
    let labels: Vec<String> = scopes("engineer", "AttrAdmin").await.into_iter().map(|each| each.label).collect();
    assert_eq!(labels, ["The whole tenant", "Asia", "Europe"]);
}

#[tokio::test]
async fn azure_scopes_are_the_persons_own_and_then_a_subscriptions_groups() {
    let chat = Sandbox::start().await;
    let scopes = async |account: &str, typed: &str| {
        values(offered(&chat, account, "activate", &[("role", "Contributor"), ("scope", typed)]).await)
    };
    eventually("the scopes", async || scopes("engineer", "").await == ["Production", "Staging"]).await;
    eventually("the groups", async || scopes("engineer", "staging/rg-w").await == ["Staging/rg-web"]).await;
    assert_eq!(scopes("lead", "").await, NONE);
    assert_eq!(values(offered(&chat, "engineer", "activate", &[("role", "contr")]).await), ["Contributor"]);
}
