//! The settings, through `pimento check`.

use crate::desk::{Desk, Ran};

const EXAMPLE: &str = include_str!("../../config/pimento.toml");
const SECRETS: [(&str, &str); 2] =
    [("PIMENTO_ENTRA__CLIENT_SECRET", "s3cret-entra"), ("PIMENTO_DISCORD__TOKEN", "s3cret-discord")];

/// Standard output, or standard error if it fails.
pub fn check_with(file: &[u8], environment: &[(&str, &str)]) -> Result<String, String> {
    let desk = Desk::empty();
    desk.put("pimento.toml", file);
    desk.put("secret.txt", "\u{feff}s3cret-file\r\n");
    let Ran { ok, out, err } = desk.run_with(&["check"], environment, "");
    assert!(!out.contains("s3cret") && !err.contains("s3cret"), "{out}{err}");
    if ok { Ok(out) } else { Err(err) }
}

fn check(file: impl AsRef<[u8]>) -> Result<String, String> {
    check_with(file.as_ref(), &SECRETS)
}

#[test]
fn the_example_loads_and_what_check_prints_loads_the_same() {
    let printed = check(EXAMPLE).unwrap();
    assert!(
        printed.contains("graph_url = \"https://graph.microsoft.com\"") && printed.contains("default_for = \"1h\"")
    );
    assert_eq!(check(&printed).unwrap(), printed);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let (marked, windows) = (format!("\u{feff}{EXAMPLE}"), EXAMPLE.replace('\n', "\r\n"));
    let variants = [
        marked.clone().into_bytes(),
        windows.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        [b"# caf\xe9\n", EXAMPLE.as_bytes()].concat(),
        EXAMPLE.replace("8424c6f0-a189-499e-bbd0-26c1753c96d4", "{8424C6F0-A189-499E-BBD0-26C1753C96D4}").into_bytes(),
        (EXAMPLE.replace("\"200000000000000001\"", "200000000000000001"))
            .replace("\"400000000000000001\"", "400000000000000001")
            .replace("\"discord:300000000000000001\"", "300000000000000001")
            .into_bytes(),
    ];
    let clean = check(EXAMPLE).unwrap();
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(check(variant).as_ref(), Ok(&clean), "variant {index}");
    }
}

#[test]
fn pasted_settings_read_as_they_look() {
    let mut quotes = ['“', '”'].into_iter().cycle();
    let curly: String = EXAMPLE.chars().map(|c| if c == '"' { quotes.next().unwrap() } else { c }).collect();
    let variants = [
        format!("\n```toml\n{EXAMPLE}```\n\n"),
        format!("~~~\n{EXAMPLE}~~~"),
        EXAMPLE.replace(' ', "\u{a0}"),
        EXAMPLE.replace('\n', "\u{200b}\n\u{feff}\u{3000}"),
        EXAMPLE.replace("-a189-", "\u{200e}‑a1\u{ad}89–\u{200d}"),
        EXAMPLE.replace("https://", "\u{202a}https:\u{200b}//").replace("discord:", "discord:\u{2060}"),
        EXAMPLE.replace("'CONTOSO-[0-9]+'", "‘CONTOSO-[0-9]+’"),
        curly,
    ];
    let clean = check(EXAMPLE).unwrap();
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(check(variant).as_ref(), Ok(&clean), "variant {index}");
    }
    assert!(check("```toml\n[entra]\n[entra]\n```").unwrap_err().contains("line 3"));

    let pasted = [
        ("\u{feff}PIMENTO_ENTRA__CLIENT_SECRET", "s3cret"),
        SECRETS[1],
        ("PIMENTO_ENTRA__TENANT_ID", "\u{200e}11111111-1111-4111\u{200b}-8111-111111111111\u{a0}"),
        ("PIMENTO_WATCHER__ENABLED", "true\u{200b}"),
        ("PIMENTO_NOTICES__SECURITY_CHANNELS", "[\u{a0}“discord:300000000000000003”]"),
    ];
    assert_eq!(check_with(EXAMPLE.as_bytes(), &pasted), Ok(clean));
}

