//! What `scope:` takes for an Azure role.

use pimento::internal::sim::{Calls, Fault};
use pimento::internal::{
    access::{AzureScope, ObjectId, Place, Subscriptions},
    command::{ACTIVATE, Draft, Input, Locale, ScopeText, parse},
};
use proptest::prelude::*;

use crate::sandbox::{Sandbox, Surface, noon, on_every_platform};

const TAKE: &str = "/activate role:Contributor reason:deploy";

on_every_platform!(with_several_scopes_it_asks_which, a_pasted_address_is_read, near_names_get_a_button);

pub fn azure_calls<S: Surface + ?Sized>(chat: &Sandbox<S>) -> usize {
    chat.tenant.calls().iter().filter(|call| call.is_azure()).count()
}

fn written_scopes<S: Surface + ?Sized>(chat: &Sandbox<S>) -> Vec<String> {
    let writes = chat.tenant.writes().into_iter().filter(|write| write.is_azure());
    writes.map(|write| write.path.split("/providers/Microsoft.Authorization").next().unwrap().to_owned()).collect()
}

async fn with_several_scopes_it_asks_which(mut chat: Sandbox) {
    chat.says("lead", TAKE).await.only_told("lead", "You aren't eligible for Contributor.");
    chat.says("engineer", TAKE).await.only_told("engineer", "Which one? Use `scope:Production` or `scope:Staging`.");
    chat.assert_nothing_sent();
    chat.clicks("engineer", "Activate in Staging")
        .await
        .posted("has Contributor in Staging until")
        .posted("ten minutes to arrive");
    chat.tenant.make_eligible("outsider", "Contributor", "Staging/rg-data", None).unwrap();
    chat.says("outsider", &format!("{TAKE} scope:Staging"))
        .await
        .only_told("outsider", "only with `scope:Staging/rg-data`");
    chat.says("outsider", TAKE).await.posted("has Contributor in Staging/rg-data until");
}

async fn a_pasted_address_is_read(mut chat: Sandbox) {
    let machine = chat.tenant.add_virtual_machine("vm1", "Staging/rg-web").unwrap();
    let address =
        format!("https://portal.azure.com/?l={}#@contoso.example/resource{machine}/overview", "en".repeat(150));
    chat.says("engineer", &format!("{TAKE} scope:{address}")).await.posted("in Staging/rg-web/providers/");
    assert_eq!(written_scopes(&chat), [machine]);
}

async fn near_names_get_a_button(mut chat: Sandbox) {
    chat.says("engineer", &format!("{TAKE} scope:Stagign/rg-web")).await.only_told("engineer", "I find no scope");
    chat.clicks("engineer", "Activate in Staging/rg-web").await.posted("in Staging/rg-web until");
    chat.says("engineer", &format!("{TAKE} scope:Staging/rg-dtaa"))
        .await
        .only_told("engineer", "Did you mean Staging/rg-data?");
    chat.clicks("engineer", "Activate in Staging/rg-data").await.posted("in Staging/rg-data until");
}

#[tokio::test]
async fn every_spelling_of_a_scope_means_the_same() {
    let mut chat = Sandbox::start().await;
    let path = chat.tenant.add_resource_group("rg-billing", "Staging").unwrap();
    let (id, encoded) = (path.split('/').nth(2).unwrap(), path.replace('/', "%2F"));
    for typed in [
        "staging/rg-billing".into(),
        "RG-Billing".into(),
        format!("{id}/rg-billing"),
        path.to_uppercase().replace("RG-BILLING", "rg-billing"),
        format!("https://portal.azure.us/#@contoso.example/resource{path}/overview"),
        format!("portal.azure.com/#@contoso.example/resource{path}/overview"),
        format!("<https://portal.azure.cn/#resource{path}>"),
        format!("https://portal.azure.com/#view/HubsExtension/ResourceMenuBlade/~/overview/resourceId/{encoded}"),
    ] {
        let heard = chat.says("engineer", &format!("/explain role:Contributor reason:deploy scope:{typed}")).await;
        heard.only_told("engineer", "Contributor in Staging/rg-billing");
    }
    chat.says("engineer", &format!("/explain role:Contributor scope:{id}"))
        .await
        .only_told("engineer", "Contributor in Staging would");
    chat.says("engineer", &format!("{TAKE} scope:rg-web"))
        .await
        .only_told("engineer", "`scope:Production/rg-web` or `scope:Staging/rg-web`");
    chat.says("engineer", "activate Contributor on staging for 1h because the deploy is stuck")
        .await
        .only_told("engineer", "scope:staging");
    chat.says("engineer", "activate Contributor 1h scope Staging/rg-web because the deploy is stuck")
        .await
        .posted("in Staging/rg-web");
}

