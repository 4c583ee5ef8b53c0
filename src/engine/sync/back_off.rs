//! Pauses that grow.

use backon::{BackoffBuilder, ExponentialBuilder};

use crate::access::Length;

/// The pause after this many failed tries: 1 s, 2 s, 4 s and so on, up to `most`.
pub fn back_off(tries: u32, most: Length) -> Length {
    let pauses = ExponentialBuilder::new().with_max_delay(most.to_std());
    let pause = pauses.without_max_times().build().nth(tries.min(20) as usize);
    pause.and_then(Length::from_std).unwrap_or(most)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_doubles_up_to_its_cap() {
        let pauses = [0, 1, 2, 3, 4, u32::MAX].map(|tries| back_off(tries, Length::seconds(15)).as_seconds());
        assert_eq!(pauses, [1, 2, 4, 8, 15, 15]);
    }
}
