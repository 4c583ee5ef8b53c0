//! What people saw in the chat, and assertions on it.
//!
//! Each step of a conversation returns a [`Heard`], and the test must account for every message in it. An assertion
//! that matches a message marks it as read, and dropping a `Heard` with an unread message fails the test. So a
//! message that is extra, repeated or sent to the wrong audience cannot go unseen.

use std::{cell::Cell, collections::BTreeMap, fmt, panic::Location, sync::LazyLock};

use regex::Regex;

/// The audience of the web page that a sign-in ends on. It is no chat message, so a test need not read it.
pub const PAGE: &str = "page";

static REQUEST_ID: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\b[2-9A-HJ-NP-Z]{6}\b").unwrap());

/// One message or edit, read as a person would: no markup, commands in backticks, mentions as
/// `@account`, channels as `#name`, and times as `message::clock_time` writes them in UTC.
#[derive(Clone, Debug)]
pub struct Seen {
    /// An account, or `#` and a channel's name.
    pub to: String,
    /// The same for a message and its edits.
    pub address: String,
    pub text: String,
    pub buttons: Vec<SeenButton>,
    pub edit: bool,
}

#[derive(Clone, Debug)]
pub struct SeenButton {
    pub label: String,
    /// Its URL, or whatever its surface needs to press it.
    pub action: String,
}

/// All that the bot said in answer to one step.
#[derive(Debug)]
pub struct Heard {
    messages: Vec<Seen>,
    /// For each message, whether an assertion has matched it.
    read: Vec<Cell<bool>>,
    /// The line of the test that took the step.
    step: &'static Location<'static>,
}

/// Makes a failure for unread messages name the caller's line. `#[track_caller]` does not work on an `async fn`, so
/// a step is a plain function with that attribute, which wraps its body in this.
#[track_caller]
pub fn step(body: impl Future<Output = Heard>) -> impl Future<Output = Heard> {
    let (caller, body) = (Location::caller(), Box::pin(body));
    async move {
        let mut heard = body.await;
        heard.step = caller;
        heard
    }
}

impl Heard {
    #[track_caller]
    pub(super) fn new(messages: Vec<Seen>) -> Self {
        Self { read: vec![Cell::new(false); messages.len()], messages, step: Location::caller() }
    }

    pub(super) fn with_page(mut self, text: String) -> Self {
        self.messages.push(Seen { to: PAGE.into(), address: String::new(), text, buttons: Vec::new(), edit: false });
        self.read.push(Cell::new(true));
        self
    }

    /// Every message, for a closer look. It marks none as read.
    pub fn all(&self) -> &[Seen] {
        &self.messages
    }

    /// One audience's messages, for a closer look. It marks none as read.
    pub fn to(&self, audience: &str) -> Vec<&Seen> {
        self.messages.iter().filter(|seen| seen.to == audience).collect()
    }

    /// Marks one message that fits as read, and says whether there is any. Where a read one fits, no other is
    /// marked, so that several assertions about one message cannot cover a duplicate of it.
    pub(super) fn read_one(&self, fits: impl Fn(&Seen) -> bool) -> bool {
        let fitting = || self.messages.iter().zip(&self.read).filter(|(seen, _)| fits(seen)).map(|(_, read)| read);
        fitting().find(|read| read.get()).or(fitting().next()).map(|read| read.set(true)).is_some()
    }

    fn read_all(&self) {
        self.read.iter().for_each(|read| read.set(true));
    }

    fn counts(&self) -> BTreeMap<&str, usize> {
        let mut counts = BTreeMap::new();
        for seen in self.messages.iter().filter(|seen| seen.to != PAGE) {
            *counts.entry(seen.to.as_str()).or_default() += 1;
        }
        counts
    }

    /// Exactly these audiences got exactly this many messages and edits each. It reads them all, and suits a step
    /// whose wording is not the point of the test.
    #[track_caller]
    pub fn heard_by(self, expected: &[(&str, usize)]) -> Self {
        let expected: BTreeMap<_, _> = expected.iter().copied().filter(|(_, count)| *count > 0).collect();
        assert_eq!(self.counts(), expected, "other messages were expected:\n{self}");
        self.read_all();
        self
    }

    /// As [`Heard::heard_by`], with upper limits, for a step whose messages differ from case to case.
    #[track_caller]
    pub fn heard_by_at_most(self, limits: &[(&str, usize)]) -> Self {
        for (audience, count) in self.counts() {
            let allowed = limits.iter().any(|(named, limit)| *named == audience && count <= *limit);
            assert!(allowed, "{audience} got too many messages:\n{self}");
        }
        self.read_all();
        self
    }

