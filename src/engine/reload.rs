//! Puts new settings in force, and leaves a trace of every change of them, whether it came by a reload or by a restart.

use std::sync::Arc;

use reqwest::Client;
use serde_json::{Value, json};

use super::{
    error::Result,
    facts::FactReader,
    journal::{Batch, Journal, Notice},
    settings::Settings,
};
use crate::{
    access::Channel,
    config::{Config, ConfigError, SettingChange, Topic, changes},
    message::settings as message,
    store::{AuditEntry, AuditEvent, LastSettings, SETTINGS, Store},
};

pub struct Reloader {
    pub settings: Settings,
    pub store: Store,
    pub http: Client,
    pub facts: Arc<FactReader>,
    pub journal: Arc<Journal>,
    /// Each change is compared with the one before it, so they happen one at a time.
    pub lock: tokio::sync::Mutex<()>,
}

impl Reloader {
    /// Audits and announces how the settings differ from those of the last run. The first start only remembers them.
    pub async fn record_start(&self) -> Result<()> {
        let _guard = self.lock.lock().await;
        let config = self.settings.current();
        let last = self.store.get(&SETTINGS, "").await?.unwrap_or_else(|| remembered(&config));
        self.record("start", &last, &config, Vec::new(), &[]).await
    }

    /// Returns the keys that wait for a restart.
    pub async fn reload(&self, new: Config) -> Result<Vec<String>> {
        let _guard = self.lock.lock().await;
        let old = self.settings.current();
        let (new, waiting) = old.reloaded(new);
        // The entry comes first, so that nothing is done under settings that the log does not know.
        self.record("reload", &remembered(&old), &new, old.replaced_secrets(&new), &waiting).await?;
        self.facts.tenant().reload(&new, &self.http);
        self.settings.replace(Arc::new(new));
        Ok(waiting)
    }

    /// The problem can quote a mistyped value, which might be a secret, so only its place is kept.
    pub async fn reject(&self, error: &ConfigError) -> Result<()> {
        let (mut batch, data) = (self.journal.begin(), json!({ "place": error.place() }));
        batch.audit(AuditEntry::new(batch.now, AuditEvent::SettingsRejected, data.clone()));
        self.journal
            .notify(&mut batch, Notice { topic: Topic::Settings, role: None, message: message::rejected(), data });
        self.journal.commit(batch).await
    }

    async fn record(
        &self,
        on: &str,
        last: &LastSettings,
        new: &Config,
        mut secrets: Vec<SettingChange>,
        waiting: &[String],
    ) -> Result<()> {
        let mut changes = changes(&last.outline, &new.outline);
        secrets.retain(|secret| changes.iter().all(|change| change.key != secret.key));
        changes.extend(secrets);
        let mut batch = self.journal.begin();
        batch.put(&SETTINGS, "", &remembered(new));
        if !changes.is_empty() || !waiting.is_empty() {
            let data = json!({ "on": on, "changes": changes, "needs_restart": waiting });
            batch.audit(AuditEntry::new(batch.now, AuditEvent::SettingsChanged, data.clone()));
            let notice = Notice {
                topic: Topic::Settings,
                role: None,
                message: message::changed(changes.into_iter().map(as_text).collect(), waiting),
                data,
            };
            self.announce(&mut batch, notice, last, new);
        }
        self.journal.commit(batch).await
    }

    /// Both the old and the new security channels hear, so that a change cannot silence its own notice.
    fn announce(&self, batch: &mut Batch, notice: Notice, last: &LastSettings, new: &Config) {
        let mut channels = self.journal.channels_for(notice.topic, None);
        channels.extend(last.security_channels.iter().chain(&new.notices.security_channels).cloned());
        channels.sort_by_key(Channel::key);
        channels.dedup();
        batch.post(&channels, &notice.message);
        self.journal.notify_sinks(batch, notice);
    }
}

fn as_text(SettingChange { key, from, to }: SettingChange) -> message::Change {
    let text = |value| match value {
        Value::Null => None,
        Value::String(text) => Some(text),
        other => Some(other.to_string()),
    };
    message::Change { key, from: text(from), to: text(to) }
}

fn remembered(config: &Config) -> LastSettings {
    LastSettings { outline: config.outline.clone(), security_channels: config.notices.security_channels.clone() }
}
