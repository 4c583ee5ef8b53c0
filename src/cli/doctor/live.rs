//! `--live`: one short grant. The report names no account, so that it can be shared.

use anyhow::{Context, bail, ensure};
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{Doctor, Report, logbook::Logbook, observe::appears};
use crate::{
    access::{
        Account, Ask, AzureScope, Channel, ChatUser, DeliveryId, EntraRequest, Event, Facts, Failure, Fault, Kind,
        Length, Order, OwnRecords, Place, Platform, Policy, PolicyRule, Progress, Recipient, Request, RequestId, Role,
        Rule, Terms, Unmet, Verdict, decide,
    },
    entra::GraphError,
    store::{AuditEvent, Pause},
};

const GRANT: &str = "live grant";
const ADMIN_MFA: &str = "MFA on active assignment";
const TEST_ROLE: &str = "Use a harmless test role in app mode, with no MFA, approval or channel limit.";

type Answer = Result<EntraRequest, GraphError>;

/// What `--live` asks for.
pub struct Trial<'a> {
    role: &'a Role,
    /// For an Azure role.
    scope: Option<AzureScope>,
}

impl Doctor {
    pub(super) fn trial(&self, name: &str, scope: Option<AzureScope>) -> anyhow::Result<Trial<'_>> {
        let catalog = &self.config.catalog;
        let names: Vec<String> = catalog.roles.iter().map(|role| role.name.to_string()).collect();
        let role = catalog
            .find(name)
            .with_context(|| format!("there is no role {name:?}; the settings list {}", names.join(", ")))?;
        let listed = Vec::from_iter(role.scopes.iter().map(ToString::to_string)).join(", ");
        let scope = match (scope, role.scopes.as_slice()) {
            (None, []) => None,
            (Some(_), []) => bail!("--scope is for an Azure role, and {} is not one", role.name),
            (None, [only]) => Some(only.clone()),
            (None, _) => bail!("--scope is needed, since {} lists {listed}", role.name),
            (Some(scope), _) => {
                ensure!(role.may_list(&scope), "{scope} is outside the scopes of {}: {listed}", role.name);
                Some(scope)
            }
        };
        Ok(Trial { role, scope })
    }

    pub(super) async fn try_grant(
        &self,
        report: &mut Report,
        Trial { role, scope }: Trial<'_>,
        user: &str,
        ticket: Option<String>,
        is_confirmed: bool,
    ) -> anyhow::Result<()> {
        let policy = async {
            match &scope {
                Some(scope) => self.pim.azure.policy(role.target, scope).await,
                None => self.graph.policy(role.target).await,
            }
        };
        let (account, policy) = match tokio::try_join!(self.graph.account_named(user), policy) {
            Ok((Some(account), policy)) => (account, policy),
            Ok((None, _)) => {
                report.fail(GRANT, "the tenant has no such account", "Give --user its user principal name.");
                return Ok(());
            }
            Err(error) => {
                report.error(GRANT, "the account or the role could not be read", &error);
                return Ok(());
            }
        };
        let place = match &scope {
            Some(scope) => Some(Place::in_azure(scope, &self.pim.azure.subscriptions().await.unwrap_or_default())),
            None => None,
        };
        let mut request = self.request(role, &account, place, ticket);
        if self.allowed(report, &request, role, None).await.is_none() {
            return Ok(());
        }
        if !is_confirmed && !confirm(role, scope.as_ref(), user).await? {
            report.fail(GRANT, "it was not confirmed, so nothing was sent", "Answer yes, or pass --yes.");
            return Ok(());
        }
        // The store is taken only now, since the bot cannot start meanwhile. Anything may have changed in the wait.
        let (logbook, pause) = Logbook::open(&self.config.store).await?;
        let Some((terms, order)) = self.allowed(report, &request, role, pause).await else { return Ok(()) };
        request.apply(&Event::Submitting(terms), self.clock.now())?;
        logbook
            .write(self.clock.now(), &request, AuditEvent::Submitting, json!({ "chat_user": request.asked_by().user }))
            .await?;
        let (answer, sent) = self.send(order, &request).await;
        report_answer(report, &request, &policy, &answer);
        let (event, detail) = outcome(&answer);
        logbook.write(self.clock.now(), &request, event, detail).await?;
        logbook.close(report, &request);
        match (answer.ok().filter(is_granted), &scope) {
            (Some(answer), Some(scope)) => self.observe_azure_grant(report, &request, scope, &answer, sent).await,
            (Some(answer), None) => self.observe_grant(report, &request, &answer, sent).await,
            (None, _) => {}
        }
        if scope.is_none() {
            self.observe_reads(report, &request).await;
        }
        Ok(())
    }

    /// The policy's order, or else its refusal in the report.
    async fn allowed(
        &self,
        report: &mut Report,
        request: &Request,
        role: &Role,
        pause: Option<Pause>,
    ) -> Option<(Terms, Order)> {
        // The account stands for itself, and has no other request and no sign-in.
        let can_sign_in = self.config.server.public_url.is_some();
        let own = OwnRecords { linked: true, can_sign_in, paused: pause.is_some(), ..OwnRecords::default() };
        let facts = self.tenant_reader().read(request, role).await.map(|facts| Facts { own, ..facts });
        let (found, fix) = match facts.map(|facts| decide(request, role, &facts, self.clock.now()).verdict) {
            Ok(Verdict::Send(terms, order)) => return Some((terms, order)),
            Ok(Verdict::Refuse(unmet)) => {
                for (found, fix) in unmet.iter().map(obstacle) {
                    report.fail(GRANT, format!("refused, since {found}"), fix);
                }
                return None;
            }
            Ok(Verdict::Approval(..)) => ("refused, since the role needs approval", TEST_ROLE),
            Ok(_) => ("refused, since the role needs MFA or a sign-in", TEST_ROLE),
            Err(error) => {
                report.error(GRANT, "the facts could not be read", &error);
                return None;
            }
        };
        report.fail(GRANT, found, fix);
        None
    }

    fn request(&self, role: &Role, account: &Account, scope: Option<Place>, ticket: Option<String>) -> Request {
        let from = Recipient {
            user: ChatUser { platform: Platform::Terminal, id: "doctor".into(), name: "doctor".into() },
            channel: Channel::new(Platform::Terminal, "doctor"),
            delivery: DeliveryId(String::new()),
        };
        let reason = Some("test by pimento doctor --live".into());
        let ask = Ask { length: Some(Length::ENTRA_MINIMUM), scope, ticket, reason, ..Ask::default() };
        Request::new(
            RequestId::from_random(rand::random()),
            account.person(),
            from,
            role,
            Kind::Activation,
            ask,
            self.clock.now(),
        )
    }

    /// The write is never repeated. If its answer is lost, it is looked for.
    async fn send(&self, order: Order, request: &Request) -> (Answer, Instant) {
        let mut answer = self.pim.submit(order, None).await;
        let sent = Instant::now();
        if let Err(GraphError { maybe_done: true, .. }) = answer
            && let Some((found, _)) = appears(sent, || self.pim.find_entra_request(request)).await
        {
            answer = Ok(found);
        }
        (answer, sent)
    }
}

