//! Reads the error envelope that Graph and Azure Resource Manager share.

use serde_json::Value;

/// The most characters of another service's text that reach a log line or `doctor`.
const MOST_SHOWN: usize = 500;

/// What a refusal says. A part that is missing is empty, as all are when the body is a proxy's page.
#[derive(Debug, Default, PartialEq)]
pub struct ErrorBody {
    pub code: String,
    /// As it was sent. Pass it through [`printable`] before showing it.
    pub message: String,
    pub request_id: Option<String>,
}

impl ErrorBody {
    pub fn read(body: &[u8]) -> Self {
        let text = |json: &Value, path: &str| json.pointer(path).and_then(Value::as_str).map(str::to_owned);
        let outer: Value = serde_json::from_slice(body).unwrap_or_default();
        let message = text(&outer, "/error/message").unwrap_or_default();
        // PIM often answers `UnknownError`, with its own error as JSON inside the message.
        let nested: Value = serde_json::from_str(&message).unwrap_or_default();
        let nested_code = text(&nested, "/errorCode").filter(|code| !code.is_empty());
        Self {
            code: nested_code.or_else(|| text(&outer, "/error/code")).unwrap_or_default(),
            message: text(&nested, "/message").unwrap_or(message),
            request_id: text(&outer, "/error/innerError/request-id"),
        }
    }

    /// One line for an operator. `request_id` is the header's, which wins over the body's.
    pub fn summary(&self, status: u16, request_id: Option<&str>) -> String {
        let message = if self.message.is_empty() { String::new() } else { format!(": {}", self.message) };
        let said = printable(&format!("{status} {}{message}", self.code));
        match request_id.or(self.request_id.as_deref()) {
            Some(id) => format!("{said} (request-id {})", printable(id)),
            None => said,
        }
    }
}

/// Another service's text as one short line, with nothing that moves the cursor, hides text or looks like a token.
pub fn printable(text: &str) -> String {
    let words = text.split(|c: char| !(c.is_alphanumeric() || c.is_ascii_graphic())).filter(|word| !word.is_empty());
    // Every JWT starts with these letters.
    let line = words.map(|word| if word.contains("eyJ") { "[token]" } else { word }).collect::<Vec<_>>().join(" ");
    let cut = line.chars().nth(MOST_SHOWN).map(|_| '…');
    line.chars().take(MOST_SHOWN).chain(cut).collect()
}
