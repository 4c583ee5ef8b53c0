//! A request's state in words: its status line, and the phrases that other messages share.

use super::{Text, Tone, fault, service::service, strong, text};
use crate::access::{
    Action, EndCause, Expiry, Failure, Fault, Kind, Outcome, Person, Place, Request, Rule, SEND_WITHIN, Scope, State,
    Time, Unmet, Vote,
};

/// Whom a sentence is written for.
#[derive(Clone, Copy)]
struct Reader<'a>(Option<&'a Person>);

impl Reader<'_> {
    /// "you" or the name, with the words that follow each.
    fn name(self, person: &Person, after_you: &str, after_name: &str) -> Text {
        if self.0.is_some_and(|reader| reader.id == person.id) {
            text!["you", after_you]
        } else {
            text![person, after_name]
        }
    }

    fn whose(self, person: &Person) -> Text {
        self.name(person, "r ", "'s ")
    }

    fn has(self, person: &Person) -> Text {
        self.name(person, " have ", " has ")
    }
}

/// Where the request stands, in one sentence.
pub(super) fn headline(request: &Request) -> Text {
    sentence(request, Reader(None))
}

/// An outcome as it is said to the person who asked. It follows a greeting, so it starts in lower case.
pub(super) fn for_requester(request: &Request) -> Text {
    sentence(request, Reader(Some(request.person())))
}

fn sentence(request: &Request, reader: Reader) -> Text {
    let (person, holder, role) = (request.person(), request.principal(), role_in_scope(request));
    let service = service(request.target());
    let is_extension = matches!(request.kind(), Kind::Extension { .. });
    let theirs = match is_extension {
        _ if !request.follows_its_grant() => text![reader.whose(person), "request to ", change_asked(request)],
        _ if request.is_emergency() => text![reader.whose(person), "emergency request for ", role.clone()],
        true => text![reader.whose(person), "extension of ", role.clone()],
        false => text![reader.whose(person), "request for ", role.clone()],
    };
    match request.state() {
        State::SetAside => {
            text![theirs, " is set aside for an emergency. I'll book it afterwards, with its approvals."]
        }
        _ if request.withdrawing().is_some() => {
            text![theirs, " is being cancelled, and ", service, " hasn't confirmed that yet."]
        }
        State::Checking => text![theirs, " is being checked with ", service, "."],
        State::AwaitingSignIn { .. } => text![theirs, " is waiting for their sign-in."],
        State::AwaitingApproval => {
            let everywhere = request.scope().is_tenant() && request.target().kind().has_scopes();
            text![
                person,
                if is_extension { " asks to extend " } else { " asks for " },
                what(request),
                everywhere.then_some(", tenant-wide"),
                "."
            ]
        }
        State::AwaitingConfirmation { .. } => text![theirs, " is waiting for their confirmation."],
        State::Verifying { .. } => text![theirs, " was sent, and ", service, " hasn't confirmed it yet."],
        State::Closed(Outcome::Done { ends }) => change_made(request, *ends, reader),
        State::Scheduled { .. } if !request.follows_its_grant() => text![theirs, " is scheduled."],
        State::Closed(Outcome::Refused(unmet))
            if request.bundle().is_some() && matches!(unmet.as_slice(), [Unmet::AlreadyHeld { .. }]) =>
        {
            text![reader.name(person, " already have ", " already has "), role, "."]
        }
        State::Queued if !is_extension => {
            text![
                theirs,
                " goes on at ",
                request.terms().and_then(|terms| terms.start),
                ": ",
                service,
                " allows no removal in the first 5 minutes."
            ]
        }
        State::Queued => text![reader.whose(person), "extension is queued: ", what(request), "."],
        State::Submitting { .. } => text![theirs, " was sent, and I don't know its result yet."],
        State::Pending { status, .. } => text![theirs, " is pending in ", service, " (", status, ")."],
        State::Scheduled { grant, .. } => {
            text![
                reader.whose(person),
                role,
                " is scheduled from ",
                grant.starts,
                " until ",
                grant.ends,
                " (",
                grant.length(),
                ")."
            ]
        }
        State::Active(grant) => text![
            (request.is_emergency()).then(|| strong("Emergency: ")),
            reader.has(holder),
            role,
            until(grant.end()),
            grant.end().map(|_| text![" (", grant.length(), ")"]),
            "."
        ],
        State::Ending { grant, cause: EndCause::Expired, .. } => {
            text![
                reader.whose(person),
                role,
                " was due to end at ",
                grant.ends,
                ", and ",
                service,
                " hasn't confirmed that."
            ]
        }
        State::Ending { grant, cause: EndCause::Deactivated, .. } if request.awaits_five_minutes() => {
            text![reader.name(person, " give up ", " gives up "), role, " at ", grant.removable_from(), "."]
        }
        State::Ending { grant, cause, .. } if request.awaits_five_minutes() => {
            text![
                reader.name(holder, " lose ", " loses "),
                role,
                " at ",
                grant.removable_from(),
                ": ",
                why_ended(cause, service),
                "."
            ]
        }
        State::Ending { .. } => {
            text![reader.whose(holder), role, " is being removed, and ", service, " hasn't confirmed that yet."]
        }
        State::Closed(Outcome::Refused(_)) => text![theirs, " was refused."],
        State::Closed(Outcome::Failed(_)) => text![theirs, " failed."],
        State::Closed(Outcome::Replaced) => text![theirs, " was replaced by a newer one."],
        State::Closed(Outcome::Cancelled) => text![theirs, " was cancelled."],
        State::Closed(Outcome::Withdrawn(cause)) => {
            text![theirs, " was cancelled before its start: ", why_ended(cause, service), "."]
        }
        State::Closed(Outcome::Denied(vote)) => text![theirs, " was denied by ", voter(vote), "."],
        State::Closed(Outcome::Lapsed) if request.panel().is_some() => text![theirs, " lapsed without approval."],
        State::Closed(Outcome::Lapsed) => text![theirs, " lapsed."],
        State::Closed(Outcome::Ended { cause, at, .. }) => {
            text![reader.whose(holder), role, " ended at ", *at, ": ", why_ended(cause, service), "."]
        }
    }
}

