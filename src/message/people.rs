//! Lists of people who are asked to act.

use super::{Mentions, Text, list, text};
use crate::access::{ChatUser, Person};

const MOST_NAMES: usize = 10;

/// "a, b or c", with a mention for each person who has a chat account there. Those people come first, so that a long
/// list is not cut before them.
pub(super) fn names(people: Vec<&Person>, mentions: Mentions) -> Text {
    let mut people: Vec<_> = people.into_iter().map(|person| (person, mentions(person))).collect();
    people.sort_by_key(|(_, account)| account.is_none());
    let name = |(person, account): &(&Person, Option<ChatUser>)| account.as_ref().map_or(text![*person], Text::from);
    let others = people.len().checked_sub(MOST_NAMES).filter(|more| *more > 0).map(|more| text![more, " others"]);
    list(people.iter().take(MOST_NAMES).map(name).chain(others), "or")
}
