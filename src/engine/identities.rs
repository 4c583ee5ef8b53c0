//! What the bot knows of a chat account: whose it is, how it has signed in, and its owner's time zone.

use std::collections::HashMap;

use chrono_tz::Tz;
use parking_lot::Mutex;
use secrecy::SecretString;

use super::{
    chat::Chats,
    error::Result,
    settings::Settings,
    sync::{KeyGuard, KeyedLock},
};
use crate::{
    access::{ChatUser, ObjectId, Person, Platform, RequestId, SignInRecord},
    message::link::Switch,
    store::{LINK_OFFERS, LINKS, Link, LinkOffer, OwnAccount, PROOFS, Store, ZONES},
};

pub struct Identities {
    settings: Settings,
    store: Store,
    chats: Chats,
    /// The stored links by `ChatUser::key`. They win over the settings and over the platform's own word.
    links: Mutex<HashMap<String, Link>>,
    link_locks: KeyedLock<String>,
    /// A person's own Graph token, from their sign-in until the one write that it is for. Never stored.
    tokens: Mutex<HashMap<RequestId, SecretString>>,
}

impl Identities {
    pub async fn load(settings: &Settings, store: &Store, chats: &Chats) -> Result<Self> {
        let mut links = HashMap::new();
        store.each(&LINKS, |key, link| drop(links.insert(key, link))).await?;
        Ok(Self {
            settings: settings.clone(),
            store: store.clone(),
            chats: chats.clone(),
            links: Mutex::new(links),
            link_locks: KeyedLock::default(),
            tokens: Mutex::default(),
        })
    }

    /// The Entra account that this chat account belongs to now.
    pub fn person_of(&self, user: &ChatUser) -> Option<ObjectId> {
        let key = user.key();
        let stored = self.links.lock().get(&key).map(|link| link.person);
        stored.unwrap_or_else(|| self.settings.current().people.get(&key).copied().or_else(|| self.vouched_for(user)))
    }

    /// The Entra account that the platform itself says is behind this chat account.
    fn vouched_for(&self, user: &ChatUser) -> Option<ObjectId> {
        self.chats.get(user.platform).ok()?.entra_id(user)
    }

    /// Whether the chat account stands for the Entra account that its platform vouches for.
    pub fn is_own_account(&self, user: &ChatUser) -> bool {
        self.vouched_for(user).is_some_and(|own| self.person_of(user) == Some(own))
    }

    /// What `/unlink` goes back to. A chat account that was cut off has nothing, until its owner links it again.
    pub async fn own_account(&self, user: &ChatUser) -> Result<Option<OwnAccount>> {
        let Some(person) = self.vouched_for(user).filter(|_| self.is_own_account(user)) else {
            return Ok(self.links.lock().get(&user.key()).and_then(|link| link.replaced));
        };
        Ok(Some(OwnAccount { person, signed_in: self.sign_ins(user).await?.last() }))
    }

    /// `None` where sign-in is not set up.
    pub fn way_to_switch(&self, user: &ChatUser) -> Option<Switch> {
        let switch = if self.is_own_account(user) { Switch::Link } else { Switch::UnlinkThenLink };
        self.settings.current().server.public_url.is_some().then_some(switch)
    }

    /// The person's chat accounts, with those that are linked to someone else and could go back to the person.
    pub fn accounts_open_to(&self, person: &Person) -> Vec<ChatUser> {
        let mut accounts = self.accounts_of(person);
        let could_go_back = |link: &&Link| link.replaced.is_some_and(|own| own.person == person.id);
        accounts.extend(self.links.lock().values().filter(could_go_back).map(|link| link.user.clone()));
        accounts
    }

    /// The person's chat accounts on one platform.
    pub fn accounts_on(&self, platform: Platform, person: &Person) -> Vec<ChatUser> {
        let is_theirs = |link: &&Link| link.person == Some(person.id) && link.user.platform == platform;
        let mut accounts: Vec<ChatUser> =
            self.links.lock().values().filter(is_theirs).map(|link| link.user.clone()).collect();
        let (config, prefix) = (self.settings.current(), platform.qualify(""));
        let listed =
            config.people.iter().filter(|(_, id)| **id == person.id).filter_map(|(key, _)| key.strip_prefix(&prefix));
        accounts.extend(listed.map(|id| ChatUser { platform, id: id.into(), name: person.name.clone() }));
        accounts.extend(self.chats.get(platform).ok().and_then(|chat| chat.account_of(person)));
        accounts.retain(|user| self.person_of(user) == Some(person.id));
        accounts.sort_by(|a, b| a.id.cmp(&b.id));
        accounts.dedup();
        accounts
    }

    /// The person's chat accounts on every platform.
    pub fn accounts_of(&self, person: &Person) -> Vec<ChatUser> {
        self.chats.iter().flat_map(|chat| self.accounts_on(chat.platform(), person)).collect()
    }

    pub async fn sign_ins(&self, user: &ChatUser) -> Result<SignInRecord> {
        let proof = self.store.get(&PROOFS, &user.key()).await?;
        Ok(SignInRecord { proof, linked: self.links.lock().get(&user.key()).and_then(|link| link.signed_in) })
    }

    pub async fn link_offer(&self, user: &ChatUser) -> Result<Option<LinkOffer>> {
        Ok(self.store.get(&LINK_OFFERS, &user.key()).await?)
    }

    /// The zone that the person chose with `/timezone`.
    pub async fn chosen_zone(&self, user: &ChatUser) -> Result<Option<Tz>> {
        let Some(person) = self.person_of(user) else { return Ok(None) };
        Ok(self.store.get(&ZONES, &person.to_string()).await?)
    }

    /// Changes to one chat account's link happen one at a time.
    pub async fn lock_link(&self, user: &ChatUser) -> KeyGuard<String> {
        self.link_locks.lock(user.key()).await
    }

    /// For the journal, once the link is on disk.
    pub fn link_committed(&self, link: Link) {
        self.links.lock().insert(link.user.key(), link);
    }

    pub fn keep_token(&self, request: &RequestId, token: SecretString) {
        self.tokens.lock().insert(request.clone(), token);
    }

    pub fn has_token(&self, request: &RequestId) -> bool {
        self.tokens.lock().contains_key(request)
    }

    pub fn take_token(&self, request: &RequestId) -> Option<SecretString> {
        self.tokens.lock().remove(request)
    }
}
