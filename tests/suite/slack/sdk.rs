//! Runs `.ci/slack`, which checks bodies with Slack's Python SDK.

use std::path::Path;

use serde_json::{Value, json};

use super::conformance::{bodies, planted, sound};
use crate::wait::wait_for;

/// The fault of each body, if it has one.
async fn faults_of(bodies: &[Value]) -> Vec<Option<String>> {
    let (scripts, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")).join(".ci/slack"), tempfile::tempdir().unwrap());
    let file = folder.path().join("bodies.json");
    std::fs::write(&file, json!(bodies).to_string()).unwrap();
    let mut python = tokio::process::Command::new(scripts.join(".venv/bin/python"));
    python.arg(scripts.join("check.py")).arg(file).kill_on_drop(true);
    let output = wait_for("Slack's SDK", python.output()).await.expect("make .ci/slack/.venv, as .ci/run does");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let faults: Vec<Option<String>> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(faults.len(), bodies.len());
    faults
}

#[tokio::test]
#[ignore = "needs slack_sdk in .ci/slack/.venv"]
async fn it_accepts_every_kind_of_message_and_view() {
    let bodies = bodies().await;
    for (body, fault) in bodies.iter().zip(faults_of(&bodies).await) {
        assert_eq!(fault, None, "{body:#}");
    }
    println!("checked {} bodies", bodies.len());
}

#[tokio::test]
#[ignore = "needs slack_sdk in .ci/slack/.venv"]
async fn it_finds_the_planted_faults() {
    assert_eq!(faults_of(&sound()).await, [None, None]);
    let (names, bodies): (Vec<_>, Vec<_>) =
        planted().into_iter().filter(|it| it.is_seen_by_sdk).map(|it| (it.fault, it.body)).unzip();
    let missed: Vec<_> = names.iter().zip(faults_of(&bodies).await).filter(|(_, found)| found.is_none()).collect();
    assert!(missed.is_empty(), "{missed:?}");
}
