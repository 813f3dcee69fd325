//! A running station: sockets, pairing, the store and the inbox behind one handle.
