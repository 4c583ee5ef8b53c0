//! sled's lock is exclusive, so `serve` lends snapshots to `audit` and `backup` through a Unix socket.
//! It only reads. A connection is one snapshot; each line asks for a page, and the next line is that page.

use std::{
    fs::{self, File, Permissions},
    io,
    os::{fd::AsRawFd, unix::fs::PermissionsExt},
    path::{Path, PathBuf},
    sync::{Arc, Weak},
    time::Duration,
};

use async_trait::async_trait;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{UnixListener, UnixStream},
    sync::Mutex,
};

use super::CONTROL_FOLDER;
use crate::store::{Backend, CopyOnWrite, CopyOnWriteSnapshot, Row, Snapshot, StoreError, TABLES};

const SOCKET: &str = "socket";
/// The most that every Unix allows in a socket's address.
const LONGEST_PATH: usize = 103;
const LONGEST_QUESTION: u64 = 64 << 10;
const ANSWER_WITHIN: Duration = Duration::from_secs(60);

type Question = (String, Option<String>);
type Page = Result<Vec<(String, String)>, String>;

/// Returns the back end to use from now on. The bot matters more than its backups, so a failure is only logged.
pub fn share(sled: Arc<dyn Backend>, store: &Path) -> Arc<dyn Backend> {
    let backend = CopyOnWrite::new(sled);
    match listen(store) {
        Ok(listener) => drop(tokio::spawn(accept(listener, Arc::downgrade(&backend)))),
        Err(error) => tracing::warn!(%error, "no control socket, so audit and backup work only while serve is stopped"),
    }
    backend
}

fn listen(store: &Path) -> io::Result<UnixListener> {
    // A socket is open to all between its bind and its chmod, so it has a folder of its own.
    let folder = store.join(CONTROL_FOLDER);
    fs::create_dir_all(&folder)?;
    fs::set_permissions(&folder, Permissions::from_mode(0o700))?;
    let (path, _folder) = address(&folder)?;
    // The caller holds the store's lock, so a socket that is there is a dead process's.
    fs::remove_file(&path).ok();
    let listener = UnixListener::bind(&path)?;
    fs::set_permissions(&path, Permissions::from_mode(0o600))?;
    Ok(listener)
}

/// A path that is too long goes by way of the open folder, which must stay open while it is used.
fn address(folder: &Path) -> io::Result<(PathBuf, File)> {
    let (path, open) = (folder.join(SOCKET), File::open(folder)?);
    if path.as_os_str().len() > LONGEST_PATH && cfg!(target_os = "linux") {
        return Ok((format!("/proc/self/fd/{}/{SOCKET}", open.as_raw_fd()).into(), open));
    }
    Ok((path, open))
}

async fn accept(listener: UnixListener, backend: Weak<CopyOnWrite>) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                let Some(backend) = backend.upgrade() else { return };
                tokio::spawn(answer(BufReader::new(stream), backend.snapshot().await));
            }
            Err(error) => {
                tracing::warn!(%error, "the control socket could not take a connection");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

/// Ends with an error when the other side hangs up, or says anything that is no question.
async fn answer(mut stream: BufReader<UnixStream>, snapshot: CopyOnWriteSnapshot) -> io::Result<()> {
    loop {
        let mut line = String::new();
        (&mut stream).take(LONGEST_QUESTION).read_line(&mut line).await?;
        let (name, past): Question = serde_json::from_str(&line)?;
        let page: Page = match TABLES.iter().find(|table| table.name == name) {
            Some(table) => match snapshot.page(table.name, past).await {
                Ok(rows) => Ok(rows.into_iter().map(|row| (row.key, row.json)).collect()),
                Err(error) => Err(error.to_string()),
            },
            None => Err(format!("it has no table {name}; use the same version of pimento")),
        };
        send(&mut stream, &page).await?;
    }
}

async fn send(stream: &mut BufReader<UnixStream>, value: &impl serde::Serialize) -> io::Result<()> {
    stream.write_all((serde_json::to_string(value)? + "\n").as_bytes()).await
}

pub struct Borrowed(Mutex<BufReader<UnixStream>>);

/// `None` if no `serve` is listening.
pub async fn borrow(store: &Path) -> io::Result<Option<Borrowed>> {
    let connect = async {
        let (path, _folder) = address(&store.join(CONTROL_FOLDER))?;
        UnixStream::connect(path).await
    };
    match connect.await {
        Ok(stream) => Ok(Some(Borrowed(Mutex::new(BufReader::with_capacity(256 << 10, stream))))),
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Err(error),
        Err(_) => Ok(None),
    }
}

#[async_trait]
impl Snapshot for Borrowed {
    async fn page(&self, table: &'static str, past: Option<String>) -> Result<Vec<Row>, StoreError> {
        let mut stream = self.0.lock().await;
        let exchange = async {
            let mut line = String::new();
            send(&mut stream, &(table, past)).await?;
            stream.read_line(&mut line).await?;
            io::Result::Ok(serde_json::from_str::<Page>(&line)?)
        };
        match tokio::time::timeout(ANSWER_WITHIN, exchange).await {
            Ok(Ok(Ok(rows))) => Ok(rows.into_iter().map(|(key, json)| Row { key, json }).collect()),
            Ok(Ok(Err(cause))) => Err(StoreError::Failed(format!("the running pimento serve answered: {cause}"))),
            _ => Err(StoreError::failed("the running pimento serve stopped answering; try again")),
        }
    }
}
