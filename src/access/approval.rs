//! Who may approve, and when enough of them have.

use serde::{Deserialize, Serialize};

use super::{ApproverBasis, ChatUser, Length, ObjectId, Person, Request, State, StepUp, Time};

/// A role's settings for approval.
#[derive(Clone, Debug)]
pub struct ApprovalSettings {
    /// Even where Entra asks for none.
    pub required: bool,
    /// Users and groups. Where Entra asks for approval, they only narrow its approvers.
    pub approvers: Vec<ObjectId>,
    pub quorum: usize,
    pub within: Length,
    /// What an approver's sign-in must show, unless they need none.
    pub approver_step_up: Option<StepUp>,
}

/// One person's approval or denial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vote {
    pub person: Person,
    pub chat_user: ChatUser,
    pub note: Option<String>,
    pub at: Time,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rests_on: Option<Box<ApproverBasis>>,
}

/// The approvers of a waiting request, as last read. It is for display: a click reads them again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Panel {
    pub approvers: Vec<Person>,
    pub quorum: usize,
    pub wants_reason: bool,
    pub lapses: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum NoVote {
    OwnRequest,
    NotApprover,
    AlreadyApproved,
}

impl Request {
    /// `approvers` are the enabled approvers now. Someone who has approved may still deny.
    pub fn check_voter(
        &self,
        voter: ObjectId,
        from: &ChatUser,
        approvers: &[Person],
        approving: bool,
    ) -> Result<(), NoVote> {
        if self.is_own(voter, from) {
            Err(NoVote::OwnRequest)
        } else if !approvers.iter().any(|approver| approver.id == voter) {
            Err(NoVote::NotApprover)
        } else if approving && self.approved_by(voter) {
            Err(NoVote::AlreadyApproved)
        } else {
            Ok(())
        }
    }

    /// Whether it came from this Entra account or from this chat account, which may since have been linked to another.
    pub fn is_own(&self, person: ObjectId, chat_user: &ChatUser) -> bool {
        person == self.person.id || *chat_user == self.from.user
    }

    pub fn is_open_to_votes(&self, now: Time) -> bool {
        self.state == State::AwaitingApproval && self.panel.as_ref().is_some_and(|panel| now < panel.lapses)
    }

    pub fn approved_by(&self, person: ObjectId) -> bool {
        self.approvals.iter().any(|vote| vote.person.id == person)
    }

    /// Those of `approvers` who could still add an approval.
    pub fn awaited<'a>(&self, approvers: &'a [Person]) -> Vec<&'a Person> {
        approvers.iter().filter(|approver| approver.id != self.person.id && !self.approved_by(approver.id)).collect()
    }
}
