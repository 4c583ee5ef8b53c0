//! The kinds of value that settings have, each read forgivingly and checked once.

use std::net::SocketAddr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use url::Url;

use super::{ConfigError, pasted, source::Source};
use crate::{
    access::{Channel, Length, ObjectId, Platform, TicketPattern},
    command::parse_length,
    http,
};

/// A value that is written as text. The loader turns an unquoted number into its digits.
pub trait Textual: Sized {
    fn read(text: &str) -> Result<Self, String>;
    fn write(&self) -> String;
}

#[derive(Clone, Debug, Default)]
pub struct Value<T>(pub T);

impl<'de, T: Textual> Deserialize<'de> for Value<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::read(String::deserialize(deserializer)?.trim()).map(Self).map_err(D::Error::custom)
    }
}

impl<T: Textual> Serialize for Value<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0.write())
    }
}

pub fn all<T: Clone>(values: &[Value<T>]) -> Vec<T> {
    values.iter().map(|value| value.0.clone()).collect()
}

pub fn given<T: Clone>(value: &Option<Value<T>>) -> Option<T> {
    value.as_ref().map(|value| value.0.clone())
}

/// Makes an enum one of a few words, in any case.
macro_rules! one_of {
    ($kind:ty: $($variant:ident = $word:literal),*) => {
        impl $crate::config::values::Textual for $kind {
            fn read(text: &str) -> Result<Self, String> {
                $(if $crate::access::fold(text) == $crate::access::fold($word) { return Ok(Self::$variant); })*
                Err(format!("\"{text}\" is not one of {}", [$($word),*].join(", ")))
            }

            fn write(&self) -> String {
                match self { $(Self::$variant => $word.into()),* }
            }
        }
    };
}
pub(super) use one_of;

impl Textual for ObjectId {
    fn read(text: &str) -> Result<Self, String> {
        // Not repeated in the error: a secret is easily pasted in place of an id.
        text.replace(pasted::is_dash, "-")
            .parse()
            .map_err(|_| "this must be a GUID, such as 8424c6f0-a189-499e-bbd0-26c1753c96d4".into())
    }

    fn write(&self) -> String {
        self.to_string()
    }
}

impl Textual for Length {
    fn read(text: &str) -> Result<Self, String> {
        match text {
            "0" => Ok(Self::ZERO),
            _ => {
                parse_length(text).map_err(|_| format!("\"{text}\" is not a duration; write it like \"30m\" or \"8h\""))
            }
        }
    }

    fn write(&self) -> String {
        self.to_string()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct DiscordId(pub u64);

impl Textual for DiscordId {
    fn read(text: &str) -> Result<Self, String> {
        let id = text.parse().ok().filter(|id| *id > 0);
        id.map(Self).ok_or("this must be a Discord id: the long number from \"Copy ID\"".into())
    }

    fn write(&self) -> String {
        self.0.to_string()
    }
}

/// Whether it is a Slack id that starts with one of these letters.
pub(super) fn is_slack_id(text: &str, first: &[char]) -> bool {
    text.starts_with(first) && text.len() > 1 && text.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit())
}

impl Textual for Channel {
    fn read(text: &str) -> Result<Self, String> {
        // A link to a channel is https://HOST/l/channel/ID/NAME?…, with the id percent-encoded.
        let linked = text.split_once("/l/channel/").and_then(|(_, rest)| rest.split(['/', '?']).next());
        let id = linked.or(text.strip_prefix("teams:")).unwrap_or(text);
        let id = id.replace("%3A", ":").replace("%3a", ":").replace("%40", "@");
        if id.starts_with("19:") && id.contains('@') && !id.contains([' ', ';', '/']) {
            return Ok(Self::new(Platform::Teams, id));
        }
        // A link to a Slack channel is https://WORKSPACE.slack.com/archives/ID.
        let linked = text.split_once("/archives/").and_then(|(_, rest)| rest.split(['/', '?']).next());
        if let Some(id) = linked.or(text.strip_prefix("slack:")).filter(|id| is_slack_id(id, &['C', 'G'])) {
            return Ok(Self::new(Platform::Slack, id));
        }
        let id = DiscordId::read(text.strip_prefix("discord:").unwrap_or(text));
        let channel = id.map(|id| Self::new(Platform::Discord, id.write()));
        let examples = "\"discord:300000000000000001\", \"slack:C0300000001\" or \"teams:19:…@thread.tacv2\"";
        channel.map_err(|_| {
            format!("\"{text}\" is not a channel id; write it like {examples}, or give a Teams or Slack channel's link")
        })
    }

