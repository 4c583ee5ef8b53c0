//! The kinds of Entra credential that `init` sets up, and the commands for each.

use std::path::Path;

use serde_json::json;

use super::shell_quoted;
use crate::{
    access::fold,
    config::{Config, ManagedIdentity},
    entra::permissions::Permission,
    http,
};

/// Beside the settings.
pub const CERTIFICATE_FILE: &str = "pimento.pem";

#[derive(Clone, Copy, Default, PartialEq)]
pub enum CredentialKind {
    #[default]
    Secret,
    Certificate,
    ManagedIdentity,
}

impl CredentialKind {
    pub fn read(typed: &str) -> Result<Self, String> {
        match fold(typed).as_str() {
            "" | "secret" => Ok(Self::Secret),
            "certificate" => Ok(Self::Certificate),
            "managedidentity" => Ok(Self::ManagedIdentity),
            // Not repeated: the secret itself is easily given as the answer.
            _ => Err("this must be secret, certificate or managed_identity".into()),
        }
    }
}

pub fn secret_commands() -> String {
    r#"# The secret lasts a year. Entra gives it out only once, so keep it before you close this shell.
export PIMENTO_ENTRA__CLIENT_SECRET="$(az ad app credential reset --id "$APP_ID" --append \
  --query password -o tsv)""#
        .into()
}

pub fn certificate_commands(settings: &Path) -> String {
    let file = shell_quoted(&settings.with_file_name(CERTIFICATE_FILE).display().to_string());
    format!(
        r#"# This makes a certificate that lasts a year, unless the file is there. Only its public half goes to Entra.
PEM={file}
[ -e "$PEM" ] || (umask 077; openssl req -x509 -newkey rsa:3072 -nodes -days 365 -subj /CN=pimento \
  -keyout "$PEM" -out "$PEM")
az ad app credential reset --id "$APP_ID" --append --cert "$(openssl x509 -in "$PEM")" -o none"#
    )
}

/// Gives the identity the application permissions, and where people sign in, lets it stand for the app.
pub fn identity_commands(identity: &ManagedIdentity, permissions: &[Permission], config: &Config) -> String {
    let find = match identity.client_id {
        Some(id) => format!("IDENTITY=$(az ad sp show --id {id} --query id -o tsv)"),
        None => "# First set IDENTITY to the object id on the Identity page of the bot's host.".into(),
    };
    let assignments = http::join(&config.entra.graph_url, ["v1.0", "servicePrincipals"]);
    let mut lines = vec![format!(
        r#"# The managed identity holds the application permissions itself.
{find}
graph() {{ az ad sp show --id $GRAPH --query "$1" -o tsv; }}
assign() {{
  ROLE=$(graph "appRoles[?value=='$1'].id | [0]")
  az rest --method post --url "{assignments}/${{IDENTITY:?}}/appRoleAssignments" -o none \
    --body "{{\"principalId\": \"$IDENTITY\", \"resourceId\": \"$(graph id)\", \"appRoleId\": \"$ROLE\"}}"
}}"#
    )];
    lines.extend(permissions.iter().map(|it| format!("assign {} # {}", it.name, it.why)));
    if config.server.public_url.is_some() {
        let issuer = http::join(&config.entra.login_url, [config.entra.tenant_id.to_string().as_str(), "v2.0"]);
        let trust = json!({
            "name": "pimento", "issuer": issuer, "subject": "$IDENTITY", "audiences": [identity.exchange_audience],
        });
        lines.push(format!(
            "# Sign-in needs the app to trust the identity.\n\
             az ad app federated-credential create --id \"$APP_ID\" -o none \\\n  --parameters \"{}\"",
            trust.to_string().replace('"', "\\\"")
        ));
    }
    lines.join("\n")
}
