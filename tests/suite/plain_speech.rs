//! The parser's grammar: the cases in `plain-speech.tsv`, and the property that no word lands in the wrong option.

use pimento::internal::{
    access::{Ask, Length, fold},
    command::{Command, Input, Locale, Mistake, Parsed, parse_among},
};
use proptest::{
    prelude::*,
    sample::{select, subsequence},
    test_runner::{Config, RngSeed},
};

fn parse(input: &Input) -> Result<Parsed, Mistake> {
    let locale = Locale { now: "2026-03-23T12:00:20Z".parse().unwrap(), zone: chrono_tz::Europe::Berlin };
    parse_among(input, locale, &|name| ["attradmin", "globaladmin"].contains(&fold(name).as_str()))
}

fn read(line: &str) -> Result<Parsed, Mistake> {
    parse(&Input::Text(line.into()))
}

fn ask(options: &str) -> Ask {
    let Command::Activate { ask, .. } = read(&format!("/activate AttrAdmin {options}")).unwrap().command else {
        panic!()
    };
    ask
}

#[test]
fn every_line_is_read_as_its_row_says_and_every_suggestion_parses() {
    let mut wrong = Vec::new();
    for row in include_str!("plain-speech.tsv").lines().skip(1) {
        let (typed, expected) = row.split_once('\t').unwrap();
        let got = match read(typed) {
            Ok(parsed) => format!("read\t{}", parsed.draft),
            Err(mistake) => {
                for draft in mistake.readings().filter(|draft| !draft.has_a_blank()) {
                    assert_eq!(read(&draft.to_string()).unwrap().draft.to_string(), draft.to_string());
                }
                mistake.readings().fold("ask".into(), |row, draft| format!("{row}\t{draft}"))
            }
        };
        wrong.extend((got != expected).then(|| format!("{typed}\t{got}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn spoken_times_and_lengths_have_their_values() {
    for (typed, utc) in [
        ("17.30", "03-23T16:30"),
        ("tmrw 9am", "03-24T08:00"),
        ("tomorrow 14h30", "03-24T13:30"),
        ("next monday 9am", "03-30T07:00"),
        ("next monday 3pm", "03-30T13:00"),
    ] {
        assert_eq!(ask(&format!("start:{typed}")).start, format!("2026-{utc}:00Z").parse().ok(), "{typed}");
    }
    assert_eq!(ask("start:13:00").start, None, "the minute that is running is now");
    for (typed, minutes) in [("half an hour", 30), ("an hour", 60), ("two hours", 120), ("an hour and a half", 90)] {
        assert_eq!(ask(&format!("for:{typed}")).length, Some(Length::minutes(minutes)), "{typed}");
    }
}

/// Each option, the names that a writer may give it, and values.
const MEANT: [(&str, &[&str], &[&str]); 5] = [
    ("for", &["for", "FOR", "fro", "duration"], &["15m", "2h", "1h30"]),
    ("ticket", &["ticket", "tikcet"], &["T-1", "OPS:Normal-7", "INC0012345"]),
    ("scope", &["scope", "scpe", "unit"], &["Europe", "Region 1-1"]),
    ("start", &["start", "from", "strat"], &["22:00", "tomorrow 9am"]),
    (
        "reason",
        &["reason"],
        &[
            "patching",
            "restore the billing system: approved by the lead",
            "down for: 3 hours",
            "error: see log, line 2",
        ],
    ),
];

/// The options that a writer means, each with its value and the way it is typed, in any order.
fn written() -> impl Strategy<Value = Vec<(&'static str, &'static str, String)>> {
    let typed = |(option, names, values): (&'static str, &'static [&'static str], &'static [&'static str])| {
        let glue = select(&[" ", ",", ", ", ";", "，", "；", " ; "][..]);
        (glue, select(names), select(&[":", "=", "："][..]), select(values))
            .prop_map(move |(glue, name, colon, value)| (option, value, format!("{glue}{name}{colon}{value}")))
    };
    subsequence(MEANT.to_vec(), 1..=5)
        .prop_flat_map(move |options| options.into_iter().map(typed).collect::<Vec<_>>())
        .prop_shuffle()
}

proptest! {
    #![proptest_config(Config { failure_persistence: None, rng_seed: RngSeed::Fixed(1), cases: 1000, ..Config::default() })]

    #[test]
    fn every_word_lands_where_it_was_meant_or_the_command_is_refused(meant in written()) {
        let tail = |from: usize| meant[from..].iter().map(|(.., typed)| typed.as_str()).collect::<String>();
        let (first, value, _) = &meant[0];
        let in_one_box = [("role".into(), "AttrAdmin".into()), (first.to_string(), format!("{value}{}", tail(1)))];
        let mut inputs = vec![Input::Text(format!("/activate AttrAdmin{}", tail(0)))];
        // A reason's own box is left to hold sentences.
        inputs.extend((*first != "reason").then(|| Input::Options { name: "activate".into(), options: in_one_box.into() }));
        for input in inputs {
            let Ok(parsed) = parse(&input) else { continue };
            for (option, ..) in MEANT {
                let wanted = meant.iter().find(|(name, ..)| *name == option).map(|(_, value, _)| *value);
                let got = parsed.draft.get(option).map(|value| value.trim_end_matches([',', ';', ' ']));
                prop_assert_eq!(got, wanted, "{} of {:?}", option, input);
            }
            prop_assert_eq!(parsed.draft.get("system"), None);
        }
    }
}

#[test]
fn an_option_typed_into_another_options_box_is_offered_apart() {
    for (option, value) in
        [("ticket", "T-1,scope:Europe"), ("ticket", "T-1 scpe:Europe"), ("reason", "patching scope:Europe")]
    {
        let options = vec![("role".into(), "AttrAdmin".into()), (option.into(), value.into())];
        let mistake = parse(&Input::Options { name: "activate".into(), options }).unwrap_err();
        assert_eq!(mistake.problem.option(), Some(option));
        assert_eq!(mistake.correction.unwrap().get("scope"), Some("Europe"));
    }
}
