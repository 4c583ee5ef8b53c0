//! Every table, and what its rows hold. A change here that old rows cannot meet needs a new format.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::{Head, Sealed};
use crate::{
    access::{
        Attempt, Bar, Channel, ChatUser, Log, ObjectId, Person, Proof, Receipt, Recipient, Request, RequestId, Time,
    },
    message::{ButtonAction, Message},
};

pub const FORMAT: u32 = 2;
/// The row of [`META`] that marks a half-written store.
pub const RESTORING: &str = "restoring";

pub struct Table<T> {
    pub name: &'static str,
    rows: PhantomData<fn() -> T>,
}

/// A table, for code that handles all of them alike.
pub struct AnyTable {
    pub name: &'static str,
    /// Whether this JSON is one of its rows.
    pub check: fn(&str) -> serde_json::Result<()>,
}

macro_rules! tables {
    ($($(#[$doc:meta])* $constant:ident: $row:ty = $name:literal;)*) => {
        $($(#[$doc])* pub const $constant: Table<$row> = Table { name: $name, rows: PhantomData };)*

        pub const TABLES: &[AnyTable] =
            &[$(AnyTable { name: $name, check: |json| serde_json::from_str::<$row>(json).map(drop) }),*];
    };
}

tables! {
    /// `format`, and `restoring` until a restore is complete.
    META: u32 = "meta";
    /// By request id. Start-up reads all of it.
    LIVE: Request = "live";
    /// By request id.
    CLOSED: Request = "closed";
    /// By position.
    AUDIT: Sealed = "audit";
    /// One row, under the empty key.
    DIGEST: LastDigest = "digest";
    /// One row, under the empty key.
    SETTINGS: LastSettings = "settings";
    /// By position. Start-up reads all of it.
    OUTBOX: Letter = "outbox";
    /// The platform's address for a posted card, by card and channel, or by request and chat account for a private copy.
    CARDS: String = "cards";
    /// When a call for approval or review last reached someone, by request and chat account. It is kept for a week.
    REACHED: Time = "reached";
    /// When a command or click arrived, by platform and delivery id.
    SEEN: Time = "seen";
    /// When an emergency began, by person, role, that time and the request.
    EMERGENCIES: Time = "emergencies";
    /// By person and role.
    BARS: Bar = "bars";
    /// When an assignment was taken away from its holder, by the schedule's id. It is kept as long as a booking can wait.
    REVOKED: Time = "revoked";
    /// The open ones, by request id. Start-up reads all of it.
    REVIEWS: OpenReview = "reviews";
    /// By request id.
    RECEIPTS: Receipt = "receipts";
    /// The reads of a log that are still to come, by request id and log. Start-up reads all of it.
    LOG_READS: LogRead = "log_reads";
    /// When a channel, the webhook or Sentinel was told of a lasting change, by the change's id and who was told.
    ANNOUNCED: Time = "announced";
    /// The sign-outs that are still to be made, by request id. Start-up reads all of it.
    SIGN_OUTS: PlannedSignOut = "sign_outs";
    /// When the watcher first saw an assignment that is no live grant of the bot's.
    WATCHED: Time = "watched";
    /// When a credential that has not worked since was first refused, by its table in the settings.
    REFUSED_CREDENTIALS: Time = "refused_credentials";
    /// One row, under the empty key.
    PAUSE: Option<Pause> = "pause";
    /// The request that made a schedule, by the schedule's id.
    SCHEDULES: RequestId = "schedules";
    /// A request's id, by person and then by when it was made.
    HISTORY: RequestId = "history";
    /// By person.
    ZONES: chrono_tz::Tz = "zones";
    /// By chat account. Start-up reads all of it.
    LINKS: Link = "links";
    /// By chat account.
    LINK_OFFERS: LinkOffer = "link_offers";
    /// The newest proof of MFA, by the chat account that made it.
    PROOFS: Proof = "proofs";
    /// By the secret in the link.
    SIGN_INS: PendingSignIn = "sign_ins";
    /// What a button does, by a hash of that, for a platform whose buttons carry too little to say it themselves.
    BUTTONS: SavedButton = "buttons";
    /// A card whose viewers see different buttons, by a hash of it and of its channel.
    VIEWS: SavedCard = "views";
    /// Conversation references and member ids. Only the Teams adapter knows the rows' shape.
    TEAMS: serde_json::Value = "teams";
}

/// A number as a key that sorts as the number does.
pub fn position(number: u64) -> String {
    format!("{number:016}")
}

/// The key of a request's person and role in [`BARS`], and the start of their keys in [`EMERGENCIES`].
pub fn person_and_role(request: &Request) -> String {
    format!("{}/{}/", request.person().id, request.target().id())
}

/// The name of a thread's card when it is in the thread's channel. It needs one of its own, since a thread and its
/// channel have the same key.
pub fn card_in_parent(card: &str) -> String {
    format!("{card}/parent")
}

/// The key in [`CARDS`] of the private copy that this chat account has.
pub fn copy_key(request: &RequestId, holder: &ChatUser) -> String {
    format!("{request}/copy/{}", holder.key())
}

pub fn reached_key(request: &RequestId, user: &ChatUser) -> String {
    format!("{request}/{}", user.key())
}

/// A message that is still to be delivered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Letter {
    pub nonce: String,
    pub written: Time,
    /// It goes ahead of the other letters in its lane.
    pub urgent: bool,
    /// It goes behind them, unless it is urgent.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub can_wait: bool,
    pub to: Address,
    pub message: Message,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub call: Option<PartOfCall>,
}

/// Marks a letter that calls approvers or reviewers. Whom it reaches is stored in [`REACHED`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PartOfCall {
    pub request: RequestId,
    /// How many people the call must reach.
    pub needed: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Address {
    /// Posts the named card, or edits it if it is there. `owner` gets it if the channel cannot.
    Card {
        card: String,
        channel: Channel,
        owner: Option<Recipient>,
    },
    /// Sends a private copy of the request's card, or edits the one that is there.
    Copy {
        request: RequestId,
        to: ChatUser,
        /// If no copy is there, nothing is sent.
        edit_only: bool,
    },
    Channel(Channel),
    Person(Recipient),
    Webhook(serde_json::Value),
    Pager {
        key: String,
        details: serde_json::Value,
    },
    /// The event as the webhook gets it. It becomes a record when it is sent.
    Sentinel(serde_json::Value),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Link {
    pub user: ChatUser,
    /// `None` once unlinked, which also cuts off an account that the settings or the platform vouch for.
    pub person: Option<ObjectId>,
    /// The time of the sign-in that made it.
    #[serde(default)]
    pub signed_in: Option<Time>,
    /// Set when this link replaced the account that the platform vouches for, to which `/unlink` then goes back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaced: Option<OwnAccount>,
}

/// How a chat account stood with the Entra account that its platform vouches for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct OwnAccount {
    pub person: ObjectId,
    /// Its last sign-in as that account. It is kept so that going back does not undo a revocation of sessions.
    pub signed_in: Option<Time>,
}

/// A link that exists once the chat account sends the code.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkOffer {
    pub code: String,
    pub person: Person,
    pub until: Time,
    pub tries_left: u8,
    /// The time of its sign-in with MFA. An offer of format 1 has none, and is void.
    #[serde(default)]
    pub signed_in: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PendingSignIn {
    pub to: Recipient,
    pub made: Time,
    pub attempt: Attempt,
    pub purpose: Purpose,
    /// How many authorization codes Entra has failed to redeem for it.
    #[serde(default)]
    pub failures: u8,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    Link,
    Resume,
    /// Only to show that the chat account is still its owner's, after their sessions were revoked.
    SignInAgain,
    Request(RequestId),
    Approve {
        request: RequestId,
        note: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        length: Option<crate::access::Length>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pause {
    pub by: Person,
    pub since: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OpenReview {
    pub next_chase: Time,
    pub chases: u32,
}

/// The next read of one log for one request's receipt.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LogRead {
    pub request: RequestId,
    pub log: Log,
    pub due: Time,
    pub is_emergency: bool,
    /// The receipt has had a read of this log since its grant ended.
    pub is_repeat: bool,
    /// The reads that have failed since the last one that worked.
    pub failures: u32,
}

/// The next try to sign out the holder of one revoked grant.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlannedSignOut {
    pub request: RequestId,
    pub person: ObjectId,
    pub due: Time,
    /// The tries that have met a passing fault.
    pub failures: u32,
}

/// When the last daily digest was sent, and the audit log's head then. Before any digest, it records the first start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LastDigest {
    pub at: Time,
    pub head: Head,
    pub next: Time,
}

/// The settings that were last in force, with which the next ones are compared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LastSettings {
    /// It holds no secret.
    pub outline: serde_json::Value,
    /// They hear of the next change, even if that removes them.
    pub security_channels: Vec<Channel>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedButton {
    pub action: ButtonAction,
    /// When it was last sent.
    pub sent: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedCard {
    pub message: Message,
    /// When it was last sent.
    pub sent: Time,
}
