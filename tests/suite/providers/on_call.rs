//! PagerDuty and Entra groups as sources of who is on call.

use pimento::internal::{
    Environment, ManualClock,
    access::{Account, Length, Responder, Shift, SourceError},
    demo_settings, oncall,
    sim::{Calls, Fault, Tenant},
};

use super::{ACCOUNT, email, look_up_survives_failures, names, parse, primary};
use crate::{
    fakes::{
        pagerduty::{OnCall, POLICY, PagerDuty, SCHEDULE},
        service::Failure,
    },
    sandbox::{noon, noon_plus},
};

pub fn source(pagerduty: &PagerDuty, keys: &str) -> Box<dyn oncall::OnCall> {
    let tables = format!("[oncall.primary]\nkind = 'pagerduty'\n{keys}");
    primary(&parse(pagerduty.url(), &tables, &pagerduty.settings()).unwrap())
}

fn by_schedule(pagerduty: &PagerDuty) -> Box<dyn oncall::OnCall> {
    source(pagerduty, &format!("schedules = ['{SCHEDULE}']"))
}

fn person(name: &str) -> OnCall {
    OnCall::of(&format!("{name}@contoso.example"))
}

#[tokio::test]
async fn only_the_named_schedules_policies_and_levels_count_now() {
    let pagerduty = PagerDuty::start().await;
    pagerduty.world().on_call = vec![
        person("engineer"),
        OnCall { level: 2, ..person("lead") },
        OnCall { level: 3, schedule: None, ..person("manager") },
        OnCall { schedule: Some("PSCHED2"), policy: "PPOLIC2", ..person("dba") },
        OnCall { schedule: Some("PSCHED3"), policy: "PPOLIC3", ..person("stranger") },
        OnCall { end: Some(noon()), ..person("relieved") },
        OnCall { start: Some(noon_plus("1m")), ..person("next") },
    ];
    for ignores_filters in [false, true] {
        pagerduty.world().ignores_filters = ignores_filters;
        for (keys, expected) in [
            (format!("schedules = ['{SCHEDULE}']"), &["engineer"][..]),
            (format!("schedules = ['{SCHEDULE}', 'PSCHED2']\nlevels = [1, 2, 3]"), &["dba", "engineer", "lead"]),
            (format!("escalation_policies = ['{POLICY}']"), &["engineer"]),
            (format!("escalation_policies = ['{POLICY}']\nlevels = [3]"), &["manager"]),
            (format!("schedules = ['PSCHED2']\nescalation_policies = ['{POLICY}']"), &["dba", "engineer"]),
            ("schedules = ['PABSENT']".into(), &[]),
        ] {
            assert_eq!(names(&source(&pagerduty, &keys).shifts(noon()).await.unwrap()), expected, "{keys}");
        }
    }
}

#[tokio::test]
async fn a_person_is_listed_once_in_lower_case_with_their_last_end() {
    let pagerduty = PagerDuty::start().await;
    let until = |end| OnCall { end: Some(noon_plus(end)), ..OnCall::of("Engineer@Contoso.example") };
    pagerduty.world().on_call = vec![until("1h"), until("9h"), until("2h")];
    let shift = Shift { who: email("engineer@contoso.example"), name: "engineer".into(), until: Some(noon_plus("9h")) };
    assert_eq!(by_schedule(&pagerduty).shifts(noon()).await.unwrap(), [shift]);
}

#[tokio::test]
async fn a_letter_that_only_resembles_an_ascii_one_stays_different() {
    let pagerduty = PagerDuty::start().await;
    let kelvin = "des\u{212a}@contoso.example";
    pagerduty.set_on_call(&[kelvin]);
    assert_eq!(by_schedule(&pagerduty).shifts(noon()).await.unwrap()[0].who, email(kelvin));
}

#[tokio::test]
async fn an_override_by_id_or_by_address_gives_the_account() {
    let pagerduty = PagerDuty::start().await;
    pagerduty.set_on_call(&["engineer@home.example", "lead@contoso.example"]);
    for id in ["PENGINEER", "Engineer@Home.example"] {
        let keys = format!("schedules = ['{SCHEDULE}']\n[[people]]\nentra_id = '{ACCOUNT}'\noncall_id = '{id}'");
        let who: Vec<_> =
            source(&pagerduty, &keys).shifts(noon()).await.unwrap().into_iter().map(|it| it.who).collect();
        assert_eq!(who, [Responder::Account(ACCOUNT.parse().unwrap()), email("lead@contoso.example")]);
    }
}

