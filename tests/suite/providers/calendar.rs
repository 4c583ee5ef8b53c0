//! iCalendar feeds. Berlin's clocks go forward on 29 March 2026, and back on 25 October.

use pimento::internal::{
    access::{Responder, Shift, SourceError},
    oncall::OnCall,
};

use super::{ACCOUNT, at, email, look_up_survives_failures, names, parse, primary};
use crate::{
    fakes::calendar::{Calendar, PATH},
    sandbox::noon,
};

const TODAY: &str = "DTSTART:20260302T090000Z\nDTEND:20260302T170000Z";
const MONDAYS: &str = "DTSTART;TZID=Europe/Berlin:20260105T090000\nDTEND;TZID=Europe/Berlin:20260112T090000";

struct Rota {
    server: Calendar,
    source: Box<dyn OnCall>,
}

fn event(uid: &str, who: &str, lines: &str) -> String {
    format!("BEGIN:VEVENT\nUID:{uid}\nSUMMARY:On call: {who}@contoso.example\n{lines}\nEND:VEVENT\n")
}

fn calendar(content: &str) -> String {
    format!("BEGIN:VCALENDAR\nVERSION:2.0\nPRODID:test\n{content}END:VCALENDAR\n").replace('\n', "\r\n")
}

impl Rota {
    async fn of(content: &[String]) -> Self {
        let server = Calendar::start().await;
        let tables = format!(
            "[oncall.primary]\nkind = 'ical'\n[chat]\ntime_zone = 'America/New_York'\n\
             [[people]]\nentra_id = '{ACCOUNT}'\noncall_id = 'pager@home.example'\n\
             [[people]]\nentra_id = '{ACCOUNT}'\noncall_id = 'a.pager'"
        );
        let url = format!("{}{PATH}", server.url());
        let source = primary(&parse(server.url(), &tables, &[("PIMENTO_ONCALL__PRIMARY__URL", &url)]).unwrap());
        server.world().0 = calendar(&content.concat()).into();
        Self { server, source }
    }

    async fn given(&self, feed: impl Into<Vec<u8>>) -> Result<Vec<Shift>, SourceError> {
        self.server.world().0 = feed.into();
        self.source.shifts(noon()).await
    }

    /// Times are in UTC.
    async fn has(&self, expected: &[(&str, &str)]) {
        for (time, who) in expected {
            assert_eq!(names(&self.source.shifts(at(time)).await.unwrap()).join(" "), *who, "at {time}");
        }
    }
}

#[tokio::test]
async fn a_rotation_hands_over_at_the_same_local_hour_when_the_clocks_change() {
    let second = MONDAYS.replace("0112", "0119").replace("0105", "0112");
    let every_other = |times: &str| format!("{times}\nRRULE:FREQ=WEEKLY;INTERVAL=2");
    let rota =
        Rota::of(&[event("a", "engineer", &every_other(MONDAYS)), event("b", "lead", &every_other(&second))]).await;
    rota.has(&[
        ("2026-01-05T07:59", ""),
        ("2026-01-05T08:00", "engineer"),
        ("2026-01-12T07:59", "engineer"),
        ("2026-01-12T08:00", "lead"),
        ("2026-03-30T06:59", "lead"),
        ("2026-03-30T07:00", "engineer"),
        ("2026-10-26T07:59", "lead"),
        ("2026-10-26T08:00", "engineer"),
    ])
    .await;
    assert_eq!(rota.source.shifts(at("2026-03-29T12:00")).await.unwrap()[0].until, Some(at("2026-03-30T07:00")));
}

#[tokio::test]
async fn a_shift_may_start_in_a_skipped_or_repeated_hour() {
    let nightly = "DTSTART;TZID=Europe/Berlin:20260101T023000\nDURATION:PT4H\nRRULE:FREQ=DAILY";
    let rota = Rota::of(&[event("a", "engineer", nightly)]).await;
    rota.has(&[("2026-03-29T01:29", ""), ("2026-03-29T01:30", "engineer")]).await;
    rota.has(&[("2026-10-25T00:29", ""), ("2026-10-25T00:30", "engineer"), ("2026-10-25T01:10", "engineer")]).await;
}

