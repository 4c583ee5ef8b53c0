//! The accounts and roles that a new tenant starts with.

use chrono::{Duration, SubsecRound};

use super::{Access, Directory, Kind, Ledger, Policy, Role, Sessions, Time, World, guid};
use crate::sim::{Quirks, SimError};

const ENGINEER_ID: &str = "071cc716-8147-4397-a5ba-b2105951cc0b";
const OTHER_ACCOUNTS: [&str; 6] = ["oncall", "lead", "security", "admin", "outsider", "newcomer"];

/// Each group's name, whether it can be given roles, and its members.
const GROUPS: [(&str, bool, &[&str]); 5] = [
    ("user-admins", true, &["engineer", "oncall"]),
    ("approvers", false, &["lead", "security", "admin"]),
    ("on-call", false, &["oncall"]),
    ("helpdesk", true, &["outsider"]),
    ("prod-db", false, &[]),
];

const ELIGIBLE: [(&str, &[&str]); 6] = [
    ("AttrAdmin", &["engineer", "oncall", "admin", "newcomer"]),
    ("UserAdmin", &["user-admins"]),
    ("GlobalAdmin", &["engineer", "oncall", "lead"]),
    ("HelpdeskAdmin", &["engineer", "oncall"]),
    ("ExchangeAdmin", &["engineer", "oncall"]),
    ("ProdDb", &["engineer", "oncall"]),
];

impl World {
    pub fn seeded(origin: String, now: Time) -> Result<Self, SimError> {
        let mut world = Self {
            origin,
            // Long enough ago that neither lag nor the five-minute rule touches what is seeded.
            now: now.trunc_subsecs(3) - Duration::days(90),
            directory: directory()?,
            azure: Default::default(),
            ledger: Ledger::default(),
            logs: Default::default(),
            sessions: Sessions::default(),
            trust: Default::default(),
            quirks: Quirks::default(),
            issues: Default::default(),
        };
        for (role, principals) in ELIGIBLE {
            for principal in principals {
                world.make_eligible(principal, role, "/", None, None)?;
            }
        }
        world.seed_azure()?;
        world.assign("admin", "PrivilegedRoleAdmin", "/", None)?;
        world.assign("admin", "AttrAdmin", "/", None)?;
        world.advance_to(now);
        Ok(world)
    }
}

fn directory() -> Result<Directory, SimError> {
    let mut directory = Directory::default();
    directory.add("engineer", ENGINEER_ID.to_owned(), Kind::User { enabled: true });
    for account in OTHER_ACCOUNTS {
        directory.add_account(account);
    }
    for (group, role_assignable, members) in GROUPS {
        directory.add(group, guid(group), Kind::Group { role_assignable });
        for member in members {
            directory.set_member(group, member, true)?;
        }
    }
    for (unit, restricted) in [("Europe", false), ("Asia", false), ("Executives", true)] {
        directory.add(unit, guid(unit), Kind::Unit { restricted });
    }
    directory.roles = roles(&directory.id_of("prod-db")?);
    Ok(directory)
}

fn roles(prod_db: &str) -> Vec<Role> {
    let lasting = |hours| Policy { max: Duration::hours(hours), ..Policy::default() };
    let with_mfa = |hours| Policy { mfa: true, ..lasting(hours) };
    let approved_by = |approvers: &[&str], policy| Policy {
        approval: true,
        approvers: approvers.iter().map(|name| (*name).to_owned()).collect(),
        ..policy
    };
    let role =
        |key, display_name, id: &str, policy| Role { key, id: id.to_owned(), display_name, access: None, policy };
    let group = |key, access| Role { access: Some(access), ..role(key, "prod-db", prod_db, lasting(4)) };
    vec![
        role(
            "AttrAdmin",
            "Attribute Definition Administrator",
            "8424c6f0-a189-499e-bbd0-26c1753c96d4",
            Policy { ticket: true, ..lasting(8) },
        ),
        role("UserAdmin", "User Administrator", "fe930be7-5e62-47db-91af-98c3a49a38b1", with_mfa(4)),
        role(
            "GlobalAdmin",
            "Global Administrator",
            "62e90394-69f5-4237-9190-012177145e10",
            approved_by(&["lead", "approvers"], with_mfa(2)),
        ),
        role(
            "HelpdeskAdmin",
            "Helpdesk Administrator",
            "729827e3-9c14-49f7-bb1b-9608f156bbb8",
            approved_by(&["approvers"], Policy { justification: false, ..lasting(8) }),
        ),
        role("ExchangeAdmin", "Exchange Administrator", "29232cdf-9323-42fd-ade2-1d097af3e4de", with_mfa(8)),
        role("GroupsAdmin", "Groups Administrator", "fdd7a751-b60b-444a-984c-02652fe8fa1c", lasting(8)),
        role(
            "PrivilegedRoleAdmin",
            "Privileged Role Administrator",
            "e8611ab8-c189-46e8-94e1-60213ab1f814",
            with_mfa(8),
        ),
        group("ProdDb", Access::Member),
        group("ProdDbOwner", Access::Owner),
    ]
}