#[tokio::test]
async fn without_match_mail_only_the_sign_in_name_and_the_override_count() {
    let pagerduty = PagerDuty::start().await;
    pagerduty.set_on_call(&["lead@contoso.example"]);
    let account = |sign_in_name: &str, mail: &str| Account {
        id: ACCOUNT.parse().unwrap(),
        name: "someone".into(),
        sign_in_name: Some(format!("{sign_in_name}@contoso.example")),
        mail: Some(format!("{mail}@contoso.example")),
        enabled: true,
        sessions_valid_from: None,
    };
    let accounts = [account("Lead", "other"), account("other", "Lead"), account("other", "other")];
    let overridden = format!("match_mail = false\n[[people]]\nentra_id = '{ACCOUNT}'\noncall_id = 'PLEAD'");
    for (keys, expected) in [
        ("", [true, true, false]),
        ("match_mail = true", [true, true, false]),
        ("match_mail = false", [true, false, false]),
        (&overridden, [true; 3]),
    ] {
        let shifts = source(&pagerduty, &format!("schedules = ['{SCHEDULE}']\n{keys}")).shifts(noon()).await.unwrap();
        assert_eq!(accounts.each_ref().map(|account| shifts[0].is_of(account)), expected, "{keys}");
    }
}

#[tokio::test]
async fn every_page_is_read_even_past_an_empty_one() {
    let pagerduty = PagerDuty::start().await;
    pagerduty.world().on_call = ["a", "b", "c", "d", "e"].map(person).into();
    pagerduty.world().largest_page = Some(2);
    pagerduty.world().hidden_users = vec!["PC".into(), "PD".into()];
    assert_eq!(names(&by_schedule(&pagerduty).shifts(noon()).await.unwrap()), ["a", "b", "e"]);
    assert_eq!(pagerduty.calls().len(), 3);
}

#[tokio::test]
async fn a_list_is_never_partial() {
    let pagerduty = PagerDuty::start().await;
    let source = by_schedule(&pagerduty);
    pagerduty.world().on_call = (0..150).map(|number| person(&format!("user{number}"))).collect();
    assert_eq!(source.shifts(noon()).await.unwrap().len(), 150);
    pagerduty.fail_after(1, Failure::Throttle(7));
    assert_eq!(source.shifts(noon()).await.unwrap_err().retry_after, Some(Length::seconds(7)));
    pagerduty.recover();

    pagerduty.world().on_call = vec![person("engineer"), OnCall { email: None, ..person("lead") }];
    assert!(source.shifts(noon()).await.unwrap_err().cause.contains("e-mail address"));

    pagerduty.world().on_call = vec![person("engineer"); 10_001];
    pagerduty.world().hidden_users = vec!["PENGINEER".into()];
    assert!(source.shifts(noon()).await.is_err());
}

#[tokio::test]
async fn pagerduty_failing_is_an_error() {
    let pagerduty = PagerDuty::start().await;
    let source = by_schedule(&pagerduty);
    look_up_survives_failures(&pagerduty, async || source.shifts(noon()).await).await;
}

#[tokio::test]
async fn a_group_gives_its_enabled_members_and_must_exist() {
    let tenant = Tenant::start(ManualClock::starting_at(noon()).clock()).await.unwrap();
    let source = primary(&demo_settings(&tenant, Environment::new()).unwrap());
    tenant.set_member("on-call", "lead", true).unwrap();
    assert_eq!(source.shifts(noon()).await.unwrap().len(), 2);
    tenant.set_enabled("lead", false).unwrap();
    let who: Vec<_> = source.shifts(noon()).await.unwrap().into_iter().map(|shift| shift.who).collect();
    assert_eq!(who, [Responder::Account(tenant.id_of("oncall").unwrap().parse().unwrap())]);
    for account in ["lead", "oncall"] {
        tenant.set_member("on-call", account, false).unwrap();
    }
    assert_eq!(source.shifts(noon()).await.unwrap(), []);

    let absent = [("PIMENTO_ONCALL__PRIMARY__GROUP".into(), ACCOUNT.into())];
    let absent = primary(&demo_settings(&tenant, absent.into()).unwrap());
    assert_eq!(absent.shifts(noon()).await, Err(SourceError::lasting("Entra has no such group")));

    tenant.inject(Calls::PathContains("transitiveMembers".into()), usize::MAX, Fault::Status(503));
    assert!(source.shifts(noon()).await.unwrap_err().transient);
}
