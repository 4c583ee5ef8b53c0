//! A chat that records all that it is shown, and that can be down or closed to the bot.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use async_trait::async_trait;
use parking_lot::Mutex;
use pimento::internal::{
    Chat, ChatError, ManualClock, Posted,
    access::{Channel, ChatUser, Platform, Recipient, Time},
    message::{Message, Text},
};

#[derive(Clone, Debug)]
pub struct Shown {
    pub at: Time,
    /// `None` for a channel.
    pub private_to: Option<String>,
    /// The place of the message that it edits, or its own.
    pub address: usize,
    pub message: Message,
    /// The chat accounts that it notified without their having asked.
    pub notified: Vec<String>,
    /// It is an approver's or a reviewer's private copy of a card.
    pub is_copy: bool,
    nonce: String,
}

/// With `TIME` for each time.
pub fn plain(line: &Text) -> String {
    line.plain(&|_| "TIME".into())
}

pub fn words(message: &Message) -> String {
    message.plain(&|_| "TIME".into())
}

impl Shown {
    /// A card that went to its owner, because its channel was closed.
    pub fn is_diverted(&self) -> bool {
        words(&self.message).contains("I can't post in the channel")
    }

    pub fn field(&self, label: &str) -> Option<String> {
        self.message.fields.iter().find(|field| field.label == label).map(|field| plain(&field.value))
    }

    /// On the request's card, the tag of the command that its reason comes from.
    pub fn tag_of(&self, request: &str) -> Option<String> {
        self.field("Request").filter(|ids| ids.contains(request))?;
        Some(self.field("Reason")?.split(' ').next()?.into())
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Trouble {
    pub down: bool,
    /// So many messages arrive, and their acknowledgement does not.
    pub lost_answers: usize,
}

/// What keeps new messages from people. Edits, and answers to their own commands, still arrive.
#[derive(Clone, Debug, Default)]
pub struct Barriers {
    /// The bot may not post in the channel of these platforms.
    pub closed_channels: Vec<Platform>,
    /// These accounts take no direct message.
    pub unreachable: Vec<String>,
    /// These accounts are not in the channel, for the whole run.
    pub absent: Vec<String>,
}

/// Where a message goes.
#[derive(Clone, Copy)]
enum Route<'a> {
    Channel(Platform),
    Answer(&'a str),
    Direct { to: &'a str, is_copy: bool },
}

pub struct Recorder {
    clock: ManualClock,
    pub shown: Mutex<Vec<Shown>>,
    pub trouble: Mutex<Trouble>,
    pub barriers: Mutex<Barriers>,
    refused: AtomicUsize,
}

impl Recorder {
    pub fn new(clock: &ManualClock) -> Self {
        Self {
            clock: clock.clone(),
            shown: Mutex::default(),
            trouble: Mutex::default(),
            barriers: Mutex::default(),
            refused: AtomicUsize::new(0),
        }
    }

    pub fn refused(&self) -> usize {
        self.refused.load(Ordering::Relaxed)
    }

    fn show(&self, route: Route, edits: Option<usize>, message: &Message, nonce: &str) -> Result<usize, ChatError> {
        let outage = || ChatError::Transient { cause: "outage".into(), retry_after: None };
        let (mut trouble, mut shown) = (self.trouble.lock(), self.shown.lock());
        if trouble.down {
            self.refused.fetch_add(1, Ordering::Relaxed);
            return Err(outage());
        }
        let repeat = shown.iter().position(|earlier| edits.is_none() && earlier.nonce == nonce);
        let address = repeat.or(edits).unwrap_or(shown.len());
        if repeat.is_none() {
            let barriers = self.barriers.lock();
            let mentioned = message.mentions().into_iter().map(|user| user.id.clone());
            let (is_barred, private_to, mut notified) = match route {
                Route::Channel(platform) => {
                    let present = mentioned.filter(|account| !barriers.absent.contains(account));
                    (barriers.closed_channels.contains(&platform), None, present.collect())
                }
                Route::Answer(to) => (false, Some(to.into()), Vec::new()),
                Route::Direct { to, .. } => {
                    (barriers.unreachable.contains(&to.into()), Some(to.into()), vec![to.into()])
                }
            };
            if edits.is_some() {
                notified.clear();
            } else if is_barred {
                return Err(ChatError::Permanent("403".into()));
            }
            shown.push(Shown {
                at: self.clock.now(),
                private_to,
                address,
                message: message.clone(),
                notified,
                is_copy: matches!(route, Route::Direct { is_copy: true, .. }),
                nonce: nonce.into(),
            });
        }
        if trouble.lost_answers > 0 {
            trouble.lost_answers -= 1;
            return Err(outage());
        }
        Ok(address)
    }
}

/// One of the platforms that share the record and the trouble.
pub struct OnPlatform(pub Platform, pub Arc<Recorder>);

#[async_trait]
impl Chat for OnPlatform {
    fn platform(&self) -> Platform {
        self.0
    }

    async fn post(&self, _: &Channel, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        self.1.show(Route::Channel(self.0), None, message, nonce).map(|address| Posted(address.to_string()))
    }

    async fn edit(&self, _: &Channel, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.1.show(Route::Channel(self.0), posted.0.parse().ok(), message, "").map(drop)
    }

    async fn whisper(&self, to: &Recipient, message: &Message, nonce: &str) -> Result<(), ChatError> {
        let is_answer = !to.delivery.0.is_empty();
        let route =
            if is_answer { Route::Answer(&to.user.id) } else { Route::Direct { to: &to.user.id, is_copy: false } };
        self.1.show(route, None, message, nonce).map(drop)
    }

    async fn mention_reaches(&self, user: &ChatUser, _: &Channel) -> bool {
        !self.1.barriers.lock().absent.contains(&user.id)
    }

    async fn post_direct(&self, user: &ChatUser, message: &Message, nonce: &str) -> Result<Posted, ChatError> {
        let route = Route::Direct { to: &user.id, is_copy: true };
        self.1.show(route, None, message, nonce).map(|address| Posted(address.to_string()))
    }

    async fn edit_direct(&self, user: &ChatUser, posted: &Posted, message: &Message) -> Result<(), ChatError> {
        self.1.show(Route::Direct { to: &user.id, is_copy: true }, posted.0.parse().ok(), message, "").map(drop)
    }
}
