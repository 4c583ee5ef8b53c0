//! Reads each option's value, the same way for every platform.

use super::{
    Command, Draft, Locale, Mistake, PATH_LIMIT, Problem, START_LIMIT, ScopeText, Spec, TimeError, Who, ZoneChoice,
    duration::{likely_lengths, spoken_length},
    moment::{likely_moments, parse_moment, parse_start},
    scope::parse_scope,
    tidy, verb,
};
use crate::access::{Action, Ask, Length, REASON_LIMIT, RequestId, TICKET_LIMIT, Time, fold};

/// No role's name comes near this, and comparing names costs time.
const NAME_LIMIT: usize = 256;

pub fn build(draft: &Draft, locale: Locale) -> Result<Command, Mistake> {
    let role = text(draft, "role", NAME_LIMIT)?;
    Ok(match draft.spec.name {
        "activate" if draft.is_bare() => Command::ChooseRole,
        "emergency" if draft.is_bare() => Command::ChooseEmergency,
        "channel" => Command::ChannelId,
        "activate" => Command::Activate { role: given(draft, "role", role)?, ask: ask(draft, locale)? },
        "explain" => Command::Explain { role: given(draft, "role", role)?, ask: ask(draft, locale)? },
        "extend" => Command::Extend { role, ask: ask(draft, locale)? },
        "renew" => Command::Renew { role: given(draft, "role", role)?, ask: ask(draft, locale)? },
        "admin assign" => admin(Action::AdminAssign, draft, role, locale)?,
        "admin update" => admin(Action::AdminUpdate, draft, role, locale)?,
        "admin extend" => admin(Action::AdminExtend, draft, role, locale)?,
        "admin renew" => admin(Action::AdminRenew, draft, role, locale)?,
        "admin remove" => admin(Action::AdminRemove, draft, role, locale)?,
        "admin pause" => Command::AdminPause { paused: true, reason: reason(draft)? },
        "admin resume" => Command::AdminPause { paused: false, reason: None },
        "admin unlink" => Command::AdminUnlink(who(draft)?),
        "emergency" => {
            let role = given(draft, "role", role)?;
            given(draft, "reason", reason(draft)?)?;
            Command::Emergency { role, ask: ask(draft, locale)? }
        }
        "review" => match request(draft)? {
            Some(request) => {
                Command::Review { request, justified: verdict(draft)?, note: text(draft, "note", REASON_LIMIT)? }
            }
            None => Command::Pending { page: 1 },
        },
        "lift" => Command::Lift { request: given(draft, "request", request(draft)?)?, note: reason(draft)? },
        "oncall" => Command::OnCall,
        "activity" => Command::Activity { request: request(draft)?, page: page(draft)? },
        "history" => Command::History { page: page(draft)? },
        "timezone" => Command::Timezone(draft.get("zone").map(zone).transpose()?),
        "deactivate" => Command::Deactivate { role },
        "revoke" => Command::Revoke { which: role },
        "cancel" => Command::Cancel { which: text(draft, "request", NAME_LIMIT)?.or(role) },
        name @ ("approve" | "deny") => match request(draft)? {
            Some(request) => {
                Command::Vote { approve: name == "approve", request, note: reason(draft)?, length: length(draft)? }
            }
            // Nothing is decided unseen.
            None => Command::Pending { page: 1 },
        },
        "pending" => Command::Pending { page: page(draft)? },
        "link" => Command::Link { code: text(draft, "code", NAME_LIMIT)? },
        "unlink" => Command::Unlink,
        "whoami" => Command::WhoAmI,
        "status" => Command::Status,
        "roles" => Command::Roles { page: page(draft)? },
        "who" => Command::Who { role },
        _ => match draft.get("command").and_then(super::Group::named) {
            Some(group) => Command::HelpGroup(group),
            None => Command::Help { topic: draft.get("command").map(topic).transpose()? },
        },
    })
}

