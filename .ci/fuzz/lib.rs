//! The parsers' own sources, without the rest of pimento, which would take long to build instrumented.

#[path = "../../src/access/mod.rs"]
pub mod access;
#[path = "../../src/command/mod.rs"]
pub mod command;
#[path = "../../src/chat"]
pub mod chat {
    pub mod mentions;
    pub mod slack {
        mod marks;
        mod reason;
        pub mod text;
    }
    pub mod teams {
        pub mod activity;
        pub mod text;
    }
}

/// Daylight saving starts in Europe six days later.
pub fn locale(zone: chrono_tz::Tz) -> command::Locale {
    command::Locale { now: "2026-03-23T12:00:00Z".parse().unwrap(), zone }
}
