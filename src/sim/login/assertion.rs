//! Client assertions: a certificate's own, or a token from an issuer that the app trusts.

use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use openssl::{error::ErrorStack, x509::X509};
use serde::Deserialize;
use serde_json::{Map, json};

use super::{Refusal, keys};
use crate::sim::model::{TOKEN_LIFETIME, Trust, World, fingerprint};

pub const EXCHANGE_AUDIENCE: &str = "api://AzureADTokenExchange";
const SKEW_SECONDS: i64 = 300;

impl Trust {
    pub fn add_certificate(&mut self, pem: &str) -> Result<(), ErrorStack> {
        let certificate = X509::from_pem(pem.as_bytes())?;
        let key = certificate.public_key()?.rsa()?.public_key_to_der_pkcs1()?;
        self.certificates.push((fingerprint(&certificate.to_der()?), DecodingKey::from_rsa_der(&key)));
        Ok(())
    }
}

#[derive(Deserialize)]
struct Claims {
    iss: String,
    sub: String,
    aud: String,
    nbf: i64,
    exp: i64,
    jti: Option<String>,
}

/// A token as a cluster or a managed identity would hand it to a workload.
pub fn federated_token(world: &World, subject: &str) -> Option<String> {
    let claims = Map::from_iter([
        ("iss".to_owned(), json!(workload_issuer(world))),
        ("sub".to_owned(), json!(subject)),
        ("aud".to_owned(), json!(EXCHANGE_AUDIENCE)),
        ("nbf".to_owned(), json!(world.now.timestamp())),
        ("exp".to_owned(), json!((world.now + TOKEN_LIFETIME).timestamp())),
    ]);
    keys::sign(world, &claims).ok()
}

fn workload_issuer(world: &World) -> String {
    format!("{}/workloads", world.origin)
}

pub fn accepts(world: &World, client: &str, endpoint: &str, assertion: &str) -> bool {
    verify(world, client, endpoint, assertion).is_ok()
}

pub(super) fn verify(world: &World, client: &str, endpoint: &str, assertion: &str) -> Result<(), Refusal> {
    let refused = |number, text| Refusal::new("invalid_client", number, text);
    let forged = || refused(700_027, "Client assertion contains an invalid signature.");
    let header = jsonwebtoken::decode_header(assertion).map_err(|_| refused(50027, "JWT token is malformed."))?;
    let (key, algorithm) = match &header.x5t_s256 {
        Some(thumbprint) => {
            let known = world.trust.certificates.iter().find(|(known, _)| known == thumbprint);
            (known.ok_or_else(forged)?.1.clone(), Algorithm::PS256)
        }
        None => (keys::verifying(world)?, Algorithm::RS256),
    };
    // The library would judge the times by the system's clock.
    let mut validation = Validation::new(algorithm);
    (validation.validate_exp, validation.validate_aud) = (false, false);
    let claims: Claims = crate::crypto::verify_jwt(assertion, &key, &validation).map_err(|_| forged())?;
    if !(claims.nbf - SKEW_SECONDS..claims.exp + SKEW_SECONDS).contains(&world.now.timestamp()) {
        return Err(refused(700_024, "Client assertion is not within its valid time range."));
    }
    if header.x5t_s256.is_none() {
        let is_trusted = claims.iss == workload_issuer(world)
            && claims.aud == EXCHANGE_AUDIENCE
            && world.trust.subjects.contains(&claims.sub);
        return is_trusted.then_some(()).ok_or_else(|| refused(700_213, "No matching federated identity record."));
    }
    if claims.aud != endpoint {
        return Err(refused(700_023, "Client assertion audience claim does not match Realm issuer."));
    }
    let is_own = claims.iss == client && claims.sub == client && claims.jti.is_some();
    is_own.then_some(()).ok_or_else(|| refused(700_021, "Client assertion application identifier doesn't match."))
}
