//! Any text from Slack is read, and words that Slack has encoded come back as they were typed.

#![no_main]

use pimento_fuzz::chat::slack::text::{command, encode};

libfuzzer_sys::fuzz_target!(|text: &str| {
    command(text, "U0", "/pim");
    // Marks of style are undone on purpose.
    if !text.contains(['*', '_', '~', '`']) {
        let typed = format!("help {text}");
        assert_eq!(command(&format!("<@U0> {}", encode(&typed)), "U0", "/pim"), typed.trim());
    }
});