#[tokio::test]
async fn a_series_stops_at_its_count_or_its_end() {
    for (limit, third_week) in [
        ("COUNT=2", ""),
        ("COUNT=3", "engineer"),
        ("UNTIL=20260119T075959Z", ""),
        ("UNTIL=20260119T080000Z", "engineer"),
        ("UNTIL=20260118", ""),
        ("UNTIL=20260119", "engineer"),
    ] {
        let rota = Rota::of(&[event("a", "engineer", &format!("{MONDAYS}\nRRULE:FREQ=WEEKLY;{limit}"))]).await;
        rota.has(&[("2026-01-14T12:00", "engineer"), ("2026-01-21T12:00", third_week), ("2026-01-28T12:00", "")]).await;
    }
}

#[tokio::test]
async fn an_exception_changes_one_occurrence_of_its_own_series() {
    let daily = "DTSTART;TZID=Europe/Berlin:20260301T090000\nDURATION:PT8H\nRRULE:FREQ=DAILY;COUNT=9\nSEQUENCE:0";
    let skips = "EXDATE;TZID=Europe/Berlin:20260302T090000,20260303T090000\nEXDATE;VALUE=DATE:20260304";
    let extra = "RDATE:20260320T080000Z\nRDATE;VALUE=PERIOD:20260321T110000Z/PT2H";
    let instead = |day: u8, hour: u8| {
        format!("RECURRENCE-ID:2026030{day}T080000Z\nDTSTART:2026030{day}T{hour:02}0000Z\nDURATION:PT8H\nSEQUENCE:3")
    };
    let rota = Rota::of(&[
        event("other", "dba", daily),
        event("a", "lead", &instead(5, 8)),
        event("a", "engineer", &format!("{daily}\n{skips}\n{extra}")),
        event("a", "engineer", &format!("{}\nSTATUS:CANCELLED", instead(6, 8))),
        event("a", "engineer", &instead(7, 15)),
        event("gone", "manager", &format!("{daily}\nSTATUS:CANCELLED")),
    ])
    .await;
    rota.has(&[
        ("2026-03-01T12:00", "dba engineer"),
        ("2026-03-02T12:00", "dba"),
        ("2026-03-03T12:00", "dba"),
        ("2026-03-04T12:00", "dba"),
        ("2026-03-05T12:00", "dba lead"),
        ("2026-03-06T12:00", "dba"),
        ("2026-03-07T12:00", "dba"),
        ("2026-03-07T20:00", "engineer"),
        ("2026-03-08T12:00", "dba engineer"),
        ("2026-03-20T12:00", "engineer"),
        ("2026-03-21T12:00", "engineer"),
        ("2026-03-21T13:00", ""),
    ])
    .await;
}

#[tokio::test]
async fn a_day_is_in_the_zone_of_the_calendar_or_else_of_the_settings() {
    let all_day = event("a", "engineer", "DTSTART;VALUE=DATE:20260302\nRRULE:FREQ=WEEKLY");
    let rota = Rota::of(std::slice::from_ref(&all_day)).await;
    rota.has(&[("2026-03-02T04:59", ""), ("2026-03-02T05:00", "engineer"), ("2026-03-03T05:00", "")]).await;
    rota.has(&[("2026-03-09T04:00", "engineer")]).await;
    let rota = Rota::of(&["X-WR-TIMEZONE:Asia/Tokyo\n".into(), all_day]).await;
    rota.has(&[("2026-03-01T15:00", "engineer"), ("2026-03-02T15:00", "")]).await;
}

#[tokio::test]
async fn the_zones_that_outlook_names_are_known() {
    let times =
        "DTSTART;TZID=\"Pacific Standard Time\":20260701T090000\nDTEND;TZID=Pacific Standard Time:20260701T100000";
    let rota = Rota::of(&[event("a", "engineer", times)]).await;
    rota.has(&[("2026-07-01T15:59", ""), ("2026-07-01T16:00", "engineer"), ("2026-07-01T17:00", "")]).await;
}

