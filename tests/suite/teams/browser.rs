//! Runs `.ci/cards`.

use std::path::Path;

use serde_json::{Value, json};

use super::{
    conformance::{TYPED, cards},
    settings::{packaged, teams_package},
};
use crate::{fakes::teams::APP_ID, wait::wait_for};

/// `PIMENTO_SCREENSHOTS` names a folder for pictures of the cards.
#[tokio::test]
#[ignore = "needs Chromium, and `npm ci` in .ci/cards"]
async fn microsofts_packages_accept_the_manifest_and_render_the_cards() {
    let folder = tempfile::tempdir().unwrap();
    assert!(teams_package(folder.path(), &["--app-id", APP_ID]).status.success());
    let manifest: Value = serde_json::from_slice(&packaged(folder.path(), "manifest.json")).unwrap();
    let samples = folder.path().join("samples.json");
    std::fs::write(&samples, json!({ "manifest": manifest, "cards": cards().await, "typed": TYPED }).to_string())
        .unwrap();
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join(".ci/cards/main.js");
    let output = wait_for(
        "the cards to render",
        tokio::process::Command::new("node").arg(script).arg(samples).kill_on_drop(true).output(),
    )
    .await
    .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
