//! The queue of signals at one endpoint.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::plan::{Step, Tone};
use super::{TonePlan, fsk};
use crate::media::dsp::{BLOCK, Block, Chord, Oscillator, SILENT_BLOCK, blocks};
use crate::media::{Digit, Direction, Refusal, Signal};

const MAX_WAITING: usize = 64;

/// One block of a signal.
#[derive(Clone, Copy, Debug)]
pub struct Played {
    pub audio: Block,
    pub key: Option<Digit>,
    pub hz: [f32; 3],
    pub direction: Direction,
}

#[derive(Debug)]
enum Source {
    /// `elapsed` counts the blocks of the current step.
    Steps {
        tone: Tone,
        index: usize,
        elapsed: u32,
    },
    Audio {
        delay: u32,
        samples: Arc<[u8]>,
        position: usize,
    },
}

#[derive(Debug)]
struct Entry {
    id: u32,
    source: Source,
    direction: Direction,
    /// A tone gives way to the next signal, and lets speech through its pauses.
    is_tone: bool,
    blocks_left: Option<u32>,
}

#[derive(Debug, Default)]
pub struct Player {
    queue: VecDeque<Entry>,
    oscillator: Oscillator,
}

impl Player {
    pub fn play(&mut self, id: u32, signal: Signal, direction: Direction, plan: &TonePlan) -> Result<(), Refusal> {
        let is_tone = matches!(signal, Signal::Tone { .. });
        let steps = |tone| Source::Steps { tone, index: 0, elapsed: 0 };
        let audio = |delay, samples| Source::Audio { delay: blocks(delay), samples, position: 0 };
        let (source, limit) = match signal {
            Signal::Tone { name, duration } => match plan.get(&name) {
                Some(tone) => (steps(tone.clone()), duration),
                None => return Err(Refusal::NoTone { id, name }),
            },
            Signal::Digits { digits, on, off } => (steps(dial(&digits, on, off)), None),
            Signal::Display(display) => (audio(display.delay, fsk::modulate(&display).into()), None),
            Signal::Audio(samples) => (audio(Duration::ZERO, samples), None),
        };
        self.queue.pop_back_if(|last| last.is_tone);
        if self.queue.len() >= MAX_WAITING {
            return Err(Refusal::QueueFull { id });
        }
        let blocks_left = limit.map(blocks);
        self.queue.push_back(Entry { id, source, direction, is_tone, blocks_left });
        Ok(())
    }

    pub fn stop(&mut self) {
        self.queue.clear();
    }

    /// The next block, if a signal is to be heard in it. `ended` is told of each that is over.
    #[inline]
    pub fn next(&mut self, mut ended: impl FnMut(u32)) -> Option<Played> {
        loop {
            let entry = self.queue.front_mut()?;
            if let Some(played) = entry.next(&mut self.oscillator) {
                return (!entry.is_tone || played.hz[0] > 0.0).then_some(played);
            }
            ended(entry.id);
            self.queue.pop_front();
        }
    }
}

impl Entry {
    fn next(&mut self, oscillator: &mut Oscillator) -> Option<Played> {
        if let Some(left) = &mut self.blocks_left {
            *left = left.checked_sub(1)?;
        }
        let mut played = Played { audio: SILENT_BLOCK, key: None, hz: [0.0; 3], direction: self.direction };
        match &mut self.source {
            Source::Steps { tone, index, elapsed } => {
                let step = tone.step(*index)?;
                if step.chord.is_silent() {
                    // The next burst starts from zero, without a click.
                    *oscillator = Oscillator::default();
                } else {
                    played.audio = oscillator.block(&step.chord);
                }
                (played.key, played.hz) = (step.key, step.chord.hz);
                *elapsed = elapsed.saturating_add(1);
                if Some(*elapsed) == step.blocks {
                    (*index, *elapsed) = (*index + 1, 0);
                }
            }
            Source::Audio { delay: delay @ 1.., .. } => *delay -= 1,
            Source::Audio { samples, position, .. } => {
                let next = samples[*position..].chunks(BLOCK).next()?;
                played.audio[..next.len()].copy_from_slice(next);
                *position += next.len();
            }
        }
        Some(played)
    }
}

fn dial(digits: &[Digit], on: Duration, off: Duration) -> Tone {
    let step = |chord, key, time| Step { chord, key, blocks: Some(blocks(time).max(1)) };
    let press = |&digit| [step(Chord::dtmf(digit), Some(digit), on), step(Chord::default(), None, off)];
    Tone { steps: digits.iter().flat_map(press).collect(), repeat: Some(1) }
}
