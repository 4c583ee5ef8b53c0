//! The scopes of Azure roles, and the commands that give the bot its role at each.

use super::{credential::CredentialKind, shell_quoted};
use crate::{
    access::AzureScope,
    cli::support::azure_scope::{self, outermost},
    entra::permissions::{AZURE_LOG_READ, azure_log_scope},
};

pub type Scopes = Vec<AzureScope>;

/// At least one, with commas between them.
pub fn parse_scopes(typed: &str) -> Result<Scopes, String> {
    typed.trim_matches([',', ' ']).split(',').map(azure_scope::read).collect()
}

/// It goes on in the shell of the app registration's step, which has set `APP_ID` and `IDENTITY`.
pub fn assignments(scopes: &[AzureScope], credential: CredentialKind) -> String {
    let bot = match credential {
        CredentialKind::ManagedIdentity => "$IDENTITY",
        CredentialKind::Secret | CredentialKind::Certificate => r#"$(az ad sp show --id "$APP_ID" --query id -o tsv)"#,
    };
    format!(
        "Let the bot grant Azure roles. Run these in the same shell, as an Owner of each scope.\n\
         # This makes the bot as strong as Owner there. For roles with mode = \"native\", Reader is enough.\n\
         # Where people are eligible above a scope, the bot needs Reader there too; doctor names each such place.\n\
         BOT={bot}{}",
        scopes.iter().map(|scope| assign("User Access Administrator", scope)).collect::<String>()
    )
}

/// The step after [`assignments`], for the activity logs that those do not open. `None` if they open all.
pub fn log_assignments(scopes: &[AzureScope]) -> Option<String> {
    let closed = outermost(scopes.iter().map(azure_log_scope).filter(|wider| !scopes.contains(wider)).collect());
    (!closed.is_empty()).then(|| {
        format!(
            "Let the bot read the activity log for receipts. A resource group's events are in its subscription's log,\n\
             # so run these in the same shell, as an Owner of each subscription. Reader shows the bot all of it;\n\
             # a custom role with only {AZURE_LOG_READ} will do instead.{}",
            closed.iter().map(|scope| assign("Reader", scope)).collect::<String>()
        )
    })
}

/// The command, after a line break.
fn assign(role: &str, scope: &AzureScope) -> String {
    format!(
        r#"
az role assignment create --assignee-object-id "${{BOT:?}}" --assignee-principal-type ServicePrincipal \
  --role '{role}' --scope {} -o none"#,
        shell_quoted(&scope.to_string())
    )
}