fn why_ended(cause: &EndCause, service: &str) -> Text {
    match cause {
        EndCause::Expired => text!["it expired"],
        EndCause::RemovedBy(person) => text![person, " removed it"],
        EndCause::RemovedElsewhere => text!["it was removed outside this bot"],
        EndCause::Deactivated => text!["it was deactivated"],
        EndCause::ReplacedBy(person) => text![person, " changed the assignment"],
        EndCause::Mismatched => text![service, " granted something other than what was asked"],
        EndCause::SetAside => text!["it made way for an emergency"],
        EndCause::Disqualified(unmet) if unmet.contains(&Unmet::Paused) => text!["grants are paused"],
        EndCause::Disqualified(unmet) => match unmet.iter().find(|rule| !rule.may_pass()) {
            Some(rule) => text!["they no longer qualify, as ", why_disqualified(rule)],
            None => text!["I couldn't check it again, as ", unmet.first().map(why_disqualified)],
        },
    }
}

/// The cause of a disqualification, for the channel. The person hears the details in private.
fn why_disqualified(rule: &Unmet) -> &'static str {
    match rule {
        Unmet::Disabled => "their account is disabled",
        Unmet::NoAccount => "their account is gone",
        Unmet::Unlinked => "their chat account was unlinked",
        Unmet::RoleNotListed => "the role is no longer in my settings",
        Unmet::EligibilityEnding(_) => "their eligibility ends too soon",
        Unmet::ChangeWindowOpens(_) | Unmet::ChangeWindowCloses(_) => "the change window has moved",
        Unmet::SessionsRevoked => "their sessions were revoked",
        Unmet::NoLongerOnCall => "they are no longer on call",
        Unmet::AdministratorRevoked => "their administrator role was taken away",
        Unmet::SubjectCannotHold => "its holder can no longer be given a role",
        Unmet::LastOwner => "the group has no other lasting owner",
        Unmet::OnCallUnknown(_) => "the on-call schedule can't be read",
        Unmet::TicketSystemDown { .. } => "the ticket can't be checked",
        Unmet::Unreadable(Fault::AzureUnreachable | Fault::AzureThrottled | Fault::AzureRights) => {
            "Azure can't be read"
        }
        Unmet::Unreadable(_) | Unmet::UnitUnread(_) => "Entra can't be read",
        _ => match rule.rule() {
            Rule::Eligibility => "their eligibility is gone",
            Rule::Approval => "it lacks an approval",
            Rule::Mfa => "the role needs a stronger sign-in",
            Rule::Ticket => "it has no valid ticket",
            Rule::Length => "the role allows less time",
            _ => "the role's rules have changed",
        },
    }
}

