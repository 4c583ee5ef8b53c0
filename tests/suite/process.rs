//! The real `pimento serve` as a child process, with its own settings, store and captured log.

#![allow(dead_code, reason = "each program that includes it uses a part")]

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    process::{ExitStatus, Stdio},
    time::Duration,
};

use pimento::internal::{
    Config,
    sim::{CLIENT_ID, CLIENT_SECRET, TENANT_ID, Tenant},
};
use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, BufReader},
    process::{Child, Command},
    sync::watch,
    task::JoinSet,
    time::timeout,
};

/// Only a failing test waits this long.
const WAIT_LIMIT: Duration = Duration::from_secs(90);

pub struct Service {
    folder: TempDir,
    settings: String,
    environment: BTreeMap<String, String>,
    /// Of every run, both streams.
    log: watch::Sender<String>,
    running: Option<Running>,
}

struct Running {
    child: Child,
    readers: JoinSet<()>,
    /// Where this run's part of the log begins.
    log_start: usize,
}

impl Service {
    /// Not yet started. Its settings have only `[entra]`, which points at `tenant`. The store is in its
    /// folder by default and a free port is set in the environment, so any other table can be added.
    pub fn new(tenant: &Tenant) -> Self {
        let url = tenant.url();
        let service = Self {
            folder: TempDir::new().unwrap(),
            settings: String::new(),
            environment: BTreeMap::new(),
            log: watch::Sender::default(),
            running: None,
        };
        service
            .toml(&format!(
                "[entra]\ntenant_id = '{TENANT_ID}'\nclient_id = '{CLIENT_ID}'\nlogin_url = '{url}'\ngraph_url = '{url}'"
            ))
            .env("PIMENTO_ENTRA__CLIENT_SECRET", CLIENT_SECRET)
            .env("PIMENTO_SERVER__LISTEN", "127.0.0.1:0")
    }

    /// Appends to the settings.
    pub fn toml(mut self, more: &str) -> Self {
        self.settings = format!("{}{more}\n", self.settings);
        std::fs::write(self.settings_path(), &self.settings).unwrap();
        self
    }

    /// Replaces text in the settings, as someone with an editor would.
    pub fn edit(&mut self, from: &str, to: &str) {
        assert!(self.settings.contains(from), "no {from:?} in the settings");
        self.settings = self.settings.replace(from, to);
        std::fs::write(self.settings_path(), &self.settings).unwrap();
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.insert(name.into(), value.into());
        self
    }

    /// Another instance with the same settings, not yet started.
    pub fn twin(&self) -> Self {
        let (folder, log) = (TempDir::new().unwrap(), watch::Sender::default());
        Self { folder, settings: self.settings.clone(), environment: self.environment.clone(), log, running: None }
            .toml("")
    }

    /// Holds the settings and the store.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The settings as the process reads them.
    pub fn config(&self) -> Config {
        Config::load(&self.settings_path(), &self.environment.clone().into_iter().collect()).unwrap()
    }

    /// Any subcommand, with these settings and nothing of the test's own environment.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pimento"));
        command.arg("--config").arg(self.settings_path()).arg(subcommand).current_dir(self.folder());
        command.env_clear().envs(&self.environment).stdin(Stdio::null()).kill_on_drop(true);
        command
    }

    /// Starts it, or starts it again on the same store. It does not wait.
    pub fn start(&mut self) {
        self.spawn(self.command("serve"));
    }

    /// Starts it under a limit, given as the arguments of the shell's `ulimit`.
    pub fn start_limited(&mut self, limit: &str) {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", &format!("ulimit {limit} && exec \"$@\""), "sh", env!("CARGO_BIN_EXE_pimento"), "--config"]);
        shell.arg(self.settings_path()).arg("serve").current_dir(self.folder());
        shell.env_clear().envs(&self.environment).stdin(Stdio::null()).kill_on_drop(true);
        self.spawn(shell);
    }

    fn spawn(&mut self, mut command: Command) {
        assert!(self.running.is_none(), "it is already running");
        let log_start = self.log.borrow().len();
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut readers = JoinSet::new();
        readers.spawn(capture(child.stdout.take().unwrap(), self.log.clone()));
        readers.spawn(capture(child.stderr.take().unwrap(), self.log.clone()));
        self.running = Some(Running { child, readers, log_start });
    }

    pub fn pid(&self) -> u32 {
        self.running.as_ref().and_then(|running| running.child.id()).expect("it is not running")
    }

    /// SIGTERM.
    pub async fn terminate(&mut self) -> ExitStatus {
        self.signal("TERM").await;
        self.exit().await
    }

    pub async fn signal(&self, name: &str) {
        let sent = Command::new("sh").arg("-c").arg(format!("kill -{name} {}", self.pid())).status();
        assert!(timeout(WAIT_LIMIT, sent).await.expect("`kill` did not exit").unwrap().success());
    }

    /// SIGKILL.
    pub async fn kill(&mut self) {
        self.running.as_mut().unwrap().child.start_kill().unwrap();
        self.exit().await;
    }

    /// Waits until it has ended and its log is complete.
    pub async fn exit(&mut self) -> ExitStatus {
        let Running { mut child, readers, .. } = self.running.take().expect("it is not running");
        let status = timeout(WAIT_LIMIT, child.wait()).await.expect("it did not exit").unwrap();
        timeout(WAIT_LIMIT, readers.join_all()).await.expect("its output did not end");
        status
    }

    pub fn log(&self) -> String {
        self.log.borrow().clone()
    }

    /// Waits for a line of the present run that contains `words`.
    pub async fn logs(&self, words: &str) -> String {
        let start = self.running.as_ref().expect("it is not running").log_start;
        let find = |log: &String| log[start..].lines().find(|line| line.contains(words)).map(String::from);
        let mut log = self.log.subscribe();
        let found = timeout(WAIT_LIMIT, log.wait_for(|log| find(log).is_some())).await.ok();
        found.and_then(|log| find(&log.unwrap())).unwrap_or_else(|| panic!("it never logged {words:?}"))
    }

    /// The origin of its HTTP server, once that listens.
    pub async fn url(&self) -> String {
        let line = self.logs("listening address=").await;
        format!("http://{}", line.rsplit('=').next().unwrap())
    }

    fn settings_path(&self) -> PathBuf {
        self.folder().join("pimento.toml")
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The log of pimento serve:\n{}", self.log());
        }
    }
}

async fn capture(stream: impl AsyncRead + Unpin, log: watch::Sender<String>) {
    let mut lines = BufReader::new(stream).lines();
    while let Ok(Some(line)) = lines.next_line().await {
        log.send_modify(|log| log.extend([line.as_str(), "\n"]));
    }
}
