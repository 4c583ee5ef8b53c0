//! [`Text`] as Discord's markdown, with every string escaped and the whole kept within a limit.

use serenity::all::{ChannelId, UserId};
use url::Url;

use super::snowflake;
use crate::{
    access::{ChatUser, Platform},
    message::{Span, Text, reverses_text},
};

pub const CUT: &str = "…";

/// In UTF-16 units, which is never less than what Discord counts.
pub fn width(text: &str) -> usize {
    text.encode_utf16().count()
}

/// For a place that shows no markdown, such as a button.
pub fn shorten(text: &str, limit: usize) -> String {
    if width(text) <= limit {
        return text.into();
    }
    let mut used = 0;
    let fits = |c: &char| {
        used += c.len_utf16();
        used < limit
    };
    text.chars().take_while(fits).chain(CUT.chars()).collect()
}

pub fn user_id(user: &ChatUser) -> Option<UserId> {
    snowflake(&user.id).filter(|_| user.platform == Platform::Discord)
}

pub fn web_address(url: &str) -> Option<Url> {
    Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
}

/// At most `limit` wide. A cut never falls inside an escape or a tag, and leaves no style open.
pub fn markdown(lines: &[Text], limit: usize) -> String {
    markdown_and_whole_lines(lines, limit).0
}

/// The same, with how many of the lines come before the cut.
pub fn markdown_and_whole_lines(lines: &[Text], limit: usize) -> (String, usize) {
    let mut writer = Writer { out: String::new(), room: limit.saturating_sub(width(CUT)) };
    for (index, line) in lines.iter().enumerate() {
        if writer.push(if index > 0 { "\n" } else { "" }).and_then(|()| writer.line(line)).is_err() {
            return (writer.out + CUT, index);
        }
    }
    (writer.out, lines.len())
}

struct Full;

struct Writer {
    out: String,
    room: usize,
}

impl Writer {
    fn push(&mut self, piece: &str) -> Result<(), Full> {
        self.room = self.room.checked_sub(width(piece)).ok_or(Full)?;
        self.out.push_str(piece);
        Ok(())
    }

    /// The first time in a line is the one that it is about, so the client also counts down to that one.
    fn line(&mut self, line: &Text) -> Result<(), Full> {
        let first_time = line.0.iter().position(|span| matches!(span, Span::Time(_)));
        for (index, span) in line.0.iter().enumerate() {
            self.span(span)?;
            if let Span::Time(time) = span
                && first_time == Some(index)
            {
                let tag = format!("<t:{}:R>", time.timestamp());
                let brackets_follow =
                    matches!(line.0.get(index + 1), Some(Span::Plain(next)) if next.starts_with(" ("));
                self.push(&if brackets_follow { format!(", {tag}") } else { format!(" ({tag})") })?;
            }
        }
        Ok(())
    }

    fn span(&mut self, span: &Span) -> Result<(), Full> {
        match span {
            Span::Plain(text) => self.escaped(text),
            Span::Strong(text) | Span::Code(text) if text.trim().is_empty() => self.escaped(text),
            Span::Strong(text) => self.between("**", |writer| writer.escaped(text)),
            // Nothing can be escaped inside a code span, so text that could end one is shown plain.
            Span::Code(text) if text.contains(['`', '\n']) => self.escaped(text),
            Span::Code(text) => self.between("`", |writer| text.chars().try_for_each(|c| writer.char("", c))),
            Span::Time(time) => self.push(&format!("<t:{}:f>", time.timestamp())),
            Span::Mention(user) => match user_id(user) {
                Some(id) => self.push(&format!("<@{id}>")),
                None => self.escaped(&user.name),
            },
            Span::Channel(channel) => match snowflake::<ChannelId>(&channel.id) {
                Some(id) if channel.platform == Platform::Discord => self.push(&format!("<#{id}>")),
                _ => self.escaped(&channel.key()),
            },
            Span::Link { label, url } => match web_address(url) {
                Some(url) => {
                    let label = markdown(&[label.into()], self.room);
                    self.push(&format!("[{label}]({})", url.as_str().replace('(', "%28").replace(')', "%29")))
                }
                None => self.escaped(label),
            },
        }
    }

