//! Helpers shared by the integration tests.

pub mod c;
pub mod erlang;
pub mod pcap;
pub mod ports;
