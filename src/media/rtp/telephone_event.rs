//! DTMF as RFC 4733 events: the payload, and playing each key press once.

use std::collections::VecDeque;

use crate::media::Digit;
use crate::media::dsp::{BLOCK, Block, Chord, Oscillator, SILENT_BLOCK};

/// The shortest tone and pause that are played, in blocks. Any Q.24 receiver takes them.
const MIN_TONE: u32 = 12;
const MIN_PAUSE: u32 = 10;
/// Blocks that a key is played past its last report: its end may be lost, or its length false.
const TIMEOUT: u32 = 50;
const MAX_WAITING: usize = 32;
/// An event up to this much older than the newest, in samples, is a late repeat.
const MEMORY: u32 = 40_000;
/// In -dBm0.
const VOLUME: u8 = 10;
const END_BIT: u8 = 0x80;

/// The payload of an event packet (RFC 4733, 2.3).
#[derive(Clone, Copy, Debug)]
pub struct Report {
    pub code: u8,
    pub end: bool,
    /// In samples.
    pub duration: u16,
}

impl Report {
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let &[code, flags, high, low] = payload.first_chunk()?;
        Some(Self { code, end: flags & END_BIT != 0, duration: u16::from_be_bytes([high, low]) })
    }

    pub fn emit(self) -> [u8; 4] {
        let [high, low] = self.duration.to_be_bytes();
        [self.code, if self.end { END_BIT | VOLUME } else { VOLUME }, high, low]
    }
}

#[derive(Debug)]
struct Press {
    digit: Digit,
    /// In blocks: the length reported, the length played, and the time since the last report.
    length: u32,
    played: u32,
    unheard: u32,
    ended: bool,
}

/// The newest event packet.
#[derive(Clone, Copy, Debug)]
struct Latest {
    ssrc: u32,
    timestamp: u32,
    report: Report,
}

/// Turns event packets, with their repeats and losses, back into tones.
#[derive(Debug)]
pub struct EventPlayer {
    presses: VecDeque<Press>,
    latest: Option<Latest>,
    /// Blocks of pause that the next key must wait for, and blocks for which audio stays muted.
    pause: u32,
    mute: u32,
    oscillator: Oscillator,
}

impl EventPlayer {
    pub fn new() -> Self {
        Self {
            presses: VecDeque::with_capacity(MAX_WAITING),
            latest: None,
            pause: 0,
            mute: 0,
            oscillator: Oscillator::default(),
        }
    }

    /// A packet may hold several events, each beginning where the last one ends (2.5.1.5).
    pub fn receive(&mut self, ssrc: u32, mut timestamp: u32, marker: bool, payload: &[u8]) {
        for (index, report) in payload.chunks(4).filter_map(Report::parse).enumerate() {
            // Zeros after an event are filling, not the key 0.
            if index > 0 && report.duration == 0 {
                break;
            }
            self.take(ssrc, timestamp, marker, report);
            if !report.end {
                break;
            }
            timestamp = timestamp.wrapping_add(report.duration.into());
        }
    }

    fn take(&mut self, ssrc: u32, timestamp: u32, marker: bool, report: Report) {
        let Some(digit) = Digit::from_code(report.code) else {
            return;
        };
        let mut same_press = false;
        if let Some(latest) = self.latest.filter(|latest| latest.ssrc == ssrc) {
            let age = latest.timestamp.wrapping_sub(timestamp);
            if (1..MEMORY).contains(&age) {
                return;
            }
            // A long press goes on in a new segment where the last one ends (2.5.1.3).
            let next_segment = !marker
                && !latest.report.end
                && latest.report.duration > u16::MAX / 2
                && age.wrapping_neg() <= u16::MAX.into();
            same_press = latest.report.code == report.code && (age == 0 || next_segment);
        }
        self.latest = Some(Latest { ssrc, timestamp, report });
        let length = u32::from(report.duration) / BLOCK as u32;
        match self.presses.back_mut() {
            Some(press) if same_press => {
                press.length = press.length.max(length);
                press.ended |= report.end;
                press.unheard = 0;
            }
            None if same_press => {}
            last => {
                if let Some(last) = last {
                    last.ended = true;
                }
                if self.presses.len() < MAX_WAITING {
                    let ended = report.end;
                    self.presses.push_back(Press { digit, length, played: 0, unheard: 0, ended });
                }
            }
        }
    }

    /// Puts the key that is down in place of `audio`, and returns it. The audio stays muted for the
    /// `buffered` blocks that follow, as they may hold the same tone.
    #[inline]
    pub fn overlay(&mut self, audio: &mut Block, buffered: u32) -> Option<Digit> {
        if let Some(press) = self.presses.front_mut().filter(|_| self.pause == 0) {
            let complete = press.ended && press.played >= press.length.max(MIN_TONE);
            if !complete && press.unheard < TIMEOUT {
                press.played = press.played.saturating_add(1);
                press.unheard += 1;
                *audio = self.oscillator.block(&Chord::dtmf(press.digit));
                return Some(press.digit);
            }
            self.presses.pop_front();
            self.oscillator = Oscillator::default();
            (self.pause, self.mute) = (MIN_PAUSE, MIN_PAUSE.max(buffered));
        }
        if self.mute > 0 {
            (self.pause, self.mute) = (self.pause.saturating_sub(1), self.mute - 1);
            *audio = SILENT_BLOCK;
        }
        None
    }
}
