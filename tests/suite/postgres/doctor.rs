//! What `pimento doctor` says of a real database.

use pimento::internal::store::{Backend, Change, Postgres};

use super::{Cluster, PASSWORD, pgbouncer::PgBouncer, put};
use crate::doctor::{Printed, doctor, tenant, with_roles};

async fn examine(url: &str) -> Printed {
    let tenant = tenant().await;
    doctor(&with_roles(&tenant, &["AttrAdmin"]).env("PIMENTO_STORE__POSTGRES_URL", url), &[]).await
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_login_the_rights_and_the_format_are_checked_and_nothing_changes() {
    let cluster = Cluster::start();
    examine(&cluster.url().replace(PASSWORD, "wrong")).await.has("FAILED", "password authentication failed");
    examine(&cluster.url()).await.passed().has("ok", "no instance leads").has("ok", "may create it");
    assert_eq!(cluster.sql("SELECT to_regclass('pimento') IS NULL"), "t");

    cluster.sql(&format!("CREATE ROLE bot LOGIN PASSWORD '{PASSWORD}'"));
    let as_bot = cluster.url().replace("//pimento:", "//bot:");
    examine(&as_bot).await.has("FAILED", "may not create it");

    let leader = Postgres::lead(&cluster.parsed_url()).await.unwrap();
    leader.commit(vec![Change::put("meta", "format", "1")]).await.unwrap();
    cluster.sql("GRANT SELECT, INSERT ON pimento TO bot");
    examine(&as_bot).await.has("FAILED", "lacks UPDATE, DELETE");
    cluster.sql("GRANT UPDATE, DELETE ON pimento TO bot");
    examine(&as_bot).await.passed().has("ok", "an instance leads").has("warning", "will migrate it from 1");
    assert_eq!(cluster.sql("SELECT string_agg(kind || json, ' ' ORDER BY kind) FROM pimento"), "leader1 meta1");

    leader.commit(vec![Change::put("meta", "format", "999")]).await.unwrap();
    examine(&as_bot).await.has("FAILED", "use a newer pimento");
    leader.commit(vec![Change::put("meta", "restoring", "1")]).await.unwrap();
    examine(&as_bot).await.has("FAILED", "did not finish");
    cluster.sql("ALTER ROLE bot SET default_transaction_read_only = on");
    examine(&as_bot).await.has("FAILED", "does not allow writes");
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn a_pooler_passes_only_in_a_mode_in_which_the_bot_can_lead() {
    let cluster = Cluster::start();
    let leader = Postgres::lead(&cluster.parsed_url()).await.unwrap();
    for mode in ["session", "transaction"] {
        let pooler = PgBouncer::start(&cluster, mode).await;
        examine(&pooler.url()).await.passed().has("ok", "the lock will hold").has("ok", "an instance leads");
    }
    let pooler = PgBouncer::start(&cluster, "statement").await;
    examine(&pooler.url()).await.has("FAILED", "statement pooling");
    leader.commit(put("a", "1")).await.unwrap();
}
