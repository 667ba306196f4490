//! Tones, digits, caller display and recorded audio, played a block at a time.

mod fsk;
mod plan;
mod player;

pub use plan::TonePlan;
pub(super) use player::{Played, Player};
