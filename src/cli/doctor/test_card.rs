//! `doctor --post`. Some channels refuse a bot only when it posts, so this posts as the bot does: through the adapter.

use std::sync::Arc;

use anyhow::Context;
use tempfile::TempDir;

use super::Report;
use crate::{
    chat::{
        Adapter, Setup,
        probe::{ProbeContext, TRY_AGAIN},
    },
    engine::ChatError,
    message::host,
    store::{Sled, Store},
};

pub async fn post_to_each_channel(report: &mut Report, setup: &dyn Setup, context: &ProbeContext<'_>) {
    let all_cards = format!("test cards on {}", setup.platform());
    if context.channels.is_empty() {
        return report.skip(&all_cards, "the settings name no channel there");
    }
    let (adapter, _folder) = match scratch_adapter(setup, context).await {
        Ok(built) => built,
        Err(error) => return report.fail(&all_cards, format!("{error:#}"), "Put that right, and try again."),
    };
    for channel in &context.channels {
        let (check, nonce) = (format!("test card to {}", channel.key()), hex::encode(rand::random::<[u8; 12]>()));
        match adapter.post(channel, &host::test_card(context.clock.now()), &nonce).await {
            Ok(_) => report.ok(&check, "posted"),
            Err(error @ ChatError::Transient { .. }) => report.fail(&check, error, TRY_AGAIN),
            Err(error) => report.fail(&check, error, setup.fix_for_refused_post()),
        }
    }
}

/// An adapter on an empty store in a temporary folder, since the bot's own store may be in use.
async fn scratch_adapter(setup: &dyn Setup, context: &ProbeContext<'_>) -> anyhow::Result<(Arc<dyn Adapter>, TempDir)> {
    let folder = TempDir::new().context("cannot make a temporary folder")?;
    let store = Store::open(Arc::new(Sled::open(folder.path())?)).await?;
    Ok((setup.adapter_for_doctor(context, &store).map_err(anyhow::Error::from_boxed)?, folder))
}
