//! The serialised names of everything that is stored. Stores and audit logs hold them for good, so a Rust name may
//! change only with a `#[serde(rename)]`. The snapshot may gain names, and must never lose one.

use std::fmt::{self, Display, Write};

use pimento::internal::{access, command, message, store};
use serde::de::{self, DeserializeOwned, Deserializer, Visitor};
use serde_json::Value;

use crate::backup_sample::{rows, sample_of};

/// Instead of reading anything, it fails with the names that the type asks for.
struct NameCollector;

#[derive(Debug)]
struct Names(String);

impl Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Names {}

impl de::Error for Names {
    fn custom<T: Display>(message: T) -> Self {
        panic!("only structs and enums have names: {message}")
    }
}

type List = &'static [&'static str];

impl<'de> Deserializer<'de> for NameCollector {
    type Error = Names;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Names> {
        Err(de::Error::custom("any"))
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, fields: List, _: V) -> Result<V::Value, Names> {
        Err(Names(fields.join(" ")))
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, variants: List, _: V) -> Result<V::Value, Names> {
        Err(Names(variants.join(" | ")))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map identifier ignored_any
    }
}

fn names<T: DeserializeOwned>() -> Names {
    T::deserialize(NameCollector).err().unwrap()
}

#[test]
fn fields_and_variants_keep_their_names() {
    let mut all = String::new();
    macro_rules! list {
        ($($module:ident: $($name:ident)*;)*) => {$($(
            writeln!(all, "{}: {}", stringify!($name), names::<$module::$name>()).unwrap();
        )*)*};
    }
    list! {
        access: Request Ask Kind Bundle State Outcome Failure EndCause Grant Terms Expiry Place Scope Target Action
            Directive Unmet Weakness Fault Duty CheckedTicket Panel Vote ApprovedLength Background ApproverBasis Basis Finding Bar Call CallStage Mismatch Proof
            Reuse StepUp SignInNeed Attempt Person Recipient ChatUser Channel Platform Tally LogTally Counts Log Receipt Change Named ChangeResult Lasting SignOut;
        command: Click Verb;
        message: Message Span Tone Field Button ButtonAction Form FormInput;
        store: Letter PartOfCall Address Link OwnAccount LinkOffer PendingSignIn Purpose Pause OpenReview LastDigest LastSettings SavedButton SavedCard LogRead PlannedSignOut Head Sealed AuditEntry Asked;
    }
    writeln!(all, "tables: {}", Vec::from_iter(store::TABLES.iter().map(|table| table.name)).join(" ")).unwrap();
    insta::assert_snapshot!(all);
}

/// Whether `written` has all that `stored` has.
fn keeps(written: &Value, stored: &Value) -> bool {
    match (written, stored) {
        (Value::Object(written), Value::Object(stored)) => {
            stored.iter().all(|(key, stored)| written.get(key).is_some_and(|written| keeps(written, stored)))
        }
        (Value::Array(written), Value::Array(stored)) => {
            written.len() == stored.len() && written.iter().zip(stored).all(|(written, stored)| keeps(written, stored))
        }
        _ => written == stored,
    }
}

#[test]
fn a_sampled_request_is_written_back_whole() {
    let samples = (1..=store::FORMAT).flat_map(|format| rows(sample_of(format)));
    let requests: Vec<Value> = samples.filter(|line| line["table"] == "live" || line["table"] == "closed").collect();
    assert!(requests.len() > 20);
    for line in requests {
        let request: access::Request = serde_json::from_value(line["row"].clone()).unwrap();
        assert!(keeps(&serde_json::to_value(request).unwrap(), &line["row"]), "{line}");
    }
}

/// The fields of an enum's variants are out of [`NameCollector`]'s reach.
#[test]
fn variants_keep_the_names_of_their_fields() {
    fn round_trip<T: DeserializeOwned + serde::Serialize>(json: &str) {
        let stored: Value = serde_json::from_str(&json.replace("TIME", "\"2026-03-02T12:00:00Z\"")).unwrap();
        let read: Vec<T> = serde_json::from_value(stored.clone()).unwrap();
        assert!(keeps(&serde_json::to_value(read).unwrap(), &stored), "{stored}");
    }
    round_trip::<access::Unmet>(
        r#"[{"already_held":{"ends":TIME}}, {"too_long":{"max":60}}, {"chain_too_long":{"max_total":60,"left":0}},
            {"not_a_responder":{"on_call":true,"group":true}}, {"emergency_limit":{"per_day":1,"next":TIME}},
            {"ticket_closed":{"system":"a","status":"b"}}, {"ticket_unknown":{"system":"a"}},
            {"ticket_system_down":{"system":"a","cause":"b"}}, {"ticket_shape":{"pattern":"a"}},
            {"too_few_approvers":{"quorum":2,"available":1}}, {"subject_holds":{"ends":TIME}},
            {"not_permanent":{"entra_max":60}}, {"not_longer":{"ends":TIME}}]"#,
    );
    round_trip::<access::Fault>(
        r#"[{"other":{"status":400,"code":"a"}}, {"policy_rules":["ExpirationRule","MfaRule","EligibilityRule",
            "JustificationRule","TicketingRule","NewRule"]}]"#,
    );
    round_trip::<access::Kind>(r#"[{"self_deactivate":{"of":"K7F2QX"}}]"#);
    round_trip::<access::Outcome>(
        r#"[{"done":{"ends":TIME}},
            {"ended":{"grant":{"schedule":"a","starts":TIME,"ends":TIME},"cause":"expired","at":TIME,"still_held":true}}]"#,
    );
    round_trip::<message::Span>(r#"[{"link":{"label":"a","url":"b"}}]"#);
    round_trip::<message::ButtonAction>(r#"[{"prompt":{"click":{"verb":"deny","request":"K7F2QX"},"label":"a"}}]"#);
    round_trip::<store::Address>(
        r#"[{"copy":{"request":"K7F2QX","to":{"platform":"teams","id":"a","name":"b"},"edit_only":true}},
            {"pager":{"key":"a","details":1}}, {"card":{"card":"a","channel":{"platform":"teams","id":"b","thread":"c","direct":true},"owner":null}}]"#,
    );
    round_trip::<store::Purpose>(r#"[{"approve":{"request":"K7F2QX","note":"a"}}]"#);
}
