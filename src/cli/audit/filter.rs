//! `--since`, `--until`, `--person` and `--role`.

use std::collections::BTreeSet;

use anyhow::{bail, ensure};
use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::{fields::name_and_login, follow};
use crate::{
    access::{ObjectId, Person, Time},
    cli::support::output::progress,
    store::{AuditEntry, Chain, Snapshot},
};

#[derive(clap::Args)]
pub struct Args {
    /// From this time: 2026-03-02, 2026-03-02T14:00 (both UTC), RFC 3339, or an age such as 30d
    #[arg(long, value_name = "TIME", value_parser = Moment::parse)]
    since: Option<Moment>,
    /// Before this time. A date includes that whole day
    #[arg(long, value_name = "TIME", value_parser = Moment::parse)]
    until: Option<Moment>,
    /// Only what this person asked for, was given, approved or reviewed: an Entra object id, a sign-in name or a name
    #[arg(long, value_name = "WHO")]
    person: Option<String>,
    /// Only this role, by its name when the request was made
    #[arg(long, value_name = "NAME")]
    role: Option<String>,
}

#[derive(Clone, Copy)]
enum Moment {
    Day(NaiveDate),
    At(Time),
    Ago(TimeDelta),
}

impl Moment {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let text = text.trim();
        // chrono would read 03-02-26 as the year 3.
        let has_year = text.bytes().take_while(u8::is_ascii_digit).count() == 4;
        let stamp = text.to_uppercase().trim_end_matches("UTC").trim_end().replacen(' ', "T", 1);
        let naive = |format| NaiveDateTime::parse_from_str(stamp.trim_end_matches('Z'), format).ok();
        let at = DateTime::parse_from_rfc3339(&stamp).or_else(|_| DateTime::parse_from_str(&stamp, "%FT%R%:z")).ok();
        let at = at.map(|at| at.naive_utc()).or_else(|| naive("%FT%T%.f")).or_else(|| naive("%FT%R"));
        let dated = at.map(|at| Self::At(at.and_utc())).or_else(|| text.parse().ok().map(Self::Day));
        let age = || TimeDelta::from_std(humantime::parse_duration(text).ok()?).ok().map(Self::Ago);
        dated.filter(|_| has_year).or_else(age).ok_or("write 2026-03-02, 2026-03-02T14:00, or an age such as 30d")
    }

    fn start(self, now: Time) -> Time {
        match self {
            Self::Day(day) => day.and_time(NaiveTime::MIN).and_utc(),
            Self::At(at) => at,
            Self::Ago(age) => now.checked_sub_signed(age).unwrap_or(Time::MIN_UTC),
        }
    }

    fn end(self, now: Time) -> Time {
        self.start(now) + TimeDelta::days(matches!(self, Self::Day(_)).into())
    }
}

pub struct Filter {
    pub since: Option<Time>,
    pub until: Option<Time>,
    pub person: Option<Person>,
    pub role: Option<String>,
}

impl Args {
    pub async fn resolve(self, log: &dyn Snapshot, now: Time) -> anyhow::Result<Filter> {
        let (since, until) = (self.since.map(|since| since.start(now)), self.until.map(|until| until.end(now)));
        ensure!(since.zip(until).is_none_or(|(since, until)| since < until), "--since must be before --until");
        let person = match self.person.as_deref().map(str::trim) {
            Some(name) => Some(Person { id: identify(log, name).await?, name: name.into() }),
            None => None,
        };
        Ok(Filter { since, until, person, role: self.role.map(|role| role.trim().into()) })
    }
}

/// Names change, so a name stands for its id, and finds the entries made under other names too.
async fn identify(log: &dyn Snapshot, who: &str) -> anyhow::Result<ObjectId> {
    if let Ok(id) = who.parse() {
        return Ok(id);
    }
    let (name, mut ids) = (who.to_lowercase(), BTreeSet::new());
    let is_called = |person: &Person| {
        let (short, login) = name_and_login(person);
        [person.name.as_str(), short].into_iter().chain(login).any(|known| known.to_lowercase() == name)
    };
    follow(log, &mut Chain::default(), progress("Looking for the name"), |entry, _, _| {
        ids.extend(entry.people().filter(is_called).map(|person| person.id));
        ids.extend(entry.sign_in_names().filter(|(_, known)| known.to_lowercase() == name).map(|(id, _)| id));
        Ok(())
    })
    .await?;
    match Vec::from_iter(ids).as_slice() {
        [only] => Ok(*only),
        [] => bail!("nobody in the audit log is called {who:?}; give the name as the log has it, or an object id"),
        several => {
            let ids: Vec<String> = several.iter().map(ToString::to_string).collect();
            bail!("several people have been called {who:?}; give one of {}", ids.join(", "))
        }
    }
}

impl Filter {
    pub fn overlaps(&self, first: Time, last: Time) -> bool {
        self.since.is_none_or(|since| since <= last) && self.until.is_none_or(|until| first < until)
    }

    /// By person and role, whenever it was.
    pub fn concerns(&self, entry: &AuditEntry) -> bool {
        let is_role = |role: &String| entry.role.as_ref().is_some_and(|name| name.0.eq_ignore_ascii_case(role));
        self.role.as_ref().is_none_or(is_role)
            && self.person.as_ref().is_none_or(|wanted| entry.people().any(|person| person.id == wanted.id))
    }
}
