//! Why the policy said no, and how to get a yes.

use super::{
    Message, Text, Tone, code, fault, list,
    mistake::try_this,
    quoted,
    service::service,
    status_line,
    status_line::{place_name, role_in_scope},
    suggestion, text,
};
use crate::access::{Hold, Length, Place, Request, RoleName, Rule, Time, Unmet, Weakness};

pub fn explain(request: &Request, unmet: &[Unmet]) -> Message {
    // Nothing typed differently would help, so the lesser rules would only mislead. A rule of emergencies comes last,
    // because its sentence points to `/activate`.
    let last_word = unmet.iter().filter(|rule| is_final(rule)).min_by_key(|rule| rule.rule() == Rule::Emergency);
    let mut lines: Vec<Text> = match last_word {
        Some(rule) => vec![sentence(request, rule)],
        None => unmet.iter().map(|rule| sentence(request, rule)).collect(),
    };
    if let Some(corrected) = suggestion::corrected(request, unmet)
        && let Some(last) = lines.pop()
    {
        lines.push(text![last, try_this(&corrected)]);
    }
    let message = suggestion::offer(Message { tone: Tone::Bad, lines, ..Message::default() }, request, unmet);
    match suggestion::returned_form(request, unmet, |rule| sentence(request, rule)) {
        Some(form) => message.with_form(form),
        None => message,
    }
}

/// For the holder of a grant that is being ended.
pub fn disqualified(request: &Request, unmet: &[Unmet]) -> Message {
    Message::new(Tone::Bad, text!["I'm ending your ", role_in_scope(request), "."])
        .lines(unmet.iter().map(|rule| sentence(request, rule)))
}

fn is_final(rule: &Unmet) -> bool {
    matches!(
        rule,
        Unmet::RoleNotListed
            | Unmet::NoAccount
            | Unmet::Disabled
            | Unmet::NotEligible
            | Unmet::Paused
            | Unmet::NoEmergency
            | Unmet::NotAResponder { .. }
            | Unmet::EmergencyLimit { .. }
            | Unmet::Barred(_)
            | Unmet::LastOwner
            | Unmet::GrantToOneself
    )
}

