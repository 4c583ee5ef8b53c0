//! The subcommands: the only place where the parts are wired together.

mod audit;
mod azure_needs;
pub mod backup;
mod check;
pub mod demo;
mod doctor;
mod health;
mod init;
mod resume;
mod serve;
mod slack_manifest;
mod support;
mod teams_package;

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{CommandFactory, Parser, Subcommand};

use self::support::{database_login, logging};
use crate::config::{self, Config};

/// Time-limited Microsoft Entra roles from chat.
#[derive(Parser)]
#[command(name = "pimento", version)]
struct Cli {
    /// The settings
    #[arg(long, global = true, value_name = "FILE", env = "PIMENTO_CONFIG", default_value = "pimento.toml")]
    config: PathBuf,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Try the bot in this terminal, against a simulated tenant
    Demo(demo::Args),
    /// Write a settings file, and print the steps that go with it
    Init(Box<init::Args>),
    /// Run the bot
    Serve,
    /// Validate the settings offline, and print them without secrets
    Check,
    /// Try the settings against Entra, the chats and the other services, and say how to fix what fails
    Doctor(doctor::Args),
    /// Verify, export or report on the audit log
    #[command(subcommand)]
    Audit(audit::Command),
    /// Copy the store to a file, even while the bot runs
    Backup(backup::Args),
    /// Fill an empty store from a backup
    Restore(backup::restore::Args),
    /// End a pause of grants, whether or not the bot is running
    Resume(resume::Args),
    /// Print what config/azure/deploy.sh must set up for the settings, as JSON. It needs no secret
    AzureNeeds,
    /// Print the manifest from which Slack creates the app
    SlackManifest(slack_manifest::Args),
    /// Write the zip that installs the bot in Microsoft Teams
    TeamsPackage(teams_package::Args),
    /// Exit with 0 if a running bot answers /healthz
    Health(health::Args),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// Runs the `pimento` command with the process's arguments.
pub fn run() -> ExitCode {
    crate::crypto::start();
    match dispatch(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        // The reader of our output has had enough, as `head` does.
        Err(error)
            if error.downcast_ref::<std::io::Error>().is_some_and(|e| e.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) if error.is::<logging::Logged>() => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("pimento: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(cli: Cli) -> anyhow::Result<()> {
    // The bot waits far more than it computes, and each thread costs memory.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let result = runtime.block_on(async {
        match cli.command {
            Command::Demo(args) => demo::run(args).await,
            Command::Init(args) => init::run(*args, &cli.config),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "pimento", &mut script);
                Ok(std::io::stdout().write_all(&script)?)
            }
            Command::Health(args) => health::run(args, &cli.config, &environment()).await,
            Command::Serve => serve::run(&cli.config, environment()).await,
            Command::Doctor(args) => doctor::run(args, with_database_login(load(&cli.config)?)?).await,
            Command::Audit(command) => {
                let tenant = config::Entra::load_tenant_id(&cli.config, &environment())?;
                // An auditor's settings need not list roles. The report then says that it lacks their lengths.
                let roles = Config::load_roles(&cli.config, &environment()).unwrap_or_default();
                audit::run(command, &load_store(&cli.config)?, tenant, &roles).await
            }
            Command::Backup(args) => backup::run(&args, &load_store(&cli.config)?).await,
            Command::Restore(args) => backup::restore::run(&args, || load_store(&cli.config)).await,
            Command::Resume(args) => resume::run(args, with_database_login(load_and_warn(&cli.config)?)?).await,
            Command::TeamsPackage(args) => teams_package::run(&args, || load_and_warn(&cli.config)),
            Command::SlackManifest(args) => slack_manifest::run(args, &cli.config, &environment()),
            Command::AzureNeeds => azure_needs::run(&cli.config),
            Command::Check => check::run(&load(&cli.config)?),
        }
    });
    runtime.shutdown_background();
    result
}

fn load(path: &Path) -> anyhow::Result<Config> {
    Ok(Config::load(path, &environment())?)
}

/// For a command that does not show the settings' own warnings.
fn load_and_warn(path: &Path) -> anyhow::Result<Config> {
    warn_of_variables();
    load(path).inspect(|config| warn_of_empty_url(&config.store))
}

/// For a command that connects to the store.
fn with_database_login(mut config: Config) -> anyhow::Result<Config> {
    database_login::prepare(&mut config.store)?;
    Ok(config)
}

fn warn_of_empty_url(store: &config::Store) {
    if let Some(warning) = store.empty_url_warning(&environment()) {
        eprintln!("warning: {warning}");
    }
}

fn warn_of_variables() {
    for warning in config::variable_warnings(&environment()) {
        eprintln!("warning: {warning}");
    }
}

fn load_store(path: &Path) -> anyhow::Result<config::Store> {
    warn_of_variables();
    let mut store = config::Store::load(path, &environment()).inspect(warn_of_empty_url)?;
    database_login::prepare(&mut store)?;
    Ok(store)
}

/// What is not UTF-8 is kept, with replacement characters, so that the settings can refuse it by name.
fn environment() -> config::Environment {
    let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
    std::env::vars_os().map(|(name, value)| (text(name), text(value))).collect()
}
