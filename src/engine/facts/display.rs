//! Reads what is only shown to people. No decision rests on it, so a name that Entra does not give is left out.

use super::FactReader;
use crate::{
    access::{Background, Kind, Mismatch, ObjectId, Place, Request, Target},
    engine::error::Result,
};

impl FactReader {
    /// For a request that is about to go to its approvers.
    pub async fn background(&self, request: &Request) -> Result<Background> {
        let (entra_name, taken) = tokio::join!(self.entra_name(request), self.times_taken(request));
        let (times_taken, is_partial) = taken?;
        Ok(Background { entra_name, times_taken, is_partial })
    }

    async fn entra_name(&self, request: &Request) -> Option<String> {
        match request.target() {
            role @ Target::Azure(_) => {
                self.tenant.pim().azure.role_name(role, request.scope().in_azure()?).await.ok()?
            }
            Target::Role(id) => self.tenant.role_names().await.ok()?.get(&id).cloned(),
            Target::Member(id) | Target::Owner(id) => self.group_name(id).await,
        }
    }

    async fn group_name(&self, id: ObjectId) -> Option<String> {
        Some(self.tenant.graph().group(id).await.ok()??.name)
    }

    /// Also returns whether it stopped reading before the start of the period.
    async fn times_taken(&self, request: &Request) -> Result<(usize, bool)> {
        let since = self.clock.now() - Background::PERIOD;
        let newest = self.requests.history(request.person().id, Background::MOST_READ + 1).await?;
        let mut times = 0;
        for (read, id) in newest.iter().enumerate() {
            let Some(earlier) = self.requests.find(id).await? else { continue };
            if earlier.created() < since {
                break;
            }
            if read == Background::MOST_READ {
                return Ok((times, true));
            }
            let is_taking = matches!(earlier.kind(), Kind::Activation | Kind::Emergency);
            times += usize::from(is_taking && earlier.target() == request.target() && earlier.was_granted());
        }
        Ok((times, false))
    }

    /// Adds the names of whoever got the grant and of where it applies.
    pub async fn with_names(&self, mismatch: Mismatch) -> Mismatch {
        let graph = self.tenant.graph();
        let principal = async {
            let id = mismatch.principal?;
            match graph.account(id).await.ok()? {
                Some(account) => Some(account.sign_in_name.unwrap_or(account.name)),
                None => self.group_name(id).await,
            }
        };
        let unit = async {
            let scope = mismatch.scope.as_ref()?;
            match scope.in_azure() {
                Some(scope) => Place::in_azure(scope, &self.tenant.azure().known_subscriptions()).name,
                None => Some(graph.unit(scope.possible_unit()?).await.ok()??.name),
            }
        };
        let (principal_name, scope_name) = tokio::join!(principal, unit);
        Mismatch { principal_name, scope_name, ..mismatch }
    }
}
