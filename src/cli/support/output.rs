//! Files that appear whole or not at all, and progress.

use std::{
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tempfile::NamedTempFile;

/// Only its owner can read it.
pub struct NewFile {
    draft: BufWriter<NamedTempFile>,
    path: PathBuf,
    replace: bool,
}

impl NewFile {
    pub fn create(path: &Path, replace: bool) -> anyhow::Result<Self> {
        if let Ok(found) = path.symlink_metadata() {
            ensure!(found.is_file(), "{} is not a plain file; name a file to write", path.display());
            ensure!(replace, "{} exists; name another file, or give --force to replace it", path.display());
        }
        let draft = tempfile::Builder::new().prefix(".pimento-").suffix(".part").tempfile_in(folder_of(path));
        let draft = draft.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { draft: BufWriter::with_capacity(64 << 10, draft), path: path.into(), replace })
    }

    pub fn finish(self) -> anyhow::Result<()> {
        let Self { draft, path, replace } = self;
        let keep = || -> io::Result<()> {
            let draft = draft.into_inner()?;
            draft.as_file().sync_all()?;
            if replace { draft.persist(&path) } else { draft.persist_noclobber(&path) }?;
            #[cfg(unix)]
            std::fs::File::open(folder_of(&path))?.sync_all()?;
            Ok(())
        };
        keep().with_context(|| format!("cannot write {}", path.display()))
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A count of rows on standard error, if that is a terminal. It is wiped when dropped.
pub fn progress(doing: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg}: {human_pos} rows, {elapsed}");
    ProgressBar::no_length()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()))
        .with_message(doing)
        .with_finish(ProgressFinish::AndClear)
}
