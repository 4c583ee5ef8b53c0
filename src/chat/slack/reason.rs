//! Where a line's reason stands. Marks and links there are the person's own words, and elsewhere they are only in the way.

use std::ops::Range;

/// A place in a line. It counts only letters and digits, so it stays the same when marks or spaces are taken out.
pub type Position = usize;

/// The position that follows this text.
pub fn after(text: &str) -> Position {
    letters(text).len()
}

/// Where `reason` stands in `line`. If its words are there twice, it is those after the option's name, or else the last.
pub fn find(line: &str, reason: &str) -> Option<Range<Position>> {
    let (line, reason) = (letters(line), letters(reason));
    let starts = || (0..=line.len()).filter(|at| line.get(*at..).is_some_and(|rest| rest.starts_with(&reason)));
    let is_named =
        |at: &Position| line.get(..*at).is_some_and(|before| before.ends_with("reason") || before.ends_with("note"));
    let start = starts().find(is_named).or_else(|| starts().next_back())?;
    Some(start..start + reason.len())
}

fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase()).collect()
}
