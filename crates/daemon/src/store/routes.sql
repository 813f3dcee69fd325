-- How a paired peer may be found again. These are hints: only its key admits it.
CREATE TABLE routes (
    key TEXT PRIMARY KEY,
    address TEXT, -- where it answered last
    token BLOB,   -- under which it waits for this home at a relay
    relay TEXT    -- the relay that the user last gave for it
) WITHOUT ROWID
