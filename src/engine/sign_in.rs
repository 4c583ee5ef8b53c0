//! Sign-in links, and what goes on by itself once one has been used.

use secrecy::SecretString;
use serde_json::json;
use url::Url;

use super::{
    Engine, Result,
    handler::{Answer, Handled, Stop},
    record::Batch,
};
use crate::{
    access::{
        Account, Attempt, Event, Failure, Fault, Kind, Proof, ProofNeed, Recipient, Request, Reuse, SIGN_IN_WITHIN,
        SignInNeed, SignedIn, State, StepUp, Time, Unmet,
    },
    entra::{SignIn, SignInError, TokenError},
    message::{Message, reply, sign_in, sign_in::Errand},
    store::{Address, AuditEntry, AuditEvent, PROOFS, PendingSignIn, Purpose, SIGN_INS},
};

/// What Entra sends the browser back with.
pub enum Callback {
    Code(String),
    /// The AADSTS number, if there is one.
    Error(Option<u32>),
}

/// Each try is a call to Entra's token endpoint, with the bot's own credential.
const CODE_TRIES: u8 = 5;

fn secret() -> String {
    hex::encode(rand::random::<[u8; 32]>())
}

impl Engine {
    /// `None` when no public URL is set.
    pub(super) fn stage_sign_in_link(&self, batch: &mut Batch, to: &Recipient, purpose: Purpose) -> Option<Url> {
        let state = secret();
        let link = self.sign_in.as_ref()?.link(&state);
        let attempt = Attempt { nonce: secret(), verifier: secret() };
        batch.transaction.put(
            &SIGN_INS,
            state,
            &PendingSignIn { to: to.clone(), made: batch.now, attempt, purpose, failures: 0 },
        );
        Some(link)
    }

    pub(super) async fn new_sign_in_link(&self, to: &Recipient, purpose: Purpose) -> Handled<Url> {
        let mut batch = Batch::new(self.now());
        let link = self.stage_sign_in_link(&mut batch, to, purpose).ok_or_else(sign_in::not_set_up)?;
        self.commit(batch).await?;
        Ok(link)
    }

    /// The page behind a link. It changes nothing, so a link preview cannot use the link up.
    pub async fn sign_in_page(&self, state: &str) -> Message {
        let page = async {
            let (provider, pending) = self.pending_sign_in(state).await?;
            let (requests, need) = self.waiting_for(&pending).await?;
            let url = provider.authorize_url(state, &pending.attempt, &need).await;
            let errand = match pending.purpose {
                Purpose::Approve { .. } => Errand::Approve,
                Purpose::Resume => Errand::Resume,
                Purpose::SignInAgain => Errand::SignInAgain,
                Purpose::Link | Purpose::Request(_) => Errand::Other,
            };
            Ok(sign_in::start_page(&pending.to.user, &requests, errand, url.map_err(|_| sign_in::entra_unreachable())?))
        };
        page.await.unwrap_or_else(Stop::into_message)
    }

    /// The page that ends a sign-in. The work goes on even if the browser leaves.
    pub async fn finish_sign_in(&self, state: String, callback: Callback) -> Message {
        let engine = self.clone();
        let work = self.tasks.spawn(async move {
            let page = engine.redeem(&state, callback).await.unwrap_or_else(Stop::into_message);
            engine.timers_changed.notify_one();
            page
        });
        work.await.unwrap_or_else(|_| reply::bug())
    }

    async fn pending_sign_in(&self, state: &str) -> Handled<(&SignIn, PendingSignIn)> {
        let is_ours = state.len() == 64 && state.bytes().all(|byte| byte.is_ascii_hexdigit());
        let pending = if is_ours { self.store.get(&SIGN_INS, state).await? } else { None };
        let pending = pending.filter(|pending| self.now() < pending.made + SIGN_IN_WITHIN);
        Ok(self.sign_in.as_ref().zip(pending).ok_or_else(sign_in::link_spent)?)
    }

