//! Who may speak to the bot, and who is in a channel. A payload's team proves nothing, since an outsider's can be the host's.

use std::sync::Arc;

use chrono_tz::Tz;
use serde::Deserialize;

use super::api::{Api, ApiError, Installation};
use crate::{
    access::{ChatUser, Length, Platform},
    clock::Clock,
    engine::Cache,
};

/// So a deleted account is noticed within this time.
const REMEMBERED_FOR: Length = Length::minutes(5);
/// How long a command waits for a throttled look-up of its sender. Slack's limits last up to a minute.
const WAIT_FOR_ACCOUNT: Length = Length::seconds(90);
/// Short, because the channel's other messages wait meanwhile.
const WAIT_FOR_PAGE: Length = Length::seconds(5);
/// Of a channel's members, at up to 1,000 a page.
const MOST_PAGES: usize = 20;
/// Slack does not mark its own bot as one.
const SLACKBOT: &str = "USLACKBOT";

#[derive(Clone)]
pub struct Member {
    pub user: ChatUser,
    pub zone: Option<Tz>,
}

pub struct Members {
    api: Arc<Api>,
    /// What `users.info` said of each account. `None` is one that is not admitted.
    known: Cache<String, Option<Member>, ApiError>,
}

#[derive(Deserialize)]
struct Page {
    members: Vec<String>,
    #[serde(default)]
    response_metadata: Paging,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Paging {
    /// Empty on the last page.
    next_cursor: String,
}

#[derive(Deserialize)]
struct Info {
    user: Account,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Account {
    id: String,
    name: String,
    team_id: Option<String>,
    tz: Option<String>,
    deleted: bool,
    is_bot: bool,
    is_stranger: bool,
    enterprise_user: Option<InEnterprise>,
}

#[derive(Deserialize)]
struct InEnterprise {
    enterprise_id: String,
}

impl Account {
    /// A person in the workspace, or in its Enterprise Grid organisation.
    fn is_admitted(&self, ours: &Installation) -> bool {
        let is_colleague = self.team_id.as_ref() == Some(&ours.team_id)
            || self
                .enterprise_user
                .as_ref()
                .is_some_and(|theirs| Some(&theirs.enterprise_id) == ours.enterprise_id.as_ref());
        is_colleague && !(self.deleted || self.is_bot || self.is_stranger || self.id == SLACKBOT)
    }
}

impl Members {
    pub fn new(api: &Arc<Api>, clock: &Clock) -> Self {
        Self { api: api.clone(), known: Cache::new(clock, REMEMBERED_FOR) }
    }

    /// `None` for an outsider, a bot, or a deleted or unknown account. Callers who ask at once share one look-up.
    pub async fn find(&self, ours: &Installation, id: &str) -> Result<Option<Member>, ApiError> {
        self.known.get(id.into(), look_up(self.api.clone(), ours.clone(), id.into())).await
    }

    /// False also for someone past the last page that is read.
    pub async fn is_in_channel(&self, user: &str, channel: &str) -> Result<bool, ApiError> {
        let mut cursor = String::new();
        for _ in 0..MOST_PAGES {
            let mut query = vec![("channel", channel), ("limit", "1000")];
            if !cursor.is_empty() {
                query.push(("cursor", &cursor));
            }
            let read = || self.api.read::<Page>("conversations.members", &query);
            let page = self.api.pace.wait_out_limits(WAIT_FOR_PAGE, read).await?;
            if page.members.iter().any(|member| member == user) {
                return Ok(true);
            }
            cursor = page.response_metadata.next_cursor;
            if cursor.is_empty() {
                break;
            }
        }
        Ok(false)
    }
}

async fn look_up(api: Arc<Api>, ours: Installation, id: String) -> Result<Option<Member>, ApiError> {
    let query = [("user", id.as_str())];
    let account = match api.pace.wait_out_limits(WAIT_FOR_ACCOUNT, || api.read::<Info>("users.info", &query)).await {
        Err(error) if error.is(&["user_not_found", "user_not_visible"]) => None,
        info => Some(info?.user),
    };
    Ok(account.filter(|account| account.is_admitted(&ours)).map(|account| Member {
        zone: account.tz.and_then(|zone| zone.parse().ok()),
        // The account's name is unique, where anyone can take another's display name.
        user: ChatUser { platform: Platform::Slack, id: id.clone(), name: account.name },
    }))
}
