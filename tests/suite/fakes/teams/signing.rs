//! The Bot Framework's keys and tokens, put together by hand so that they can also be wrong.

use std::sync::LazyLock;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use openssl::{
    hash::MessageDigest,
    pkey::{PKey, Private},
    rsa::Rsa,
};
use serde_json::{Value, json};

use super::APP_ID;

static MAIN: LazyLock<Rsa<Private>> = LazyLock::new(|| Rsa::generate(2048).unwrap());
static SPARE: LazyLock<Rsa<Private>> = LazyLock::new(|| Rsa::generate(2048).unwrap());

pub fn published(with_spare: bool) -> Value {
    let key = |kid: &str, pair: &Rsa<Private>, endorsements: &[&str]| {
        json!({
            "kty": "RSA",
            "use": "sig",
            "kid": kid,
            "n": BASE64.encode(pair.n().to_vec()),
            "e": BASE64.encode(pair.e().to_vec()),
            "endorsements": endorsements,
        })
    };
    let mut keys = vec![
        key("main", &MAIN, &["msteams", "webchat"]),
        key("webchat", &MAIN, &["webchat"]),
        key("unendorsed", &MAIN, &[]),
    ];
    keys.extend(with_spare.then(|| key("spare", &SPARE, &["msteams"])));
    json!({ "keys": keys })
}

#[derive(Clone, Copy)]
pub enum Signer {
    Main,
    Spare,
    /// HMAC, keyed with the public key.
    Symmetric,
    Nobody,
}

#[derive(Clone)]
pub struct Token {
    kid: &'static str,
    signer: Signer,
    claims: Value,
}

impl Token {
    pub(super) fn new(issuer: &str, service_url: &str, now: i64) -> Self {
        let claims = json!({ "iss": issuer, "aud": APP_ID, "serviceurl": service_url, "nbf": now, "exp": now + 3600 });
        Self { kid: "main", signer: Signer::Main, claims }
    }

    /// Null leaves the claim out.
    pub fn claim(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.claims[name] = value.into();
        self.claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        self
    }

    /// As if it had been issued this many seconds later.
    pub fn shifted(self, seconds: i64) -> Self {
        let issued = self.claims["nbf"].as_i64().unwrap() + seconds;
        self.claim("nbf", issued).claim("exp", issued + 3600)
    }

    pub fn signed(self, kid: &'static str, signer: Signer) -> Self {
        Self { kid, signer, ..self }
    }

    /// The value of `Authorization`.
    pub fn header(&self) -> String {
        let algorithm = match self.signer {
            Signer::Main | Signer::Spare => "RS256",
            Signer::Symmetric => "HS256",
            Signer::Nobody => "none",
        };
        let head = json!({ "typ": "JWT", "alg": algorithm, "kid": self.kid });
        let content = [&head, &self.claims].map(|part| BASE64.encode(part.to_string())).join(".");
        let sign = |key: PKey<Private>| {
            let mut signer = openssl::sign::Signer::new(MessageDigest::sha256(), &key).unwrap();
            signer.sign_oneshot_to_vec(content.as_bytes()).unwrap()
        };
        let signature = match self.signer {
            Signer::Main => sign(PKey::from_rsa(MAIN.clone()).unwrap()),
            Signer::Spare => sign(PKey::from_rsa(SPARE.clone()).unwrap()),
            Signer::Symmetric => sign(PKey::hmac(&MAIN.public_key_to_der_pkcs1().unwrap()).unwrap()),
            Signer::Nobody => Vec::new(),
        };
        format!("Bearer {content}.{}", BASE64.encode(signature))
    }
}
