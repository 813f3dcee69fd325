//! How each paired peer may be found again.

use rusqlite::{Connection, OptionalExtension, ToSql};
use station_protocol::relay::Token;

use super::{Outcome, Paired, peers};
use crate::Address;

/// A paired peer, and the hints for finding it.
#[derive(Debug, Clone)]
pub struct Known {
    pub paired: Paired,
    /// Where it answered last.
    pub address: Option<Address>,
    pub token: Option<Token>,
    pub relay: Option<Address>,
}

impl Known {
    /// Wherever it has been, the latest first.
    pub fn addresses(&self) -> impl Iterator<Item = Address> {
        let dialled = self
            .paired
            .addresses
            .iter()
            .filter_map(|it| it.parse().ok());
        self.address.clone().into_iter().chain(dialled)
    }
}

pub fn list(db: &Connection) -> Outcome<Vec<Known>> {
    let mut select = db.prepare_cached("SELECT address, token, relay FROM routes WHERE key = ?")?;
    let read = |text: Option<String>| text?.parse().ok();
    let with_routes = |paired: Paired| {
        let row = select
            .query_row([&paired.key], |row| row.try_into())
            .optional()?;
        let (address, token, relay): (_, Option<[u8; 32]>, _) = row.unwrap_or_default();
        Ok(Known {
            paired,
            address: read(address),
            token: token.map(Token),
            relay: read(relay),
        })
    };
    peers::list(db)?.into_iter().map(with_routes).collect()
}

pub fn set_address(db: &Connection, key: &str, address: &str) -> Outcome<()> {
    set(db, key, "address", &address)
}

pub fn set_token(db: &Connection, key: &str, token: Token) -> Outcome<()> {
    set(db, key, "token", &token.0)
}

pub fn set_relay(db: &Connection, key: &str, relay: &str) -> Outcome<()> {
    set(db, key, "relay", &relay)
}

/// Writes nothing, and so costs no sync, if the value is there already or the key is not paired.
fn set(db: &Connection, key: &str, column: &'static str, value: &dyn ToSql) -> Outcome<()> {
    let sql = format!(
        "INSERT INTO routes (key, {column}) SELECT key, ?2 FROM peers WHERE key = ?1
         ON CONFLICT DO UPDATE SET {column} = ?2 WHERE {column} IS NOT ?2"
    );
    db.execute(&sql, (key, value)).map(drop)
}
