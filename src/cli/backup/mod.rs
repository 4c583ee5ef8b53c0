//! `pimento backup` and `pimento restore`.

mod format;
pub mod restore;

use std::{io::Write, path::PathBuf};

use anyhow::ensure;
pub use format::tables;

use super::support::{
    output::{NewFile, progress},
    snapshot,
};
use crate::{
    access::Time,
    clock::Clock,
    config,
    message::ButtonAction,
    store::{AUDIT, Address, Break, Chain, FORMAT, Head, Letter, META, OUTBOX, Snapshot},
};

#[derive(clap::Args)]
pub struct Args {
    /// Where to write the backup
    file: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

/// What a backup holds.
pub struct Contents {
    pub made: Time,
    pub rows: u64,
    pub log: Result<Head, Break>,
}

impl Contents {
    /// A broken chain is copied as it is: it is evidence, and the rest of the store is still needed.
    fn print_log(&self) -> std::io::Result<()> {
        match &self.log {
            Ok(Head { seq: 0, .. }) => writeln!(std::io::stdout(), "Its audit log is empty."),
            Ok(head) => writeln!(std::io::stdout(), "Its audit log verifies, with the head {head}"),
            Err(found) => writeln!(std::io::stderr(), "warning: its audit log does not verify: {found}"),
        }
    }
}

pub async fn run(args: &Args, store: &config::Store) -> anyhow::Result<()> {
    ensure!(args.file.as_os_str() != "-", "a backup cannot go to standard output; name a file to write");
    let mut file = NewFile::create(&args.file, args.force)?;
    // Before the snapshot, so that nothing earlier than this time can be missing.
    let now = Clock::system().now();
    let snapshot = snapshot::take(store).await?;
    let incomplete_after = snapshot.incomplete_after().await?;
    let contents = write(&*snapshot, &mut file, incomplete_after.unwrap_or(now)).await?;
    // The running bot sets rows aside for as long as a snapshot is open.
    drop(snapshot);
    file.finish()?;
    let replica = if incomplete_after.is_some() { "a replica of " } else { "" };
    writeln!(std::io::stdout(), "Wrote {} rows from {replica}{store} to {}.", contents.rows, args.file.display())?;
    Ok(contents.print_log()?)
}

pub async fn write(snapshot: &dyn Snapshot, output: impl Write, made: Time) -> anyhow::Result<Contents> {
    // A store keeps its older format until the bot is first started on it.
    let stored = snapshot.page(META.name, None).await?.into_iter().find(|row| row.key == "format");
    let store_format = stored.map_or(Ok(FORMAT), |row| row.json.parse())?;
    let (mut writer, mut chain) = (format::Writer::start(output, store_format, made)?, Chain::default());
    let progress = progress("Backing up");
    for table in tables() {
        snapshot::each(snapshot, table.name, &progress, |row| {
            if table.name == AUDIT.name {
                chain.follow(&row);
            }
            if table.name == OUTBOX.name && carries_sign_in_link(&row.json) { Ok(()) } else { writer.row(table, row) }
        })
        .await?;
    }
    Ok(Contents { made, rows: writer.finish()?, log: chain.verdict() })
}

fn carries_sign_in_link(letter: &str) -> bool {
    serde_json::from_str(letter).is_ok_and(|Letter { to, message, .. }| {
        matches!(to, Address::Person(_))
            && message.buttons.iter().any(|button| matches!(button.action, ButtonAction::Open(_)))
    })
}
