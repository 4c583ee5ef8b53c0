//! A throwaway PgBouncer on loopback, in front of a [`Cluster`].

use std::{
    net::TcpListener,
    path::Path,
    process::{Child, Stdio},
    time::Duration,
};

use super::cluster::{Cluster, PASSWORD, url_at};
use crate::wait::wait_for;

pub struct PgBouncer {
    child: Child,
    port: u16,
}

impl PgBouncer {
    /// `mode` is its `pool_mode`.
    pub async fn start(cluster: &Cluster, mode: &str) -> Self {
        // Debian keeps it off an ordinary user's path.
        let program = Some(Path::new("/usr/sbin/pgbouncer")).filter(|path| path.exists());
        let program = program.unwrap_or(Path::new("pgbouncer"));
        std::fs::write(cluster.folder().join("users"), format!("\"pimento\" \"{PASSWORD}\"\n")).unwrap();
        // Another test may take the port between our look and its start.
        for _ in 0..5 {
            let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            let log = format!("pgbouncer-{port}.log");
            let settings = format!(
                "[databases]\npostgres = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
                 unix_socket_dir =\nauth_type = scram-sha-256\nauth_file = users\npool_mode = {mode}\nlogfile = {log}\n",
                cluster.port
            );
            std::fs::write(cluster.folder().join("pgbouncer.ini"), settings).unwrap();
            let child = cluster.command(program, "pgbouncer.ini").stderr(Stdio::null()).spawn();
            let mut pooler = Self { child: child.expect("pgbouncer is not installed"), port };
            if wait_for("PgBouncer to start", pooler.comes_up(&cluster.folder().join(log))).await {
                return pooler;
            }
        }
        panic!("PgBouncer did not start");
    }

    async fn comes_up(&mut self, log: &Path) -> bool {
        while self.child.try_wait().unwrap().is_none() {
            if std::fs::read_to_string(log).is_ok_and(|log| log.contains("process up")) {
                return true;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        false
    }

    pub fn url(&self) -> String {
        url_at(self.port)
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
