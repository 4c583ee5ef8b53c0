//! What `init` needs to know. Each question is also a flag.

use std::io::IsTerminal;

use anyhow::{Context, bail, ensure};
use url::Url;

use super::{
    azure::{Scopes, parse_scopes},
    credential::CredentialKind,
    roles::{Roles, each_once, parse_roles},
};
use crate::{
    access::{Channel, ObjectId, fold},
    cli::support::azure_scope::outermost,
    config::{Cloud, DiscordId, SlackTeamId, Textual},
};

#[derive(clap::Args)]
pub struct Args {
    /// The Entra tenant's id
    #[arg(long, value_name = "GUID", value_parser = ObjectId::read)]
    tenant_id: Option<ObjectId>,
    /// The app registration's id, if there is one already
    #[arg(long, value_name = "GUID", value_parser = ObjectId::read)]
    client_id: Option<ObjectId>,
    /// global, us-gov, us-dod or china
    #[arg(long, value_parser = Cloud::read)]
    cloud: Option<Cloud>,
    /// A role to offer: a built-in one by name, such as "User Administrator", UserAdmin or Contributor, or
    /// NAME=ID, or NAME=azure:ID for another Azure role. May be repeated
    #[arg(long = "role", value_name = "ROLE", value_parser = parse_roles)]
    roles: Vec<Roles>,
    /// Where the Azure roles may be granted: a path or a subscription's id. May be repeated
    #[arg(long = "scope", value_name = "SCOPE", value_parser = parse_scopes)]
    scopes: Vec<Scopes>,
    /// The Discord server's id
    #[arg(long, value_name = "ID", value_parser = DiscordId::read)]
    discord_guild_id: Option<DiscordId>,
    /// The Discord application's id, for the invitation
    #[arg(long, value_name = "ID", value_parser = DiscordId::read)]
    discord_app_id: Option<DiscordId>,
    /// The Azure Bot's app id
    #[arg(long, value_name = "GUID", value_parser = ObjectId::read)]
    teams_app_id: Option<ObjectId>,
    /// The Slack workspace's id
    #[arg(long, value_name = "ID", value_parser = SlackTeamId::read)]
    slack_team_id: Option<SlackTeamId>,
    /// Where browsers and Teams reach the bot: a URL or a host name
    #[arg(long, value_name = "URL", value_parser = read_address)]
    public_url: Option<Url>,
    /// The channel for security notices: its id, or a Slack or Teams channel's link
    #[arg(long, value_name = "CHANNEL", value_parser = Channel::read)]
    security_channel: Option<Channel>,
    /// How the bot proves itself to Entra: secret, certificate or managed_identity
    #[arg(long, value_name = "KIND", value_parser = CredentialKind::read)]
    credential: Option<CredentialKind>,
    /// A user-assigned managed identity's client id
    #[arg(long, value_name = "GUID", value_parser = ObjectId::read)]
    managed_identity_client_id: Option<ObjectId>,
    /// Leave receipts off, so that the app needs no AuditLog.Read.All, which also opens everyone's sign-ins
    #[arg(long)]
    no_activity: bool,
    /// Write the settings for config/azure/deploy.sh, which hosts the bot in your Azure subscription with no secret
    #[arg(long, conflicts_with_all = [
        "client_id", "cloud", "teams_app_id", "public_url", "credential", "managed_identity_client_id",
    ])]
    deploy_azure: bool,
    /// With --deploy-azure: serve Microsoft Teams
    #[arg(long, requires = "deploy_azure")]
    teams: bool,
}

