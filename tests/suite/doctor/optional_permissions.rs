//! The permissions that the bot can do without.

use super::{doctor, tenant, with_roles};

const GROUP_READ: &str = "PrivilegedAssignmentSchedule.Read.AzureADGroup";
const GROUP_WRITE: &str = "PrivilegedAssignmentSchedule.ReadWrite.AzureADGroup";
const UNIT_READ: &str = "AdministrativeUnit.Read.All";

#[tokio::test]
async fn a_missing_one_is_a_warning_that_says_what_is_lost() {
    let tenant = tenant().await;
    let service = with_roles(&tenant, &["AttrAdmin"]);
    for opaque in [false, true] {
        tenant.edit_quirks(|quirks| {
            (quirks.opaque_tokens, quirks.missing_permissions) = (opaque, vec![GROUP_WRITE.into(), UNIT_READ.into()]);
        });
        let printed = doctor(&service, &[]).await;
        printed.passed().has("warning", &format!("{GROUP_READ}: missing, so a grant is not capped"));
        printed.has("warning", &format!("{UNIT_READ}: missing, so someone who is eligible tenant-wide cannot narrow"));
    }
}

#[tokio::test]
async fn the_write_permission_covers_the_read_and_neither_optional_one_is_spare() {
    let tenant = tenant().await;
    let service = with_roles(&tenant, &["AttrAdmin"]);
    doctor(&service, &[]).await.passed().has("ok", GROUP_READ).has("ok", UNIT_READ);

    tenant.edit_quirks(|quirks| quirks.extra_permissions = vec![GROUP_READ.into()]);
    doctor(&with_roles(&tenant, &["AttrAdmin", "ProdDb"]), &[]).await.passed().has("ok", "other permissions: none");
    tenant.edit_quirks(|quirks| quirks.missing_permissions = vec![GROUP_WRITE.into()]);
    doctor(&service, &[]).await.passed().has("ok", GROUP_READ);
}

#[tokio::test]
async fn revoking_sessions_is_needed_only_where_a_role_asks_for_it() {
    let tenant = tenant().await;
    let signing_out = with_roles(&tenant, &["AttrAdmin"]).toml("sign_out_on_revoke = true");
    doctor(&signing_out, &[]).await.has("FAILED", "User.RevokeSessions.All: not granted");
    tenant.edit_quirks(|quirks| quirks.extra_permissions.push("User.RevokeSessions.All".into()));
    doctor(&signing_out, &[]).await.passed().has("ok", "User.RevokeSessions.All");
    doctor(&with_roles(&tenant, &["AttrAdmin"]), &[]).await.has("warning", "User.RevokeSessions.All");
}
