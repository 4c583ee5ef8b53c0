//! The rule for suggesting a shorter `default_for`. `docs/audit.md` states it for readers.

use super::{percentile::percentile, usage::RoleUsage};
use crate::access::Length;

/// The fewest receipts with changes that a suggestion rests on.
pub const ENOUGH_RECEIPTS: usize = 20;
/// The share of the jobs, in percent, that must fit into the suggested length with half as much again to spare.
pub const HIGH_PERCENTILE: usize = 95;
/// Something happens often if it does in more than one of this many grants.
const OFTEN: usize = 10;
const USUAL_LENGTHS: [Length; 7] = [
    Length::minutes(30),
    Length::hours(1),
    Length::hours(2),
    Length::hours(4),
    Length::hours(8),
    Length::hours(12),
    Length::hours(24),
];

/// Why nothing is suggested.
pub enum Obstacle {
    LoggedElsewhere,
    /// One person's habits are not the role's.
    OnePerson,
    TooFewReceipts,
    /// The role is mostly used for what the logs leave out, such as reading.
    MostlyNoChange,
    OftenRanOver,
    /// The busiest grants are the ones that get cut, so the rest would look too short.
    OftenCut,
    NotInSettings,
    NoShorterLength,
}

/// `default_for` is the role's in today's settings, if they list it.
pub fn suggest(usage: &RoleUsage, default_for: Option<Length>, is_one_person: bool) -> Result<Length, Obstacle> {
    let obstacles = [
        (usage.elsewhere.is_some(), Obstacle::LoggedElsewhere),
        (is_one_person, Obstacle::OnePerson),
        (usage.worked.len() < ENOUGH_RECEIPTS, Obstacle::TooFewReceipts),
        (usage.without_change() > usage.worked.len(), Obstacle::MostlyNoChange),
        (usage.ran_over * OFTEN > usage.receipts(), Obstacle::OftenRanOver),
        (usage.cut * OFTEN > usage.receipts() + usage.cut, Obstacle::OftenCut),
    ];
    if let Some((_, obstacle)) = obstacles.into_iter().find(|(applies, _)| *applies) {
        return Err(obstacle);
    }
    let default_for = default_for.ok_or(Obstacle::NotInSettings)?;
    let lengths = percentile(&usage.worked, HIGH_PERCENTILE).zip(percentile(&usage.asked, 50));
    let (worked, asked) = lengths.ok_or(Obstacle::TooFewReceipts)?;
    let needed = worked.plus(Length::seconds(worked.as_seconds().div_ceil(2)));
    let usual = USUAL_LENGTHS.into_iter().find(|usual| needed <= *usual);
    // A short grant cannot show a long job, so grants that were mostly this short already are no evidence for it.
    usual.filter(|usual| *usual < default_for.min(asked)).ok_or(Obstacle::NoShorterLength)
}
