//! `pimento azure-needs`, and `init --deploy-azure`. `.ci/azure` checks the script that reads the former.

use pimento::internal::sim::{CLIENT_ID, TENANT_ID};
use serde_json::{Value, json};

use crate::desk::{Desk, Ran};

const ROLE: &str = "[roles.UserAdmin]\nid = 'fe930be7-5e62-47db-91af-98c3a49a38b1'\n";

/// `more` starts inside `[entra]`.
fn ask(more: &str) -> Ran {
    let desk = Desk::empty();
    desk.put("pimento.toml", format!("\u{feff}{ROLE}[entra]\ntenant_id = '{TENANT_ID}'\n{more}").replace('\n', "\r\n"));
    desk.run_with(&["azure-needs"], &[("PIMENTO_ACTIVITY__ENABLED", "true"), ("PIMENTO_DISCORD__TOKEN", "x")], "")
}

fn parsed(ran: Ran) -> Value {
    assert!(ran.ok, "{}", ran.err);
    serde_json::from_str(&ran.out).unwrap()
}

fn permissions(needs: &Value, delegated: bool) -> Vec<&str> {
    let of_kind = needs["permissions"].as_array().unwrap().iter().filter(|it| it["delegated"] == delegated);
    of_kind.map(|it| it["name"].as_str().unwrap()).collect()
}

#[test]
fn the_permissions_follow_the_file_and_not_the_environment() {
    let plain = parsed(ask(""));
    assert_eq!(permissions(&plain, true), ["openid", "profile", "RoleAssignmentSchedule.ReadWrite.Directory"]);
    assert!(!permissions(&plain, false).contains(&"AuditLog.Read.All"));
    assert_eq!(plain["tenant_id"], TENANT_ID.to_string());
    assert_eq!((&plain["teams"], &plain["secrets"]), (&json!(false), &json!([])));

    let more = parsed(ask("[teams]\n[activity]\nenabled = true"));
    assert!(permissions(&more, false).contains(&"AuditLog.Read.All"));
    assert_eq!((&more["teams"], &more["secrets"]), (&json!(true), &json!([])));
}

#[test]
fn every_secret_is_listed_and_is_required_only_if_the_settings_fail_without_it() {
    let needs = parsed(ask("[discord]\nguild_id = '2'\n[slack]\nteam_id = 'T01'\n[webhook]\n[pagerduty]\n\
         [oncall.Night-Shift]\nkind = 'ical'\n\
         [tickets.pages]\nkind = 'pagerduty'\npattern = 'Q.+'\nurl = 'https://contoso.example'\n\
         [tickets.jira]\nkind = 'jira'\npattern = 'C-.+'\nurl = 'https://jira.example'"));
    let secret = |name, variable, required| json!({ "name": name, "variable": variable, "required": required });
    let expected = json!([
        secret("discord-token", "PIMENTO_DISCORD__TOKEN", true),
        secret("oncall-night-shift-url", "PIMENTO_ONCALL__NIGHT_SHIFT__URL", true),
        secret("pagerduty-routing-key", "PIMENTO_PAGERDUTY__ROUTING_KEY", false),
        secret("pagerduty-token", "PIMENTO_PAGERDUTY__TOKEN", true),
        secret("slack-app-token", "PIMENTO_SLACK__APP_TOKEN", true),
        secret("slack-bot-token", "PIMENTO_SLACK__BOT_TOKEN", true),
        secret("tickets-jira-token", "PIMENTO_TICKETS__JIRA__TOKEN", true),
        secret("webhook-secret", "PIMENTO_WEBHOOK__SECRET", true),
        secret("webhook-url", "PIMENTO_WEBHOOK__URL", true),
    ]);
    assert_eq!(needs["secrets"], expected);
}

#[test]
fn what_would_defeat_the_deployment_is_refused_with_its_line() {
    for (more, words) in [
        ("certificate_file = 'a.pem'", "line 5: entra.certificate_file: the deployment gives the bot its own"),
        ("managed_identity_url = 'https://a.example'", "line 5: entra.managed_identity_url"),
        ("cloud = 'china'", "line 5: entra.cloud"),
        ("[teams]\nclient_secret_file = 'a'", "line 6: teams.client_secret_file"),
        ("[store]\npostgres_url = 'postgres://me:hunter2@a.example/b'", "line 6: store.postgres_url"),
        ("[discord]\nguild_id = '2'\ntoken_file = 'a'", "give deploy.sh PIMENTO_DISCORD__TOKEN"),
        ("[discord]\nguild_id = '2'\ntoken = 'hunter2'", "line 7: discord.token: a secret does not belong"),
        ("[discord]\nguild = '2'", "unknown key"),
    ] {
        let ran = ask(more);
        assert!(!ran.err.contains("hunter2"));
        ran.fails(words);
    }
}

#[test]
fn what_the_deployment_overrides_gets_a_warning() {
    let needs = parsed(ask(&format!(
        "client_id = '{CLIENT_ID}'\ncredential = 'managed_identity'\n[server]\npublic_url = 'https://a.example'\n[store]\npath = 'data'"
    )));
    let warnings = needs["warnings"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
    let ignored: Vec<_> =
        warnings.filter(|it| it.contains("is ignored")).filter_map(|it| it.split(": ").nth(1)).collect();
    assert_eq!(ignored, ["entra.client_id", "server.public_url", "store.path"]);
}

#[test]
fn only_a_scope_where_the_bot_grants_needs_more_than_reader() {
    let (one, two) = (format!("/subscriptions/{TENANT_ID}"), format!("/subscriptions/{CLIENT_ID}"));
    let needs = parsed(ask(&format!(
        "[activity]\nenabled = true\n\
         [roles.Web]\nazure_role = '{TENANT_ID}'\nscopes = ['{one}/resourceGroups/web']\n\
         [roles.Own]\nazure_role = '{CLIENT_ID}'\nscopes = ['{two}']\nmode = 'native'"
    )));
    let expected = json!([
        { "role": "User Access Administrator", "scope": format!("{one}/resourceGroups/web") },
        { "role": "Reader", "scope": two },
        { "role": "Reader", "scope": one },
    ]);
    assert_eq!((&needs["role_assignments"], &needs["azure_as_user"]), (&expected, &json!(true)));
}

#[test]
fn init_writes_settings_that_the_deployment_takes_as_they_are() {
    let desk = Desk::empty();
    let steps = desk.run_with(&["init", "--deploy-azure"], &[], format!("{TENANT_ID}\nUserAdmin\n2\n7\nyes\n3\n"));
    let steps =
        steps.says("config/azure/deploy.sh --resource-group pimento --location westeurope --config 'pimento.toml'");
    assert!(steps.contains("client_id=7") && !steps.contains("az ad app"), "{steps}");
    let needs = parsed(desk.run(&["azure-needs"]));
    assert_eq!((&needs["teams"], &needs["warnings"]), (&json!(true), &json!([])));
    assert_eq!(needs["secrets"][0]["variable"], "PIMENTO_DISCORD__TOKEN");
}

#[test]
fn init_offers_the_deployment_and_refuses_flags_that_it_would_ignore() {
    let init = |more: &str| {
        let line = format!("init --tenant-id {TENANT_ID} --role UserAdmin {more}");
        Desk::empty().run(&line.split_whitespace().collect::<Vec<_>>())
    };
    init("").says("--deploy-azure");
    init("--deploy-azure --teams").says("deploy.sh");
    init("--deploy-azure --public-url bot.example").fails("cannot be used with");
    init("--teams").fails("--deploy-azure");
}
