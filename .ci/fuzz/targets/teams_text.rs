//! Any text from Teams is read, and words that Teams has escaped come back as they were typed.

#![no_main]

use pimento_fuzz::chat::teams::text::command;
use serde_json::json;

fn read(text: &str) -> Option<String> {
    let (bot, lead) = (json!({ "id": "28:bot" }), json!({ "id": "29:lead" }));
    let activity = json!({
        "type": "message", "id": "1", "channelId": "msteams", "serviceUrl": "", "conversation": { "id": "1" },
        "from": { "id": "29:engineer" }, "recipient": bot, "text": text,
        "entities": [{ "text": "<at>bot</at>", "mentioned": bot }, { "text": "<at>lead</at>", "mentioned": lead }],
    });
    command(&serde_json::from_value(activity).unwrap())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    assert_eq!(read(text).is_none(), text.trim().is_empty());
    let escaped = format!("<at>bot</at>{}", html_escape::encode_text(text));
    assert_eq!(read(&escaped), Some(format!(" {text}")));
});