/// A `VTIMEZONE` as Outlook writes it, with the European dates for summer time.
fn zone(name: &str, winter: &str, summer: &str) -> String {
    let period = |kind: &str, hour: u8, from: &str, to: &str, month: u8| {
        format!(
            "BEGIN:{kind}\nDTSTART:16010101T0{hour}0000\nTZOFFSETFROM:{from}\nTZOFFSETTO:{to}\n\
             RRULE:FREQ=YEARLY;INTERVAL=1;BYDAY=-1SU;BYMONTH={month}\nEND:{kind}\n"
        )
    };
    let periods = period("STANDARD", 3, summer, winter, 10) + &period("DAYLIGHT", 2, winter, summer, 3);
    format!("BEGIN:VTIMEZONE\nTZID:{name}\n{periods}END:VTIMEZONE\n")
}

#[tokio::test]
async fn a_zone_that_the_feed_defines_gives_the_same_times_as_its_namesake() {
    for name in [
        "Europe/Berlin",
        "Customized Time Zone",
        "Mitteleuropäische Zeit ",
        "tzone://Microsoft/Custom",
        "(UTC+01:00) Amsterdam\\, Berlijn",
    ] {
        let zone_id = name.replace('\\', "");
        let nightly = format!("DTSTART;TZID=\"{zone_id}\":20260101T023000\nDTEND:20260101T053000Z\nRRULE:FREQ=DAILY");
        let rota = Rota::of(&[zone(name, "+0100", "+0200"), event("a", "engineer", &nightly)]).await;
        rota.has(&[("2026-03-28T01:29", ""), ("2026-03-28T05:29", "engineer"), ("2026-03-28T05:30", "")]).await;
        rota.has(&[("2026-03-29T01:29", ""), ("2026-03-29T01:30", "engineer"), ("2026-03-29T04:30", "")]).await;
        rota.has(&[("2026-07-01T00:29", ""), ("2026-07-01T00:30", "engineer"), ("2026-07-01T04:30", "")]).await;
        rota.has(&[("2026-10-25T00:29", ""), ("2026-10-25T00:30", "engineer"), ("2026-10-25T05:29", "engineer")]).await;
    }
}

#[tokio::test]
async fn a_defined_zone_keeps_its_half_hour_and_one_that_cannot_be_read_matters_only_where_it_is_used() {
    let in_zone =
        |name: &str| event("a", "engineer", &format!("DTSTART;TZID=\"{name}\":20260302T090000\nDURATION:PT1H"));
    let (island, broken) = ("(UTC-03:30) Terre-Neuve", zone("Broken", "soon", "+0200"));
    let rota = Rota::of(&[zone(island, "-0330", "-0230"), broken.clone(), in_zone(island)]).await;
    rota.has(&[("2026-03-02T12:29", ""), ("2026-03-02T12:30", "engineer"), ("2026-03-02T13:30", "")]).await;
    let error = rota.given(calendar(&(broken + &in_zone("Broken")))).await.unwrap_err();
    assert!(error.cause.contains("unknown time zone"), "{error}");
}

#[tokio::test]
async fn a_day_that_is_swapped_or_deleted_is_found_however_it_is_named() {
    for midnight in [
        ";VALUE=DATE:DAY",
        ";TZID=W. Europe Standard Time:DAYT000000",
        ";TZID=UTC+01:DAYT000000",
        ":DAYT000000Z",
        ":DAYT050000Z",
    ] {
        let named = |day| midnight.replace("DAY", day);
        let daily = format!("DTSTART;VALUE=DATE:20260301\nRRULE:FREQ=DAILY\nEXDATE{}", named("20260303"));
        let swap = format!("RECURRENCE-ID{}\nDTSTART;VALUE=DATE:20260305", named("20260305"));
        let rota = Rota::of(&[event("a", "engineer", &daily), event("a", "lead", &swap)]).await;
        rota.has(&[("2026-03-02T12:00", "engineer"), ("2026-03-03T12:00", ""), ("2026-03-04T12:00", "engineer")]).await;
        rota.has(&[("2026-03-05T12:00", "lead"), ("2026-03-06T12:00", "engineer")]).await;
    }
}

