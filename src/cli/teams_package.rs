//! `pimento teams-package`.

use std::{io::Write, path::PathBuf};

use anyhow::Context;
use url::Url;

use crate::{access::ObjectId, chat::teams, command::COMMANDS, config::Config};

const ABOUT_PIM: &str = "https://learn.microsoft.com/entra/id-governance/privileged-identity-management/";

#[derive(clap::Args)]
pub struct Args {
    /// Where to write the zip
    #[arg(long, short, visible_alias = "out", value_name = "FILE", default_value = "pimento-teams.zip")]
    output: PathBuf,
    /// The bot's app id. The settings are then not read
    #[arg(long, value_name = "GUID")]
    app_id: Option<ObjectId>,
    /// The page that Teams shows as the app's website, privacy statement and terms
    #[arg(long, value_name = "URL", default_value = ABOUT_PIM)]
    website: Url,
}

pub fn run(args: &Args, settings: impl FnOnce() -> anyhow::Result<Config>) -> anyhow::Result<()> {
    anyhow::ensure!(args.website.scheme() == "https", "--website must be an https URL");
    let (app_id, commands) = match args.app_id {
        Some(id) => (id, COMMANDS.iter().collect()),
        None => {
            let config = settings()?;
            let teams =
                config.teams.as_ref().context("the settings have no [teams] table; add one, or give --app-id")?;
            (teams.app_id, config.commands())
        }
    };
    let path = args.output.display();
    let package = teams::package(app_id, &args.website, &commands)?;
    std::fs::write(&args.output, package).with_context(|| format!("cannot write {path}"))?;
    writeln!(std::io::stdout(), "Wrote {path}. Upload it under Teams apps > Manage apps in the Teams admin center.")?;
    Ok(())
}
