//! What the demo prints: prose with colour for a person, or one JSON object a line.

use std::io::Write as _;

use anstyle::{AnsiColor, Style};
use serde_json::{Value, json};

use crate::{
    access::Time,
    chat::terminal::Shown,
    clock::ManualClock,
    message::{ButtonAction, Span, Text, Tone, clock_time},
    sim::{AssignmentRecord, Write},
};

const DIM: Style = Style::new().dimmed();
const BOLD: Style = Style::new().bold();
const CODE: Style = AnsiColor::Cyan.on_default();

const INTRODUCTION: &str = "\
This is the real bot, talking to a simulated tenant. You are engineer. Try:

    /activate role:AttrAdmin for:5h ticket:CONTOSO-67890

/help lists the bot's commands, and :help the demo's. Ctrl-D leaves.
";

#[derive(Clone)]
pub struct Screen {
    pub json: bool,
    pub clock: ManualClock,
}

impl Screen {
    fn print(&self, event: Value, prose: impl FnOnce() -> String) {
        let line = if self.json { event.to_string() } else { prose() };
        // A closed pipe is no reason to stop the work in hand.
        writeln!(anstream::stdout().lock(), "{line}").ok();
    }

    fn time(&self, time: Time) -> String {
        clock_time(time, chrono_tz::UTC, self.clock.now())
    }

    /// For a person only.
    pub fn note(&self, note: &str) {
        if !self.json {
            self.print(Value::Null, || note.into());
        }
    }

    pub fn introduce(&self) {
        self.note(INTRODUCTION);
    }

    pub fn time_is(&self, time: Time) {
        self.note(&format!("{DIM}It is now {}.{DIM:#}", time.format("%a %-d %b %H:%M UTC")));
    }

    /// `typed` means that the terminal has already shown it.
    pub fn input(&self, speaker: &str, line: &str, typed: bool) {
        if self.json || !typed {
            self.print(json!({ "event": "input", "line": line }), || {
                format!("{BOLD}{speaker}>{BOLD:#} {}", printable(line))
            });
        }
    }

    pub fn write(&self, write: &Write) {
        let (event, service, action) = if write.is_azure() {
            ("azure", "Azure", "/properties/requestType")
        } else {
            ("graph", "Graph", "/action")
        };
        self.print(json!({ "event": event, "path": write.path, "body": write.body, "status": write.status }), || {
            let action = write.body.pointer(action).and_then(Value::as_str).unwrap_or("cancel");
            format!("{DIM}  {service}: {} {action} -> {}{DIM:#}", write.method, write.status)
        });
    }

    pub fn message(&self, shown: &Shown) {
        let message = &shown.message;
        let buttons: Vec<&str> = message.buttons.iter().map(|button| button.label.as_str()).collect();
        let to = shown.private_to.as_deref().unwrap_or("channel");
        let text = message.plain(&|time| self.time(time));
        self.print(
            json!({ "event": "message", "to": to, "text": text, "buttons": buttons, "edit": shown.edit }),
            || {
                let colour = match message.tone {
                    Tone::Neutral => AnsiColor::Blue,
                    Tone::Good => AnsiColor::Green,
                    Tone::Waiting => AnsiColor::Yellow,
                    Tone::Bad => AnsiColor::Red,
                }
                .on_default();
                let audience =
                    shown.private_to.as_ref().map_or("to the channel".into(), |account| format!("only to {account}"));
                let mut lines =
                    vec![format!("{DIM}pimento, {audience}{}{DIM:#}", if shown.edit { " (edited)" } else { "" })];
                lines.extend(message.lines.iter().map(|line| self.styled(line)));
                lines.extend(
                    message
                        .fields
                        .iter()
                        .map(|field| format!("{DIM}{}:{DIM:#} {}", field.label, self.styled(&field.value))),
                );
                if let Some(form) = &message.form {
                    let shown = form.inputs.iter().filter(|input| !input.folded);
                    lines.extend(
                        shown.map(|input| format!("{DIM}{}:{DIM:#} [{:<12}]", input.label, printable(&input.value))),
                    );
                    lines.push(format!(
                        "{BOLD}[{}]{BOLD:#} {DIM}Here, type the command in its place{DIM:#}",
                        form.submit_label
                    ));
                }
                if !buttons.is_empty() {
                    lines.push(buttons.iter().map(|label| format!("{BOLD}[{label}]{BOLD:#} ")).collect());
                }
                if message.buttons.iter().any(|button| matches!(button.action, ButtonAction::Open(_))) {
                    lines.push(format!("{DIM}:signin opens it{DIM:#}"));
                }
                lines.iter().map(|line| format!("  {colour}│{colour:#} {line}\n")).collect()
            },
        );
    }

    fn styled(&self, text: &Text) -> String {
        let write = |span: &Span| {
            let style = match span {
                Span::Strong(_) | Span::Mention(_) => BOLD,
                Span::Code(_) => CODE,
                _ => Style::new(),
            };
            format!("{style}{}{style:#}", printable(&Text(vec![span.clone()]).plain(&|time| self.time(time))))
        };
        text.0.iter().map(write).collect()
    }

    pub fn page(&self, text: &str) {
        self.print(json!({ "event": "page", "text": text }), || {
            let lines: String = text.lines().map(|line| format!("  ┊ {}\n", printable(line))).collect();
            format!("  ┊ {DIM}in the browser{DIM:#}\n{lines}")
        });
    }

    pub fn tenant(&self, assignments: &[AssignmentRecord]) {
        let rows = assignments
            .iter()
            .map(|a| json!({ "account": a.account, "role": a.role, "scope": a.scope, "ends": a.ends }));
        self.print(json!({ "event": "tenant", "assignments": rows.collect::<Vec<_>>() }), || {
            let row = |a: &AssignmentRecord| {
                let ends = a.ends.map_or("permanent".into(), |ends| format!("until {}", self.time(ends)));
                format!("  {:<10} {:<20} {:<4} {ends}\n", a.account, a.role, a.scope)
            };
            assignments.iter().map(row).collect()
        });
    }
}

/// Escape sequences in someone's text must not reach the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
