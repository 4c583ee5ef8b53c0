//! `store.postgres_login = "entra"`. The server asks for a plain password, as Azure's does, and is told each token.

use chrono::Duration;
use pimento::internal::sim::{Calls, Fault, IDENTITY_HEADER, Tenant};

use super::{Cluster, failover::URL, pgbouncer::PgBouncer};
use crate::{
    desk::Ran,
    discord::{GRANTED, HERE, Stage, activate},
    doctor::{doctor, tenant, with_roles},
    process::Service,
    resume::{serve_paused, while_running},
    wait::{eventually, wait_for},
};

const LOGIN: &str = "PIMENTO_STORE__POSTGRES_LOGIN";
const SECRET: &str = "PIMENTO_ENTRA__CLIENT_SECRET";
/// Every token is made of this.
const MARK: &str = "s3cret";
const HOUR: Duration = Duration::hours(1);
const DOWN: &str = "the token service at http://127.0.0.1";
const CUT_OFF_STANDBYS: &str = "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
    WHERE usename = 'bot' AND pid NOT IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted)";

/// The role `bot` owns the databases `live` and `spare`, and has no password yet.
fn cluster() -> Cluster {
    let cluster = Cluster::start();
    for statement in ["CREATE ROLE bot LOGIN", "CREATE DATABASE live OWNER bot", "CREATE DATABASE spare OWNER bot"] {
        cluster.sql(statement);
    }
    let rules = "host all bot 127.0.0.1/32 password\nhost all pimento 127.0.0.1/32 scram-sha-256\n";
    std::fs::write(cluster.folder().join("data/pg_hba.conf"), rules).unwrap();
    assert!(cluster.control("reload").status.success());
    cluster
}

/// As long as a real one.
fn token(number: u8) -> String {
    format!("{MARK}-{number}.").repeat(222)
}

/// The server takes this token from now on, and no other. SCRAM cannot hold so long a password.
fn accept(cluster: &Cluster, number: u8) {
    cluster.sql(&format!("SET password_encryption = md5; ALTER ROLE bot PASSWORD '{}'", token(number)));
}

fn issue(tenant: &Tenant, cluster: &Cluster, number: u8, lifetime: Duration) {
    tenant.set_database_token(&token(number), lifetime);
    accept(cluster, number);
}

fn url(cluster: &Cluster, database: &str) -> String {
    let authority = cluster.folder().join("server.crt");
    format!(
        "postgres://bot@localhost:{}/{database}?hostaddr=127.0.0.1&sslrootcert={}",
        cluster.port,
        authority.display()
    )
}

fn on(cluster: &Cluster, service: Service) -> Service {
    service.env(LOGIN, "entra").env(URL, &url(cluster, "live")).env("RUST_LOG", "trace")
}

/// As Container Apps gives it.
fn with_managed_identity(service: Service, tenant: &Tenant) -> Service {
    service
        .env(SECRET, "")
        .env("IDENTITY_ENDPOINT", &format!("{}/msi/token", tenant.url()))
        .env("IDENTITY_HEADER", IDENTITY_HEADER)
        .env("PIMENTO_ENTRA__CREDENTIAL", "managed_identity")
}

/// How often the managed identity was asked for the database's token.
fn tokens_asked(tenant: &Tenant) -> usize {
    tenant.calls().iter().filter(|call| call.path_and_query.contains("ossrdbms")).count()
}

fn refused_logins(cluster: &Cluster) -> usize {
    std::fs::read_to_string(cluster.folder().join("log")).unwrap().matches("authentication failed").count()
}

async fn run(service: &Service, subcommand: &str, args: &[&str]) -> Ran {
    let ran = Ran::from(wait_for(subcommand, service.command(subcommand).args(args).output()).await.unwrap());
    assert!(!ran.out.contains(MARK) && !ran.err.contains(MARK));
    ran
}

async fn start_standby(stage: &Stage) -> Service {
    let mut standby = stage.service.twin();
    standby.start();
    standby.logs("standing by").await;
    standby
}

