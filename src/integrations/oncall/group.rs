//! Whoever is in an Entra group is on call.

use std::sync::Arc;

use async_trait::async_trait;

use super::{OnCall, roster};
use crate::{
    access::{Fault, ObjectId, Responder, Shift, SourceError, Time},
    entra::{Graph, GraphError},
    integrations::remote,
};

pub struct Group {
    pub graph: Arc<Graph>,
    pub id: ObjectId,
}

#[async_trait]
impl OnCall for Group {
    async fn shifts(&self, _now: Time) -> Result<Vec<Shift>, SourceError> {
        remote::promptly(async {
            let members = self.graph.users_in(self.id).await.map_err(explain)?;
            if members.is_empty() && self.graph.group(self.id).await.map_err(explain)?.is_none() {
                return Err(SourceError::lasting("Entra has no such group"));
            }
            let enabled = members.into_iter().filter(|member| member.enabled);
            Ok(roster(enabled.map(|user| Shift { who: Responder::Account(user.id), name: user.name, until: None })))
        })
        .await
    }
}

fn explain(error: GraphError) -> SourceError {
    let cause = match error.fault {
        Fault::Throttled => "Entra is limiting the bot's calls",
        Fault::Unreachable => "Entra is not answering",
        Fault::Unreadable => "Entra's answer cannot be read",
        Fault::Untrusted => remote::UNTRUSTED,
        _ => "Entra refused to list the group's members",
    };
    SourceError { cause: cause.into(), transient: error.fault.is_transient(), retry_after: error.retry_after }
}
