//! What `doctor` says of the logs that receipts are read from, and of the permission to sign people out.

use pimento::internal::sim::{AzureRights, Calls, Fault, Tenant};

use super::{azure::contributor_at, doctor, tenant, with_roles};

const AUDIT: &str = "AuditLog.Read.All";
const ATTRIBUTES: &str = "CustomSecAttributeAuditLogs.Read.All";
const ENABLED: &str = "[activity]\nenabled = true";
const WITH_ATTRIBUTES: &str = "[activity]\nenabled = true\nattribute_log = true";

fn calls_to(tenant: &Tenant, path: &str) -> usize {
    tenant.calls().iter().filter(|call| call.path_and_query.contains(path)).count()
}

#[tokio::test]
async fn with_receipts_off_no_log_is_read_and_their_permissions_are_spare() {
    let tenant = tenant().await;
    tenant.consent(AUDIT);
    tenant.consent(ATTRIBUTES);
    let attribute_role = format!("[roles.AttrAdmin]\nid = '{}'", tenant.id_of("AttrAdmin").unwrap());
    for settings in ["", "[activity]\nattribute_log = true"] {
        let printed = doctor(&contributor_at(&tenant, &["Staging"]).toml(&attribute_role).toml(settings), &[]).await;
        printed.passed().has("warning", "these settings do not need").has("warning", &format!("{AUDIT}, {ATTRIBUTES}"));
        assert!(!printed.report.contains("attribute log"), "{}", printed.report);
    }
    assert_eq!(calls_to(&tenant, "/auditLogs/") + calls_to(&tenant, "/eventtypes/"), 0);
}

#[tokio::test]
async fn each_of_entras_logs_is_read_once_and_only_if_the_settings_use_it() {
    let tenant = tenant().await;
    tenant.consent(AUDIT);
    tenant.consent(ATTRIBUTES);
    let reads = || (calls_to(&tenant, "/directoryAudits"), calls_to(&tenant, "/customSecurityAttributeAudits"));
    let printed = doctor(&with_roles(&tenant, &["AttrAdmin", "UserAdmin"]).toml(ENABLED), &[]).await;
    printed.passed().has("ok", &format!("{AUDIT}: a read that needs it works")).has("warning", ATTRIBUTES);
    printed.has("skipped", "receipts of AttrAdmin leave out changes to custom security attributes");
    assert_eq!(reads(), (1, 0));

    let printed = doctor(&with_roles(&tenant, &["AttrAdmin", "ProdDb"]).toml(WITH_ATTRIBUTES), &[]).await;
    printed
        .passed()
        .has("ok", &format!("{ATTRIBUTES}: a read that needs it works"))
        .has("ok", "other permissions: none");
    assert!(!printed.report.contains("attribute log"), "{}", printed.report);
    assert_eq!(reads(), (2, 1));

    let printed = doctor(&with_roles(&tenant, &["UserAdmin"]).toml(WITH_ATTRIBUTES), &[]).await;
    printed.passed().has("warning", "no listed role changes custom security attributes");
}

#[tokio::test]
async fn a_missing_log_permission_is_named_even_from_an_opaque_token() {
    for (held, missing, opaque) in [(AUDIT, ATTRIBUTES, false), (AUDIT, ATTRIBUTES, true), (ATTRIBUTES, AUDIT, true)] {
        let tenant = tenant().await;
        tenant.consent(held);
        tenant.edit_quirks(|quirks| quirks.opaque_tokens = opaque);
        let printed = doctor(&with_roles(&tenant, &["AttrAdmin"]).toml(WITH_ATTRIBUTES), &[]).await;
        printed.has("FAILED", &format!("{missing}: not granted")).has("ok", held);
    }
}

#[tokio::test]
async fn a_throttled_log_is_a_warning_and_is_not_asked_again_but_a_broken_one_fails() {
    let tenant = tenant().await;
    tenant.consent(AUDIT);
    tenant.consent(ATTRIBUTES);
    let service = contributor_at(&tenant, &["Staging"]).toml(WITH_ATTRIBUTES);
    let inject = |fault: Fault| {
        for path in ["/auditLogs/", "/eventtypes/"] {
            tenant.inject(Calls::PathContains(path.into()), 1, fault.clone());
        }
    };
    inject(Fault::Throttle { retry_after: Some(600) });
    let printed = doctor(&service, &[]).await;
    for check in [AUDIT, ATTRIBUTES, "activity log at Staging"] {
        printed.passed().has("warning", &format!("{check}: it could not be tried, because calls to the log"));
    }
    assert_eq!((calls_to(&tenant, "/auditLogs/"), calls_to(&tenant, "/eventtypes/")), (1, 1));

    inject(Fault::Status(503));
    doctor(&service, &[]).await.has("FAILED", AUDIT).has("FAILED", "activity log at Staging: it could not be read");
}

#[tokio::test]
async fn azures_log_is_read_once_at_each_scope_however_many_there_are() {
    let tenant = tenant().await;
    tenant.consent(AUDIT);
    // Its own approvers are a group that `doctor` fails.
    tenant.edit_azure_policy("Contributor", "Production", |it| it.approvers = vec!["lead".into()]).unwrap();
    let scopes = ["contoso", "Production", "Staging", "Production/rg-web", "Staging/rg-web", "Staging/rg-data"];
    let printed = doctor(&contributor_at(&tenant, &scopes).toml(ENABLED), &[]).await;
    for scope in scopes {
        printed.passed().has("ok", &format!("activity log at {scope}: a read works"));
    }
    assert_eq!(calls_to(&tenant, "/eventtypes/"), scopes.len());
}

#[tokio::test]
async fn a_resource_groups_log_needs_a_right_at_its_subscription() {
    let tenant = tenant().await;
    tenant.consent(AUDIT);
    tenant.set_azure_rights("Staging", AzureRights::None).unwrap();
    tenant.set_azure_rights("Staging/rg-web", AzureRights::UserAccessAdministrator).unwrap();
    let service = contributor_at(&tenant, &["Staging/rg-web"]).toml(ENABLED);
    let printed = doctor(&service, &[]).await;
    printed.has("FAILED", "the app lacks Microsoft.Insights/eventtypes/values/read");
    assert!(printed.report.contains(&format!("that action, at {}.", tenant.azure_scope("Staging").unwrap())));

    tenant.set_azure_rights("Staging", AzureRights::Reader).unwrap();
    tenant.set_azure_rights("Staging/rg-web", AzureRights::UserAccessAdministrator).unwrap();
    doctor(&service, &[]).await.passed().has("ok", "rg-web: a read works");
}

#[tokio::test]
async fn the_permission_to_sign_people_out_is_judged_by_the_token_alone() {
    const SIGN_OUT: &str = "User.RevokeSessions.All";
    let tenant = tenant().await;
    let service = with_roles(&tenant, &["UserAdmin"]).toml("sign_out_on_revoke = true");
    tenant.consent(SIGN_OUT);
    doctor(&service, &[]).await.passed().has("ok", &format!("{SIGN_OUT}: the token lists it"));
    tenant.edit_quirks(|quirks| quirks.opaque_tokens = true);
    doctor(&service, &[]).await.passed().has("skipped", SIGN_OUT);
    assert_eq!(calls_to(&tenant, "revokeSignInSessions"), 0);
}
