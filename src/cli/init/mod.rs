//! `pimento init`.

mod azure;
mod credential;
mod questions;
mod roles;
mod settings;
mod steps;

use std::{fs::File, io::Write, path::Path};

use anyhow::{Context, ensure};
use credential::CredentialKind;
pub use questions::Args;
use questions::{Answers, Hosting};

use crate::config::{Config, ConfigError, Environment, Hosted};

pub fn run(args: Args, path: &Path) -> anyhow::Result<()> {
    let name = path.display();
    ensure!(
        path.symlink_metadata().is_err(),
        "{name} exists, and init overwrites nothing; name another file with --config"
    );
    let answers = args.complete()?;
    let text = settings::write(&answers, answers.credential);
    let config = match answers.hosting {
        Hosting::Own => check_with_stand_ins(&answers, path),
        Hosting::Azure { .. } => Hosted::parse(&text, path).map(|hosted| hosted.config),
    };
    let config = config.context("the answers make no valid settings, so nothing was written")?;

    File::create_new(path)
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .with_context(|| format!("cannot write {name}"))?;
    Ok(std::io::stdout().write_all(steps::write(&answers, &config, path).as_bytes())?)
}

/// Checks the settings as `serve` would, with stand-ins for what does not exist yet.
fn check_with_stand_ins(answers: &Answers, path: &Path) -> Result<Config, ConfigError> {
    // A secret stands in for the certificate.
    let checked_as = match answers.credential {
        CredentialKind::Certificate => CredentialKind::Secret,
        other => other,
    };
    let stand_ins = [
        ("PIMENTO_ENTRA__CLIENT_ID", answers.client_id.is_none()),
        ("PIMENTO_ENTRA__CLIENT_SECRET", checked_as == CredentialKind::Secret),
        ("PIMENTO_DISCORD__TOKEN", answers.discord_guild_id.is_some()),
        ("PIMENTO_SLACK__BOT_TOKEN", answers.slack_team_id.is_some()),
        ("PIMENTO_SLACK__APP_TOKEN", answers.slack_team_id.is_some()),
        ("PIMENTO_TEAMS__CLIENT_SECRET", answers.teams_app_id.is_some()),
    ];
    let needed = stand_ins.into_iter().filter(|(_, needed)| *needed);
    let environment: Environment = needed.map(|(name, _)| (name.into(), uuid::Uuid::nil().to_string())).collect();
    Config::parse(&settings::write(answers, checked_as), path, &environment)
}

fn shell_quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