#[tokio::test]
async fn a_stand_in_has_one_occurrence_in_the_zone_of_the_series_and_none_once_that_is_cancelled() {
    let weekly = format!("{MONDAYS}\nRRULE:FREQ=WEEKLY");
    let second = weekly.replace("0112", "0119").replace("0105", "0112");
    let swap = event("a", "lead", &format!("RECURRENCE-ID:20260112T090000\n{second}"));
    let rota = Rota::of(&[event("a", "engineer", &weekly), swap.clone()]).await;
    rota.has(&[("2026-01-14T12:00", "lead"), ("2026-01-21T12:00", "engineer")]).await;
    let rota = Rota::of(&[swap, event("a", "engineer", &format!("{weekly}\nSTATUS:CANCELLED"))]).await;
    rota.has(&[("2026-01-14T12:00", "")]).await;
}

#[tokio::test]
async fn only_the_latest_revision_of_an_event_counts() {
    let revision = |who, number: u8, more: &str| event("a", who, &format!("{TODAY}\nSEQUENCE:{number}{more}"));
    for (events, who) in [
        ([revision("lead", 2, ""), event("a", "engineer", TODAY)], "lead"),
        ([revision("engineer", 1, ""), revision("engineer", 2, "\nSTATUS:CANCELLED")], ""),
        ([revision("engineer", 1, ""), revision("lead", 1, "")], "engineer lead"),
    ] {
        Rota::of(&events).await.has(&[("2026-03-02T12:00", who)]).await;
    }
}

#[tokio::test]
async fn a_day_named_by_an_eastern_midnight_in_utc_is_the_next_one() {
    let daily = "DTSTART;VALUE=DATE:20260301\nRRULE:FREQ=DAILY\nEXDATE:20260302T230000Z";
    let rota = Rota::of(&[event("a", "engineer", daily)]).await;
    rota.has(&[("2026-03-02T12:00", "engineer"), ("2026-03-03T12:00", "")]).await;
}

#[tokio::test]
async fn only_the_latest_revision_of_an_exception_counts_however_it_is_named() {
    let swap = |who, id: &str, number: u8| event("a", who, &format!("RECURRENCE-ID{id}\n{TODAY}\nSEQUENCE:{number}"));
    let rota = Rota::of(&[
        event("a", "engineer", &format!("{TODAY}\nRRULE:FREQ=DAILY")),
        swap("oncall", ";TZID=Europe/Berlin:20260302T100000", 1),
        swap("lead", ":20260302T090000Z", 2),
    ])
    .await;
    rota.has(&[("2026-03-02T12:00", "lead")]).await;
}

#[tokio::test]
async fn a_feed_in_pagerdutys_form_is_read() {
    let rota = Rota::of(&[]).await;
    let feed = "BEGIN:VCALENDAR\nPRODID;X-RICAL-TZSOURCE=TZINFO:-//ri_cal//EN\nCALSCALE:GREGORIAN\nVERSION:2.0\n\
        BEGIN:VEVENT\nDTEND;VALUE=DATE-TIME:20260309T080000Z\nDTSTART;VALUE=DATE-TIME:20260302T080000Z\n\
        ATTENDEE:engineer@contoso.example\nUID:Q1\nSUMMARY:On Call - engineer - Platform\nEND:VEVENT\nEND:VCALENDAR\n";
    let shifts = rota.given(feed).await.unwrap();
    assert_eq!((names(&shifts), shifts[0].until), (vec!["engineer"], Some(at("2026-03-09T08:00"))));
}

