//! Lays buttons out in the five rows of five that a message can have.

const ROWS: usize = 5;
const IN_A_ROW: usize = 5;

/// `lines` holds each line's buttons, which are never parted, and `general` those of the whole message. Where there is
/// no room, the last lines lose theirs first, so that a button for the next page stays.
pub fn lay_out<T: Clone>(mut lines: Vec<Vec<T>>, general: &[T]) -> Vec<Vec<T>> {
    let general: Vec<Vec<T>> = general.chunks(IN_A_ROW).take(ROWS).map(<[T]>::to_vec).collect();
    loop {
        let groups: Vec<Vec<T>> = lines.iter().flat_map(|line| line.chunks(IN_A_ROW)).map(<[T]>::to_vec).collect();
        let packed = pack(&groups);
        let roomy = if groups.iter().any(|group| group.len() > 1) { groups } else { packed.clone() };
        let tight = [packed, general.clone()].concat();
        let tightest = pack(&tight);
        let layouts = [[roomy, general.clone()].concat(), tight, tightest];
        if let Some(rows) = layouts.into_iter().find(|rows| rows.len() <= ROWS) {
            return rows;
        }
        lines.pop();
    }
}

/// Puts groups side by side, in order, while they fit.
fn pack<T: Clone>(groups: &[Vec<T>]) -> Vec<Vec<T>> {
    let mut rows: Vec<Vec<T>> = Vec::new();
    for group in groups {
        match rows.last_mut() {
            Some(row) if row.len() + group.len() <= IN_A_ROW => row.extend_from_slice(group),
            _ => rows.push(group.clone()),
        }
    }
    rows
}
