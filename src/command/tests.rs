use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::*;
use crate::access::Length;

fn read(line: &str) -> Result<Parsed, Mistake> {
    parse(&Input::Text(line.into()), berlin())
}

/// Monday 23 March, 13:00. Daylight saving starts on the 29th.
fn berlin() -> Locale {
    Locale { now: "2026-03-23T12:00:00Z".parse().unwrap(), zone: chrono_tz::Europe::Berlin }
}

fn understood(line: &str) -> String {
    read(line).unwrap().draft.to_string()
}

#[test]
fn lengths_read_as_people_mean_them() {
    let forms = [
        (300, "5h|5 h|5H|5 Hours|5hrs|5h.|PT5H|pt5h|５ｈ|05:00|300min|18000s"),
        (90, "90m|90M|1h30|1h30m|1H30M|1h 30m|1h 30|1.5h|1,5h|1:30|1h, 30m|1 hour and 30 minutes|PT1H30M"),
        (30, ".5h|0.5 hours|30MIN|0:30"),
        (1440, "1d|24h|P1D"),
    ];
    for (minutes, typed) in forms {
        for form in typed.split('|') {
            assert_eq!(parse_length(form), Ok(Length::minutes(minutes)), "{form}");
        }
    }
}

#[test]
fn doubtful_lengths_are_refused() {
    let forms = [
        (LengthError::NoUnit, "90|1.5|0"),
        (LengthError::TooLong, "99999999999999999999h|9999999999d|18446744073709551615s"),
        (
            LengthError::Unreadable,
            "|1 5h|-5h|forever|1h1h|30m1h|1h5|1h75|1mo|5ms|1y|1,500m|1:75|P1M|P|PT|P1DT|PT5Hx|h|5h please",
        ),
    ];
    for (error, typed) in forms {
        for form in typed.split('|') {
            assert_eq!(parse_length(form), Err(error), "{form}");
        }
    }
}

#[test]
fn times_are_read_in_the_persons_zone() {
    let forms = [
        (
            "03-23T14:00",
            "2h|in 2h|In 2 hours|+120m|in 2:00|15:00|3pm|3 PM|15.00|3.00pm|3:00 p.m.|today 15:00|14:00 UTC|14:00Z|mon 15:00",
        ),
        (
            "03-23T14:00",
            "2026-03-23T14:00:00Z|2026-03-23t16:00:00+02:00|2026-03-23T14:00Z|2026-03-23 15:00|2026-03-23T15:00",
        ),
        ("03-24T08:00", "9:00|9am|tomorrow 9:00|Tomorrow at 9am|9:00 tomorrow|Tuesday, 09:00"),
        ("03-23T23:00", "midnight|tonight 12am|tonight 12:00|12am|0:00"),
        ("03-23T21:00", "tonight 10:00|tonight at 10pm|22:00 tonight"),
        ("03-24T01:00", "tonight 2:00|tonight 2am"),
        ("03-30T07:00", "monday 9:00"),
    ];
    for (utc, typed) in forms {
        for form in typed.split('|') {
            let expected = format!("2026-{utc}:00Z").parse().unwrap();
            assert_eq!(moment::parse_moment(form, berlin(), berlin().now), Ok(expected), "{form}");
        }
    }
}

#[test]
fn tonight_depends_on_the_time_of_day() {
    for (now, typed, expected) in [
        ("23T08:00", "tonight 10:00", "23T22:00"),
        ("23T05:25", "tonight 7:00", "23T07:00"),
        ("23T23:00", "tonight 6:00", "24T06:00"),
        ("23T13:00", "tonight 07:00", "24T07:00"),
        ("23T08:00", "tonight noon", "23T12:00"),
    ] {
        let at = |time| format!("2026-03-{time}:00Z").parse().unwrap();
        let locale = Locale { now: at(now), zone: chrono_tz::UTC };
        assert_eq!(moment::parse_moment(typed, locale, locale.now), Ok(at(expected)), "{typed} at {now}");
    }
}

#[test]
fn doubtful_times_are_refused_with_their_cause() {
    let forms = [
        (TimeError::AmbiguousDate, "start:03/04|start:03/04 9:00|start:3.4.2026 9:00|start:03-04-26 9:00"),
        (TimeError::Skipped, "start:2026-03-29 02:30|start:sunday 2:30"),
        (TimeError::Repeated, "until:2026-10-25 02:30"),
        (TimeError::Past, "start:today 9:00|until:2026-03-23T11:59:00Z"),
        (TimeError::TooFarOff, "start:31d|start:2026-04-22T12:00:01Z"),
        (TimeError::BeforeStart, "start:3h until:2h"),
        (TimeError::NoClockTime, "start:tomorrow|start:2026-03-25"),
        (TimeError::Unreadable, "start:9|start:25:00|start:13pm|start:soon|start:today tomorrow 9:00|start:1 0:00"),
    ];
    for (expected, typed) in forms {
        for form in typed.split('|') {
            let problem = read(&format!("/activate A {form}")).unwrap_err().problem;
            assert!(matches!(problem, Problem::Time { error, .. } if error == expected), "{form}: {problem:?}");
        }
    }
    assert_eq!(read("/activate A for:1h until:22:00").unwrap_err().problem, Problem::Exclusive("for", "until"));
}

