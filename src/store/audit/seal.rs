//! An entry's hash, which covers the hash of the entry before it.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::AuditEntry;
use crate::crypto::sha256;

/// An entry as stored. The hash is over these very bytes, so they are kept as they are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sealed {
    pub entry: Box<RawValue>,
    pub hash: String,
}

/// The newest entry, which vouches for all before it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Head {
    pub seq: u64,
    pub hash: String,
}

impl Head {
    /// SHA-256, in hex, of this head's hash followed by the next entry's JSON.
    pub fn hash_of_next(&self, entry_json: &str) -> String {
        hex::encode(sha256([&self.hash, entry_json].concat().as_bytes()))
    }

    pub fn append(&mut self, entry: AuditEntry) -> serde_json::Result<Sealed> {
        let entry = serde_json::value::to_raw_value(&AuditEntry { seq: self.seq + 1, ..entry })?;
        *self = Self { seq: self.seq + 1, hash: self.hash_of_next(entry.get()) };
        Ok(Sealed { entry, hash: self.hash.clone() })
    }
}

impl fmt::Display for Head {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.seq, self.hash)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("a head is an entry's number, a colon and 64 hex digits, as in the daily digest")]
pub struct NotAHead;

impl FromStr for Head {
    type Err = NotAHead;

    /// Copying from a chat can bring along backticks, line breaks and invisible characters.
    fn from_str(text: &str) -> Result<Self, NotAHead> {
        let text: String = text.chars().filter(|c| c.is_ascii_graphic() && !"`'\"".contains(*c)).collect();
        let (seq, hash) = text.trim_end_matches('.').split_once(':').ok_or(NotAHead)?;
        let seq = seq.parse().ok().filter(|seq| *seq > 0).ok_or(NotAHead)?;
        let is_hash = hash.len() == 64 && hash.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_hash.then(|| Self { seq, hash: hash.to_ascii_lowercase() }).ok_or(NotAHead)
    }
}
