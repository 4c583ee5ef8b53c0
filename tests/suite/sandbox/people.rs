//! What people do in the sandbox. Each step returns what the bot said to it.

use pimento::internal::sim;

use super::{Heard, Sandbox, Seen, SeenButton, Surface, heard::transcript, step};
use crate::wait::wait_for;

impl<S: Surface + ?Sized> Sandbox<S> {
    #[track_caller]
    pub fn says(&mut self, account: &str, text: &str) -> impl Future<Output = Heard> {
        step(async move { self.says_in("ops", account, text).await })
    }

    #[track_caller]
    pub fn says_in(&mut self, channel: &str, account: &str, text: &str) -> impl Future<Output = Heard> {
        step(async move {
            self.surface.say(account, channel, text).await;
            self.settle().await
        })
    }

    /// From the newest message that the account can see and that has or had such a button.
    #[track_caller]
    pub fn button(&self, account: &str, label: &str) -> (Seen, SeenButton) {
        let all = self.surface.seen();
        let visible = all.iter().filter(|seen| seen.to == account || seen.to.starts_with('#'));
        let with_it =
            visible.filter_map(|seen| Some((seen, seen.buttons.iter().find(|button| button.label == label)?)));
        let newest = with_it.max_by_key(|(seen, _)| all.iter().position(|first| first.address == seen.address));
        let Some((seen, button)) = newest else { panic!("{account} has seen no {label}:\n{}", transcript(&all)) };
        (seen.clone(), button.clone())
    }

    #[track_caller]
    pub fn clicks(&mut self, account: &str, label: &str) -> impl Future<Output = Heard> {
        step(async move {
            let (seen, button) = self.button(account, label);
            self.surface.click(account, &seen, &button, None).await;
            self.settle().await
        })
    }

    /// Sends the form behind this button, or the open one with this submit label, with these options changed.
    #[track_caller]
    pub fn fills(&mut self, account: &str, label: &str, answers: &[(&str, &str)]) -> impl Future<Output = Heard> {
        step(async move {
            let (seen, button) = self.button(account, label);
            self.surface.fill(account, &seen, &button, answers).await;
            self.settle().await
        })
    }

    /// Opens the newest link sent to the account, and signs in with MFA.
    #[track_caller]
    pub fn signs_in(&mut self, account: &str) -> impl Future<Output = Heard> {
        step(async move { self.signs_in_as(account, account, true).await })
    }

    /// The page that it ends on is heard by `page`.
    #[track_caller]
    pub fn signs_in_as(&mut self, account: &str, entra_account: &str, mfa: bool) -> impl Future<Output = Heard> {
        step(async move {
            let text = wait_for("the sign-in", sim::sign_in(&self.link(account), entra_account, mfa)).await.unwrap();
            self.settle().await.with_page(text)
        })
    }

    #[track_caller]
    pub fn link(&self, account: &str) -> String {
        let (seen, button) = self.button(account, "Sign in");
        assert_eq!(seen.to, account, "a sign-in link was shown to a channel");
        button.action
    }

    /// What was heard, or what follows the sign-in if the account was asked for one.
    #[track_caller]
    pub fn signs_in_if_asked(&mut self, account: &str, heard: Heard) -> impl Future<Output = Heard> {
        step(async move {
            let is_asked = heard
                .read_one(|seen| seen.to == account && seen.buttons.iter().any(|button| button.label == "Sign in"));
            if is_asked { self.signs_in(account).await } else { heard }
        })
    }

    #[track_caller]
    pub fn approves(&mut self, account: &str) -> impl Future<Output = Heard> {
        step(async move {
            let heard = self.clicks(account, "Approve").await;
            self.signs_in_if_asked(account, heard).await
        })
    }

    /// `/link`, the sign-in and the code.
    #[track_caller]
    pub fn links(&mut self, account: &str, entra_account: &str) -> impl Future<Output = Heard> {
        step(async move {
            self.says(account, "/link").await.heard_by(&[(account, 1)]);
            let command = self.signs_in_as(account, entra_account, true).await.link_command();
            let heard = self.says(account, &command).await;
            heard.told(account, "now linked");
            heard
        })
    }
}
