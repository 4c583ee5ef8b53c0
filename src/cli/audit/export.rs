//! `pimento audit export`.

use std::{collections::HashSet, io::Write, path::PathBuf};

use indicatif::ProgressBar;
use regex::Regex;
use serde_json::Value;

use super::{filter::Filter, follow};
use crate::{
    access::{Person, RequestId, Time},
    store::{AuditEntry, AuditEvent, Chain, Snapshot},
};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Csv,
    Jsonl,
}

impl Format {
    pub fn of(path: Option<&PathBuf>) -> Self {
        let is_jsonl = path.and_then(|path| path.extension()).is_some_and(|end| end.eq_ignore_ascii_case("jsonl"));
        if is_jsonl { Self::Jsonl } else { Self::Csv }
    }
}

type Column = (&'static str, fn(&AuditEntry) -> Option<String>);

/// Between `seq` and `time_utc` at the start, and the grant's times and `hash`.
const COLUMNS: &[Column] = &[
    ("event", |entry| Some(entry.event.to_string())),
    ("request", |entry| entry.request.as_ref().map(ToString::to_string)),
    ("kind", |entry| Some(entry.asked.as_ref()?.kind.clone())),
    ("action", |entry| Some(serde_json::to_value(entry.asked.as_ref()?.action).ok()?.as_str()?.into())),
    ("role", |entry| entry.role.as_ref().map(ToString::to_string)),
    ("scope", AuditEntry::scope),
    ("person", |entry| entry.person.as_ref().map(name)),
    ("person_id", |entry| entry.person.as_ref().map(id)),
    ("principal", |entry| entry.principal().map(name)),
    ("principal_id", |entry| entry.principal().map(id)),
    ("by", |entry| entry.actor().as_ref().map(name)),
    ("by_id", |entry| entry.actor().as_ref().map(id)),
    // With its platform in front, so that no spreadsheet rounds a Discord id.
    ("chat_account", |entry| Some(entry.chat_user()?.key())),
    ("ticket", |entry| entry.asked.as_ref()?.ticket.clone()),
    ("reason", |entry| {
        entry.asked.as_ref().and_then(|asked| asked.reason.clone()).or_else(|| entry.find(&["/reason"]))
    }),
    ("note", |entry| entry.find(&["/note"])),
    ("detail", |entry| (!entry.detail.is_null()).then(|| entry.detail.to_string())),
];

/// After `hash`. A new column goes at the end, so that no released one moves.
const LAST_COLUMNS: &[Column] = &[
    ("sign_in_name", |entry| entry.sign_in_name.clone()),
    ("scope_name", AuditEntry::scope_name),
    ("condition", AuditEntry::condition),
];

fn name(person: &Person) -> String {
    person.name.clone()
}

fn id(person: &Person) -> String {
    person.id.to_string()
}

/// As spreadsheets read a date and time in every locale.
fn time(time: Option<Time>) -> String {
    time.map(|time| time.format("%F %T").to_string()).unwrap_or_default()
}

pub async fn write(
    log: &dyn Snapshot,
    chain: &mut Chain,
    filter: &Filter,
    format: Format,
    progress: ProgressBar,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let (guard, mut found, mut late) = (Guard::new()?, false, LateReceipts::default());
    if let Format::Csv = format {
        let names = |columns: &'static [Column]| columns.iter().map(|(name, _)| *name);
        let first = ["seq", "time_utc"].into_iter().chain(names(COLUMNS));
        out.write_all("\u{feff}".as_bytes())?;
        out.write_all(&record(first.chain(["starts_utc", "ends_utc", "hash"]).chain(names(LAST_COLUMNS)))?)?;
    }
    follow(log, chain, progress, |mut entry, row, hash| {
        late.note(&entry, filter);
        if !(filter.overlaps(entry.at, entry.at) && filter.concerns(&entry)) {
            return Ok(());
        }
        found = true;
        if let Format::Jsonl = format {
            return Ok(writeln!(out, "{}", row.json)?);
        }
        shorten_changes(&mut entry, &guard);
        let text = |(_, value): &Column| value(&entry).map(|text| guard.text(&text)).unwrap_or_default();
        let first = [entry.seq.to_string(), time(Some(entry.at))].into_iter().chain(COLUMNS.iter().map(text));
        let cells = first.chain([time(entry.starts()), time(entry.ends()), guard.text(hash)]);
        Ok(out.write_all(&record(cells.chain(LAST_COLUMNS.iter().map(text)))?)?)
    })
    .await?;
    if !found {
        eprintln!("No entry matches.");
    }
    if let Some(last) = late.last {
        eprintln!("Some of these grants have receipt entries after --until, the last at {} UTC.", time(Some(last)));
    }
    Ok(())
}

/// Notices when `--until` parts a grant from its last receipt, which can come a day after its end.
#[derive(Default)]
struct LateReceipts {
    exported: HashSet<RequestId>,
    last: Option<Time>,
}

impl LateReceipts {
    fn note(&mut self, entry: &AuditEntry, filter: &Filter) {
        let Some((id, until)) = entry.request.as_ref().zip(filter.until) else { return };
        let events = [AuditEvent::Granted, AuditEvent::Done, AuditEvent::Ended, AuditEvent::Receipt];
        if until <= entry.at && entry.event == AuditEvent::Receipt && self.exported.contains(id) {
            self.last = Some(entry.at);
        } else if events.contains(&entry.event) && filter.overlaps(entry.at, entry.at) && filter.concerns(entry) {
            self.exported.insert(id.clone());
        }
    }
}

/// Excel's cells hold 32,767 characters. It can spill the rest of a longer one into new cells, where the guard has not looked.
const LONGEST_CELL: usize = 32_000;

/// Drops changes from a list that is too long for one cell, lasting ones last, and says how many in `changes_left_out`.
fn shorten_changes(entry: &mut AuditEntry, guard: &Guard) {
    if ![AuditEvent::Receipt, AuditEvent::LastingChange].contains(&entry.event) {
        return;
    }
    // As it is in the file, where each quote is doubled.
    let size = |value: &Value| guard.text(&value.to_string()).replace('"', "\"\"").len();
    if size(&entry.detail) <= LONGEST_CELL {
        return;
    }
    let Some(Value::Array(mut changes)) = entry.detail.get_mut("changes").map(Value::take) else { return };
    let (count, mut used) = (changes.len(), size(&entry.detail));
    changes.sort_by_key(|change| change.get("lasting").is_none());
    changes.retain(|change| {
        used += size(change) + 1;
        used <= LONGEST_CELL
    });
    if let Some(detail) = entry.detail.as_object_mut() {
        detail.insert("changes_left_out".into(), (count - changes.len()).into());
        detail.insert("changes".into(), changes.into());
    }
}

/// One CSV line, built in memory. Writing through `csv` would wrap the output's errors, and hide a closed pipe.
fn record(cells: impl Iterator<Item: AsRef<[u8]>>) -> anyhow::Result<Vec<u8>> {
    let mut line =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).buffer_capacity(1024).from_writer(Vec::new());
    line.write_record(cells)?;
    Ok(line.into_inner()?)
}

/// Puts an apostrophe before whatever a spreadsheet would run, or would turn into a number or a date.
struct Guard {
    formula: Regex,
    value: Regex,
}

impl Guard {
    fn new() -> Result<Self, regex::Error> {
        let month = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*";
        Ok(Self {
            // Where the list separator is a semicolon, a cell can also begin after one, or after a line break.
            formula: Regex::new(r#"(^|[;\t\r\n])([[\s\p{Cc}\p{Cf}"]--[\t\r\n]]*[=+\-@＝＋－＠])"#)?,
            value: Regex::new(&format!(
                r"(?i)^([\t\r\n]|\s*[.(]?[0-9][0-9e\s.,:/%+)-]*$|\s*[0-9 /-]*{month}[ /-]?[0-9]+$|\s*[0-9]+[ /-]?{month}$)"
            ))?,
        })
    }

    fn text(&self, text: &str) -> String {
        let is_short_number = text.len() < 12 && !text.starts_with('0') && text.bytes().all(|b| b.is_ascii_digit());
        let text = self.formula.replace_all(text, "${1}'${2}");
        if self.value.is_match(&text) && !is_short_number { format!("'{text}") } else { text.into_owned() }
    }
}
