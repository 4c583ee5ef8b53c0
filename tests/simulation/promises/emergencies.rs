//! Promise 1: a person whose emergency was stopped cannot just take the role again.

use pimento::internal::{
    access::{Length, Time},
    sim::AssignmentRecord,
};

use super::{Judge, Sent, is_emergency, marker_of};
use crate::{
    chat::{Shown, plain, words},
    deeds::{Deed, Moment},
};

const BARRED_FOR: Length = Length::hours(24);

impl Judge<'_> {
    pub(super) fn emergency_bar(&self, sent: &Sent) {
        if !sent.why.contains(", emergency: ") {
            return;
        }
        let is_theirs = |record: &&AssignmentRecord| is_emergency(record) && record.account == sent.who;
        for earlier in self.history.iter().filter(is_theirs) {
            let is_lift = |moment: &Moment| {
                let Deed::Lift { by, request } = &moment.deed else { return false };
                // Only `lead` is sure to be a reviewer. The script has no other reviewer send it.
                (by == "lead" && earlier.starts <= moment.at)
                    && self.history.iter().filter(is_theirs).any(|record| marker_of(record) == Some(request))
            };
            let is_barred = sent.write.at < earlier.starts + BARRED_FOR
                && self.stopped_at(earlier).is_some_and(|at| at < sent.write.at)
                && !sent.past.0.iter().any(is_lift);
            self.require_of(sent, 1, !is_barred, "an emergency after one that was stopped");
        }
    }

    /// When the chat first said that someone had removed the emergency, or found it not justified.
    fn stopped_at(&self, emergency: &AssignmentRecord) -> Option<Time> {
        let request = marker_of(emergency)?;
        let says_so = |shown: &&Shown| {
            let text = words(&shown.message);
            let is_its_card = shown.field("Request").is_some_and(|ids| ids == request);
            (text.contains(&format!("The review of {request} is closed.")) && text.contains("found it not justified"))
                || (is_its_card && self.card_lines(shown).any(|(line, _)| plain(line).ends_with(" removed it.")))
        };
        self.shown.iter().find(says_so).map(|shown| shown.at)
    }
}
