//! The file that `init` writes.

use super::{
    credential::{CERTIFICATE_FILE, CredentialKind},
    questions::{Answers, Hosting},
};
use crate::config::Textual;

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// The key with its value, or a commented line to fill in.
fn line<T: Textual>(key: &str, value: &Option<T>, example: &str) -> String {
    match value {
        Some(value) => format!("{key} = {}", quoted(&value.write())),
        None => format!("# {key} = \"{example}\""),
    }
}

fn discord(answers: &Answers) -> Option<String> {
    answers.discord_guild_id.map(|id| format!("[discord]\nguild_id = \"{}\" # the token: PIMENTO_DISCORD__TOKEN", id.0))
}

fn slack(answers: &Answers) -> Option<String> {
    answers.slack_team_id.as_ref().map(|id| {
        format!("[slack]\nteam_id = \"{}\" # the tokens: PIMENTO_SLACK__BOT_TOKEN and PIMENTO_SLACK__APP_TOKEN", id.0)
    })
}

/// The tables that say how the bot reaches Entra, the chats and its store, and how it is reached.
fn own_connections(answers: &Answers, credential: CredentialKind) -> Vec<String> {
    let after_client_id = match credential {
        CredentialKind::Secret => " # its secret: PIMENTO_ENTRA__CLIENT_SECRET".into(),
        CredentialKind::Certificate => format!(
            "\ncredential = \"certificate\"\ncertificate_file = \"{CERTIFICATE_FILE}\" # a PEM or a PFX, relative to this file"
        ),
        CredentialKind::ManagedIdentity => format!(
            "\ncredential = \"managed_identity\"\n{}",
            line(
                "managed_identity_client_id",
                &answers.managed_identity_client_id,
                "a user-assigned identity's client id"
            )
        ),
    };
    let mut tables = vec![format!(
        "# pimento's settings. `pimento check` validates them. Secrets never go in this file.\n\n\
         [entra]\ntenant_id = \"{}\"\n{}{after_client_id}\ncloud = \"{}\"",
        answers.tenant_id,
        line("client_id", &answers.client_id, "the app registration's id"),
        answers.cloud.write(),
    )];
    tables.extend(discord(answers));
    tables.extend(
        answers.teams_app_id.map(|id| format!("[teams]\napp_id = \"{id}\" # its secret: PIMENTO_TEAMS__CLIENT_SECRET")),
    );
    tables.extend(slack(answers));
    tables.push(format!(
        "# /link, MFA, approvals and Teams need this address. Put TLS in front of server.listen, 127.0.0.1:8080.\n[server]\n{}",
        line("public_url", &answers.public_url, "https://pimento.contoso.example"),
    ));
    tables.push("[store]\npath = \"data\" # relative to this file".into());
    tables
}

fn hosted_connections(answers: &Answers, teams: bool) -> Vec<String> {
    let entra = format!(
        "# pimento's settings, for config/azure/deploy.sh, which adds the app registration, the credentials, the address\n\
         # and the store. `pimento azure-needs` validates them. Secrets never go in this file.\n\n\
         [entra]\ntenant_id = \"{}\"",
        answers.tenant_id
    );
    let teams = teams.then(|| "[teams] # deploy.sh makes the Azure Bot".to_owned());
    [Some(entra), discord(answers), teams, slack(answers)].into_iter().flatten().collect()
}

pub fn write(answers: &Answers, credential: CredentialKind) -> String {
    let mut tables = match answers.hosting {
        Hosting::Own => own_connections(answers, credential),
        Hosting::Azure { teams } => hosted_connections(answers, teams),
    };
    let channels = answers.security_channel.as_ref().map(|channel| quoted(&channel.write())).unwrap_or_default();
    tables.push(format!("[notices]\nsecurity_channels = [{channels}] # /channel shows a channel's id"));
    tables.push("[watcher]\nenabled = true # announces grants made outside the bot".into());
    tables.push(format!(
        "# Receipts show what was done while a role was held. They need AuditLog.Read.All, which opens the tenant's\n\
         # whole audit log to the app, and everyone's sign-ins too. pimento reads no sign-ins.\n\
         [activity]\nenabled = {}\n\
         # attribute_log = true # for the attribute roles; CustomSecAttributeAuditLogs.Read.All opens attributes' values",
        answers.activity
    ));
    tables.push(
        "# Only listed roles can be granted. Each role's own policy in Entra applies, and these keys tighten it:\n\
         # max, require_ticket, require_reason, require_mfa, quorum, channels."
            .into(),
    );
    for role in &answers.roles {
        let is_bare = role.name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
        let name = if is_bare { role.name.clone() } else { quoted(&role.name) };
        let comment = role.full_name.map(|name| format!(" # {name}")).unwrap_or_default();
        tables.push(if role.in_azure {
            let scopes: String =
                answers.scopes.iter().map(|scope| format!("  {},\n", quoted(&scope.write()))).collect();
            format!("[roles.{name}]\nazure_role = \"{}\"{comment}\nscopes = [\n{scopes}]", role.id)
        } else {
            format!("[roles.{name}]\nid = \"{}\"{comment}", role.id)
        });
    }
    tables.push(
        "# A rota, for a role's on_call. A lesser administrator can change an account's mail, so leave match_mail off.\n\
         # [oncall.primary]\n# kind = \"ical\" # the feed's address: PIMENTO_ONCALL__PRIMARY__URL\n# match_mail = false"
            .into(),
    );
    let accounts = [
        answers.discord_guild_id.map(|_| "\n# discord_id = \"their user id\""),
        answers.slack_team_id.as_ref().map(|_| "\n# slack_id = \"their member id\""),
    ];
    let accounts: String = accounts.into_iter().flatten().collect();
    if !accounts.is_empty() {
        tables.push(format!(
            "# People link their chat accounts with /link. This does the same without a sign-in:\n\
             # [[people]]\n# entra_id = \"their object id\"{accounts}"
        ));
    }
    tables.join("\n\n") + "\n"
}
