//! The log clients against events in Microsoft's own shapes, from the folder that `PIMENTO_SPECS` names.

use axum::{Router, http::Uri};
use pimento::internal::{
    Pim,
    access::{AzureScope, Change, ChangeResult, Lasting, Log, LoggedEvent, ObjectId, Window, fold_events},
    demo_settings,
};

use crate::{sandbox::Sandbox, specs};

const ENGINEER: &str = "1244ca9e-d8ca-5338-82a3-9af733e5a075";
const SUBSCRIPTION: &str = "/subscriptions/c2676e49-c0a9-58d4-9c81-3b294385e385";

/// Every event of the files, read by the real client, which is led from each to the next by the files' own links.
async fn events_in(files: &'static [&'static str], log: &Log) -> Vec<LoggedEvent> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let own = url.clone();
    let serve = move |uri: Uri| {
        let file = files[usize::from(uri.query().unwrap().contains("skiptoken"))];
        std::future::ready(
            specs::text(&format!("activity/{file}.response.json")).replace("https://graph.microsoft.com", &own),
        )
    };
    tokio::spawn(axum::serve(listener, Router::new().fallback(serve)).into_future());
    let chat = Sandbox::start().await;
    let mut entra = demo_settings(&chat.tenant, Default::default()).unwrap().entra;
    (entra.graph_url, entra.arm_url) = (url.parse().unwrap(), url.parse().unwrap());
    // The simulated login knows only its own services, so the token comes from the same place as the events.
    entra.login_url = token_service().await;
    let pim = Pim::new(&entra, &crate::http::client_builder().build().unwrap(), &chat.clock.clock());

    let window = Window { from: "2026-03-10T12:00:00Z".parse().unwrap(), to: "2026-03-10T14:30:00Z".parse().unwrap() };
    let (in_entra, in_azure) = (pim.graph.audit_log(), pim.azure.activity_log());
    let mut next = Some(match log {
        Log::Azure(scope) => in_azure.first_page(scope, window),
        _ => in_entra.first_page(log, window, None),
    });
    let mut events = Vec::new();
    while let Some(address) = next {
        let page = match log {
            Log::Azure(_) => in_azure.page(log, address).await.unwrap(),
            _ => in_entra.page(log, address).await.unwrap(),
        };
        events.extend(page.events);
        next = page.next;
    }
    events
}

async fn token_service() -> url::Url {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap()).parse().unwrap();
    let token = async || specs::text("graph/token.response.json");
    tokio::spawn(axum::serve(listener, Router::new().fallback(token)).into_future());
    url
}

async fn changes_in(files: &'static [&'static str], log: &Log) -> Vec<Change> {
    let mut events = events_in(files, log).await;
    events.retain(|event| event.actor == ENGINEER.parse::<ObjectId>().unwrap());
    fold_events(events)
}

fn names(change: &Change) -> Vec<&str> {
    change.targets.iter().map(|target| target.name.as_deref().unwrap_or("?")).collect()
}

#[test]
#[ignore = "needs PIMENTO_SPECS"]
fn every_file_has_a_test() {
    let files = [
        "SOURCES.md",
        "attribute-audits.response.json",
        "azure-activity.response.json",
        "directory-audits-by-pim.response.json",
        "directory-audits-page-1.response.json",
        "directory-audits-page-2.response.json",
        "revoke-sign-in-sessions-denied.response.json",
        "revoke-sign-in-sessions.response.json",
    ];
    assert_eq!(specs::files_in("activity"), files.map(|file| format!("activity/{file}")));
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn the_directorys_events_are_folded_named_and_flagged() {
    let changes = changes_in(&["directory-audits-page-1", "directory-audits-page-2"], &Log::Directory).await;
    let read: Vec<_> = changes.iter().map(|it| (it.activity.as_str(), names(it), it.lasting, it.to_self)).collect();
    let (secrets, engineer) = ("application – Certificates and secrets management", "engineer@contoso.example");
    assert_eq!(
        read,
        [
            (&*format!("Create {secrets}"), vec!["Expense Reader"], None, false),
            (&*format!("Update {secrets}"), vec!["Payroll Sync"], Some(Lasting::Credential), false),
            ("Add owner to application", vec![engineer, "Payroll Sync"], Some(Lasting::Owner), true),
            ("Consent to application", vec!["Mail Tidy"], None, false),
            (
                "Add member to role",
                vec!["colleague@contoso.example", "Application Administrator"],
                Some(Lasting::Role),
                false
            ),
            (
                "Add member to role in PIM completed (permanent)",
                vec!["User Administrator", "Colleague"],
                Some(Lasting::Role),
                false
            ),
            ("Update conditional access policy", vec!["Require MFA for admins"], Some(Lasting::Policy), false),
            ("Add unverified domain", vec!["fabrikam.example"], Some(Lasting::Federation), false),
        ]
    );
    let failed: Vec<_> = changes.iter().filter(|it| it.result != ChangeResult::Success).collect();
    assert_eq!(
        (failed.len(), failed[0].activity.as_str(), failed[0].result),
        (1, "Consent to application", ChangeResult::Failure)
    );
    let stored = serde_json::to_string(&changes).unwrap();
    for value in ["cover for leave", "192.0.2.10", "excludeUsers", "KeyIdentifier", "Mail.Read"] {
        assert!(!stored.contains(value), "{value}");
    }
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn what_pim_itself_does_is_nobodys_change() {
    assert!(events_in(&["directory-audits-by-pim"], &Log::Directory).await.is_empty());
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn an_attribute_is_listed_without_a_name() {
    let changes = changes_in(&["attribute-audits"], &Log::Attributes).await;
    let read: Vec<_> = changes.iter().map(|it| (it.activity.as_str(), names(it), it.lasting)).collect();
    assert_eq!(read, [("Add custom security attribute definition in an attribute set", vec!["?"], None)]);
}

#[tokio::test]
#[ignore = "needs PIMENTO_SPECS"]
async fn azures_pair_is_one_change_and_a_guests_is_left_out() {
    let log = Log::Azure(AzureScope::parse(SUBSCRIPTION).unwrap());
    assert_eq!(events_in(&["azure-activity"], &log).await.len(), 3);
    let [change] = &changes_in(&["azure-activity"], &log).await[..] else { panic!("not one change") };
    assert_eq!((change.activity.as_str(), names(change)), ("Create role assignment", vec!["?", "Owner", "rg-prod"]));
    assert_eq!(change.targets[0].id.as_deref(), Some("f08c2ea5-80a7-5e67-a290-fa9561c7c0d3"));
    assert_eq!((change.result, change.lasting, change.to_self), (ChangeResult::Success, Some(Lasting::Role), false));
    assert!(!serde_json::to_string(change).unwrap().contains("192.0.2.10"));
}
