//! An E1 over UDP: SAToP (RFC 4553) and CESoPSN (RFC 5086).

mod packet;

pub use packet::{Condition, Packet, PacketError, Rtp};
