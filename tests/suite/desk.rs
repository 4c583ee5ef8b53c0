//! A folder in which to run the commands that connect to nothing.

use std::{
    path::Path,
    process::{Command, Output},
    sync::Arc,
};

use pimento::internal::{
    sim::{CLIENT_ID, TENANT_ID},
    store::{Backend, Change, Sled},
};
use tempfile::TempDir;

use crate::wait::run_to_end;

pub struct Desk(TempDir);

pub struct Ran {
    pub ok: bool,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { ok: output.status.success(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn says(self, words: &str) -> String {
        assert!(self.ok && self.out.contains(words), "no {words:?} in:\n{}{}", self.out, self.err);
        self.out
    }

    #[track_caller]
    pub fn fails(self, words: &str) -> String {
        assert!(!self.ok && self.err.contains(words), "no failure with {words:?} in:\n{}{}", self.out, self.err);
        self.out
    }
}

impl Desk {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With settings and no secret.
    pub fn new() -> Self {
        let desk = Self::empty();
        let entra = format!("[entra]\ntenant_id = '{TENANT_ID}'\nclient_id = '{CLIENT_ID}'");
        desk.put("pimento.toml", format!("{entra}\n[discord]\nguild_id = '200000000000000001'"));
        desk
    }

    pub fn holding(backup: impl AsRef<[u8]>) -> Self {
        let desk = Self::new();
        desk.put("in.jsonl", backup);
        desk.run(&["restore", "in.jsonl"]).says("Restored");
        desk
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path().join(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        self.run_with(args, &[], "")
    }

    pub fn run_with(&self, args: &[&str], environment: &[(&str, &str)], input: impl AsRef<[u8]>) -> Ran {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pimento"));
        command.args(args).current_dir(self.path()).env_clear().envs(environment.iter().copied());
        run_to_end(command, input.as_ref()).into()
    }

    /// Gives it a store with these rows. sled lets go of its lock some time after it is dropped, so it is a copy.
    pub async fn with_rows(changes: Vec<Change>) -> Self {
        let (desk, (folder, sled)) = (Self::new(), new_sled());
        sled.commit(changes).await.unwrap();
        copy_sled(folder.path(), &desk.path().join("data"));
        desk
    }
}

pub fn copy_sled(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_sled(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

pub fn new_sled() -> (TempDir, Arc<dyn Backend>) {
    let folder = TempDir::new().unwrap();
    let sled = Sled::open(folder.path()).unwrap();
    (folder, Arc::new(sled))
}
