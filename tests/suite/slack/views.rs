//! Modals and App Home.

use super::workspace::{ENGINEER, Workspace};
use crate::fakes::slack::Place;

#[tokio::test]
async fn a_bare_command_opens_a_modal_that_grants() {
    let it = Workspace::serving().await;
    it.engineer.command("");
    let modal = it.slack.sees(Place::Modal(ENGINEER.into()), "").await;
    it.engineer.fill(&modal, &[("role", "AttrAdmin"), ("for", "1h"), ("ticket", "CONTOSO-67890")]);
    it.granted_once().await;
}

#[tokio::test]
async fn app_home_shows_the_persons_roles() {
    let it = Workspace::serving().await;
    it.engineer.open_home();
    it.slack.sees(Place::Home(ENGINEER.into()), "AttrAdmin").await;
}
