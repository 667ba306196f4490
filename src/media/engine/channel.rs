//! One endpoint, a block at a time: first what it takes in, then what it gives out.

use std::time::Instant;

use super::line::Line;
use super::link::Link;
use super::mixer::{Sound, Tap};
use crate::media::dsp::{self, BLOCK, DtmfReceiver, KeyChange, ModemDetector, RATE};
use crate::media::event::Reports;
use crate::media::rtp::Session;
use crate::media::signal::{Played, Player};
use crate::media::{Datagram, Detect, Direction, Endpoint, EventKind, Mode, Statistics};

/// Blocks between the statistics that nobody asked for.
const STATISTICS_INTERVAL: u32 = 100;
/// Ten minutes.
const MAX_RECORDING: usize = 600 * RATE;

/// What lies outside an endpoint.
#[derive(Debug)]
pub enum Bearer {
    Line(Box<Line>),
    Rtp(Box<Session>),
}

#[derive(Debug)]
pub struct Channel {
    pub endpoint: Endpoint,
    pub bearer: Bearer,
    pub mode: Mode,
    pub detect: Detect,
    pub player: Player,
    pub sources: Vec<Tap>,
    pub listeners: Vec<usize>,
    created: Instant,
    age: u32,
    dtmf: Option<Box<DtmfReceiver>>,
    modem: Option<Box<ModemDetector>>,
    /// The key in the audio is an echo of our own.
    key_is_echo: bool,
    /// This block's signal, and what came from outside.
    signal: Option<Played>,
    input: Sound,
    /// The samples so far, and how many are wanted.
    recording: Option<(Vec<u8>, usize)>,
}

impl Channel {
    pub fn new(endpoint: Endpoint, bearer: Bearer, now: Instant) -> Self {
        Self {
            endpoint,
            bearer,
            mode: Mode::default(),
            detect: Detect::default(),
            player: Player::default(),
            sources: Vec::new(),
            listeners: Vec::new(),
            created: now,
            age: 0,
            dtmf: None,
            modem: None,
            key_is_echo: false,
            signal: None,
            input: Sound::SILENCE,
            recording: None,
        }
    }

    pub fn sends_events(&self) -> bool {
        matches!(&self.bearer, Bearer::Rtp(session) if session.sends_events())
    }

    /// Runs the detectors that are asked for or needed. `relayed`: a listener sends keys as events.
    pub fn choose_detectors(&mut self, relayed: bool) {
        let (dtmf, modem) = match &self.bearer {
            Bearer::Line(line) => (self.detect.dtmf || relayed, line.listens_for_data()),
            Bearer::Rtp(_) => (self.detect.dtmf, self.detect.modem),
        };
        self.dtmf = dtmf.then(|| self.dtmf.take().unwrap_or_default());
        self.modem = modem.then(|| self.modem.take().unwrap_or_default());
    }

    /// Ends the recording, and starts another unless `samples` is 0.
    pub fn record(&mut self, samples: usize, reports: &mut Reports) {
        let samples = samples.min(MAX_RECORDING);
        let next = (samples > 0).then(|| (Vec::with_capacity(samples), samples));
        if let Some((recorded, _)) = std::mem::replace(&mut self.recording, next) {
            reports.push(self.endpoint, EventKind::Recorded(recorded));
        }
    }

    pub fn report(&self, now: Instant, reports: &mut Reports) {
        let mut statistics = match &self.bearer {
            Bearer::Rtp(session) => session.statistics(),
            Bearer::Line(line) => Statistics {
                octets_sent: line.octets_sent,
                octets_received: line.octets_received,
                ..Statistics::default()
            },
        };
        statistics.duration = now.saturating_duration_since(self.created);
        reports.push(self.endpoint, EventKind::Statistics(statistics));
    }

