//! The scopes of Azure roles, and the commands that give the bot its role at each.

use super::{credential::CredentialKind, shell_quoted};
use crate::{access::AzureScope, cli::support::azure_scope};

pub type Scopes = Vec<AzureScope>;

/// At least one, with commas between them.
pub fn parse_scopes(typed: &str) -> Result<Scopes, String> {
    typed.trim_matches([',', ' ']).split(',').map(azure_scope::read).collect()
}

/// Without repeats, and without those that another one covers.
pub fn outermost(scopes: Scopes) -> Scopes {
    let mut kept = Scopes::new();
    for scope in scopes {
        if !kept.iter().any(|wider| wider.covers(&scope)) {
            kept.retain(|narrower| !scope.covers(narrower));
            kept.push(scope);
        }
    }
    kept
}

/// It goes on in the shell of the app registration's step, which has set `APP_ID` and `IDENTITY`.
pub fn assignments(scopes: &[AzureScope], credential: CredentialKind) -> String {
    let bot = match credential {
        CredentialKind::ManagedIdentity => "$IDENTITY",
        CredentialKind::Secret | CredentialKind::Certificate => r#"$(az ad sp show --id "$APP_ID" --query id -o tsv)"#,
    };
    let assign = |scope: &AzureScope| {
        format!(
            r#"
az role assignment create --assignee-object-id "${{BOT:?}}" --assignee-principal-type ServicePrincipal \
  --role 'User Access Administrator' --scope {} -o none"#,
            shell_quoted(&scope.to_string())
        )
    };
    format!(
        "Let the bot grant Azure roles. Run these in the same shell, as an Owner of each scope.\n\
         # This makes the bot as strong as Owner there. For roles with mode = \"native\", Reader is enough.\n\
         # Where people are eligible above a scope, the bot needs Reader there too; doctor names each such place.\n\
         BOT={bot}{}",
        scopes.iter().map(assign).collect::<String>()
    )
}
