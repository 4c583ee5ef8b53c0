//! The two pages of a sign-in. This file takes a link as far as a verified token, and `continuation.rs` carries on with
//! whatever the link was made for.

mod continuation;

use std::sync::Arc;

use reqwest::Client;
use secrecy::SecretString;
use serde_json::json;

use self::continuation::{carry_on, waiting_for};
use super::{
    commands::{Context, Dispatcher, Handled, Stop},
    sync::KeyedLock,
};
use crate::{
    access::{SIGN_IN_WITHIN, SignedIn},
    clock::Clock,
    config::Config,
    entra::{SignIn, SignInError, TokenError},
    message::{Message, sign_in, sign_in::Errand},
    store::{AuditEntry, AuditEvent, PendingSignIn, Purpose, SIGN_INS, Store},
};

/// Each try is a call to Entra's token endpoint, with the bot's own credential.
const CODE_TRIES: u8 = 5;

/// What Entra sends the browser back with.
pub enum Callback {
    Code(String),
    /// The AADSTS number, if there is one.
    Error(Option<u32>),
}

pub struct SignIns {
    /// `None` when no public URL is set.
    openid: Option<SignIn>,
    store: Store,
    dispatcher: Arc<Dispatcher>,
    /// By the secret in the link, so that each is used once.
    link_locks: KeyedLock<String>,
}

impl SignIns {
    pub fn new(config: &Config, http: &Client, store: &Store, clock: &Clock, dispatcher: &Arc<Dispatcher>) -> Self {
        let openid =
            config.server.public_url.clone().map(|url| SignIn::new(&config.entra, url, http.clone(), clock.clone()));
        Self { openid, store: store.clone(), dispatcher: dispatcher.clone(), link_locks: KeyedLock::default() }
    }

    /// The page that says what the sign-in is for, and leads to Entra.
    pub async fn start_page(&self, state: &str) -> Message {
        let cx = self.dispatcher.context();
        let (openid, pending) = match self.pending(&cx, state).await {
            Ok(found) => found,
            Err(stop) => return stop.into_message(),
        };
        let page = async {
            let (requests, need) = waiting_for(&cx, &pending.purpose).await?;
            let url = openid.authorize_url(state, &pending.attempt, &need).await.map_err(|error| keys_page(&error))?;
            let errand = match pending.purpose {
                Purpose::Approve { .. } => Errand::Approve,
                Purpose::Resume => Errand::Resume,
                Purpose::SignInAgain => Errand::SignInAgain,
                Purpose::Link | Purpose::Request(_) => Errand::Other,
            };
            Ok(sign_in::start_page(&pending.to.user, &requests, errand, url))
        };
        for_its_reader(&cx, &pending, page.await)
    }

    /// The page that Entra sends the browser back to.
    pub async fn finish(&self, state: &str, callback: Callback) -> Message {
        let cx = self.dispatcher.context();
        let _guard = self.link_locks.lock(state.into()).await;
        let (openid, pending) = match self.pending(&cx, state).await {
            Ok(found) => found,
            Err(stop) => return stop.into_message(),
        };
        let page = async {
            let code = match callback {
                Callback::Code(code) => code,
                Callback::Error(number) => return Ok(sign_in::entra_refused(number)),
            };
            let (who, token) = redeem(&cx, openid, state, &pending, &code).await?;
            Box::pin(carry_on(&cx, &self.dispatcher, &pending, who, token)).await
        };
        for_its_reader(&cx, &pending, page.await)
    }

    async fn pending(&self, cx: &Context, state: &str) -> Handled<(&SignIn, PendingSignIn)> {
        let could_be_ours = state.len() == 64 && state.bytes().all(|byte| byte.is_ascii_hexdigit());
        let pending = if could_be_ours { self.store.get(&SIGN_INS, state).await? } else { None };
        let pending = pending.filter(|pending| cx.now() < pending.made + SIGN_IN_WITHIN);
        Ok(self.openid.as_ref().zip(pending).ok_or_else(sign_in::link_spent)?)
    }
}

/// The page, with commands as they are typed on the platform where the link was sent.
fn for_its_reader(cx: &Context, pending: &PendingSignIn, page: Handled<Message>) -> Message {
    let page = page.unwrap_or_else(Stop::into_message);
    match cx.chats.get(pending.to.user.platform).ok().and_then(|chat| chat.slash_command()) {
        Some(name) => page.under_slash_command(name),
        None => page,
    }
}

fn keys_page(error: &TokenError) -> Message {
    match error {
        TokenError::NoKeys(fault) => sign_in::no_keys(fault),
        TokenError::Invalid(why) => sign_in::token_rejected(why),
    }
}

/// Exchanges the code. That spends the link, unless the exchange failed in a way that another try may mend.
async fn redeem(
    cx: &Context,
    openid: &SignIn,
    state: &str,
    pending: &PendingSignIn,
    code: &str,
) -> Handled<(SignedIn, Option<SecretString>)> {
    let redeemed = match openid.redeem(code, &pending.attempt).await {
        Ok(redeemed) => Ok(redeemed),
        Err(SignInError::Token(TokenError::Invalid(why))) => Err(why),
        Err(_) if pending.failures + 1 >= CODE_TRIES => Err(sign_in::TOO_MANY_CODES.into()),
        Err(error) => {
            let mut batch = cx.journal.begin();
            batch.put(&SIGN_INS, state, &PendingSignIn { failures: pending.failures + 1, ..pending.clone() });
            cx.journal.commit(batch).await?;
            return Err(match error {
                SignInError::Exchange(error) => sign_in::code_refused(&error.fault).into(),
                SignInError::Token(error) => keys_page(&error).into(),
            });
        }
    };
    let (mut batch, chat_user) = (cx.journal.begin(), &pending.to.user);
    batch.delete(&SIGN_INS, state);
    batch.audit(match &redeemed {
        Ok((who, _)) => {
            let detail =
                json!({ "chat_user": chat_user, "purpose": pending.purpose, "amr": who.methods, "acrs": who.contexts });
            AuditEntry::new(batch.now, AuditEvent::SignInCompleted, detail).about_person(&who.person)
        }
        Err(why) => {
            AuditEntry::new(batch.now, AuditEvent::SignInRejected, json!({ "chat_user": chat_user, "cause": why }))
        }
    });
    cx.journal.commit(batch).await?;
    Ok(redeemed.map_err(|why| sign_in::token_rejected(&why))?)
}
