//! Which Entra account a chat account belongs to: `/link`, `/unlink` and `/whoami`.

use std::collections::HashMap;

use serde_json::json;

use super::{
    Engine, Result,
    handler::{Caller, Handled, usable},
    notices::Notice,
    record::Batch,
};
use crate::{
    access::{ChatUser, EndCause, ObjectId, Person, Platform, Recipient, SIGN_IN_WITHIN, Time, fold, readable_code},
    config::Topic,
    message::{Message, link, reply},
    store::{AuditEntry, AuditEvent, LINK_OFFERS, LINKS, Link, LinkOffer, PROOFS, Purpose, Store, StoreError},
};

const CODE_TRIES: u8 = 5;

/// The stored links by `ChatUser::key`. They win over the settings and over the platform's own word.
pub type Links = HashMap<String, Link>;

enum Linking<'a> {
    /// Under the name that they signed in with, which is unique.
    MadeBy(&'a Person, Time),
    EndedBy(&'a Person),
}

pub async fn load(store: &Store) -> Result<Links, StoreError> {
    let mut links = Links::new();
    store.each(&LINKS, |key, link| drop(links.insert(key, link))).await?;
    Ok(links)
}

impl Engine {
    pub(super) fn person_of(&self, user: &ChatUser) -> Option<ObjectId> {
        match self.links.lock().get(&user.key()) {
            Some(link) => link.person,
            None => self.config.people.get(&user.key()).copied().or_else(|| self.vouched(user)),
        }
    }

    fn vouched(&self, user: &ChatUser) -> Option<ObjectId> {
        self.chat(user.platform).ok()?.entra_id(user)
    }

    pub(super) fn caller(&self, from: &Recipient) -> Option<Caller> {
        Some(Caller {
            person: Person { id: self.person_of(&from.user)?, name: from.user.name.clone() },
            from: from.clone(),
        })
    }

    /// The person's chat accounts on one platform.
    pub(super) fn accounts_of(&self, person: &Person, platform: Platform) -> Vec<ChatUser> {
        let theirs = |link: &&Link| link.person == Some(person.id) && link.user.platform == platform;
        let mut accounts: Vec<ChatUser> =
            self.links.lock().values().filter(theirs).map(|link| link.user.clone()).collect();
        let prefix = platform.qualify("");
        let listed = self
            .config
            .people
            .iter()
            .filter(|(_, id)| **id == person.id)
            .filter_map(|(key, _)| key.strip_prefix(&prefix));
        let listed = listed.map(|id| ChatUser { platform, id: id.into(), name: person.name.clone() });
        accounts.extend(listed.chain(self.chat(platform).ok().and_then(|chat| chat.account_of(person))));
        accounts.retain(|user| self.person_of(user) == Some(person.id));
        accounts.sort_by(|a, b| a.id.cmp(&b.id));
        accounts.dedup();
        accounts
    }

    pub(super) async fn whoami(&self, caller: &Caller) -> Handled {
        let account = self.graph.account(caller.person.id).await?.ok_or_else(reply::account_unusable)?;
        let proof = self.store.get(&PROOFS, &caller.from.user.key()).await?;
        Ok(link::whoami(&account, proof.filter(|proof| proof.person == account.id).map(|proof| proof.at)).into())
    }

    pub(super) async fn link(&self, from: &Recipient, code: Option<String>) -> Handled {
        let _turn = self.account_turns.take(from.user.key()).await;
        if self.person_of(&from.user).is_some() {
            return Ok(link::already_linked().into());
        }
        match code {
            Some(code) => self.confirm_link(from, &code).await,
            None => Ok(link::start(self.new_sign_in_link(from, Purpose::Link).await?).into()),
        }
    }

    /// A sign-in alone links nothing: someone may have been tricked into opening another's link.
    pub(super) async fn offer_link(&self, user: &ChatUser, person: Person, signed_in: Time) -> Result<Message> {
        if self.vouched(user).is_some_and(|vouched| vouched != person.id) {
            return Ok(link::not_this_account(&person));
        }
        let code = readable_code(&rand::random::<[u8; 8]>());
        let page = link::code_page(user, &person, &code);
        let offer = LinkOffer {
            code,
            person,
            until: self.now() + SIGN_IN_WITHIN,
            tries_left: CODE_TRIES,
            signed_in: Some(signed_in),
        };
        let _turn = self.account_turns.take(user.key()).await;
        self.store.put(&LINK_OFFERS, &user.key(), &offer).await?;
        Ok(page)
    }

    async fn confirm_link(&self, from: &Recipient, code: &str) -> Handled {
        let key = from.user.key();
        let offer = self.store.get(&LINK_OFFERS, &key).await?;
        let mut offer =
            offer.filter(|offer| self.now() < offer.until && offer.tries_left > 0).ok_or_else(link::no_offer)?;
        let signed_in = offer.signed_in.ok_or_else(link::no_offer)?;
        if fold(code) != fold(&offer.code) {
            offer.tries_left -= 1;
            self.store.put(&LINK_OFFERS, &key, &offer).await?;
            return Ok(link::wrong_code(offer.tries_left).into());
        }
        let account = usable(self.graph.account(offer.person.id).await?)?;
        if account.has_voided(signed_in) {
            return Err(link::no_offer().into());
        }
        self.store_link(&from.user, &account.person(), Linking::MadeBy(&offer.person, signed_in)).await?;
        Ok(link::linked(&offer.person).into())
    }

    pub(super) async fn unlink(&self, caller: &Caller) -> Handled {
        self.cut_off(&caller.from.user, &caller.person, &caller.person).await?;
        Ok(link::unlinked().into())
    }

    /// Ends the link, its proof of MFA, and the requests from that chat account that have not started.
    pub(super) async fn cut_off(&self, user: &ChatUser, person: &Person, by: &Person) -> Result<()> {
        let turn = self.account_turns.take(user.key()).await;
        self.store_link(user, person, Linking::EndedBy(by)).await?;
        drop(turn);
        // Its approvals may have been a thief's.
        let voted_on =
            self.ledger.lock().matching(|request| request.approvals.iter().any(|vote| vote.chat_user == *user));
        for request in &voted_on {
            let (_turn, mut request) = self.hold_first(request).await?;
            if request.is_coming() {
                request.approvals.retain(|vote| vote.chat_user != *user);
                let mut batch = Batch::new(self.now());
                let (card_turn, members) = self.hold_card(&request).await?;
                self.show_card(&mut batch, &mut request, &members);
                batch.save(&request);
                self.commit(batch).await?;
                drop(card_turn);
                self.recheck_now(&mut request).await?;
            }
        }
        let theirs = self.ledger.lock().of_person(person.id);
        for request in theirs.iter().filter(|request| request.from.user == *user) {
            let (_turn, mut request) = self.hold_first(request).await?;
            if request.grant().is_none() {
                self.end_early(&mut request, EndCause::Deactivated).await?;
            }
        }
        Ok(())
    }

    async fn store_link(&self, user: &ChatUser, about: &Person, linking: Linking<'_>) -> Result<()> {
        let signed_in = match linking {
            Linking::MadeBy(_, at) => Some(at),
            Linking::EndedBy(_) => None,
        };
        let (event, person, message, detail) = match linking {
            Linking::MadeBy(by, _) => {
                (AuditEvent::Linked, Some(about.id), link::linked_notice(user, by), json!({ "chat_user": user }))
            }
            Linking::EndedBy(by) => (
                AuditEvent::Unlinked,
                None,
                link::unlinked_notice(user, about.id, by),
                json!({ "chat_user": user, "by": by }),
            ),
        };
        let link = Link { user: user.clone(), person, signed_in };
        let mut batch = Batch::new(self.now());
        let data = json!({ "linked": person.is_some(), "principal": about, "chat_user": user });
        self.notify(&mut batch, Notice { topic: Topic::Link, role: None, message, data });
        batch.transaction.put(&LINKS, user.key(), &link);
        batch.transaction.delete(&LINK_OFFERS, user.key());
        batch.transaction.delete(&PROOFS, user.key());

        batch.transaction.audit(AuditEntry::new(batch.now, event, detail).about_person(about));
        self.commit(batch).await?;
        self.links.lock().insert(user.key(), link);
        Ok(())
    }
}
