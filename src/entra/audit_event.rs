//! A row of Entra's audit log, and what is kept of it. Graph writes a missing field as null, and an export leaves it out.

use serde::Deserialize;

use super::{
    audit_property::Property,
    lasting::{self, plain_name},
};
use crate::access::{Change, ChangeResult, Lasting, Log, LoggedEvent, Named, ObjectId, Time, log_text};

/// An act on many objects lists them all.
const MOST_TARGETS: usize = 4;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct AuditRow {
    id: String,
    activity_date_time: Time,
    activity_display_name: Option<String>,
    correlation_id: Option<String>,
    result: Option<String>,
    initiated_by: Option<Initiator>,
    target_resources: Option<Vec<TargetResource>>,
}

#[derive(Deserialize)]
struct Initiator {
    user: Option<InitiatingUser>,
}

#[derive(Deserialize)]
struct InitiatingUser {
    id: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TargetResource {
    id: Option<String>,
    display_name: Option<String>,
    user_principal_name: Option<String>,
    #[serde(rename = "type")]
    kind: Option<String>,
    modified_properties: Option<Vec<Property>>,
}

impl TargetResource {
    fn is(&self, kind: &str) -> bool {
        self.kind.as_deref().is_some_and(|own| own.eq_ignore_ascii_case(kind))
    }