#[test]
fn an_odd_character_in_a_path_a_pattern_or_a_secret_is_kept_and_named() {
    let desk = Desk::empty();
    desk.put("pimento.toml", EXAMPLE.replace("\"data\"", "\"data\u{200b}\"").replace("CONTOSO-", "CONTOSO–"));
    let secrets = [("PIMENTO_ENTRA__CLIENT_SECRET", "s3cret\u{a0}x"), ("PIMENTO_DISCORD__TOKEN", "s3cret\u{200b}")];
    let Ran { ok, out, err } = desk.run_with(&["check"], &secrets, "");
    assert!(ok && out.contains("data\u{200b}") && !err.contains("s3cret"), "{out}{err}");
    let line = EXAMPLE.lines().position(|line| line.starts_with("path")).unwrap() + 1;
    for words in [
        &format!("line {line}: store.path: it holds an invisible mark (U+200B)"),
        "roles.UserAdmin.ticket_pattern: it holds a dash that is not a plain hyphen (U+2013)",
        "PIMENTO_ENTRA__CLIENT_SECRET: entra.client_secret: it holds a no-break or other special space (U+00A0)",
    ] {
        assert!(err.contains(words), "{err}");
    }
    assert_eq!(err.matches("it holds").count(), 3, "{err}");
    let file = [SECRETS[0], ("PIMENTO_DISCORD__TOKEN_FILE", "\u{202a}secret.txt")];
    assert!(check_with(EXAMPLE.as_bytes(), &file).unwrap_err().contains("an invisible mark (U+202A)"));
}

#[test]
fn a_time_zone_may_have_windows_name_but_is_never_guessed_from_an_offset() {
    let with = |zone: &str| check(format!("{EXAMPLE}[chat]\ntime_zone = '{zone}'"));
    for (written, zone) in [
        ("W. Europe Standard Time", "Europe/Berlin"),
        ("Pacific Standard Time", "America/Los_Angeles"),
        ("(UTC-05:00) Eastern Time (US & Canada)", "America/New_York"),
        ("europe/paris", "Europe/Paris"),
    ] {
        assert!(with(written).unwrap().contains(&format!("time_zone = \"{zone}\"")), "{written}");
    }
    for unknown in ["(UTC+05:30) Somewhere", "(UTC+01:00)", "Mars Standard Time"] {
        assert!(with(unknown).unwrap_err().contains("is not a time zone"), "{unknown}");
    }
}

#[test]
fn an_empty_database_url_is_named_when_it_leaves_sled_in_use() {
    let desk = Desk::empty();
    desk.put("pimento.toml", EXAMPLE);
    let environment = [SECRETS[0], SECRETS[1], ("PIMENTO_STORE__POSTGRES_URL", " ")];
    for command in [&["check"][..], &["backup", "out"], &["audit", "verify"], &["resume"]] {
        let Ran { ok, err, .. } = desk.run_with(command, &environment, "");
        assert_eq!(ok, command == ["check"], "{err}");
        assert!(err.contains("PIMENTO_STORE__POSTGRES_URL is empty, so the store is sled in data"), "{err}");
    }
    desk.put("pimento.toml", EXAMPLE.replace("path = \"data\"", "postgres_url = 'postgres://db.example/pimento'"));
    let Ran { ok, err, .. } = desk.run_with(&["check"], &environment, "");
    assert!(ok && !err.contains("is empty"), "{err}");
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (right, wrong, words) in [
        ("require_reason", "requier_reason", "unknown key `requier_reason`"),
        ("[store]", "```toml", "lines of backticks"),
        ("[store]", "[storage]", "unknown key `storage`"),
        ("discord_id", "discord", "unknown key `discord`"),
        ("max = \"2h\"", "max = \"2\"", "roles.UserAdmin.max: \"2\" is not a duration"),
        ("max = \"2h\"", "max = \"2m\"", "nothing shorter than 5m"),
        ("default_for = \"30m\"", "default_for = \"3h\"", "longer than max"),
        ("require_ticket = true", "require_ticket = \"maybe\"", "must be a boolean"),
        ("\"22222222-2222-4222-8222-222222222222\"", "\"s3cret\"", "must be a GUID"),
        ("'CONTOSO-[0-9]+'", "'a)|(b'", "not a regular expression"),
        ("cloud = \"global\"", "client_secret = \"s3cret\"", "a secret does not belong in this file"),
        ("cloud = \"global\"", "client_secret = \"s3cret", "line"),
        ("cloud = \"global\"", "cloud = “global\"", "a curly quote (U+201C)"),
        ("cloud = \"global\"", "cloud ＝ \"global\"", "a full-width character (U+FF1D)"),
        ("pimento.contoso.example", "pimento–1.contoso.example", "not a plain hyphen (U+2013)"),
        ("cloud = \"global\"", "cloud = \"mars\"", "mars"),
        ("cloud = \"global\"", "graph_url = \"http://graph.example\"", "https"),
        ("cloud = \"global\"", "graph_url = \"https://graph.example/v1.0\"", "no path"),
        ("[roles.UserAdmin]", "[roles.attr-admin]", "could not tell this name from AttrAdmin"),
    ] {
        let line = EXAMPLE.lines().position(|line| line.contains(right)).unwrap() + 1;
        let error = check(EXAMPLE.replacen(right, wrong, 1)).unwrap_err();
        assert!(error.contains(words) && error.contains(&format!("pimento.toml, line {line}:")), "{wrong}: {error}");
    }
    let twice = EXAMPLE.replace("fe930be7-5e62-47db-91af-98c3a49a38b1", "8424c6f0-a189-499e-bbd0-26c1753c96d4");
    assert!(check(twice).unwrap_err().contains("the same role as AttrAdmin"));
    assert!(check(EXAMPLE.replace("tenant_id", "#")).unwrap_err().contains("tenant_id"));
}

