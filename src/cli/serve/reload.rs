//! Reads the settings again at each SIGHUP.

use std::{
    convert::Infallible,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    config::{Config, ConfigError, Environment},
    engine::Engine,
};

pub struct Reloads {
    path: PathBuf,
    /// A process's environment stays as it was at its start.
    environment: Environment,
    #[cfg(unix)]
    hangups: tokio::signal::unix::Signal,
}

impl Reloads {
    /// From here on, SIGHUP no longer ends the process.
    pub fn listen(path: &Path, environment: Environment) -> std::io::Result<Self> {
        Ok(Self {
            path: path.into(),
            environment,
            #[cfg(unix)]
            hangups: tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup())?,
        })
    }

    pub fn load(&self) -> Result<Config, ConfigError> {
        Config::load(&self.path, &self.environment)
    }

    /// For an instance that does not lead yet. It cannot write to the store, so the changes are audited when it takes over.
    pub async fn apply_to_standby(&mut self, config: &mut Arc<Config>) -> Infallible {
        loop {
            if let Ok(new) = self.next().await {
                let (new, waiting) = config.reloaded(new);
                *config = Arc::new(new);
                log_reloaded(&waiting);
            }
        }
    }

    /// Returns only if the store fails.
    pub async fn apply_to_engine(&mut self, engine: &Engine) -> anyhow::Result<()> {
        loop {
            match self.next().await {
                Ok(new) => log_reloaded(&engine.reload(new).await?),
                Err(error) => engine.reject_settings(&error).await?,
            }
        }
    }

    /// Waits for the signal, reads the settings, and logs what is wrong with them.
    async fn next(&mut self) -> Result<Config, ConfigError> {
        #[cfg(unix)]
        self.hangups.recv().await;
        #[cfg(not(unix))]
        std::future::pending::<()>().await;
        let config = self.load().inspect_err(|error| tracing::error!(%error, "keeping the old settings"))?;
        for warning in &config.warnings {
            tracing::warn!("{warning}");
        }
        Ok(config)
    }
}

fn log_reloaded(waiting: &[String]) {
    if !waiting.is_empty() {
        tracing::warn!(keys = waiting.join(", "), "these settings need a restart");
    }
    tracing::info!("reloaded the settings");
}