    fn between(&mut self, mark: &str, inside: impl FnOnce(&mut Self) -> Result<(), Full>) -> Result<(), Full> {
        // Both marks, and room for one escaped character so that they enclose something.
        if self.room < 2 * width(mark) + 2 {
            return Err(Full);
        }
        self.room -= 2 * width(mark);
        self.out.push_str(mark);
        let written = inside(self);
        self.out.push_str(mark);
        written
    }

    fn escaped(&mut self, text: &str) -> Result<(), Full> {
        let mut chars = text.chars().peekable();
        while let Some(c) = chars.next() {
            let next = chars.peek().copied();
            let is_special = match c {
                '\\' | '*' | '_' | '~' | '`' | '|' | '<' | '>' | '[' | ']' | '#' | '@' => true,
                // A scheme or an emoji.
                ':' => !next.is_some_and(char::is_whitespace),
                // A bullet, or small print.
                '-' | '+' => self.line_is_only(char::is_whitespace),
                // A host name, or a numbered list.
                '.' => next.is_some_and(char::is_alphabetic) || self.line_is_only(|c| c == ' ' || c.is_ascii_digit()),
                _ => false,
            };
            self.char(if is_special { "\\" } else { "" }, c)?;
        }
        Ok(())
    }

    fn line_is_only(&self, kind: impl Fn(char) -> bool) -> bool {
        self.out.chars().rev().take_while(|c| *c != '\n').all(kind)
    }

    fn char(&mut self, escape: &str, c: char) -> Result<(), Full> {
        let shown = match c {
            '\n' => c,
            _ if c.is_control() => ' ',
            _ if reverses_text(c) => char::REPLACEMENT_CHARACTER,
            _ => c,
        };
        self.push(&format!("{escape}{shown}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(span: Span, limit: usize) -> String {
        markdown(&[span.into()], limit)
    }

    #[test]
    fn text_cannot_become_markup() {
        for (typed, sent) in [
            ("CONTOSO-67890 (5h). Note: 1.5", "CONTOSO-67890 (5h). Note: 1.5"),
            ("**a** _b_ ~~c~~ ||d||", r"\*\*a\*\* \_b\_ \~\~c\~\~ \|\|d\|\|"),
            ("[a](https://b.example)", r"\[a\](https\://b\.example)"),
            ("@everyone <@1> <t:1:R>", r"\@everyone \<\@1\> \<t\:1\:R\>"),
            ("# a\n - b\n1. c\n> d\n-# e", "\\# a\n \\- b\n1\\. c\n\\> d\n\\-\\# e"),
            ("a\\", r"a\\"),
            ("a\u{202e}b\rc", "a\u{fffd}b c"),
        ] {
            assert_eq!(written(Span::Plain(typed.into()), 100), sent);
        }
    }

    #[test]
    fn a_backtick_cannot_end_a_code_span() {
        assert_eq!(written(Span::Code("/who role:*".into()), 100), "`/who role:*`");
        assert_eq!(written(Span::Code("a` <@1>".into()), 100), r"a\` \<\@1\>");
    }

    #[test]
    fn a_cut_shows_and_leaves_nothing_open() {
        assert_eq!(written(Span::Plain("*****".into()), 6), r"\*\*…");
        assert_eq!(written(Span::Strong("abcdefgh".into()), 8), "**abc**…");
        assert_eq!(written(Span::Code("abcdefgh".into()), 6), "`abc`…");
        assert_eq!(written(Span::Code("abcdefgh".into()), 3), "…");
        assert_eq!(shorten("😀😀😀", 4), "😀…");
    }
}
