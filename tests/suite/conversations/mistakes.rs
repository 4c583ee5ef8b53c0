//! Plain speech, and the buttons that answer a mistake.

use crate::sandbox::Sandbox;

#[tokio::test]
async fn every_kind_of_suggestion_has_a_button_that_works() {
    for (typed, label, granted) in [
        ("reactivate AttrAdmin 2h T-1", "Run", "(2h)"),
        ("dactivate AttrAdmin ticket:T-1", "Run activate", "(1h)"),
        ("/activate AtrAdmin 2h T-1", "Run", "(2h)"),
        ("/activate role:AttrAdmin 2h T-1", "Run", "(2h)"),
        ("/activate role:Admin for:2h ticket:T-1", "AttrAdmin", "(2h)"),
        ("/activate AttrAdmin fro:2h ticket:T-1", "Run", "(2h)"),
        ("/activate AttrAdmin for:30mn ticket:T-1", "Run", "(30m)"),
        ("/activate AttrAdmin for:5 ticket:T-1", "for:5h", "(5h)"),
        ("/activate AttrAdmin for:1h for:2h ticket:T-1", "for:2h", "(2h)"),
        ("/activate AttrAdmin for:1h until:15:00 ticket:T-1", "until:15:00", "15:00"),
        ("/activate AttrAdmin until:14h30 ticket:T-1", "until:14:30", "14:30"),
        ("/activate AttrAdmin ticket:T-1 2h", "Run", "(2h)"),
        ("/activate AttrAdmin ticket:T-1 reason:\"open", "Run", "open"),
        ("/activate AttrAdmin ticket:T-1 reason:down for: 3 hours", "Keep in the reason", "(1h)"),
        ("/activate AttrAdmin ticket:T-1 reason:patching scpe:Europe", "scope:Europe", "in Europe"),
        ("/activate AttrAdmin ticket:T-1 scope:Eurpe", "Run", "in Europe"),
        ("AttrAdmin T-1", "Run", "(1h)"),
    ] {
        let mut chat = Sandbox::start().await;
        chat.says("engineer", typed).await.heard_by(&[("engineer", 1)]);
        chat.assert_nothing_sent();
        chat.clicks("engineer", label).await.posted("engineer has AttrAdmin").posted(granted);
    }
}

#[tokio::test]
async fn a_suggestion_with_a_blank_cannot_be_run() {
    let mut chat = Sandbox::start().await;
    let heard = chat.says("engineer", "/activate AttrAdmin for:forever ticket:T-1").await;
    heard.only_told("engineer", "for:…");
    assert!(heard.all()[0].buttons.iter().all(|button| button.label != "Run"));
}

#[tokio::test]
async fn plain_speech_knows_the_names_in_entra() {
    let mut chat = Sandbox::start().await;
    chat.says("engineer", "/activate Attribute definition administrator the sync is stuck ticket:T-1")
        .await
        .posted("engineer has AttrAdmin");
    assert!(chat.sent()[0]["justification"].as_str().unwrap().ends_with(": the sync is stuck"));
}

#[tokio::test]
async fn revoke_ends_someone_elses_emergency_only_by_its_id() {
    let mut chat = Sandbox::start().await;
    let heard = chat.says("oncall", "/emergency GlobalAdmin sign-in is down").await;
    let heard = chat.signs_in_if_asked("oncall", heard).await;
    let id = heard.request_id();
    heard.transcript();
    chat.says("engineer", "AttrAdmin 2h T-1").await.posted("engineer has AttrAdmin");
    chat.wait("6m").await.transcript();
    chat.says("engineer", "revoke AttrAdmin").await.posted("it was deactivated");
    chat.says("security", "revoke GlobalAdmin").await.only_told("security", &format!("`/revoke {id}`"));
    chat.says("outsider", &format!("revoke {id}")).await.heard_by(&[("outsider", 1)]);
    assert!(chat.holds("oncall", "GlobalAdmin"));
    chat.says("security", &format!("revoke {id}")).await.transcript();
    assert!(!chat.holds("oncall", "GlobalAdmin"));
}

#[tokio::test]
async fn an_exact_name_wins_and_then_ones_own_unit() {
    const TAKE: &str = "/activate AttrAdmin ticket:T-1";
    let mut chat = Sandbox::start().await;
    let [region, _, sales] = ["Region 1-1", "Region 11", "Sales"].map(|name| chat.tenant.add_unit(name, false));
    let other_sales = chat.tenant.add_namesake_unit("Sales");
    let path = |id: &str| format!("/administrativeUnits/{id}");
    let name = |id: &str| format!("Sales ({})", &id[..8]);
    for (account, unit) in [("outsider", &sales), ("lead", &sales), ("lead", &other_sales)] {
        chat.tenant.make_eligible(account, "AttrAdmin", &path(unit), None).unwrap();
    }
    chat.restart().await;
    chat.says("engineer", &format!("{TAKE} scope:Region 1-1")).await.posted("in Region 1-1");
    chat.says("outsider", &format!("{TAKE} scope:Sales")).await.posted(&name(&sales));
    chat.says("lead", TAKE).await.only_told("lead", &name(&sales)).told("lead", &name(&other_sales));
    chat.says("engineer", &format!("{TAKE} scope:Sales")).await.only_told("engineer", "Several units");
    chat.clicks("engineer", &name(&other_sales)).await.posted("engineer has AttrAdmin in Sales");
    let scopes: Vec<_> = chat.sent().iter().map(|body| body["directoryScopeId"].as_str().unwrap().to_owned()).collect();
    assert_eq!(scopes, [path(&region), path(&sales), path(&other_sales)]);
}
