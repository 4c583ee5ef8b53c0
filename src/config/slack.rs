//! The `[slack]` table, and Slack's ids.

use std::path::{Path, PathBuf};

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use url::Url;

use super::{
    ConfigError, Environment,
    source::{Source, read_settings},
    values::{Textual, Value, is_slack_id},
};

const API: &str = "https://slack.com/api/";
/// Slack's limit, with the slash.
const LONGEST_COMMAND: usize = 32;
/// Slack's own commands that an admin might choose. A manifest that names one is rejected whole.
const RESERVED: [&str; 12] =
    ["/status", "/who", "/remind", "/help", "/active", "/away", "/apps", "/invite", "/join", "/leave", "/msg", "/open"];

#[derive(Clone)]
pub struct Slack {
    pub team_id: String,
    pub bot_token: SecretString,
    pub app_token: SecretString,
    /// With its slash.
    pub command: String,
    /// The Web API's base.
    pub api_url: Url,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SlackTable {
    team_id: Value<SlackTeamId>,
    #[serde(skip_serializing)]
    bot_token: Option<SecretString>,
    bot_token_file: Option<PathBuf>,
    #[serde(skip_serializing)]
    app_token: Option<SecretString>,
    app_token_file: Option<PathBuf>,
    #[serde(default)]
    command: Value<SlackCommand>,
    api_url: Option<Value<Url>>,
}

#[derive(Clone)]
pub struct SlackTeamId(pub String);

#[derive(Clone)]
pub struct SlackUserId(pub String);

/// The one slash command, with its slash.
#[derive(Clone, Debug)]
pub struct SlackCommand(pub String);

impl Textual for SlackTeamId {
    fn read(text: &str) -> Result<Self, String> {
        let id = is_slack_id(text, &['T']).then(|| Self(text.into()));
        id.ok_or("this must be the workspace's id, like \"T0100000001\": it follows /client/ in Slack's address".into())
    }

    fn write(&self) -> String {
        self.0.clone()
    }
}

impl Textual for SlackUserId {
    fn read(text: &str) -> Result<Self, String> {
        let id = is_slack_id(text, &['U', 'W']).then(|| Self(text.into()));
        id.ok_or("this must be a Slack member's id, like \"U0200000001\": \"Copy member ID\" in their profile".into())
    }

    fn write(&self) -> String {
        self.0.clone()
    }
}

impl SlackCommand {
    /// Reads only `slack.command`, so that no token is needed. The file need not exist.
    pub fn load(path: &Path, environment: &Environment) -> Result<Self, ConfigError> {
        #[derive(Deserialize)]
        struct File {
            #[serde(default)]
            slack: Table,
        }
        #[derive(Default, Deserialize)]
        struct Table {
            #[serde(default)]
            command: Value<SlackCommand>,
        }
        let text = if matches!(path.try_exists(), Ok(false)) { String::new() } else { read_settings(path)? };
        Ok(Source::new(&text, path, environment)?.deserialize::<File>()?.slack.command.0)
    }
}

impl Default for SlackCommand {
    fn default() -> Self {
        Self("/pim".into())
    }
}

impl Textual for SlackCommand {
    fn read(text: &str) -> Result<Self, String> {
        let name = text.strip_prefix('/').unwrap_or(text).to_lowercase();
        let command = format!("/{name}");
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
        if name.is_empty() || !is_plain || command.len() > LONGEST_COMMAND {
            return Err("write one word of at most 31 letters, digits, - or _, like \"/pim\"".into());
        }
        if RESERVED.contains(&command.as_str()) {
            return Err(format!("{command} is Slack's own command; choose another, like \"/pim\""));
        }
        Ok(Self(command))
    }

    fn write(&self) -> String {
        self.0.clone()
    }
}

pub fn resolve(table: &mut SlackTable, source: &Source) -> Result<Slack, ConfigError> {
    let token = |key: &str, given, file, other_prefix: &str, wanted: &str| {
        let token = source.secret(key, given, file)?;
        match token.expose_secret() {
            text if text.starts_with(other_prefix) => {
                Err(source.error(key, format!("the two tokens are swapped; this must be {wanted}")))
            }
            text if text.starts_with("xoxe") => {
                Err(source.error(key, "this token lasts 12 hours; use an app whose token rotation is off"))
            }
            _ => Ok(token),
        }
    };
    let bot_token =
        token("slack.bot_token", &table.bot_token, &table.bot_token_file, "xapp-", "the one that starts with xoxb-")?;
    let app_token =
        token("slack.app_token", &table.app_token, &table.app_token_file, "xoxb-", "the one that starts with xapp-")?;
    let usual = Url::read(API).map_err(|why| source.error("slack.api_url", why))?;
    let api_url = table.api_url.get_or_insert(Value(usual)).0.clone();
    if !api_url.path().trim_end_matches('/').ends_with("/api") {
        return Err(source.error("slack.api_url", format!("this must end in /api/, like \"{API}\"")));
    }
    Ok(Slack { team_id: table.team_id.0.0.clone(), bot_token, app_token, command: table.command.0.0.clone(), api_url })
}
