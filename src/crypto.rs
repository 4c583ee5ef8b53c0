//! Hashes, signatures and encryption. All of it is OpenSSL's, which also does TLS.
//!
//! `jsonwebtoken` has no cryptography of its own, so this file gives it OpenSSL's RSA. The `jsonwebtoken-openssl`
//! crate is not used: it is for an older `jsonwebtoken`, and it signs PS256 with the longest salt that fits, where
//! RFC 7518 requires one as long as the hash.

use jsonwebtoken::{
    Algorithm, DecodingKey, DecodingKeyKind, EncodingKey, Header, Validation,
    crypto::{CryptoProvider, JwtSigner, JwtVerifier, KeyUtils},
    errors::{Error as JwtError, ErrorKind},
    signature,
};
pub use openssl::sha::{Sha256, sha256};
use openssl::{
    bn::BigNum,
    error::ErrorStack,
    hash::MessageDigest,
    pkey::{PKey, Private, Public},
    rsa::{Padding, Rsa},
    sign::{RsaPssSaltlen, Signer, Verifier},
    symm::{Cipher, decrypt_aead, encrypt_aead},
};
use serde::{Serialize, de::DeserializeOwned};

/// RFC 7518 allows no shorter RSA key.
pub const SMALLEST_KEY_BITS: u32 = 2048;

/// Call it before anything else uses OpenSSL. A hash would otherwise start OpenSSL with its clean-up at exit, which frees
/// what the runtime's threads may still be using.
pub fn start() {
    openssl::init();
}

pub fn hmac_sha256(key: &[u8], message: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let key = PKey::hmac(key)?;
    Signer::new(MessageDigest::sha256(), &key)?.sign_oneshot_to_vec(message)
}

const NONCE_LENGTH: usize = 12;
const TAG_LENGTH: usize = 16;

/// Encrypts with AES-256-GCM, under a random nonce. [`unseal`] must be given the same `context`, which is not sent.
pub fn seal(key: &[u8; 32], context: &[u8], message: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let (mut nonce, mut tag) = ([0; NONCE_LENGTH], [0; TAG_LENGTH]);
    openssl::rand::rand_bytes(&mut nonce)?;
    let encrypted = encrypt_aead(Cipher::aes_256_gcm(), key, Some(&nonce), context, message, &mut tag)?;
    Ok([&nonce[..], &tag, &encrypted].concat())
}

/// `None` unless it was sealed with this key and context, and has not been changed.
pub fn unseal(key: &[u8; 32], context: &[u8], sealed: &[u8]) -> Option<Vec<u8>> {
    let (nonce, rest) = sealed.split_at_checked(NONCE_LENGTH)?;
    let (tag, encrypted) = rest.split_at_checked(TAG_LENGTH)?;
    decrypt_aead(Cipher::aes_256_gcm(), key, Some(nonce), context, encrypted, tag).ok()
}

/// Signs a JWT with RS256 or PS256.
#[expect(clippy::disallowed_methods, reason = "the provider is installed first")]
pub fn sign_jwt(header: &Header, claims: &impl Serialize, key: &EncodingKey) -> Result<String, JwtError> {
    install_provider();
    jsonwebtoken::encode(header, claims, key)
}

/// Verifies a JWT signed with RS256 or PS256, and returns its claims.
#[expect(clippy::disallowed_methods, reason = "the provider is installed first")]
pub fn verify_jwt<C: DeserializeOwned>(token: &str, key: &DecodingKey, rules: &Validation) -> Result<C, JwtError> {
    install_provider();
    jsonwebtoken::decode(token, key, rules).map(|token| token.claims)
}

fn install_provider() {
    static PROVIDER: CryptoProvider =
        CryptoProvider { signer_factory: signer, verifier_factory: verifier, key_utils: KeyUtils::new_unimplemented() };
    // An error means only that a provider is installed already.
    PROVIDER.install_default().ok();
}

/// An RSA key, and the algorithm that it is used with.
struct RsaKey<Part> {
    key: PKey<Part>,
    algorithm: Algorithm,
}

impl<Part: openssl::pkey::HasPublic> RsaKey<Part> {
    fn new(algorithm: Algorithm, key: Result<Rsa<Part>, ErrorStack>) -> Result<Box<Self>, JwtError> {
        if !matches!(algorithm, Algorithm::RS256 | Algorithm::PS256) {
            return Err(ErrorKind::UnsupportedAlgorithm.into());
        }
        let key = key.and_then(PKey::from_rsa).map_err(|error| ErrorKind::InvalidRsaKey(error.to_string()))?;
        if key.bits() < SMALLEST_KEY_BITS {
            return Err(ErrorKind::InvalidRsaKey("it is too short".into()).into());
        }
        Ok(Box::new(Self { key, algorithm }))
    }
}