    /// A user goes by their sign-in name, since anyone may have the same display name.
    fn named(&self) -> Option<Named> {
        let name = [&self.user_principal_name, &self.display_name].into_iter().flatten().find(|name| !name.is_empty());
        Named::new(self.id.as_deref(), name.map(String::as_str))
    }
}

impl AuditRow {
    /// `None` for a row that no person caused, and for one that is no change.
    pub(super) fn into_event(self, log: &Log) -> Option<LoggedEvent> {
        let actor: ObjectId = self.initiated_by?.user?.id?.parse().ok()?;
        let activity = self.activity_display_name.as_deref().and_then(log_text).unwrap_or("Unnamed activity".into());
        let name = plain_name(&activity);
        if is_a_read(&name) {
            return None;
        }
        let resources = self.target_resources.unwrap_or_default();
        let properties: Vec<&Property> =
            resources.iter().flat_map(|it| it.modified_properties.iter().flatten()).collect();
        let result = match self.result.map(|result| result.to_lowercase()).as_deref() {
            Some("success") => ChangeResult::Success,
            Some("failure") => ChangeResult::Failure,
            _ => ChangeResult::Unknown,
        };
        let lasting = lasting::kind_of(&name, &properties);
        let is_empty = lasting.is_none() && result != ChangeResult::Failure && is_empty(&name, &properties);
        let is_actor = |it: &TargetResource| it.id.as_ref().and_then(|id| id.parse().ok()) == Some(actor);
        Some(LoggedEvent {
            actor,
            act: self.correlation_id.filter(|id| id.contains(|c| !"0-".contains(c))).unwrap_or_else(|| self.id.clone()),
            is_empty,
            comes_with: match name.as_str() {
                "update policy" if result != ChangeResult::Failure => Some(Lasting::Policy),
                "update service principal" if is_empty => Some(Lasting::Credential),
                _ => None,
            },
            is_own_activation: is_own_activation(&name),
            change: Change {
                id: log_text(&self.id)?,
                log: log.clone(),
                at: self.activity_date_time,
                activity,
                targets: targets(&resources, &properties),
                result,
                lasting,
                to_self: lasting.is_some() && resources.iter().any(is_actor),
            },
        })
    }
}

/// Browsing the portal logs rows such as `GroupLifecyclePolicies_Get`, whose `operationType` says `Update`.
fn is_a_read(name: &str) -> bool {
    name.starts_with("get ") || (!name.contains(' ') && name.contains("_get"))
}

/// An approver's decision on someone else's activation has the same ending.
fn is_own_activation(name: &str) -> bool {
    (name.contains("(pim activation") || name.contains("(pim deactivat"))
        && !name.contains("approved")
        && !name.contains("denied")
}

/// A new secret brings empty updates of its app, and PIM logs a request before its completion.
fn is_empty(name: &str, properties: &[&Property]) -> bool {
    let is_bookkeeping =
        |it: &&Property| it.is("Included Updated Properties") || it.is("TargetId.ServicePrincipalNames");
    name.contains(" in pim requested") || (name.starts_with("update ") && properties.iter().all(is_bookkeeping))
}

/// Outside PIM, the name of a role, an app or a group is not on its own target, but among the recipient's properties.
fn targets(resources: &[TargetResource], properties: &[&Property]) -> Vec<Named> {
    // PIM adds its request, the tenant and a nameless object to each event.
    let is_filler = |it: &&TargetResource| {
        it.is("Request") || it.is("Directory") || it.is("Provider") || (it.is("Other") && it.display_name.is_none())
    };
    let mut targets: Vec<Named> =
        resources.iter().filter(|it| !is_filler(it)).filter_map(TargetResource::named).collect();
    if targets.is_empty() {
        targets.extend(resources.iter().filter_map(TargetResource::named));
    }
    let value = |name: String| properties.iter().find(|it| it.is(&name)).and_then(|it| it.name());
    for kind in ["Role", "Application", "ServicePrincipal", "Group"] {
        let (id, name) = (value(format!("{kind}.ObjectID")), value(format!("{kind}.DisplayName")));
        let Some(named) = Named::new(id.as_deref(), name.as_deref()).filter(|named| named.name.is_some()) else {
            continue;
        };
        match targets.iter_mut().find(|target| target.id.is_some() && target.id == named.id) {
            Some(target) => target.name = target.name.take().or(named.name),
            None => targets.push(named),
        }
    }
    targets.dedup();
    if targets.len() > MOST_TARGETS {
        let more = targets.split_off(MOST_TARGETS - 1).len();
        targets.extend(Named::new(None, Some(&format!("…and {more} more"))));
    }
    targets
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::access::fold_events;

    /// Events of one act: each an activity, a target's name, and a property with its old and new value.
    fn changes(rows: &[(&str, &str, [&str; 3])]) -> Vec<(String, Option<Lasting>)> {
        let event = |(number, (activity, target, [property, old, new])): (usize, &(&str, &str, [&str; 3]))| {
            let row = json!({
                "id": number.to_string(),
                "activityDateTime": "2026-03-10T12:00:00Z",
                "activityDisplayName": activity,
                "correlationId": "one",
                "initiatedBy": { "user": { "id": ObjectId::from_u128(1) } },
                "targetResources": [{
                    "displayName": target,
                    "modifiedProperties": [{ "displayName": property, "oldValue": old, "newValue": new }],
                }],
            });
            serde_json::from_value::<AuditRow>(row).ok()?.into_event(&Log::Directory)
        };
        let changes = fold_events(rows.iter().enumerate().filter_map(event).collect());
        changes.into_iter().map(|change| (change.activity, change.lasting)).collect()
    }

    const NOTHING: [&str; 3] = ["Included Updated Properties", "", ""];
    const SOMETHING: [&str; 3] = ["State", "1", "2"];

    #[test]
    fn an_event_is_folded_only_into_the_change_that_brought_it() {
        let others = [
            ("Delete user", "Alice", SOMETHING),
            ("Update user", "Bob", NOTHING),
            ("Update policy", "Default", SOMETHING),
        ];
        assert_eq!(changes(&others).len(), 3);
        assert_eq!(changes(&[("Enable account", "Bob", SOMETHING), ("Update user", "Bob", NOTHING)]).len(), 1);
        let edit = [("Update conditional access policy", "MFA", SOMETHING), ("Update policy", "Default", SOMETHING)];
        assert_eq!(changes(&edit), [("Update conditional access policy".to_owned(), Some(Lasting::Policy))]);
    }

    #[test]
    fn only_a_new_federated_credential_is_lasting() {
        let (one, two) = (r#"[{"Id":"a"}]"#, r#"[{"Id":"a"},{"Id":"b"}]"#);
        for (old, new, lasting) in
            [(one, two, Some(Lasting::Credential)), ("", one, Some(Lasting::Credential)), (two, one, None)]
        {
            let update = [("Update application", "App", ["FederatedIdentityCredentials", old, new])];
            assert_eq!(changes(&update), [("Update application".to_owned(), lasting)]);
        }
    }
}
