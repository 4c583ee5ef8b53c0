//! Lists of people who are asked to act.

use super::{Mentions, Text, list, text};
use crate::access::Person;

const MOST_NAMES: usize = 10;

/// "a, b or c", with a mention for each person who has a chat account there.
pub(super) fn names(people: Vec<&Person>, mentions: Mentions) -> Text {
    let name = |person: &&Person| mentions(person).map_or(text![*person], |user| text![&user]);
    let others = people.len().checked_sub(MOST_NAMES).filter(|more| *more > 0).map(|more| text![more, " others"]);
    list(people.iter().take(MOST_NAMES).map(name).chain(others), "or")
}
