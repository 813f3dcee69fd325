//! Texts and trees that wait for a peer's acknowledgement.
//!
//! Each link has an outbox. One whose process has gone is adopted by the next link to the same
//! peer; one whose process is alive is never touched by another.

use std::ops::{AddAssign, SubAssign};
use std::sync::Arc;

use rusqlite::{Connection, named_params};
use station_codec::Tree;
use station_protocol::Number;

use super::Outcome;
use super::history::Trees;
use crate::home::Home;

/// Whose an outbox is and where it leads.
#[derive(Debug, Clone)]
pub struct Outbox {
    /// Also the stream of the items that are added to it.
    pub id: u64,
    pub slot: String,
    pub plaintext: bool,
    /// Whom it dials; none for a listener's.
    pub address: Option<String>,
    /// The key and the link of the peer that it waits for, if that is known from the start.
    pub awaited: Option<(String, u64)>,
}

/// A stored item.
pub struct Row {
    pub number: Number,
    pub text: Option<Vec<u8>>,
    pub tree: Option<Arc<Tree>>,
}

/// A count of items and of their texts' bytes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Backlog {
    pub rows: u64,
    pub bytes: u64,
}

impl AddAssign for Backlog {
    fn add_assign(&mut self, other: Self) {
        self.rows += other.rows;
        self.bytes += other.bytes;
    }
}

impl SubAssign for Backlog {
    fn sub_assign(&mut self, other: Self) {
        self.rows = self.rows.saturating_sub(other.rows);
        self.bytes = self.bytes.saturating_sub(other.bytes);
    }
}

impl Outbox {
    fn register(&self, db: &Connection) -> Outcome<()> {
        let sql = "INSERT OR IGNORE INTO outboxes (id, slot, plaintext, address, key, link)
                   VALUES (?, ?, ?, ?, ?, ?)";
        let (key, link) = self.awaited.as_ref().map(|it| (&it.0, it.1 as i64)).unzip();
        let row = (
            self.id as i64,
            &self.slot,
            self.plaintext,
            &self.address,
            key,
            link,
        );
        db.prepare_cached(sql)?.execute(row).map(drop)
    }

    /// Adds an item for each text, or for the tree if there are none. Returns their sequences.
    pub fn add(
        &self,
        db: &Connection,
        texts: &[Vec<u8>],
        tree: Option<&Arc<Tree>>,
    ) -> Outcome<Vec<u64>> {
        self.register(db)?;
        let tree = tree.map(|tree| Trees::default().id(db, tree)).transpose()?;
        let sql = "INSERT INTO items (outbox, stream, text, tree) VALUES (?1, ?1, ?2, ?3)";
        let mut insert = db.prepare_cached(sql)?;
        let items = texts
            .iter()
            .map(Some)
            .chain(texts.is_empty().then_some(None));
        items
            .map(|text| Ok(insert.insert((self.id as i64, text, tree))? as u64))
            .collect()
    }

    /// Notes who has answered, and takes over what earlier runs left for that peer. A peer with
    /// this home's `own` key may be any of its terminals, so the key alone does not identify it.
    pub fn adopt(
        &self,
        db: &Connection,
        home: &Home,
        (key, link, own): (&str, u64, bool),
    ) -> Outcome<Backlog> {
        self.register(db)?;
        let mut select = db.prepare_cached(
            "SELECT id, slot, link IS :link FROM outboxes
             WHERE id != :id AND plaintext = :plaintext AND (address IS NULL) = (:address IS NULL)
             AND CASE WHEN key IS NULL THEN address IS :address
                           OR address IN (SELECT address FROM addresses WHERE addresses.key = :key)
                      ELSE key = :key AND (NOT :own OR link = :link OR address = :address) END",
        )?;
        let (id, link) = (self.id as i64, link as i64);
        let parameters = named_params! {
            ":id": id, ":plaintext": self.plaintext, ":address": self.address,
            ":key": key, ":link": link, ":own": own,
        };
        let found = select.query_map(parameters, |row| row.try_into())?;
        let mut found: Vec<(i64, Option<String>, bool)> = found.collect::<Outcome<_>>()?;
        found.retain(|row| row.1.as_ref().is_none_or(|slot| home.slot_is_free(slot)));

        // A listener's peers may share a home, and each of them will come back for its own.
        let known = "SELECT 1 FROM outboxes WHERE key = ? AND link = ?";
        let only_own = self.address.is_none() && db.prepare_cached(known)?.exists((key, link))?;
        let mut adopted = Backlog::default();
        for (other, _, same_link) in found {
            let sql = "SELECT count(sequence), ifnull(sum(length(text)), 0), key IS NULL
                       FROM outboxes LEFT JOIN items ON outbox = id WHERE id = ?";
            let (rows, bytes, unclaimed): (i64, i64, bool) =
                db.query_row(sql, [other], |row| row.try_into())?;
            if same_link || unclaimed || !only_own {
                adopted.rows += rows as u64;
                adopted.bytes += bytes as u64;
                db.execute("UPDATE items SET outbox = ? WHERE outbox = ?", (id, other))?;
                db.execute("DELETE FROM outboxes WHERE id = ?", [other])?;
            }
        }
        let sql = "UPDATE outboxes SET key = ?, link = ? WHERE id = ?";
        db.execute(sql, (key, link, id))?;
        Ok(adopted)
    }

