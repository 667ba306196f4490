//! Puts packets back in order. One that is in order passes at once.

use std::time::{Duration, Instant};

use super::{Condition, Packet};
use crate::e1::Counters;

/// How many packets may overtake a missing one. It divides the sequence space.
const WINDOW: u16 = 64;
/// So many packets in sequence, but not where expected, mean that the far end has restarted.
/// Just behind the window it takes more, as duplicates land there.
const RESTART_RUN: u8 = 2;
const RESTART_RUN_BEHIND: u8 = 8;

/// The next packet's condition and payload, or `None` for one that is lost.
pub type Next<'a> = Option<(Condition, &'a [u8])>;

/// The condition and time of arrival if a packet is held, and its payload.
type Slot = (Option<(Condition, Instant)>, Vec<u8>);

#[derive(Debug)]
pub struct Reorder {
    wait: Duration,
    expected: Option<u16>,
    /// By sequence number.
    slots: Vec<Slot>,
    held: usize,
    /// The next sequence number of a run of unexpected packets, and its length.
    stray: (u16, u8),
}

impl Reorder {
    pub fn new(wait: Duration, payload: usize) -> Self {
        let slots = (0..WINDOW).map(|_| (None, Vec::with_capacity(payload))).collect();
        Self { wait, expected: None, slots, held: 0, stray: (0, 0) }
    }

    /// Takes whatever comes next as the start of the sequence.
    pub fn restart(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.0 = None);
        (self.expected, self.held) = (None, 0);
    }

    pub fn push(
        &mut self,
        packet: &Packet<'_>,
        now: Instant,
        counters: &mut Counters,
        deliver: &mut impl FnMut(Next<'_>),
    ) {
        let ahead = |this: &Self| this.expected.map_or(0, |next| packet.sequence.wrapping_sub(next));
        // A full window cannot wait any longer for its oldest gap.
        while self.held > 0 && (WINDOW..2 * WINDOW).contains(&ahead(self)) {
            self.give_up_one(counters, deliver);
        }
        let mut ahead = ahead(self);
        if ahead >= WINDOW {
            let run = if self.stray.0 == packet.sequence { self.stray.1 + 1 } else { 1 };
            self.stray = (packet.sequence.wrapping_add(1), run);
            let behind = ahead.wrapping_neg() <= WINDOW;
            if run < if behind { RESTART_RUN_BEHIND } else { RESTART_RUN } {
                counters.packets_late += 1;
                return;
            }
            if ahead < u16::MAX / 2 {
                counters.packets_lost += u64::from(ahead);
            }
            self.restart();
            ahead = 0;
        }
        self.stray.1 = 0;
        if ahead == 0 {
            counters.packets_reordered += u64::from(self.held > 0);
            deliver(Some((packet.condition, packet.payload)));
            return self.release(packet.sequence.wrapping_add(1), deliver);
        }
        let (state, payload) = &mut self.slots[usize::from(packet.sequence % WINDOW)];
        if state.is_some() {
            counters.packets_late += 1;
        } else {
            *state = Some((packet.condition, now));
            payload.clear();
            payload.extend_from_slice(packet.payload);
            self.held += 1;
        }
    }

    /// Gives up the packets that others have waited for long enough.
    pub fn expire(&mut self, now: Instant, counters: &mut Counters, deliver: &mut impl FnMut(Next<'_>)) {
        while self.held > 0 && self.slots.iter().filter_map(|slot| slot.0).any(|(_, came)| now >= came + self.wait) {
            self.give_up_one(counters, deliver);
        }
    }

    fn give_up_one(&mut self, counters: &mut Counters, deliver: &mut impl FnMut(Next<'_>)) {
        counters.packets_lost += 1;
        deliver(None);
        self.release(self.expected.unwrap_or_default().wrapping_add(1), deliver);
    }

    /// Delivers the held packets that follow without a gap from `next` on.
    fn release(&mut self, mut next: u16, deliver: &mut impl FnMut(Next<'_>)) {
        while let (state, payload) = &mut self.slots[usize::from(next % WINDOW)]
            && let Some((condition, _)) = state.take()
        {
            deliver(Some((condition, payload)));
            self.held -= 1;
            next = next.wrapping_add(1);
        }
        self.expected = Some(next);
    }
}
