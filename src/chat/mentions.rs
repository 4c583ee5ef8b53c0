//! People who are mentioned in a typed command.

use crate::command::{typed_user, write_mention};

pub enum Piece {
    Text(String),
    /// A mention. `id` is what the `user` option takes.
    Person {
        id: String,
        name: String,
    },
}

/// Joins the pieces into a command. A mention is an id in the `user` option, and a name anywhere else. `clean` takes from
/// a line whatever of the platform's would keep the parser from reading it.
pub fn join(pieces: &[Piece], clean: impl Fn(&str) -> String) -> String {
    let write = |person: &dyn Fn(String, &str, &str) -> String| {
        let written = pieces.iter().enumerate().map(|(at, piece)| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Person { id, name } => person(write_mention(&at.to_string()), id, name),
        });
        clean(&written.collect::<String>())
    };
    // Each mention is first written as its position, so that the parser can say which of them is the `user`.
    let user = typed_user(&write(&|position, _, _| position));
    write(&|position, id, name| if user.as_ref() == Some(&position) { id } else { name }.into())
}
