//! What became of the sign-ins of someone whose grant was revoked.

use url::Url;

use super::{
    Message, Text, Tone, code, fault,
    status_line::{open_sign_ins, role_in_scope},
    text,
};
use crate::access::{Fault, Request, SignOut};

/// For a card. Until Entra has confirmed a sign-out, it warns of the sign-ins that are open.
pub(super) fn on_card(members: &[Request]) -> Vec<Text> {
    let is_signed_out = members.iter().any(|member| matches!(member.sign_out(), Some(SignOut::Done { .. })));
    let warning = members.iter().find_map(open_sign_ins).filter(|_| !is_signed_out);
    let mut lines: Vec<Text> = members.iter().filter_map(outcome).chain(warning.map(Text::from)).collect();
    lines.dedup();
    lines
}

fn outcome(request: &Request) -> Option<Text> {
    let holder = request.principal();
    Some(match request.sign_out()? {
        SignOut::Planned | SignOut::Dropped => return None,
        SignOut::Done { at, may_be_guest } => text![
            holder,
            " was signed out of Entra on every device at ",
            *at,
            may_be_guest.then_some(", unless they are a guest"),
            ". Tokens already issued can work for about an hour, and apps' own sessions can go on."
        ],
        SignOut::Guest => text![holder, " is a guest, so I can't sign them out. Their own tenant must do that."],
        SignOut::Failed(fault) => text!["I couldn't sign ", holder, " out. ", why_not(fault)],
    })
}

fn why_not(fault: &Fault) -> Text {
    match fault {
        // Graph gives one code for both causes.
        Fault::Permission(_) => text![
            "Entra refused, as it may for an administrator, or if my app lacks ",
            code("User.RevokeSessions.All"),
            "."
        ],
        Fault::NotFound => text!["Entra no longer has their account."],
        _ if fault.is_transient() => text!["Entra never confirmed it, and I have stopped trying."],
        _ => fault::explain(fault),
    }
}

/// For the reviewers' channels.
pub fn not_signed_out(request: &Request) -> Message {
    let can_be_done_by_hand = matches!(request.sign_out(), Some(SignOut::Failed(fault)) if *fault != Fault::NotFound);
    Message::new(Tone::Bad, outcome(request))
        .line(can_be_done_by_hand.then_some("Choose Revoke sessions on their account in the Entra portal."))
        .field("Role", role_in_scope(request))
        .field("Request", request.id())
}

/// A sign-out also voids the person's sign-ins with this bot. `link` is for someone who has a booking.
pub fn for_holder(request: &Request, link: Option<Url>) -> Message {
    let lead = text!["I signed you out of Entra on every device, as your ", role_in_scope(request), " was revoked."];
    let message = Message::new(Tone::Bad, lead)
        .line("Sign in to your apps again. Your earlier sign-ins with me no longer count, so I may ask for a new one.")
        .field("Request", request.id());
    match link {
        Some(link) => {
            message.line("What you have booked may be cancelled unless you sign in first.").sign_in_button(link)
        }
        None => message,
    }
}
