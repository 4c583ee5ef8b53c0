//! A certificate and its RSA key, from a PEM, a PFX, or a PFX in base64 as Key Vault hands it out.

mod pem;
mod pfx;

use std::{io::Read, path::Path};

use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD},
};
use jsonwebtoken::EncodingKey;
use openssl::{
    asn1::Asn1Time,
    error::ErrorStack,
    hash::MessageDigest,
    pkey::{PKey, Private},
    x509::X509,
};

use super::read_text;
use crate::{access::Time, crypto::SMALLEST_KEY_BITS};

/// A PFX with a long chain has some tens of KiB.
const PFX_SIZE_LIMIT: u64 = 1 << 20;
const NEEDS_PASSWORD: &str = "give its password as the secret certificate_password, or in certificate_password_file";

pub struct Certificate {
    pub key: EncodingKey,
    /// SHA-256 of the certificate, in base64url.
    pub thumbprint: String,
    pub expires: Time,
}

/// What a PEM or a PFX holds, before it is checked.
struct Contents {
    key: PKey<Private>,
    /// The key's own certificate and its issuers, in any order.
    chain: Vec<X509>,
}

impl Certificate {
    pub(super) fn load(path: &Path, password: Option<&str>) -> Result<Self, String> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(PFX_SIZE_LIMIT).read_to_end(&mut bytes));
        if read.is_ok() && is_der(&bytes) {
            return Self::checked(pfx::read(&bytes, password)?);
        }
        Self::parse(&read_text(path)?, password)
    }

    pub(super) fn parse(text: &str, password: Option<&str>) -> Result<Self, String> {
        // JSON and files of variables escape line breaks.
        let text = text.replace("\\r", " ").replace("\\n", " ");
        if text.contains(pem::BEGIN) {
            return Self::checked(pem::read(&text, password)?);
        }
        // `az … --query value` prints quotes unless it is told not to.
        let encoded: String = text.trim().trim_matches(['"', '\'']).split_whitespace().collect();
        let der = BASE64_STANDARD.decode(encoded).ok().filter(|bytes| is_der(bytes));
        Self::checked(pfx::read(&der.ok_or("this is not a PEM, a PFX, or a whole PFX in base64")?, password)?)
    }

    fn checked(Contents { key, chain }: Contents) -> Result<Self, String> {
        let rsa = key.rsa().map_err(|_| "its key is not RSA, the only kind that Entra takes")?;
        if key.bits() < SMALLEST_KEY_BITS {
            return Err(format!("its key has {} bits, and needs at least {SMALLEST_KEY_BITS}", key.bits()));
        }
        if chain.is_empty() {
            return Err("it holds no certificate; put the certificate and its key in the one file".into());
        }
        let own = chain.iter().find(|certificate| certificate.public_key().is_ok_and(|public| public.public_eq(&key)));
        let own = own.ok_or("its key does not match its certificate")?;
        let read = || -> Result<Self, ErrorStack> {
            let since_epoch = Asn1Time::from_unix(0)?.diff(own.not_after())?;
            Ok(Self {
                key: EncodingKey::from_rsa_der(&rsa.private_key_to_der()?),
                thumbprint: BASE64_URL_SAFE_NO_PAD.encode(own.digest(MessageDigest::sha256())?),
                expires: Time::UNIX_EPOCH
                    + chrono::Duration::days(since_epoch.days.into())
                    + chrono::Duration::seconds(since_epoch.secs.into()),
            })
        };
        read().map_err(|_| "its certificate is damaged".into())
    }
}

/// Whether the bytes start as a long ASN.1 sequence does, which no text does.
fn is_der(bytes: &[u8]) -> bool {
    matches!(bytes, [0x30, 0x80..=0x84, ..])
}
