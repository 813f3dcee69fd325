//! How far each received file has come, and where it was saved.

use rusqlite::{Connection, OptionalExtension};

use super::{Outcome, now};
use crate::limits;

#[derive(Debug, Clone)]
pub struct Transfer {
    /// A hash of the peer's key and the source.
    pub name: [u8; 16],
    pub version: [u8; 16],
    /// The id under which it was last offered.
    pub id: u64,
    /// Bytes of the partial file that are on disk; sending resumes here.
    pub synced: u64,
    /// Its path in the inbox, and that file's stamp.
    pub saved: Option<(Vec<u8>, [u8; 16])>,
}

pub fn find(db: &Connection, name: [u8; 16]) -> Outcome<Option<Transfer>> {
    let sql = "SELECT version, id, synced, path, stamp FROM transfers WHERE name = ?";
    let found = db.prepare_cached(sql)?.query_row([name], |row| {
        let (version, id, synced, path, stamp): (_, i64, i64, Option<_>, _) = row.try_into()?;
        Ok(Transfer {
            name,
            version,
            id: id as u64,
            synced: synced as u64,
            saved: path.zip(stamp),
        })
    });
    found.optional()
}

pub fn put(db: &Connection, transfer: &Transfer) -> Outcome<()> {
    let (path, stamp) = transfer.saved.clone().unzip();
    let (id, synced) = (transfer.id as i64, transfer.synced as i64);
    db.prepare_cached("INSERT OR REPLACE INTO transfers VALUES (?, ?, ?, ?, ?, ?, ?)")?
        .execute((
            transfer.name,
            transfer.version,
            id,
            synced,
            path,
            stamp,
            now(),
        ))
        .map(drop)
}

pub fn sweep(db: &Connection) -> Outcome<()> {
    let before = now() - limits::ABANDONED.as_secs() as i64;
    let sql = "DELETE FROM transfers WHERE time < ?";
    db.execute(sql, [before]).map(drop)
}
