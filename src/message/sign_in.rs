//! Sign-in: the private replies that hold a link, and the pages behind it.

use url::Url;

use super::{
    Button, ButtonAction, Message, Tone, admin_mfa, code, fault, link::chat_account, list, refusal, service::service,
    status_line, text,
};
use crate::access::{ChatUser, Fault, Outcome, Person, Request, SIGN_IN_WITHIN, State, Weakness};

pub const TOO_MANY_CODES: &str = "it has failed five times, so its link is spent";
const OPEN_AGAIN: &str = "Open the link in the chat again.";

impl Message {
    pub(super) fn sign_in_button(self, link: Url) -> Self {
        self.line(text!["The link is for you alone, works once, and lasts ", SIGN_IN_WITHIN, "."]).open("Sign in", link)
    }

    fn open(mut self, label: &str, url: Url) -> Self {
        self.buttons.push(Button::new(label, ButtonAction::Open(url.into())));
        self
    }
}

pub fn for_resuming(link: Url) -> Message {
    Message::new(Tone::Waiting, "Resuming needs your MFA. Sign in, and grants resume.").sign_in_button(link)
}

pub fn for_signing_in_again(link: Url) -> Message {
    Message::new(
        Tone::Waiting,
        "Your Entra sessions were revoked, or your password changed, since you last signed in here.",
    )
    .line("Sign in, then send it again.")
    .sign_in_button(link)
}

pub fn signed_in_again() -> Message {
    Message::new(Tone::Good, "You are signed in again. Send your command once more.")
}

pub fn for_request(request: &Request, link: Url) -> Message {
    let why = match request.action() {
        _ if request.challenge().is_some() => {
            text![service(request.target()), " wants a stronger sign-in for ", request.role(), "."]
        }
        action if action.is_self() => text!["This goes to ", service(request.target()), " in your own name."],
        _ if request.follows_its_grant() => text![request.role(), " needs MFA."],
        _ => text![code("/admin"), " needs MFA."],
    };
    Message::new(Tone::Waiting, text![why, " Sign in, and request ", request.id(), " goes on by itself."])
        .line(token_warning(std::slice::from_ref(request)))
        .line(admin_mfa::warning_for(request))
        .sign_in_button(link)
}

/// Azure has no narrower permission for acting in a person's name.
fn token_warning(requests: &[Request]) -> Option<&'static str> {
    requests.iter().any(|request| request.target().is_azure() && request.action().is_self()).then_some(
        "The sign-in gives me a token that could use all of your access to Azure. I use it only for this request, and don't store it.",
    )
}

pub fn for_approval(request: &Request, length: Option<crate::access::Length>, link: Url) -> Message {
    Message::new(
        Tone::Waiting,
        text![
            "Approving needs your MFA. Sign in, and I'll approve request ",
            request.id(),
            " for you",
            length.map(|length| text![", for at most ", length]),
            "."
        ],
    )
    .line(admin_mfa::warning_for(request))
    .sign_in_button(link)
}

pub fn lapsed(request: &Request) -> Message {
    if request.action().removes() {
        return Message::new(
            Tone::Bad,
            text![request.role(), " has not been removed: the request lapsed, as you didn't sign in or confirm."],
        );
    }
    Message::new(
        Tone::Neutral,
        text![
            "Your request for ",
            request.role(),
            " lapsed, as you didn't sign in or confirm. Ask again if you still need it."
        ],
    )
}

pub fn not_set_up() -> Message {
    Message::new(
        Tone::Bad,
        text!["That needs a sign-in, which isn't set up. An admin must set ", code("server.public_url"), "."],
    )
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Errand {
    Approve,
    Resume,
    SignInAgain,
    Other,
}

/// Says what the sign-in will do, so that a link from someone else can be recognised.
pub fn start_page(user: &ChatUser, requests: &[Request], errand: Errand, authorize: Url) -> Message {
    let purpose = match requests {
        [] if errand == Errand::Resume => text!["resume grants"],
        [] if errand == Errand::SignInAgain => text!["show that a chat account is still yours"],
        [] => text!["link your Entra account"],
        [request] if !request.follows_its_grant() => status_line::change_asked(request),
        [request] if errand == Errand::Approve => {
            text!["approve ", request.person(), "'s request for ", status_line::what(request)]
        }
        _ => text!["take ", list(requests.iter().map(status_line::what), "and")],
    };
    Message::new(Tone::Neutral, text!["Sign in to ", purpose, "."])
        .line(text!["This was asked for by ", chat_account(user), "."])
        .line(token_warning(requests).filter(|_| errand != Errand::Approve))
        .line("Go on only if that was you, just now. If someone sent you this link, close the page and tell your security team.")
        .open("Continue to Microsoft", authorize)
}

pub fn done_page(requests: &[Request]) -> Message {
    let stands = |request: &Request| match request.state() {
        State::Closed(Outcome::Refused(unmet)) => refusal::explain(request, unmet).lines,
        _ => vec![status_line::headline(request)],
    };
    let tone = requests.first().map(status_line::tone).unwrap_or_default();
    Message { tone, ..Message::default() }.lines(requests.iter().flat_map(stands)).line("You can go back to the chat.")
}

pub fn link_spent() -> Message {
    Message::new(Tone::Bad, "This link has expired or has been used.")
        .line("Send the command again in the chat for a new one.")
}

pub fn no_keys(problem: &Fault) -> Message {
    Message::new(Tone::Bad, fault::explain(problem)).line(OPEN_AGAIN)
}

pub fn entra_refused(number: Option<u32>) -> Message {
    let hint = match number {
        Some(50_076 | 50_079) => "Set up MFA for your account first. ",
        Some(53_003) => "Conditional Access blocked it: try a device that your organisation manages. ",
        Some(65_001 | 90_094) => "An admin must consent to the app first. ",
        _ => "",
    };
    Message::new(Tone::Bad, text!["The sign-in didn't finish", number.map(|number| format!(" (AADSTS{number})")), "."])
        .line(text![hint, OPEN_AGAIN])
}

pub fn code_refused(problem: &Fault) -> Message {
    Message::new(Tone::Bad, "I couldn't finish the sign-in.")
        .line(OPEN_AGAIN)
        .line(text!["If it happens again: ", fault::explain(problem)])
}

pub fn token_rejected(why: &str) -> Message {
    Message::new(Tone::Bad, text!["I can't accept this sign-in: ", why, "."])
        .line("Send the command again in the chat, and tell an admin if this repeats.")
}

pub fn wrong_account(signed_in: &Person, link: Option<Url>) -> Message {
    let message = Message::new(
        Tone::Bad,
        text!["The sign-in was as ", signed_in, ", who isn't linked to that chat account, so it didn't count."],
    );
    match link {
        Some(link) => {
            message.line(text!["Sign in with the account that ", code("/whoami"), " shows."]).sign_in_button(link)
        }
        None => message.line("There is a new link in the chat."),
    }
}

pub fn too_weak(weakness: &Weakness) -> Message {
    Message::new(Tone::Bad, refusal::weak_sign_in(weakness))
}
