//! The messages that ask for an emergency's review. They are edited as the receipt comes in.

use super::{Batch, Journal};
use crate::{
    access::{Person, Request, Time},
    message::{call, emergency},
    store::Address,
};

impl Journal {
    /// Posts or edits one of them. `chase` is 0 for the first and counts the reminders. A review that is opened again gets
    /// new ones, so they also go by the time of its opening.
    pub(super) fn show_review(
        &self,
        batch: &mut Batch,
        request: &Request,
        reviewers: &[Person],
        opened: Time,
        chase: u32,
    ) {
        for channel in self.review_channels(request) {
            let message = emergency::review_needed(request, reviewers, chase > 0, &self.mentions_in(&channel));
            let card = format!("{}/review/{}/{chase}", request.id(), opened.timestamp());
            batch.send(Address::Card { card, channel, owner: None }, message);
        }
    }

    /// Brings an open review up to date with the request's receipt: its first message and its newest reminder in the
    /// channels, and the reviewers' own copies.
    pub fn update_review(&self, batch: &mut Batch, request: &Request) {
        let (Some(call), Some(chases)) = (request.call(), self.requests.reviews().chases(request.id())) else { return };
        self.show_review(batch, request, &call.reviewers, call.opened, 0);
        if chases > 1 {
            self.show_review(batch, request, &call.reviewers, call.opened, chases - 1);
        }
        for to in request.copies().iter().cloned() {
            batch.send(
                Address::Copy { request: request.id().clone(), to, edit_only: true },
                call::private_copy(request),
            );
        }
    }
}
