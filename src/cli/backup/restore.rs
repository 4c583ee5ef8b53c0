//! `pimento restore`.

use std::{
    fs::File,
    io::{Read, Seek, Write},
    path::PathBuf,
};

use anyhow::{Context, ensure};
use serde_json::json;

use super::{Contents, format::Reader};
use crate::{
    access::{Request, Time},
    cli::support::{open, output::progress},
    clock::Clock,
    config,
    store::{
        AUDIT, AuditEntry, AuditEvent, Backend, Chain, Change, DIGEST, LIVE, META, RESTORING, SETTINGS, Scan, TABLES,
        WATCHED, position,
    },
};

const ROWS_AT_ONCE: usize = 2000;

#[derive(clap::Args)]
pub struct Args {
    /// A file that `pimento backup` wrote
    file: PathBuf,
    /// Only verify the file. The settings are then not read
    #[arg(long)]
    check: bool,
}

pub async fn run(args: &Args, store: impl FnOnce() -> anyhow::Result<config::Store>) -> anyhow::Result<()> {
    let (name, mut out) = (args.file.display(), std::io::stdout());
    let store = (!args.check).then(store).transpose()?;
    let mut file = File::open(&args.file).with_context(|| format!("cannot read {name}"))?;
    let contents = verify(&file).with_context(|| format!("{name} cannot be restored"))?;
    let (rows, made) = (contents.rows, contents.made.format("%Y-%m-%d %H:%M:%S UTC"));
    let Some(store) = store else {
        writeln!(out, "{name} is whole: {rows} rows, as of {made}.")?;
        return Ok(contents.print_log()?);
    };
    file.rewind().with_context(|| format!("{name} is read twice, so it cannot be a pipe"))?;
    let restore = async { load(&file, &*open::for_writing(&store).await?, Clock::system().now()).await };
    let unsent = restore.await.with_context(|| format!("cannot restore into {store}"))?;
    writeln!(out, "Restored {rows} rows, as of {made}, into {store}.")?;
    contents.print_log()?;
    if unsent > 0 {
        writeln!(out, "Requests that had no result then: {unsent}. Each will be looked up in Entra, and never sent.")?;
    }
    writeln!(
        out,
        "Any /unlink, /admin unlink or /admin pause since {made} is undone.\n\
         Look for them in the security channel, and repeat them as soon as the bot starts."
    )?;
    Ok(())
}

pub fn verify(input: impl Read) -> anyhow::Result<Contents> {
    let (mut reader, mut chain, progress) = (Reader::start(input)?, Chain::default(), progress("Verifying"));
    let mut rows = 0;
    while let Some((table, row)) = reader.row()? {
        if table == AUDIT.name {
            chain.follow(&row);
        }
        rows += 1;
        progress.inc(1);
    }
    Ok(Contents { made: reader.header.made, rows, log: chain.verdict() })
}

/// Returns how many requests are now in doubt. The store is marked as half restored from the first
/// commit to the last.
pub async fn load(input: impl Read, backend: &dyn Backend, now: Time) -> anyhow::Result<usize> {
    let mut reader = Reader::start(input)?;
    prepare(backend).await?;
    let (mut changes, mut chain, mut unsent) = (Vec::new(), Chain::default(), Vec::new());
    let progress = progress("Restoring");
    while let Some((table, mut row)) = reader.row()? {
        if table == AUDIT.name {
            chain.follow(&row);
        } else if table == LIVE.name {
            let mut request: Request = serde_json::from_str(&row.json)?;
            unsent.extend(request.restore(now).then(|| request.id().clone()));
            row.json = serde_json::to_string(&request)?;
        }
        changes.push(Change::put(table, row.key, row.json));
        if changes.len() == ROWS_AT_ONCE {
            backend.commit(std::mem::take(&mut changes)).await?;
        }
        progress.inc(1);
    }
    let problem = chain.verdict().err().map(|found| found.to_string());
    let detail = json!({ "backup_made": reader.header.made, "requests_in_doubt": unsent.len(), "requests": unsent, "chain_broken": problem });
    let mut head = chain.head().clone();
    let sealed = head.append(AuditEntry::new(now, AuditEvent::Restored, detail))?;
    changes.push(Change::put(AUDIT.name, position(head.seq), serde_json::to_string(&sealed)?));
    // The rows are as the backup had them. The first start migrates them if they are older.
    changes.push(Change::put(META.name, "format", reader.header.store_format.to_string()));
    changes.push(Change::delete(META.name, RESTORING));
    backend.commit(changes).await?;
    Ok(unsent.len())
}

/// Refuses a store that has been used. It clears away what a bot writes just by being started, and
/// what an earlier restore left half done.
async fn prepare(backend: &dyn Backend) -> anyhow::Result<()> {
    let tables = || TABLES.iter().map(|table| table.name).filter(|table| *table != META.name);
    if backend.get(META.name, RESTORING).await?.is_none() {
        for table in tables().filter(|table| ![DIGEST.name, SETTINGS.name, WATCHED.name].contains(table)) {
            ensure!(
                backend.scan(table, &Scan::forwards("", 1)).await?.is_empty(),
                "the store is not empty, and is unchanged; restore into a new folder or a new database"
            );
        }
    }
    backend.commit(vec![Change::put(META.name, RESTORING, "1")]).await?;
    for table in tables() {
        while let rows @ [_, ..] = backend.scan(table, &Scan::forwards("", ROWS_AT_ONCE)).await?.as_slice() {
            backend.commit(rows.iter().map(|row| Change::delete(table, &row.key)).collect()).await?;
        }
    }
    Ok(())
}
