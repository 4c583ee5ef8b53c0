//! The `[roles.NAME]` tables.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    ConfigError,
    emergency::EmergencyTable,
    source::Source,
    values::{Textual, Value, all, given, one_of},
};
use crate::access::{
    ApprovalSettings, AzureLevel, AzureScope, Catalog, Channel, Length, NotifyApprovers, ObjectId, Role, RoleName,
    StepUp, Target, TargetKind, TicketPattern, fold,
};

const NAME_LIMIT: usize = 40;
/// As many as fit one card.
const BUNDLE_LIMIT: usize = 10;
/// Leaves room for spaces and punctuation in the longest reason.
const MIN_REASON_LIMIT: usize = 200;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RoleTable {
    id: Option<Value<ObjectId>>,
    group: Option<Value<ObjectId>>,
    access: Option<Value<Access>>,
    azure_role: Option<Value<ObjectId>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    scopes: Vec<Value<AzureScope>>,
    #[serde(default)]
    mode: Value<Mode>,
    default_for: Option<Value<Length>>,
    max: Option<Value<Length>>,
    max_total: Option<Value<Length>>,
    remind_before: Option<Value<Length>>,
    #[serde(default)]
    require_ticket: bool,
    ticket_pattern: Option<Value<TicketPattern>>,
    #[serde(default)]
    require_reason: bool,
    min_reason: Option<usize>,
    #[serde(default)]
    require_mfa: bool,
    auth_context: Option<String>,
    mfa_within: Option<Value<Length>>,
    require_approval: Option<bool>,
    #[serde(default)]
    approvers: Vec<Value<ObjectId>>,
    quorum: Option<usize>,
    approve_within: Option<Value<Length>>,
    approver_mfa: Option<bool>,
    approver_auth_context: Option<String>,
    #[serde(default)]
    approve_in: Vec<Value<Channel>>,
    notify_approvers: Option<Value<NotifyApprovers>>,
    #[serde(default)]
    channels: Vec<Value<Channel>>,
    #[serde(default)]
    announce: Vec<Value<Channel>>,
    #[serde(default)]
    require_open_ticket: bool,
    #[serde(default)]
    allow_unverified_ticket: bool,
    #[serde(default)]
    on_call: Vec<String>,
    #[serde(default)]
    on_call_skips_approval: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    sign_out_on_revoke: bool,
    emergency: Option<EmergencyTable>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Mode {
    #[default]
    App,
    Native,
}

one_of!(Mode: App = "app", Native = "native");

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Member,
    Owner,
}

one_of!(Access: Member = "member", Owner = "owner");

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BundleTable {
    roles: Vec<String>,
}

pub fn add_bundles(
    catalog: &mut Catalog,
    tables: &BTreeMap<String, BundleTable>,
    source: &Source,
) -> Result<(), ConfigError> {
    for (name, table) in tables {
        let key = format!("bundles.{name}");
        check_name(name, &key, catalog, source)?;
        let error = |problem: String| source.error(&format!("{key}.roles"), problem);
        let mut roles: Vec<RoleName> = Vec::new();
        for typed in &table.roles {
            let role = catalog.find(typed).ok_or_else(|| error(format!("there is no [roles.{typed}]")))?;
            roles.extend((!roles.contains(&role.name)).then(|| role.name.clone()));
        }
        if !(1..=BUNDLE_LIMIT).contains(&roles.len()) {
            return Err(error(format!("a bundle has from 1 to {BUNDLE_LIMIT} roles")));
        }
        let native = roles.iter().filter_map(|name| catalog.get(name)).filter(|role| role.native);
        let in_azure: Vec<bool> = native.map(|role| role.target.kind() == TargetKind::Azure).collect();
        if in_azure.contains(&true) && in_azure.contains(&false) {
            return Err(error(
                "one sign-in cannot serve native roles of both Entra and Azure; make two bundles".into(),
            ));
        }
        catalog.bundles.push((RoleName(name.clone()), roles));
    }
    Ok(())
}

pub fn catalog(tables: &mut BTreeMap<String, RoleTable>, source: &Source) -> Result<Catalog, ConfigError> {
    if tables.is_empty() {
        return Err(source.error("roles", "no role is listed; add a table such as [roles.UserAdmin] with its id"));
    }
    let mut catalog = Catalog::default();
    for (name, table) in tables {
        let key = format!("roles.{name}");
        check_name(name, &key, &catalog, source)?;
        let role = role(name, &key, table, source)?;
        // Otherwise the laxer entry would be a way around the stricter one.
        if let Some(twin) = catalog.by_target(role.target) {
            return Err(source.error(&key, format!("this is the same role as {}; list each role once", twin.name)));
        }
        catalog.roles.push(role);
    }
    Ok(catalog)
}

fn check_name(name: &str, key: &str, catalog: &Catalog, source: &Source) -> Result<(), ConfigError> {
    let typeable = name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    if !typeable || fold(name).is_empty() || name.chars().count() > NAME_LIMIT {
        return Err(source.error(key, format!("a name is up to {NAME_LIMIT} letters, digits, - and _")));
    }
    match catalog.choose(name) {
        Some(twin) => Err(source.error(key, format!("people could not tell this name from {}", twin.name()))),
        None => Ok(()),
    }
}

