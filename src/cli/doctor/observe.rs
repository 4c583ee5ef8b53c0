//! What the live grant shows of the behaviour that Microsoft does not document.

use std::time::Duration;

use tokio::time::Instant;

use super::{Doctor, Report};
use crate::{
    access::{AZURE_LAG, AzureScope, EntraRequest, Request, TargetKind},
    entra::{GraphError, InheritedRow},
};

const LONGEST_LAG: Duration = Duration::from_secs(60);
const LOOK_EVERY: Duration = Duration::from_secs(1);

impl Doctor {
    pub(super) async fn observe_grant(
        &self,
        report: &mut Report,
        request: &Request,
        answer: &EntraRequest,
        sent: Instant,
    ) {
        let targets = [request.target()];
        let assignment = || async {
            let held = self.graph.assignments_of(request.person().id, &targets).await?;
            Ok(held.into_iter().find(|held| answer.made(held)))
        };
        let (assignment, listed, record) = tokio::join!(
            appears(sent, assignment),
            appears(sent, || self.graph.find_entra_request(request)),
            appears(sent, || self.graph.record_of(request.target(), &answer.id)),
        );
        for (what, lag) in [("assignment", assignment.map(|(_, lag)| lag)), ("request", listed.map(|(_, lag)| lag))] {
            match lag {
                Some(lag) => report.saw("list lag", format!("the {what} was listed within {:.1}s", lag.as_secs_f32())),
                None => report.warn(
                    "list lag",
                    format!("the {what} was not listed within {}s", LONGEST_LAG.as_secs()),
                    "Try again later. If it lasts, pimento cannot confirm or end its own grants: report it.",
                ),
            }
        }
        let Some((record, _)) = record else {
            return report.skip("customData and createdBy", "the request could not be read back");
        };
        let is_kept = record.custom_data == Some(request.id().to_string());
        report.saw("customData", if is_kept { "it comes back as it was sent" } else { "it does not come back" });
        let actors = record.actors();
        report.saw(
            "createdBy",
            format!("it fills in {}", if actors.is_empty() { "nothing".into() } else { actors.join(" and ") }),
        );
    }

    pub(super) async fn observe_azure_grant(
        &self,
        report: &mut Report,
        request: &Request,
        scope: &AzureScope,
        answer: &EntraRequest,
        sent: Instant,
    ) {
        let (person, target) = (request.person().id, request.target());
        match (request.terms().and_then(|terms| terms.condition.as_ref()), &answer.condition) {
            (None, _) => report.skip("condition", "this account's eligibility has none"),
            (Some(asked), Some(given)) if asked.text == given.text => report.saw("condition", "the grant has it too"),
            (Some(_), _) => report.fail(
                "condition",
                "the grant lacks the eligibility's condition, so it is wider until it ends",
                "Set mode = \"native\" for this role.",
            ),
        }
        let assignment = || async {
            let held = self.pim.assignments(person, target, &request.scope()).await?;
            Ok(held.into_iter().find(|held| answer.made(held)))
        };
        let (assignment, read_back) =
            tokio::join!(appears(sent, assignment), appears(sent, || self.pim.find_entra_request(request)));
        for (what, lag) in [("assignment", assignment.map(|(_, lag)| lag)), ("request", read_back.map(|(_, lag)| lag))]
        {
            let found = match lag {
                Some(lag) => format!("the {what} could be read within {:.1}s", lag.as_secs_f32()),
                None => {
                    format!("the {what} was not there within {}s; pimento allows {AZURE_LAG}", LONGEST_LAG.as_secs())
                }
            };
            report.saw("list lag", found);
        }
        let check = "eligibility after the grant";
        match self.tenant_reader().azure().eligibilities(person, target, scope).await {
            Ok(left) if left.is_empty() => {
                report.fail(check, "it has gone", "Make the account eligible again, and set mode = \"native\".")
            }
            Ok(_) => report.saw(check, "it is still listed"),
            Err(error) => report.error(check, "it could not be read", &error),
        }
    }

    pub(super) async fn observe_reads(&self, report: &Report, request: &Request) {
        let check = "inherited eligibility";
        match self.graph.inherited_row(request.person().id, request.target()).await {
            Ok(Some(InheritedRow::WithUserId)) => report.saw(check, "its principalId is the user's"),
            Ok(Some(InheritedRow::WithGroupId)) => report.saw(check, "its principalId is the group's"),
            Ok(Some(InheritedRow::Absent)) => report.saw(check, "it is not listed under the user"),
            Ok(None) => report.skip(check, "this account's eligibility is not through a group"),
            Err(_) => report.skip(check, "the listing could not be read"),
        }
        let check = "RoleManagementPolicy.Read.Directory alone";
        let listed = self.graph.listed_permissions().await.unwrap_or_default();
        let reads_policies = |name: &&String| name.starts_with("RoleManagement") && !name.ends_with("AzureADGroup");
        let readers: Vec<&String> = listed.iter().filter(reads_policies).collect();
        if readers == ["RoleManagementPolicy.Read.Directory"] && request.target().kind() == TargetKind::DirectoryRole {
            report.saw(check, "it is enough to read a role's policy");
        } else {
            report.skip(check, "that takes a directory role, and a token that lists no wider permission");
        }
        report.skip(
            "selfActivate by an app, adminExtend, isValidationOnly, length limits",
            "each would take another write",
        );
        report.skip("amr, acrs and auth_time in ID tokens", "they take a person's sign-in");
    }
}

/// What `look` finds, and how long after `since`. A failed look counts as not yet.
pub async fn appears<T, F>(since: Instant, look: impl Fn() -> F) -> Option<(T, Duration)>
where
    F: Future<Output = Result<Option<T>, GraphError>>,
{
    loop {
        match look().await {
            Ok(Some(found)) => return Some((found, since.elapsed())),
            _ if since.elapsed() >= LONGEST_LAG => return None,
            _ => tokio::time::sleep(LOOK_EVERY).await,
        }
    }
}