#[tokio::test]
async fn people_are_the_attendees_who_take_part_or_else_the_addresses_in_the_summary() {
    let rota = Rota::of(&[]).await;
    let who = async |lines: &str| -> Vec<Responder> {
        let feed = calendar(&format!("BEGIN:VEVENT\nUID:a\n{TODAY}\n{lines}\nEND:VEVENT\n"));
        rota.given(feed).await.unwrap().into_iter().map(|shift| shift.who).collect()
    };
    let engineer = [email("engineer@contoso.example")];
    for lines in [
        "ATTENDEE;CN=\"Engineer, The\";PARTSTAT=ACCEPTED:MAILTO:Engineer@Contoso.example\nSUMMARY:ask lead@contoso.example",
        "ATTENDEE:engineer@con\n toso.example\nORGANIZER:mailto:lead@contoso.example",
        "ATTENDEE;EMAIL=engineer@contoso.example:urn:uuid:1",
        "SUMMARY:Primary\\, week 10 (Engineer <engineer@contoso.example>).",
        "SUMMARY:engineer@contoso.example.\nBEGIN:VALARM\nATTENDEE:mailto:lead@contoso.example\nEND:VALARM",
    ] {
        assert_eq!(who(lines).await, engineer, "{lines}");
    }
    for parameter in ["PARTSTAT=DECLINED", "ROLE=NON-PARTICIPANT", "ROLE=OPT-PARTICIPANT", "CUTYPE=ROOM"] {
        let lines = format!("ATTENDEE;{parameter}:mailto:lead@contoso.example\nSUMMARY:lead@contoso.example");
        assert_eq!(who(&lines).await, [], "{parameter}");
    }
    let unmatched = Responder::Unmatched("Handover @ noon".into());
    assert_eq!(who("SUMMARY:Handover @ noon\nDESCRIPTION:lead@contoso.example").await, [unmatched]);
    assert_eq!(who("SUMMARY:Pager@home.example").await, [Responder::Account(ACCOUNT.parse().unwrap())]);
}

#[tokio::test]
async fn a_feed_reads_the_same_however_it_was_saved() {
    let rota = Rota::of(&[]).await;
    assert_eq!(rota.given(calendar("")).await.unwrap(), []);
    let clean = calendar(&event("a", "engineer", TODAY));
    for feed in [
        clean.clone().into_bytes(),
        format!("\u{feff}{clean}\r\n\r\n").into(),
        clean.replace("\r\n", "\n").trim_end().into(),
        format!("{}{clean}", calendar("")).into(),
        [b"\xff\xfe".to_vec(), clean.encode_utf16().flat_map(u16::to_le_bytes).collect()].concat(),
    ] {
        assert_eq!(names(&rota.given(feed).await.unwrap()), ["engineer"]);
    }
}

#[tokio::test]
async fn a_feed_that_cannot_be_read_in_full_is_refused() {
    let rota = Rota::of(&[]).await;
    let good = event("good", "engineer", TODAY);
    let sixty = (0..60).map(|number| number.to_string()).collect::<Vec<_>>().join(",");
    for (lines, words) in [
        ("DTSTART;TZID=Mars/Olympus:20260302T090000".into(), "unknown time zone"),
        ("DTSTART:soon".into(), "no valid time"),
        (format!("{TODAY}\nEXDATE:tomorrow"), "no valid time"),
        (format!("{TODAY}\nRRULE:FREQ=SOMETIMES"), "not valid"),
        (format!("{TODAY}\nRRULE:FREQ=DAILY;BYMONTHDAY=99"), "not valid"),
        (format!("{TODAY}\nRECURRENCE-ID;RANGE=THISANDFUTURE:20260302T090000Z"), "RANGE"),
        (format!("{TODAY}\nEXRULE:FREQ=DAILY"), "EXRULE"),
        (format!("{TODAY}\nRRULE:FREQ=SECONDLY"), "too often"),
        (format!("{TODAY}\nRRULE:FREQ=YEARLY;BYMINUTE={sixty};BYSECOND={sixty}"), "too often"),
        ("DTSTART:19900101T000000Z\nRRULE:FREQ=HOURLY".into(), "too often"),
    ] {
        let error = rota.given(calendar(&format!("{good}{}", event("bad", "lead", &lines)))).await.unwrap_err();
        assert!(error.cause.contains(words) && !error.transient, "{lines}: {error}");
    }
    let whole = calendar(&good);
    for feed in ["", whole.trim_end_matches("END:VCALENDAR\r\n")] {
        assert!(rota.given(feed).await.unwrap_err().cause.contains("not a whole calendar"));
    }
    assert!(rota.given(vec![b' '; (8 << 20) + 1]).await.unwrap_err().cause.contains("larger than 8 MiB"));
}

