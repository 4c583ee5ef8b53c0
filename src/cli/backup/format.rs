//! The backup file: a header, a line for each row, and a trailer with the checksum. See `docs/backup.md`.

use std::io::{self, BufRead, BufReader, Read, Write};

use anyhow::{Context, anyhow, bail, ensure};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};

use crate::{
    access::Time,
    crypto::Sha256,
    store::{AnyTable, FORMAT, LINK_OFFERS, PROOFS, Row, SIGN_INS, TABLES},
};

/// Of the file's layout. The rows' shapes go by the store's [`FORMAT`].
const VERSION: u32 = 1;
const LONGEST_LINE: u64 = 16 << 20;

/// Every table but those whose rows would let their holder act as someone.
pub fn tables() -> impl Iterator<Item = &'static AnyTable> {
    TABLES.iter().filter(|table| ![SIGN_INS.name, LINK_OFFERS.name, PROOFS.name].contains(&table.name))
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    pimento_backup: u32,
    pub store_format: u32,
    pub made: Time,
    made_by: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Line<'a> {
    table: String,
    key: String,
    #[serde(borrow)]
    row: &'a RawValue,
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Trailer {
    rows: u64,
    sha256: String,
}

struct Checksum {
    hash: Sha256,
    lines: u64,
}

impl Checksum {
    fn new() -> Self {
        Self { hash: Sha256::new(), lines: 0 }
    }

    fn add(&mut self, line: &str) {
        self.hash.update(line.as_bytes());
        self.hash.update(b"\n");
        self.lines += 1;
    }

    fn trailer(&self) -> Trailer {
        Trailer { rows: self.lines.saturating_sub(1), sha256: hex::encode(self.hash.clone().finish()) }
    }
}

pub struct Writer<W> {
    output: W,
    checksum: Checksum,
}

impl<W: Write> Writer<W> {
    pub fn start(output: W, store_format: u32, made: Time) -> io::Result<Self> {
        let mut writer = Self { output, checksum: Checksum::new() };
        let made_by = concat!("pimento ", env!("CARGO_PKG_VERSION")).into();
        writer.line(&Header { pimento_backup: VERSION, store_format, made, made_by })?;
        Ok(writer)
    }

    /// Refuses a row that a restore would refuse, while there is still a store to mend.
    pub fn row(&mut self, table: &AnyTable, Row { key, json }: Row) -> anyhow::Result<()> {
        let damaged = || format!("the store's row {}/{key} is damaged", table.name);
        (table.check)(&json).with_context(damaged)?;
        // In JSON a line break can only be white space.
        let json = json.replace(['\n', '\r'], " ");
        Ok(self.line(&Line { table: table.name.into(), key, row: serde_json::from_str(&json)? })?)
    }

    /// Returns the number of rows.
    pub fn finish(mut self) -> io::Result<u64> {
        let trailer = self.checksum.trailer();
        self.line(&trailer).map(|()| trailer.rows)
    }

    fn line(&mut self, value: &impl Serialize) -> io::Result<()> {
        let line = serde_json::to_string(value)?;
        self.checksum.add(&line);
        writeln!(self.output, "{line}")
    }
}

/// A byte-order mark, UTF-16, CRLF and blank lines, which a copy may gain on its way, change nothing.
struct Lines<R> {
    input: BufReader<DecodeReaderBytes<R, Vec<u8>>>,
    number: u64,
}

impl<R: Read> Lines<R> {
    fn next(&mut self) -> anyhow::Result<Option<String>> {
        loop {
            let mut bytes = Vec::new();
            let length = (&mut self.input).take(LONGEST_LINE).read_until(b'\n', &mut bytes)?;
            self.number += 1;
            ensure!((length as u64) < LONGEST_LINE, "line {} is longer than 16 MiB", self.number);
            let line = String::from_utf8(bytes).map_err(|_| anyhow!("line {} is not UTF-8", self.number))?;
            match line.trim() {
                _ if length == 0 => return Ok(None),
                "" => {}
                line => return Ok(Some(line.into())),
            }
        }
    }
}

pub struct Reader<R> {
    pub header: Header,
    lines: Lines<R>,
    checksum: Checksum,
}

impl<R: Read> Reader<R> {
    pub fn start(input: R) -> anyhow::Result<Self> {
        let input = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input);
        let mut lines = Lines { input: BufReader::new(input), number: 0 };
        let line = lines.next().context("it is not a pimento backup, or is compressed")?.context("it is empty")?;
        let first: Value = serde_json::from_str(&line).unwrap_or_default();
        for (key, what, known) in [("pimento_backup", "backup", VERSION), ("store_format", "store", FORMAT)] {
            let found = first.get(key).and_then(Value::as_u64).context("it is not a pimento backup")?;
            ensure!(
                found <= known.into(),
                "it has {what} format {found}, and this pimento reads up to {known}; use a newer pimento"
            );
        }
        let mut checksum = Checksum::new();
        checksum.add(&line);
        Ok(Self { header: serde_json::from_value(first).context("its header is damaged")?, lines, checksum })
    }

    /// `None` comes only at the end of a file that is whole.
    pub fn row(&mut self) -> anyhow::Result<Option<(&'static str, Row)>> {
        let text = self.lines.next()?.context("it is cut short: its last line, with the checksum, is missing")?;
        let damaged = || format!("line {} is damaged", self.lines.number);
        let Line { table, key, row } = match serde_json::from_str(&text) {
            Ok(line) => line,
            Err(_) => {
                let Ok(trailer) = serde_json::from_str::<Trailer>(&text) else {
                    bail!("line {} is damaged or cut short", self.lines.number);
                };
                ensure!(trailer == self.checksum.trailer(), "it is damaged: its checksum does not match");
                ensure!(self.lines.next()?.is_none(), "it is damaged: line {} follows its end", self.lines.number);
                return Ok(None);
            }
        };
        let Some(table) = tables().find(|known| known.name == table) else {
            bail!("{}, or is from a newer pimento: a backup has no table {table:?}", damaged());
        };
        (table.check)(row.get()).with_context(damaged)?;
        self.checksum.add(&text);
        Ok(Some((table.name, Row { key, json: row.get().into() })))
    }
}
