//! The review of an emergency: Revoke, `/review`, and the chase until it is closed.

use serde_json::json;

use super::{
    Engine, Result,
    handler::{Answer, Caller, Handled, Stop, usable},
    record::Batch,
};
use crate::{
    access::{Account, Channel, EndCause, Finding, Kind, Length, Person, Request, RequestId},
    message::{emergency, reply},
    store::{Address, AuditEntry, AuditEvent, REVIEWS},
};

const FIRST_CHASE: Length = Length::hours(1);
const LONGEST_PAUSE: Length = Length::hours(24);

impl Engine {
    /// The settings' reviewers, or else the role's approvers, or else the administrators. Never the requester.
    async fn reviewers(&self, request: &Request) -> Result<Vec<Person>> {
        let role = self.config.catalog.get(&request.role);
        let mut reviewers =
            match role.map(|role| (role, role.emergency.as_ref().map(|settings| settings.reviewers.as_slice()))) {
                Some((_, Some(named @ [_, ..]))) => self.people(named).await?,
                Some((role, _)) => self.approvers(role, &self.policy(request.target).await?).await?,
                None => Vec::new(),
            };
        if reviewers.iter().all(|reviewer| reviewer.id == request.person.id) {
            reviewers = self.people(&self.administrators().await?).await?;
        }
        reviewers.retain(|reviewer| reviewer.id != request.person.id);
        Ok(reviewers)
    }

    /// It comes before anything is said of the request's state.
    pub(super) async fn require_reviewer(&self, caller: &Caller, request: &Request) -> Handled<Account> {
        if request.is_own(caller.person.id, &caller.from.user) {
            return Err(emergency::own_emergency().into());
        }
        let (account, reviewers) = tokio::join!(self.graph.account(caller.person.id), self.reviewers(request));
        let account = usable(account?)?;
        if reviewers?.iter().all(|reviewer| reviewer.id != account.id) {
            return Err(emergency::not_a_reviewer(request).into());
        }
        Ok(account)
    }

    /// Each role of a bundle has its own reviewers. It revokes those that the caller may.
    pub(super) async fn revoke(&self, caller: &Caller, request: &Request) -> Handled {
        let (mut revoked, mut refusal) = (Vec::new(), None);
        for member in self.members(request).await? {
            let reviewer = match self.require_reviewer(caller, &member).await {
                Ok(reviewer) => reviewer.person(),
                Err(stop) => {
                    refusal = Some(stop);
                    continue;
                }
            };
            let (_turn, mut member) = self.hold_first(&member).await?;
            // Its holder may have given it back a moment ago, to take it again.
            if member.kind == Kind::Emergency
                && (member.grant().is_some() || self.reviews.lock().contains_key(&member.id))
            {
                self.stop_emergencies(&mut member, &reviewer).await?;
            }
            revoked.push(member);
        }
        match refusal {
            Some(stop @ Stop::Error(_)) => Err(stop),
            Some(stop) if revoked.is_empty() => Err(stop),
            _ => Ok(reply::where_they_stand(&revoked).into()),
        }
    }

    /// Bars the person's emergencies for the role, and ends this one and any other that they have begun.
    async fn stop_emergencies(&self, emergency: &mut Request, reviewer: &Person) -> Result<()> {
        self.bar(emergency, reviewer).await?;
        self.end_early(emergency, EndCause::RemovedBy(reviewer.clone())).await?;
        for mut other in self.others(emergency).into_iter().filter(|other| other.kind == Kind::Emergency) {
            self.end_early(&mut other, EndCause::RemovedBy(reviewer.clone())).await?;
        }
        Ok(())
    }

    /// One that was not justified and is still active is revoked as well.
    pub(super) async fn review(
        &self,
        caller: &Caller,
        id: RequestId,
        justified: bool,
        note: Option<String>,
    ) -> Handled {
        let request = self.find_request(&id).await?.ok_or_else(reply::no_such_request)?;
        let reviewer = self.require_reviewer(caller, &request).await?;
        if justified {
            self.require_valid_sign_in(&caller.from, &reviewer).await?;
        }
        let (_turn, mut request) = self.hold_first(&request).await?;
        if !self.reviews.lock().contains_key(&id) {
            return Ok(emergency::no_open_review(&request).into());
        }
        let (reviewer, note) = (reviewer.person(), note.ok_or_else(|| emergency::note_needed(&request, justified))?);
        if !justified {
            self.stop_emergencies(&mut request, &reviewer).await?;
        }
        let finding = Finding { reviewer, justified, note };
        let mut batch = Batch::new(self.now());
        batch.urgent = true;
        batch.transaction.audit(AuditEntry::new(batch.now, AuditEvent::Reviewed, json!(finding)).about(&request));
        let notice = emergency::reviewed(&request, &finding);
        request.finding = Some(finding);
        batch.close_review(&id);
        for channel in self.review_channels(&request) {
            batch.send(Address::Channel(channel), notice.clone());
        }
        let (_card, members) = self.hold_card(&request).await?;
        self.show_card(&mut batch, &mut request, &members);
        batch.save(&request);
        self.commit(batch).await?;
        Ok(Answer::Private(notice))
    }

    pub(super) fn review_channels(&self, request: &Request) -> Vec<Channel> {
        let security = &self.config.notices.security_channels;
        if security.is_empty() { vec![request.from.channel.clone()] } else { security.clone() }
    }

    /// Each time a new message, since an edit notifies nobody.
    pub(super) async fn chase(&self, id: &RequestId) -> Result<()> {
        let Some(request) = self.find_request(id).await? else { return Ok(()) };
        // Without Entra, the message still goes, and names nobody.
        let reviewers = self.reviewers(&request).await.unwrap_or_default();
        let (_turn, request) = self.hold(&request).await?;
        let Some(open) = self.store.get(&REVIEWS, &id.to_string()).await? else { return Ok(()) };
        let mut batch = Batch::new(self.now());
        for channel in self.review_channels(&request) {
            let message = emergency::review_needed(&request, &reviewers, open.chases > 0, &self.mentions_in(&channel));
            batch.send(Address::Channel(channel), message);
        }
        let pause = Length::seconds(FIRST_CHASE.as_seconds() << open.chases.min(5)).min(LONGEST_PAUSE);
        batch.chase_review(id, batch.now + pause, open.chases + 1);
        self.commit(batch).await
    }

    /// The open reviews that the caller may close.
    pub(super) async fn reviews_for(&self, caller: &Caller) -> Result<Vec<Request>> {
        let open: Vec<RequestId> = self.reviews.lock().keys().cloned().collect();
        let mut theirs = Vec::new();
        for id in open {
            if let Some(request) = self.find_request(&id).await?
                && !request.is_own(caller.person.id, &caller.from.user)
                && self.reviewers(&request).await?.iter().any(|reviewer| reviewer.id == caller.person.id)
            {
                theirs.push(request);
            }
        }
        theirs.sort_by_key(|request| request.created);
        Ok(theirs)
    }
}
