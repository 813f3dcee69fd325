-- Of a source that is not saved yet: the hash of a pipe that has ended, and for `station outbox`
-- the peer's name, the offered path and size, and the partial file's own path.
ALTER TABLE transfers ADD COLUMN hash BLOB;
ALTER TABLE transfers ADD COLUMN peer TEXT;
ALTER TABLE transfers ADD COLUMN offered BLOB;
ALTER TABLE transfers ADD COLUMN size INTEGER;
ALTER TABLE transfers ADD COLUMN partial BLOB;

-- The folders in which a connection is writing. After a crash they may hold stray partial files.
CREATE TABLE entered (
    connection INTEGER NOT NULL,
    folder BLOB NOT NULL,
    PRIMARY KEY (connection, folder)
) WITHOUT ROWID;

-- What each peer last delivered under each path.
CREATE TABLE deliveries (
    peer BLOB NOT NULL, -- a hash of its key
    path BLOB NOT NULL,
    id INTEGER NOT NULL,
    kind INTEGER NOT NULL, -- 0 for a file, 2 for a folder, 3 for a link
    saved_as BLOB,         -- null if it is the path
    size INTEGER NOT NULL,
    hash BLOB NOT NULL,
    stamp BLOB NOT NULL,
    made INTEGER NOT NULL,
    PRIMARY KEY (peer, path)
) WITHOUT ROWID;
-- A smaller file costs about as much to send as to name.
CREATE INDEX deliveries_by_content ON deliveries (size, substr(hash, 1, 8)) WHERE size >= 256;

-- The hashes of files that were sent from here, by device and inode.
CREATE TABLE hashes (identity INTEGER PRIMARY KEY, stamp BLOB NOT NULL, hash BLOB NOT NULL);

-- What a user has dropped from an outbox, until the process that holds it has noticed.
ALTER TABLE outboxes ADD COLUMN dropped_rows INTEGER NOT NULL DEFAULT 0;
ALTER TABLE outboxes ADD COLUMN dropped_bytes INTEGER NOT NULL DEFAULT 0