    fn write(&self) -> String {
        self.key()
    }
}

impl Textual for Url {
    fn read(text: &str) -> Result<Self, String> {
        let url = Url::parse(text).map_err(|error| format!("this is not a URL: {error}"))?;
        // The parser would encode such a dash, and so name another host.
        if text.split('/').nth(2).is_some_and(|host| host.contains(pasted::is_dash)) {
            return Err("write this URL's host with plain hyphens".into());
        }
        if !http::is_secure(&url) {
            return Err("this must be an https URL, or http on a loopback address".into());
        }
        if !url.username().is_empty() || url.password().is_some() {
            return Err("this URL must hold no user name or password".into());
        }
        Ok(url)
    }

    fn write(&self) -> String {
        self.as_str().trim_end_matches('/').into()
    }
}

/// A URL with no path.
#[derive(Clone, Debug)]
pub struct Origin(pub Url);

impl Textual for Origin {
    fn read(text: &str) -> Result<Self, String> {
        let url = Url::read(text)?;
        if url.path() != "/" || url.query().is_some() || url.fragment().is_some() {
            return Err(format!("this must have no path: write \"{}\"", url.origin().ascii_serialization()));
        }
        Ok(Self(url))
    }

    fn write(&self) -> String {
        self.0.write()
    }
}

/// The key's origin, or else `usual`, which is filled in so that `check` prints it.
pub fn origin_or(key: &mut Option<Value<Origin>>, usual: &str, source: &Source) -> Result<Url, ConfigError> {
    let usual = Origin::read(usual).map_err(|problem| source.error("", problem))?;
    Ok(key.get_or_insert(Value(usual)).0.0.clone())
}

/// A URL to which paths are added.
#[derive(Clone)]
pub struct Site(pub Url);

impl Textual for Site {
    fn read(text: &str) -> Result<Self, String> {
        let url = Url::read(text)?;
        let is_bare = url.query().is_none() && url.fragment().is_none();
        is_bare.then_some(Self(url)).ok_or("this must be the site's own address, with no ? or # part".into())
    }

    fn write(&self) -> String {
        self.0.write()
    }
}

impl Textual for SocketAddr {
    fn read(text: &str) -> Result<Self, String> {
        let address = text.replace("localhost:", "127.0.0.1:").parse();
        address.map_err(|_| format!("\"{text}\" is not an address and port; write it like \"127.0.0.1:8080\""))
    }

    fn write(&self) -> String {
        self.to_string()
    }
}

impl Textual for TicketPattern {
    fn read(text: &str) -> Result<Self, String> {
        Self::new(text).map_err(|error| format!("this is not a regular expression: {error}"))
    }

    fn write(&self) -> String {
        self.as_str().into()
    }
}

impl Textual for chrono_tz::Tz {
    fn read(text: &str) -> Result<Self, String> {
        Self::from_str_insensitive(text).ok().or_else(|| windows_zone(text)).ok_or_else(|| {
            format!("\"{text}\" is not a time zone; write it like \"Europe/Berlin\" or \"W. Europe Standard Time\"")
        })
    }

    fn write(&self) -> String {
        self.name().into()
    }
}

/// A zone by Windows' id or display name for it, from the table by which calendars are read.
fn windows_zone(text: &str) -> Option<chrono_tz::Tz> {
    // Given the "(UTC+05:30)" before a name that it does not know, calcard guesses whole hours and no summer time.
    let name = text.strip_prefix('(').and_then(|rest| rest.split_once(')')).map_or(text, |(_, name)| name.trim());
    match name.parse() {
        Ok(calcard::common::timezone::Tz::Tz(zone)) if !name.starts_with('(') => Some(zone),
        _ => None,
    }
}
