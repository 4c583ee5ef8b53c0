//! Promise 1: which sign-in counts for what. A sign-in's purpose is what its page told the person.

use pimento::internal::access::{Length, Time};

use super::{Judge, Sent};
use crate::{
    deeds::{Deed, Moment},
    world::STRICT_ROLE,
};

fn is_for_strict_role(purpose: &str) -> bool {
    purpose.starts_with("Sign in to take ") && purpose.contains(STRICT_ROLE)
}

pub(super) fn is_for_admin(purpose: &str) -> bool {
    ["assign", "remove", "resume"].iter().any(|verb| purpose.starts_with(&format!("Sign in to {verb} ")))
}

impl Judge<'_> {
    /// The last MFA that may serve more than the one request that it was made for.
    pub(super) fn reusable_mfa(&self, sent: &Sent, person: &str, chat_account: &str) -> Option<Time> {
        sent.past.mfa(person, chat_account, |purpose| !(self.world.is_strict && is_for_strict_role(purpose)))
    }

    pub(super) fn has_mfa_for_role(&self, sent: &Sent, chat_account: &str, asked: Time) -> bool {
        if self.world.is_strict && sent.role == STRICT_ROLE {
            return sent.past.mfa(&sent.who, chat_account, is_for_strict_role).is_some_and(|at| asked <= at);
        }
        self.reusable_mfa(sent, &sent.who, chat_account).is_some_and(|at| asked < at + Length::hours(1))
    }

    /// Whether the person's sessions were revoked before `acted`, and the chat account's last sign-in is older.
    pub(super) fn must_sign_in_again(&self, sent: &Sent, who: &str, chat_account: &str, acted: Time) -> bool {
        let revokes = |moment: &&Moment| {
            moment.at < acted && matches!(&moment.deed, Deed::SessionsRevoked { person } if person == who)
        };
        let signs_in = |moment: &&Moment| matches!(&moment.deed, Deed::SignIn { by, person, mfa: true, .. } if by == chat_account && person == who);
        let (revoked, signed_in) = (sent.past.0.iter().rfind(revokes), sent.past.0.iter().rfind(signs_in));
        revoked.zip(signed_in).is_some_and(|(revoked, signed_in)| signed_in.at < revoked.at)
    }
}
