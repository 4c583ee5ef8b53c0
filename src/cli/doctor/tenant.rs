//! The clock, the credential and the licence.

use chrono::DateTime;
use reqwest::header::DATE;

use super::{Doctor, Report};
use crate::{
    access::{ADMINISTRATORS, Fault, Length},
    config::Credential,
    entra::{CredentialStatus, GraphError, Probe, discovery_url},
    http,
};

/// Tokens and assertions are refused beyond this.
const FATAL_SKEW: Length = Length::minutes(5);
const NOTABLE_SKEW: Length = Length::minutes(1);
const RENEW_CERTIFICATE_WITHIN: Length = Length::days(30);

impl Doctor {
    pub(super) async fn check_clock(&self, report: &mut Report) {
        let before = self.clock.now();
        let response = match self.http.get(discovery_url(&self.config.entra)).send().await {
            Ok(response) => response,
            Err(error) if http::is_untrusted(&error) => {
                return report.fault("clock", "Entra's TLS certificate is not trusted", &Fault::Untrusted);
            }
            Err(error) => {
                let cause = anyhow::Error::from(error.without_url());
                let fix = format!("Let this host reach {}, or set HTTPS_PROXY.", self.config.entra.login_url);
                return report.fail("clock", format!("Entra is not answering ({cause:#})"), fix);
            }
        };
        let date = response.headers().get(DATE).and_then(|date| DateTime::parse_from_rfc2822(date.to_str().ok()?).ok());
        let Some(theirs) = date.map(|date| date.to_utc()) else {
            return report.skip("clock", "Entra's answer had no date");
        };
        let (ahead, behind) = (Length::between(theirs, before), Length::between(self.clock.now(), theirs));
        let found = format!("{} {} Entra's", ahead.max(behind), if ahead > behind { "ahead of" } else { "behind" });
        let fix = "Turn on time synchronisation on this host.";
        match ahead.max(behind) {
            skew if skew >= FATAL_SKEW => report.fail("clock", found, fix),
            skew if skew >= NOTABLE_SKEW => report.warn("clock", found, fix),
            _ => report.ok("clock", "within a minute of Entra's"),
        }
    }

    pub(super) async fn check_credential(&self, report: &mut Report) -> bool {
        let status = self.graph.credential_status().await;
        match (&status, self.graph.token_failure()) {
            (CredentialStatus::Unknown, Some(error)) if error.fault != Fault::Unreachable => {
                report.error("credential", "it got no token", &error);
                false
            }
            _ => self.judge_credential(report, "credential", &self.config.entra.credential, status),
        }
    }

    /// Reports what Entra said to a credential, and returns whether it got a token.
    pub(super) fn judge_credential(
        &self,
        report: &mut Report,
        check: &str,
        credential: &Credential,
        status: CredentialStatus,
    ) -> bool {
        let kind = match credential {
            Credential::Secret(_) => "secret",
            Credential::Certificate(_) => "certificate",
            Credential::WorkloadIdentity(_) => "workload identity",
            Credential::ManagedIdentity(_) => "managed identity",
        };
        match (&status, credential) {
            (CredentialStatus::Accepted, _) => report.ok(check, format!("the {kind} got a token")),
            (CredentialStatus::Refused(fault), _) => report.fault(check, format!("the {kind} got no token"), fault),
            (CredentialStatus::Unknown, Credential::ManagedIdentity(identity)) => report.fail(
                check,
                format!("{} is not answering", identity.endpoint),
                "Run this on the Azure host that has the identity, or choose another credential.",
            ),
            (CredentialStatus::Unknown, _) => report.fail(
                check,
                "the token endpoint is not answering",
                format!("Let this host reach {}, or try again in a minute.", self.config.entra.login_url),
            ),
        }
        if let Credential::Certificate(certificate) = credential
            && certificate.expires < self.clock.now() + RENEW_CERTIFICATE_WITHIN
        {
            let found = format!("the certificate's last day is {}", certificate.expires.date_naive());
            report.warn(check, found, "Upload a new one to the app, replace the PEM, and restart.");
        }
        matches!(status, CredentialStatus::Accepted)
    }

    pub(super) async fn check_licence(&self, report: &mut Report) {
        match self.graph.probe(Probe::Eligibilities(ADMINISTRATORS[0])).await {
            Ok(()) => report.ok("licence", "PIM answers"),
            Err(GraphError { fault: Fault::Permission(_), .. }) => {
                report.skip("licence", "it needs the permissions below")
            }
            Err(GraphError { fault: Fault::Licence, .. }) => report.fail(
                "licence",
                "the tenant has none for PIM",
                "Add Entra ID P2 or Entra ID Governance to the tenant.",
            ),
            Err(error) => report.error("licence", "PIM could not be read", &error),
        }
    }
}