#[tokio::test]
async fn a_scope_that_is_not_allowed_is_refused_before_any_call() {
    let mut chat = Sandbox::start().await;
    let (group, other) =
        (chat.tenant.azure_scope("Staging/rg-web").unwrap(), chat.tenant.add_subscription("Lab", "contoso").unwrap());
    let (page, before) = ("https://portal.azure.com/#@contoso.example/resource", azure_calls(&chat));
    for (typed, cause) in [
        (format!("{group}/../.."), "it has `..` in it"),
        (format!("{group}?x=1"), "it has `?` in it"),
        ("Staging/rg#web".into(), "it has `#` in it"),
        ("Staging/rg%2Fweb".into(), "it has `%` in it"),
        (other, "only at and below"),
        ("/".into(), "only at and below"),
        (format!("{page}{group}/providers/Microsoft.Compute/virtualMachines"), "Copy the address"),
        (format!("{page}{group}/providers"), "Copy the address"),
        (format!("https://portal.azure.com.example/#resource{group}"), "Copy the address"),
    ] {
        for command in [TAKE, "/explain role:Contributor"] {
            chat.says("engineer", &format!("{command} scope:{typed}")).await.only_told("engineer", cause);
        }
    }
    for scope in ["", " scope:Nowhere"] {
        chat.says("engineer", &format!("/renew role:Contributor reason:more{scope}"))
            .await
            .only_told("engineer", "is an Azure role");
        let assign = format!("/admin assign user:lead@contoso.example role:Contributor for:1h reason:cover{scope}");
        chat.says("admin", &assign).await.only_told("admin", "is an Azure role");
    }
    assert_eq!(azure_calls(&chat), before);
    chat.says("engineer", &format!("{TAKE} scope:Lab"))
        .await
        .only_told("engineer", "only at and below Production and Staging.");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn a_name_costs_no_call_of_its_own_and_a_search_is_bounded() {
    let mut chat = Sandbox::start().await;
    let contoso = chat.tenant.azure_scope("contoso").unwrap();
    chat.tenant.make_eligible("outsider", "Contributor", "contoso", None).unwrap();
    for number in 0..200 {
        chat.tenant.add_subscription(&format!("Team {number}"), "contoso").unwrap();
    }
    chat.reload_edited(|config| {
        let role = config.catalog.roles.iter_mut().find(|role| role.name.0 == "Contributor").unwrap();
        role.scopes = vec![AzureScope::parse(&contoso).unwrap()];
    })
    .await
    .heard_by_at_most(&[("#security", 1)]);
    let mut cost = Vec::new();
    for typed in ["Staging/rg-web".into(), chat.tenant.azure_scope("Staging/rg-web").unwrap(), "Staging/rg-web".into()]
    {
        let before = azure_calls(&chat);
        chat.says("outsider", &format!("{TAKE} for:9h scope:{typed}")).await.only_told("outsider", "at most 8h");
        cost.push(azure_calls(&chat) - before);
    }
    assert_eq!(cost[1..], [2, 2]);
    let before = azure_calls(&chat);
    chat.says("outsider", &format!("{TAKE} scope:rg-web")).await.only_told("outsider", "too many scopes");
    assert_eq!(azure_calls(&chat) - before, 1);
    chat.says("outsider", &format!("{TAKE} scope:Contoso")).await.posted("has Contributor in contoso until");
}

#[tokio::test]
async fn a_role_is_given_back_by_its_stored_name_and_taken_again() {
    let mut chat = Sandbox::start().await;
    for group in ["rg-web", "rg-data"] {
        chat.says("engineer", &format!("{TAKE} scope:Staging/{group}")).await.posted("has Contributor");
    }
    chat.wait("6m").await.nothing();
    chat.restart().await.nothing();
    chat.tenant.inject(Calls::PathContains("/subscriptions?".into()), 99, Fault::Status(503));
    chat.says("engineer", "/deactivate").await.only_told("engineer", "Which one?");
    chat.says("engineer", "/extend for:30m scope:staging/rg-data")
        .await
        .posted("extension is queued: Contributor in Staging/rg-data");
    chat.says("engineer", "revoke Contributor scope:rg-web")
        .await
        .posted("Contributor in Staging/rg-web ended")
        .posted("ten minutes to leave");
    chat.clicks("engineer", "Again").await.posted("has Contributor in Staging/rg-web until");
}

#[tokio::test]
async fn in_a_mixed_bundle_a_scope_goes_to_its_own_kind() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("bundles.Incident.roles", r#"["AttrAdmin", "Contributor"]"#)])
        .await
        .heard_by_at_most(&[("#security", 1)]);
    chat.says("engineer", "/activate role:Incident ticket:T-1 scope:Europe")
        .await
        .only_told("engineer", "Europe is no scope in Azure");
    chat.assert_nothing_sent();
    let heard = chat.says("engineer", "/activate role:Incident ticket:T-1 scope:Staging").await;
    let card = heard.final_card("#ops");
    assert!(card.contains("has Contributor in Staging until") && card.contains("doesn't narrow AttrAdmin"), "{card}");
    chat.tenant.make_eligible("outsider", "AttrAdmin", "/", None).unwrap();
    chat.tenant.make_eligible("outsider", "Contributor", "Staging/rg-web", None).unwrap();
    let heard = chat.says("outsider", "/activate role:Incident ticket:T-1 scope:Europe").await;
    let card = heard.final_card("#ops");
    for words in
        ["has AttrAdmin in Europe until", "has Contributor in Staging/rg-web until", "doesn't narrow Contributor"]
    {
        assert!(card.contains(words), "{card}");
    }
}

#[tokio::test]
async fn an_emergency_takes_the_scope_of_the_request_that_waits() {
    let mut chat = Sandbox::start().await;
    let asked = chat.says("oncall", &format!("{TAKE} scope:Production/rg-web")).await;
    asked.posted("asks for Contributor in Production/rg-web").posted("In Azure").never_said("Entra");
    chat.says("oncall", "/emergency role:Contributor reason:the site is down").await.only_told("oncall", "needs MFA");
    let heard = chat.signs_in("oncall").await.transcript();
    assert!(heard.contains("has Contributor in Production/rg-web until") && heard.contains("was replaced"), "{heard}");
}

proptest! {
    #[test]
    fn a_scopes_name_reads_back(names in prop::collection::vec("(tenant|Dev|dev|app:|[aB/ .#%?:é(-]){1,4}", 1..5), group in prop::option::of("[a-z][a-z(_-]{0,5}")) {
        let ids = (1..).map(|number: u128| ObjectId::from_u128(number << 100));
        let subscriptions: Subscriptions = ids.zip(names).collect();
        for id in subscriptions.keys() {
            let scope = AzureScope::within(*id, group.as_deref()).unwrap();
            let written = Draft::new(&ACTIVATE).with("role", "X").with("scope", Place::in_azure(&scope, &subscriptions).as_typed());
            let read = parse(&Input::Text(written.to_string()), Locale { now: noon(), zone: chrono_tz::UTC }).unwrap().scope;
            let Some(ScopeText::Name(name)) = read else { panic!("{written} was read as {read:?}") };
            prop_assert_eq!(AzureScope::by_name(&name, &subscriptions), [scope], "{}", written);
        }
    }
}

#[tokio::test]
async fn only_the_persons_own_scopes_are_suggested() {
    let mut chat = Sandbox::start().await;
    for scope in ["Production/rg-dtaa", "Production/nope", "Production/rg-data"] {
        chat.says("outsider", &format!("{TAKE} scope:{scope}")).await.only_told("outsider", "You aren't eligible");
    }
    chat.says("outsider", &format!("{TAKE} scope:Productoin")).await.only_told("outsider", "Give a subscription");
    chat.tenant.make_eligible("outsider", "Contributor", "Staging/rg-web", None).unwrap();
    chat.says("outsider", &format!("{TAKE} scope:Staging/rg-dtaa")).await.only_told("outsider", "lists your scopes");
    chat.says("engineer", &format!("{TAKE} scope:Staging/nope")).await.only_told("engineer", "no such resource group");
    chat.assert_nothing_sent();
}

#[tokio::test]
async fn ending_or_extending_in_the_wrong_scope_offers_the_right_one() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", &format!("{TAKE} scope:Staging")).await.posted("has Contributor in Staging until");
    for command in ["/extend", "/deactivate"] {
        for scope in ["Staging/rg-web", "Production"] {
            let heard = chat.says("engineer", &format!("{command} Contributor scope:{scope}")).await;
            heard.only_told("engineer", &format!("Try `{command} role:Contributor scope:Staging`"));
        }
    }
}

#[tokio::test]
async fn bookings_to_cancel_are_told_apart_by_their_scopes() {
    let mut chat = Sandbox::start().await;
    for group in ["rg-web", "rg-data"] {
        chat.says("engineer", &format!("{TAKE} scope:Staging/{group} start:2h")).await.posted(group);
    }
    let heard = chat.says("engineer", "/cancel Contributor").await;
    heard.only_told("engineer", "for Contributor in Staging/rg-web");
    heard.only_told("engineer", "for Contributor in Staging/rg-data");
}
