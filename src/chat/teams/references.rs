//! What must be remembered in order to speak first: where each conversation is served, and how Teams
//! addresses each person.

use serde::{Deserialize, Serialize};
use url::Url;

use super::activity::Activity;
use crate::{
    access::{Channel, ChatUser, Platform, Time},
    config::{self, ServiceHosts},
    engine::ChatError,
    store::{SEEN, Store, TEAMS, Transaction},
};

const TENANT: &str = "tenant";

/// The row of the tenant, or of one channel or chat.
#[derive(Serialize, Deserialize)]
struct Place {
    service: Url,
    name: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Member {
    /// The `29:` id.
    id: String,
    personal_chat: Option<String>,
}

fn place_key(id: &str) -> String {
    format!("place/{id}")
}

fn member_key(object_id: impl std::fmt::Display) -> String {
    format!("member/{object_id}")
}

pub fn transient(cause: impl ToString) -> ChatError {
    ChatError::Transient { cause: cause.to_string(), retry_after: None }
}

pub struct References {
    store: Store,
    hosts: ServiceHosts,
    default_service: Url,
    noting: tokio::sync::Mutex<()>,
}

impl References {
    pub fn new(settings: &config::Teams, store: Store) -> Self {
        let (hosts, default_service) = (settings.service_hosts.clone(), settings.default_service.clone());
        Self { store, hosts, default_service, noting: tokio::sync::Mutex::default() }
    }

    /// Writes only what has changed, which is usually nothing.
    pub async fn learn(&self, activity: &Activity, service: Url) -> Result<(), ChatError> {
        let channel = activity.channel();
        let name = activity.channel_name().cloned().or(self.name_of(&channel).await?);
        let mut rows = vec![
            (TENANT.to_owned(), serde_json::to_value(Place { service: service.clone(), name: None })),
            (place_key(&channel.id), serde_json::to_value(Place { service, name })),
        ];
        if let Some(key) = activity.from.object_id().map(member_key) {
            let known = self.get::<Member>(&key).await?.and_then(|member| member.personal_chat);
            let personal_chat = activity.personal_chat().or(known);
            rows.push((key, serde_json::to_value(Member { id: activity.from.id.clone(), personal_chat })));
        }
        let mut changes = None;
        for (key, row) in rows {
            let row = row.map_err(transient)?;
            if self.store.get(&TEAMS, &key).await.map_err(transient)?.as_ref() != Some(&row) {
                changes.get_or_insert_with(Transaction::default).put(&TEAMS, key, &row);
            }
        }
        let Some(changes) = changes else { return Ok(()) };
        self.store.commit(changes).await.map_err(transient)
    }

    /// After the app has been removed from there.
    pub async fn forget(&self, activity: &Activity) -> Result<(), ChatError> {
        let channel = activity.channel();
        let mut changes = Transaction::default();
        changes.delete(&TEAMS, place_key(&channel.id));
        if let Some(id) = activity.from.object_id().filter(|_| channel.direct) {
            changes.delete(&TEAMS, member_key(id));
        }
        self.store.commit(changes).await.map_err(transient)
    }

    /// For an activity that does not go to the engine, which drops its own repeats.
    pub async fn is_repeat(&self, activity: &Activity, now: Time) -> Result<bool, ChatError> {
        let key = Platform::Teams.qualify(&activity.delivery().0);
        let _turn = self.noting.lock().await;
        if self.store.get(&SEEN, &key).await.map_err(transient)?.is_some() {
            return Ok(true);
        }
        self.store.put(&SEEN, &key, &now).await.map(|()| false).map_err(transient)
    }

    pub async fn service_for(&self, container: &str) -> Result<Url, ChatError> {
        match self.listed_service(&place_key(container)).await? {
            Some(service) => Ok(service),
            None => self.tenant_service().await,
        }
    }

    /// For a conversation that has not been heard from.
    pub async fn tenant_service(&self) -> Result<Url, ChatError> {
        let of_cloud = Some(self.default_service.clone()).filter(|service| self.hosts.allow(service));
        let service = self.listed_service(TENANT).await?.or(of_cloud);
        service.ok_or_else(|| transient("no connector is known yet; send the bot a message in Teams"))
    }

    /// The list may have changed since the row was written.
    async fn listed_service(&self, key: &str) -> Result<Option<Url>, ChatError> {
        Ok(self.get::<Place>(key).await?.map(|place| place.service).filter(|service| self.hosts.allow(service)))
    }

    pub async fn name_of(&self, channel: &Channel) -> Result<Option<String>, ChatError> {
        Ok(self.get::<Place>(&place_key(&channel.id)).await?.and_then(|place| place.name))
    }

    /// The connector takes the object id of someone who has never spoken to the bot.
    pub async fn member_id(&self, user: &ChatUser) -> Result<String, ChatError> {
        Ok(self.known_member_id(user).await?.unwrap_or_else(|| user.id.clone()))
    }

    /// The `29:` id of someone who has spoken to the bot.
    pub async fn known_member_id(&self, user: &ChatUser) -> Result<Option<String>, ChatError> {
        Ok(self.get::<Member>(&member_key(&user.id)).await?.map(|member| member.id))
    }

    pub async fn personal_chat(&self, user: &ChatUser) -> Result<Option<String>, ChatError> {
        Ok(self.get::<Member>(&member_key(&user.id)).await?.and_then(|member| member.personal_chat))
    }

    /// A row that cannot be read counts as missing: the next activity writes it again.
    async fn get<T: serde::de::DeserializeOwned>(&self, key: &str) -> Result<Option<T>, ChatError> {
        Ok(self.store.get(&TEAMS, key).await.map_err(transient)?.and_then(|row| serde_json::from_value(row).ok()))
    }
}
