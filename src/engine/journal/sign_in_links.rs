//! Makes sign-in links. The `sign_in` part takes over when one is opened.

use url::Url;

use super::{Batch, Journal};
use crate::{
    access::{Attempt, Recipient},
    entra::sign_in_link,
    store::{PendingSignIn, Purpose, SIGN_INS},
};

fn secret() -> String {
    hex::encode(rand::random::<[u8; 32]>())
}

impl Journal {
    /// A link that works once the batch is committed. `None` when no public URL is set.
    pub fn new_sign_in_link(&self, batch: &mut Batch, to: &Recipient, purpose: Purpose) -> Option<Url> {
        let state = secret();
        let link = sign_in_link(self.settings.current().server.public_url.as_ref()?, &state);
        let attempt = Attempt { nonce: secret(), verifier: secret() };
        batch.put(&SIGN_INS, state, &PendingSignIn { to: to.clone(), made: batch.now, attempt, purpose, failures: 0 });
        Some(link)
    }
}
