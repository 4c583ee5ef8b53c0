//! Quoted commands, for a platform where every command follows one slash command: `/status` becomes `/pim status`.

use super::{Message, Span, Text};
use crate::command::starts_with_command;

impl Text {
    /// With this slash command in front of each command that it quotes.
    pub fn under_slash_command(&self, name: &str) -> Self {
        let as_typed = |span: &Span| match span {
            Span::Code(code) => match code.strip_prefix('/').filter(|rest| starts_with_command(rest)) {
                Some(command) => Span::Code(format!("{name} {command}")),
                None => span.clone(),
            },
            _ => span.clone(),
        };
        Self(self.0.iter().map(as_typed).collect())
    }
}

impl Message {
    /// With this slash command in front of each command that its lines and fields quote.
    pub fn under_slash_command(mut self, name: &str) -> Self {
        for text in self.lines.iter_mut().chain(self.fields.iter_mut().map(|field| &mut field.value)) {
            *text = text.under_slash_command(name);
        }
        self
    }
}
