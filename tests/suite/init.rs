//! `pimento init`, `completions` and `health`.

use std::process::Command;

use pimento::internal::sim::{CLIENT_ID, TENANT_ID};

use crate::{
    desk::{Desk, Ran},
    settings::check_with,
    wait::{run_to_end, wait_for},
};

fn pimento(desk: &Desk, arguments: &str, input: &str) -> Ran {
    desk.run_with(&arguments.split(' ').collect::<Vec<_>>(), &[], input)
}

fn steps(more: &str) -> String {
    pimento(&Desk::empty(), &format!("init --tenant-id {TENANT_ID} --role UserAdmin {more}"), "").says("Next:")
}

/// Runs the steps with nothing on the path, and with an `az` that only says what it was asked.
fn calls_to_az(steps: &str) -> Vec<String> {
    let stand_ins = r#"PATH=/nowhere; set -e; exec 3>&1; pimento() { :; }
        az() { echo "az $*" >&3; case "$*" in
            "ad sp show"*"--query id "*) echo "object-of-$5";;
            *"value=="*) name=${7#*\'}; echo "id-of-${name%\'*}";;
            "ad app create"*) echo NEW;;
        esac; }"#;
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{stand_ins}\n{steps}")]);
    let ran = Ran::from(run_to_end(shell, b""));
    ran.says("az login").lines().map(String::from).collect()
}

#[test]
fn flags_and_answers_write_the_same_valid_file_and_overwrite_nothing() {
    let desk = Desk::empty();
    let flags = format!(
        "init --tenant-id {TENANT_ID} --client-id {CLIENT_ID} --role useradmin --role Mine={CLIENT_ID},UserAdmin \
         --discord-guild-id 2 --discord-app-id 7 --public-url https://bot.example --security-channel 3"
    );
    pimento(&desk, &flags, "")
        .says("authorize?client_id=7&scope=bot+applications.commands&permissions=274877926400&guild_id=2");

    let answers = format!(
        "{TENANT_ID}\r\n{CLIENT_ID}\n\nUser Administrator, Mine={CLIENT_ID},\n2\n7\n\nhttps://bot.example/\n3\n"
    );
    pimento(&desk, "init --config asked.toml", &answers).says("Wrote 'asked.toml'");
    assert_eq!(desk.read("asked.toml"), desk.read("pimento.toml"));
    let secrets = [("PIMENTO_ENTRA__CLIENT_SECRET", "x"), ("PIMENTO_DISCORD__TOKEN", "x")];
    assert!(check_with(desk.read("pimento.toml").as_bytes(), &secrets).unwrap().contains("[roles.UserAdmin]"));

    pimento(&desk, &flags.replace("useradmin", "globaladmin"), "").fails("overwrites nothing");
    assert_eq!(desk.read("asked.toml"), desk.read("pimento.toml"));
}