pub struct Answers {
    pub tenant_id: ObjectId,
    pub client_id: Option<ObjectId>,
    pub cloud: Cloud,
    pub roles: Roles,
    /// Those of every Azure role. Empty if there is none.
    pub scopes: Scopes,
    pub discord_guild_id: Option<DiscordId>,
    pub discord_app_id: Option<DiscordId>,
    pub teams_app_id: Option<ObjectId>,
    pub slack_team_id: Option<SlackTeamId>,
    pub public_url: Option<Url>,
    pub security_channel: Option<Channel>,
    pub credential: CredentialKind,
    pub managed_identity_client_id: Option<ObjectId>,
    /// Whether the logs are read for receipts. It is never asked.
    pub activity: bool,
    pub hosting: Hosting,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Hosting {
    Own,
    /// `config/azure/deploy.sh` supplies the registration, the credentials, the address and the store.
    Azure {
        teams: bool,
    },
}

impl Args {
    /// A script that gives the tenant and a role is asked nothing. Others answer by position, so a new question goes last.
    pub fn complete(self) -> anyhow::Result<Answers> {
        let is_person = std::io::stdin().is_terminal();
        let ask = Asker { is_person, asks: is_person || self.tenant_id.is_none() || self.roles.is_empty() };
        let ask_if_own_host = Asker { is_person, asks: ask.asks && !self.deploy_azure };
        let tenant_id = ask.required(self.tenant_id, "--tenant-id", "Entra tenant id", ObjectId::read)?;
        let client_id =
            ask_if_own_host.optional(self.client_id, "App registration's id (Enter if there is none yet)")?;
        let cloud =
            ask_if_own_host.optional(self.cloud, "Cloud: global, us-gov, us-dod or china (Enter for global)")?;
        let given_roles = Some(self.roles.concat()).filter(|roles| !roles.is_empty());
        let roles = ask.required(
            given_roles,
            "--role",
            "Roles, with commas: User Administrator, Contributor, or NAME=ID",
            parse_roles,
        )?;
        let discord_guild_id = ask.optional(self.discord_guild_id, "Discord server's id (Enter for no Discord)")?;
        let discord_app_id = match discord_guild_id {
            Some(_) => ask.optional(self.discord_app_id, "Discord application's id (Enter to skip)")?,
            None => None,
        };
        let hosting = if self.deploy_azure {
            let teams = ask.optional_with(
                self.teams.then_some(true),
                "Microsoft Teams: yes or no (Enter for no)",
                read_yes_or_no,
            )?;
            Hosting::Azure { teams: teams.unwrap_or_default() }
        } else {
            Hosting::Own
        };
        let teams_app_id = ask_if_own_host.optional(self.teams_app_id, "Azure Bot's app id (Enter for no Teams)")?;
        let question = "The bot's host name or https address, for /link, MFA and Teams (Enter to skip)";
        let public_url = ask_if_own_host.optional_with(self.public_url, question, read_address)?;
        let security_channel = ask
            .optional(self.security_channel, "Security channel's id, or its link in Slack or Teams (Enter to skip)")?;
        let identity = self.managed_identity_client_id;
        let credential =
            ask_if_own_host.credential(self.credential.or(identity.map(|_| CredentialKind::ManagedIdentity)))?;
        let managed_identity_client_id = if credential == CredentialKind::ManagedIdentity {
            ask.identity(identity, public_url.is_some())?
        } else {
            ensure!(identity.is_none(), "--managed-identity-client-id is for --credential managed_identity");
            None
        };
        let scopes = ask.scopes(self.scopes.concat(), roles.iter().any(|role| role.in_azure))?;
        let question = "Slack workspace's id (Enter for no Slack)";
        let slack_team_id = ask.lenient(self.slack_team_id, question, SlackTeamId::read, "Slack is left out")?;
        Ok(Answers {
            scopes,
            tenant_id,
            client_id,
            cloud: cloud.unwrap_or_default(),
            roles: each_once(roles),
            discord_guild_id,
            discord_app_id,
            teams_app_id,
            slack_team_id,
            public_url,
            security_channel,
            credential,
            managed_identity_client_id,
            activity: !self.no_activity,
            hosting,
        })
    }
}

/// A URL, or a host name that stands for its https address.
fn read_address(typed: &str) -> Result<Url, String> {
    // Without the dot, "no" would be a host.
    let starts_with_host = typed.split(['/', ':']).next().is_some_and(|host| host.contains('.'));
    if starts_with_host {
        return Url::read(&format!("https://{}", typed.trim()));
    }
    Url::read(typed).map_err(|problem| format!("{problem}; write it like pimento.contoso.example"))
}

fn read_yes_or_no(typed: &str) -> Result<bool, String> {
    match fold(typed).as_str() {
        "y" | "yes" => Ok(true),
        "n" | "no" => Ok(false),
        _ => Err("this must be yes or no".into()),
    }
}

struct Asker {
    asks: bool,
    /// A person is asked again. A script would answer with its next line, which is the next question's.
    is_person: bool,
}

impl Asker {
    fn optional<T: Textual>(&self, given: Option<T>, question: &str) -> anyhow::Result<Option<T>> {
        self.optional_with(given, question, T::read)
    }

