//! `store.postgres_url`, through `pimento check`, which connects to nothing.

use crate::settings::check_with;

const BASE: &str = "[entra]\ntenant_id = '11111111-1111-4111-8111-111111111111'\n\
                     client_id = '22222222-2222-4222-8222-222222222222'\nclient_secret_file = 'secret.txt'\n\
                     [roles.AttrAdmin]\nid = '8424c6f0-a189-499e-bbd0-26c1753c96d4'\n";

fn in_file(url: &str) -> Result<String, String> {
    check_with(format!("{BASE}[store]\npostgres_url = '{url}'").as_bytes(), &[])
}

fn in_environment(url: &str) -> Result<String, String> {
    check_with(BASE.as_bytes(), &[("PIMENTO_STORE__POSTGRES_URL", url)])
}

#[test]
fn the_url_is_a_secret_only_with_a_password() {
    let printed = in_file("postgres://pimento@db.example/pimento").unwrap();
    assert!(printed.contains("postgres_url = \"postgres://pimento@db.example/pimento\""), "{printed}");
    for url in ["postgres://pimento:s3cret@db.example/pimento", "postgresql://db.example/pimento?password=s3cret"] {
        assert!(in_file(url).unwrap_err().contains("a secret does not belong in this file"));
        assert!(in_environment(url).unwrap().contains("database pimento at db.example:5432"));
    }
}

#[test]
fn the_url_can_come_from_a_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "postgres://pimento:s3cret@a.example:1,b.example:2/pimento\r\n").unwrap();
    let settings = format!("{BASE}[store]\npostgres_url_file = '{}'", file.path().display());
    assert!(check_with(settings.as_bytes(), &[]).unwrap().contains("at a.example:1, b.example:2"));
}

#[test]
fn a_bad_url_is_refused_without_its_password() {
    for (rest, cause) in [
        ("@db.example/p?sslmode=disable", "needs verified TLS"),
        ("@db.example/p?sslmode=require", "needs verified TLS"),
        ("@db.example/p?sslmode=prefer&sslrootcert=ca.pem", "needs verified TLS"),
        ("@localhost,db.example/p?sslmode=disable", "needs verified TLS"),
        ("@localhost/p?hostaddr=192.0.2.1&sslmode=disable", "needs verified TLS"),
        ("@db.example/p?ssl%6dode=disable", "needs verified TLS"),
        ("@db.example/p?sslmode=verify-ca", "sslrootcert"),
        ("@db.example/p?sslmode=strict", "sslmode must be"),
        ("@db.example/p?colour=red", "unknown option"),
        ("@s3cret@db.example/p", "%40"),
        ("?s3cret@db.example/p", "%3F"),
        ("@a.example,b.example/p?hostaddr=192.0.2.1", "once for each"),
        ("@/p", "no host"),
    ] {
        let error = in_environment(&format!("postgres://pimento:s3cret{rest}")).expect_err(rest);
        assert!(error.contains(cause), "{rest}: {error}");
    }
    assert!(in_environment("host=db.example password=s3cret").unwrap_err().contains("postgres://USER@HOST"));
}

#[test]
fn an_entra_login_needs_a_url_with_a_user_no_password_and_a_proven_host() {
    let settings = format!("{BASE}[store]\npostgres_login = 'entra'\n");
    let with_url = |url| check_with(settings.as_bytes(), &[("PIMENTO_STORE__POSTGRES_URL", url)]);
    for url in
        ["postgres://bot@db.example/p", "postgres://db.example/p?user=bot", "postgres://bot@[::1]/p?sslmode=disable"]
    {
        assert!(with_url(url).unwrap().contains("postgres_login = \"entra\""));
    }
    for (url, cause) in [
        ("", "store.postgres_url is missing or empty"),
        (" \r", "store.postgres_url is missing or empty"),
        ("postgres://bot:s3cret@db.example/p", "take the password out"),
        ("postgres://bot@db.example/p?password=s3cret", "take the password out"),
        ("postgres://db.example/p", "must name the identity's role"),
        ("postgres://@db.example/p", "must name the identity's role"),
        ("postgres://bot@db.example/p?sslmode=require", "sslmode=verify-full"),
        ("postgres://bot@db.example/p?sslmode=verify-ca&sslrootcert=ca.pem", "proves its name"),
        ("postgres://bot@localhost,db.example/p?sslmode=require&sslrootcert=ca.pem", "proves its name"),
    ] {
        let error = with_url(url).expect_err(url);
        assert!(error.contains(cause), "{url}: {error}");
    }
    let error = |settings: String| check_with(settings.as_bytes(), &[]).unwrap_err();
    assert!(error(settings.clone()).contains("missing or empty"));
    assert!(error(format!("{settings}postgres_url = 'postgres://bot:s3cret@db.example/p'")).contains("password out"));
    assert!(error(settings.replace("'entra'", "'token'")).contains("not one of password, entra"));
}
