//! sled's folder, and a database that is not there. `postgres/doctor.rs` has the real one.

use super::{audit, doctor, tenant, with_roles};

#[tokio::test]
async fn a_folder_that_cannot_hold_a_store_fails() {
    let tenant = tenant().await;
    let mut service = with_roles(&tenant, &["AttrAdmin"]);
    std::fs::create_dir_all(service.folder().join("odd/db")).unwrap();
    let mut cases = vec![("pimento.toml", "pimento.toml"), ("pimento.toml/a/b", "pimento.toml/a/b"), ("odd", "odd/db")];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("unmounted/volume", service.folder().join("link")).unwrap();
        cases.push(("link/data", "link"));
    }
    for (path, culprit) in cases {
        service = service.env("PIMENTO_STORE__PATH", path);
        doctor(&service, &[]).await.has("FAILED", &format!("{culprit} cannot be written to")).has("ok", "licence");
    }
}

#[tokio::test]
async fn the_folder_is_left_as_it_was_and_a_running_bot_is_no_fault() {
    let tenant = tenant().await;
    let mut service = with_roles(&tenant, &["AttrAdmin"]).env("PIMENTO_STORE__PATH", "new/data");
    doctor(&service, &[]).await.passed().has("ok", "holds no store yet");
    assert_eq!(service.folder().read_dir().unwrap().count(), 1);

    service.start();
    service.logs("started").await;
    doctor(&service, &[]).await.passed().has("ok", "holds a store");
    audit(&service, &["verify"]).await;
    assert!(service.terminate().await.success());

    let db = service.folder().join("new/data/db");
    let before = std::fs::read(&db).unwrap();
    doctor(&service, &[]).await.passed().has("ok", "holds a store");
    assert!(std::fs::read(&db).unwrap() == before);
}

#[tokio::test]
async fn a_dead_database_fails_and_an_empty_url_is_named() {
    let tenant = tenant().await;
    // Bound, so that nobody else has the port, but not listening.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = format!("postgres://pimento:s3cret@{}/pimento", socket.local_addr().unwrap());
    let service = with_roles(&tenant, &["AttrAdmin"]).env("PIMENTO_STORE__POSTGRES_URL", &url);
    assert!(!doctor(&service, &[]).await.has("FAILED", "error connecting to server").report.contains("s3cret"));

    let service = service.env("PIMENTO_STORE__POSTGRES_URL", "");
    doctor(&service, &[]).await.passed().has("warning", "POSTGRES_URL is empty, so the store is sled");
}