fn given<T>(draft: &Draft, option: &'static str, value: Option<T>) -> Result<T, Mistake> {
    value.ok_or_else(|| Problem::Missing(option).corrected(draft.clone().with(option, "…")))
}

fn ask(draft: &Draft, locale: Locale) -> Result<Ask, Mistake> {
    exclusive(draft, "for", "until")?;
    let start = moment(draft, "start", locale, locale.now)?;
    let until = moment(draft, "until", locale, start.unwrap_or(locale.now))?;
    Ok(Ask {
        start: start.filter(|start| *start > locale.now),
        until,
        zone: start.or(until).map(|_| locale.zone),
        scope: None,
        length: length(draft)?,
        ticket: text(draft, "ticket", TICKET_LIMIT)?,
        system: text(draft, "system", TICKET_LIMIT)?,
        reason: reason(draft)?,
        from_form: false,
    })
}

pub(super) fn reason(draft: &Draft) -> Result<Option<String>, Mistake> {
    text(draft, "reason", REASON_LIMIT)
}

fn request(draft: &Draft) -> Result<Option<RequestId>, Mistake> {
    let read = |typed: &str| RequestId::parse(&tidy::keyword(typed)).ok_or(Problem::RequestId(typed.into()).into());
    draft.get("request").map(read).transpose()
}

/// Graph counts UTF-16 units. A correction's `…`, sent back unfilled, counts as nothing.
fn text(draft: &Draft, option: &'static str, limit: usize) -> Result<Option<String>, Mistake> {
    match draft.get(option) {
        None | Some("…" | "...") => Ok(None),
        Some(value) if value.encode_utf16().count() > limit => {
            Err(Problem::ValueTooLong { option, limit }.corrected(draft.clone().with(option, "…")))
        }
        Some(value) => Ok(Some(value.to_owned())),
    }
}

fn length(draft: &Draft) -> Result<Option<Length>, Mistake> {
    let Some(typed) = draft.get("for") else { return Ok(None) };
    spoken_length(typed).map(Some).map_err(|error| {
        Problem::Length { typed: typed.into(), error }.offering(each_with(draft, "for", &likely_lengths(typed)))
    })
}

/// The draft with each guess as this option's value, or with a blank if there is no guess.
fn each_with(draft: &Draft, option: &str, guesses: &[impl ToString]) -> Vec<Draft> {
    match guesses {
        [] => vec![draft.clone().with(option, "…")],
        _ => guesses.iter().map(|guess| draft.clone().with(option, guess.to_string())).collect(),
    }
}

fn topic(typed: &str) -> Result<&'static Spec, Mistake> {
    let name = typed.trim_start_matches('/');
    let unknown = || Problem::UnknownCommand { typed: name.into(), nearest: verb::near(name).first().copied() };
    let about = |spec: &Spec| Draft::new(&super::HELP).with("command", spec.name);
    Spec::named(name).ok_or_else(|| unknown().offering(verb::near(name).into_iter().map(about)))
}

fn moment(draft: &Draft, option: &'static str, locale: Locale, after: Time) -> Result<Option<Time>, Mistake> {
    let Some(typed) = draft.get(option) else { return Ok(None) };
    let read = if option == "start" { parse_start(typed, locale) } else { parse_moment(typed, locale, after) };
    let checked = read.and_then(|time| match time {
        _ if time < locale.now => Err(TimeError::Past),
        _ if time < after => Err(TimeError::BeforeStart),
        _ if option == "start" && time > locale.now + START_LIMIT => Err(TimeError::TooFarOff),
        _ => Ok(Some(time)),
    });
    checked.map_err(|error| {
        let problem = Problem::Time { option, typed: typed.into(), error, zone: locale.zone };
        problem.offering(each_with(draft, option, &likely_moments(typed, error, locale, after)))
    })
}

