//! The forms that a certificate comes in. Each is read by a new process, in which OpenSSL has loaded nothing yet.

use std::sync::LazyLock;

use base64::{Engine, prelude::BASE64_STANDARD};
use openssl::{hash::MessageDigest, nid::Nid, pkcs12::Pkcs12, provider::Provider, stack::Stack, symm::Cipher};

use super::{Pair, text};
use crate::desk::{Desk, Ran};

pub const AES: Nid = Nid::AES_256_CBC;
const TRIPLE_DES: Nid = Nid::PBE_WITHSHA1AND3_KEY_TRIPLEDES_CBC;
const RC2: Nid = Nid::PBE_WITHSHA1AND40BITRC2_CBC;
const PASSWORD: &str = "s3cret pässword";
const VALID: &str = "The settings are valid";

/// `cipher` is that of the certificates. With either old one, the key has 3DES, as Windows writes it.
pub fn pfx(pair: &Pair, issuer: &Pair, cipher: Nid, password: &str) -> Vec<u8> {
    static LEGACY: LazyLock<Provider> = LazyLock::new(|| Provider::try_load(None, "legacy", true).unwrap());
    let (mut builder, mut chain) = (Pkcs12::builder(), Stack::new().unwrap());
    chain.push(issuer.certificate.clone()).unwrap();
    builder.pkey(&pair.key).cert(&pair.certificate).ca(chain).cert_algorithm(cipher);
    if cipher != AES {
        LazyLock::force(&LEGACY);
        builder.key_algorithm(TRIPLE_DES).mac_md(MessageDigest::sha1());
    }
    builder.build2(password).unwrap().to_der().unwrap()
}

fn check(file: impl AsRef<[u8]>, more: &[(&str, &str)]) -> Ran {
    let desk = Desk::new();
    desk.put("certificate", file);
    desk.put("password", format!("{PASSWORD}\r\n"));
    let always = [
        ("PIMENTO_DISCORD__TOKEN", "x"),
        ("PIMENTO_ROLES__A__ID", pimento::internal::sim::CLIENT_ID),
        ("PIMENTO_ENTRA__CREDENTIAL", "certificate"),
        ("PIMENTO_ENTRA__CERTIFICATE_FILE", "certificate"),
    ];
    let ran = desk.run_with(&["check"], &[&always, more].concat(), "");
    let said = format!("{}{}", ran.out, ran.err);
    assert!(!said.contains("s3cret") && !said.contains("MII"), "{said}");
    ran
}

fn password(password: &str) -> [(&str, &str); 1] {
    [("PIMENTO_ENTRA__CERTIFICATE_PASSWORD", password)]
}

#[test]
fn a_pfx_opens_with_each_encryption_and_only_with_its_password() {
    let (pair, issuer) = (Pair::lasting(90), Pair::lasting(90));
    for cipher in [AES, TRIPLE_DES, RC2] {
        check(pfx(&pair, &issuer, cipher, ""), &[]).says(VALID);
        let locked = pfx(&pair, &issuer, cipher, PASSWORD);
        check(&locked, &password(PASSWORD)).says(VALID);
        check(&locked, &[("PIMENTO_ENTRA__CERTIFICATE_PASSWORD_FILE", "password")]).says(VALID);
        check(&locked, &password("s3cret")).fails("certificate_password does not open it");
        check(&locked, &[]).fails("it has a password");
    }
}

#[test]
#[cfg(not(feature = "vendored"))]
fn rc2_without_the_legacy_provider_is_named_with_its_fix() {
    let (pair, no_modules) = (Pair::lasting(90), [("OPENSSL_MODULES", ".")]);
    check(pfx(&pair, &pair, RC2, ""), &no_modules).fails("openssl pkcs12 -legacy");
    check(pfx(&pair, &pair, TRIPLE_DES, ""), &no_modules).says(VALID);
}

#[test]
fn key_vaults_base64_is_read_from_a_file_or_a_variable() {
    let pair = Pair::lasting(90);
    let encoded = BASE64_STANDARD.encode(pfx(&pair, &pair, RC2, ""));
    let wrapped = encoded.as_bytes().chunks(76).collect::<Vec<_>>().join(&b"\r\n"[..]);
    for saved in [encoded.clone(), format!("\"{encoded}\"\n"), text(wrapped)] {
        check(&saved, &[]).says(VALID);
        check("", &[("PIMENTO_ENTRA__CERTIFICATE", &saved)]).says(VALID);
    }
}

#[test]
fn an_encrypted_pem_key_opens_with_its_password() {
    let (pair, cipher) = (Pair::lasting(90), Cipher::aes_256_cbc());
    for key in [
        pair.key.private_key_to_pem_pkcs8_passphrase(cipher, PASSWORD.as_bytes()),
        pair.key.rsa().unwrap().private_key_to_pem_passphrase(cipher, PASSWORD.as_bytes()),
    ] {
        let pem = (pair.public() + &text(key.unwrap())).replace('\n', " ");
        check(&pem, &password(PASSWORD)).says(VALID);
        check(&pem, &password("s3cret")).fails("does not open its key");
    }
}

#[test]
fn what_went_wrong_on_the_way_is_named() {
    let pair = Pair::lasting(90);
    let keyless = Pkcs12::builder().cert(&pair.certificate).build2("").unwrap().to_der().unwrap();
    for (file, cause) in [
        (pair.certificate.to_der().unwrap(), "no private key"),
        (keyless, "no private key"),
        (pfx(&pair, &pair, AES, "")[..900].to_vec(), "cut off"),
        (pair.pem().lines().next().unwrap().into(), "single quotes"),
        (pair.pem().replace('\n', "n").into(), "lost its backslash"),
        ("s3cret".into(), "not a PEM, a PFX"),
    ] {
        check(file, &[]).fails(cause);
    }
}
