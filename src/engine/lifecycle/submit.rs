//! Sends the order that the policy gave. The intent is stored first, so a crash leaves the request in doubt, never unknown.

use super::Lifecycle;
use crate::{
    access::{Action, AfterWrite, Event, Failure, Length, Order, State, Terms, after_failed_write},
    engine::{error::Result, requests::LockedRequest, sync::back_off},
};

impl Lifecycle {
    pub(super) async fn submit(&self, request: &mut LockedRequest, terms: Terms, order: Order) -> Result<()> {
        self.record(request, Event::Submitting(terms)).await?;
        if request.is_emergency() {
            self.replace_waiting_siblings(request).await?;
        }
        if request.action() == Action::AdminRemove {
            // Entra refuses a removal while a later start is scheduled.
            self.withdraw_unstarted_siblings(request).await?;
            self.bar_emergency_being_removed(request).await?;
        }
        let error = match self.pim.submit(order, self.identities.take_token(request.id())).await {
            Ok(_) if request.action().removes() => return self.record(request, Event::RemovalSent).await,
            Ok(answer) => return self.accept(request, answer).await,
            Err(error) => error,
        };
        let has_set_aside = self.requests.others(request).iter().any(|other| *other.state() == State::SetAside);
        match after_failed_write(request, &error.fault, error.maybe_done, has_set_aside) {
            AfterWrite::VerifyRemoval => self.record(request, Event::RemovalSent).await,
            AfterWrite::LookForIt => self.record(request, Event::Unanswered).await,
            AfterWrite::SignInAgain(claims) => self.record(request, Event::Challenged(claims)).await,
            AfterWrite::AwaitHandOver => {
                self.record(request, Event::NotSent(error.fault)).await?;
                // Every second is a gap in their access, so the pause doubles only at every fourth try.
                let pause = back_off(request.count_hand_over_try() / 4, Length::seconds(15));
                self.journal.schedule_next_step(request, self.now() + pause).await
            }
            AfterWrite::Retry => {
                self.record(request, Event::NotSent(error.fault.clone())).await?;
                self.retry_with_notice(request, Some(&error)).await
            }
            AfterWrite::Fail => self.record(request, Event::Failed(Failure::Entra(error.fault))).await,
        }
    }

    /// Only once the emergency is allowed: a refused one leaves the waiting request as it was.
    async fn replace_waiting_siblings(&self, emergency: &LockedRequest) -> Result<()> {
        for mut other in self.requests.siblings(emergency) {
            if other.is_waiting()
                && !other.outlasts_an_emergency()
                && other.follows_its_grant()
                && other.scope().is(&emergency.scope())
            {
                self.record(&mut other, Event::Replaced).await?;
            }
        }
        Ok(())
    }
}