#[tokio::test]
async fn the_server_failing_is_an_error() {
    let rota = Rota::of(&[]).await;
    look_up_survives_failures(&rota.server, async || rota.source.shifts(noon()).await).await;
}

#[tokio::test]
async fn a_swap_goes_with_the_shift_that_a_newer_series_no_longer_has() {
    let series = "DTSTART;VALUE=DATE:20261130\nDTEND;VALUE=DATE:20261207\nSEQUENCE:2\nRRULE:FREQ=WEEKLY;INTERVAL=2";
    let swap = "RECURRENCE-ID;VALUE=DATE:20261214\nDTSTART;VALUE=DATE:20261214\nDTEND;VALUE=DATE:20261221";
    for (edit, revision, who) in [
        ("\nEXDATE;VALUE=DATE:20261214", 1, ""),
        (";UNTIL=20261210", 1, ""),
        (";COUNT=1", 1, ""),
        ("", 1, "lead"),
        ("\nEXDATE;VALUE=DATE:20261214", 2, ""),
        ("\nEXDATE;VALUE=DATE:20261214", 3, ""),
    ] {
        let swap = event("a", "lead", &format!("{swap}\nSEQUENCE:{revision}"));
        let rota = Rota::of(&[event("a", "engineer", &format!("{series}{edit}")), swap]).await;
        rota.has(&[("2026-12-02T12:00", "engineer"), ("2026-12-20T12:00", who)]).await;
    }
}

#[tokio::test]
async fn the_start_is_a_shift_even_on_a_day_that_the_rule_does_not_name() {
    let series = "DTSTART;VALUE=DATE:20261220\nDURATION:P3D\nRRULE:FREQ=WEEKLY;BYDAY=TH";
    let rota = Rota::of(&[event("a", "engineer", series)]).await;
    rota.has(&[("2026-12-21T12:00", "engineer"), ("2026-12-23T12:00", ""), ("2026-12-25T12:00", "engineer")]).await;
}

#[tokio::test]
async fn a_negative_count_is_ignored() {
    for rule in [
        "FREQ=DAILY;UNTIL=20260331;COUNT=-1",
        "COUNT=-1;FREQ=DAILY;UNTIL=20260331",
        "FREQ=DAILY;COU\n NT=-2;UNTIL=20260331",
    ] {
        let rota = Rota::of(&[event("a", "engineer", &format!("{TODAY}\nRRULE:{rule}"))]).await;
        rota.has(&[("2026-03-31T12:00", "engineer"), ("2026-04-01T12:00", "")]).await;
    }
}

#[tokio::test]
async fn a_user_name_alone_matches_only_an_oncall_id() {
    let (rota, theirs) = (Rota::of(&[]).await, Responder::Account(ACCOUNT.parse().unwrap()));
    for (summary, who) in
        [("A.Pager", theirs.clone()), ("[L1] a.pager", theirs), ("engineer", Responder::Unmatched("engineer".into()))]
    {
        let feed = calendar(&format!("BEGIN:VEVENT\nUID:a\nSUMMARY:{summary}\n{TODAY}\nEND:VEVENT\n"));
        assert_eq!(rota.given(feed).await.unwrap()[0].who, who);
    }
}
