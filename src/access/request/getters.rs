//! Reads a request's fields. Their meanings are on [`Request`].

use crate::access::{
    ApprovedLength, Ask, Background, Bundle, Call, ChatUser, EndCause, EntraRequestId, Finding, Kind, Mismatch, Panel,
    Person, Proof, Recipient, Request, RequestId, RoleName, SignOut, State, Tally, Target, Terms, Time, Vote,
};

impl Request {
    pub fn id(&self) -> &RequestId {
        &self.id
    }

    pub fn created(&self) -> Time {
        self.created
    }

    pub fn person(&self) -> &Person {
        &self.person
    }

    pub fn sign_in_name(&self) -> Option<&str> {
        self.sign_in_name.as_deref()
    }

    pub fn asked_by(&self) -> &Recipient {
        &self.asked_by
    }

    pub fn role(&self) -> &RoleName {
        &self.role
    }

    pub fn target(&self) -> Target {
        self.target
    }

    pub fn kind(&self) -> &Kind {
        &self.kind
    }

    pub fn is_native(&self) -> bool {
        self.native
    }

    pub fn bundle(&self) -> Option<&Bundle> {
        self.bundle.as_ref()
    }

    pub fn ask(&self) -> &Ask {
        &self.ask
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn terms(&self) -> Option<&Terms> {
        self.terms.as_ref()
    }

    pub fn proof(&self) -> Option<&Proof> {
        self.proof.as_ref()
    }

    pub fn panel(&self) -> Option<&Panel> {
        self.panel.as_ref()
    }

    pub fn approvals(&self) -> &[Vote] {
        &self.approvals
    }

    pub fn approved_length(&self) -> Option<&ApprovedLength> {
        self.approved_length.as_deref()
    }

    pub fn background(&self) -> Option<&Background> {
        self.background.as_deref()
    }

    pub fn tally(&self) -> Option<&Tally> {
        self.tally.as_deref()
    }

    pub fn sign_out(&self) -> Option<&SignOut> {
        self.sign_out.as_deref()
    }

    pub fn is_confirmed(&self) -> bool {
        self.confirmed
    }

    pub fn finding(&self) -> Option<&Finding> {
        self.finding.as_ref()
    }

    pub fn removal_refused(&self) -> bool {
        self.removal_refused
    }

    pub fn challenge(&self) -> Option<&String> {
        self.challenge.as_ref()
    }

    pub fn ready(&self) -> Time {
        self.ready
    }

    pub fn due(&self) -> Option<Time> {
        self.due
    }

    pub fn remind_at(&self) -> Option<Time> {
        self.remind_at
    }

    pub fn withdrawing(&self) -> Option<&EndCause> {
        self.withdrawing.as_ref()
    }

    pub fn delay_told(&self) -> bool {
        self.delay_told
    }

    pub fn has_card(&self) -> bool {
        self.has_card
    }

    pub fn call(&self) -> Option<&Call> {
        self.call.as_ref()
    }

    pub fn copies(&self) -> &[ChatUser] {
        &self.copies
    }

    pub fn faces_admin_mfa(&self) -> bool {
        self.faces_admin_mfa
    }

    pub fn is_restored(&self) -> bool {
        self.restored
    }

    pub fn latest_end(&self) -> Option<Time> {
        self.latest_end
    }

    pub fn mismatch(&self) -> Option<&Mismatch> {
        self.mismatch.as_ref()
    }

    pub fn set_aside(&self) -> &[EntraRequestId] {
        &self.set_aside
    }

    pub fn rechecked(&self) -> Option<Time> {
        self.rechecked
    }

    pub fn removal_answered(&self) -> bool {
        self.removal_answered
    }

    pub fn overstay_told(&self) -> bool {
        self.overstay_told
    }
}
