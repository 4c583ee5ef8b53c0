//! What an adapter keeps in memory about each recent command or click.

use std::collections::{HashMap, VecDeque};

use crate::access::DeliveryId;

/// Past this many, the oldest is forgotten early.
const MOST: usize = 10_000;

/// A value for each delivery, until it expires. `T` is the type of the adapter's clock.
pub struct Deliveries<T, V> {
    by_id: HashMap<DeliveryId, (T, V)>,
    oldest_first: VecDeque<(T, DeliveryId)>,
}

impl<T, V> Default for Deliveries<T, V> {
    fn default() -> Self {
        Self { by_id: HashMap::new(), oldest_first: VecDeque::new() }
    }
}

impl<T: Copy + Ord, V> Deliveries<T, V> {
    /// A redelivery keeps the value that it has, and gets that back.
    pub fn add(&mut self, delivery: &DeliveryId, value: V, expires: T, now: T) -> &V {
        let Self { by_id, oldest_first } = self;
        while let Some((_, old)) = oldest_first.pop_front_if(|(expires, _)| *expires <= now || by_id.len() >= MOST) {
            by_id.remove(&old);
        }
        let (_, kept) = by_id.entry(delivery.clone()).or_insert_with(|| {
            oldest_first.push_back((expires, delivery.clone()));
            (expires, value)
        });
        kept
    }

    pub fn find(&mut self, delivery: &DeliveryId, now: T) -> Option<&mut V> {
        self.by_id.get_mut(delivery).filter(|(expires, _)| now < *expires).map(|(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_is_forgotten_at_the_bound() {
        let (mut deliveries, id) = (Deliveries::default(), |number: usize| DeliveryId(number.to_string()));
        for number in 0..=MOST {
            deliveries.add(&id(number), (), 1, 0);
        }
        assert!(deliveries.find(&id(0), 0).is_none());
        assert_eq!(deliveries.by_id.len(), MOST);
    }
}
