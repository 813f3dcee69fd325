//! The page of station ui and its server.