fn report_answer(report: &mut Report, request: &Request, policy: &Policy, answer: &Answer) {
    let service = service_of(request.scope().in_azure());
    match answer {
        Ok(answer) if is_granted(answer) => {
            let until = answer.ends().map(|ends| format!(" at {}", ends.format("%H:%M:%S UTC"))).unwrap_or_default();
            report.ok(GRANT, format!("{} was granted, and {service} ends it{until}", request.role()));
            if policy.admin_mfa {
                report.saw(ADMIN_MFA, "it does not block an app's grant");
            } else {
                report.skip(ADMIN_MFA, "this role does not require it");
            }
        }
        Ok(answer) => {
            let found = format!("{service} took the request, but its status is {}", answer.status);
            report.fail(GRANT, found, "Look at the request in PIM, and cancel it if it is still waiting.");
        }
        Err(GraphError { maybe_done: true, .. }) => {
            let found = format!("{service}'s answer was lost, and it does not list the request");
            report.fail(GRANT, found, "Try again in 5 minutes, when any grant will have ended.");
        }
        Err(error @ GraphError { fault, .. }) => {
            report.error(GRANT, format!("{service} refused it"), error);
            if matches!(fault, Fault::PolicyRules(rules) if rules.contains(&PolicyRule::Mfa)) {
                report.saw(ADMIN_MFA, "it blocks an app's grant");
            }
        }
    }
}

fn service_of(scope: Option<&AzureScope>) -> &'static str {
    if scope.is_some() { "Azure" } else { "Entra" }
}

/// The audit entry's event and detail, as the bot names them.
fn outcome(answer: &Answer) -> (AuditEvent, Value) {
    match answer {
        Ok(answer @ EntraRequest { schedule, starts, .. }) if is_granted(answer) => {
            (AuditEvent::Granted, json!({ "schedule": schedule, "starts": starts, "ends": answer.ends() }))
        }
        Ok(EntraRequest { id, status, .. }) => (AuditEvent::Pending, json!({ "id": id, "status": status })),
        Err(GraphError { maybe_done: true, .. }) => (AuditEvent::Unanswered, Value::Null),
        Err(GraphError { fault, .. }) => (AuditEvent::Failed, json!(Failure::Entra(fault.clone()))),
    }
}

fn is_granted(answer: &EntraRequest) -> bool {
    answer.progress == Progress::Provisioned
}

fn obstacle(unmet: &Unmet) -> (&'static str, &'static str) {
    match (unmet, unmet.rule()) {
        (Unmet::Paused, _) => ("grants are paused", "Wait for /admin resume."),
        (Unmet::WhichScope(_), _) => ("the account is eligible at several scopes", "Use one that is eligible at one."),
        (Unmet::ScopeNotListed(_), _) => ("the role's settings do not list that scope", "Give another --scope."),
        (Unmet::OutOfScope(_), _) => ("the account is not eligible at that scope", "Make it eligible there in PIM."),
        (_, Rule::Account) => ("the account is not enabled", "Use an enabled test account."),
        (_, Rule::Eligibility) => ("the account is not eligible", "Make it eligible for the role in PIM."),
        (_, Rule::NotHeld) => ("the account already has the role", "Wait until that ends, or use another account."),
        (_, Rule::Ticket) => ("the role needs a ticket that meets its rules", "Give one with --ticket."),
        (_, Rule::Mfa) => ("the role needs MFA or a sign-in", TEST_ROLE),
        (_, Rule::Approval) => ("the role needs approval", TEST_ROLE),
        (_, Rule::Channel) => ("the role can be asked for only in its channels", TEST_ROLE),
        _ => ("the role has a rule that this test cannot meet", TEST_ROLE),
    }
}

/// On standard error, which keeps the account's name out of the report.
async fn confirm(role: &Role, scope: Option<&AzureScope>, user: &str) -> anyhow::Result<bool> {
    let (service, place) = (service_of(scope), scope.map(|scope| format!(" at {scope}")).unwrap_or_default());
    eprint!(
        "\nThis really gives {user} the role {}{place} for 5 minutes. {service} logs it; pimento does only while serve is \
         stopped.\n\
         Type yes to go on: ",
        role.name
    );
    let answer = tokio::task::spawn_blocking(|| std::io::stdin().lines().next().transpose()).await??;
    Ok(answer.is_some_and(|answer| ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())))
}
