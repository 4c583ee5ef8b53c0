//! The PostgreSQL back end, against a real server.

mod cluster;
mod failover;
mod resume;
mod settings;

use std::sync::Arc;

use cluster::{Cluster, PASSWORD};
use pimento::internal::store::{Backend, Change, Postgres, PostgresUrl, StoreError};

const END_THE_LEADERS_SESSION: &str =
    "SELECT pg_terminate_backend(pid, 60000) FROM pg_locks WHERE locktype = 'advisory'";

fn put(key: &str, json: &str) -> Vec<Change> {
    vec![Change::put("live", key, json)]
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn it_meets_the_contract() {
    let cluster = Cluster::start();
    crate::store::contract(Arc::new(Postgres::lead(&cluster.parsed_url()).await.unwrap())).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn one_leads_and_a_deposed_leader_commits_nothing() {
    let cluster = Cluster::start();
    let url = cluster.parsed_url();
    let first = Postgres::lead(&url).await.unwrap();
    assert!(matches!(Postgres::lead(&url).await, Err(StoreError::InUse)));
    first.confirm_lead().await.unwrap();

    cluster.sql(END_THE_LEADERS_SESSION);
    let second = Postgres::lead(&url).await.unwrap();
    assert!(first.commit(put("a", "1")).await.is_err());
    assert!(first.confirm_lead().await.is_err());
    assert_eq!(second.get("live", "a").await.unwrap(), None);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_commit_that_fails_part_of_the_way_leaves_nothing() {
    let cluster = Cluster::start();
    let leader = Postgres::lead(&cluster.parsed_url()).await.unwrap();
    cluster.sql("ALTER TABLE pimento ADD CHECK (key <> '1100')");
    let error =
        leader.commit((0..1200).flat_map(|key| put(&key.to_string(), "\"private\"")).collect()).await.unwrap_err();
    assert!(error.to_string().contains("check constraint") && !error.to_string().contains("private"), "{error}");
    assert_eq!(leader.get("live", "0").await.unwrap(), None);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_snapshot_stands_still_and_cannot_write() {
    let cluster = Cluster::start();
    let url = cluster.parsed_url();
    let before_any_leader = Postgres::snapshot(&url).await.unwrap();
    assert_eq!(before_any_leader.get("live", "a").await.unwrap(), None);

    let leader = Postgres::lead(&url).await.unwrap();
    leader.commit(put("a", "1")).await.unwrap();
    let snapshot = Postgres::snapshot(&url).await.unwrap();
    leader.commit(put("a", "2")).await.unwrap();
    assert_eq!(snapshot.get("live", "a").await.unwrap().as_deref(), Some("1"));
    assert!(snapshot.commit(put("b", "3")).await.unwrap_err().to_string().contains("read-only"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn tls_checks_what_its_mode_says() {
    let cluster = Cluster::start();
    let connect = async |host: &str, options: &str| {
        let url = format!("postgres://pimento:{PASSWORD}@{host}:{}/postgres?{options}", cluster.port);
        Postgres::snapshot(&PostgresUrl::parse(&url, cluster.folder()).unwrap())
            .await
            .map_err(|error| error.to_string())
    };
    for (name, host, options, is_encrypted) in [
        ("full", "localhost", "sslmode=verify-full&sslrootcert=server.crt", "t"),
        ("ca", "127.0.0.1", "sslmode=verify-ca&sslrootcert=server.crt", "t"),
        ("require", "127.0.0.1", "sslmode=require", "t"),
        ("usual", "127.0.0.1", "", "t"),
        ("disable", "127.0.0.1", "sslmode=disable", "f"),
    ] {
        let _open = connect(host, &format!("application_name={name}&{options}")).await.unwrap();
        let query =
            format!("SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = '{name}'");
        assert_eq!(cluster.sql(&query), is_encrypted, "{name}");
    }
    for (host, options, cause) in [
        ("127.0.0.1", "sslmode=verify-full&sslrootcert=server.crt", "mismatch"),
        ("localhost", "sslmode=verify-full&sslrootcert=other.crt", "certificate verify failed"),
        ("localhost", "sslmode=require&sslrootcert=other.crt", "certificate verify failed"),
        ("localhost", "sslmode=verify-full", "certificate verify failed"),
        ("localhost", "sslrootcert=system", "certificate verify failed"),
        ("localhost", "sslrootcert=missing.crt", "missing.crt: No such file"),
        ("localhost", "sslrootcert=password", "no PEM certificate"),
    ] {
        let error = connect(host, options).await.err().expect(options);
        assert!(error.contains(cause) && !error.contains(PASSWORD), "{options}: {error}");
    }

    cluster.sql("ALTER SYSTEM SET ssl = off");
    assert!(cluster.control("restart").status.success());
    assert!(connect("localhost", "sslmode=require").await.err().unwrap().contains("does not support TLS"));
}