    /// The requests that the sign-in is for, and what it must yield.
    async fn waiting_for(&self, pending: &PendingSignIn) -> Handled<(Vec<Request>, SignInNeed)> {
        let id = match &pending.purpose {
            Purpose::Link | Purpose::SignInAgain => return Ok((Vec::new(), SignInNeed::proof(StepUp::default()))),
            Purpose::Resume => return Ok((Vec::new(), SignInNeed::proof(self.config.admin.proof_need().step_up))),
            Purpose::Request(id) | Purpose::Approve { request: id, .. } => id,
        };
        let request = self.find_request(id).await?.ok_or_else(sign_in::link_spent)?;
        let (mut waiting, mut needed) = (Vec::new(), SignInNeed::default());
        for member in self.members(&request).await? {
            needed = match (&pending.purpose, &member.state) {
                (Purpose::Request(_), State::AwaitingSignIn { need, .. }) => needed.and(need.clone()),
                (Purpose::Approve { .. }, State::AwaitingApproval) if member.id == *id => {
                    let role = self.config.catalog.get(&member.role);
                    SignInNeed::proof(role.and_then(|role| role.approval.approver_step_up.clone()).unwrap_or_default())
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

    async fn redeem(&self, state: &str, callback: Callback) -> Handled<Message> {
        let _turn = self.account_turns.take(state.into()).await;
        let (provider, mut pending) = self.pending_sign_in(state).await?;
        let code = match callback {
            Callback::Code(code) => code,
            Callback::Error(number) => return Ok(sign_in::entra_refused(number)),
        };
        let signed_in = match provider.redeem(&code, &pending.attempt).await {
            Ok(signed_in) => Ok(signed_in),
            Err(SignInError::Token(TokenError::Invalid(why))) => Err(why),
            Err(error) => {
                pending.failures += 1;
                if pending.failures < CODE_TRIES {
                    self.store.put(&SIGN_INS, state, &pending).await?;
                    return Ok(match error {
                        SignInError::Exchange(error) => sign_in::code_refused(&error.fault),
                        SignInError::Token(_) => sign_in::entra_unreachable(),
                    });
                }
                Err(sign_in::TOO_MANY_CODES.into())
            }
        };
        let mut spent = Batch::new(self.now());
        spent.transaction.delete(&SIGN_INS, state);
        let entry = match &signed_in {
            Ok((who, _)) => {
                let detail = json!({ "chat_user": pending.to.user, "purpose": pending.purpose, "amr": who.methods, "acrs": who.contexts });
                AuditEntry::new(spent.now, AuditEvent::SignInCompleted, detail).about_person(&who.person)
            }
            Err(why) => AuditEntry::new(
                spent.now,
                AuditEvent::SignInRejected,
                json!({ "chat_user": pending.to.user, "cause": why }),
            ),
        };
        spent.transaction.audit(entry);
        self.commit(spent).await?;
        let (who, token) = signed_in.map_err(|why| sign_in::token_rejected(&why))?;
        match pending.purpose {
            Purpose::Link => {
                let proof =
                    who.proof(&StepUp::default(), pending.made, self.now()).map_err(|why| sign_in::too_weak(&why))?;
                Ok(self.offer_link(&pending.to.user, who.person, proof.at).await?)
            }
            _ => Box::pin(self.step_up(&pending, &who, token)).await,
        }
    }

    async fn step_up(&self, pending: &PendingSignIn, who: &SignedIn, token: Option<SecretString>) -> Handled<Message> {
        let (requests, need) = self.waiting_for(pending).await?;
        let caller = self.caller(&pending.to).ok_or_else(reply::not_linked)?;
        if caller.person.id != who.person.id {
            // People with two accounts often pick the wrong one, so they get another link.
            let mut batch = Batch::new(self.now());
            let link = self.stage_sign_in_link(&mut batch, &pending.to, pending.purpose.clone());
            batch.send(Address::Person(pending.to.clone()), sign_in::wrong_account(&who.person, link));
            self.commit(batch).await?;
            return Ok(sign_in::wrong_account(&who.person, None));
        }
        if let Ok(proof) = who.proof(&StepUp::default(), pending.made, self.now()) {
            let reuse = self.reuse_after(&pending.purpose, &requests);
            self.store.put(&PROOFS, &pending.to.user.key(), &Proof { reuse, ..proof }).await?;
        }
        let answer = match (&pending.purpose, &who.proof(&need.proof.unwrap_or_default(), pending.made, self.now())) {
            (Purpose::Request(_) | Purpose::Link, _) => {
                let mut outcomes = Vec::new();
                for request in requests.iter().filter(|request| request.person.id == who.person.id) {
                    outcomes.push(self.resume(request, pending, who, token.clone()).await?);
                }
                return Ok(sign_in::done_page(&outcomes));
            }
            (_, Err(weakness)) => Ok(Answer::Private(sign_in::too_weak(weakness))),
            (Purpose::Approve { request, note }, Ok(proof)) => {
                self.approve(&caller, request.clone(), note.clone(), Some(proof)).await
            }
            (Purpose::SignInAgain, Ok(_)) => Ok(Answer::Private(sign_in::signed_in_again())),
            (Purpose::Resume, Ok(proof)) => self.set_paused(&caller, false, None, Some(proof)).await,
        };
        Ok(self.conclude(&pending.to, answer).await)
    }

    /// What else a sign-in's proof may serve: no more than the strictest thing that it was made for allows.
    fn reuse_after(&self, purpose: &Purpose, requests: &[Request]) -> Reuse {
        let after = |request: &Request| match (&request.kind, self.config.catalog.get(&request.role)) {
            (Kind::Admin(_), _) => self.config.admin.proof_need().reuse(),
            (_, Some(role)) => role.proof_need(StepUp::default()).reuse(),
            (_, None) => Reuse::Never,
        };
        match purpose {
            Purpose::Resume => self.config.admin.proof_need().reuse(),
            _ => requests.iter().map(after).min().unwrap_or(Reuse::Never),
        }
    }

    async fn resume(
        &self,
        request: &Request,
        pending: &PendingSignIn,
        who: &SignedIn,
        token: Option<SecretString>,
    ) -> Result<Request> {
        let (_turn, mut request) = self.hold(request).await?;
        let State::AwaitingSignIn { need, .. } = &request.state else { return Ok(request) };
        let wants_token = need.role_token || need.group_token;
        let event = match need.proof.as_ref().map(|need| who.proof(need, pending.made, self.now())).transpose() {
            Ok(_) if wants_token && token.is_none() => Event::Failed(Failure::Entra(Fault::Unreadable)),
            Ok(proof) => Event::SignedIn(proof),
            Err(weakness) => Event::Refused(vec![Unmet::WeakSignIn(weakness)]),
        };
        self.persons_tokens.lock().extend(token.filter(|_| wants_token).map(|token| (request.id.clone(), token)));
        self.record(&mut request, event).await?;
        self.advance(&mut request).await?;
        Ok(request)
    }

    /// The newest proof made from this chat account.
    pub(super) async fn proof_of(&self, from: &Recipient) -> Result<Option<Proof>> {
        Ok(self.store.get(&PROOFS, &from.user.key()).await?)
    }

    /// When this chat account last signed in, for a proof or for its link.
    pub(super) async fn last_sign_in(&self, from: &Recipient) -> Result<Option<Time>> {
        let linked = self.links.lock().get(&from.user.key()).and_then(|link| link.signed_in);
        Ok(linked.max(self.proof_of(from).await?.map(|proof| proof.at)))
    }

    pub(super) async fn must_sign_in_again(&self, from: &Recipient, account: &Account) -> Result<bool> {
        Ok(self.last_sign_in(from).await?.is_some_and(|last| account.has_voided(last)))
    }

    /// For a step that needs no MFA of its own, and that a thief must not take once the sessions have been revoked.
    pub(super) async fn require_valid_sign_in(&self, from: &Recipient, account: &Account) -> Handled<()> {
        if self.must_sign_in_again(from, account).await? {
            return Err(sign_in::for_signing_in_again(self.new_sign_in_link(from, Purpose::SignInAgain).await?).into());
        }
        Ok(())
    }

    /// Whether `fresh`, which was made for this very step, or the chat account's newest proof meets the need.
    pub(super) async fn is_proved(
        &self,
        from: &Recipient,
        account: &Account,
        need: &ProofNeed,
        fresh: Option<&Proof>,
    ) -> Result<bool> {
        Ok(fresh.is_some_and(|proof| proof.meets(account.id, &need.step_up) && !account.has_voided(proof.at))
            || self.proof_of(from).await?.is_some_and(|proof| proof.is_reusable(account, need, self.now())))
    }

    pub(super) fn ask_to_sign_in(&self, batch: &mut Batch, request: &Request) {
        if let Some(link) = self.stage_sign_in_link(batch, &request.from, Purpose::Request(request.id.clone())) {
            batch.send(Address::Person(request.from.clone()), sign_in::for_request(request, link));
        }
    }
}
