//! Deletes the rows that are kept only for a while.

use serde::de::DeserializeOwned;

use crate::{
    access::{Length, SHORTEST_RETENTION, SIGN_IN_WITHIN, Time},
    command::START_LIMIT,
    engine::{commands::Context, error::Result},
    store::{ANNOUNCED, BARS, BUTTONS, REACHED, REVOKED, SEEN, SIGN_INS, Store, Table, VIEWS},
};

/// No platform redelivers this late.
const REMEMBER_DELIVERIES: Length = Length::hours(24);
/// A call is settled within minutes, unless the bot is down.
const REMEMBER_REACH: Length = Length::days(7);
const ROWS_AT_ONCE: usize = 500;

pub async fn delete_expired_rows(cx: &Context, store: &Store) -> Result<()> {
    delete_expired(cx, store, &SEEN, |arrived| *arrived + REMEMBER_DELIVERIES).await?;
    delete_expired(cx, store, &SIGN_INS, |pending| pending.made + SIGN_IN_WITHIN).await?;
    delete_expired(cx, store, &REACHED, |reached| *reached + REMEMBER_REACH).await?;
    // A card can wait for approval until its request starts.
    delete_expired(cx, store, &BUTTONS, |button| button.sent + START_LIMIT).await?;
    delete_expired(cx, store, &VIEWS, |card| card.sent + START_LIMIT).await?;
    // A grant that overlaps the change may end, and be read, this much later.
    delete_expired(cx, store, &ANNOUNCED, |told| *told + SHORTEST_RETENTION + SHORTEST_RETENTION).await?;
    delete_expired(cx, store, &BARS, |bar| bar.until).await?;
    delete_expired(cx, store, &REVOKED, |revoked| *revoked + START_LIMIT + Length::days(2)).await
}

async fn delete_expired<T: DeserializeOwned>(
    cx: &Context,
    store: &Store,
    table: &Table<T>,
    expires: fn(&T) -> Time,
) -> Result<()> {
    let (now, mut expired) = (cx.now(), Vec::new());
    store.each(table, |key, row| expired.extend((expires(&row) < now).then_some(key))).await?;
    for keys in expired.chunks(ROWS_AT_ONCE) {
        let mut batch = cx.journal.begin();
        keys.iter().for_each(|key| batch.delete(table, key));
        cx.journal.commit(batch).await?;
    }
    Ok(())
}