#[test]
fn untidy_commands_read_as_the_clean_one() {
    for line in [
        "`/activate role:AttrAdmin for:5h ticket:T-1`",
        "\u{feff}/activate\trole:AttrAdmin\r\nfor:5h\u{3000}ticket:T-1\u{200b}\n",
        "／ACTIVATE ｒｏｌｅ＝AttrAdmin for : 5h ticket:'T-1'",
        "/activate role:AttrAdmin, for:5h; ticket:«T-1»",
        "/activate role:AttrAdmin , ticket:T-1 ; for:5h",
        "activate AttrAdmin 5h ticket:T-1",
        "activate AttrAdmin for 5h ticket:T-1 reason:",
    ] {
        assert_eq!(understood(line), "/activate role:AttrAdmin for:5h ticket:T-1", "{line}");
    }
}

#[test]
fn a_length_alone_is_no_role() {
    assert_eq!(understood("/extend 30m"), "/extend for:30m");
    assert_eq!(understood("extend for 2h"), "/extend for:2h");
}

#[test]
fn a_reason_keeps_its_own_punctuation() {
    for reason in [
        "error: see https://example.com/a?b=c&for=1",
        "'tis broken, isn't it",
        "\"sync\" is down",
        "the form:x and tickets:two",
    ] {
        let parsed = read(&format!("/activate A reason:{reason} for:2h")).unwrap();
        assert_eq!(parsed.draft.get("reason"), Some(reason));
        assert_eq!(parsed.draft.get("for"), Some("2h"));
    }
}

#[test]
fn a_command_that_is_written_back_quotes_what_would_be_misread() {
    for (name, value) in [("reason", "//server/share"), ("reason", "for:ever"), ("ticket", "T-1，"), ("ticket", "T 1")]
    {
        let written = Draft::new(&ACTIVATE).with("role", "A").with(name, value).to_string();
        assert_eq!(read(&written).unwrap().draft.get(name), Some(value), "{written}");
    }
}

#[test]
fn a_mistake_comes_with_its_correction() {
    for (line, correction) in [
        ("/actvate A fro:5h", "/activate role:A for:5h"),
        ("/activate A duration:5h", "/activate role:A for:5h"),
        ("/activate A reason:fix it fro:5h", "/activate role:A for:5h reason:fix it"),
        ("/activate A reason:fix it tikcet:T-1", "/activate role:A ticket:T-1 reason:fix it"),
        ("/activate A ticket:T-1 5h", "/activate role:A for:5h ticket:T-1"),
        ("/activate A ticket:T-1 fix sync", "/activate role:A ticket:T-1 reason:fix sync"),
        ("/activate A for:90", "/activate role:A for:1h30m"),
        ("/activate A for:2", "/activate role:A for:2h"),
        ("/activate A reason:\"open for:1h", "/activate role:A for:1h reason:open"),
        ("/activate for:1h", "/activate role:… for:1h"),
        ("/status please", "/status"),
    ] {
        assert_eq!(read(line).unwrap_err().correction.unwrap().to_string(), correction, "{line}");
    }
}

#[test]
fn every_example_in_the_table_parses_as_its_own_command() {
    for spec in COMMANDS {
        let parsed = read(spec.example).unwrap();
        assert_eq!(parsed.draft.spec, spec);
        assert_eq!(matches!(parsed.command, Command::Help { .. }), spec.name == "help");
    }
}

/// `PROPTEST_CASES` lengthens the run, and `PROPTEST_RNG_SEED` varies it.
pub fn seeded() -> Config {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_text_panics_or_hangs(line in "(/activate |/who |/help )?(role:|for:|reason:|ticket=|[\"'“” :,]|[0-9]{1,22}[hmsd]?|\\PC){0,30}") {
        if let Ok(parsed) = read(&line) {
            prop_assert!(Spec::named(parsed.draft.spec.name).is_some());
        }
    }

    #[test]
    fn a_start_that_is_accepted_is_within_its_limits(typed in "(in |tomorrow |sun |[0-9]{1,6}-[0-9]{1,2}-[0-9]{1,2}[t ])?[0-9]{1,12}(:[0-9]{2})?(am|pm|h|d|z|\\PC)?") {
        if let Ok(Parsed { command: Command::Activate { ask, .. }, .. }) = read(&format!("/activate A start:{typed}")) {
            prop_assert!(ask.start.is_none_or(|start| berlin().now < start && start <= berlin().now + START_LIMIT));
        }
    }

    #[test]
    fn a_length_that_is_accepted_has_a_digit_and_can_be_added_to_a_time(typed in "(p|t|and|hours?|mins?|[wdhmsy.,: -]|[0-9]{1,21}|\\PC){0,8}") {
        if let Ok(length) = parse_length(&typed) {
            prop_assert!(tidy::keyword(&typed).contains(|c: char| c.is_ascii_digit()));
            prop_assert_eq!(Length::between(berlin().now, berlin().now + length), length);
        }
    }

    #[test]
    fn a_length_survives_being_written_and_read(seconds in any::<u32>()) {
        let length = Length::seconds(seconds);
        prop_assert_eq!(parse_length(&length.to_string()), Ok(length));
        prop_assert_eq!(parse_length(&length.to_iso8601()), Ok(length));
    }

    #[test]
    fn text_and_options_mean_the_same(
        ticket in "[A-Z][A-Z0-9:=# -]{0,12}[0-9]",
        reason in "[a-z](for:|role=| |[a-z]{1,6}|[,:'\"é修]){0,12}[a-z]",
        minutes in 1..5000u32,
    ) {
        let values = [("role", "A".into()), ("for", format!("{minutes}m")), ("ticket", ticket), ("reason", reason)];
        let options = values.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        let from_options = parse(&Input::Options { name: "activate".into(), options }, berlin()).unwrap();
        let from_text = read(&from_options.draft.to_string()).unwrap();
        prop_assert_eq!(from_text.command, from_options.command);
    }
}