pub(super) fn sentence(request: &Request, rule: &Unmet) -> Text {
    let (role, service) = (request.role(), service(request.target()));
    let ticket = || text!["The ticket ", request.ask().ticket.as_deref().map(quoted)];
    let ordinary_way = || text![" Use ", code(suggestion::as_activation(request)), "."];
    match rule {
        Unmet::NoEmergency => text![role, " has no emergency path.", ordinary_way()],
        Unmet::NotAResponder { on_call, group } => {
            let who = [(*on_call, "whoever is on call"), (*group, "its emergency group")]
                .into_iter()
                .filter_map(|(may, who)| may.then_some(who));
            text!["Only ", list(who, "or"), " can take ", role, " in an emergency.", ordinary_way()]
        }
        Unmet::OnCallUnknown(cause) => text!["I can't tell whether you are on call (", cause, ").", ordinary_way()],
        Unmet::EmergencyLimit { per_day, next } => text![
            "You have reached the limit of emergencies for ",
            role,
            ", ",
            *per_day,
            " a day. The next is allowed at ",
            *next,
            ".",
            ordinary_way()
        ],
        Unmet::Barred(bar) => text![
            "You can't take ",
            role,
            " in an emergency until ",
            bar.until,
            ", as ",
            &bar.by,
            " stopped your last one. A reviewer can end that with ",
            code(format!("/lift {}", bar.request)),
            ".",
            ordinary_way()
        ],
        Unmet::RestrictedUnit(place) => text![
            place_name(place),
            " is a restricted unit, where tenant-wide roles have no power. It takes an eligibility for ",
            role,
            " in that unit."
        ],
        Unmet::NoSuchUnit => text!["Entra has no such administrative unit. Check the id."],
        Unmet::UnitUnread(problem) => text![
            "I can't tell whether that scope is a restricted unit, so I can't narrow ",
            role,
            " to it. ",
            fault::explain(problem)
        ],
        Unmet::LastOwner => text![
            "Entra never removes a group's last owner, so this ",
            role,
            " would not end. Ask an identity admin to give the group a permanent owner."
        ],
        Unmet::WindowPassed(end) => {
            text!["Your request for ", role, " was to end at ", *end, ", and under 5 minutes are left. Ask again."]
        }
        Unmet::SessionsRevoked => text![
            "Your Entra sessions were revoked, or your password changed, since you last signed in here. Ask again."
        ],
        Unmet::MfaNowNeeded => text![role, " now needs a stronger sign-in than your booking has. Ask again."],
        Unmet::ApprovalLost(people) if people.is_empty() => {
            text![role, " needs more approvals than your booking has now. Ask again."]
        }
        Unmet::ApprovalLost(people) => text![
            "Your booking has lost the approval of ",
            list(people, "and"),
            ", who may no longer approve ",
            role,
            ". Ask again."
        ],
        Unmet::NoLongerOnCall => text!["You are no longer on call, so ", role, " needs approval. Ask again."],
        Unmet::Unreadable(problem) => {
            text!["I couldn't check your booking of ", role, " before its start. ", fault::explain_in(service, problem)]
        }
        Unmet::AdministratorRevoked => text!["The administrator role that you booked this with has been taken away."],
        Unmet::TicketFitsNoSystem => {
            text![ticket(), " belongs to no system that I can check, and ", role, " needs an open one."]
        }
        Unmet::TicketClosed { system, status } => {
            text![ticket(), " is closed in ", system, " (", status, "), and ", role, " needs an open one."]
        }
        Unmet::ChangeWindowOpens(opens) => {
            text!["The window of ", ticket(), " opens at ", *opens, ". Ask then, or book it with ", code("start:"), "."]
        }
        Unmet::ChangeWindowCloses(closes) => {
            text![
                "The window of ",
                ticket(),
                " runs only until ",
                *closes,
                ". Have it extended, or use another ticket."
            ]
        }
        Unmet::TicketUnknown { system } => text![ticket(), " wasn't found in ", system, "."],
        Unmet::TicketSystemDown { system, cause } => {
            text![ticket(), " can't be checked in ", system, " (", cause, "). Try again in a minute."]
        }
        Unmet::RoleNotListed => text![role, " is no longer in my settings. ", code("/roles"), " lists yours."],
        Unmet::WrongChannel(channels) => {
            text![role, " can't be requested in this channel. Ask in ", list(channels, "or"), "."]
        }
        Unmet::NoAccount => text!["Your account isn't in this Entra tenant. Ask an identity admin."],
        Unmet::Disabled => text!["Your Entra account is disabled. Ask an identity admin."],
        Unmet::NotEligible => text![
            "You aren't eligible for ",
            role,
            ". ",
            code("/roles"),
            " lists yours, and an identity admin can add one."
        ],
        Unmet::EligibilityEnding(ends) => text![
            "Your eligibility for ",
            role,
            " ends at ",
            *ends,
            if request.ask().start.is_some() { ", too soon for that start" } else { ", which leaves under 5 minutes" },
            ". Ask an identity admin to renew it."
        ],
        Unmet::AlreadyHeld { ends: ends @ Some(_), hold: Some(Hold::ThroughGroup) } => held_for_them(role, *ends),
        Unmet::AlreadyHeld { ends: Some(ends), hold } if request.ask().start.is_some() => text![
            "You have ",
            role,
            " until ",
            *ends,
            ", and a booking would stop ",
            service,
            " from ending it early. Book once it has ended",
            hold.map(|_| text![", or use ", code("/extend")]),
            "."
        ],
        Unmet::ChangedSincePreview => {
            text!["The assignment has changed since I showed it to you. Send the command again."]
        }
        Unmet::AlreadyHeld { ends: Some(ends), hold } if request.is_emergency() || hold.is_none() => {
            text!["You already have ", role_in_scope(request), " until ", *ends, ". ", code("/status"), " shows it."]
        }
        Unmet::AlreadyHeld { ends: Some(ends), .. } => {
            text!["You already have ", role_in_scope(request), " until ", *ends, ". ", code("/extend"), " adds time."]
        }
        Unmet::AlreadyHeld { ends: None, .. } => text!["You already have ", role, " permanently."],
        Unmet::AlreadyRequested(id) => {
            text![
                "You already have a request for ",
                role,
                ", ",
                id,
                ". ",
                code("/status"),
                " shows it, and ",
                code("/cancel"),
                " withdraws it."
            ]
        }
        Unmet::WhichScope(places) => {
            text!["You are eligible for ", role, " in several scopes. Which one? Add ", scopes(places), "."]
        }
        Unmet::ScopeNotListed(places) => {
            text![
                "My settings allow ",
                role,
                " only at and below ",
                list(places.iter().take(10).map(place_name), "and"),
                "."
            ]
        }
        Unmet::NoSuchResourceGroup(near) if near.is_empty() => text![
            "Azure has no such resource group as ",
            request.place().map(place_name),
            ". ",
            code("/roles"),
            " lists your scopes."
        ],
        Unmet::NoSuchResourceGroup(near) => text![
            "Azure has no such resource group as ",
            request.place().map(place_name),
            ". Did you mean ",
            list(near.iter().map(place_name), "or"),
            "?"
        ],
        Unmet::NotForAzure => text![
            role,
            " is an Azure role. I only activate those for people who are eligible, since an Entra administrator has no say in Azure. To assign, change or renew one, ask an owner of the scope to use the Azure portal."
        ],
        Unmet::OutOfScope(places) if places.is_empty() => text![
            "You aren't eligible for ",
            role,
            " in ",
            request.place().map(place_name),
            ". ",
            code("/roles"),
            " lists yours."
        ],
        Unmet::OutOfScope(places) => text![
            "You aren't eligible for ",
            role,
            " in ",
            request.place().map(place_name),
            ", only with ",
            scopes(places),
            "."
        ],
        Unmet::GroupHasNoScope => text![role, " is a group, which has no scope."],
        Unmet::NothingToExtend => text![
            "The grant of ",
            role,
            " that you wanted to extend has been ended. ",
            code("/activate"),
            " starts a new one."
        ],
        Unmet::ChainTooLong { max_total, left } if *left < Length::ENTRA_MINIMUM => text![
            role,
            " allows at most ",
            *max_total,
            " in total, extensions included, and that is used up. Ask with ",
            code("/activate"),
            " once it has ended."
        ],
        Unmet::ChainTooLong { max_total, left } => {
            text![role, " allows at most ", *max_total, " in total, extensions included, and ", *left, " is left."]
        }
        Unmet::NoLongerCleared => {
            text!["I couldn't confirm that your request still has what ", role, " needs. Ask again."]
        }
        Unmet::Paused => text![
            "An administrator has paused all new grants. Use the ",
            service,
            " portal, or ask one for ",
            code("/admin resume"),
            "."
        ],
        Unmet::NothingHeld => text![
            request.principal(),
            " has no such assignment of ",
            role_in_scope(request),
            " in their own name. ",
            code("/who"),
            " lists them, and ",
            code("/pending"),
            " lists what administrators have booked."
        ],
        Unmet::NotForGroups => text!["Entra takes no such request for a group. Ask the owner of ", role, "."],
        Unmet::NotAdministrator => super::admin::needs_administrator(),
        Unmet::GrantToOneself => {
            text!["You can't grant a role to yourself, or to a group that you are in. Ask another administrator."]
        }
        Unmet::SubjectCannotHold => {
            text![request.principal(), " can't be given a role: it takes an enabled user or a role-assignable group."]
        }
        Unmet::SubjectHolds { ends } => text![
            request.principal(),
            " already has ",
            role,
            status_line::until(*ends),
            ". ",
            code("/admin update"),
            " changes that."
        ],
        Unmet::NotPermanent { entra_max: Some(max) } => {
            text!["Entra allows no permanent assignment of ", role, ", only up to ", *max, "."]
        }
        Unmet::NotPermanent { entra_max: None } => {
            text!["Permanent assignments are off: they take ", code("admin.allow_permanent"), " in my settings."]
        }
        Unmet::NotLonger { ends } => text![
            "That would be no extension: it counts from now, and they have ",
            role,
            status_line::until(*ends),
            ". ",
            code("/admin update"),
            " can shorten it."
        ],
        Unmet::WouldDeleteEligibility => text![
            request.principal(),
            " is also eligible for ",
            role,
            ", and Entra may delete that eligibility when the assignment is changed. Use ",
            code("/admin remove"),
            " and then ",
            code("/admin assign"),
            " instead."
        ],
        Unmet::TooSoon(from) => {
            text![service, " allows no change in an assignment's first 5 minutes. Try again at ", *from, "."]
        }
        Unmet::TooShort => text!["The minimum is 5 minutes."],
        Unmet::TooLong { max } => text![role, " allows at most ", *max, "."],
        Unmet::TicketMissing => text![role, " needs a ticket."],
        Unmet::TicketShape { pattern } => {
            text![ticket(), " doesn't fit the pattern for ", role, ", ", code(pattern), "."]
        }
        Unmet::ReasonMissing => text![role, " needs a reason."],
        Unmet::ReasonTooShort(min) => text![role, " needs a reason of at least ", *min, " letters or digits."],
        Unmet::UnknownRule(rule) => {
            text![
                role,
                " has a rule in ",
                service,
                " that I can't enforce (",
                rule,
                "). Activate it in the Entra portal."
            ]
        }
        Unmet::Unlinked => {
            text!["The chat account that asked is no longer linked to you. Use ", code("/link"), ", then ask again."]
        }
        Unmet::SignInNotSetUp => text![
            role,
            " needs a sign-in with MFA, which isn't set up. Use the ",
            service,
            " portal until an admin sets ",
            code("server.public_url"),
            "."
        ],
        Unmet::WeakSignIn(weakness) => weak_sign_in(weakness),
        Unmet::TooFewApprovers { quorum, available } => text![
            role,
            " can't be approved: it needs ",
            *quorum,
            if *quorum == 1 { " approver" } else { " approvers" },
            " besides you, and has ",
            *available,
            ". Ask an identity admin to add one."
        ],
    }
}

