//! The marks that Slack puts around pasted text: `*bold*`, `_italic_`, `~struck~`, and code in one or three backticks.

use std::ops::Range;

use super::reason::{self, Position};
use crate::command::COMMAND_LIMIT;

const MARKS: [char; 4] = ['*', '_', '~', '`'];

/// One mark, or several of the same in a row.
#[derive(Clone, Copy)]
struct Run<'a> {
    at: usize,
    text: &'a str,
}

impl Run<'_> {
    fn end(self) -> usize {
        self.at + self.text.len()
    }
}

/// The line without its pairs of marks, except those of its reason. `find_reason` is given a line that has none.
pub fn undo(line: &str, find_reason: impl Fn(&str) -> Option<Range<Position>>) -> String {
    let line = line.trim();
    // The parser refuses a longer one.
    let pairs = if line.chars().count() <= COMMAND_LIMIT { pairs(line) } else { Vec::new() };
    if pairs.is_empty() {
        return line.into();
    }
    let bare = without(line, pairs.iter().flatten().copied().collect());
    let Some(Range { start, end }) = find_reason(&bare) else { return bare };
    let position = |run: &Run| reason::after(line.get(..run.at).unwrap_or_default());
    // A mark at the reason's edge may be half of a pair around more than the reason.
    let reaches_outside = |pair: &&[Run; 2]| pair.iter().any(|run| !(start..=end).contains(&position(run)));
    let is_not_inside = |run: &Run| !(start + 1..end).contains(&position(run));
    without(line, pairs.iter().filter(reaches_outside).flatten().copied().filter(is_not_inside).collect())
}

fn without(line: &str, runs: Vec<Run>) -> String {
    let is_kept = |at: &usize| !runs.iter().any(|run| (run.at..run.end()).contains(at));
    line.char_indices().filter(|(at, _)| is_kept(at)).map(|(_, c)| c).collect()
}

/// A pair opens before a word or a value and closes after one, so `sync_job` and `2*3` have none.
fn pairs(line: &str) -> Vec<[Run<'_>; 2]> {
    let (mut pairs, mut open) = (Vec::new(), Vec::<Run>::new());
    for run in runs(line) {
        let before = line.get(..run.at).unwrap_or_default().trim_end_matches(MARKS).chars().next_back();
        let after = line.get(run.end()..).unwrap_or_default().trim_start_matches(MARKS).chars().next();
        // Only code may have a space inside its marks.
        let may_enclose = |inner: Option<char>| inner.is_some_and(|c| run.text.starts_with('`') || !c.is_whitespace());
        let opens = before.is_none_or(|c| c.is_whitespace() || c == ':') && may_enclose(after);
        let closes = after.is_none_or(|c| c.is_whitespace() || ",;.:".contains(c)) && may_enclose(before);
        let is_same = |opener: &Run| opener.text == run.text;
        // The line's last mark closes the outermost, past any lone mark such as that of `*.log`.
        let opener = if after.is_none() { open.iter().position(is_same) } else { open.iter().rposition(is_same) };
        match opener {
            Some(opener) if closes => pairs.push([open.remove(opener), run]),
            _ if opens => open.push(run),
            _ => {}
        }
    }
    pairs
}

fn runs(line: &str) -> Vec<Run<'_>> {
    let (mut runs, mut at) = (Vec::new(), 0);
    for same in line.as_bytes().chunk_by(|a, b| a == b) {
        runs.extend(line.get(at..at + same.len()).filter(|text| text.starts_with(MARKS)).map(|text| Run { at, text }));
        at += same.len();
    }
    runs
}