/// What to expect or do next, for the line under the headline. It may be empty.
pub(super) fn advice(request: &Request) -> Text {
    let service = service(request.target());
    match request.state() {
        State::Pending { awaits_decision: true, .. } => {
            text!["This approval happens in the ", service, " portal, not here. I'll post the outcome."]
        }
        State::AwaitingApproval => text![super::admin_mfa::warning_for(request)],
        State::Submitting { .. } | State::Pending { .. } => text!["I'll post the outcome here."],
        State::Active(_) | State::Scheduled { .. } | State::Queued
            if request.terms().is_some_and(|terms| terms.shortened) =>
        {
            let closes = request.terms().and_then(|terms| terms.ticket.as_ref()?.closes);
            let is_window = closes.is_some() && closes == request.terms().and_then(|terms| terms.fixed_end());
            text!["It ends early, when the ", if is_window { "change window" } else { "eligibility" }, " does."]
        }
        State::Queued if request.action().is_self() => text!["I'll send a sign-in link then."],
        State::Ending { .. } if request.awaits_five_minutes() => {
            text![service, " allows no removal in the first 5 minutes."]
        }
        State::Closed(Outcome::Failed(failure)) => match failure {
            Failure::Restored => {
                text![
                    "I was restored from a backup, and ",
                    service,
                    " doesn't have this request. Ask again if you still need it."
                ]
            }
            Failure::TooLate => {
                text![
                    "I couldn't get it to ",
                    service,
                    " within ",
                    SEND_WITHIN,
                    ", so nothing was granted. Ask again if you still need it."
                ]
            }
            Failure::Unconfirmed => {
                text![
                    service,
                    " hasn't shown that it was carried out. Check in the ",
                    service,
                    " portal, then ask again."
                ]
            }
            Failure::Entra(problem) => fault::explain_in(service, problem),
            Failure::Stopped(status) => text![service, " closed it as ", status, ". Ask again if you still need it."],
        },
        State::Closed(Outcome::Ended { still_held: true, .. }) => {
            text!["They still hold the role through another assignment or an extension."]
        }
        _ => Text::default(),
    }
}

/// The warning for a role that ends before its time.
pub(super) fn open_sign_ins(request: &Request) -> Option<&'static str> {
    let ends_early = match request.state() {
        State::Ending { cause, .. } => *cause != EndCause::Expired,
        State::Closed(Outcome::Ended { grant, at, still_held, .. }) => *at < grant.ends && !still_held,
        State::Closed(Outcome::Done { .. }) => request.action().removes(),
        _ => false,
    };
    ends_early.then_some("Sign-ins that are already open can keep the role until their tokens expire.")
}

pub(super) fn tone(request: &Request) -> Tone {
    match request.state() {
        State::Active(_) if request.is_emergency() => Tone::Bad,
        State::Active(_) | State::Closed(Outcome::Done { .. }) => Tone::Good,
        State::Closed(Outcome::Refused(_) | Outcome::Failed(_) | Outcome::Denied(_)) => Tone::Bad,
        State::Closed(_) => Tone::Neutral,
        _ => Tone::Waiting,
    }
}