    /// Takes a block from outside, and returns what the listeners hear.
    pub fn take_in(&mut self, link: &Link, reports: &mut Reports) -> Sound {
        let endpoint = self.endpoint;
        self.signal = self.player.next(|id| reports.push(endpoint, EventKind::Played { id }));
        (self.input.audio, self.input.key) = match &mut self.bearer {
            Bearer::Rtp(session) => session.pull(&mut reports.counters),
            Bearer::Line(line) => {
                line.octets_received += if self.mode.receives() { BLOCK as u64 } else { 0 };
                (link.read(line.timeslot), None)
            }
        };
        if let Some((recorded, wanted)) = &mut self.recording {
            recorded.extend_from_slice(&self.input.audio[..BLOCK.min(*wanted - recorded.len())]);
            if recorded.len() == *wanted {
                self.record(0, reports);
            }
        }
        if self.dtmf.is_some() || self.modem.is_some() {
            self.analyse(reports);
        }
        self.input.data = matches!(&self.bearer, Bearer::Line(line) if line.carries_data);
        match self.signal {
            Some(signal) if signal.direction != Direction::External => self.sound_of(&signal),
            _ if self.mode.receives() => self.input,
            _ => Sound { data: self.input.data, ..Sound::SILENCE },
        }
    }

    fn sound_of(&self, signal: &Played) -> Sound {
        Sound { audio: signal.audio, key: signal.key, data: self.input.data }
    }

    /// Cancels the echo in the input, and runs the detectors on it.
    fn analyse(&mut self, reports: &mut Reports) {
        let raw = dsp::decode(&self.input.audio);
        let mut samples = raw;
        let mut line = match &mut self.bearer {
            Bearer::Line(line) => Some(line),
            Bearer::Rtp(_) => None,
        };
        if self.mode != Mode::Loopback
            && let Some(gain) = line.as_mut().and_then(|line| line.cancel_echo(&mut samples))
        {
            self.input.audio = dsp::encode(&samples.map(|sample| gain * sample));
        }
        if let Some(tone) = self.modem.as_mut().and_then(|modem| modem.process(&samples)) {
            if let Some(line) = &mut line {
                line.note_tone(tone);
            }
            if self.detect.modem {
                reports.push(self.endpoint, EventKind::ModemTone(tone));
            }
        }
        let Some(dtmf) = &mut self.dtmf else { return };
        if let Some(signal) = &self.signal {
            dtmf.ignore(signal.hz);
        }
        // The notch removes a tone's echo steadily, whereas the canceller may set in during a key.
        let samples = if dtmf.is_notching() { &raw } else { &samples };
        // Keys that came as events have been made into tones, so this one receiver hears each once.
        let event = match dtmf.process(samples) {
            Some(KeyChange::Down(digit)) => {
                self.key_is_echo = line.as_ref().is_some_and(|line| line.is_echo(digit));
                Some(EventKind::DigitStart(digit))
            }
            Some(KeyChange::Up(digit, duration)) => Some(EventKind::DigitEnd { digit, duration }),
            None => None,
        };
        if self.key_is_echo {
            return;
        }
        if line.is_some() {
            self.input.key = dtmf.key();
        }
        if let Some(event) = event.filter(|_| self.detect.dtmf) {
            reports.push(self.endpoint, event);
        }
    }

    /// Sends a block to the outside: the signal if there is one, or else what the endpoint hears.
    pub fn give_out(
        &mut self,
        mut heard: Sound,
        link: &mut Link,
        now: Instant,
        reports: &mut Reports,
        send: &mut impl FnMut(Datagram<'_>),
    ) {
        if let Bearer::Line(line) = &self.bearer {
            line.amplify(&mut heard.audio);
        }
        let sound = match self.signal {
            Some(signal) if signal.direction != Direction::Internal => Some(self.sound_of(&signal)),
            _ if self.mode == Mode::Loopback => Some(self.input),
            // A modem's signal is never cut for looking like a key.
            _ => self.mode.sends().then_some(Sound { key: heard.key.filter(|_| !heard.data), ..heard }),
        };
        match &mut self.bearer {
            Bearer::Line(line) => {
                line.octets_sent += if sound.is_some() { BLOCK as u64 } else { 0 };
                let sound = sound.unwrap_or(Sound::SILENCE);
                line.transmit(&sound);
                link.write(line.timeslot, &sound.audio);
            }
            Bearer::Rtp(session) => {
                session.set_data(heard.data);
                let key = sound.and_then(|sound| sound.key);
                session.push(sound.as_ref().map(|sound| &sound.audio), key, now, reports, send);
            }
        }
        self.age = (self.age + 1) % STATISTICS_INTERVAL;
        if self.age == 0 {
            self.report(now, reports);
        }
    }
}
