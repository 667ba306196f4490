//! An E1 over UDP: SAToP (RFC 4553) and CESoPSN (RFC 5086).

mod end;
mod packet;
mod reorder;
#[cfg(test)]
mod tests;

pub use end::{Format, Pseudowire, Settings};
pub use packet::{Condition, Packet, Rtp};
