//! How an app proves who it is. `[entra]` and `[teams]` have the same keys for this.

use std::{path::PathBuf, sync::Arc};

use secrecy::{ExposeSecret, SecretString};
use url::{Host, Url};

use super::{
    Cloud, ConfigError,
    certificate::Certificate,
    source::Source,
    values::{Textual, Value, given, one_of},
};
use crate::{access::ObjectId, http};

const VM_ENDPOINT: &str = "http://169.254.169.254/metadata/identity/oauth2/token";

#[derive(Clone)]
pub enum Credential {
    Secret(SecretString),
    Certificate(Arc<Certificate>),
    /// A file that holds another issuer's token, and that the platform keeps replacing.
    WorkloadIdentity(PathBuf),
    ManagedIdentity(ManagedIdentity),
}

#[derive(Clone)]
pub struct ManagedIdentity {
    pub endpoint: Url,
    /// App Service's `IDENTITY_HEADER`. A virtual machine has none.
    pub header: Option<SecretString>,
    /// `None` for the system-assigned identity.
    pub client_id: Option<ObjectId>,
    /// The resource of a token that is to serve as a federated credential.
    pub exchange_audience: &'static str,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Secret,
    Certificate,
    WorkloadIdentity,
    ManagedIdentity,
}

one_of!(Kind: Secret = "secret", Certificate = "certificate", WorkloadIdentity = "workload_identity", ManagedIdentity = "managed_identity");

/// The keys as written. serde cannot flatten them into a table that refuses unknown keys.
pub struct Keys<'a> {
    pub kind: Kind,
    pub client_secret: &'a Option<SecretString>,
    pub client_secret_file: &'a Option<PathBuf>,
    pub certificate: &'a Option<SecretString>,
    pub certificate_file: &'a Option<PathBuf>,
    pub certificate_password: &'a Option<SecretString>,
    pub certificate_password_file: &'a Option<PathBuf>,
    pub federated_token_file: &'a Option<PathBuf>,
    pub managed_identity_client_id: &'a Option<Value<ObjectId>>,
    pub managed_identity_url: &'a Option<Value<Url>>,
}

macro_rules! keys_of {
    ($table:expr) => {
        $crate::config::credential::Keys {
            kind: $table.credential.0,
            client_secret: &$table.client_secret,
            client_secret_file: &$table.client_secret_file,
            certificate: &$table.certificate,
            certificate_file: &$table.certificate_file,
            certificate_password: &$table.certificate_password,
            certificate_password_file: &$table.certificate_password_file,
            federated_token_file: &$table.federated_token_file,
            managed_identity_client_id: &$table.managed_identity_client_id,
            managed_identity_url: &$table.managed_identity_url,
        }
    };
}
pub(super) use keys_of;

impl Keys<'_> {
    pub fn resolve(&self, table: &str, cloud: Cloud, source: &Source) -> Result<Credential, ConfigError> {
        let key = |name: &str| format!("{table}.{name}");
        if let Some((name, kind)) = self.key_of_other_kind() {
            let problem = format!("this is for credential = \"{}\"; set that, or take this away", kind.write());
            return Err(source.error(&key(name), problem));
        }
        Ok(match self.kind {
            Kind::Secret => {
                Credential::Secret(source.secret(&key("client_secret"), self.client_secret, self.client_secret_file)?)
            }
            Kind::Certificate => Credential::Certificate(Arc::new(self.read_certificate(table, source)?)),
            Kind::WorkloadIdentity => {
                let named = self.federated_token_file.as_ref().map(|file| source.path(file));
                let file = named.or_else(|| source.variable("AZURE_FEDERATED_TOKEN_FILE").map(Into::into));
                let problem = "workload identity needs a token file; set this key or AZURE_FEDERATED_TOKEN_FILE";
                Credential::WorkloadIdentity(file.ok_or_else(|| source.error(&key("federated_token_file"), problem))?)
            }
            Kind::ManagedIdentity => Credential::ManagedIdentity(
                self.managed_identity(cloud, source).map_err(|problem| source.error(&key("credential"), problem))?,
            ),
        })
    }

    /// A key of another kind of credential, which would be silently ignored.
    fn key_of_other_kind(&self) -> Option<(&'static str, Kind)> {
        let keys = [
            ("certificate", Kind::Certificate, self.certificate.is_some()),
            ("certificate_file", Kind::Certificate, self.certificate_file.is_some()),
            ("certificate_password", Kind::Certificate, self.certificate_password.is_some()),
            ("certificate_password_file", Kind::Certificate, self.certificate_password_file.is_some()),
            ("federated_token_file", Kind::WorkloadIdentity, self.federated_token_file.is_some()),
            ("managed_identity_client_id", Kind::ManagedIdentity, self.managed_identity_client_id.is_some()),
            ("managed_identity_url", Kind::ManagedIdentity, self.managed_identity_url.is_some()),
            ("client_secret", Kind::Secret, self.client_secret.is_some()),
            ("client_secret_file", Kind::Secret, self.client_secret_file.is_some()),
        ];
        keys.into_iter().find(|(_, kind, is_set)| *is_set && *kind != self.kind).map(|(name, kind, _)| (name, kind))
    }

    fn read_certificate(&self, table: &str, source: &Source) -> Result<Certificate, ConfigError> {
        let key = format!("{table}.certificate");
        let password = source.optional_secret(
            &format!("{key}_password"),
            self.certificate_password,
            self.certificate_password_file,
        )?;
        let password = password.as_ref().map(ExposeSecret::expose_secret);
        match (self.certificate, self.certificate_file.as_ref().map(|file| source.path(file))) {
            (None, Some(file)) => Certificate::load(&file, password)
                .map_err(|problem| source.error(&format!("{key}_file"), format!("{}: {problem}", file.display()))),
            _ => Certificate::parse(source.secret(&key, self.certificate, &None)?.expose_secret(), password)
                .map_err(|problem| source.error(&key, problem)),
        }
    }

    fn managed_identity(&self, cloud: Cloud, source: &Source) -> Result<ManagedIdentity, &'static str> {
        let header = source.variable("IDENTITY_HEADER").map(SecretString::from);
        let endpoint = match (given(self.managed_identity_url), source.variable("IDENTITY_ENDPOINT"), &header) {
            (Some(url), ..) => url,
            (None, None, None) => Url::parse(VM_ENDPOINT).map_err(|_| "the metadata service has no address")?,
            (None, Some(text), Some(_)) => Url::parse(text)
                .ok()
                .filter(|url| http::is_secure(url) || matches!(url.host(), Some(Host::Ipv4(ip)) if ip.is_link_local()))
                .ok_or("IDENTITY_ENDPOINT must be an https URL, or http on a loopback or link-local address")?,
            _ => return Err("only one of IDENTITY_ENDPOINT and IDENTITY_HEADER is set; App Service sets both"),
        };
        let exchange_audience = match cloud {
            Cloud::Global => "api://AzureADTokenExchange",
            Cloud::UsGov | Cloud::UsDod => "api://AzureADTokenExchangeUSGov",
            Cloud::China => "api://AzureADTokenExchangeChina",
        };
        Ok(ManagedIdentity { endpoint, header, client_id: given(self.managed_identity_client_id), exchange_audience })
    }
}
