//! What is asked of a sign-in to Entra, and what it proves.

use serde::{Deserialize, Serialize};

use crate::access::{Length, ObjectId, Person, Time};

/// How long a sign-in link, and the code that `/link` shows, can be used.
pub const SIGN_IN_WITHIN: Length = Length::minutes(10);

/// Entra's clock may be this far from ours.
const CLOCK_SKEW: Length = Length::minutes(2);

/// What a sign-in must show. It always includes MFA: Entra issues a context's claim even when no
/// Conditional Access policy guards that context.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StepUp {
    pub contexts: Vec<String>,
}

impl StepUp {
    pub fn of(mfa: bool, context: Option<&String>) -> Option<Self> {
        (mfa || context.is_some()).then(|| Self { contexts: context.into_iter().cloned().collect() })
    }

    pub fn both(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        one.into_iter().chain(other).reduce(|mut all, more| {
            all.contexts.extend(more.contexts);
            all.contexts.sort();
            all.contexts.dedup();
            all
        })
    }
}

/// What a sign-in is asked for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SignInNeed {
    /// What pimento itself checks.
    pub proof: Option<StepUp>,
    /// What is asked for because Entra will check it.
    pub for_entra: Option<StepUp>,
    /// Claims that Entra has demanded, as JSON.
    pub challenge: Option<String>,
    /// A token with which to act in the person's name, on roles or on groups.
    pub role_token: bool,
    pub group_token: bool,
    /// The same for Azure. No token serves both Graph and Azure.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub azure_token: bool,
}

impl SignInNeed {
    pub fn proof(need: StepUp) -> Self {
        Self { proof: Some(need), ..Self::default() }
    }

    /// One sign-in that serves both.
    pub fn and(self, other: Self) -> Self {
        Self {
            proof: StepUp::both(self.proof, other.proof),
            for_entra: StepUp::both(self.for_entra, other.for_entra),
            challenge: self.challenge.or(other.challenge),
            role_token: self.role_token || other.role_token,
            group_token: self.group_token || other.group_token,
            azure_token: self.azure_token || other.azure_token,
        }
    }

    pub fn wants_token(&self) -> bool {
        self.role_token || self.group_token || self.azure_token
    }
}

/// The claims of a verified ID token.
#[derive(Clone, Debug)]
pub struct SignedIn {
    pub person: Person,
    pub at: Option<Time>,
    pub methods: Option<Vec<String>>,
    pub contexts: Vec<String>,
}

impl SignedIn {
    /// The person can strip what we ask for from the URL, so only the claims count. The proof is not yet reusable.
    pub fn proof(&self, need: &StepUp, asked: Time, now: Time) -> Result<Proof, Weakness> {
        let methods = self.methods.as_ref().ok_or(Weakness::MissingClaim("amr".into()))?;
        let at = self.at.ok_or(Weakness::MissingClaim("auth_time".into()))?;
        if !methods.iter().any(|method| method == "mfa") {
            return Err(Weakness::NoMfa);
        }
        if at + CLOCK_SKEW < asked || now + CLOCK_SKEW < at {
            return Err(Weakness::NotFresh);
        }
        let proof =
            Proof { person: self.person.id, at: at.min(now), contexts: self.contexts.clone(), reuse: Reuse::Never };
        proof.lacks(need).map_or(Ok(proof.clone()), |context| Err(Weakness::MissingContext(context.clone())))
    }
}

/// Proof that the owner of a chat account signed in to Entra with MFA.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Proof {
    pub person: ObjectId,
    pub at: Time,
    pub contexts: Vec<String>,
    #[serde(default)]
    pub reuse: Reuse,
}

impl Proof {
    fn lacks<'a>(&self, need: &'a StepUp) -> Option<&'a String> {
        need.contexts.iter().find(|needed| !self.contexts.iter().any(|held| held.eq_ignore_ascii_case(needed)))
    }

    pub fn meets(&self, person: ObjectId, need: &StepUp) -> bool {
        self.person == person && self.lacks(need).is_none()
    }
}

/// What a proof may be used for again, which follows from what its sign-in page said.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reuse {
    /// It serves the one request or approval that it was made for.
    Never,
    /// Taking and approving roles.
    #[default]
    Roles,
    /// Those, and `/admin`.
    Admin,
}

/// What a step asks of a proof that was made for an earlier one.
#[derive(Clone, Debug)]
pub struct ProofNeed {
    pub step_up: StepUp,
    /// How old it may be.
    pub within: Length,
    /// Only a proof that was made for `/admin` will do.
    pub for_admin: bool,
}

impl ProofNeed {
    /// What a proof that is made to meet this need may be used for afterwards.
    pub fn reuse(&self) -> Reuse {
        match (self.within, self.for_admin) {
            (Length::ZERO, _) => Reuse::Never,
            (_, true) => Reuse::Admin,
            (_, false) => Reuse::Roles,
        }
    }
}

/// Why a sign-in by the right person proves too little.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Weakness {
    MissingClaim(String),
    NoMfa,
    NotFresh,
    MissingContext(String),
}

/// The one-time values that tie Entra's answer to one sign-in link.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Attempt {
    pub nonce: String,
    /// PKCE's code verifier.
    pub verifier: String,
}
