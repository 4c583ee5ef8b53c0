use serde_json::json;

use super::{ACTIVATE, approvals::ask_for_global_admin, emergency::break_glass};
use crate::{
    fakes::{
        pagerduty::{PagerDuty, SCHEDULE},
        service::Failure,
        webhook::Receiver,
    },
    sandbox::{Sandbox, Surface, on_every_platform},
};

on_every_platform!(routes_send_events_by_role);

/// A fake's environment variables, as the sandbox's settings.
async fn set_environment<S: Surface + ?Sized>(chat: &mut Sandbox<S>, variables: Vec<(&str, &str)>) {
    let settings: Vec<_> =
        variables.iter().map(|(name, value)| (name.trim_start_matches("PIMENTO_"), *value)).collect();
    chat.set(&settings).await;
}

async fn routes_send_events_by_role(mut chat: Sandbox) {
    let routes = "[{ roles = ['GlobalAdmin'], channels = ['#grants'] }, { events = ['granted', 'ended'], channels = ['#grants'] }]";
    chat.set(&[("notices.routes", routes)]).await;
    assert!(chat.says("outsider", ACTIVATE).await.heard_by(&[("outsider", 1)]).to("#grants").is_empty());
    assert_eq!(
        chat.says("engineer", ACTIVATE)
            .await
            .heard_by(&[("#grants", 1), ("#ops", 1)])
            .told("#grants", "engineer has AttrAdmin")
            .to("#grants")
            .len(),
        1
    );
    ask_for_global_admin(&mut chat, "engineer")
        .await
        .told("#grants", "engineer asks for GlobalAdmin for 1h.")
        .posted("engineer asks for GlobalAdmin for 1h");
    chat.clicks("lead", "Deny").await.heard_by(&[("#grants", 1), ("#ops", 2)]).told("#grants", "denied by lead");
    assert_eq!(
        break_glass(&mut chat)
            .await
            .heard_by(&[("#grants", 2), ("#ops", 1), ("#security", 2)])
            .told("#grants", "Emergency: oncall has")
            .to("#grants")
            .len(),
        2
    );
    let heard = chat.down_for("5h").await.heard_by(&[
        ("#grants", 2),
        ("#ops", 2),
        ("#security", 2),
        ("admin", 1),
        ("lead", 1),
        ("security", 1),
    ]);
    assert!(heard.told("#grants", "AttrAdmin ended").to("#grants").iter().all(|seen| !seen.edit));
}

#[tokio::test]
async fn the_webhook_gets_every_event_in_order_through_an_outage_and_a_restart() {
    let (mut chat, siem) = (Sandbox::start().await, Receiver::start().await);
    set_environment(&mut chat, siem.settings()).await;
    siem.fail(Failure::Status(503));
    let id = chat.says("engineer", ACTIVATE).await.posted("has AttrAdmin").request_id();
    chat.says("oncall", "/unlink").await.heard_by(&[("#security", 1), ("oncall", 1)]);
    siem.recover();
    chat.down_for("5h").await.heard_by(&[("#ops", 1)]);
    let bodies: Vec<_> = siem.events().into_iter().map(|delivery| delivery.body).collect();
    assert_eq!(
        bodies.iter().map(|body| body["type"].as_str().unwrap()).collect::<Vec<_>>(),
        ["requested", "granted", "link", "ended"]
    );
    let data = &bodies[1]["data"];
    assert_eq!(
        json!([data["request"], data["ticket"], data["ends"]]),
        json!([id, "CONTOSO-67890", "2026-03-02T17:00:00Z"])
    );
}

#[tokio::test]
async fn pagerduty_says_who_may_and_a_failed_page_holds_up_no_grant() {
    let (mut chat, pagerduty) = (Sandbox::start().await, PagerDuty::start().await);
    set_environment(&mut chat, pagerduty.settings()).await;
    let schedules = format!("['{SCHEDULE}']");
    let settings = [
        ("oncall.paged.kind", "pagerduty"),
        ("oncall.paged.schedules", &schedules),
        ("roles.GlobalAdmin.on_call", "['paged']"),
        ("roles.GlobalAdmin.emergency.page", "true"),
    ];
    chat.set(&settings).await;
    pagerduty.set_on_call(&["oncall@contoso.example.net", "xoncall@contoso.example"]);
    break_glass(&mut chat).await.only_told("oncall", "Only whoever is on call");
    pagerduty.set_on_call(&["OnCall@Contoso.example"]);
    chat.says("oncall", super::emergency::EMERGENCY).await.heard_by(&[("oncall", 1)]);
    // The check after the sign-in is answered, and the page is not.
    pagerduty.fail_after(1, Failure::Status(503));
    let id = chat.signs_in("oncall").await.heard_by(&[("#ops", 1), ("#security", 2)]).posted("Emergency:").request_id();
    assert!(pagerduty.events().is_empty());
    pagerduty.recover();
    chat.wait("1m").await;
    assert_eq!(
        pagerduty.events().iter().map(|event| event["dedup_key"].clone()).collect::<Vec<_>>(),
        [format!("pimento-{id}")]
    );
}
