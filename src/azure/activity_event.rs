//! A row of Azure's activity log, and what is kept of it. Its claims and its request's body are looked at, and never kept.

use serde::Deserialize;
use serde_json::Value;

use crate::{
    access::{Change, ChangeResult, Lasting, Log, LoggedEvent, Named, ObjectId, Time, log_text, readable_code},
    crypto::sha256,
};

/// How the name of each operation that outlives a grant ends, in lower case.
const LASTING: [(Lasting, &[&str]); 5] = [
    (
        Lasting::Role,
        &["/roleassignments/write", "/elevateaccess/action", "/roledefinitions/write", "schedulerequests/write"],
    ),
    (
        Lasting::Credential,
        &[
            "/listkeys/action",
            "/regeneratekey/action",
            "/regeneratekeys/action",
            "/listclusterusercredential/action",
            "/listclusteradmincredential/action",
            "/authorizationrules/write",
            "/federatedidentitycredentials/write",
        ],
    ),
    (Lasting::Policy, &["/accesspolicies/write"]),
    (Lasting::Code, &["/webhooks/write", "/runcommand/action", "/runcommands/write", "/extensions/write"]),
    (Lasting::Logging, &["/diagnosticsettings/delete"]),
];

/// An event gives only a role's id. These are the roles that a reader must recognise at once.
const STRONG_ROLES: [(&str, &str); 4] = [
    ("8e3af657-a8ff-443c-a75c-2fe8c4bcb635", "Owner"),
    ("b24988ac-6180-42a0-ab88-20f7382dd24c", "Contributor"),
    ("18d7d88d-d35e-4fb5-a5c3-7773c20a72d9", "User Access Administrator"),
    ("f58310d9-a9f6-439a-9e8d-f62e7b41a168", "Role Based Access Control Administrator"),
];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ActivityRow {
    event_timestamp: Time,
    event_data_id: Option<String>,
    correlation_id: Option<String>,
    operation_id: Option<String>,
    operation_name: Option<Localized>,
    category: Option<Localized>,
    status: Option<Localized>,
    resource_id: Option<String>,
    #[serde(default)]
    claims: Value,
    #[serde(default)]
    properties: Value,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Localized {
    value: Option<String>,
    localized_value: Option<String>,
}

fn in_lower_case(text: Option<&Localized>) -> String {
    text.and_then(|text| text.value.as_deref()).unwrap_or_default().to_lowercase()
}

/// Azure's clients differ in the letter case of their keys.
fn field<'a>(object: &'a Value, name: &str) -> Option<&'a Value> {
    object.as_object()?.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
}

impl ActivityRow {
    /// `None` for a row that nobody caused, and for one that is no change.
    pub(super) fn into_event(self, log: &Log) -> Option<LoggedEvent> {
        let claim = field(&self.claims, "http://schemas.microsoft.com/identity/claims/objectidentifier")?;
        let actor: ObjectId = claim.as_str()?.parse().ok()?;
        let operation = in_lower_case(self.operation_name.as_ref());
        // Azure Policy logs its verdict on each write under the writer's name.
        if !matches!(in_lower_case(self.category.as_ref()).as_str(), "" | "administrative")
            || operation.ends_with("/read")
        {
            return None;
        }
        let body = field(&self.properties, "requestbody").and_then(|body| serde_json::from_str(body.as_str()?).ok());
        let body: Value = body.unwrap_or_default();
        let asked = |name: &str| field(field(&body, "properties")?, name)?.as_str();
        let request_type = asked("requestType").unwrap_or_default().to_lowercase();
        let is_removal = request_type == "adminremove";
        let lasting = LASTING.into_iter().find(|(_, endings)| endings.iter().any(|ending| operation.ends_with(ending)));
        let lasting = lasting.map(|(kind, _)| kind);

        let resource = self.resource_id.unwrap_or_default();
        let recipient =
            asked("principalId").and_then(|id| id.parse::<ObjectId>().ok()).filter(|_| lasting == Some(Lasting::Role));
        let role = asked("roleDefinitionId").and_then(|path| path.rsplit('/').next()).filter(|_| recipient.is_some());
        let role_name = STRONG_ROLES.iter().find(|(id, _)| role.is_some_and(|role| role.eq_ignore_ascii_case(id)));
        let targets = [
            Named::new(recipient.map(|id| id.to_string()).as_deref(), None),
            Named::new(role, role_name.map(|(_, name)| *name)),
            Named::new(Some(&resource), short_name(&resource).as_deref()),
        ];
        // An operation's start and its result share these three, and not always its `operationId`.
        let call = self.correlation_id.or(self.operation_id).or(self.event_data_id).unwrap_or_default();
        let id = readable_code(&sha256(format!("{call} {operation} {resource}").to_lowercase().as_bytes()));
        let Localized { value, localized_value } = self.operation_name.unwrap_or_default();
        Some(LoggedEvent {
            actor,
            act: id.clone(),
            is_empty: false,
            comes_with: None,
            is_own_activation: ["selfactivate", "selfdeactivate"].contains(&request_type.as_str()),
            change: Change {
                id,
                log: log.clone(),
                at: self.event_timestamp,
                activity: [localized_value, value].iter().flatten().find_map(|name| log_text(name))?,
                targets: targets.into_iter().flatten().collect(),
                result: match in_lower_case(self.status.as_ref()).as_str() {
                    "succeeded" => ChangeResult::Success,
                    "failed" => ChangeResult::Failure,
                    _ => ChangeResult::Unknown,
                },
                lasting: lasting.filter(|_| !is_removal),
                to_self: !is_removal && (recipient == Some(actor) || operation.ends_with("/elevateaccess/action")),
            },
        })
    }
}

/// The names in a resource's path, such as `rg-web/site`, without the types between them. An assignment goes by its scope.
fn short_name(path: &str) -> Option<String> {
    let segments: Vec<&str> = path.split('/').skip(1).collect();
    let pairs = segments.chunks_exact(2).filter_map(|pair| Some((*pair.first()?, *pair.last()?)));
    let names: Vec<(&str, &str)> = pairs
        .take_while(|(_, name)| !name.eq_ignore_ascii_case("Microsoft.Authorization"))
        .filter(|(kind, _)| !kind.eq_ignore_ascii_case("providers"))
        .collect();
    match names.as_slice() {
        [] => None,
        [(kind, id)] if kind.eq_ignore_ascii_case("subscriptions") => Some(format!("subscription {id}")),
        [(kind, _), below @ ..] if kind.eq_ignore_ascii_case("subscriptions") => Some(joined(below)),
        all => Some(joined(all)),
    }
}

fn joined(pairs: &[(&str, &str)]) -> String {
    pairs.iter().map(|(_, name)| *name).collect::<Vec<_>>().join("/")
}
