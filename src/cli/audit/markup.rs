//! The small pieces that every part of the report's page is made of.

use maud::{Markup, html};

use super::fields::name_and_login;
use crate::{
    access::{Length, Person, Time},
    message::{Span, Text, reverses_text},
};

pub fn time(time: Time) -> Markup {
    html! { time datetime=(time.format("%FT%TZ")) { (time.format("%F %R")) } }
}

/// Isolated, so that no name or reason can turn the text around it backwards.
pub fn typed(text: &str) -> Markup {
    html! { bdi { (text.replace(reverses_text, "\u{fffd}")) } }
}

pub fn name(person: &Person) -> Markup {
    html! { span title=(person.id) { (typed(name_and_login(person).0)) } }
}

pub fn length(length: Length) -> String {
    if length < Length::minutes(1) { format!("{}s", length.as_seconds()) } else { length.whole_minutes().to_string() }
}

/// Words that the bot also says in the chat.
pub fn words(text: &Text) -> Markup {
    html! {
        @for span in &text.0 {
            @match span {
                Span::Code(name) => code { (typed(name)) },
                Span::Time(at) => (time(*at)),
                other => (typed(&Text::from(other.clone()).plain(&|at| at.to_string()))),
            }
        }
    }
}

/// Nothing, if there are no rows.
pub fn table(headings: Markup, rows: Markup) -> Markup {
    html! { @if !rows.0.is_empty() { div.scroll { table { thead { tr { (headings) } } tbody { (rows) } } } } }
}

/// A table's cell with a length, or a dash.
pub fn length_cell(value: Option<Length>) -> Markup {
    html! { td.number { (value.map_or("–".into(), length)) } }
}
