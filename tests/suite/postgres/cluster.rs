//! A throwaway PostgreSQL on loopback, from the installed server's programs.

use std::{
    net::TcpListener,
    os::unix::{fs::chown, process::CommandExt},
    path::{Path, PathBuf},
    process::{Command, Output},
};

use pimento::internal::store::PostgresUrl;
use tempfile::TempDir;

use crate::wait::run_to_end;

pub const PASSWORD: &str = "s3cret-postgres";

pub struct Cluster {
    folder: TempDir,
    /// The server refuses to run as root.
    owner: Option<u32>,
    pub port: u16,
}

impl Cluster {
    /// It offers TLS with `server.crt`, which is for `localhost`. `other.crt` has nothing to do with it.
    pub fn start() -> Self {
        let cluster = Self::empty();
        std::fs::write(cluster.folder().join("password"), PASSWORD).unwrap();
        chown(cluster.folder().join("password"), cluster.owner, None).unwrap();
        // A language's collation, as most real databases have, under which `a` sorts before `B`.
        let init = "-D data -U pimento -A scram-sha-256 --pwfile password --no-sync -E UTF8 --locale C \
                    --locale-provider icu --icu-locale en";
        succeed(&mut cluster.command(&program("initdb"), init));
        cluster.launch()
    }

    /// A replica of the cluster as it is now. It receives nothing more, and so lags behind every later commit.
    pub fn replica(&self) -> Self {
        let replica = Self::empty();
        succeed(replica.command(&program("pg_basebackup"), "-D data --no-sync -c fast -d").arg(self.url()));
        succeed(&mut replica.command(Path::new("touch"), "data/standby.signal"));
        replica.launch()
    }

    fn empty() -> Self {
        let id = |args: &[&str]| succeed(Command::new("id").args(args)).parse::<u32>().unwrap();
        let owner = (id(&["-u"]) == 0).then(|| id(&["-u", "postgres"]));
        let cluster = Self { folder: TempDir::new().unwrap(), owner, port: 0 };
        chown(cluster.folder(), owner, None).unwrap();
        cluster
    }

    fn launch(mut self) -> Self {
        for name in ["server", "other"] {
            let request = format!(
                "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
                 -addext subjectAltName=DNS:localhost -keyout {name}.key -out {name}.crt"
            );
            succeed(&mut self.command(Path::new("openssl"), &request));
        }
        // Another test may take the port between our look and the server's start.
        for _ in 0..5 {
            self.port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            let settings = format!(
                "port = {}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\nshared_buffers = 8MB\n\
                 fsync = off\nssl = on\nssl_cert_file = '../server.crt'\nssl_key_file = '../server.key'\n",
                self.port
            );
            std::fs::write(self.folder().join("data/postgresql.conf"), settings).unwrap();
            if self.control("start").status.success() {
                return self;
            }
        }
        panic!("PostgreSQL did not start: {:?}", std::fs::read_to_string(self.folder().join("log")));
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn url(&self) -> String {
        url_at(self.port)
    }

    pub fn parsed_url(&self) -> PostgresUrl {
        PostgresUrl::parse(&self.url(), self.folder()).unwrap()
    }

    pub fn sql(&self, statement: &str) -> String {
        succeed(self.command(&program("psql"), "-XAt").arg("-c").arg(statement).arg(self.url()))
    }

    /// A `pg_ctl` action, which it waits for.
    pub fn control(&self, action: &str) -> Output {
        run_to_end(self.command(&program("pg_ctl"), &format!("-D data -l log -w {action}")), b"")
    }

    /// A program to run in the cluster's folder, as its owner.
    pub fn command(&self, program: &Path, args: &str) -> Command {
        let mut command = Command::new(program);
        command.args(args.split_whitespace()).current_dir(self.folder());
        if let Some(owner) = self.owner {
            command.uid(owner);
        }
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.control("stop -m immediate");
    }
}

pub fn url_at(port: u16) -> String {
    format!("postgres://pimento:{PASSWORD}@127.0.0.1:{port}/postgres")
}

/// Debian keeps the server's programs off the path.
fn program(name: &str) -> PathBuf {
    let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    versions
        .map(|version| version.path().join("bin").join(name))
        .filter(|path| path.exists())
        .max()
        .unwrap_or(name.into())
}

fn succeed(command: &mut Command) -> String {
    let name = format!("{command:?}");
    // Callers build the command in a chain, which only lends it.
    let output = run_to_end(std::mem::replace(command, Command::new("")), b"");
    assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
}
