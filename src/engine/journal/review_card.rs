//! The message that opens an emergency's review. It is edited as the receipt comes in.

use super::{Batch, Journal};
use crate::{
    access::{Person, Request, Time},
    message::{call, emergency},
    store::Address,
};

impl Journal {
    /// Posts or edits it. A review that is opened again gets a new one, so it goes by the time of its opening.
    pub(super) fn show_review(&self, batch: &mut Batch, request: &Request, reviewers: &[Person], opened: Time) {
        for channel in self.review_channels(request) {
            let message = emergency::review_needed(request, reviewers, false, &self.mentions_in(&channel));
            let card = format!("{}/review/{}", request.id(), opened.timestamp());
            batch.send(Address::Card { card, channel, owner: None }, message);
        }
    }

    /// Brings an open review up to date with the request's receipt, in the channels and in the reviewers' own chats.
    pub fn update_review(&self, batch: &mut Batch, request: &Request) {
        let Some(call) = request.call().filter(|_| self.requests.reviews().is_open(request.id())) else { return };
        self.show_review(batch, request, &call.reviewers, call.opened);
        for to in request.copies().iter().cloned() {
            batch.send(
                Address::Copy { request: request.id().clone(), to, edit_only: true },
                call::private_copy(request),
            );
        }
    }
}