async fn outlasts_an_expiry(credential: fn(Service, &Tenant) -> Service) {
    let cluster = cluster();
    let mut stage = Stage::prepare(|service| on(&cluster, service)).await;
    stage.service = credential(stage.service, &stage.tenant);
    // A token is given up 30 s before its end.
    issue(&stage.tenant, &cluster, 1, Duration::seconds(32));
    stage.serve().await;
    let mut standby = start_standby(&stage).await;
    tokio::time::sleep(std::time::Duration::from_secs(2)).await;
    issue(&stage.tenant, &cluster, 2, HOUR);

    activate(&stage.engineer);
    stage.discord.sees(HERE, GRANTED).await;
    assert_eq!(cluster.sql(CUT_OFF_STANDBYS), "t");
    stage.stop().await;
    standby.logs("took the lead").await;
    stage.discord.session(2).await;
    assert!(standby.terminate().await.success());
    assert_eq!(refused_logins(&cluster), 0, "the expired token was never tried");
    stage.assert_one_grant_and_one_announcement();
    assert!(!stage.service.log().contains(MARK) && !standby.log().contains(MARK));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_connection_outlives_its_token_and_the_next_logs_in_with_a_new_one() {
    outlasts_an_expiry(|service, _| service).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_managed_identity_outlasts_an_expiry_too() {
    outlasts_an_expiry(with_managed_identity).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_good_token_is_kept_and_a_refused_one_is_dropped() {
    let cluster = cluster();
    let mut stage = Stage::prepare(|service| on(&cluster, service)).await;
    stage.service = with_managed_identity(stage.service, &stage.tenant);
    issue(&stage.tenant, &cluster, 1, HOUR);
    stage.serve().await;
    let mut standby = start_standby(&stage).await;
    assert_eq!(cluster.sql(CUT_OFF_STANDBYS), "t");
    eventually("a new connection", async || standby.log().matches("standing by").count() == 2).await;
    assert_eq!(tokens_asked(&stage.tenant), 2, "one for each instance");

    issue(&stage.tenant, &cluster, 2, HOUR);
    assert_eq!(cluster.sql(CUT_OFF_STANDBYS), "t");
    standby.logs("refused the login").await;
    eventually("another login", async || standby.log().matches("standing by").count() == 3).await;
    assert_eq!((tokens_asked(&stage.tenant), refused_logins(&cluster)), (3, 1));
    assert!(standby.terminate().await.success());
    assert!(!standby.log().contains(MARK));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_token_service_that_is_down_is_named_and_tried_again() {
    let cluster = cluster();
    let mut stage = Stage::prepare(|service| on(&cluster, service)).await;
    issue(&stage.tenant, &cluster, 1, HOUR);
    stage.tenant.inject(Calls::Token, 1000, Fault::Status(503));
    stage.service.start();
    assert!(stage.service.logs(DOWN).await.contains("will keep trying"));
    run(&stage.service, "audit", &["verify"]).await.fails(DOWN);
    stage.tenant.clear_faults();
    stage.discord.session(1).await;
    stage.stop().await;

    stage.tenant.inject(Calls::Token, 2, Fault::Status(503));
    run(&stage.service, "backup", &["copy"]).await.says("rows from the PostgreSQL database live");
    assert_eq!(refused_logins(&cluster), 0);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn resume_audit_backup_and_restore_log_in_with_a_token() {
    let cluster = cluster();
    let stage = Stage::prepare(|service| on(&cluster, service)).await;
    issue(&stage.tenant, &cluster, 1, HOUR);
    let stage = serve_paused(stage).await;
    let elsewhere = stage.service.twin();
    run(&elsewhere, "backup", &["copy"]).await.says("audit log verifies");
    let elsewhere = elsewhere.env(URL, &url(&cluster, "spare"));
    run(&elsewhere, "restore", &["copy"]).await.says("Restored");
    run(&elsewhere, "resume", &[]).await.says("tells the security channels when it starts");
    while_running(stage, None).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn doctor_tells_a_missing_token_from_a_refused_one() {
    let (cluster, tenant) = (cluster(), tenant().await);
    let service = on(&cluster, with_roles(&tenant, &["AttrAdmin"]));
    let fails = async |service: &Service, found: &str, fix: &str| {
        let report = run(service, "doctor", &[]).await.fails("not every check passed");
        assert!(report.contains(found) && report.contains(fix), "{report}");
    };
    fails(&service, "no Entra token to log in with: I can't sign in to Entra (AADSTS70011)", "was not tried").await;
    tenant.set_database_token(&token(1), HOUR);
    fails(&service, "password authentication failed", "Entra administrator of the server").await;
    accept(&cluster, 1);
    doctor(&service, &[]).await.passed().has("ok", "takes the login");

    let unproven = service.env(URL, &url(&cluster, "live").replace("server.crt", "other.crt"));
    fails(&unproven, "certificate verify failed", "Check store.postgres_url").await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn a_poolers_refusal_counts_as_one() {
    let (cluster, tenant) = (Cluster::start(), tenant().await);
    let pooler = PgBouncer::start(&cluster, "session").await;
    tenant.set_database_token("not-the-password", HOUR);
    let url = pooler.url().replace(&format!(":{}", super::PASSWORD), "");
    let service = Service::new(&tenant).env(LOGIN, "entra").env(URL, &url);
    run(&service, "audit", &["verify"]).await.fails("refused the login");
}

/// No token is issued here, so nothing connects to the URL.
#[tokio::test]
async fn each_cloud_has_its_resource_and_only_this_login_needs_the_credential() {
    let tenant = tenant().await;
    let service = Service::new(&tenant).env(SECRET, "");
    run(&service, "backup", &["copy"]).await.fails("there is no store there");
    let service =
        service.env(LOGIN, "entra").env(URL, &format!("{}/live", tenant.url().replace("http://", "postgres://bot@")));
    run(&service, "backup", &["copy"]).await.fails("entra.client_secret: this secret is missing");

    let mut service = with_managed_identity(service, &tenant);
    for (cloud, domain) in [
        ("us-gov", "usgovcloudapi.net"),
        ("us-dod", "usgovcloudapi.net"),
        ("china", "chinacloudapi.cn"),
        ("global", "windows.net"),
    ] {
        service = service.env("PIMENTO_ENTRA__CLOUD", cloud);
        run(&service, "backup", &["copy"]).await.fails("there is no Entra token");
        let asked = tenant.calls().pop().unwrap().path_and_query;
        assert!(asked.ends_with(&format!("resource=https%3A%2F%2Fossrdbms-aad.database.{domain}")), "{asked}");
    }
}
