//! Who may speak to the bot. A payload's team proves nothing, since an outsider's can be the host's.

use std::collections::HashMap;

use chrono_tz::Tz;
use parking_lot::Mutex;
use serde::Deserialize;

use super::api::{Api, ApiError, Installation};
use crate::access::{ChatUser, Length, Platform, Time};

/// So a deleted account is noticed within this time.
const REMEMBERED_FOR: Length = Length::minutes(5);
/// Slack does not mark its own bot as one.
const SLACKBOT: &str = "USLACKBOT";

#[derive(Clone)]
pub struct Member {
    pub user: ChatUser,
    pub zone: Option<Tz>,
}

/// What `users.info` said of each account. `None` is one that is not admitted.
#[derive(Default)]
pub struct Members(Mutex<HashMap<String, (Time, Option<Member>)>>);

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
    /// `None` for an outsider, a bot, or a deleted or unknown account.
    pub async fn find(&self, api: &Api, ours: &Installation, id: &str, now: Time) -> Result<Option<Member>, ApiError> {
        if let Some((_, known)) = self.0.lock().get(id).filter(|(until, _)| now < *until) {
            return Ok(known.clone());
        }
        let account = match api.read::<Info>("users.info", &[("user", id)]).await {
            Err(error) if error.is(&["user_not_found", "user_not_visible"]) => None,
            info => Some(info?.user),
        };
        let member = account.filter(|account| account.is_admitted(ours)).map(|account| Member {
            zone: account.tz.and_then(|zone| zone.parse().ok()),
            // The account's name is unique, where anyone can take another's display name.
            user: ChatUser { platform: Platform::Slack, id: id.into(), name: account.name },
        });
        let mut known = self.0.lock();
        known.retain(|_, (until, _)| now < *until);
        known.insert(id.into(), (now + REMEMBERED_FOR, member.clone()));
        Ok(member)
    }
}
