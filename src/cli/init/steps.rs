//! What `init` prints: a shell script, with the steps that are not commands as its comments.

use std::path::Path;

use serde_json::json;

use super::{
    azure,
    credential::{self, CredentialKind},
    questions::{Answers, Hosting},
    shell_quoted,
};
use crate::{
    config::{Cloud, Config, Credential},
    entra::permissions::{self, AUDIT_LOG_READ, Permission},
    http,
};

/// Microsoft Graph's own app id, in every cloud.
const GRAPH: &str = "00000003-0000-0000-c000-000000000000";
/// View Channel, Send Messages, Embed Links, and Send Messages in Threads.
const DISCORD_PERMISSIONS: u64 = 1 << 10 | 1 << 11 | 1 << 14 | 1 << 38;
const OFFER: &str =
    "# (Or let one script host the bot in Azure, with no secret: remove the file, and run init with --deploy-azure.)\n";

pub fn write(answers: &Answers, config: &Config, path: &Path) -> String {
    let file = shell_quoted(&path.display().to_string());
    let (steps, offer) = match answers.hosting {
        Hosting::Own => (on_own_host(answers, config, path, &file), OFFER),
        Hosting::Azure { .. } => (on_azure(answers, &file), ""),
    };
    let numbered: String =
        steps.iter().enumerate().map(|(index, step)| format!("\n# {}. {step}\n", index + 1)).collect();
    format!("# Wrote {file}. Next:\n{offer}{numbered}")
}

fn on_own_host(answers: &Answers, config: &Config, path: &Path, file: &str) -> Vec<String> {
    let mut steps = vec![registration(answers, config, path)];
    if !answers.scopes.is_empty() {
        steps.push(azure::assignments(&answers.scopes, answers.credential));
    }
    if config.activity.enabled {
        steps.extend(azure::log_assignments(&answers.scopes));
    }
    if answers.client_id.is_none() {
        steps.push(format!("Put the app's id in {file}, as entra.client_id:\necho \"$APP_ID\""));
    }
    steps.extend(chat_apps(answers));
    if (answers.discord_guild_id.is_some() || answers.slack_team_id.is_some()) && answers.public_url.is_none() {
        steps.push(format!(
            "Without server.public_url there is no /link, so list each person under [[people]] in {file}."
        ));
    }
    if let Some(app) = answers.teams_app_id {
        let endpoint = answers
            .public_url
            .as_ref()
            .map_or("https://YOUR-ADDRESS/api/messages".into(), |url| http::join(url, ["api", "messages"]).to_string());
        steps.push(format!(
            "Put the Azure Bot's secret in PIMENTO_TEAMS__CLIENT_SECRET, and make {endpoint} its messaging\n\
             # endpoint. Upload this zip in the Teams admin center:\npimento teams-package --app-id {app}"
        ));
    }
    steps.push(format!(
        "Check everything, then start the bot:\npimento --config {file} doctor\npimento --config {file} serve"
    ));
    steps
}

fn on_azure(answers: &Answers, file: &str) -> Vec<String> {
    let mut steps = chat_apps(answers);
    steps.push(format!(
        "Deploy from a checkout of pimento, in Azure Cloud Shell or after `az login`, as a Global Administrator who is an\n\
         # Owner of the subscription. Choose your region. It shows its plan and asks first. Read docs/deploy-azure.md:\n\
         # whoever can change the resource group can become Global Administrator.\n\
         config/azure/deploy.sh --resource-group pimento --location westeurope --config {file}"
    ));
    steps
}

fn chat_apps(answers: &Answers) -> Vec<String> {
    let mut steps = Vec::new();
    if let Some(guild) = answers.discord_guild_id {
        let app = answers.discord_app_id.map_or("APPLICATION_ID".into(), |id| id.0.to_string());
        steps.push(format!(
            "Put the Discord bot's token in PIMENTO_DISCORD__TOKEN, and invite the bot:\n\
             # https://discord.com/oauth2/authorize?client_id={app}&scope=bot+applications.commands\
             &permissions={DISCORD_PERMISSIONS}&guild_id={}",
            guild.0
        ));
    }
    if answers.slack_team_id.is_some() {
        steps.push(
            "Create the Slack app from this manifest, and install it. Put its bot token in PIMENTO_SLACK__BOT_TOKEN,\n\
             # and an app token with connections:write in PIMENTO_SLACK__APP_TOKEN:\npimento slack-manifest"
                .into(),
        );
    }
    steps
}

