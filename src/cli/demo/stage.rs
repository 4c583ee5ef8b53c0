//! The demo's world, and the `:` lines that act on it.

use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use chrono::SubsecRound;
use tokio::net::TcpListener;

use super::{screen::Screen, settings};
use crate::{
    chat::terminal::Terminal,
    clock::{Clock, ManualClock},
    command::{Input, parse_length},
    config::Environment,
    engine::Engine,
    message::{Button, ButtonAction},
    sim::{self, Deed, Tenant},
    store::{Sled, Store},
    web,
};

const HELP: &str = "\
  :as ACCOUNT           speak as that account
  :wait 10m             move the clock on
  :click LABEL          press a button
  :signin [ACCOUNT]     open your newest sign-in link, and sign in with MFA
  :tenant               list the tenant's active assignments
  :portal ACCOUNT ROLE  give a permanent assignment outside the bot; an Azure role takes a scope after it
  :disable ACCOUNT      disable an account
  :do ACCOUNT DEED      do something that the logs record: update-user, add-secret, add-admin or add-azure-owner
";

pub struct Stage {
    pub speaker: String,
    pub screen: Screen,
    tenant: Tenant,
    engine: Engine,
    terminal: Arc<Terminal>,
    _folder: tempfile::TempDir,
}

impl Stage {
    pub async fn set(json: bool) -> anyhow::Result<Self> {
        let clock = ManualClock::starting_at(Clock::system().now().trunc_subsecs(0));
        let screen = Screen { json, clock: clock.clone() };
        let tenant = Tenant::start(clock.clock()).await.context("cannot start the simulated tenant")?;
        tenant.consent("AuditLog.Read.All");
        let (for_writes, for_messages) = (screen.clone(), screen.clone());
        tenant.on_write(move |write| for_writes.write(write));
        let for_names = tenant.clone();
        let directory = Box::new(move |name: &str| for_names.id_of(name).ok()?.parse().ok());
        let terminal = Arc::new(Terminal::new(move |shown| for_messages.message(shown), directory));

        let folder =
            tempfile::Builder::new().prefix("pimento-demo-").tempdir().context("cannot make a temporary store")?;
        let store = Store::open(Arc::new(Sled::open(folder.path())?)).await?;
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let public_url = ("PIMENTO_SERVER__PUBLIC_URL".into(), format!("http://{}", listener.local_addr()?));
        let config = Arc::new(settings(&tenant, Environment::from([public_url]))?);
        let engine = Engine::start(config, store, clock.clock(), vec![terminal.clone()]).await?;
        tokio::spawn(axum::serve(listener, web::sign_in(engine.clone())).into_future());
        engine.settle().await;
        Ok(Self { speaker: "engineer".into(), screen, tenant, engine, terminal, _folder: folder })
    }

    /// Finishes all the work that the line causes.
    pub async fn play(&mut self, line: &str) -> anyhow::Result<()> {
        match line.strip_prefix(':') {
            Some(direction) => self.direct(direction).await?,
            None => self.send(Input::Text(line.into())).await,
        }
        self.engine.settle().await;
        Ok(())
    }

    async fn send(&self, input: Input) {
        self.engine.handle(Terminal::origin(&self.speaker), input).await;
    }

    async fn direct(&mut self, direction: &str) -> anyhow::Result<()> {
        let mut words = direction.split_whitespace();
        let verb = words.next().unwrap_or_default().to_lowercase();
        match (verb.as_str(), words.collect::<Vec<_>>().as_slice()) {
            ("as", [account]) => self.speaker = self.account(account)?,
            ("wait", length @ [_, ..]) => self.wait(&length.join(" ")).await?,
            ("click", label @ [_, ..]) => self.click(&label.join(" ")).await?,
            ("signin", []) => self.sign_in(&self.speaker).await?,
            ("signin", [account]) => self.sign_in(&self.account(account)?).await?,
            ("tenant", []) => self.screen.tenant(&self.tenant.assignments()),
            ("portal", [account, role]) => self.tenant.assign(&self.account(account)?, role, "/", None)?,
            ("portal", [account, role, scope]) => self.tenant.assign(&self.account(account)?, role, scope, None)?,
            ("disable", [account]) => self.tenant.set_enabled(&self.account(account)?, false)?,
            ("do", [account, deed]) => self.perform(&self.account(account)?, deed)?,
            ("help", []) => self.screen.note(&format!("{HELP}  Accounts: {}\n", self.tenant.accounts().join(", "))),
            _ => bail!("that is not one of these:\n{HELP}"),
        }
        Ok(())
    }

    fn account(&self, typed: &str) -> anyhow::Result<String> {
        let accounts = self.tenant.accounts();
        let found = accounts.iter().find(|account| account.eq_ignore_ascii_case(typed.trim_start_matches('@')));
        found.cloned().ok_or_else(|| anyhow!("there is no account {typed:?}; try {}", accounts.join(", ")))
    }

    fn perform(&self, account: &str, typed: &str) -> anyhow::Result<()> {
        let deeds = [
            ("update-user", Deed::UpdateUser { address: "outsider@contoso.example" }),
            ("add-secret", Deed::AddSecret { app: "Payroll Sync" }),
            ("add-admin", Deed::AddAdmin { account, role: "PrivilegedRoleAdmin" }),
            ("add-azure-owner", Deed::AssignAzureRole { account, role: "Owner", scope: "Production/rg-web" }),
        ];
        let Some((_, deed)) = deeds.iter().find(|(name, _)| name.eq_ignore_ascii_case(typed)) else {
            bail!("there is no deed {typed:?}; try {}", deeds.map(|(name, _)| name).join(", "));
        };
        Ok(self.tenant.perform(account, *deed)?)
    }

    async fn wait(&self, typed: &str) -> anyhow::Result<()> {
        let length =
            parse_length(typed).map_err(|_| anyhow!("cannot read the duration {typed:?}; write it like 10m"))?;
        let clock = &self.screen.clock;
        self.engine.run_until(clock.now() + length, clock).await;
        self.screen.time_is(clock.now());
        Ok(())
    }

    async fn sign_in(&self, account: &str) -> anyhow::Result<()> {
        let is_link = |button: &Button| matches!(button.action, ButtonAction::Open(_));
        let Some(ButtonAction::Open(link)) = self.terminal.newest_button(&self.speaker, is_link).map(|b| b.action)
        else {
            bail!("{} has been sent no sign-in link", self.speaker);
        };
        let text = sim::sign_in(&link, account, true).await?;
        self.engine.settle().await;
        self.screen.page(&text);
        Ok(())
    }

    async fn click(&self, label: &str) -> anyhow::Result<()> {
        let label = label.trim_matches(['[', ']', '"']);
        let button = self.terminal.newest_button(&self.speaker, |button| button.label.eq_ignore_ascii_case(label));
        match button.with_context(|| format!("{} has seen no button {label:?}", self.speaker))?.action {
            ButtonAction::Click(click) | ButtonAction::Prompt { click, .. } => {
                self.send(Input::Click { id: click.to_string(), note: None }).await;
            }
            ButtonAction::Run(command) => self.send(Input::Text(command)).await,
            ButtonAction::Form(form) => self.send(form.submit(|_| None)).await,
            ButtonAction::Open(_) => self.sign_in(&self.speaker).await?,
        }
        Ok(())
    }
}
