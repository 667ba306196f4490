//! What no single frame tells: its interface, its sender, and whether it is a repetition.

mod direction;
mod interfaces;
mod repeats;
mod roles;

use std::time::Duration;

use super::merge::Merge;
use super::record::{Content, Payload, V5Frame};
use super::sink::{Found, RawV5};
use direction::Direction;
use interfaces::Interfaces;
use repeats::{ProtectionCopies, Retransmissions};
pub(super) use roles::Roles;

/// The frames that follow the one at hand.
struct Ahead<'a> {
    merge: &'a mut Merge,
    now: Duration,
}

impl Ahead<'_> {
    fn frames(&mut self, count: usize, within: Duration) -> impl Iterator<Item = &RawV5> {
        self.merge.look_ahead(count, self.now.saturating_add(within)).filter_map(Found::v5)
    }
}

/// The state of the C-channels of all inputs.
#[derive(Default)]
pub(super) struct Channels {
    interfaces: Interfaces,
    /// By the index that `interfaces` gives.
    states: Vec<(Direction, Retransmissions)>,
    protection: ProtectionCopies,
}

impl Channels {
    pub fn frame(&mut self, raw: RawV5, now: Duration, merge: &mut Merge) -> Content {
        let ahead = &mut Ahead { merge, now };
        let Some((index, interface)) = self.interfaces.place(&raw, ahead) else {
            return Content::Damaged("the capture has more C-channels than can be followed".into());
        };
        if index >= self.states.len() {
            self.states.resize_with(index + 1, Default::default);
        }
        let (direction, retransmissions) = &mut self.states[index];
        let from = direction.sender(&raw, ahead);
        let repeat = from.is_some_and(|from| {
            retransmissions.is_repeat(&raw, from, ahead) || self.protection.is_copy(&raw, (interface, from), index, now)
        });
        let RawV5 { channel, layer, octets, .. } = raw;
        let payload = Payload::decode(layer, &octets);
        Content::V5(V5Frame {
            interface,
            link: channel.link,
            timeslot: channel.timeslot,
            from,
            repeat,
            layer,
            octets,
            payload,
        })
    }
}
