//! `[teams]`, and `pimento teams-package`.

use std::{
    io::Read,
    path::Path,
    process::{Command, Output},
};

use pimento::internal::command::Spec;
use serde_json::Value;

use crate::{fakes::teams::APP_ID, settings::check_with, wait::run_to_end};

const SECRETS: [(&str, &str); 2] =
    [("PIMENTO_ENTRA__CLIENT_SECRET", "s3cret-entra"), ("PIMENTO_TEAMS__CLIENT_SECRET", "s3cret-teams")];

fn settings(cloud: &str, more: &str) -> String {
    format!(
        "[entra]\ntenant_id = '{APP_ID}'\nclient_id = '{APP_ID}'\ncloud = '{cloud}'\n\
         [roles.AttrAdmin]\nid = '{APP_ID}'\n[teams]\napp_id = '{APP_ID}'\n{more}"
    )
}

fn check(cloud: &str, more: &str) -> Result<String, String> {
    check_with(settings(cloud, more).as_bytes(), &SECRETS)
}

#[test]
fn each_cloud_has_its_defaults_and_the_server_listens() {
    for (cloud, login, host) in [
        ("global", "login.botframework.com", "smba.trafficmanager.net"),
        ("us-gov", "login.botframework.azure.us", "smba.infra.gov.teams.microsoft.us"),
        ("us-dod", "login.botframework.azure.us", "smba.infra.dod.teams.microsoft.us"),
        ("china", "login.botframework.azure.cn", "frontend.botapi.msg.infra.teams.microsoftonline.cn"),
    ] {
        let printed = check(cloud, "").unwrap();
        for line in [
            format!("openid_url = \"https://{login}/v1/.well-known/openidconfiguration\""),
            format!("service_hosts = [\"{host}\""),
            "listen = \"127.0.0.1:8080\"".into(),
        ] {
            assert!(printed.contains(&line), "{line} is not in {printed}");
        }
    }
}

#[test]
fn a_channel_id_may_be_bare_or_copied_from_a_link() {
    let with = |id| check("global", &format!("[notices]\nsecurity_channels = ['{id}']")).unwrap();
    let clean = with("teams:19:aB1@thread.tacv2");
    assert!(clean.contains("[\"teams:19:aB1@thread.tacv2\"]"));
    assert_eq!([with("19:aB1@thread.tacv2"), with("19%3AaB1%40thread.tacv2")], [clean.clone(), clean]);
}

#[test]
fn a_mistake_is_named() {
    for (wrong, words) in [
        ("service_hosts = ['https://smba.trafficmanager.net']", "is not a host name"),
        ("service_hosts = ['127.0.0.1:80']", "with no port"),
        ("service_hosts = ['*.trafficmanager.net']", "is not a host name"),
        ("service_hosts = []", "refuses every message"),
        ("private_replies = 'channel'", "targeted"),
        ("openid_url = 'http://login.example'", "must be an https URL"),
        ("client_secret = 's3cret'", "does not belong in this file"),
        ("[notices]\nsecurity_channels = ['teams:General']", "is not a channel id"),
    ] {
        let error = check("global", wrong).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
    let without_secret = |more| check_with(settings("global", more).as_bytes(), &SECRETS[..1]);
    assert!(without_secret("").unwrap_err().contains("PIMENTO_TEAMS__CLIENT_SECRET"));
    without_secret("client_secret_file = 'secret.txt'").unwrap();
}

pub fn teams_package(folder: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pimento"));
    command.arg("teams-package").args(arguments).current_dir(folder).env_clear().envs(SECRETS);
    run_to_end(command, b"")
}

pub fn packaged(folder: &Path, name: &str) -> Vec<u8> {
    let mut zip = zip::ZipArchive::new(std::fs::File::open(folder.join("pimento-teams.zip")).unwrap()).unwrap();
    let mut content = Vec::new();
    zip.by_name(name).unwrap().read_to_end(&mut content).unwrap();
    content
}

#[test]
fn the_package_holds_the_manifest_and_icons_of_the_sizes_that_teams_demands() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    std::fs::write(folder.join("pimento.toml"), settings("global", "")).unwrap();
    assert!(teams_package(folder, &[]).status.success());
    let manifest: Value = serde_json::from_slice(&packaged(folder, "manifest.json")).unwrap();
    assert_eq!(manifest["bots"][0]["botId"], APP_ID);
    let menu = manifest["bots"][0]["commandLists"][1]["commands"].as_array().unwrap();
    assert_eq!(menu[0]["title"], "activate");
    assert!(menu.iter().all(|entry| Spec::named(entry["title"].as_str().unwrap()).is_some()));
    for (icon, side) in [("color", 192_u32), ("outline", 32)] {
        let png = packaged(folder, manifest["icons"][icon].as_str().unwrap());
        assert_eq!((&png[1..4], &png[16..24]), (&b"PNG"[..], &side.to_be_bytes().repeat(2)[..]));
    }
    let failure = teams_package(folder, &["--output", "missing/app.zip"]);
    assert!(!failure.status.success());
    assert!(String::from_utf8(failure.stderr).unwrap().contains("cannot write missing/app.zip"));
}
