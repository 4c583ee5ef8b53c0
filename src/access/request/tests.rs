//! The state machine, as a table of cases.

use crate::access::{examples::*, *};

/// The variant's name, with a closed request's outcome.
fn name(state: &State) -> String {
    let first_word = |text: String| text.split(|c: char| !c.is_alphabetic()).next().unwrap().to_owned();
    match state {
        State::Closed(outcome) => format!("Closed {}", first_word(format!("{outcome:?}"))),
        state => first_word(format!("{state:?}")),
    }
}

fn then(mut events: Vec<Event>, more: &[Event]) -> Vec<Event> {
    events.extend_from_slice(more);
    events
}

fn pending() -> Event {
    Event::Pending { id: EntraRequestId("id".into()), status: "new".into(), awaits_decision: false }
}

#[test]
fn each_path_leads_to_its_state_and_timer() {
    use Event::*;
    let (send, sign_in) = (|| Submitting(terms()), || SignInNeeded(SignInNeed::default()));
    let active = || vec![send(), Granted(grant(0))];
    let mismatched =
        || Mismatched { id: EntraRequestId("id".into()), status: String::new(), mismatch: Mismatch::default() };
    let ended = || Ended { cause: EndCause::Expired, still_held: false };
    let obstacle = || NotRemoved(Obstacle::OtherAssignment);
    let cases: Vec<(Vec<Event>, &str, Option<i64>)> = vec![
        (vec![Received], "Checking", Some(0)),
        (vec![Refused(vec![])], "Closed Refused", None),
        (vec![ConfirmationNeeded(terms())], "AwaitingConfirmation", Some(10)),
        (vec![ConfirmationNeeded(terms()), Confirmed], "Checking", Some(0)),
        (vec![sign_in()], "AwaitingSignIn", Some(10)),
        (vec![sign_in(), SignedIn(None)], "Checking", Some(0)),
        (vec![sign_in(), Lapsed], "Closed Lapsed", None),
        (vec![sign_in(), Replaced], "Closed Replaced", None),
        (vec![ApprovalNeeded(terms(), panel(2)), Approved(vote(LEAD))], "AwaitingApproval", Some(0)),
        (vec![ApprovalNeeded(terms(), panel(1)), Approved(vote(LEAD))], "Checking", Some(0)),
        (vec![ApprovalNeeded(terms(), panel(2)), Denied(vote(LEAD))], "Closed Denied", None),
        (vec![Queued(terms()), HandOver], "Checking", Some(0)),
        (vec![Queued(terms()), Cancelled], "Closed Cancelled", None),
        (vec![send(), NotSent(Fault::Throttled)], "Checking", Some(0)),
        (vec![send(), Unanswered], "Submitting", Some(0)),
        // Once a write has been repeated, the first may still turn up.
        (vec![send(), send(), NotSent(Fault::Throttled)], "Submitting", Some(0)),
        (vec![send(), Challenged(String::new())], "Checking", Some(0)),
        (vec![send(), pending(), Granted(grant(0))], "Active", Some(60)),
        (vec![send(), RemovalSent, Done { schedule: None, ends: None }], "Closed Done", None),
        (vec![send(), Withdrawing(EndCause::Deactivated), Granted(grant(0))], "Ending", Some(5)),
        (vec![send(), mismatched()], "Pending", Some(0)),
        (vec![send(), mismatched(), Granted(grant(0))], "Ending", Some(5)),
        (scheduling(), "Scheduled", Some(118)),
        (then(scheduling(), &[Withdrawing(EndCause::Deactivated)]), "Scheduled", Some(0)),
        (then(scheduling(), &[Withdrawing(EndCause::Deactivated), Withdrawn]), "Closed Cancelled", None),
        (then(scheduling(), &[Withdrawing(EndCause::Disqualified(vec![])), Withdrawn]), "Closed Withdrawn", None),
        (then(scheduling(), &[Withdrawing(EndCause::Deactivated), obstacle()]), "Scheduled", Some(118)),
        (then(scheduling(), &[Withdrawing(EndCause::SetAside), SetAside]), "SetAside", Some(0)),
        (then(scheduling(), &[Withdrawing(EndCause::SetAside), SetAside, HandOver]), "Checking", Some(0)),
        (then(scheduling(), &[Withdrawing(EndCause::SetAside), Granted(grant(120))]), "Active", Some(180)),
        (then(active(), &[Ending(EndCause::Deactivated)]), "Ending", Some(5)),
        (then(active(), &[Ending(EndCause::Deactivated), Removing, ended()]), "Closed Ended", None),
        (then(active(), &[Ending(EndCause::Deactivated), obstacle()]), "Active", Some(60)),
        (then(active(), &[ended()]), "Closed Ended", None),
    ];
    for (events, state, due) in cases {
        let request = request_after(Kind::Activation, &events);
        assert_eq!((name(request.state()).as_str(), request.due()), (state, due.map(at)), "{events:?}");
    }
}

#[test]
fn an_illegal_event_is_refused_and_changes_nothing() {
    use Event::*;
    let send = || Submitting(terms());
    let cases: Vec<(Vec<Event>, Event)> = vec![
        (vec![], Granted(grant(0))),
        (vec![], Approved(vote(LEAD))),
        (vec![SignInNeeded(SignInNeed::default())], send()),
        (vec![ApprovalNeeded(terms(), panel(1))], send()),
        (vec![ConfirmationNeeded(terms())], send()),
        (vec![Refused(vec![])], Received),
        // Entra may have it, so it must be withdrawn there.
        (vec![send()], Cancelled),
        (vec![send()], Withdrawn),
        (vec![send(), Challenged(String::new()), send()], Challenged(String::new())),
        (scheduling(), SetAside),
        (scheduling(), send()),
        (vec![send(), Granted(grant(0))], Granted(grant(0))),
        (vec![send(), Granted(grant(0))], Removing),
        (vec![send(), Granted(grant(0))], Failed(Failure::TooLate)),
    ];
    for (before, event) in cases {
        let mut request = request_after(Kind::Activation, &before);
        let unchanged = format!("{request:?}");
        assert!(request.apply(&event, at(1)).is_err(), "{event:?} after {before:?}");
        assert_eq!(format!("{request:?}"), unchanged);
    }
}

#[test]
fn the_time_to_send_counts_from_the_end_of_a_wait() {
    let mut request = request_after(Kind::Activation, &[Event::ApprovalNeeded(terms(), panel(1))]);
    request.apply(&Event::Approved(vote(LEAD)), at(50)).unwrap();
    assert_eq!(request.deadline(), at(65));
    let mut extension = request_after(Kind::Activation, &[Event::Queued(Terms { start: Some(at(30)), ..terms() })]);
    extension.apply(&Event::HandOver, at(50)).unwrap();
    assert_eq!(extension.deadline(), at(45));
}

#[test]
fn a_grant_that_is_already_ending_keeps_its_cause() {
    let cause = EndCause::RemovedBy(person(LEAD));
    let ended = Event::Ended { cause: EndCause::Expired, still_held: false };
    let events = [Event::Submitting(terms()), Event::Granted(grant(0)), Event::Ending(cause.clone()), ended];
    assert!(
        matches!(request_after(Kind::Activation, &events).state(), State::Closed(Outcome::Ended { cause: kept, .. }) if *kept == cause)
    );
}
