//! Takes turns through more things than one look may read.

use std::collections::BTreeSet;

pub struct Rotation<T> {
    last: Option<T>,
}

impl<T> Default for Rotation<T> {
    fn default() -> Self {
        Self { last: None }
    }
}

impl<T: Clone + Ord> Rotation<T> {
    /// Up to `most` of them, going on from where the last turn stopped.
    pub fn next_turn(&mut self, all: BTreeSet<T>, most: usize) -> Vec<T> {
        let mut turn = Vec::from_iter(all);
        let next = turn.partition_point(|item| Some(item) <= self.last.as_ref());
        turn.rotate_left(next);
        turn.truncate(most);
        self.last = turn.last().cloned();
        turn
    }

    /// For a turn that was cut short: the next one starts after `item`.
    pub fn stop_at(&mut self, item: T) {
        self.last = Some(item);
    }
}
