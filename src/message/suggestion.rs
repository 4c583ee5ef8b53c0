//! The way on from a refusal, as a button or a form that keeps everything else that was typed.
//!
//! A command is offered only if it mends every rule that failed. Otherwise it would be refused in turn.

use super::{
    ButtonAction, Form, Message, Text,
    form::{BLANK, submit_label},
};
use crate::{
    access::{Hold, Kind, Length, Place, Request, Rule, Unmet, fold},
    command::{ACTIVATE, Draft, EXTEND, START_LIMIT, parse_length},
};

/// The most scopes that get a button each.
pub(super) const SCOPE_BUTTONS: usize = 10;

/// The command that made the request.
fn as_typed(request: &Request) -> Draft {
    let draft = Draft::repeating(request);
    // Someone who is eligible in several scopes must name even the whole tenant.
    match request.ask().scope.as_ref().filter(|_| request.is_emergency()) {
        Some(place) => draft.with("scope", place.as_typed()),
        None => draft,
    }
}

/// The same request as an ordinary activation.
pub(super) fn as_activation(request: &Request) -> Draft {
    Draft::of(&ACTIVATE, &request.role().0, request.ask())
}

/// The command that meets all of these rules, with [`BLANK`] for what only the person knows.
pub(super) fn corrected(request: &Request, unmet: &[Unmet]) -> Option<Draft> {
    let mut draft = as_typed(request);
    let (changes_command, others): (Vec<&Unmet>, Vec<&Unmet>) =
        unmet.iter().partition(|rule| matches!(rule, Unmet::AlreadyHeld { .. } | Unmet::NothingToExtend));
    let mut most = None;
    match changes_command.first() {
        Some(Unmet::NothingToExtend) => draft = as_activation(request),
        Some(Unmet::AlreadyHeld { hold: Some(Hold::Extendable(left)), .. })
            if *request.kind() == Kind::Activation && request.ask().start.or(request.ask().until).is_none() =>
        {
            (draft, most) = (Draft::of(&EXTEND, &request.role().0, request.ask()), Some(*left));
        }
        Some(_) => return None,
        None => {}
    }
    let draft = others.into_iter().try_fold(draft, |draft, rule| correct(request, draft, rule))?;
    let length = draft.get("for").and_then(|typed| parse_length(typed).ok());
    Some(match most.filter(|most| length.is_some_and(|length| length > *most)) {
        Some(most) => draft.with("for", most),
        None => draft,
    })
}

/// `None` if nothing that could be typed meets the rule.
fn correct(request: &Request, draft: Draft, rule: &Unmet) -> Option<Draft> {
    Some(match rule {
        Unmet::TooShort => draft.with("until", "").with("for", Length::ENTRA_MINIMUM),
        Unmet::TooLong { max } => draft.with("until", "").with("for", max),
        Unmet::ChainTooLong { left, .. } if *left >= Length::ENTRA_MINIMUM => draft.with("for", left),
        Unmet::NotPermanent { entra_max } => {
            draft.with("permanent", "").with("for", entra_max.unwrap_or(Length::days(30)))
        }
        Unmet::WhichScope(places) | Unmet::OutOfScope(places) | Unmet::NoSuchResourceGroup(places) => {
            match places.as_slice() {
                [only] => draft.with("scope", only.as_typed()),
                _ => draft.with("scope", BLANK),
            }
        }
        Unmet::GroupHasNoScope => draft.with("scope", ""),
        Unmet::ChangeWindowOpens(opens)
            if draft.spec.option("start").is_some()
                && *opens <= request.created() + START_LIMIT
                && request.ask().until.is_none_or(|until| *opens + Length::ENTRA_MINIMUM <= until) =>
        {
            draft.with("start", opens.to_rfc3339_opts(chrono::SecondsFormat::Secs, true))
        }
        _ => draft.with(option_of(rule).filter(|option| ["ticket", "reason"].contains(option))?, BLANK),
    })
}

/// The option in which the mistake lies.
fn option_of(rule: &Unmet) -> Option<&'static str> {
    Some(match rule {
        Unmet::TooShort | Unmet::TooLong { .. } | Unmet::ChainTooLong { .. } => "for",
        Unmet::NotPermanent { .. } => "permanent",
        Unmet::WhichScope(_) | Unmet::OutOfScope(_) | Unmet::GroupHasNoScope => "scope",
        Unmet::RestrictedUnit(_) | Unmet::NoSuchUnit => "scope",
        Unmet::ScopeNotListed(_) | Unmet::NoSuchResourceGroup(_) => "scope",
        Unmet::TicketMissing | Unmet::TicketShape { .. } | Unmet::TicketFitsNoSystem => "ticket",
        Unmet::TicketClosed { .. } | Unmet::TicketUnknown { .. } => "ticket",
        Unmet::ChangeWindowOpens(_) | Unmet::ChangeWindowCloses(_) => "ticket",
        Unmet::ReasonMissing | Unmet::ReasonTooShort(_) => "reason",
        Unmet::NotEligible | Unmet::NoEmergency => "role",
        _ => return None,
    })
}

