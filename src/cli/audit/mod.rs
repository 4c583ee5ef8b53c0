//! `pimento audit`.

mod export;
mod fields;
mod filter;
mod history;
mod markup;
mod percentile;
mod receipt_view;
mod receipts;
mod report;
mod suggestion;
mod usage;
mod usage_view;

use std::{
    io::{self, BufWriter, IsTerminal, Write},
    path::PathBuf,
};

use anyhow::Context;
use indicatif::ProgressBar;

use super::support::{
    output::{NewFile, progress},
    snapshot,
};
use crate::{
    access::{Catalog, ObjectId},
    clock::Clock,
    config,
    store::{AUDIT, AuditEntry, Chain, Head, Row, Snapshot},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Find the first entry that was changed, removed or reordered
    Verify {
        #[command(flatten)]
        known: Known,
    },
    /// Write the log as CSV or JSON Lines
    Export {
        /// Without it, CSV, unless the output file ends in .jsonl
        #[arg(long, value_enum, ignore_case = true)]
        format: Option<export::Format>,
        #[command(flatten)]
        filter: filter::Args,
        #[command(flatten)]
        output: Output,
    },
    /// Write one HTML page: who held what, time to approve, and emergencies
    Report {
        #[command(flatten)]
        filter: filter::Args,
        #[command(flatten)]
        known: Known,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(clap::Args)]
pub struct Known {
    /// A head from a daily digest. It also catches a log that was rewritten or shortened. May be repeated
    #[arg(long = "head", value_name = "SEQ:HASH")]
    heads: Vec<Head>,
}

#[derive(clap::Args)]
pub struct Output {
    /// Write this file, in place of standard output
    #[arg(long, short, visible_alias = "out", value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

impl Output {
    fn path(&self) -> Option<&PathBuf> {
        self.output.as_ref().filter(|path| path.as_os_str() != "-")
    }

    async fn write(&self, work: impl AsyncFnOnce(&mut dyn Write) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let Some(path) = self.path() else {
            let mut out = BufWriter::new(io::stdout());
            work(&mut out).await?;
            return Ok(out.flush()?);
        };
        let mut file = NewFile::create(path, self.force)?;
        work(&mut file).await?;
        file.finish()?;
        Ok(writeln!(io::stderr(), "Wrote {}.", path.display())?)
    }
}

pub async fn run(command: Command, store: &config::Store, tenant: ObjectId, roles: &Catalog) -> anyhow::Result<()> {
    let (snapshot, now) = (snapshot::take(store).await?, Clock::system().now());
    let log = snapshot.as_ref();
    match command {
        Command::Verify { known } => verify(log, known.heads).await,
        Command::Export { format, filter, output } => {
            let filter = filter.resolve(log, now).await?;
            let format = format.unwrap_or_else(|| export::Format::of(output.path()));
            // A counter would land in the middle of the rows.
            let shares_screen = output.path().is_none() && io::stdout().is_terminal();
            let progress = if shares_screen { ProgressBar::hidden() } else { progress("Exporting") };
            let mut chain = Chain::default();
            output.write(async |out| export::write(log, &mut chain, &filter, format, progress, out).await).await?;
            chain.verdict().map(drop).context("the export is written, but the audit log does not verify")
        }
        Command::Report { filter, known, output } => {
            let filter = filter.resolve(log, now).await?;
            let mut chain = Chain::through(known.heads.clone());
            let write = async |out: &mut dyn Write| {
                let mut histories = history::Histories::new(&filter);
                follow(log, &mut chain, progress("Reading"), |entry, _, _| {
                    histories.add(&entry);
                    Ok(())
                })
                .await?;
                let summary = histories.finish();
                let page = report::page(tenant, roles, &summary, &filter, &chain.verdict(), &known.heads, now);
                Ok(writeln!(out, "{}", page.into_string())?)
            };
            output.write(write).await?;
            chain.verdict().map(drop).context("the report is written, but the audit log does not verify")
        }
    }
}

async fn verify(log: &dyn Snapshot, known: Vec<Head>) -> anyhow::Result<()> {
    let newest = known.iter().map(|head| head.seq).max();
    let mut chain = Chain::through(known);
    follow(log, &mut chain, progress("Verifying"), |_, _, _| Ok(())).await?;
    let (head, mut out) = (chain.verdict().context("the audit log does not verify")?, io::stdout());
    match head.seq {
        0 => writeln!(out, "The audit log is empty.")?,
        _ => writeln!(out, "The audit log verifies, with the head {head}")?,
    }
    match newest {
        Some(seq) => writeln!(out, "The given head vouches for entries 1 to {seq}.")?,
        None => writeln!(out, "To rule out a rewritten or shortened log, give --head from a daily digest.")?,
    }
    Ok(())
}

/// Visits every entry that can be read, with its row and its hash as stored.
async fn follow(
    log: &dyn Snapshot,
    chain: &mut Chain,
    progress: ProgressBar,
    mut visit: impl FnMut(AuditEntry, &Row, &str) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    snapshot::each(log, AUDIT.name, &progress, |row| {
        chain.follow(&row).map_or(Ok(()), |entry| visit(entry, &row, &chain.head().hash))
    })
    .await
}
