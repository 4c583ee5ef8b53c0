//! What `doctor` says of groups and addresses that a lesser administrator can change.

use chrono::Duration;
use pimento::internal::{
    Clock,
    sim::{Calls, Fault},
};

use super::{doctor, tenant, with_roles};
use crate::fakes::calendar::{Calendar, Feed, PATH};

const EMERGENCY: &str = "[roles.AttrAdmin.emergency]";

#[tokio::test]
async fn every_group_with_a_say_must_be_role_assignable() {
    let tenant = tenant().await;
    let source = "[oncall.duty]\nkind = 'group'\ngroup = 'GROUP'";
    let lead = tenant.id_of("lead").unwrap();
    for (settings, power) in [
        ("approvers = ['GROUP']".to_owned(), "approve AttrAdmin"),
        (format!("on_call = ['duty']\non_call_skips_approval = true\n{source}"), "skip approval for AttrAdmin"),
        (format!("on_call = ['duty']\n{EMERGENCY}\non_call = true\n{source}"), "use /emergency for AttrAdmin"),
        (format!("{EMERGENCY}\ngroups = ['GROUP']"), "use /emergency for AttrAdmin"),
        (format!("{EMERGENCY}\ngroups = ['{lead}']\nreviewers = ['GROUP']"), "review emergencies of AttrAdmin"),
    ] {
        let naming =
            |group| with_roles(&tenant, &["AttrAdmin"]).toml(&settings.replace("GROUP", &tenant.id_of(group).unwrap()));
        let printed = doctor(&naming("on-call"), &[]).await;
        printed.has("FAILED", "group on-call: it is not role-assignable").has("FAILED", power);
        doctor(&naming("user-admins"), &[]).await.passed().has("ok", &format!("its members can {power}"));
    }
}

#[tokio::test]
async fn entras_approver_groups_count_in_either_mode_and_each_is_named_once() {
    let tenant = tenant().await;
    let service = with_roles(&tenant, &["GlobalAdmin", "HelpdeskAdmin"]).toml("mode = 'native'");
    let printed = doctor(&service, &[]).await;
    printed.has("FAILED", "can join it and approve GlobalAdmin, approve HelpdeskAdmin");
    assert!(printed.report.contains("Failures: 1."), "{}", printed.report);
}

#[tokio::test]
async fn a_group_with_a_say_that_the_bot_itself_grants_is_named() {
    let tenant = tenant().await;
    let approvers = format!("approvers = ['{}']", tenant.id_of("prod-db").unwrap());
    let printed = doctor(&with_roles(&tenant, &["ProdDb", "AttrAdmin"]).toml(&approvers), &[]).await;
    printed.has("warning", "whoever takes the role ProdDb can get into it and approve AttrAdmin");
}

#[tokio::test]
async fn an_owner_role_needs_a_permanent_owner_who_is_a_user() {
    let tenant = tenant().await;
    let service = with_roles(&tenant, &["ProdDb"]).toml("access = 'owner'");
    let warning = "no permanent active owner who is a user";
    doctor(&service, &[]).await.passed().has("warning", warning);

    tenant.assign("lead", "ProdDbOwner", "/", Some(Clock::system().now() + Duration::days(1))).unwrap();
    tenant.assign("helpdesk", "ProdDbOwner", "/", None).unwrap();
    doctor(&service, &[]).await.passed().has("warning", warning);

    tenant.assign("admin", "ProdDbOwner", "/", None).unwrap();
    assert!(!doctor(&service, &[]).await.passed().report.contains(warning));
}

#[tokio::test]
async fn matches_that_rest_on_mail_are_listed() {
    let (tenant, calendar) = (tenant().await, Calendar::start().await);
    *calendar.world() = Feed::always(&["oncall@contoso.example", "o'neil@home.example", "admin@contoso.example"]);
    tenant.set_mail("engineer", "OnCall@contoso.example").unwrap();
    tenant.set_mail("lead", "o'neil@home.example").unwrap();
    let service = with_roles(&tenant, &["AttrAdmin"])
        .toml("on_call = ['rota']\non_call_skips_approval = true\n[oncall.rota]\nkind = 'ical'")
        .env("PIMENTO_ONCALL__ROTA__URL", &format!("{}{PATH}", calendar.url()));
    let printed = doctor(&service, &[]).await;
    printed.passed().has("warning", "can put it on call for AttrAdmin");
    printed.has("warning", "oncall@contoso.example matches engineer@contoso.example only by its mail");
    printed.has("warning", "o'neil@home.example matches lead@contoso.example only by its mail");
    assert_eq!(printed.report.matches("warning on-call").count(), 3, "{}", printed.report);

    let service = service.toml("match_mail = false");
    let printed = doctor(&service, &[]).await;
    printed.passed().has("warning", "o'neil@home.example matches no account");
    assert_eq!(printed.report.matches("warning on-call").count(), 1, "{}", printed.report);

    let lead =
        format!("[[people]]\nentra_id = '{}'\noncall_id = \"o'neil@home.example\"", tenant.id_of("lead").unwrap());
    assert!(!doctor(&service.toml(&lead), &[]).await.passed().report.contains("warning on-call"));
}

#[tokio::test]
async fn a_group_whose_listings_fail_is_named_with_graphs_own_words() {
    let tenant = tenant().await;
    let listings = format!("$filter=groupId%20eq%20%27{}", tenant.id_of("ProdDb").unwrap());
    let refusal = Fault::Error { status: 404, code: "ResourceNotFound".into(), message: "Not onboarded".into() };
    tenant.inject(Calls::PathContains(listings), usize::MAX, refusal);
    let printed = doctor(&with_roles(&tenant, &["ProdDb"]), &[]).await;
    printed.has("FAILED", "could not be listed: 404 ResourceNotFound: Not onboarded");
}
