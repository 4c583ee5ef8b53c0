//! Writes a draft as a command to offer, which must read back as the same options.

use std::fmt;

use super::{
    Draft,
    scan::{QUOTES, reads_back, trailing_length},
};
use crate::access::{RoleName, fold};

impl Draft {
    /// Replaces the role, and keeps a length that was typed into the same option, as in `role:AttrAdmin 5h`.
    pub fn with_role(self, role: &RoleName) -> Self {
        let typed = self.get("role").and_then(trailing_length).map(|(_, length)| length.to_owned());
        match typed.filter(|length| self.get("for").is_none() && !fold(&role.0).ends_with(&fold(length))) {
            Some(length) => self.with("for", length),
            None => self,
        }
        .with("role", role)
    }
}

/// Text that parses back to the same options.
impl fmt::Display for Draft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}", self.spec.name)?;
        for option in self.spec.options {
            let Some(value) = self.get(option.name) else { continue };
            let is_quote = |c: char| QUOTES.iter().any(|(open, _)| *open == c);
            let misreadable = value.starts_with(is_quote)
                || value.ends_with('`')
                || (value.contains(' ') && value.contains([':', '=', '：', '＝']))
                || !reads_back(self.spec, option.name, value);
            let unused = QUOTES.iter().find(|(_, closers)| !value.contains(*closers));
            match unused.and_then(|(open, closers)| Some((open, closers.first()?))) {
                Some((open, close)) if misreadable => write!(f, " {}:{open}{value}{close}", option.name)?,
                _ => write!(f, " {}:{value}", option.name)?,
            }
        }
        Ok(())
    }
}
