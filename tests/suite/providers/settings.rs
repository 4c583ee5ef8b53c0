//! The integrations' settings. Nothing here makes a call.

use pimento::internal::Config;

use super::{ACCOUNT, parse};
use crate::fakes::webhook::SECRET;

const GUIDE: &str = include_str!("../../../docs/integrations.md");
const API_TOKEN: (&str, &str) = ("PIMENTO_PAGERDUTY__TOKEN", "s3cret");

fn load(tables: &str, variables: &[(&str, &str)]) -> Result<Config, String> {
    parse("http://localhost", tables, variables)
}

#[test]
fn the_examples_in_the_guide_load_and_print_no_secret() {
    let tables: String = GUIDE.split("```toml").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    let secrets = [
        API_TOKEN,
        ("PIMENTO_PAGERDUTY__ROUTING_KEY", "s3cret"),
        ("PIMENTO_ONCALL__DATABASE__URL", "webcal://calendar.example/s3cret.ics"),
        ("PIMENTO_TICKETS__JIRA__TOKEN", "s3cret"),
        ("PIMENTO_TICKETS__SERVICENOW__TOKEN", "s3cret"),
        ("PIMENTO_WEBHOOK__SECRET", SECRET),
    ];
    assert!(secrets.iter().all(|(name, _)| GUIDE.contains(name)));
    let Config { integrations, effective, .. } = load(&tables, &secrets).unwrap();
    assert_eq!(integrations.on_call_names(), ["database", "duty", "primary"]);
    assert!(integrations.has_on_call("duty") && !integrations.has_on_call("other"));
    assert!(integrations.tickets.len() == 3 && integrations.can_page() && integrations.has_webhook());
    assert!(effective.contains("levels = [1]") && effective.contains("https://events.pagerduty.com"));
    assert!(!effective.contains("s3cret") && !effective.contains(SECRET), "{effective}");
}

#[test]
fn nothing_is_on_unless_it_is_set() {
    let integrations = load("", &[API_TOKEN]).unwrap().integrations;
    assert!(!integrations.has_tickets() && !integrations.can_page() && !integrations.has_webhook());
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let on_call = |kind: &str, keys: &str| format!("[oncall.a]\nkind = '{kind}'\n{keys}");
    let tickets = |kind: &str, keys: &str| format!("[tickets.a]\nkind = '{kind}'\npattern = 'x'\n{keys}");
    let person = |account: &str, id: &str| format!("[[people]]\nentra_id = '{account}'\noncall_id = '{id}'\n");
    let twice = person(ACCOUNT, "a@b.example") + &person(&ACCOUNT.replace('3', "4"), "A@b.example");
    for (tables, line, words) in [
        (on_call("opsgenie", ""), 2, "not one of pagerduty, ical, group"),
        (on_call("group", "levels = [1]"), 3, "oncall.a.levels: kind = \"group\" has no such key"),
        (on_call("ical", "schedules = ['P1']"), 3, "has no such key"),
        (on_call("pagerduty", "url_file = 'x'"), 3, "has no such key"),
        (on_call("group", "match_mail = false"), 3, "has no such key"),
        (on_call("group", ""), 1, "the key group is missing"),
        (on_call("pagerduty", "schedules = []"), 1, "give schedules"),
        (on_call("pagerduty", "schedules = ['Primary']"), 3, "must be a PagerDuty id"),
        (on_call("pagerduty", "schedules = ['P1']\nlevels = [0]"), 4, "the first is 1"),
        (on_call("ical", ""), 1, "set PIMENTO_ONCALL__A__URL"),
        (on_call("ical", "url = 'https://a.example/s3cret'"), 3, "a secret does not belong"),
        ("[oncall.'a b']\nkind = 'group'".into(), 1, "a name is"),
        ("[tickets.a]\nkind = 'jira'\nurl = 'https://a.example'".into(), 1, "pattern"),
        (tickets("jira", "url = 'http://a.example'"), 4, "https"),
        (tickets("jira", "url = 'https://a.example/?x'"), 4, "own address"),
        (tickets("jira", "url = 'https://a.example'"), 1, "set PIMENTO_TICKETS__A__TOKEN"),
        (tickets("jira", "url = 'https://a.example'\ntoken = 's3cret'"), 5, "a secret does not belong"),
        (tickets("jira", "url = 'https://a.atlassian.net'"), 1, "the key user is missing"),
        (tickets("jira", "url = 'https://a.example'\nchange_window = true"), 5, "has no such key"),
        (tickets("servicenow", "url = 'https://a.example'"), 1, "the key user is missing"),
        (tickets("pagerduty", "url = 'https://a.example'\nuser = 'x'"), 5, "has no such key"),
        ("[pagerduty]\nrouting_key = 's3cret'".into(), 2, "a secret does not belong"),
        ("[webhook]\nurl = 'https://a.example'".into(), 1, "set PIMENTO_WEBHOOK__SECRET"),
        (person(ACCOUNT, "an engineer"), 3, "a user name, with no space"),
        (twice, 6, "already given"),
    ] {
        let error = load(&tables, &[API_TOKEN]).err().unwrap_or_else(|| panic!("{tables}"));
        assert!(error.contains(words) && error.contains(&format!("line {line}:")), "{tables}: {error}");
        assert!(!error.contains("s3cret"), "{error}");
    }
    let error = load(&on_call("pagerduty", "schedules = ['P1']"), &[]).err().unwrap();
    assert!(error.contains("line 2:") && error.contains("PIMENTO_PAGERDUTY__TOKEN"), "{error}");
}

