//! What a person's sign-in depends on.

use super::{Doctor, Report};
use crate::{
    access::Fault,
    config::Credential,
    entra::{
        SignIn, Verifier, discovery_url,
        permissions::{AZURE_AS_USER, needed, needs_azure_as_user},
        sign_in_link,
    },
    integrations::remote,
};

impl Doctor {
    pub(super) async fn check_sign_in(&self, report: &mut Report) {
        let Some(public_url) = &self.config.server.public_url else {
            return report.skip("sign-in", "server.public_url is not set");
        };
        let entra = &self.config.entra;
        match Verifier::new(self.http.clone(), discovery_url(entra), self.clock.clone()).probe().await {
            Ok(()) => report.ok("sign-in keys", "discovery and the signing keys can be read"),
            Err(error) if error.fault == Fault::Untrusted => {
                report.error("sign-in keys", "they cannot be read", &error)
            }
            Err(error) => {
                report.fail("sign-in keys", error.detail.unwrap_or_default(), "Check entra.tenant_id and entra.cloud.")
            }
        }
        let sign_in = SignIn::new(entra, public_url.clone(), self.http.clone(), self.clock.clone());
        // Every other kind is the one that Graph's token has just proved.
        if matches!(entra.credential, Credential::ManagedIdentity(_)) {
            match sign_in.probe_credential().await {
                Ok(()) => report.ok("sign-in credential", "the app registration trusts the managed identity"),
                Err(error) => report.error("sign-in credential", "the identity cannot act as the app", &error),
            }
        }
        // No link has this state, so the page only says that it has lapsed.
        let page = async { self.http.get(sign_in_link(public_url, "doctor")).send().await.ok()?.text().await.ok() };
        let fix = "Start pimento serve, and forward /signin/ at that address to server.listen.";
        match remote::promptly(async { Ok(page.await) }).await.ok().flatten() {
            Some(page) if page.contains("<title>pimento</title>") => {
                report.ok("public address", format!("{public_url} answers as pimento"))
            }
            Some(_) => report.warn("public address", format!("{public_url} answers, but not as pimento"), fix),
            None => report.warn("public address", format!("{public_url} cannot be reached from here"), fix),
        }
        let delegated: Vec<&str> = needed(&self.config).iter().filter(|it| it.delegated).map(|it| it.name).collect();
        let (redirect, delegated) = (sign_in.redirect_uri(), delegated.join(", "));
        let mut needs = format!("the redirect URI {redirect} and the delegated permissions {delegated}");
        if needs_azure_as_user(&self.config) {
            needs += &format!(", and {AZURE_AS_USER} of Azure Service Management");
        }
        report.skip("sign-in registration", format!("only a sign-in shows that the app has {needs}"));
    }
}
