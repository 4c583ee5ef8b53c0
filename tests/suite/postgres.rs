//! The PostgreSQL back end, against a real server.

mod cluster;
mod doctor;
mod entra_login;
mod failover;
mod hosts;
mod pgbouncer;
mod pooled;
mod resume;
mod rolling_update;
mod settings;
mod slack;

use std::sync::Arc;

use cluster::{Cluster, PASSWORD};
use pimento::internal::store::{Backend, Chain, Change, FORMAT, META, Postgres, PostgresUrl, Store, StoreError};

use crate::{backup_sample::sample, wait::wait_for};

const END_THE_LEADERS_SESSION: &str =
    "SELECT pg_terminate_backend(pid, 60000) FROM pg_locks WHERE locktype = 'advisory'";

/// What a new leader does, here without the lock, as if the lock had failed to keep it out.
const BEGIN_ANOTHER_EPOCH: &str = "UPDATE pimento SET json = (json::int + 1)::text WHERE kind = 'leader'";

fn put(key: &str, json: &str) -> Vec<Change> {
    vec![Change::put("live", key, json)]
}

/// The server frees a lock a moment after its holder has hung up.
async fn lead_when_free(url: &PostgresUrl) -> Postgres {
    wait_for("the lock", async {
        loop {
            match Postgres::lead(url).await {
                Err(StoreError::InUse) => tokio::time::sleep(std::time::Duration::from_millis(10)).await,
                result => return result.unwrap(),
            }
        }
    })
    .await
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
async fn a_leader_of_an_earlier_epoch_is_fenced_though_it_holds_the_lock() {
    let cluster = Cluster::start();
    let url = cluster.parsed_url();
    let first = Postgres::lead(&url).await.unwrap();
    cluster.sql(BEGIN_ANOTHER_EPOCH);
    assert!(matches!(first.commit(put("a", "1")).await, Err(StoreError::Deposed)));

    let second = lead_when_free(&url).await;
    assert_eq!(second.get("live", "a").await.unwrap(), None);
    assert_eq!(cluster.sql("SELECT json FROM pimento WHERE kind = 'leader'"), "3");
    cluster.sql(BEGIN_ANOTHER_EPOCH);
    assert!(matches!(second.confirm_lead().await, Err(StoreError::Deposed)));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_database_from_before_epochs_opens_with_no_right_to_change_its_schema() {
    let cluster = Cluster::start();
    cluster.sql(&format!(
        r#"CREATE TABLE pimento (kind text COLLATE "C", key text COLLATE "C", json text NOT NULL, PRIMARY KEY (kind, key));
           CREATE ROLE bot LOGIN PASSWORD '{PASSWORD}';
           GRANT SELECT, INSERT, UPDATE, DELETE ON pimento TO bot"#
    ));
    let rows = sample().lines().filter(|line| line.starts_with("{\"table\"")).collect::<Vec<_>>();
    for rows in rows.chunks(20) {
        cluster.sql(&format!(
            "INSERT INTO pimento SELECT line->>'table', line->>'key', line->'row'
             FROM unnest(ARRAY[$row${}$row$]::json[]) AS line",
            rows.join("$row$, $row$")
        ));
    }
    assert_eq!(cluster.sql("SELECT json FROM pimento WHERE kind = 'meta' AND key = 'format'"), "1");
    let url = PostgresUrl::parse(&cluster.url().replace("//pimento:", "//bot:"), cluster.folder()).unwrap();
    let store = Store::open(Arc::new(Postgres::lead(&url).await.unwrap())).await.unwrap();
    assert_eq!(store.get(&META, "format").await.unwrap(), Some(FORMAT));
    let mut chain = Chain::default();
    store.follow_audit(&mut chain, drop).await.unwrap();
    assert!(chain.verdict().unwrap().seq > 0);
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
