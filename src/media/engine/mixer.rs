//! Carries blocks from each endpoint to its listeners, and mixes them.

use crate::media::Digit;
use crate::media::dsp::{self, BLOCK, Block, SILENT_BLOCK};

/// Blocks that a source keeps for listeners on other clocks.
const HISTORY: u64 = 32;
/// Blocks by which such a listener starts behind, to ride out the order in which links are served.
const SLACK: u64 = 3;
/// Blocks after which a listener that has always been further behind than needed skips one.
const REVIEW: u32 = 1000;

/// What paces an endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Clock {
    Link(usize),
    /// The system's clock, for an RTP session that is joined to no line.
    Free,
}

/// A block of audio and what is known about it.
#[derive(Clone, Copy, Debug)]
pub struct Sound {
    pub audio: Block,
    /// The DTMF key that is down.
    pub key: Option<Digit>,
    /// A fax machine or modem is on the call.
    pub data: bool,
}

impl Sound {
    pub const SILENCE: Self = Self { audio: SILENT_BLOCK, key: None, data: false };
}

/// What an endpoint offers to its listeners.
#[derive(Debug)]
pub struct Feed {
    pub clock: Clock,
    written: u64,
    history: [Sound; HISTORY as usize],
}

impl Feed {
    pub fn new(clock: Clock) -> Self {
        Self { clock, written: HISTORY, history: [Sound::SILENCE; _] }
    }

    pub fn push(&mut self, sound: Sound) {
        self.history[(self.written % HISTORY) as usize] = sound;
        self.written += 1;
    }
}

/// A listener's place in one feed.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub source: usize,
    next: u64,
    /// The least that was waiting since the last review.
    least_waiting: u64,
    age: u32,
}

impl Tap {
    pub fn new(source: usize, feed: &Feed) -> Self {
        Self { source, next: feed.written - SLACK, least_waiting: HISTORY, age: 0 }
    }

    fn read<'a>(&mut self, feed: &'a Feed, clock: Clock, slips: &mut u64) -> &'a Sound {
        let waiting = feed.written - self.next;
        if feed.clock == clock {
            self.next = feed.written - 1;
        } else if waiting == 0 {
            // One slip, however long the source then stays away.
            *slips += u64::from(std::mem::take(&mut self.least_waiting) > 0);
            return &Sound::SILENCE;
        } else if waiting > HISTORY {
            *slips += 1;
            self.next = feed.written - SLACK;
        } else {
            self.least_waiting = self.least_waiting.min(waiting);
            self.age = (self.age + 1) % REVIEW;
            if self.age == 0 && std::mem::replace(&mut self.least_waiting, HISTORY) > 2 * SLACK {
                *slips += 1;
                self.next += 1;
            }
        }
        self.next += 1;
        &feed.history[((self.next - 1) % HISTORY) as usize]
    }
}

/// The next block that a listener on `clock` hears. A lone source is passed bit for bit.
pub fn mix(taps: &mut [Tap], feeds: &[Feed], clock: Clock, slips: &mut u64) -> Sound {
    let mut mixed = Sound::SILENCE;
    let mut sum: Option<dsp::Samples> = None;
    for tap in taps {
        let sound = tap.read(&feeds[tap.source], clock, slips);
        mixed.key = mixed.key.or(sound.key);
        mixed.data |= sound.data;
        if mixed.audio == SILENT_BLOCK {
            mixed.audio = sound.audio;
        } else if sound.audio != SILENT_BLOCK {
            let sum = sum.get_or_insert_with(|| dsp::decode(&mixed.audio));
            let samples = dsp::decode(&sound.audio);
            (0..BLOCK).for_each(|n| sum[n] += samples[n]);
        }
    }
    if let Some(sum) = sum {
        mixed.audio = dsp::encode(&sum);
    }
    mixed
}
