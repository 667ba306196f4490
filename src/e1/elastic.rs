//! The elastic store between frames as they arrive and speech at the pace at which we send.

use std::collections::VecDeque;

use super::{Frame, SILENCE};

/// Half a second. More than this is never worth playing.
const CAPACITY: usize = 4000;
/// Delay that was not needed for 30 s is given back.
const REVIEW_FRAMES: usize = 240_000;

/// Only speech passes through it. Signalling is decoded on arrival, so a slip never costs a frame.
#[derive(Debug)]
pub struct ElasticStore {
    frames: VecDeque<Frame>,
    target: usize,
    /// Playing waits until the target is reached.
    filling: bool,
    played: usize,
    lowest: usize,
    pub slips: u64,
}

impl ElasticStore {
    /// `target` is the number of frames kept in hand.
    pub fn new(target: usize) -> Self {
        Self {
            frames: VecDeque::with_capacity(CAPACITY),
            target: target.min(CAPACITY / 2),
            filling: true,
            played: 0,
            lowest: usize::MAX,
            slips: 0,
        }
    }

    pub fn push(&mut self, frame: &Frame) {
        if self.frames.len() == CAPACITY {
            self.discard(CAPACITY - self.target);
        }
        self.frames.push_back(*frame);
    }

    /// Fills `out`, with silence if too little has arrived. What comes late then adds to the delay.
    pub fn pull(&mut self, out: &mut [Frame]) {
        let needed = out.len() + if self.filling { self.target } else { 0 };
        if self.frames.len() < needed {
            if !std::mem::replace(&mut self.filling, true) {
                self.slips += 1;
            }
            self.lowest = 0;
            return out.fill(SILENCE);
        }
        self.filling = false;
        let taken = self.frames.drain(..out.len());
        out.iter_mut().zip(taken).for_each(|(slot, frame)| *slot = frame);
        self.lowest = self.lowest.min(self.frames.len());
        self.played += out.len();
        if self.played >= REVIEW_FRAMES {
            if self.lowest > 2 * self.target + out.len() {
                self.discard(self.lowest - self.target);
            }
            (self.played, self.lowest) = (0, usize::MAX);
        }
    }

    fn discard(&mut self, count: usize) {
        self.frames.drain(..count);
        self.lowest = 0;
        self.slips += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_inserts_silence_once_and_loses_nothing() {
        let (mut store, mut played, mut next) = (ElasticStore::new(2), Vec::new(), 0);
        for arriving in [1, 1, 1, 0, 0, 0, 4, 0, 0, 0, 4] {
            for _ in 0..arriving {
                next += 1;
                store.push(&[next; 32]);
            }
            let mut out = [[0; 32]];
            store.pull(&mut out);
            played.push(out[0][1]);
        }
        assert_eq!(played, [0xd5, 0xd5, 1, 2, 3, 0xd5, 4, 5, 6, 7, 8]);
        assert_eq!(store.slips, 1);
    }

    #[test]
    fn delay_that_is_not_needed_is_given_back() {
        let mut store = ElasticStore::new(64);
        (0..1000).for_each(|_| store.push(&SILENCE));
        for _ in 0..REVIEW_FRAMES / 80 {
            (0..80).for_each(|_| store.push(&SILENCE));
            store.pull(&mut [SILENCE; 80]);
        }
        assert_eq!((store.frames.len(), store.slips), (64, 1));
    }
}
