//! App Home.

use serde_json::json;

use super::workspace::{ENGINEER, Workspace};
use crate::fakes::slack::{Place, Shown};

async fn home(it: &Workspace) -> Shown {
    it.engineer.open_home();
    it.slack.sees(Place::Home(ENGINEER.into()), "You can take").await
}

fn roles_with_a_button(home: &Shown) -> usize {
    home.labels().iter().filter(|label| label.starts_with("Activate ")).count()
}

#[tokio::test]
async fn each_of_thirty_roles_has_a_button_and_the_last_one_grants() {
    let it = Workspace::serving_in_tenant(|service, tenant| {
        (2..=30).fold(service, |service, number| {
            let name: &'static str = format!("Role{number:02}").leak();
            let id = tenant.add_role(name);
            tenant.make_eligible("user0", name, "/", None).unwrap();
            service.toml(&format!("[roles.{name}]\nid = '{id}'"))
        })
    })
    .await;
    let home = home(&it).await;
    assert_eq!(roles_with_a_button(&home), 30);
    assert!(!home.text.contains("more"), "{}", home.text);

    it.engineer.click(&home, "Activate Role30");
    it.engineer.fill(&it.slack.sees(Place::Modal(ENGINEER.into()), "").await, &[("reason", "fix sync")]);
    it.slack.sees(Place::Dm(ENGINEER.into()), " has Role30 ").await;
    assert_eq!(it.tenant.writes().len(), 1);
}

#[tokio::test]
async fn a_list_that_is_cut_says_so_and_leads_to_the_rest() {
    let bundles: String =
        (2..=205).map(|number| format!("[bundles.Set{number:03}]\nroles = ['AttrAdmin']\n")).collect();
    let it = Workspace::serving_with(|service| service.toml(&bundles)).await;
    let home = home(&it).await;
    assert_eq!(roles_with_a_button(&home), 200);
    assert!(home.text.contains("…and 5 more, which don't fit here. `/pim roles page:21`"), "{}", home.text);
    assert!(home.body.to_string().len() < 100_000);

    it.engineer.click(&home, "More roles");
    let rest = it.slack.sees(Place::Dm(ENGINEER.into()), "Set201").await;
    assert_eq!(roles_with_a_button(&rest), 5);
}

#[tokio::test]
async fn an_outsider_who_opens_it_is_shown_nothing() {
    let mut it = Workspace::serving().await;
    it.engineer.clone().with_profile("team_id", json!("T0999999999")).open_home();
    it.slack.until("look-up", |world| world.calls.iter().find(|call| call.0 == "users.info").map(drop)).await;
    it.service.terminate().await;
    assert!(it.slack.shown().is_empty());
}
