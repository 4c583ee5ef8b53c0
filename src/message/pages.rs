//! Splits a list into pages that every platform can show whole.

use super::Text;

/// The room that a platform may need for a time.
const TIME_WIDTH: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct PageSize {
    pub entries: usize,
    /// In UTF-16 units.
    pub text: usize,
}

/// An entry that is longer than a page gets one to itself.
pub(super) fn into_pages<T>(entries: impl Iterator<Item = T>, size: PageSize, text: fn(&T) -> &Text) -> Vec<Vec<T>> {
    let width = |entry: &T| text(entry).plain(&|_| " ".repeat(TIME_WIDTH)).encode_utf16().count();
    let mut pages: Vec<Vec<T>> = Vec::new();
    for entry in entries {
        let has_room = |page: &&mut Vec<T>| {
            page.len() < size.entries && page.iter().map(width).sum::<usize>() + width(&entry) <= size.text
        };
        match pages.last_mut().filter(has_room) {
            Some(page) => page.push(entry),
            None => pages.push(vec![entry]),
        }
    }
    pages
}