    fn optional_with<T>(
        &self,
        given: Option<T>,
        question: &str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> anyhow::Result<Option<T>> {
        if given.is_some() || !self.asks {
            return Ok(given);
        }
        let read = |typed: &str| Some(typed).filter(|typed| !typed.is_empty()).map(&read).transpose();
        Ok(self.answer(question, read)?.flatten())
    }

    /// A script that does not expect this question may have a line left over, which must not fail it.
    /// `otherwise` says what happens then.
    fn lenient<T>(
        &self,
        given: Option<T>,
        question: &str,
        read: impl Fn(&str) -> Result<T, String>,
        otherwise: &str,
    ) -> anyhow::Result<Option<T>> {
        let read = |typed: &str| match read(typed) {
            Err(problem) if !self.is_person => {
                eprintln!("warning: {otherwise}, since the answer was not understood: {problem}");
                Ok(None)
            }
            read => read.map(Some),
        };
        Ok(self.optional_with(given.map(Some), question, read)?.flatten())
    }

    fn credential(&self, given: Option<CredentialKind>) -> anyhow::Result<CredentialKind> {
        let question = "Entra credential: certificate, managed_identity (on Azure) or secret (Enter for secret)";
        Ok(self.lenient(given, question, CredentialKind::read, "the credential is a secret")?.unwrap_or_default())
    }

    /// Sign-in needs the identity as the app's federated credential, and Entra takes only a user-assigned one for that.
    fn identity(&self, given: Option<ObjectId>, signs_in: bool) -> anyhow::Result<Option<ObjectId>> {
        if !signs_in {
            return self.optional(given, "User-assigned identity's client id (Enter for the system-assigned one)");
        }
        let id = self.optional(given, "User-assigned identity's client id, which sign-in needs")?;
        ensure!(
            id.is_some(),
            "sign-in needs a user-assigned identity; make one with `az identity create`, and give its client id in \
             --managed-identity-client-id"
        );
        Ok(id)
    }

    fn scopes(&self, given: Scopes, has_azure_role: bool) -> anyhow::Result<Scopes> {
        let given = Some(given).filter(|scopes| !scopes.is_empty());
        if !has_azure_role {
            ensure!(given.is_none(), "--scope is for an Azure role, such as Contributor or NAME=azure:ID");
            return Ok(Scopes::new());
        }
        let scopes = self.optional_with(given, "Azure scopes, with commas: subscription ids or paths", parse_scopes)?;
        scopes.map(outermost).context("an Azure role needs --scope: a subscription's id, or a path")
    }

    fn required<T>(
        &self,
        given: Option<T>,
        flag: &str,
        question: &str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> anyhow::Result<T> {
        match given {
            Some(given) => Ok(given),
            None => self.answer(question, read)?.with_context(|| format!("{flag} is needed, and there was no answer")),
        }
    }

    /// `None` at the end of the input.
    fn answer<T>(&self, question: &str, read: impl Fn(&str) -> Result<T, String>) -> anyhow::Result<Option<T>> {
        loop {
            eprint!("{question}: ");
            let mut line = String::new();
            let has_ended = std::io::stdin().read_line(&mut line)? == 0;
            if has_ended || !self.is_person {
                eprintln!();
            }
            if has_ended {
                return Ok(None);
            }
            match read(line.trim().trim_matches(['"', '\u{feff}'])) {
                Ok(answer) => return Ok(Some(answer)),
                Err(problem) if self.is_person => eprintln!("  {problem}"),
                Err(problem) => bail!("{question}: {problem}"),
            }
        }
    }
}
