//! What goes on by itself once someone has signed in: a link, a request, an approval or the end of a pause.

use secrecy::SecretString;

use crate::{
    access::{Event, Failure, Fault, Kind, Proof, Request, Reuse, SignInNeed, SignedIn, State, StepUp, Time, Unmet},
    engine::{
        commands::{Answer, Context, Dispatcher, Handled, approve, offer_link, set_paused},
        error::Result,
    },
    message::{Message, reply, sign_in},
    store::{Address, PROOFS, PendingSignIn, Purpose},
};

/// The requests that the sign-in is for, and what it must yield.
pub async fn waiting_for(cx: &Context, purpose: &Purpose) -> Handled<(Vec<Request>, SignInNeed)> {
    let id = match purpose {
        Purpose::Link | Purpose::SignInAgain => return Ok((Vec::new(), SignInNeed::proof(StepUp::default()))),
        Purpose::Resume => return Ok((Vec::new(), SignInNeed::proof(cx.config.admin.proof_need().step_up))),
        Purpose::Request(id) | Purpose::Approve { request: id, .. } => id,
    };
    let request = cx.requests.find(id).await?.ok_or_else(sign_in::link_spent)?;
    let (mut waiting, mut needed) = (Vec::new(), SignInNeed::default());
    for member in cx.requests.on_card_of(&request).await? {
        needed = match (purpose, member.state()) {
            (Purpose::Request(_), State::AwaitingSignIn { need, .. }) => needed.and(need.clone()),
            (Purpose::Approve { .. }, State::AwaitingApproval) if member.id() == id => {
                let step_up =
                    cx.config.catalog.role_of(&member).and_then(|role| role.approval.approver_step_up.clone());
                SignInNeed::proof(step_up.unwrap_or_default())
            }
            _ => continue,
        };
        waiting.push(member);
    }
    if waiting.is_empty() {
        return Err(reply::where_it_stands(&request).into());
    }
    Ok((waiting, needed))
}

/// Returns the page to show.
pub async fn carry_on(
    cx: &Context,
    dispatcher: &Dispatcher,
    pending: &PendingSignIn,
    who: SignedIn,
    token: Option<SecretString>,
) -> Handled<Message> {
    let PendingSignIn { to, made, purpose, .. } = pending;
    let (requests, need) = waiting_for(cx, purpose).await?;
    let proof = who.proof(&need.proof.unwrap_or_default(), *made, cx.now()).map_err(|why| sign_in::too_weak(&why));
    // Any sign-in but a link's must be by the person whom the chat account already belongs to.
    let accepted_caller = async || {
        let caller = cx.caller(to).ok_or_else(reply::not_linked)?;
        if caller.person.id != who.person.id {
            offer_another_link(cx, pending, &who).await?;
            return Handled::Err(sign_in::wrong_account(&who.person, None).into());
        }
        remember_proof(cx, pending, &who, &requests).await?;
        Ok(caller)
    };
    let answer = match purpose {
        Purpose::Link => return Ok(offer_link(cx, &to.user, who.person.clone(), proof?.at).await?),
        Purpose::Request(_) => {
            accepted_caller().await?;
            let mut outcomes = Vec::new();
            for request in requests.iter().filter(|request| request.person().id == who.person.id) {
                outcomes.push(resume_request(cx, request, &who, *made, token.clone()).await?);
            }
            return Ok(sign_in::done_page(&outcomes));
        }
        Purpose::Approve { request, note, length } => {
            let caller = accepted_caller().await?;
            async { approve(cx, &caller, request.clone(), note.clone(), *length, Some(&proof?)).await }.await
        }
        Purpose::Resume => {
            let caller = accepted_caller().await?;
            async { set_paused(cx, &caller, false, None, Some(&proof?)).await }.await
        }
        Purpose::SignInAgain => {
            accepted_caller().await?;
            Ok(Answer::Private(proof.err().unwrap_or_else(sign_in::signed_in_again)))
        }
    };
    Ok(dispatcher.say(to, answer).await)
}

/// People with two accounts often pick the wrong one.
async fn offer_another_link(cx: &Context, pending: &PendingSignIn, who: &SignedIn) -> Result<()> {
    let mut batch = cx.journal.begin();
    let link = cx.journal.new_sign_in_link(&mut batch, &pending.to, pending.purpose.clone());
    batch.send(Address::Person(pending.to.clone()), sign_in::wrong_account(&who.person, link));
    cx.journal.commit(batch).await
}

/// Stores the sign-in as the chat account's newest proof, if it had MFA. It may serve no more than the strictest thing that it
/// was made for allows.
async fn remember_proof(cx: &Context, pending: &PendingSignIn, who: &SignedIn, requests: &[Request]) -> Result<()> {
    let Ok(proof) = who.proof(&StepUp::default(), pending.made, cx.now()) else { return Ok(()) };
    let after_admin = cx.config.admin.proof_need().reuse();
    let after = |request: &Request| match (request.kind(), cx.config.catalog.role_of(request)) {
        (Kind::Admin(_), _) => after_admin,
        (_, Some(role)) => role.proof_need(StepUp::default()).reuse(),
        (_, None) => Reuse::Never,
    };
    let reuse = match pending.purpose {
        Purpose::Resume => after_admin,
        _ => requests.iter().map(after).min().unwrap_or(Reuse::Never),
    };
    let mut batch = cx.journal.begin();
    batch.put(&PROOFS, pending.to.user.key(), &Proof { reuse, ..proof });
    cx.journal.commit(batch).await
}

/// `asked` is when the link was made.
async fn resume_request(
    cx: &Context,
    request: &Request,
    who: &SignedIn,
    asked: Time,
    token: Option<SecretString>,
) -> Result<Request> {
    let mut request = cx.requests.lock(request).await?;
    let State::AwaitingSignIn { need, .. } = request.state() else { return Ok(request.unlock()) };
    let wants_token = need.wants_token();
    let event = match need.proof.as_ref().map(|need| who.proof(need, asked, cx.now())).transpose() {
        Ok(_) if wants_token && token.is_none() => Event::Failed(Failure::Entra(Fault::Unreadable)),
        Ok(proof) => Event::SignedIn(proof),
        Err(weakness) => Event::Refused(vec![Unmet::WeakSignIn(weakness)]),
    };
    if let Some(token) = token.filter(|_| wants_token) {
        cx.identities.keep_token(request.id(), token);
    }
    cx.lifecycle.apply(&mut request, event).await?;
    Ok(request.unlock())
}
