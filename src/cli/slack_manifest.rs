//! `pimento slack-manifest`: prints the manifest from which Slack creates the app.

use std::{io::Write, path::Path};

use crate::{
    chat::slack::manifest::{LONGEST_NAME, manifest},
    config::{Environment, SlackCommand, Textual},
};

#[derive(clap::Args)]
pub struct Args {
    /// The slash command [default: slack.command in the settings, or /pim]
    #[arg(long, value_parser = SlackCommand::read)]
    command: Option<SlackCommand>,
    /// The name that people see
    #[arg(long, default_value = "pimento", value_parser = read_name)]
    name: String,
}

pub fn run(args: Args, settings: &Path, environment: &Environment) -> anyhow::Result<()> {
    let command = match args.command {
        Some(command) => command,
        None => SlackCommand::load(settings, environment)?,
    };
    Ok(writeln!(std::io::stdout(), "{:#}", manifest(&args.name, &command.0))?)
}

fn read_name(text: &str) -> Result<String, String> {
    let name = text.trim();
    if name.is_empty() || name.chars().count() > LONGEST_NAME {
        return Err(format!("Slack takes a name of 1 to {LONGEST_NAME} characters"));
    }
    Ok(name.into())
}
