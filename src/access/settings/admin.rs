//! The settings of `/admin`.

use crate::access::{Length, ProofNeed, StepUp};

#[derive(Clone, Debug)]
pub struct AdminSettings {
    pub enabled: bool,
    pub allow_permanent: bool,
    /// How long a proof that was made for `/admin` can be used again.
    pub mfa_within: Length,
    pub auth_context: Option<String>,
}

impl AdminSettings {
    pub fn proof_need(&self) -> ProofNeed {
        let step_up = StepUp { contexts: self.auth_context.iter().cloned().collect() };
        ProofNeed { step_up, within: self.mfa_within, for_admin: true }
    }
}
