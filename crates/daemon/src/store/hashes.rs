//! The hashes of files that were sent from here, so that an unchanged one is not read again.

use rusqlite::{Connection, OptionalExtension};
use station_protocol::transfer::Hash;
use station_protocol::transfer::sender::Status;

use super::Outcome;

pub fn find(db: &Connection, status: &Status) -> Outcome<Option<Hash>> {
    let mut select =
        db.prepare_cached("SELECT hash FROM hashes WHERE identity = ? AND stamp = ?")?;
    select
        .query_row((status.identity as i64, status.stamp), |row| row.get(0))
        .optional()
}

pub fn put(db: &Connection, status: &Status, hash: &Hash) -> Outcome<()> {
    let mut insert = db.prepare_cached("INSERT OR REPLACE INTO hashes VALUES (?, ?, ?)")?;
    insert
        .execute((status.identity as i64, status.stamp, hash))
        .map(drop)
}
