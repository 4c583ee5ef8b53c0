//! The parts that a handler may call, and the checks that many handlers share.

use std::sync::Arc;

use url::Url;

use super::handler::{Caller, Handled};
use crate::{
    access::{Account, Person, Recipient, Request, RequestId, Time},
    clock::Clock,
    config::Config,
    engine::{
        chat::Chats,
        facts::FactReader,
        identities::Identities,
        journal::Journal,
        lifecycle::Lifecycle,
        pause::PauseSwitch,
        receipts::Receipts,
        requests::{LockedRequest, Requests},
    },
    entra::Graph,
    message::{reply, sign_in},
    store::Purpose,
};

#[derive(Clone)]
pub struct Context {
    /// The settings as they were when the command came.
    pub config: Arc<Config>,
    pub clock: Clock,
    pub chats: Chats,
    pub identities: Arc<Identities>,
    pub pause: Arc<PauseSwitch>,
    pub requests: Arc<Requests>,
    pub facts: Arc<FactReader>,
    /// What `facts` becomes in [`Self::yielding`].
    pub yielding_facts: Arc<FactReader>,
    pub journal: Arc<Journal>,
    pub lifecycle: Arc<Lifecycle>,
    pub receipts: Arc<Receipts>,
}

impl Context {
    /// The context for work that can wait: its reads yield to grants, emergencies and removals.
    pub fn yielding(&self) -> Self {
        Self { facts: self.yielding_facts.clone(), ..self.clone() }
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub fn graph(&self) -> &Graph {
        self.facts.tenant().graph()
    }

    /// `None` for a chat account that is not linked.
    pub fn caller(&self, from: &Recipient) -> Option<Caller> {
        let id = self.identities.person_of(&from.user)?;
        Some(Caller { person: Person { id, name: from.user.name.clone() }, from: from.clone() })
    }

    /// The caller's account, for a command that shows the tenant's affairs. It must be enabled.
    pub async fn enabled_account(&self, caller: &Caller) -> Handled<Account> {
        let account = self.graph().account(caller.person.id).await?;
        Ok(account.filter(|account| account.enabled).ok_or_else(reply::account_unusable)?)
    }

    pub async fn find_request(&self, id: &RequestId) -> Handled<Request> {
        Ok(self.requests.find(id).await?.ok_or_else(reply::no_such_request)?)
    }

    /// Refuses anyone but the person who asked. Only an enabled account learns who that is.
    pub async fn require_owner(&self, caller: &Caller, request: &Request) -> Handled<()> {
        if request.person().id == caller.person.id {
            return Ok(());
        }
        self.enabled_account(caller).await?;
        Err(reply::not_yours(request).into())
    }

    /// Locks the caller's own request. What follows answers this command, not the one that made the request.
    pub async fn lock_own(&self, caller: &Caller, request: &Request) -> Handled<LockedRequest> {
        self.require_owner(caller, request).await?;
        let mut request = self.requests.lock_first(request).await?;
        request.answer_to(&caller.from);
        Ok(request)
    }

    pub async fn sign_in_link(&self, to: &Recipient, purpose: Purpose) -> Handled<Url> {
        let mut batch = self.journal.begin();
        let link = self.journal.new_sign_in_link(&mut batch, to, purpose).ok_or_else(sign_in::not_set_up)?;
        self.journal.commit(batch).await?;
        Ok(link)
    }
}
