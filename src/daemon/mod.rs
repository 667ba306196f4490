//! Sockets, E1 drivers and the clock.
