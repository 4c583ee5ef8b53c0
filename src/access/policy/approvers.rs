//! Who may approve a request, and who may review an emergency.

use serde::Serialize;

use crate::access::{
    Account, ApproverBasis, Basis, ChatUser, Expiry, Length, Needs, ObjectId, Person, Policy, Request, Role, State,
    TargetKind, Time,
};

/// Some people, as Entra or the settings name them.
#[derive(Clone, Debug, PartialEq)]
pub enum Principals {
    /// These users, and the members of these groups.
    Named(Vec<ObjectId>),
    /// Whoever holds one of [`ADMINISTRATORS`], tenant-wide.
    Administrators,
}

/// Who approves a role.
#[derive(Clone, Debug, PartialEq)]
pub struct ApproverRule {
    pub approvers: Principals,
    /// Only those of them who are among these too.
    pub narrowed_to: Option<Principals>,
}

impl ApproverRule {
    /// `None` where no approval is needed in chat. Where Entra asks for approval, the settings can add nobody.
    pub fn of(role: &Role, policy: &Policy) -> Option<Self> {
        let named = |ids: &Vec<ObjectId>| (!ids.is_empty()).then(|| Principals::Named(ids.clone()));
        let (approvers, narrowed_to) = match &policy.approval {
            // Only a directory role has approvers by default.
            Some(in_entra) if role.target.kind() != TargetKind::DirectoryRole => {
                (Some(Principals::Named(in_entra.approvers.clone())), named(&role.approval.approvers))
            }
            Some(in_entra) => (named(&in_entra.approvers), named(&role.approval.approvers)),
            None => (named(&role.approval.approvers), None),
        };
        Needs::of(role, policy)
            .approval
            .then(|| Self { approvers: approvers.unwrap_or(Principals::Administrators), narrowed_to })
    }

    /// Every user and group that it names, in order.
    pub fn named(&self) -> Vec<ObjectId> {
        let ids = |principals: &Principals| match principals {
            Principals::Named(ids) => ids.clone(),
            Principals::Administrators => Vec::new(),
        };
        let mut named: Vec<ObjectId> = self.narrowed_to.iter().chain([&self.approvers]).flat_map(ids).collect();
        named.sort();
        named
    }

    /// What to keep with an approval, if its giver's place as an approver can run out.
    pub fn remember(&self, basis: Basis) -> Option<ApproverBasis> {
        basis.may_end.map(|_| ApproverBasis { basis, named: self.named() })
    }

    /// Whether the approval of someone who is no longer an approver still counts: it does if their role merely ran out.
    pub fn still_counts(&self, rests_on: &ApproverBasis, is_revoked: bool, voter: Option<&Account>, now: Time) -> bool {
        rests_on.basis.may_have_run_out(now)
            && !is_revoked
            && rests_on.named == self.named()
            && voter.is_some_and(|account| account.enabled)
    }
}

/// The reviewers that the role's settings name. Without any, its approvers review.
pub fn named_reviewers(role: &Role) -> Option<Principals> {
    let named = &role.emergency.as_ref()?.reviewers;
    (!named.is_empty()).then(|| Principals::Named(named.clone()))
}

/// Why someone may not vote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum NoVote {
    OwnRequest,
    NotApprover,
    AlreadyApproved,
}

/// Why a request cannot be approved for some length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadLength {
    TooShort,
    LongerThan(Length),
}

impl Request {
    /// The length that is before the approvers. For a fixed end it is the most that the grant could last.
    pub fn length_to_approve(&self) -> Option<Length> {
        let terms = self.terms()?;
        match terms.expiry {
            Expiry::After(length) => Some(length),
            Expiry::At(end) => Some(Length::between(terms.start.unwrap_or(self.created()), end)),
            Expiry::Never => None,
        }
    }

    /// The limit that an approval for `length` sets. An approval of all that was asked for sets none.
    pub fn check_approved_length(&self, length: Option<Length>) -> Result<Option<Length>, BadLength> {
        match (length, self.length_to_approve()) {
            (Some(length), _) if length < Length::ENTRA_MINIMUM => Err(BadLength::TooShort),
            (Some(length), Some(asked)) if asked < length => Err(BadLength::LongerThan(asked)),
            (_, asked) => Ok(length.filter(|length| Some(*length) != asked)),
        }
    }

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
        person == self.person().id || *chat_user == self.asked_by().user
    }

    pub fn is_open_to_votes(&self, now: Time) -> bool {
        *self.state() == State::AwaitingApproval && self.panel().is_some_and(|panel| now < panel.lapses)
    }

    pub fn approved_by(&self, person: ObjectId) -> bool {
        self.approvals().iter().any(|vote| vote.person.id == person)
    }

    /// Those of `approvers` who could still add an approval.
    pub fn awaited<'a>(&self, approvers: &'a [Person]) -> Vec<&'a Person> {
        approvers.iter().filter(|approver| approver.id != self.person().id && !self.approved_by(approver.id)).collect()
    }

    /// These people without the requester. `None` if nobody is left, and then the administrators review.
    pub fn reviewers_among(&self, mut people: Vec<Person>) -> Option<Vec<Person>> {
        people.retain(|person| person.id != self.person().id);
        (!people.is_empty()).then_some(people)
    }

    pub fn may_be_reviewed_by(&self, person: ObjectId, from: &ChatUser, reviewers: &[Person]) -> bool {
        !self.is_own(person, from) && reviewers.iter().any(|reviewer| reviewer.id == person)
    }
}