pub(super) fn scope(draft: &Draft) -> Result<Option<ScopeText>, Mistake> {
    if let Some(app) = text(draft, "app_scope", NAME_LIMIT)? {
        exclusive(draft, "scope", "app_scope")?;
        return Ok(Some(ScopeText::Exact(crate::access::Scope::App(app))));
    }
    let read = |typed: String| {
        parse_scope(&typed).map_err(|error| Problem::Scope(typed, error).corrected(draft.clone().with("scope", "…")))
    };
    let limit = if draft.get("scope").is_some_and(|typed| typed.contains('/')) { PATH_LIMIT } else { NAME_LIMIT };
    text(draft, "scope", limit)?.map(read).transpose()
}

fn page(draft: &Draft) -> Result<usize, Mistake> {
    let page = draft.get("page").map_or(Some(1), |typed| tidy::keyword(typed).parse().ok());
    page.filter(|page| (1..=1000).contains(page)).ok_or(Problem::Page.corrected(draft.clone().with("page", 1)))
}

/// An IANA name, or a city that has one. An abbreviation such as `EST` ignores daylight saving, or
/// means several zones.
fn zone(typed: &str) -> Result<ZoneChoice, Mistake> {
    let wanted = fold(typed);
    if ["auto", "automatic", "default", "reset"].contains(&wanted.as_str()) {
        return Ok(ZoneChoice::Automatic);
    }
    let is_named = |zone: &chrono_tz::Tz| match zone.name().rsplit_once('/') {
        None => ["UTC", "GMT"].contains(&zone.name()) && zone.name().eq_ignore_ascii_case(typed),
        Some(("Etc", _)) => zone.name().eq_ignore_ascii_case(typed),
        Some((_, city)) => fold(zone.name()) == wanted || fold(city) == wanted,
    };
    chrono_tz::TZ_VARIANTS.into_iter().find(is_named).map(ZoneChoice::Zone).ok_or(Problem::Zone(typed.into()).into())
}

fn exclusive(draft: &Draft, one: &'static str, other: &'static str) -> Result<(), Mistake> {
    match draft.get(one).and(draft.get(other)) {
        Some(_) => {
            Err(Problem::Exclusive(one, other).offering([other, one].map(|dropped| draft.clone().with(dropped, ""))))
        }
        None => Ok(()),
    }
}

fn admin(action: Action, draft: &Draft, role: Option<String>, locale: Locale) -> Result<Command, Mistake> {
    let permanent = match draft.get("permanent").map(tidy::keyword).as_deref() {
        Some("true" | "yes") => true,
        None | Some("false" | "no") => false,
        Some(_) => return Err(Problem::NotYesOrNo("permanent").corrected(draft.clone().with("permanent", "…"))),
    };
    if permanent {
        exclusive(draft, "for", "permanent")?;
        exclusive(draft, "until", "permanent")?;
    }
    let (who, role) = (who(draft)?, given(draft, "role", role)?);
    given(draft, "reason", reason(draft)?)?;
    Ok(Command::Admin { action, who, role, ask: ask(draft, locale)?, permanent })
}

fn who(draft: &Draft) -> Result<Who, Mistake> {
    let typed = given(draft, "user", text(draft, "user", NAME_LIMIT)?)?;
    let mention = super::mention::read_mention(&typed);
    // Only what Entra allows in one, so that it cannot mean anything else in a URL.
    let is_plain =
        |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || "'.-_!#^~".contains(c));
    Ok(match (typed.parse(), mention, typed.split_once('@')) {
        (Ok(id), ..) => Who::Id(id),
        (_, Some(id), _) => Who::Mention(id.into()),
        (_, _, Some((user, domain))) if is_plain(user) && is_plain(domain) => Who::SignInName(typed),
        _ => Who::Other(typed),
    })
}

fn verdict(draft: &Draft) -> Result<bool, Mistake> {
    match draft.get("verdict").map(fold).as_deref() {
        Some("justified" | "yes" | "true") => Ok(true),
        Some("unjustified" | "notjustified" | "no" | "false") => Ok(false),
        _ => Err(Problem::Verdict.offering(each_with(draft, "verdict", &["justified", "unjustified"]))),
    }
}
