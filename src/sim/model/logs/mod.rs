//! The tenant's logs: Entra's directory audit, its audit of custom security attributes, and Azure's activity log.
//!
//! An event is written when it happens, with the time from which it can be read.

mod deeds;
mod pim;

use chrono::Duration;

pub use self::deeds::Deed;
use super::{Time, World, guid};

const ENTRA_RETENTION: Duration = Duration::days(30);
const AZURE_RETENTION: Duration = Duration::days(90);

#[derive(Default)]
pub struct Logs {
    pub directory: Vec<Logged<AuditEvent>>,
    pub attributes: Vec<Logged<AuditEvent>>,
    pub azure: Vec<Logged<AzureEvent>>,
    /// When each of the latest reads of Entra's logs was let through, oldest first.
    pub admitted: Vec<Time>,
    /// How many reads of Entra's logs the throttle has turned away.
    pub throttled: usize,
    ids_issued: u64,
}

impl Logs {
    fn next_id(&mut self) -> String {
        self.ids_issued += 1;
        guid(&format!("log {}", self.ids_issued))
    }
}

pub struct Logged<E> {
    pub id: String,
    /// Shared by the events of one act.
    pub correlation: String,
    pub at: Time,
    pub arrives: Time,
    forgotten: Time,
    pub event: E,
}

impl<E> Logged<E> {
    pub fn is_readable_at(&self, time: Time) -> bool {
        self.arrives <= time && time < self.forgotten
    }
}

#[derive(Clone)]
pub enum Actor {
    User { id: String, address: String },
    App { id: String, name: &'static str },
}

/// An event in one of Entra's logs.
pub struct AuditEvent {
    pub actor: Actor,
    pub service: &'static str,
    pub category: &'static str,
    pub operation: &'static str,
    pub activity: String,
    pub succeeded: bool,
    pub result_reason: String,
    pub targets: Vec<Target>,
}

impl AuditEvent {
    /// A success, logged by the directory itself.
    fn new(
        actor: &Actor,
        category: &'static str,
        operation: &'static str,
        activity: &str,
        targets: Vec<Target>,
    ) -> Self {
        Self {
            actor: actor.clone(),
            service: "Core Directory",
            category,
            operation,
            activity: activity.to_owned(),
            succeeded: true,
            result_reason: String::new(),
            targets,
        }
    }
}

#[derive(Clone, Default)]
pub struct Target {
    pub kind: &'static str,
    pub id: String,
    pub name: Option<String>,
    pub address: Option<String>,
    /// Each modified property's name, old value and new value. The values are JSON.
    pub properties: Vec<(&'static str, Option<String>, Option<String>)>,
}

impl Target {
    fn unnamed(kind: &'static str, id: &str) -> Self {
        Self { kind, id: id.to_owned(), ..Self::default() }
    }

    fn named(kind: &'static str, id: &str, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..Self::unnamed(kind, id) }
    }

    /// The directory names a user by address alone.
    fn user(id: &str, address: String) -> Self {
        Self { address: Some(address), ..Self::unnamed("User", id) }
    }

    fn gaining(mut self, property: &'static str, value: &str) -> Self {
        self.properties.push((property, None, Some(serde_json::json!(value).to_string())));
        self
    }

    fn losing(mut self, property: &'static str, value: &str) -> Self {
        self.properties.push((property, Some(serde_json::json!(value).to_string()), None));
        self
    }

    fn changing(mut self, property: &'static str, old: &[&str], new: &[&str]) -> Self {
        let list = |values| Some(serde_json::json!(values).to_string());
        self.properties.push((property, list(old), list(new)));
        self.gaining("Included Updated Properties", property)
    }
}

/// One half of an operation in Azure's activity log.
#[derive(Clone)]
pub struct AzureEvent {
    pub actor: Actor,
    /// The path of the scope that holds the resource.
    pub scope: String,
    pub resource: String,
    pub operation: &'static str,
    pub operation_title: &'static str,
    pub status: &'static str,
    /// Only `Started` has it.
    pub request_body: Option<String>,
}

impl World {
    /// Writes the events of one act to the directory's log.
    fn log_in_directory(&mut self, at: Time, events: Vec<AuditEvent>) {
        let logged = self.stamp(at, self.quirks.logs.entra_lag, ENTRA_RETENTION, events);
        self.logs.directory.extend(logged);
    }

    fn log_in_attributes(&mut self, event: AuditEvent) {
        let logged = self.stamp(self.now, self.quirks.logs.entra_lag, ENTRA_RETENTION, vec![event]);
        self.logs.attributes.extend(logged);
    }

    /// Writes an operation that succeeds now, and its start, which was `took` earlier.
    fn log_in_azure(&mut self, took: Duration, started: AzureEvent) {
        let succeeded = AzureEvent { status: "Succeeded", request_body: None, ..started.clone() };
        let mut logged = self.stamp(self.now, self.quirks.logs.azure_lag, AZURE_RETENTION, vec![started, succeeded]);
        if let Some(start) = logged.first_mut() {
            start.at -= took;
        }
        self.logs.azure.extend(logged);
    }

    fn stamp<E>(&mut self, at: Time, lag: Duration, retention: Duration, events: Vec<E>) -> Vec<Logged<E>> {
        let correlation = self.logs.next_id();
        let logged = |event| Logged {
            id: self.logs.next_id(),
            correlation: correlation.clone(),
            at,
            arrives: at + lag,
            forgotten: at + retention,
            event,
        };
        events.into_iter().map(logged).collect()
    }

    fn user_actor(&self, id: &str) -> Option<Actor> {
        self.directory.object(id).map(|user| Actor::User { id: user.id.clone(), address: user.address() })
    }
}
