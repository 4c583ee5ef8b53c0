//! `/explain`: each rule of a request, as met or not.

use super::{ButtonAction, Message, Text, Tone, admin_mfa, refusal, service::service, status_line, suggestion, text};
use crate::access::{Decision, Request, RoleName, Rule, Unmet, Verdict};

/// `name` is that of the role or the bundle.
pub fn explain(name: &RoleName, decided: &[(Request, Decision)]) -> Message {
    let all_fine = decided.iter().all(|(_, decision)| !matches!(decision.verdict, Verdict::Refuse(_)));
    let message = Message { tone: if all_fine { Tone::Good } else { Tone::Bad }, ..Message::default() };
    let message = message
        .lines(decided.iter().flat_map(|(request, decision)| lines(request, decision)))
        .line("Nothing was requested.");
    match decided {
        [(request, _), ..] if all_fine => {
            let command = suggestion::as_activation(request).with("role", name);
            message.action(format!("Activate {name}"), ButtonAction::run(&command))
        }
        [(request, Decision { verdict: Verdict::Refuse(unmet), .. })] => suggestion::offer(message, request, unmet),
        _ => message,
    }
}

fn lines(request: &Request, decision: &Decision) -> Vec<Text> {
    let service = service(request.target());
    let sent = format!(" would be sent to {service}.");
    let (fate, unmet): (_, &[Unmet]) = match &decision.verdict {
        Verdict::Refuse(unmet) => (" would be refused.", unmet),
        Verdict::SignIn(_) => (" would ask you to sign in first.", &[]),
        Verdict::Approval(..) => (" would wait for approval.", &[]),
        Verdict::SetAside(_)
        | Verdict::AfterEmergency
        | Verdict::Withdraw
        | Verdict::Confirm(_)
        | Verdict::Queue(_)
        | Verdict::Send(..) => (if decision.needs.admin_mfa { sent.as_str() } else { " would be granted." }, &[]),
    };
    let needs = &decision.needs;
    let met = |words: Text| Some(text!["Met: ", words]);
    let rules = [
        (Rule::Account, met(text!["your account is enabled."])),
        (Rule::Eligibility, met(text!["you are eligible."])),
        (Rule::KnownRules, None),
        (Rule::Channel, met(text!["it can be requested here."])),
        (Rule::NotHeld, met(text!["you don't have it yet."])),
        (Rule::Length, met(text!["the length is from 5m to ", needs.max, "."])),
        (Rule::Ticket, met(text!["it has a ticket."]).filter(|_| needs.ticket)),
        (
            Rule::Reason,
            met(text![if needs.reason { "it has a reason." } else { "it has a reason or a ticket." }])
                .filter(|_| needs.reason || (needs.justification && !needs.ticket)),
        ),
        (
            Rule::Mfa,
            needs.step_up.as_ref().map(|_| match &decision.proof {
                Some(proof) => text!["Met: you signed in with MFA at ", proof.at, "."],
                None => text!["Not met yet: it needs a sign-in with MFA."],
            }),
        ),
        (Rule::Approval, approval(decision, service)),
    ];
    let mut lines = vec![text![status_line::what(request), fate]];
    lines.extend(needs.admin_mfa.then(|| admin_mfa::warning(request.role(), service)));
    for (rule, otherwise) in rules {
        let failures: Vec<Text> = unmet
            .iter()
            .filter(|u| u.rule() == rule)
            .map(|u| text!["Not met: ", refusal::sentence(request, u)])
            .collect();
        lines.extend(otherwise.filter(|_| failures.is_empty()).into_iter().chain(failures));
    }
    lines
}

fn approval(Decision { needs, skips_approval, .. }: &Decision, service: &str) -> Option<Text> {
    Some(match (needs.approval && !skips_approval, needs.entra_approval) {
        (true, _) => text!["Not met yet: it needs approval."],
        (_, true) => text!["Not met yet: it needs approval in the ", service, " portal."],
        _ if needs.approval => text!["Met: you are on call, so it needs no approval."],
        _ => return None,
    })
}