#[test]
fn a_bad_secret_is_refused_without_being_repeated() {
    for (tables, name, secret, words) in [
        ("[oncall.a]\nkind = 'ical'", "PIMENTO_ONCALL__A__URL", "http://a.example/s3cret", "https"),
        ("[oncall.a]\nkind = 'ical'", "PIMENTO_ONCALL__A__URL", "s3cret", "not a URL"),
        ("[webhook]\nurl = 'https://a.example'", "PIMENTO_WEBHOOK__SECRET", "s3cret00", "24 or more bytes"),
    ] {
        let error = load(tables, &[(name, secret)]).err().unwrap();
        assert!(error.starts_with(name) && error.contains(words) && !error.contains("s3cret"), "{error}");
    }
}

#[test]
fn waiving_mfa_for_emergencies_is_warned_of() {
    for waived in [false, true] {
        let tables = format!("[roles.Any.emergency]\ngroups = ['{ACCOUNT}']\nwaive_mfa = {waived}");
        let warnings = load(&tables, &[]).unwrap().warnings;
        assert_eq!(warnings.iter().any(|warning| warning.contains("emergency.waive_mfa is on")), waived);
    }
}

#[test]
fn a_webhooks_address_is_shown_nowhere_however_it_is_given() {
    let (url, file) =
        ("https://s3cret-host.example/s3cret-path?sig=s3cret-query", tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, format!("{url}\r\n")).unwrap();
    let (key, variable) = (("PIMENTO_WEBHOOK__SECRET", SECRET), ("PIMENTO_WEBHOOK__URL", url));
    let (in_file, plain) =
        (format!("[webhook]\nurl_file = '{}'", file.path().display()), format!("[webhook]\nurl = '{url}'"));
    for (tables, variables, audited_as) in [
        ("", &[key, variable][..], "(hidden:"),
        (&in_file, &[key], "(hidden:"),
        ("[webhook]\nurl = 'https://old.example'", &[key, variable], "(hidden:"),
        (&plain, &[key], "https://s3cret-host.example/(hidden:"),
    ] {
        let Config { integrations, effective, outline, .. } = load(tables, variables).unwrap();
        assert_eq!(integrations.webhook.unwrap().url.as_str(), url);
        assert!(!effective.contains("s3cret"), "{effective}");
        let audited = outline["webhook"]["url"].as_str().unwrap();
        assert!(audited.strip_prefix(audited_as).is_some_and(|rest| !rest.contains("s3cret")), "{audited}");
    }
    std::fs::write(&file, url.replace("https", "http")).unwrap();
    for (tables, words) in [
        (in_file.clone(), "webhook.url_file: this must be an https URL"),
        (format!("{in_file}\nurl = '{url}'"), "not both"),
        ("[webhook]".into(), "set PIMENTO_WEBHOOK__URL"),
    ] {
        let error = load(&tables, &[key]).err().unwrap();
        assert!(error.contains(words) && !error.contains("s3cret"), "{error}");
    }
}
