//! Discord's own OpenAPI file and example payloads, from the folder that `PIMENTO_SPECS` names.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{messages::*, *};
use crate::{
    fakes::discord::{Answer, Call, Request},
    specs,
};

/// The specification's entry for this call. A literal segment wins over a parameter.
fn operation<'a>(spec: &'a Value, request: &Request) -> &'a Value {
    let fits = |template: &str| {
        template.split('/').count() == request.path.split('/').count()
            && template
                .split('/')
                .zip(request.path.split('/'))
                .all(|(part, sent)| part == sent || part.starts_with('{'))
    };
    let paths = spec["paths"].as_object().unwrap().iter().filter(|(template, _)| fits(template));
    let (_, methods) = paths.min_by_key(|(template, _)| template.matches('{').count()).expect(&request.path);
    methods.get(request.method.to_lowercase()).expect(&request.path)
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn all_that_the_bot_sends_fits_discords_openapi_file() {
    let mut stage = Stage::start().await;
    activate(&stage.engineer);
    let card = stage.discord.sees(HERE, GRANTED).await;
    let prompt = stage.post_prompt(request_on(&card)).await;
    for sent in [
        stage.engineer.autocomplete("activate", "for", ""),
        stage.engineer.command("roles", &[]),
        stage.engineer.click(&prompt, "Explain"),
        stage.engineer.click(&card, "Deactivate"),
        activate(&stage.engineer.in_dm()),
    ] {
        sent.answered().await;
    }
    stage.discord.sees(HERE, "gives up").await;
    stage.stop().await;
    let (adapter, sent, _running) = answered_in_process(&stage).await;
    adapter.post(&channel(), &oversized(), "a").await.unwrap();
    let with_form = Message { form: Some(Box::new(buttons::form())), ..Message::new(Tone::Neutral, "A form") };
    adapter.post(&channel(), &with_form.action("Deny", ButtonAction::Run("/deny".into())), "form").await.unwrap();
    stage.engineer.click(&stage.discord.sees(HERE, "A form").await, "Send").answered().await;
    whisper(&adapter, ENGINEER, &sent, "b").await;
    whisper(&adapter, ONCALL, &sent, "c").await;

    let (spec, requests) = (specs::json("discord/openapi.json"), stage.discord.requests());
    let mut validators = HashMap::new();
    for request in &requests {
        let operation = operation(&spec, request);
        let Some(schema) = operation.pointer("/requestBody/content/application~1json/schema") else { continue };
        let validator = validators.entry(operation["operationId"].to_string()).or_insert_with(|| {
            jsonschema::draft202012::new(&json!({ "allOf": [schema], "components": spec["components"] })).unwrap()
        });
        let errors: Vec<String> = validator.iter_errors(&request.body).map(|error| error.to_string()).collect();
        assert!(errors.is_empty(), "{} {}: {errors:#?}", request.method, request.path);
    }
    assert!(!validators["\"create_message\""].is_valid(&json!({ "nonce": "x".repeat(26) })));
    use Call::*;
    for call in [Gateway, GatewayBot, Register, Callback, EditOriginal, FollowUp, Post, Edit, OpenDm, PostDm] {
        assert!(requests.iter().any(|request| request.call == call), "no {call:?} was checked");
    }
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn the_example_interactions_are_answered() {
    let mut stage = Stage::start().await;
    let unknown_button = {
        let mut card = stage.post_prompt("AAAAAA").await;
        card.buttons[0].1 = "unknown".into();
        stage.engineer.click(&card, "Explain").reply().await.text
    };
    for (index, name) in ["autocomplete", "command", "button", "modal_submit", "modal_submit_label"].iter().enumerate()
    {
        let mut payload = specs::json(&format!("discord/payloads/interaction_{name}.json"))["d"].take();
        // The examples all have one id and one token.
        (payload["id"], payload["token"]) = ((index + 1).to_string().into(), (*name).into());
        match (*name, stage.discord.send(payload).answered().await) {
            ("autocomplete", Answer::Choices(choices)) => assert_eq!(choices, ["AttrAdmin"]),
            ("command", _) => drop(stage.discord.sees(HERE, GRANTED).await),
            (_, Answer::Message(reply)) => assert_eq!(reply.text, unknown_button, "{name}"),
            other => panic!("{other:?}"),
        }
    }
    stage.stop().await;
    stage.assert_one_grant_and_one_announcement();
}
