//! The keys that this home has paired with, and where it has met them.

use rusqlite::Connection;
use serde::Serialize;

use super::{Outcome, now};

/// A home that this one has paired with.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Paired {
    /// Its name when the two paired.
    pub name: String,
    /// Its key's fingerprint, in hex.
    pub key: String,
    /// When the two paired, in seconds since 1970.
    pub paired: i64,
    /// The addresses at which it was dialled.
    pub addresses: Vec<String>,
}

pub fn is_pinned(db: &Connection, key: &str) -> Outcome<bool> {
    db.prepare_cached("SELECT 1 FROM peers WHERE key = ?")?
        .exists([key])
}

pub fn pin(db: &Connection, key: &str, name: &str) -> Outcome<()> {
    let sql = "INSERT OR REPLACE INTO peers VALUES (?, ?, ?)";
    db.execute(sql, (key, name, now())).map(drop)
}

/// The paired keys, the latest first.
pub fn keys(db: &Connection) -> Outcome<Vec<String>> {
    let mut select = db.prepare_cached("SELECT key FROM peers ORDER BY paired DESC, key")?;
    select.query_map([], |row| row.get(0))?.collect()
}

/// Changes nothing, but fails as [`pin`] would on a full disk.
pub fn try_writing(db: &Connection) -> Outcome<()> {
    pin(db, "", "")?;
    forget(db, "")
}

/// Says whether the address was known.
pub fn forget_address(db: &Connection, address: &str) -> Outcome<bool> {
    Ok(db.execute("DELETE FROM addresses WHERE address = ?", [address])? > 0)
}

pub fn pin_address(db: &Connection, address: &str, key: &str) -> Outcome<()> {
    let sql = "INSERT OR IGNORE INTO addresses VALUES (?, ?)";
    db.execute(sql, (address, key)).map(drop)
}

pub fn list(db: &Connection) -> Outcome<Vec<Paired>> {
    let mut addresses = db.prepare("SELECT address FROM addresses WHERE key = ? ORDER BY 1")?;
    let mut peers = db.prepare("SELECT key, name, paired FROM peers ORDER BY paired, name")?;
    let rows = peers.query_map([], |row| {
        let key: String = row.get(0)?;
        let addresses = addresses.query_map([&key], |row| row.get(0))?;
        Ok(Paired {
            addresses: addresses.collect::<Outcome<_>>()?,
            key,
            name: row.get(1)?,
            paired: row.get(2)?,
        })
    })?;
    rows.collect()
}

/// Its marks stay, so that nothing is taken twice if the two pair again.
pub fn forget(db: &Connection, key: &str) -> Outcome<()> {
    db.execute("DELETE FROM addresses WHERE key = ?", [key])?;
    db.execute("DELETE FROM routes WHERE key = ?", [key])?;
    db.execute("DELETE FROM peers WHERE key = ?", [key])
        .map(drop)
}
