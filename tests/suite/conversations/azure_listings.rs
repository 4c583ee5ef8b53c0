//! Azure roles in `/roles`, `/status`, `/who` and the forms.

use chrono::Duration;
use pimento::internal::sim::{Calls, Fault};

use super::azure_scopes::azure_calls;
use crate::sandbox::{Sandbox, on_every_platform};

on_every_platform!(roles_has_each_scope_with_its_own_rules);

async fn roles_has_each_scope_with_its_own_rules(mut chat: Sandbox) {
    chat.says("oncall", "/roles")
        .await
        .only_told("oncall", "Contributor in Production: up to 4h; needs a reason or ticket and approval.")
        .told("oncall", "Contributor in Staging: up to 8h; needs a reason or ticket.");
    chat.fills("oncall", "Activate Contributor in Staging", &[("reason", "deploy")])
        .await
        .posted("has Contributor in Staging until");
    chat.says("oncall", "/roles").await.only_told("oncall", "or ticket. You have it until");
}

#[tokio::test]
async fn the_forms_list_the_persons_scopes() {
    let mut chat = Sandbox::start().await;
    chat.tenant.add_group("web-team", false);
    chat.tenant.set_member("web-team", "outsider", true).unwrap();
    for scope in ["Production/rg-web", "Staging"] {
        chat.tenant.make_eligible("web-team", "Contributor", scope, None).unwrap();
    }
    chat.says("outsider", "/activate").await.only_told("outsider", "Contributor in Production/rg-web: up to 8h");
    let scope =
        |form: pimento::internal::message::Form| form.inputs.into_iter().find(|input| input.option == "scope").unwrap();
    assert_eq!(scope(chat.button("outsider", "Activate").1.form()).choices, ["Production/rg-web", "Staging"]);
    // The first form may come before Azure has answered.
    for _ in 0..2 {
        chat.says("oncall", "/emergency").await.only_told("oncall", "An emergency gives");
    }
    assert_eq!(scope(chat.button("oncall", "Take it now").1.form()).hint.unwrap(), "In Azure: Production, Staging");
}

#[tokio::test]
async fn who_shows_each_holder_once_and_is_not_misled_by_lag() {
    let mut chat = Sandbox::start().await;
    chat.set(&[("watcher.enabled", "false")]).await.heard_by_at_most(&[("#security", 1)]);
    chat.tenant.assign("lead", "Contributor", "contoso", None).unwrap();
    chat.tenant
        .make_eligible_with_condition("outsider", "Contributor", "Staging", None, "@Resource[name] StringEquals 'logs'")
        .unwrap();
    chat.wait("10m").await.nothing();
    chat.tenant.edit_quirks(|quirks| quirks.azure.list_lag = Duration::minutes(4));
    chat.says("outsider", "/activate role:Contributor reason:deploy").await.posted("narrowed as the eligibility is");
    let before = azure_calls(&chat);
    let heard = chat.says("engineer", "/who role:Contributor").await;
    heard.only_told("engineer", "outsider in Staging until").told("engineer", "with a condition");
    assert_eq!(heard.transcript().matches("in contoso permanently").count(), 1);
    assert_eq!(azure_calls(&chat) - before, 3, "two listings and the subscriptions' names");
    chat.says("lead", "/status").await.only_told("lead", "You have Contributor in contoso permanently, from outside");
    chat.wait("6m").await.nothing();
    chat.says("outsider", "/status").await.only_told("outsider", "has Contributor in Staging");
    chat.clicks("outsider", "Deactivate Contributor in Staging").await.posted("Contributor in Staging");
    chat.wait("1m").await.heard_by_at_most(&[("#ops", 1)]);
    chat.says("engineer", "/who role:Contributor").await.only_told("engineer", "in contoso").never_said("outsider");
}

#[tokio::test]
async fn an_activation_from_the_portal_is_extended() {
    let mut chat = Sandbox::start().await;
    chat.tenant.activate_in_azure_portal("engineer", "Contributor", "Staging/rg-web", Duration::hours(1)).unwrap();
    chat.says("engineer", "/extend role:Contributor for:1h reason:deploy")
        .await
        .posted("queued: Contributor in Staging/rg-web");
}

#[tokio::test]
async fn a_stalled_or_failing_resource_manager_spoils_no_listing() {
    let mut chat = Sandbox::start().await;
    for fault in [Fault::Status(503), Fault::Stall] {
        chat.tenant.inject(Calls::Azure, 999, fault);
        for (account, command, shown) in [
            ("engineer", "/roles", "AttrAdmin: up to"),
            ("admin", "/status", "You have AttrAdmin"),
            ("lead", "/who", "AttrAdmin: "),
        ] {
            chat.says(account, command)
                .await
                .only_told(account, shown)
                .told(account, "may leave out Contributor")
                .told(account, "Azure is");
        }
        chat.tenant.clear_faults();
    }
}

#[tokio::test]
async fn a_native_sign_in_says_what_the_token_could_do() {
    let mut chat = Sandbox::start().await;
    chat.reload_edited(|config| {
        let role = config.catalog.roles.iter_mut().find(|role| role.name.0 == "Contributor").unwrap();
        (role.native, role.emergency) = (true, None);
    })
    .await
    .heard_by_at_most(&[("#security", 1)]);
    chat.says("engineer", "/activate role:Contributor scope:Staging reason:deploy")
        .await
        .told("engineer", "This goes to Azure in your own name.")
        .told("engineer", "all of your access to Azure");
}
