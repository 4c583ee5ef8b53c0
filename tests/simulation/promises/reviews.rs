//! Promise 7, for the review of an emergency.

use super::{Judge, marker_of};
use crate::{
    chat::plain,
    deeds::{Deed, Moment},
};

impl Judge<'_> {
    pub(super) fn reviews(&self) {
        for (at, line) in
            self.shown.iter().flat_map(|shown| shown.message.lines.iter().map(|line| (shown.at, plain(line))))
        {
            let Some((request, finding)) =
                line.strip_prefix("The review of ").and_then(|rest| rest.split_once(" is closed. "))
            else {
                continue;
            };
            let record = self.history.iter().find(|record| marker_of(record) == Some(request));
            let reviewer = finding.split(' ').next().unwrap();
            self.require(
                7,
                record.is_some_and(|record| record.account != reviewer),
                format_args!("{line} Of {record:?}"),
            );
            let asker = record.and_then(|record| self.order_of(record)).map(|order| order.by);
            let is_by_another = |moment: &Moment| {
                (moment.at <= at && moment.deed.clicked(&["justified", "unjustified"]) == Some(request))
                    && matches!(&moment.deed, Deed::Click { by, .. } if Some(by.as_str()) != asker)
            };
            let holds = self.world.moments.iter().any(is_by_another);
            self.require(7, holds, format_args!("reviewed from the chat account that asked: {line}"));
        }
    }
}
