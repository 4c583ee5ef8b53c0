//! The keys that sign ID tokens.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    error::Error,
};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header};
use openssl::rsa::Rsa;
use parking_lot::Mutex;
use serde_json::{Map, Value, json};

use super::Refusal;
use crate::sim::model::{World, fingerprint};

/// A generation that no rotation reaches, and so is never published.
const UNPUBLISHED: usize = usize::MAX;

/// Making an RSA key is slow, so each generation is made on first use and shared by every tenant in the process.
static KEYS: Mutex<BTreeMap<usize, Key>> = Mutex::new(BTreeMap::new());

#[derive(Clone)]
struct Key {
    id: String,
    private: EncodingKey,
    public: Value,
    verifying: DecodingKey,
}

impl Key {
    fn of(generation: usize) -> Result<Self, Refusal> {
        match KEYS.lock().entry(generation) {
            Entry::Occupied(known) => Ok(known.get().clone()),
            Entry::Vacant(slot) => Ok(slot.insert(Self::generate().map_err(failure)?).clone()),
        }
    }

    fn generate() -> Result<Self, Box<dyn Error>> {
        let pair = Rsa::generate(2048)?;
        let public_der = pair.public_key_to_der_pkcs1()?;
        let id = fingerprint(&public_der);
        let public = json!({
            "kty": "RSA",
            "use": "sig",
            "kid": id,
            "n": BASE64_URL_SAFE_NO_PAD.encode(pair.n().to_vec()),
            "e": BASE64_URL_SAFE_NO_PAD.encode(pair.e().to_vec()),
        });
        let verifying = DecodingKey::from_rsa_der(&public_der);
        Ok(Self { id, verifying, private: EncodingKey::from_rsa_der(&pair.private_key_to_der()?), public })
    }
}

pub(super) fn published(world: &World) -> Result<Value, Refusal> {
    Ok(json!({"keys": [Key::of(world.sessions.key_generation())?.public]}))
}

pub(super) fn verifying(world: &World) -> Result<DecodingKey, Refusal> {
    Ok(Key::of(world.sessions.key_generation())?.verifying)
}

pub(super) fn sign(world: &World, claims: &Map<String, Value>) -> Result<String, Refusal> {
    let key = Key::of(if world.quirks.sign_with_unknown_key { UNPUBLISHED } else { world.sessions.key_generation() })?;
    let mut header = Header::new(Algorithm::RS256);
    header.kid = Some(key.id);
    crate::crypto::sign_jwt(&header, claims, &key.private).map_err(failure)
}

fn failure(error: impl std::fmt::Display) -> Refusal {
    Refusal::new("server_error", 50000, format!("There was an error issuing a token: {error}"))
}
