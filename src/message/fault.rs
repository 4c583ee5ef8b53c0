//! Each of Entra's and Azure's errors, as a sentence with a next step.

use super::{Text, code, list, service::ENTRA, text};
use crate::access::{Fault, PolicyRule};

pub fn explain(fault: &Fault) -> Text {
    explain_in(ENTRA, fault)
}

/// `service` is that of the role. It is named for the faults that either service can have.
pub(super) fn explain_in(service: &str, fault: &Fault) -> Text {
    match fault {
        Fault::Unreachable => text!["Entra isn't answering. Try again in a minute."],
        Fault::Throttled => text!["Entra is limiting my calls. Try again in a minute."],
        Fault::Unreadable => {
            text![service, " sent an answer that I can't read. Try again, and tell an admin if it lasts."]
        }
        Fault::UnreadablePolicy => text![
            "I can't read this role's policy in ",
            service,
            ", so I can't enforce it. Use the ",
            service,
            " portal, and ask an admin to save the role's PIM settings again."
        ],
        Fault::Untrusted => text![
            service,
            "'s TLS certificate isn't trusted on my host. If a proxy inspects TLS, an admin must exempt Microsoft's hosts, or add its authority to ",
            code("SSL_CERT_FILE"),
            "."
        ],
        Fault::Credential(number) => text![
            "I can't sign in to Entra",
            number.map(|number| format!(" (AADSTS{number})")),
            ". ",
            credential_fix(*number)
        ],
        Fault::NoTokenFile => {
            text!["I can't read my workload identity's token file. An admin should check that it is mounted."]
        }
        Fault::NoManagedIdentity => text![
            "My host refused me a managed identity. An admin should check that one is assigned, and managed_identity_client_id."
        ],
        Fault::TokenRejected => {
            text![
                if service == ENTRA { "Graph" } else { "Azure or Graph" },
                " rejected my token. An admin should check the cloud in my settings, and my clock."
            ]
        }
        Fault::Permission(names) if names.is_empty() => {
            text!["My app lacks a Graph permission. An admin should compare its permissions with the set-up guide."]
        }
        Fault::Permission(names) => {
            text!["My app lacks a Graph permission. An admin must grant and consent to ", list(names, "or"), "."]
        }
        Fault::NotEntitled => text![
            "Entra doesn't let me manage this role. If its group is new, try again in a few minutes; if not, tell an admin."
        ],
        Fault::Licence => {
            text!["The tenant needs an Entra ID P2 or ID Governance licence for PIM. Tell an admin."]
        }
        Fault::AlreadyAssigned => {
            text![service, " says that the role is already assigned. ", code("/who"), " shows until when."]
        }
        Fault::NotAssigned => {
            text![service, " has no such assignment or eligibility. ", code("/roles"), " lists yours."]
        }
        Fault::RequestPending => text![
            "Another request for this role is waiting in ",
            service,
            ". Cancel it under My requests in the ",
            service,
            " portal, or wait for it."
        ],
        Fault::TooShort => {
            text![service, " allows no grant under 5 minutes, and no change in the first 5. Ask for longer, or wait."]
        }
        Fault::PolicyRules(rules) if rules.is_empty() => {
            text!["The role's policy in ", service, " refused it. An admin can see its rules in the role's settings."]
        }
        Fault::PolicyRules(rules) => {
            rules.iter().fold(text!["The role's policy in ", service, " refused it."], |sentences, rule| {
                text![sentences, " ", rule_fix(rule)]
            })
        }
        Fault::ClaimsChallenge(_) => text![
            service,
            " wants a stronger sign-in than the one it got. An admin should check the role's authentication context."
        ],
        Fault::RoleNotFound => {
            text![
                service,
                " doesn't know this role. If it is new, try again in a minute; if not, an admin should check its id in my settings."
            ]
        }
        Fault::SubjectNotFound => {
            text![service, " doesn't know this account. If it is new, try again in a minute."]
        }
        Fault::NotFound => text![service, " has no record of it. Check in the ", service, " portal, then ask again."],
        Fault::LastAdministrator => {
            text!["Entra won't remove the last holder of this role. Assign it to someone else first."]
        }
        Fault::InvalidQuery | Fault::InvalidRequest => text![
            service,
            " rejected my request as invalid. Use the ",
            service,
            " portal for now, and ask an admin to look at my log."
        ],
        Fault::AzureUnreachable => text!["Azure isn't answering. Try again in a minute."],
        Fault::AzureThrottled => text!["Azure is limiting my calls. Try again in a minute."],
        Fault::AzureRights => text![
            "Azure doesn't let me do that at this scope, or at your eligibility's. An admin should check my role there with ",
            code("pimento doctor"),
            "."
        ],
        Fault::NoSuchResourceGroup => text!["Azure has no such resource group. Check its name."],
        Fault::RequestExists => text![
            "Another request for this role is waiting in Azure. Cancel it under My requests in the Azure portal, or wait for it."
        ],
        Fault::ResourceLocked => {
            text!["A resource lock in Azure is in the way. Someone who may remove the lock must do so first."]
        }
        Fault::TooManyAssignments => {
            text!["That scope has reached Azure's limit on role assignments. An admin must remove some."]
        }
        Fault::TooManyScopes => text!["There are too many scopes to look through. Name one with ", code("scope:"), "."],
        Fault::StillAssigned => {
            text!["PIM has ended it, but Azure still has the role assignment. A resource lock can cause that."]
        }
        Fault::Other { status, code } => text![
            format!("{service} refused with an error that I don't know ({status} {code}). "),
            "Use the ",
            service,
            " portal for now, and ask an admin to look at my log."
        ],
    }
}

fn credential_fix(number: Option<u32>) -> &'static str {
    match number {
        Some(7_000_215) => "The client secret is wrong: an admin must set the secret's value, not its id.",
        Some(7_000_222) => "The client secret has expired: an admin must make a new one.",
        Some(7_000_218 | 900_144) => "No credential reached Entra: an admin must set one.",
        Some(700_027) => "Entra rejected the certificate: it has expired, or an admin must upload it to the app.",
        Some(700_024) => "The assertion is out of date: an admin should check my clock.",
        Some(70_021 | 700_211..=700_213) => {
            "No federated credential matches: an admin should check its issuer, subject and audience."
        }
        Some(700_016) => "The app isn't in this tenant: an admin should check client_id and tenant_id.",
        Some(90_002) => "The tenant wasn't found: an admin should check tenant_id and cloud.",
        Some(70_011 | 1_002_012) => "The scope is wrong: an admin should check cloud and graph_url.",
        Some(7_000_112) => "The app is disabled: an admin must enable it.",
        Some(90_094 | 65_001) => "The app needs an admin's consent.",
        _ => "An admin should check the app's credential.",
    }
}

fn rule_fix(rule: &PolicyRule) -> Text {
    match rule {
        PolicyRule::Expiration => text!["It allows less time: ask for less."],
        PolicyRule::Mfa => text![
            "It wants MFA. If you did sign in, an admin should check \"Require MFA on active assignment\", which an app can't meet."
        ],
        PolicyRule::Eligibility => text!["It found no eligibility: ask an identity admin for one."],
        PolicyRule::Justification => text!["It wants a reason: add ", code("reason:…"), "."],
        PolicyRule::Ticketing => text!["It wants a ticket: add ", code("ticket:…"), "."],
        PolicyRule::Other(other) => text!["Its ", other, " failed: an admin should look at the role's settings."],
    }
}