fn role(name: &str, key: &str, table: &mut RoleTable, source: &Source) -> Result<Role, ConfigError> {
    for (setting, length) in [("default_for", &table.default_for), ("max", &table.max), ("max_total", &table.max_total)]
    {
        if given(length).is_some_and(|length| length < Length::ENTRA_MINIMUM) {
            return Err(source.error(&format!("{key}.{setting}"), "Entra grants nothing shorter than 5m"));
        }
    }
    let max = given(&table.max);
    let hour = Length::hours(1);
    let default_for = table.default_for.get_or_insert(Value(max.unwrap_or(hour).min(hour))).0;
    if let Some(max) = max.filter(|max| default_for > *max) {
        return Err(source.error(&format!("{key}.default_for"), format!("this is longer than max, {max}")));
    }
    let auth_context = auth_context(&format!("{key}.auth_context"), table.auth_context.as_deref(), source)?;
    let min_reason = table.min_reason.unwrap_or_default();
    if min_reason > MIN_REASON_LIMIT {
        return Err(source.error(&format!("{key}.min_reason"), format!("this must be from 0 to {MIN_REASON_LIMIT}")));
    }
    Ok(Role {
        name: RoleName(name.into()),
        target: target(key, table, source)?,
        scopes: all(&table.scopes),
        native: table.mode.0 == Mode::Native,
        max_total: given(&table.max_total),
        remind_before: table.remind_before.get_or_insert(Value(Length::minutes(10))).0,
        default_for,
        max,
        require_ticket: table.require_ticket,
        ticket_pattern: given(&table.ticket_pattern),
        require_reason: table.require_reason,
        min_reason,
        require_mfa: table.require_mfa,
        auth_context,
        mfa_within: table.mfa_within.get_or_insert(Value(hour)).0,
        approval: approval(key, table, source)?,
        approve_in: all(&table.approve_in),
        notify_approvers: table.notify_approvers.get_or_insert(Value(NotifyApprovers::Channel)).0,
        channels: all(&table.channels),
        announce: all(&table.announce),
        require_open_ticket: table.require_open_ticket,
        allow_unverified_ticket: table.allow_unverified_ticket,
        on_call: table.on_call.clone(),
        on_call_skips_approval: table.on_call_skips_approval,
        sign_out_on_revoke: table.sign_out_on_revoke,
        emergency: table.emergency.as_ref().map(EmergencyTable::settings),
    })
}

fn approval(key: &str, table: &mut RoleTable, source: &Source) -> Result<ApprovalSettings, ConfigError> {
    // Whoever names approvers or a quorum expects approval, unless they say otherwise.
    let required = *table.require_approval.get_or_insert(table.quorum.is_some() || !table.approvers.is_empty());
    let quorum = *table.quorum.get_or_insert(1);
    if quorum == 0 {
        return Err(source.error(&format!("{key}.quorum"), "this must be at least 1"));
    }
    let within = table.approve_within.get_or_insert(Value(Length::hours(1))).0;
    if !(Length::minutes(1)..=Length::hours(24)).contains(&within) {
        return Err(source.error(&format!("{key}.approve_within"), "this must be from 1m to 24h"));
    }
    let approver_mfa = *table.approver_mfa.get_or_insert(true);
    let context_key = format!("{key}.approver_auth_context");
    let context = auth_context(&context_key, table.approver_auth_context.as_deref(), source)?;
    if context.is_some() && !approver_mfa {
        return Err(source.error(&context_key, "this needs a sign-in, and approver_mfa is off"));
    }
    let approver_step_up = StepUp::of(approver_mfa, context.as_ref());
    Ok(ApprovalSettings { required, approvers: all(&table.approvers), quorum, within, approver_step_up })
}

/// The id of an authentication context, in lower case.
pub fn auth_context(key: &str, typed: Option<&str>, source: &Source) -> Result<Option<String>, ConfigError> {
    let context = typed.map(|context| context.trim().to_lowercase());
    let is_context = |id: &String| id.strip_prefix('c').is_some_and(|number| matches!(number.parse(), Ok(1..=99_u8)));
    if !context.iter().all(is_context) {
        return Err(source.error(key, "this must be a context's id, from c1 to c99"));
    }
    Ok(context)
}

fn target(key: &str, table: &mut RoleTable, source: &Source) -> Result<Target, ConfigError> {
    let target = match (given(&table.id), given(&table.group), given(&table.azure_role)) {
        (Some(id), None, None) if table.access.is_none() => Target::Role(id),
        (None, None, Some(id)) if table.access.is_none() => Target::Azure(id),
        (None, Some(group), None) => match table.access.get_or_insert(Value(Access::Member)).0 {
            Access::Member => Target::Member(group),
            Access::Owner => Target::Owner(group),
        },
        _ => {
            let kinds = "give either id, for a directory role, or group and access, for PIM for Groups, or azure_role and scopes";
            return Err(source.error(key, kinds));
        }
    };
    match (target.kind(), table.scopes.is_empty()) {
        (TargetKind::Azure, true) => {
            Err(source.error(key, "an Azure role needs scopes, such as [\"/subscriptions/ID\"]"))
        }
        (TargetKind::DirectoryRole | TargetKind::Group, false) => {
            Err(source.error(&format!("{key}.scopes"), "this is only for a role with azure_role"))
        }
        _ => Ok(target),
    }
}

impl Textual for AzureScope {
    fn read(text: &str) -> Result<Self, String> {
        Self::parse(text).filter(|scope| !matches!(scope.level(), Some(AzureLevel::Resource(..)))).ok_or_else(|| {
            format!(
                "\"{text}\" is not the path of a scope; write /subscriptions/ID, /subscriptions/ID/resourceGroups/NAME or \
                 /providers/Microsoft.Management/managementGroups/NAME"
            )
        })
    }

    fn write(&self) -> String {
        self.to_string()
    }
}

one_of!(NotifyApprovers: Channel = "channel", Private = "private");
