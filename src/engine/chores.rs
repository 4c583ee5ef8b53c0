//! Work that recurs. Its times are not stored: each runs at start, and is safe to repeat.

use serde::de::DeserializeOwned;

use super::{Engine, Result, record::Batch};
use crate::{
    access::{Length, SIGN_IN_WITHIN, Time},
    command::START_LIMIT,
    config::Config,
    store::{BARS, REVOKED, SEEN, SIGN_INS, Table},
};

/// No platform redelivers this late.
const REMEMBER_DELIVERIES: Length = Length::hours(24);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chore {
    RenewToken,
    Tidy,
    /// Sends the daily digest, if its stored time has come.
    Digest,
    Watch(Length),
}

impl Chore {
    fn every(self) -> Length {
        match self {
            Self::RenewToken | Self::Digest => Length::minutes(5),
            Self::Tidy => Length::hours(1),
            Self::Watch(every) => every,
        }
    }
}

/// The chores that are not running, with when each is due.
pub struct Chores(Vec<(Time, Chore)>);

impl Chores {
    pub fn new(config: &Config, now: Time) -> Self {
        let chores = [Chore::RenewToken, Chore::Tidy, Chore::Digest]
            .into_iter()
            .chain(config.notices.watch_every.map(Chore::Watch));
        Self(chores.map(|chore| (now, chore)).collect())
    }

    pub fn next_timer(&self) -> Option<Time> {
        self.0.iter().map(|(due, _)| *due).min()
    }

    pub fn take_due(&mut self, now: Time) -> Vec<Chore> {
        self.0.extract_if(.., |(due, _)| *due <= now).map(|(_, chore)| chore).collect()
    }
}

impl Engine {
    pub(super) fn spawn_chore(&self, chore: Chore) {
        let engine = self.clone();
        self.tasks.spawn(async move {
            if let Err(error) = engine.do_chore(chore).await {
                tracing::warn!(%error, ?chore, "a chore failed");
            }
            engine.chores.lock().0.push((engine.now() + chore.every(), chore));
        });
    }

    async fn do_chore(&self, chore: Chore) -> Result<()> {
        match chore {
            Chore::RenewToken => self.check_credentials().await,
            Chore::Digest => self.digest().await,
            Chore::Tidy => self.tidy().await,
            Chore::Watch(_) => self.watch().await,
        }
    }

    async fn tidy(&self) -> Result<()> {
        self.gate.forget_the_idle();
        self.forget(&SEEN, |arrived| *arrived + REMEMBER_DELIVERIES).await?;
        self.forget(&BARS, |bar| bar.until).await?;
        self.forget(&REVOKED, |revoked| *revoked + START_LIMIT + Length::days(2)).await?;
        self.forget(&SIGN_INS, |pending| pending.made + SIGN_IN_WITHIN).await
    }

    /// Deletes the rows that have expired.
    async fn forget<T: DeserializeOwned>(&self, table: &Table<T>, expires: fn(&T) -> Time) -> Result<()> {
        let (now, mut expired) = (self.now(), Vec::new());
        self.store.each(table, |key, row| expired.extend((expires(&row) < now).then_some(key))).await?;
        for keys in expired.chunks(500) {
            let mut batch = Batch::new(now);
            keys.iter().for_each(|key| batch.transaction.delete(table, key));
            self.commit(batch).await?;
        }
        Ok(())
    }
}
