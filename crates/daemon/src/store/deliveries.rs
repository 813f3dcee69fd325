//! What each peer last delivered under each path.

use bytes::Bytes;
use rusqlite::{Connection, OptionalExtension, Row};
use station_protocol::Kind;
use station_protocol::transfer::commit::Delivered;

use super::Outcome;

/// The least size in the index by content.
const INDEXED: u64 = 256;

pub fn find(db: &Connection, peer: [u8; 16], path: &[u8]) -> Outcome<Option<Delivered>> {
    let mut select = db.prepare_cached(
        "SELECT id, kind, ifnull(saved_as, path), size, hash, stamp, made FROM deliveries
         WHERE peer = ? AND path = ?",
    )?;
    select.query_row((peer, path), delivered).optional()
}

/// A few of the peer's files that have this size, and this start of a hash if one is given.
pub fn alike(
    db: &Connection,
    peer: [u8; 16],
    size: u64,
    tag: Option<[u8; 8]>,
) -> Outcome<Vec<Delivered>> {
    if size < INDEXED {
        return Ok(Vec::new());
    }
    let mut select = db.prepare_cached(
        "SELECT id, kind, ifnull(saved_as, path), size, hash, stamp, made
         FROM deliveries INDEXED BY deliveries_by_content
         WHERE size >= 256 AND size = ? AND substr(hash, 1, 8) BETWEEN ? AND ? AND peer = ? LIMIT 4",
    )?;
    let (first, last) = (tag.unwrap_or([0; 8]), tag.unwrap_or([0xff; 8]));
    select
        .query_map((size as i64, first, last, peer), delivered)?
        .collect()
}

pub fn put(db: &Connection, peer: [u8; 16], path: &[u8], it: &Delivered) -> Outcome<()> {
    let kind = match it.kind {
        Kind::Folder => 2,
        Kind::Link => 3,
        _ => 0,
    };
    let saved_as = (it.saved_as != path).then_some(&it.saved_as[..]);
    let row = (
        peer,
        path,
        it.id as i64,
        kind,
        saved_as,
        it.size as i64,
        it.hash,
        it.stamp,
        it.made,
    );
    let sql = "INSERT OR REPLACE INTO deliveries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
    db.prepare_cached(sql)?.execute(row).map(drop)
}

/// Gives a delivery that had the `old` stamp, and was found unedited, its `new` one.
pub fn restamp(
    db: &Connection,
    peer: [u8; 16],
    (path, old, new): &(Bytes, [u8; 16], [u8; 16]),
) -> Outcome<()> {
    let sql = "UPDATE deliveries SET stamp = ? WHERE peer = ? AND path = ? AND stamp = ?";
    db.prepare_cached(sql)?
        .execute((new, peer, &path[..], old))
        .map(drop)
}

fn delivered(row: &Row<'_>) -> Outcome<Delivered> {
    let (id, kind, saved_as, size, hash, stamp, made): (i64, u8, Vec<u8>, i64, _, _, _) =
        row.try_into()?;
    let (id, size, saved_as) = (id as u64, size as u64, saved_as.into());
    let kind = match kind {
        2 => Kind::Folder,
        3 => Kind::Link,
        _ => Kind::File(size),
    };
    Ok(Delivered {
        id,
        kind,
        saved_as,
        size,
        hash,
        stamp,
        made,
    })
}
