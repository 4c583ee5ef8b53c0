//! Forms, and the buttons of `/roles` and `/status`.

use pimento::internal::message::{Form, FormInput};

use crate::sandbox::{Sandbox, on_every_platform};

on_every_platform!(
    a_missing_ticket_is_asked_for_alone,
    roles_has_a_button_for_each,
    status_offers_the_last_request_again
);

fn input<'a>(form: &'a Form, option: &str) -> &'a FormInput {
    form.inputs.iter().find(|input| input.option == option).unwrap()
}

async fn a_missing_ticket_is_asked_for_alone(mut chat: Sandbox) {
    chat.says("engineer", "/activate role:AttrAdmin for:2h reason:fix sync")
        .await
        .only_told("engineer", "needs a ticket");
    chat.fills("engineer", "Activate", &[("ticket", "T-1")]).await.posted("until 14:00").posted("fix sync");
}

async fn roles_has_a_button_for_each(mut chat: Sandbox) {
    chat.tenant.edit_policy("ProdDb", |policy| policy.justification = false).unwrap();
    chat.says("engineer", "/roles").await.heard_by(&[("engineer", 1)]);
    chat.clicks("engineer", "Activate ProdDb").await.posted("engineer has ProdDb until 13:00");
    chat.fills("engineer", "Activate AttrAdmin", &[("ticket", "T-1")])
        .await
        .posted("engineer has AttrAdmin until 13:00");
}

async fn status_offers_the_last_request_again(mut chat: Sandbox) {
    chat.says("engineer", "/activate role:AttrAdmin for:20m ticket:T-1").await.heard_by(&[("#ops", 1)]);
    chat.wait("30m").await.heard_by(&[("#ops", 1)]);
    chat.says("engineer", "/activate role:ProdDb for:9h").await.heard_by(&[("engineer", 1)]);
    chat.says("engineer", "/status").await.only_told("engineer", "Last time: AttrAdmin for 20m, ticket T-1.");
    chat.clicks("engineer", "Repeat AttrAdmin").await.posted("has AttrAdmin until 12:50");
    chat.says("engineer", "/status").await.only_told("engineer", "has AttrAdmin").never_said("Last time");
}

#[tokio::test]
async fn a_form_lists_the_lengths_and_says_what_the_role_needs() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", "/activate").await.only_told("engineer", "Which role?").never_said("up to");
    let form = chat.button("engineer", "Activate").1.form();
    assert!(input(&form, "role").choices.contains(&"Incident".into()));
    assert_eq!(input(&form, "for").value, "1h");
    assert_eq!(input(&form, "ticket").hint.as_deref(), Some("Needed for AttrAdmin, HelpdeskAdmin"));

    chat.says("engineer", "/roles").await.heard_by(&[("engineer", 1)]);
    let form = chat.button("engineer", "Activate Incident").1.form();
    assert_eq!(input(&form, "for").choices, ["15m", "30m", "1h", "2h", "4h"]);
    assert!(input(&form, "ticket").required && !input(&form, "reason").required);

    chat.says("lead", "/activate").await.only_told("lead", "GlobalAdmin: up to 2h");
    assert_eq!(input(&chat.button("lead", "Activate").1.form(), "role").value, "GlobalAdmin");
}

#[tokio::test]
async fn a_mistake_brings_the_form_back_filled_in_and_marked() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", "/activate").await.heard_by(&[("engineer", 1)]);
    let good =
        [("role", "AttrAdmin"), ("for", "2h"), ("ticket", "T-1"), ("reason", "fix sync"), ("start", ""), ("scope", "")];
    let mistakes = [
        ("role", "Nonesuch"),
        ("role", ""),
        ("for", "soon"),
        ("for", "9h"),
        ("ticket", ""),
        ("start", "whenever"),
        ("scope", "Atlantis"),
    ];
    for (wrong, typed) in mistakes {
        let answers = good.map(|(option, value)| (option, if option == wrong { typed } else { value }));
        let heard = chat.fills("engineer", "Activate", &answers).await.heard_by(&[("engineer", 1)]);
        let form = heard.all()[0].buttons[0].form();
        for (option, value) in answers {
            let input = input(&form, option);
            assert_eq!((input.value.as_str(), input.error.is_some()), (value, option == wrong), "{wrong}: {form:?}");
        }
        assert!(form.inputs.iter().take(5).any(|input| input.option == wrong && !input.folded), "{form:?}");
    }
    chat.assert_nothing_sent();
    chat.fills("engineer", "Activate", &[("scope", "Europe")]).await.posted("AttrAdmin in Europe until 14:00");
}

#[tokio::test]
async fn a_bare_emergency_is_answered_with_a_form() {
    let mut chat = Sandbox::start().await;
    chat.says("oncall", "/emergency").await.only_told("oncall", "announced and reviewed");
    chat.fills("oncall", "Take it now", &[("role", "GlobalAdmin"), ("reason", "sign-in is down")])
        .await
        .only_told("oncall", "MFA");
    assert!(chat.signs_in("oncall").await.transcript().contains("sign-in is down"));
    assert_eq!(chat.actions(), ["adminAssign"]);
}

#[tokio::test]
async fn roles_and_bundles_come_in_pages() {
    let mut chat = Sandbox::start().await;
    let keys: Vec<String> = (1..=5).map(|number| format!("bundles.Set{number}.roles")).collect();
    chat.set(&keys.iter().map(|key| (key.as_str(), "['ProdDb']")).collect::<Vec<_>>()).await;
    let bundles = |text: &str| text.matches("a bundle of").count();
    let first = chat.says("engineer", "/roles").await.transcript();
    assert!(first.contains("page 1 of 2") && first.contains("`/roles page:2`") && bundles(&first) == 2, "{first}");
    let second = chat.clicks("engineer", "Next page").await.transcript();
    assert!(second.contains("page 2 of 2") && !second.contains("Next page") && bundles(&second) == 4, "{second}");
    assert_eq!(chat.clicks("engineer", "Previous page").await.transcript(), first);
}

#[test]
fn an_error_that_an_older_store_holds_as_a_string_still_opens() {
    let input: FormInput = serde_json::from_str(r#"{"option":"for","error":"Too long."}"#).unwrap();
    assert_eq!(input.error, Some("Too long.".into()));
    assert_eq!(serde_json::from_value::<FormInput>(serde_json::json!(input)).unwrap(), input);
}
