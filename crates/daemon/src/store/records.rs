//! The store as users read it, with or without a running station.

use std::path::Path;

use rusqlite::Connection;

use super::{Paired, Record, failed, history, peers};
use super::{Waiting, waiting};
use crate::home::Home;
use crate::{Address, Error};

/// A home's history and paired peers. Its calls block.
#[derive(Debug)]
pub struct Records(Connection);

impl Records {
    /// Opens the store in `home`, making it if need be.
    pub fn open(home: &Path) -> Result<Self, Error> {
        super::open(&Home::open(home)?).map(Self)
    }

    /// The next records after the one whose id is `after`, oldest first; none at the end.
    pub fn history(&self, after: u64) -> Result<Vec<Record>, Error> {
        history::page(&self.0, after).map_err(failed)
    }

    /// The id of the newest record, or 0.
    pub fn last_id(&self) -> Result<u64, Error> {
        let select = "SELECT coalesce(max(id), 0) FROM history";
        let id = self.0.query_row(select, [], |row| row.get::<_, i64>(0));
        Ok(id.map_err(failed)? as u64)
    }

    /// Removes the records from before `time`, in seconds since 1970, and all but the newest `keep`.
    /// Returns their number. Their text is overwritten, and the store shrinks.
    pub fn trim_history(&mut self, time: Option<i64>, keep: Option<u64>) -> Result<u64, Error> {
        history::trim(&mut self.0, time, keep).map_err(failed)
    }

    /// The texts and trees that wait for a peer, and the partial files that can resume.
    pub fn outbox(&self) -> Result<Vec<Waiting>, Error> {
        waiting::list(&self.0).map_err(failed)
    }

    /// Drops what has these ids. One that fails does not keep the others back. A text that a running
    /// station has put on the wire may arrive all the same.
    pub fn drop_waiting(&mut self, ids: &[u64]) -> Result<(), Error> {
        let transaction = self
            .0
            .transaction_with_behavior(rusqlite::TransactionBehavior::Immediate)
            .map_err(failed)?;
        let mut problems = Vec::new();
        for &id in ids {
            let removed = waiting::remove(&transaction, id).map_err(failed)?;
            problems.extend(removed.err().map(|why| format!("can't drop {id}: {why}")));
        }
        transaction.commit().map_err(failed)?;
        match problems.is_empty() {
            true => Ok(()),
            false => Err(Error::Invalid(problems.join("; "))),
        }
    }

    /// The homes that this one has paired with.
    pub fn peers(&self) -> Result<Vec<Paired>, Error> {
        peers::list(&self.0).map_err(failed)
    }

    /// Forgets which peer answers at `address`, and keeps the pairing.
    pub fn forget_address(&mut self, address: &Address) -> Result<(), Error> {
        match peers::forget_address(&self.0, &address.to_string()).map_err(failed)? {
            true => Ok(()),
            false => Err(Error::NoPeer(format!(
                "no paired peer was dialled at {address}"
            ))),
        }
    }

    /// Forgets the one peer that has this name or address, or whose key starts so.
    pub fn forget(&mut self, peer: &str) -> Result<Paired, Error> {
        let address = peer.parse().map(|address: Address| address.to_string());
        let mut found = self.peers()?;
        found.retain(|paired| {
            let dialled = |address: &String| paired.addresses.contains(address);
            paired.name == peer
                || (peer.len() >= 4 && paired.key.starts_with(peer))
                || address.as_ref().is_ok_and(dialled)
        });
        let hint = "`station peers` lists them; name one by the start of its key";
        let [paired] = found.try_into().map_err(|found: Vec<_>| {
            let how_many = if found.is_empty() {
                "no"
            } else {
                "more than one"
            };
            Error::NoPeer(format!(
                "{how_many} paired peer matches {peer:?}\nhint: {hint}"
            ))
        })?;
        let transaction = self.0.transaction().map_err(failed)?;
        peers::forget(&transaction, &paired.key).map_err(failed)?;
        transaction.commit().map_err(failed)?;
        Ok(paired)
    }
}
