//! A run of sequence numbers, of layer 2 or of one path's signals.

use std::time::Duration;

use crate::v5::wire::SequenceNumber;

/// After a wrong number, the next two may be those that were displaced, or the old run going on.
const SETTLING: u8 = 2;

#[derive(Clone, Copy, Default)]
pub struct Count {
    next: Option<SequenceNumber>,
    /// When the last number was sent.
    last: Duration,
    settling: u8,
}

/// The number that was due, and the time from which it may be missing.
pub struct Gap {
    pub due: SequenceNumber,
    pub since: Duration,
}

impl Count {
    pub fn from_zero(at: Duration) -> Self {
        Self { next: Some(SequenceNumber::MIN), last: at, settling: 0 }
    }

    /// The number due next, unless the run is in doubt.
    pub fn next(&self) -> Option<SequenceNumber> {
        self.next.filter(|_| self.settling == 0)
    }

    pub fn step(&mut self, number: SequenceNumber, at: Duration) -> Option<Gap> {
        let gap = self.next().filter(|&due| due != number).map(|due| Gap { due, since: self.last });
        let settling = if gap.is_some() { SETTLING } else { self.settling.saturating_sub(1) };
        *self = Self { next: Some(number.next()), last: at, settling };
        gap
    }

    /// The number due next, if `acknowledged` lies beyond it.
    pub fn is_overshot_by(&self, acknowledged: SequenceNumber) -> Option<SequenceNumber> {
        self.next().filter(|&due| (1..64).contains(&acknowledged.since(due)))
    }
}