/// What to type after `scope:` for each place: its name, or its path where two have one name.
pub(super) fn typed_scopes(places: &[Place]) -> Vec<String> {
    let typed = |place: &Place| {
        let namesakes = places.iter().filter(|other| fold(&other.as_typed()) == fold(&place.as_typed()));
        if namesakes.count() > 1 { place.scope.to_string() } else { place.as_typed() }
    };
    places.iter().map(typed).collect()
}

fn has_blank(draft: &Draft) -> bool {
    draft.spec.options.iter().any(|option| draft.get(option.name) == Some(BLANK))
}

/// Adds the buttons or the form that lead on from these rules.
pub(super) fn offer(message: Message, request: &Request, unmet: &[Unmet]) -> Message {
    match corrected(request, unmet) {
        Some(draft) => offer_correction(message, request, unmet, &draft),
        None => offer_next_step(message, request, unmet),
    }
}

/// The form that made the request, with each rule's `sentence` under the input at fault. `None` if no input is.
pub(super) fn returned_form(request: &Request, unmet: &[Unmet], sentence: impl Fn(&Unmet) -> Text) -> Option<Form> {
    let marks: Vec<(&str, Text)> = unmet.iter().filter_map(|rule| Some((option_of(rule)?, sentence(rule)))).collect();
    (request.ask().from_form && !marks.is_empty())
        .then(|| marks.iter().fold(Form::whole(&as_typed(request)), |form, (option, error)| form.marked(option, error)))
}

fn offer_correction(message: Message, request: &Request, unmet: &[Unmet], draft: &Draft) -> Message {
    // A value that fell short comes back, to be mended and not typed again.
    let form = |draft: &Draft| {
        let typed = [("ticket", &request.ask().ticket), ("reason", &request.ask().reason)];
        typed.into_iter().fold(Form::for_blanks(draft), |form, (option, value)| {
            form.with_input(option, |input| input.value = value.clone().unwrap_or_default())
        })
    };
    let scopes = unmet.iter().find_map(|rule| match rule {
        Unmet::WhichScope(places) | Unmet::OutOfScope(places) | Unmet::NoSuchResourceGroup(places) => {
            Some(typed_scopes(places))
        }
        _ => None,
    });
    let scopes = scopes.unwrap_or_default();
    let label = submit_label(draft.spec);
    if (1..=SCOPE_BUTTONS).contains(&scopes.len()) && !has_blank(&draft.clone().with("scope", "")) {
        return scopes.iter().fold(message, |message, scope| {
            let place = if scope == "/" { "the whole tenant" } else { scope.as_str() };
            message.action(format!("{label} in {place}"), ButtonAction::run(&draft.clone().with("scope", scope)))
        });
    }
    if has_blank(draft) {
        return message.with_form(form(draft).with_input("scope", |input| input.choices = scopes));
    }
    let label = match (draft.get("for"), draft.spec.name) {
        (Some(length), "extend") => format!("Add {length}"),
        (Some(length), _) => format!("{label} for {length}"),
        (None, _) => label.into(),
    };
    message.action(label, ButtonAction::run(draft))
}

fn offer_next_step(message: Message, request: &Request, unmet: &[Unmet]) -> Message {
    let run = |command: &str| ButtonAction::Run(command.into());
    let form = |draft: &Draft| ButtonAction::Form(Box::new(Form::whole(draft)));
    let bars_emergency = |rule: &Unmet| request.is_emergency() && rule.rule() == Rule::Emergency;
    let can_pass_now = |rule: &Unmet| {
        matches!(
            rule,
            Unmet::SessionsRevoked
                | Unmet::MfaNowNeeded
                | Unmet::ApprovalLost(_)
                | Unmet::NoLongerOnCall
                | Unmet::NoLongerCleared
                | Unmet::ChangedSincePreview
                | Unmet::TicketSystemDown { .. }
        )
    };
    let requested = unmet.iter().find_map(|rule| match rule {
        Unmet::AlreadyRequested(id) => Some(id),
        _ => None,
    });
    if unmet.iter().any(|rule| matches!(rule, Unmet::NotEligible | Unmet::RoleNotListed)) {
        message.action("My roles", run("/roles"))
    } else if let Some(id) = requested {
        message.action("My status", run("/status")).action(format!("Withdraw {id}"), run(&format!("/cancel {id}")))
    } else if unmet.iter().all(|rule| bars_emergency(rule) || correct(request, as_typed(request), rule).is_some()) {
        // A form, since an activation may need the ticket that an emergency does without.
        message.action("Ask the usual way", form(&as_activation(request)))
    } else if matches!(unmet, [Unmet::WindowPassed(_)]) {
        message.action("Ask again", form(&as_typed(request).with("start", "").with("until", "")))
    } else if unmet.iter().all(can_pass_now) {
        // A form, since a booking's start may have passed by the time that this is read.
        message.action("Ask again", form(&as_typed(request)))
    } else {
        message
    }
}