fn registration(answers: &Answers, config: &Config, path: &Path) -> String {
    let cloud = match answers.cloud {
        Cloud::Global => "AzureCloud",
        Cloud::UsGov | Cloud::UsDod => "AzureUSGovernment",
        Cloud::China => "AzureChinaCloud",
    };
    let mut lines = vec![
        "Set up the app registration. Run these in bash, as a Global Administrator:".into(),
        format!("az cloud set --name {cloud}"),
        format!("az login --tenant {} --allow-no-subscriptions", answers.tenant_id),
    ];
    lines.push(match answers.client_id {
        Some(id) => format!("APP_ID={id}"),
        // `az ad app create` takes over an app that has the name already, and any member can register one.
        None => format!(
            "APP_ID=$(az ad app create --display-name pimento-{:08x} --sign-in-audience AzureADMyOrg \\\n  --query appId -o tsv)",
            rand::random::<u32>()
        ),
    });
    lines.push("az ad sp show --id \"$APP_ID\" -o none 2>/dev/null || az ad sp create --id \"$APP_ID\" -o none".into());
    if let Some(url) = &answers.public_url {
        let claims = json!({ "idToken": (["amr", "auth_time", "acrs"].map(|name| json!({ "name": name }))) });
        let redirect = shell_quoted(http::join(url, ["signin", "callback"]).as_str());
        if answers.client_id.is_some() {
            lines.push("# This replaces the redirect URIs and ID token claims that the app has.".into());
        }
        lines.push(format!(
            "az ad app update --id \"$APP_ID\" --web-redirect-uris {redirect} \\\n  --optional-claims '{claims}'"
        ));
    }
    let (of_app, of_identity): (Vec<_>, Vec<_>) = permissions::to_grant(config)
        .into_iter()
        .partition(|it| it.delegated || answers.credential != CredentialKind::ManagedIdentity);
    if config.activity.enabled {
        lines.push(format!(
            "# {AUDIT_LOG_READ} also opens everyone's sign-ins. To do without receipts, leave out its line,\n\
             # and set activity.enabled to false."
        ));
    }
    lines.push(format!("GRAPH={GRAPH}"));
    if !of_app.is_empty() {
        lines.extend([add_permissions(of_app), consent(answers.cloud)]);
    }
    lines.push(match &config.entra.credential {
        Credential::ManagedIdentity(identity) => credential::identity_commands(identity, &of_identity, config),
        _ if answers.credential == CredentialKind::Certificate => credential::certificate_commands(path),
        _ => credential::secret_commands(),
    });
    if answers.public_url.is_some() {
        lines.push("# Then make a Conditional Access policy that requires MFA for this app, every time.".into());
    }
    lines.join("\n")
}

/// In one call: each call rewrites the app's whole list from a read, which may not show the call before it yet.
fn add_permissions(permissions: Vec<Permission>) -> String {
    let allow = |Permission { name, delegated, why }| {
        format!("  allow {} {name} # {why}\n", if delegated { "oauth2PermissionScopes Scope" } else { "appRoles Role" })
    };
    let allowed: String = permissions.into_iter().map(allow).collect();
    format!(
        r#"allow() {{ echo "$(az ad sp show --id $GRAPH --query "${{1}}[?value=='$3'].id | [0]" -o tsv)=$2"; }}
permissions() {{
{allowed}}}
az ad app permission add --id "$APP_ID" --api $GRAPH --api-permissions $(permissions) --only-show-errors"#
    )
}

fn consent(cloud: Cloud) -> String {
    let in_portal = "choose Grant admin consent under the app's API permissions in the portal.";
    // The command refuses every other cloud, and fails in Cloud Shell.
    match cloud {
        Cloud::Global => format!(
            "az ad app permission admin-consent --id \"$APP_ID\"\n# If that fails, repeat it in a minute, or {in_portal}"
        ),
        _ => format!("# Now {in_portal}"),
    }
}