fn scopes(places: &[Place]) -> Text {
    list(suggestion::typed_scopes(places).iter().map(|scope| code(format!("scope:{scope}"))), "or")
}

/// For a role that the person holds and cannot extend: for good, or else through a group.
pub(super) fn held_for_them(role: &RoleName, ends: Option<Time>) -> Text {
    text![
        "You already have ",
        role,
        status_line::until(ends),
        ends.map(|_| " through a group. I can't add to that: ask again once it has ended, or ask an identity admin"),
        "."
    ]
}

/// Why a sign-in does not count as MFA, and who can fix that.
pub(super) fn weak_sign_in(weakness: &Weakness) -> Text {
    match weakness {
        Weakness::MissingClaim(claim) => text![
            "Your sign-in doesn't prove MFA: its token has no ",
            code(claim),
            " claim. An admin must add it to the app's optional ID token claims."
        ],
        Weakness::NoMfa => {
            text!["You signed in without MFA. An admin must require it for this app with a Conditional Access policy."]
        }
        Weakness::NotFresh => {
            text![
                "That sign-in wasn't fresh. Ask again and sign in anew; if it repeats, an admin should check my clock."
            ]
        }
        Weakness::MissingContext(context) => text![
            "Your sign-in lacks the authentication context ",
            context,
            " in its ",
            code("acrs"),
            " claim. An admin must publish that context to apps in Conditional Access."
        ],
    }
}
