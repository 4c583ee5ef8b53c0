//! Which logs show a role's work, and which work they cannot show.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::access::{AzureLevel, AzureScope, ObjectId, Scope, Target, Time};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Log {
    /// Entra's audit log.
    Directory,
    /// Entra's separate log for custom security attributes.
    Attributes,
    /// Azure's activity log for a management group, a subscription or a resource group.
    Azure(AzureScope),
}

/// The events to read, by their time. Both ends count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub from: Time,
    pub to: Time,
}

impl Window {
    pub fn contains(self, time: Time) -> bool {
        self.from <= time && time <= self.to
    }

    /// The shortest window that has both in it.
    pub fn and(self, other: Self) -> Self {
        Self { from: self.from.min(other.from), to: self.to.max(other.to) }
    }
}

/// The `[activity]` table.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct ActivitySettings {
    pub enabled: bool,
    /// Also read the log of custom security attributes, for the roles that change those.
    pub attribute_log: bool,
}

impl ActivitySettings {
    pub fn reads(self, log: &Log) -> bool {
        self.enabled && (self.attribute_log || *log != Log::Attributes)
    }

    /// The logs to read for a grant. Entra's is among them for every kind of role, since events name only the person.
    pub fn logs_for(self, target: Target, scope: &Scope) -> Vec<Log> {
        let attributes = (Elsewhere::of(target) == Some(Elsewhere::Attributes)).then_some(Log::Attributes);
        let logs = [Some(Log::Directory), attributes, scope.in_azure().and_then(Log::of_azure_scope)];
        logs.into_iter().flatten().filter(|log| self.reads(log)).collect()
    }
}

impl Log {
    /// The narrowest log that has all that happens at this scope. A management group's has none of its subscriptions' events.
    pub fn of_azure_scope(scope: &AzureScope) -> Option<Self> {
        Some(Self::Azure(match scope.level()? {
            AzureLevel::Resource(subscription, group) => AzureScope::resource_group(subscription, group)?,
            _ => scope.clone(),
        }))
    }
}

/// A name that is the same for equal logs, for use in keys.
impl fmt::Display for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Directory => f.write_str("directory"),
            Self::Attributes => f.write_str("attributes"),
            Self::Azure(scope) => write!(f, "azure{}", scope.to_string().to_lowercase()),
        }
    }
}

/// Work that a role allows, and that Entra's audit log does not show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Elsewhere {
    /// It is in [`Log::Attributes`].
    Attributes,
    /// This product keeps a log of its own.
    Product(&'static str),
    /// The role reaches into every product.
    EveryProduct,
    /// Whatever trusts the group.
    GroupsUsers,
    /// What is stored in Azure's resources, as opposed to the resources themselves.
    AzureData,
}

/// Built-in roles by template id.
const LOGGED_ELSEWHERE: [(Elsewhere, &[u128]); 9] = [
    (Elsewhere::EveryProduct, &[0x62e90394_69f5_4237_9190_012177145e10]),
    (
        Elsewhere::Attributes,
        &[
            0x58a13ea3_c632_46ae_9ee0_9c0d43cd7f3d,
            0x8424c6f0_a189_499e_bbd0_26c1753c96d4,
            0xecb2c6bf_0ab6_418e_bd87_7986f8d63bbe,
        ],
    ),
    (
        Elsewhere::Product("Exchange"),
        &[
            0x29232cdf_9323_42fd_ade2_1d097af3e4de,
            0x31392ffb_586c_42d1_9346_e59415a2cc4e,
            0x49eb8f75_97e9_4e37_9b2b_6c3ebfcffa31,
        ],
    ),
    (
        Elsewhere::Product("SharePoint"),
        &[
            0xf28a1f50_f6e7_4571_818b_6a12f2af6b6c,
            0x99009c4a_3b3f_4957_82a9_9d35e12db77e,
            0x9d3e04ba_3ee4_4d1b_a3a7_9aef423a09be,
            0x1a7d78b6_429f_476b_b8eb_35fb715fffd4,
        ],
    ),
    (
        Elsewhere::Product("Teams"),
        &[
            0x69091246_20e8_4a56_aa4d_066075b2a7a8,
            0xbaf37b3a_610e_45da_9e62_d9d1e5e8914b,
            0x3d762c5a_1b6c_493f_843e_55a3b42923d4,
            0x2fe872fb_daa8_4afc_8f6c_53c4565cfef4,
            0xaa38014f_0993_46e9_9b45_30501a20909d,
            0x75941009_915a_4869_abe7_691bff18279e,
        ],
    ),
    (Elsewhere::Product("Intune"), &[0x3a2c62db_5318_420d_8d74_23affee5d9d5]),
    (Elsewhere::Product("Purview"), &[0x17315797_102d_40b4_93e0_432062caca18, 0xe6d1a23a_da11_4be4_9570_befc86d067a7]),
    (
        Elsewhere::Product("Defender"),
        &[
            0x194ae4cb_b126_40b2_bd5b_6091b380977d,
            0x5f2222b1_57c3_48ba_8ad5_d4759f1fde6f,
            0x892c5842_a9a6_463a_8041_72aa08ca3cf6,
        ],
    ),
    (
        Elsewhere::Product("Power Platform, Dynamics 365 and Fabric"),
        &[
            0x11648597_926c_4cf3_9c36_bcebb0ba8dcc,
            0x44367163_eba1_44c3_98af_f5787879f96a,
            0x963797fb_eb3b_4cde_8ce3_5878b3f32a3f,
            0xa9ea8996_122f_4c74_9520_8edcd192826c,
        ],
    ),
];

impl Elsewhere {
    pub fn of(target: Target) -> Option<Self> {
        match target {
            Target::Role(id) => LOGGED_ELSEWHERE
                .into_iter()
                .find(|(_, roles)| roles.iter().any(|role| ObjectId::from_u128(*role) == id))
                .map(|(elsewhere, _)| elsewhere),
            Target::Member(_) | Target::Owner(_) => Some(Self::GroupsUsers),
            Target::Azure(_) => Some(Self::AzureData),
        }
    }
}