#[test]
fn the_environment_overrides_keys_and_is_named_in_errors() {
    let with = |name, value| check_with(EXAMPLE.as_bytes(), &[SECRETS[0], SECRETS[1], (name, value)]);
    assert!(with("PIMENTO_ROLES__USERADMIN__MAX", "90m").unwrap().contains("max = \"1h30m\""));
    assert!(with("PIMENTO_ENTRA__TENNANT_ID", "x").unwrap_err().contains("PIMENTO_ENTRA__TENNANT_ID: "));
    for (cloud, graph) in
        [("us-gov", "//graph.microsoft.us"), ("us-dod", "//dod-graph.microsoft.us"), ("china", "chinacloudapi.cn")]
    {
        assert!(with("PIMENTO_ENTRA__CLOUD", cloud).unwrap().contains(graph));
    }
}

#[test]
fn variables_from_a_file_saved_on_windows_read_the_same() {
    let with = |end: &str| {
        let (path, enabled) = (format!("/var/lib/pimento{end}"), format!("true{end}"));
        let more =
            [("PIMENTO_STORE__PATH", &*path), ("PIMENTO_ADMIN__ENABLED", &enabled), ("PIMENTO_LOG__FORMAT", end)];
        check_with(EXAMPLE.as_bytes(), &[&SECRETS[..], &more].concat()).unwrap()
    };
    assert!(with("").contains("path = \"/var/lib/pimento\""));
    assert_eq!(with("\r"), with(""));
}

#[test]
fn with_no_settings_it_says_how_to_get_some() {
    for command in [&["check"][..], &["backup", "out"]] {
        Desk::empty().run(command).fails("pimento.toml: there is no such file; name yours with --config, or write one");
    }
}

#[test]
fn a_secret_comes_from_the_environment_or_a_file() {
    let missing = check_with(EXAMPLE.as_bytes(), &SECRETS[..1]).unwrap_err();
    assert!(missing.contains("set PIMENTO_DISCORD__TOKEN, or name a file in token_file"), "{missing}");
    let from = |file| check_with(EXAMPLE.as_bytes(), &[SECRETS[0], ("PIMENTO_DISCORD__TOKEN_FILE", file)]);
    assert!(from("secret.txt").unwrap().contains("token_file = \"secret.txt\""));
    assert!(from("absent.txt").unwrap_err().contains("absent.txt: cannot read it"));
}