    /// The items after the sequence `after`, as many as fit `room` and at least one.
    pub fn load(&self, db: &Connection, after: u64, room: Backlog) -> Outcome<Vec<Row>> {
        let mut select = db.prepare_cached(
            "SELECT stream, sequence, text, tree FROM items
             WHERE outbox = ? AND sequence > ? ORDER BY sequence LIMIT ?",
        )?;
        let mut found = select.query((self.id as i64, after as i64, room.rows as i64))?;
        let (mut rows, mut trees, mut bytes) = (Vec::new(), Trees::default(), 0);
        while let Some(row) = found.next()?.filter(|_| bytes <= room.bytes) {
            let (stream, sequence, text, tree): (i64, i64, Option<Vec<u8>>, Option<i64>) =
                row.try_into()?;
            bytes += text.as_ref().map_or(0, Vec::len) as u64;
            let (stream, sequence) = (stream as u64, sequence as u64);
            rows.push(Row {
                number: Number { stream, sequence },
                text,
                tree: tree.map(|id| trees.load(db, id)).transpose()?,
            });
        }
        Ok(rows)
    }

    /// Removes the items up to and with `sequence`, and counts them.
    pub fn remove(&self, db: &Connection, sequence: u64) -> Outcome<Backlog> {
        let sql = "DELETE FROM items WHERE outbox = ? AND sequence <= ? RETURNING ifnull(length(text), 0)";
        let (mut delete, mut removed) = (db.prepare_cached(sql)?, Backlog::default());
        for bytes in delete.query_map((self.id as i64, sequence as i64), |row| {
            row.get::<_, i64>(0)
        })? {
            removed += Backlog {
                rows: 1,
                bytes: bytes? as u64,
            };
        }
        Ok(removed)
    }

    /// Counts what a user has dropped since the last call.
    pub fn take_dropped(&self, db: &Connection) -> Outcome<Backlog> {
        let id = [self.id as i64];
        let sql = "SELECT total(dropped_rows), total(dropped_bytes) FROM outboxes WHERE id = ?";
        let (rows, bytes): (f64, f64) = db
            .prepare_cached(sql)?
            .query_row(id, |row| row.try_into())?;
        if rows > 0.0 {
            db.execute(
                "UPDATE outboxes SET dropped_rows = 0, dropped_bytes = 0 WHERE id = ?",
                id,
            )?;
        }
        Ok(Backlog {
            rows: rows as u64,
            bytes: bytes as u64,
        })
    }

    /// Leaves what is undelivered for a later link to adopt.
    pub fn release(&self, db: &Connection) -> Outcome<()> {
        let id = [self.id as i64];
        db.execute("UPDATE outboxes SET slot = NULL WHERE id = ?", id)?;
        let sql = "DELETE FROM outboxes
                   WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM items WHERE outbox = ?1)";
        db.execute(sql, id).map(drop)
    }
}

/// Disowns what the last holder of `slot` left, which would otherwise look alive.
pub fn clear_slot(db: &Connection, slot: &str) -> Outcome<()> {
    let sql = "UPDATE outboxes SET slot = NULL WHERE slot = ?";
    db.execute(sql, [slot]).map(drop)
}
