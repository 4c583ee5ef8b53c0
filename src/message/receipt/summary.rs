//! A receipt in a few lines: its counts, how complete it is, and what the logs cannot show.

use crate::{
    access::{Counts, Elsewhere, Fault, Log, Request, TOKENS_OUTLAST, Tally, Target},
    message::{Message, Text, Tone, code, fault, text},
};

/// Empty for a request that has no receipt.
pub fn summary(request: &Request) -> Vec<Text> {
    let Some(tally) = request.tally() else { return Vec::new() };
    let unreadable = unreadable(tally);
    let failure = unreadable.first().map(|(log, fault)| {
        let others = (unreadable.len() > 1).then(|| text![", and ", unreadable.len() - 1, " more,"]);
        text![log_name(log), others, " could not be read. ", cause(log, fault)]
    });
    let limits = tally.is_read().then(|| limits(Some(request.target()), tally));
    [Some(counts(tally)), failure, Some(progress(tally, unreadable.is_empty())), limits].into_iter().flatten().collect()
}

/// The logs whose faults keep the receipt from being complete.
pub fn unreadable(tally: &Tally) -> Vec<(&Log, &Fault)> {
    let faults = tally.logs.iter().filter_map(|part| Some((&part.log, part.fault.as_ref()?)));
    faults.filter(|_| !tally.is_complete()).collect()
}

/// The counts, or why there are none.
pub fn counts(tally: &Tally) -> Text {
    text![while_held(tally), after_end(tally.after_end())]
}

pub fn not_read_yet() -> Text {
    text!["Changes while held: not read yet."]
}

/// Whether one log has been read, and another has not been tried.
pub fn is_partly_read(tally: &Tally) -> bool {
    tally.is_read() && tally.logs.iter().any(|part| part.read.is_none() && part.fault.is_none())
}

pub(super) fn counted(count: usize, one: &str, many: &str) -> Text {
    text![count, " ", if count == 1 { one } else { many }]
}

fn while_held(tally: &Tally) -> Text {
    let counts = tally.while_held();
    let changes = match counts.changes {
        0 => text!["Changes while held: ", why_none(tally), "."],
        _ => text![tally.is_cut().then_some("At least "), changes(counts, " while held")],
    };
    text![changes, failures(counts, "")]
}

/// "None logged" is said only when every log has been read.
fn why_none(tally: &Tally) -> &'static str {
    let unread = || tally.logs.iter().filter(|part| part.read.is_none());
    if unread().any(|part| part.fault.is_some()) {
        "could not be read"
    } else if unread().next().is_some() {
        "not read yet"
    } else {
        "none logged"
    }
}

fn after_end(counts: Counts) -> Text {
    let when = text![" in the ", TOKENS_OUTLAST, " after the end"];
    let changes = (counts.changes > 0).then(|| text![" ", changes(counts, when)]);
    text![changes, failures(counts, " after the end")]
}

fn changes(counts: Counts, when: impl Into<Text>) -> Text {
    let lasting = match (counts.changes, counts.lasting) {
        (_, 0) => Text::default(),
        (1, _) => text![", and it is lasting"],
        (_, lasting) => text![", ", lasting, " of them lasting"],
    };
    text![counted(counts.changes, "change", "changes"), when, lasting, "."]
}

fn failures(counts: Counts, when: &str) -> Option<Text> {
    (counts.failures > 0).then(|| text![" ", counted(counts.failures, "attempt", "attempts"), " failed", when, "."])
}

fn progress(tally: &Tally, is_readable: bool) -> Text {
    let part = is_partly_read(tally).then_some(" Some of its logs are not read yet.");
    match tally.complete_at() {
        _ if tally.is_cut() => text!["This receipt is incomplete: it was cut, since the logs have more than I read."],
        _ if tally.is_complete() => text!["This receipt is complete."],
        None => text!["This receipt is incomplete: I read the logs when the grant ends.", part],
        Some(_) if !is_readable => text!["This receipt is incomplete. I keep trying for up to 7 days."],
        Some(time) => text!["This receipt is incomplete until about ", time, ", since events arrive late.", part],
    }
}

/// What the logs cannot show.
pub fn limits(target: Option<Target>, tally: &Tally) -> Text {
    let elsewhere = target.and_then(|target| elsewhere(target, tally));
    text!["The logs leave out most reads.", elsewhere.map(|words| text![" ", words])]
}

/// Says which of a role's work is in none of the receipt's logs, if any is.
pub fn elsewhere(target: Target, tally: &Tally) -> Option<Text> {
    Some(match Elsewhere::of(target)? {
        Elsewhere::Attributes if tally.of_log(&Log::Attributes).is_some() => return None,
        Elsewhere::Attributes => text![
            "Changes to custom security attributes are logged elsewhere, and that log is read only with ",
            code("activity.attribute_log"),
            "."
        ],
        Elsewhere::Product(product) => text!["Work in ", product, " is logged elsewhere."],
        Elsewhere::EveryProduct => text!["Work in Exchange, SharePoint, Teams, Intune and Azure is logged elsewhere."],
        Elsewhere::GroupsUsers => text!["What the group allows outside Entra is logged elsewhere."],
        Elsewhere::AzureData => text!["Access to data in Azure is logged elsewhere, if at all."],
    })
}

pub fn log_name(log: &Log) -> Text {
    match log {
        Log::Directory => text!["Entra's audit log"],
        Log::Attributes => text!["Entra's log of custom security attributes"],
        Log::Azure(scope) => text!["Azure's activity log for ", scope.to_string()],
    }
}

pub fn cause(log: &Log, fault: &Fault) -> Text {
    let lacks = |right: &str| text!["An admin must give my app ", code(right), "."];
    match (fault, log) {
        (Fault::Permission(_), Log::Attributes) => lacks("CustomSecAttributeAuditLogs.Read.All"),
        (Fault::Permission(_), _) => lacks("AuditLog.Read.All"),
        (Fault::AzureRights, _) => {
            text!["An admin must give my app the Reader role on that subscription or management group."]
        }
        (Fault::Throttled | Fault::AzureThrottled, _) => text!["My calls to it are being limited."],
        (Fault::Unreachable | Fault::AzureUnreachable, _) => text!["It isn't answering."],
        (other, _) => fault::explain(other),
    }
}

/// For the security channels.
pub fn log_unreadable(log: &Log, fault: &Fault) -> Message {
    Message::new(Tone::Bad, text![log_name(log), " could not be read, so a lasting change there would go unnoticed."])
        .line(cause(log, fault))
}
