//! The station link as a state machine, without sockets or a clock.
