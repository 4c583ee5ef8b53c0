//! A certificate and its RSA key, read from one PEM text.

use std::{io::Read, path::Path};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use jsonwebtoken::EncodingKey;
use openssl::{asn1::Asn1Time, error::ErrorStack, hash::MessageDigest, pkey::PKey, x509::X509};

use super::read_text;
use crate::{access::Time, crypto::SMALLEST_KEY_BITS};

const NOT_PEM: &str = "this is not PEM. Convert a PFX with: openssl pkcs12 -in FILE.pfx -out FILE.pem -nodes";

pub struct Certificate {
    pub key: EncodingKey,
    /// SHA-256 of the certificate, in base64url.
    pub thumbprint: String,
    pub expires: Time,
}

impl Certificate {
    pub(super) fn load(path: &Path) -> Result<Self, String> {
        // PFX and DER start as a long ASN.1 sequence does, and would be reported as badly encoded text.
        let mut start = [0; 2];
        let read = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
        if read.is_ok() && matches!(start, [0x30, 0x80..=0x84]) {
            return Err(NOT_PEM.into());
        }
        Self::parse(&read_text(path)?)
    }

    /// The blocks may come in any order, with a chain and other text between them.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        // A variable or a pasted block often has its line breaks escaped, or its lines indented.
        let pem: String = text.replace("\\n", "\n").lines().flat_map(|line| [line.trim(), "\n"]).collect();
        if !pem.contains("-----BEGIN ") {
            return Err(NOT_PEM.into());
        }
        if pem.contains("BEGIN ENCRYPTED") || pem.contains("4,ENCRYPTED") {
            return Err("the key is encrypted. Decrypt it with: openssl pkey -in FILE.pem".into());
        }
        if !pem.contains("PRIVATE KEY-----") {
            return Err("it holds no private key; put the certificate and its key in the one PEM".into());
        }
        // Without a callback, OpenSSL may ask for a password on the terminal.
        let key = PKey::private_key_from_pem_callback(pem.as_bytes(), |_| Ok(0))
            .map_err(|_| "its private key is damaged, or is not PKCS #1 or PKCS #8")?;
        let rsa = key.rsa().map_err(|_| "its key is not RSA, the only kind that Entra takes")?;
        if key.bits() < SMALLEST_KEY_BITS {
            return Err(format!("its key has {} bits, and needs at least {SMALLEST_KEY_BITS}", key.bits()));
        }
        let chain = X509::stack_from_pem(pem.as_bytes()).map_err(|_| "its certificate is damaged")?;
        if chain.is_empty() {
            return Err("it holds no certificate; put the certificate and its key in the one PEM".into());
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