fn signer(algorithm: &Algorithm, key: &EncodingKey) -> Result<Box<dyn JwtSigner>, JwtError> {
    Ok(RsaKey::new(*algorithm, Rsa::private_key_from_der(key.as_bytes()))?)
}

fn verifier(algorithm: &Algorithm, key: &DecodingKey) -> Result<Box<dyn JwtVerifier>, JwtError> {
    let read = || match key.kind() {
        DecodingKeyKind::SecretOrDer(der) => Rsa::public_key_from_der_pkcs1(der),
        DecodingKeyKind::RsaModulusExponent { n, e } => {
            Rsa::from_public_components(BigNum::from_slice(n)?, BigNum::from_slice(e)?)
        }
    };
    Ok(RsaKey::new(*algorithm, read())?)
}

impl signature::Signer<Vec<u8>> for RsaKey<Private> {
    fn try_sign(&self, message: &[u8]) -> Result<Vec<u8>, signature::Error> {
        let sign = || {
            let mut signer = Signer::new(MessageDigest::sha256(), &self.key)?;
            if self.algorithm == Algorithm::PS256 {
                signer.set_rsa_padding(Padding::PKCS1_PSS)?;
                signer.set_rsa_pss_saltlen(RsaPssSaltlen::DIGEST_LENGTH)?;
            }
            signer.sign_oneshot_to_vec(message)
        };
        sign().map_err(signature::Error::from_source)
    }
}

impl JwtSigner for RsaKey<Private> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }
}

impl signature::Verifier<Vec<u8>> for RsaKey<Public> {
    fn verify(&self, message: &[u8], signature: &Vec<u8>) -> Result<(), signature::Error> {
        let verify = || {
            let mut verifier = Verifier::new(MessageDigest::sha256(), &self.key)?;
            if self.algorithm == Algorithm::PS256 {
                verifier.set_rsa_padding(Padding::PKCS1_PSS)?;
                verifier.set_rsa_pss_saltlen(RsaPssSaltlen::DIGEST_LENGTH)?;
            }
            verifier.verify_oneshot(signature, message)
        };
        match verify() {
            Ok(true) => Ok(()),
            Ok(false) | Err(_) => Err(signature::Error::new()),
        }
    }
}

impl JwtVerifier for RsaKey<Public> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }
}

#[cfg(test)]
mod tests {
    use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
    use serde_json::{Value, json};

    use super::*;

    fn signed(bits: u32, algorithm: Algorithm) -> (Rsa<Private>, Result<String, JwtError>) {
        let rsa = Rsa::generate(bits).unwrap();
        let key = EncodingKey::from_rsa_der(&rsa.private_key_to_der().unwrap());
        (rsa, sign_jwt(&Header::new(algorithm), &json!({ "sub": "a" }), &key))
    }

    #[test]
    fn ps256_has_the_32_byte_salt_of_rfc_7518() {
        let (rsa, token) = signed(2048, Algorithm::PS256);
        let token = token.unwrap();
        let (message, signature) = token.rsplit_once('.').unwrap();
        let key = PKey::from_rsa(rsa).unwrap();
        let mut strict = Verifier::new(MessageDigest::sha256(), &key).unwrap();
        strict.set_rsa_padding(Padding::PKCS1_PSS).unwrap();
        strict.set_rsa_pss_saltlen(RsaPssSaltlen::custom(32)).unwrap();
        assert!(strict.verify_oneshot(&BASE64_URL_SAFE_NO_PAD.decode(signature).unwrap(), message.as_bytes()).unwrap());
    }

    #[test]
    fn a_token_verifies_only_with_its_own_key_and_claims() {
        let (rsa, token) = signed(2048, Algorithm::RS256);
        let token = token.unwrap();
        let mut rules = Validation::new(Algorithm::RS256);
        rules.required_spec_claims.clear();
        let verify = |token: &str, rsa: &Rsa<Private>| {
            verify_jwt::<Value>(token, &DecodingKey::from_rsa_der(&rsa.public_key_to_der_pkcs1().unwrap()), &rules)
        };
        assert_eq!(verify(&token, &rsa).unwrap(), json!({ "sub": "a" }));
        assert!(verify(&token, &Rsa::generate(2048).unwrap()).is_err());
        let claims = |json: &str| BASE64_URL_SAFE_NO_PAD.encode(json);
        assert!(verify(&token.replace(&claims(r#"{"sub":"a"}"#), &claims(r#"{"sub":"b"}"#)), &rsa).is_err());
    }

    #[test]
    fn short_keys_and_other_algorithms_are_refused() {
        assert!(signed(1024, Algorithm::RS256).1.is_err());
        assert!(signed(2048, Algorithm::RS512).1.is_err());
    }
}