/// The role, where it applies, and when.
pub(super) fn what(request: &Request) -> Text {
    let ask = request.ask();
    let (start, expiry) = match request.terms() {
        Some(terms) => (terms.start, Some(terms.expiry)),
        None => (ask.start, ask.until.map(Expiry::At).or(ask.length.map(Expiry::After))),
    };
    let end = expiry.map(|expiry| match expiry {
        Expiry::After(length) => text![" for ", length],
        Expiry::At(end) => text![" until ", end],
        Expiry::Never => text![" permanently"],
    });
    text![role_in_scope(request), start.map(|start| text![" from ", start]), end]
}

pub(super) fn until(ends: Option<Time>) -> Text {
    ends.map_or(text![" permanently"], |ends| text![" until ", ends])
}

/// The role, with its scope unless that is the whole tenant.
pub(super) fn role_in_scope(request: &Request) -> Text {
    text![strong(request.role()), request.place().and_then(within)]
}

pub(super) fn within(place: &Place) -> Option<String> {
    (!place.scope.is_tenant()).then(|| format!(" in {}", place_name(place)))
}

pub(super) fn place_name(place: &Place) -> String {
    match (&place.name, &place.scope) {
        (Some(name), _) => name.clone(),
        (None, scope) if *scope == Scope::tenant() => "the whole tenant".into(),
        (None, scope) => scope.to_string(),
    }
}

pub(super) fn voter(vote: &Vote) -> Text {
    text![&vote.person, vote.note.as_ref().map(|note| format!(" ({note})"))]
}

/// What the request does, as a command would put it: "assign X to Y for 2h".
pub(super) fn change_asked(request: &Request) -> Text {
    let role = role_in_scope(request);
    let start = request.terms().and_then(|terms| terms.start);
    let span = text![
        start.map(|start| text![" from ", start]),
        request.terms().map(|terms| match terms.expiry {
            Expiry::After(length) if start.is_some() => text![" for ", length],
            Expiry::After(length) => text![" for ", length, " from now"],
            Expiry::At(end) => text![" until ", end],
            Expiry::Never => text![" permanently"],
        })
    ];
    let subject = request.principal();
    match request.action() {
        Action::AdminAssign | Action::SelfActivate => text!["assign ", role, " to ", subject, span],
        Action::AdminUpdate => text!["change ", role, " of ", subject, " to run", span],
        Action::AdminExtend => text!["extend ", role, " of ", subject, " to run", span],
        Action::AdminRenew => text!["renew ", role, " for ", subject, span],
        Action::AdminRemove => text!["remove ", role, " from ", subject],
        Action::SelfDeactivate => text!["deactivate ", role],
        Action::SelfExtend => text!["extend their assignment of ", role],
        Action::SelfRenew => text!["renew their assignment of ", role],
    }
}

/// What a finished one-off change did, such as an `/admin` assignment.
fn change_made(request: &Request, ends: Option<Time>, reader: Reader) -> Text {
    let (by, subject, role) = (request.person(), request.principal(), role_in_scope(request));
    let span = until(ends);
    let how = match request.action() {
        Action::AdminRemove => return text![reader.name(by, "", ""), " removed ", role, " from ", subject, "."],
        Action::SelfDeactivate => return text![reader.whose(by), role, " has ended: it was deactivated."],
        Action::SelfExtend | Action::SelfRenew => text![", as an administrator approved."],
        Action::AdminUpdate => text![", changed by ", reader.name(by, "", ""), "."],
        Action::AdminExtend => text![", extended by ", reader.name(by, "", ""), "."],
        Action::AdminRenew => text![", renewed by ", reader.name(by, "", ""), "."],
        Action::AdminAssign | Action::SelfActivate => text![", assigned by ", reader.name(by, "", ""), "."],
    };
    text![reader.has(subject), role, span, how]
}