#[test]
fn the_on_call_guides_file_loads_and_its_loose_ends_are_named() {
    let guide = include_str!("../../docs/on-call.md").split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
    let more = ["PIMENTO_PAGERDUTY__TOKEN", "PIMENTO_PAGERDUTY__ROUTING_KEY", "PIMENTO_TICKETS__JIRA__TOKEN"];
    let secrets = [&SECRETS[..], &more.map(|name| (name, "s3cret"))].concat();
    assert!(check_with(guide.as_bytes(), &secrets).unwrap().contains("per_day = 3"));
    for (right, wrong, words) in [
        ("[oncall.platform]", "[oncall.other]", "there is no [oncall.platform]"),
        ("on_call = true", "", "say who may use it"),
        ("quorum = 2", "mode = 'native'", "no emergency path"),
        ("[server]", "[[notices.routes]]\nevents = ['grantd']\n[server]", "is not one of requested, granted"),
    ] {
        let error = check_with(guide.replace(right, wrong).as_bytes(), &secrets).unwrap_err();
        assert!(error.contains(words) && error.contains(", line "), "{error}");
    }
}

#[test]
fn a_variable_that_means_nothing_is_named_with_the_near_one() {
    let desk = Desk::empty();
    desk.put("pimento.toml", EXAMPLE);
    let cases = [
        ("PIMENTO_STORE_POSTGRES_URL", "did you mean PIMENTO_STORE__POSTGRES_URL?"),
        ("PIMENTO_STORE_POSTGRESS_URL", "did you mean PIMENTO_STORE__POSTGRES_URL?"),
        ("PIMENTO_POSTGRES_URL", "did you mean PIMENTO_STORE__POSTGRES_URL?"),
        ("pimento_store__postgres_url", "did you mean PIMENTO_STORE__POSTGRES_URL?"),
        ("PIMENTO_CLIENT_SECRET", "did you mean PIMENTO_ENTRA__CLIENT_SECRET or PIMENTO_TEAMS__CLIENT_SECRET?"),
        ("PIMENTO_ROLES_PROD_DB_MAX", "did you mean PIMENTO_ROLES__PROD_DB__MAX?"),
        ("PIMENTO_ONCALL_PRIMARY_URL", "did you mean PIMENTO_ONCALL__PRIMARY__URL?"),
        ("PIMENTO_TICKETS_JIRA_TOKEN", "did you mean PIMENTO_TICKETS__JIRA__TOKEN?"),
        ("PIMENTO_CONFG", "did you mean PIMENTO_CONFIG?"),
        ("PIMENTO_COLOUR", "a setting is PIMENTO_<TABLE>__<KEY>"),
        ("PIMENTO_", "a setting is PIMENTO_<TABLE>__<KEY>"),
    ];
    let meaningful = [("PIMENTO_CONFIG", "pimento.toml"), ("PIMENTO_STORE__PATH", ""), ("OTHER", "1")];
    let environment = [&cases.map(|(name, _)| (name, "s3cret"))[..], &SECRETS, &meaningful].concat();
    for command in [&["check"][..], &["backup", "out"], &["audit", "verify"], &["restore", "in"], &["resume"]] {
        let Ran { ok, err, .. } = desk.run_with(command, &environment, "");
        assert_eq!(ok, command == ["check"], "{err}");
        for (name, advice) in cases {
            let warning = format!("warning: the variable {name} means nothing, and is ignored; {advice}");
            assert!(err.contains(&warning), "{command:?} {name}: {err}");
        }
        assert_eq!(err.matches("means nothing").count(), cases.len(), "{err}");
        assert!(!err.contains("s3cret"));
    }
}

#[cfg(unix)]
#[test]
fn an_override_that_is_not_utf8_is_refused_rather_than_ignored() {
    use std::{ffi::OsStr, os::unix::ffi::OsStrExt, process::Command};
    let desk = Desk::empty();
    desk.put("pimento.toml", EXAMPLE);
    let mut check = Command::new(env!("CARGO_BIN_EXE_pimento"));
    check.arg("check").current_dir(desk.path()).env_clear().envs(SECRETS);
    check.env("PIMENTO_STORE__POSTGRES_URL", OsStr::from_bytes(b"postgres://pimento:caf\xe9@localhost/pimento"));
    Ran::from(crate::wait::run_to_end(check, b"")).fails("PIMENTO_STORE__POSTGRES_URL: its value is not UTF-8");
}
