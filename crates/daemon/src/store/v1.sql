-- A key is a certificate's fingerprint in hex, or "plain:" and what a plaintext peer claims.
-- Times are seconds since 1970. Unsigned 64-bit numbers are stored with the same bits.

CREATE TABLE peers (key TEXT PRIMARY KEY, name TEXT NOT NULL, paired INTEGER NOT NULL);
CREATE TABLE addresses (address TEXT PRIMARY KEY, key TEXT NOT NULL);

CREATE TABLE trees (id INTEGER PRIMARY KEY, hash BLOB NOT NULL UNIQUE, bytes BLOB NOT NULL);

-- One row a link. It belongs to the process that holds its slot, and otherwise to nobody.
CREATE TABLE outboxes (
    id INTEGER PRIMARY KEY,
    slot TEXT,
    plaintext INTEGER NOT NULL,
    address TEXT, -- null for a listener's
    key TEXT,     -- null until a peer has answered
    link INTEGER
);
-- An item keeps its stream and sequence when another outbox adopts it.
CREATE TABLE items (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    outbox INTEGER NOT NULL,
    stream INTEGER NOT NULL,
    text BLOB,    -- null if the tree is the item
    tree INTEGER
);
CREATE INDEX items_by_outbox ON items (outbox);

-- The last sequence that was taken from each stream of each peer.
CREATE TABLE marks (
    key TEXT NOT NULL,
    stream INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    PRIMARY KEY (key, stream)
) WITHOUT ROWID;

CREATE TABLE history (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    peer TEXT NOT NULL,
    incoming INTEGER NOT NULL,
    kind TEXT NOT NULL, -- 'text', 'file' or 'tree'
    content BLOB,       -- the text or the path
    size INTEGER,       -- a text's bits or a file's bytes
    tree INTEGER
);

-- One row for each source that a peer has offered lately.
CREATE TABLE transfers (
    name BLOB PRIMARY KEY, -- a hash of the peer's key and the source
    version BLOB NOT NULL,
    id INTEGER NOT NULL,
    synced INTEGER NOT NULL,
    path BLOB,             -- with stamp, null until it is saved
    stamp BLOB,
    time INTEGER NOT NULL
) WITHOUT ROWID