    /// Reads one card and all its edits, and returns its last text. A bundle's roles are checked side by side, so the
    /// number of edits depends on which answer comes first.
    #[track_caller]
    pub fn final_card(&self, channel: &str) -> &str {
        let versions = self.to(channel);
        let last = versions.last().unwrap_or_else(|| panic!("{channel} got no card:\n{self}"));
        assert!(versions.iter().all(|seen| seen.address == last.address), "{channel} got a second message:\n{self}");
        self.messages
            .iter()
            .zip(&self.read)
            .filter(|(seen, _)| seen.to == channel)
            .for_each(|(_, read)| read.set(true));
        &last.text
    }

    /// The whole text, to compare with a snapshot. It reads every message.
    pub fn transcript(&self) -> String {
        self.read_all();
        self.to_string()
    }

    /// Reads one message to the audience that has these words.
    #[track_caller]
    pub fn told(&self, audience: &str, words: &str) -> &Self {
        let found = self.read_one(|seen| seen.to == audience && seen.text.contains(words));
        assert!(found, "{audience} was not told {words:?}:\n{self}");
        self
    }

    #[track_caller]
    pub fn posted(&self, words: &str) -> &Self {
        self.told("#ops", words)
    }

    /// Reads one private message with these words to each of the demo's three approvers.
    #[track_caller]
    pub fn approvers_told(&self, words: &str) -> &Self {
        self.told("admin", words).told("lead", words).told("security", words)
    }

    #[track_caller]
    pub fn never_said(&self, words: &str) -> &Self {
        assert!(!self.messages.iter().any(|seen| seen.text.contains(words)), "{words:?} was said:\n{self}");
        self
    }

    /// The account was told this, and nobody else was told anything.
    #[track_caller]
    pub fn only_told(&self, account: &str, words: &str) -> &Self {
        assert_eq!(self.to(account).len(), self.messages.len(), "not only {account} heard:\n{self}");
        self.told(account, words)
    }

    #[track_caller]
    pub fn nothing(&self) {
        assert!(self.messages.is_empty(), "the bot was not silent:\n{self}");
    }

    /// Reads the last card or message with a `Request` field in the main channel, which has these buttons.
    #[track_caller]
    pub fn card_buttons(&self, labels: &[&str]) -> &Self {
        let card = self.to("#ops").into_iter().rfind(|seen| seen.text.contains("Request: "));
        let card = card.unwrap_or_else(|| panic!("there is no card:\n{self}"));
        assert_eq!(card.buttons.iter().map(|button| button.label.as_str()).collect::<Vec<_>>(), labels, "{self}");
        self.read_one(|seen| std::ptr::eq(seen, card));
        self
    }

    /// From the page that ends the sign-in of a `/link`, without the platform's own slash command.
    #[track_caller]
    pub fn link_command(&self) -> String {
        let (_, code) = self.to(PAGE)[0].text.lines().find_map(|line| line.split_once("link code:")).unwrap();
        format!("/link code:{code}")
    }

    #[track_caller]
    pub fn request_id(&self) -> String {
        let id = self.messages.iter().find_map(|seen| Some(seen.text.split_once("Request: ")?.1[..6].to_owned()));
        id.unwrap_or_else(|| panic!("no request is named:\n{self}"))
    }
}

impl Drop for Heard {
    fn drop(&mut self) {
        let unread = self.messages.iter().zip(&self.read).filter(|(_, read)| !read.get()).map(|(seen, _)| seen);
        let unread = transcript(unread);
        // A second panic would abort the whole test program.
        if !unread.is_empty() && !std::thread::panicking() {
            panic!("the step at {} left these messages unread:\n{unread}", self.step);
        }
    }
}

impl fmt::Display for Heard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&transcript(&self.messages))
    }
}

/// The messages as text: grouped by audience, since deliveries to different ones race, and with request ids masked.
pub(super) fn transcript<'a>(messages: impl IntoIterator<Item = &'a Seen>) -> String {
    let mut messages: Vec<&Seen> = messages.into_iter().collect();
    messages.sort_by_key(|seen| &seen.to);
    let entry = |seen: &Seen| {
        let buttons: String = seen.buttons.iter().map(|button| format!(" [{}]", button.label)).collect();
        let text = REQUEST_ID.replace_all(&seen.text, "ID").replace('\n', "\n    ");
        format!("{}{}: {text}{buttons}\n", seen.to, if seen.edit { " (edit)" } else { "" })
    };
    messages.into_iter().map(entry).collect()
}
