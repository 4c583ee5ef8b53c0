//! The SQL for rows. All of the store's tables share one of PostgreSQL's.

use std::collections::BTreeMap;

use tokio_postgres::{
    Client, Error,
    types::{ToSql, Type},
};

use crate::store::{AUDIT, Change, Row, Scan};

pub const TABLE_EXISTS: &str = "SELECT to_regclass('pimento') IS NOT NULL";

/// `text`, because `jsonb` would rewrite the bytes that the audit log's hashes cover.
pub const CREATE_TABLE: &str = r#"CREATE TABLE pimento (
    kind text COLLATE "C", key text COLLATE "C", json text NOT NULL, PRIMARY KEY (kind, key))"#;

pub async fn get(client: &Client, table: &str, key: &str) -> Result<Option<String>, Error> {
    let query = "SELECT json FROM pimento WHERE kind = $1 AND key = $2";
    let rows = client.query_typed(query, &[(&table, Type::TEXT), (&escape(key), Type::TEXT)]).await?;
    rows.first().map(|row| row.try_get(0)).transpose()
}

pub async fn scan(client: &Client, table: &str, scan: &Scan) -> Result<Vec<Row>, Error> {
    let (onwards, order) = if scan.backwards { ("<", "DESC") } else { (">", "ASC") };
    let query = format!(
        "SELECT key, json FROM pimento
         WHERE kind = $1 AND key >= $2 AND ($3 IS NULL OR key < $3) AND ($4 IS NULL OR key {onwards} $4)
         ORDER BY key {order} LIMIT $5"
    );
    let first = escape(&scan.prefix);
    let (end, past) = (after_all_with(&first), scan.past.as_deref().map(escape));
    let limit = i64::try_from(scan.limit).ok();
    let values: [(&(dyn ToSql + Sync), Type); 5] =
        [(&table, Type::TEXT), (&first, Type::TEXT), (&end, Type::TEXT), (&past, Type::TEXT), (&limit, Type::INT8)];
    let rows = client.query_typed(&query, &values).await?;
    rows.iter().map(|row| Ok(Row { key: unescape(row.try_get(0)?), json: row.try_get(1)? })).collect()
}

/// An audit row that is already there is left as it is. Returns the key of the first such row.
pub async fn apply(client: &Client, changes: &[Change]) -> Result<Option<String>, Error> {
    // One statement may touch a row only once, and the last change to it is the one that counts.
    let last: BTreeMap<_, _> =
        changes.iter().map(|change| ((change.table, escape(&change.key)), change.json.as_deref())).collect();
    let ((tables, keys), jsons): ((Vec<_>, Vec<_>), Vec<_>) = last.into_iter().unzip();
    let statement = "
        WITH change (kind, key, json) AS (SELECT * FROM unnest($1, $2, $3)),
        deleted AS (
            DELETE FROM pimento USING change
            WHERE change.json IS NULL AND pimento.kind = change.kind AND pimento.key = change.key),
        written AS (
            INSERT INTO pimento (kind, key, json) SELECT * FROM change WHERE json IS NOT NULL
            ON CONFLICT (kind, key) DO UPDATE SET json = excluded.json WHERE pimento.kind <> $4
            RETURNING kind, key)
        SELECT key FROM change WHERE kind = $4 AND json IS NOT NULL
        EXCEPT SELECT key FROM written WHERE kind = $4
        ORDER BY key LIMIT 1";
    let values: [(&(dyn ToSql + Sync), Type); 4] =
        [(&tables, Type::TEXT_ARRAY), (&keys, Type::TEXT_ARRAY), (&jsons, Type::TEXT_ARRAY), (&AUDIT.name, Type::TEXT)];
    let kept = client.query_typed(statement, &values).await?;
    kept.first().map(|row| row.try_get(0).map(unescape)).transpose()
}

/// PostgreSQL's text cannot hold NUL, and some keys come from outside. This keeps their order.
fn escape(key: &str) -> String {
    key.replace('\u{1}', "\u{1}\u{3}").replace('\0', "\u{1}\u{2}")
}

fn unescape(key: &str) -> String {
    key.replace("\u{1}\u{2}", "\0").replace("\u{1}\u{3}", "\u{1}")
}

/// The first text that sorts after every text with this prefix, if there is one.
fn after_all_with(prefix: &str) -> Option<String> {
    let mut end = prefix.trim_end_matches(char::MAX).to_owned();
    let next = (end.pop()?..=char::MAX).nth(1)?;
    end.push(next);
    Some(end)
}
