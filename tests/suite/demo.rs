//! `pimento demo`, as a script would use it.

use serde_json::{Value, json};

use crate::desk::{Desk, Ran};

/// Standard output and standard error.
fn run(arguments: &[&str], script: &[u8]) -> (String, String) {
    let Ran { ok, out, err } = Desk::empty().run_with(&[&["demo"], arguments].concat(), &[], script);
    assert!(ok, "{err}");
    (out, err)
}

fn events(script: &str) -> Vec<Value> {
    let (out, err) = run(&["--json"], script.as_bytes());
    assert_eq!(err, "");
    out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn of_kind<'a>(events: &'a [Value], kind: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["event"] == kind).collect()
}

#[test]
fn the_main_command_prints_the_documented_events() {
    let events =
        events("/activate role:AttrAdmin for:5h ticket:CONTOSO-67890\n:tenant\n:click Deactivate\n:wait 5m\n:tenant");
    assert_eq!(events[0], json!({ "event": "input", "line": "/activate role:AttrAdmin for:5h ticket:CONTOSO-67890" }));
    assert_eq!(events[1]["path"], "/v1.0/roleManagement/directory/roleAssignmentScheduleRequests");
    assert_eq!((&events[1]["status"], &events[1]["body"]["action"]), (&json!(201), &json!("adminAssign")));
    assert_eq!(
        (&events[2]["to"], &events[2]["buttons"], &events[2]["edit"]),
        (&json!("channel"), &json!(["Deactivate", "Extend"]), &json!(false))
    );
    let holds =
        |event: &&Value| event["assignments"].as_array().unwrap().iter().any(|row| row["account"] == "engineer");
    assert_eq!(of_kind(&events, "tenant").iter().map(holds).collect::<Vec<_>>(), [true, false]);
}

#[test]
fn an_azure_role_is_granted_by_a_put_to_resource_manager() {
    let events = events(
        "/activate role:Contributor scope:Production/rg-web for:1h ticket:OPS-1\n:as lead\n:click Approve\n:signin\n:tenant",
    );
    let [put] = of_kind(&events, "azure")[..] else { panic!("{events:#?}") };
    assert_eq!((&put["status"], &put["body"]["properties"]["requestType"]), (&json!(201), &json!("AdminAssign")));
    let rows = of_kind(&events, "tenant")[0]["assignments"].as_array().unwrap();
    let held = rows.iter().find(|row| row["account"] == "engineer").unwrap();
    assert!(held["role"] == "Contributor" && held["scope"].as_str().unwrap().ends_with("/resourceGroups/rg-web"));
    assert!(of_kind(&events, "graph").is_empty());
}

#[test]
fn an_azure_role_given_in_the_portal_is_announced() {
    let events = events(":wait 10m\n:portal outsider Contributor Staging/rg-web\n:wait 20m");
    let tells = |event: &&serde_json::Value| event["text"].as_str().unwrap().contains("Staging/rg-web");
    assert!(of_kind(&events, "message").iter().any(tells), "{events:#?}");
}

#[test]
fn the_tenant_can_be_changed_from_outside() {
    let events = events(
        ":portal engineer AttrAdmin\n/activate AttrAdmin ticket:T\n:disable oncall\n:as oncall\n/activate AttrAdmin ticket:T",
    );
    let said = |to: &str, words: &str| {
        events.iter().any(|event| event["to"] == to && event["text"].as_str().unwrap().contains(words))
    };
    assert!(said("engineer", "permanently") && said("oncall", "disabled") && of_kind(&events, "graph").is_empty());
}

#[test]
fn a_line_with_nothing_to_act_on_is_reported_and_the_demo_goes_on() {
    let (out, err) =
        run(&[], b":click Approve\n:as nobody\n:wait soon\n:portal engineer Nope\n:dance\n\xff\x1b[2J\n/status\n");
    assert_eq!(err.matches("demo: ").count(), 5, "{err}");
    assert!(out.contains("no active role") && !out.contains('\x1b'), "{out}");
}

#[test]
fn a_script_saved_on_windows_reads_the_same() {
    let script = "\u{feff}:as lead\r\n/status\r\n";
    let utf16: Vec<u8> = script.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let clean = run(&["--json"], b":as lead\n/status\n");
    assert_eq!(run(&["--json"], script.as_bytes()), clean);
    assert_eq!(run(&["--json"], &utf16), clean);
}

#[test]
fn signin_walks_the_real_flow_through_mfa_and_two_approvals() {
    let approve = |account: &str| format!(":as {account}\n:click Approve\n:signin\n");
    let script = format!(
        "/activate GlobalAdmin reason:outage\n:signin oncall\n:signin\n{}{}",
        approve("lead"),
        approve("admin")
    );
    let events = events(&script);
    let pages: Vec<_> = of_kind(&events, "page").iter().map(|page| page["text"].as_str().unwrap()).collect();
    assert!(pages[0].contains("didn't count") && pages[3].starts_with("You approved request"), "{pages:?}");
    assert!(
        events.iter().any(|event| event["text"].as_str().is_some_and(|text| text.contains("you have GlobalAdmin")))
    );
    assert_eq!(of_kind(&events, "graph").len(), 1);
}

#[test]
fn admin_takes_an_accounts_name() {
    let events = events(
        ":as admin\n/admin assign user:newcomer role:GroupsAdmin for:1d reason:x\n:click Confirm\n:signin\n:tenant",
    );
    let held = of_kind(&events, "tenant")[0]["assignments"].as_array().unwrap().last().unwrap().clone();
    assert_eq!((&held["account"], &held["role"]), (&json!("newcomer"), &json!("GroupsAdmin")));
}

#[test]
fn the_readmes_tour_ends_with_a_receipt() {
    let (_, tour) = include_str!("../../README.md").split_once("```text\n").unwrap();
    let events = events(tour.split_once("```").unwrap().0);
    let said = |to: &str, words: &str| {
        events.iter().any(|event| event["to"] == to && event["text"].as_str().unwrap().contains(words))
    };
    assert!(said("channel", "3 changes while held, 2 of them lasting."), "{events:#?}");
    assert!(said("channel", "given to themselves") && said("engineer", "\"Update user\""), "{events:#?}");
}

#[test]
fn a_deed_needs_a_known_account_and_a_known_name() {
    let (_, err) = run(&[], b":do nobody add-admin\n:do engineer dance\n:do engineer\n:do Lead add-azure-owner\n");
    assert!(err.contains("no account \"nobody\"") && err.contains("no deed \"dance\"; try update-user"), "{err}");
    assert_eq!(err.matches("demo: ").count(), 3, "{err}");
}