#[test]
fn a_bad_or_missing_answer_is_named_and_nothing_is_written() {
    let desk = Desk::empty();
    for (arguments, input, words) in [
        ("init".to_owned(), "", "--tenant-id is needed"),
        ("init".to_owned(), "contoso.com\n", "must be a GUID"),
        (format!("init --tenant-id {TENANT_ID}"), "", "--role is needed"),
        (format!("init --tenant-id {TENANT_ID} --role Wizard"), "", "NAME=ID"),
        (format!("init --tenant-id {TENANT_ID} --role a]b={CLIENT_ID}"), "", "letters, digits"),
    ] {
        pimento(&desk, &arguments, input).fails(words);
    }
    assert_eq!(desk.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_steps_add_every_permission_in_one_call() {
    let calls = calls_to_az(&steps("--public-url https://bot.example"));
    let added: Vec<_> = calls.iter().filter(|call| call.starts_with("az ad app permission add")).collect();
    let expected = "az ad app permission add --id NEW --api 00000003-0000-0000-c000-000000000000 --api-permissions \
        id-of-RoleAssignmentSchedule.ReadWrite.Directory=Role id-of-RoleManagement.Read.Directory=Role \
        id-of-User.Read.All=Role id-of-GroupMember.Read.All=Role id-of-AuditLog.Read.All=Role \
        id-of-openid=Scope id-of-profile=Scope \
        id-of-RoleAssignmentSchedule.ReadWrite.Directory=Scope id-of-PrivilegedAssignmentSchedule.Read.AzureADGroup=Role \
        id-of-AdministrativeUnit.Read.All=Role --only-show-errors";
    assert_eq!(added, [expected]);
    assert!(calls.iter().any(|call| call.contains("--web-redirect-uris https://bot.example/signin/callback")));
}

#[test]
fn the_suggested_on_call_source_is_valid_and_does_not_match_mail() {
    let desk = Desk::empty();
    pimento(&desk, &format!("init --tenant-id {TENANT_ID} --client-id {CLIENT_ID} --role UserAdmin"), "").says("Next:");
    let secrets = [("PIMENTO_ENTRA__CLIENT_SECRET", "x"), ("PIMENTO_ONCALL__PRIMARY__URL", "https://rota.example/a")];
    let file = desk.read("pimento.toml");
    let (settings, suggestion) = file.split_once("# [oncall.primary]").unwrap();
    let file = format!("{settings}[oncall.primary]{}", suggestion.replace("\n# ", "\n"));
    assert!(check_with(file.as_bytes(), &secrets).unwrap().contains("match_mail = false"));
}

#[test]
fn a_new_app_has_a_name_that_nobody_can_have_registered_first() {
    let created =
        || calls_to_az(&steps("--cloud global")).into_iter().find(|call| call.contains("ad app create")).unwrap();
    assert_ne!(created(), created());
    assert!(!steps(&format!("--client-id {CLIENT_ID}")).contains("app create"));
}

#[test]
fn the_steps_name_what_is_left_to_fill_in() {
    let steps = steps("--discord-guild-id 2");
    assert!(steps.contains("as entra.client_id") && steps.contains("list each person under [[people]]"), "{steps}");
}

#[test]
fn consent_is_a_command_only_in_the_cloud_where_the_azure_cli_has_it() {
    for (cloud, has_command) in [("global", true), ("us-gov", false), ("china", false)] {
        let steps = steps(&format!("--cloud {cloud}"));
        assert_eq!(calls_to_az(&steps).iter().any(|call| call.contains("admin-consent")), has_command, "{steps}");
        assert!(steps.contains("Grant admin consent"));
    }
}

#[test]
fn a_channels_link_and_a_bare_host_name_are_taken() {
    let desk = Desk::empty();
    let link = "https://teams.microsoft.com/l/channel/19%3Aa-B_1%40thread.tacv2/Security%20alerts?groupId=1&tenantId=2";
    let answers = |host: &str, link: &str| format!("{TENANT_ID}\n\n\nUserAdmin\n\n{CLIENT_ID}\n{host}\n{link}\n");
    pimento(&desk, "init", &answers("no", link)).fails("write it like pimento.contoso.example");
    pimento(&desk, "init", &answers("http://bot.example", link)).fails("must be an https URL");
    pimento(&desk, "init", &answers("", &link.replace("/channel/", "/chat/"))).fails("not a channel id");
    pimento(&desk, "init", &answers("Bot.example:8443", link)).says("https://bot.example:8443/api/messages");
    assert!(desk.read("pimento.toml").contains(r#"security_channels = ["teams:19:a-B_1@thread.tacv2"]"#));
}

#[test]
fn every_built_in_role_is_known_by_name_and_an_unknown_one_is_named_with_the_nearest() {
    let desk = Desk::empty();
    let init = |roles: &str| desk.run(&["init", "--tenant-id", TENANT_ID, "--role", roles]);
    init("UserAdmin, Secuirty Operator").fails("\"Secuirty Operator\"; the nearest is Security Operator.");
    init("Exchange").fails("the nearest is Exchange Administrator.");
    init("Global Adminstrator").fails("the nearest is Global Administrator.");
    let listed =
        include_str!("../../src/cli/init/built_in_roles.tsv").lines().map(|line| line.split_once('\t').unwrap());
    init(&listed.clone().map(|(name, _)| name).collect::<Vec<_>>().join(",")).says("Next:");
    let file = desk.read("pimento.toml");
    for (name, id) in listed {
        assert!(file.contains(&format!("id = \"{id}\" # {name}\n")), "{name}");
    }
    for short in ["AttrAdmin", "SharePointAdmin", "GlobalReader", "SkypeForBusinessAdmin"] {
        assert!(file.contains(&format!("[roles.{short}]")), "{short}");
    }
}

#[test]
fn a_script_that_does_not_expect_the_question_of_the_credential_gets_a_secret() {
    for ending in ["", "\n", "left over\n"] {
        let answers = format!("{TENANT_ID}\n\n\nAttrAdmin\n\n\n\n3\n{ending}");
        pimento(&Desk::empty(), "init", &answers).says("export PIMENTO_ENTRA__CLIENT_SECRET");
    }
}

#[test]
fn slack_is_asked_for_last_and_a_script_that_does_not_expect_it_gets_none() {
    let desk = Desk::empty();
    let flags = format!(
        "init --tenant-id {TENANT_ID} --role UserAdmin --slack-team-id T0100000001 --security-channel slack:C0300000001"
    );
    pimento(&desk, &flags, "").says("pimento slack-manifest");
    let answers = format!("{TENANT_ID}\n\n\nUserAdmin\n\n\n\nslack:C0300000001\n\nT0100000001\n");
    pimento(&desk, "init --config asked.toml", &answers).says("pimento slack-manifest");
    assert_eq!(desk.read("asked.toml"), desk.read("pimento.toml"));
    assert!(desk.read("asked.toml").contains("# slack_id = "));

    for (name, left_over) in [("none", ""), ("blank", "\n\n\n"), ("words", "yes\nyes\n")] {
        let answers = format!("{TENANT_ID}\n\n\nUserAdmin\n2\n7\n\nhttps://bot.example\n3\n{left_over}");
        pimento(&desk, &format!("init --config {name}"), &answers).says("Next:");
        assert_eq!(desk.read(name), desk.read("none"));
    }
    assert!(desk.read("none").contains("[\"discord:3\"]") && !desk.read("none").contains("slack"));
}

#[test]
fn the_steps_make_the_certificate_that_the_settings_name_and_upload_no_key() {
    let desk = Desk::empty();
    let answers = format!("{TENANT_ID}\n{CLIENT_ID}\n\nUserAdmin\n\n\n\n\ncertificate\n");
    let steps = pimento(&desk, "init", &answers).says("Next:");
    let run_steps = || {
        let mut shell = Command::new("sh");
        let stand_ins = r#"set -e; pimento() { :; }; az() { echo "az $*"; }"#;
        shell.current_dir(desk.path()).args(["-c", &format!("{stand_ins}\n{steps}")]);
        Ran::from(run_to_end(shell, b"")).says("--append --cert -----BEGIN CERTIFICATE-----")
    };
    let (calls, pem) = (run_steps(), desk.read("pimento.pem"));
    assert!(!calls.contains("PRIVATE") && !steps.contains("CLIENT_SECRET"), "{calls}");
    desk.run(&["check"]).says("credential = \"certificate\"");
    run_steps();
    assert_eq!(desk.read("pimento.pem"), pem);
}

#[test]
fn a_managed_identity_gets_the_application_permissions_and_the_app_only_those_for_sign_in() {
    let desk = Desk::empty();
    let identity = pimento::internal::sim::MANAGED_IDENTITY_ID;
    let flags =
        format!("init --tenant-id {TENANT_ID} --client-id {CLIENT_ID} --role UserAdmin --public-url bot.example");
    pimento(&desk, &format!("{flags} --credential managed-identity"), "").fails("needs a user-assigned identity");
    let flags = format!("{flags} --managed-identity-client-id {identity}");
    pimento(&desk, &format!("{flags} --credential secret"), "").fails("is for --credential managed_identity");
    let calls = calls_to_az(&pimento(&desk, &flags, "").says("Next:"));
    desk.run(&["check"]).says(&format!("managed_identity_client_id = \"{identity}\""));

    let starting = |start: &str| calls.iter().filter(|call| call.starts_with(start)).collect::<Vec<_>>();
    let body = |call: &str| serde_json::from_str::<serde_json::Value>(&call[call.find('{').unwrap()..]).unwrap();
    let (assigned, object) = (starting("az rest"), format!("object-of-{identity}"));
    assert!(assigned.len() == 7 && assigned.iter().all(|call| body(call)["principalId"] == object), "{calls:?}");
    assert_eq!(body(assigned[0])["appRoleId"], "id-of-RoleAssignmentSchedule.ReadWrite.Directory");
    assert!(!starting("az ad app permission add")[0].contains("=Role") && starting("az ad app credential").is_empty());
    let trust = body(starting("az ad app federated-credential create")[0]);
    assert_eq!(trust["subject"], object);
    assert_eq!(trust["issuer"], format!("https://login.microsoftonline.com/{TENANT_ID}/v2.0"));

    let without_sign_in = steps("--credential managed_identity");
    assert!(without_sign_in.contains("First set IDENTITY") && !without_sign_in.contains("admin-consent"));
}

const SUBSCRIPTION: &str = "66666666-6666-4666-8666-666666666666";

#[test]
fn azure_roles_get_their_scopes_from_flags_or_from_a_last_question() {
    let desk = Desk::empty();
    let start = format!("init --tenant-id {TENANT_ID} --client-id {CLIENT_ID}");
    pimento(&desk, &format!("{start} --role Contributor"), "").fails("an Azure role needs --scope");
    pimento(&desk, &format!("{start} --role Contributer"), "").fails("the nearest is Contributor");
    pimento(&desk, &format!("{start} --role Owner --scope Production"), "").fails("not the path of a scope");
    pimento(&desk, &format!("{start} --role UserAdmin --scope {SUBSCRIPTION}"), "").fails("is for an Azure role");

    let roles = format!("contributor,UserAdmin,Mine=azure:{CLIENT_ID}");
    let root = format!("/providers/Microsoft.Management/managementGroups/{TENANT_ID}");
    pimento(&desk, &format!("{start} --role {roles} --scope {SUBSCRIPTION} --scope {root}"), "").says("Next:");
    let answers = format!("{TENANT_ID}\n{CLIENT_ID}\n\n{roles}\n\n\n\n\n\n{SUBSCRIPTION}, {root}\n");
    pimento(&desk, "init --config asked.toml", &answers).says("Next:");
    let file = desk.read("pimento.toml");
    assert_eq!(desk.read("asked.toml"), file);
    let roles = &toml::from_str::<toml::Table>(&file).unwrap()["roles"];
    assert_eq!(roles["Contributor"]["azure_role"].as_str(), Some("b24988ac-6180-42a0-ab88-20f7382dd24c"));
    assert_eq!(roles["Mine"]["scopes"], vec![format!("/subscriptions/{SUBSCRIPTION}"), root].into());
    assert!(roles["UserAdmin"].get("scopes").is_none());

    let inner = format!("scopes = [\"/subscriptions/{SUBSCRIPTION}/resourceGroups/rg-web\",");
    desk.put("pimento.toml", file.replace("scopes = [", &inner));
    let Ran { ok, err, .. } = desk.run_with(&["check"], &[("PIMENTO_ENTRA__CLIENT_SECRET", "x")], "");
    assert!(ok && err.contains("has the root management group") && err.contains("rg-web narrows nothing"), "{err}");
}

#[test]
fn the_steps_assign_the_bot_its_azure_role_once_at_each_outermost_scope() {
    let identity = pimento::internal::sim::MANAGED_IDENTITY_ID;
    let (whole, group) =
        (format!("/subscriptions/{SUBSCRIPTION}"), format!("/subscriptions/{TENANT_ID}/resourceGroups/a(1)"));
    for (flags, cloud, bot) in [
        ("--cloud global".to_owned(), "AzureCloud", "NEW"),
        ("--cloud us-gov".to_owned(), "AzureUSGovernment", "NEW"),
        (format!("--cloud china --managed-identity-client-id {identity}"), "AzureChinaCloud", identity),
    ] {
        let scopes = format!("{whole}/resourceGroups/inner,{SUBSCRIPTION},{group},{whole}");
        let flags = format!("init --tenant-id {TENANT_ID} --role Contributor --scope {scopes} {flags}");
        let steps = pimento(&Desk::empty(), &flags, "").says("as strong as Owner");
        let calls = calls_to_az(&steps);
        assert_eq!(calls[0], format!("az cloud set --name {cloud}"));
        let assigned: Vec<String> = calls.into_iter().filter(|call| call.starts_with("az role assignment")).collect();
        let (grants, around_group) = ("User Access Administrator", format!("/subscriptions/{TENANT_ID}"));
        let expected = [(grants, &whole), (grants, &group), ("Reader", &around_group)].map(|(role, scope)| {
            format!(
                "az role assignment create --assignee-object-id object-of-{bot} --assignee-principal-type ServicePrincipal \
                 --role {role} --scope {scope} -o none"
            )
        });
        assert_eq!(assigned, expected);
        assert!(!steps.contains("ReadWrite") && !steps.contains("AdministrativeUnit"), "{steps}");
    }
}

#[test]
fn receipts_are_on_with_what_they_need_unless_the_flag_leaves_them_off() {
    let group = format!("/subscriptions/{SUBSCRIPTION}/resourceGroups");
    for (flag, is_on) in [("", true), (" --no-activity", false)] {
        let desk = Desk::empty();
        let roles = format!("--role AttrAdmin,Contributor --scope {group}/a,{group}/b");
        let steps = pimento(&desk, &format!("init --tenant-id {TENANT_ID} {roles}{flag}"), "").says("Next:");
        let (file, calls) = (desk.read("pimento.toml"), calls_to_az(&steps).join("\n"));
        assert_eq!(toml::from_str::<toml::Table>(&file).unwrap()["activity"], toml::toml! { enabled = is_on }.into());
        assert!(file.contains("everyone's sign-ins"), "{file}");
        assert_eq!(steps.contains("everyone's sign-ins"), is_on, "{steps}");
        assert_eq!(calls.contains("id-of-AuditLog.Read.All=Role"), is_on, "{calls}");
        assert_eq!(calls.matches("--role Reader").count(), usize::from(is_on), "{calls}");
        assert!(!calls.contains("CustomSecAttribute") && !calls.contains("RevokeSessions"), "{calls}");
    }
}

#[test]
fn completions_know_the_subcommands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        Desk::empty().run(&["completions", shell]).says("teams-package");
    }
}

#[tokio::test]
async fn health_tells_whether_the_bot_is_up() {
    let tenant = pimento::internal::sim::Tenant::start(pimento::internal::Clock::system()).await.unwrap();
    let mut service = crate::process::Service::new(&tenant).toml(&format!("[roles.A]\nid = '{CLIENT_ID}'"));
    service.start();
    let address = service.url().await.replace("http://127.0.0.1", "0.0.0.0");
    assert!(
        wait_for("`health` to exit", service.command("health").args(["--listen", &address]).output())
            .await
            .unwrap()
            .status
            .success()
    );
    assert!(
        !wait_for("`health` to exit", service.command("health").args(["--listen", &tenant.url()[7..]]).output())
            .await
            .unwrap()
            .status
            .success()
    );
}
