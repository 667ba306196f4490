//! An engine with two links and a loopback network, in virtual time.

use std::collections::{BTreeMap, VecDeque};
use std::f32::consts::TAU;
use std::net::SocketAddr;
use std::time::{Duration, Instant, SystemTime};

use v5gw::media::{
    Command, Datagram, Detect, Endpoint, Engine, EventKind, LineSettings, Options, RtpSettings, Statistics, dsp, g711,
};

pub const A: Endpoint = Endpoint::Line { link: 0, timeslot: 1 };
pub const B: Endpoint = Endpoint::Line { link: 1, timeslot: 31 };
pub const C: Endpoint = Endpoint::Line { link: 0, timeslot: 17 };
pub const PORT: u16 = 20000;
pub const RTP: Endpoint = Endpoint::Rtp { port: PORT };
pub const PEER: u16 = 30000;
pub const FAR_RTP: Endpoint = Endpoint::Rtp { port: PEER };
pub const EVENTS: u8 = 101;

pub fn address(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}

pub fn towards(port: u16) -> RtpSettings {
    RtpSettings { remote: Some(address(port)), ..RtpSettings::default() }
}

pub fn with_events(port: u16) -> RtpSettings {
    RtpSettings { send_events: Some(EVENTS), receive_events: Some(EVENTS), ..towards(port) }
}

pub fn detecting() -> LineSettings {
    LineSettings { detect: Detect { dtmf: true, modem: true }, ..LineSettings::default() }
}

pub fn cancelling() -> LineSettings {
    LineSettings { echo_canceller: true, ..detecting() }
}

pub struct Sent {
    pub port: u16,
    pub to: SocketAddr,
    pub bytes: Vec<u8>,
}

pub struct Rig {
    pub engine: Engine,
    pub now: Instant,
    /// Every datagram sent. While `wired`, they are also delivered.
    pub sent: Vec<Sent>,
    pub wired: bool,
    pub events: Vec<(Endpoint, EventKind)>,
    /// What each line has still to say, and what it has heard.
    speech: BTreeMap<Endpoint, VecDeque<u8>>,
    pub heard: BTreeMap<Endpoint, Vec<u8>>,
    /// The impulse response by which `A` echoes what it hears.
    pub echo: Vec<f32>,
}

impl Rig {
    pub fn new() -> Self {
        Self::with(Options::default())
    }

    pub fn with(options: Options) -> Self {
        let now = Instant::now();
        let wall = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000);
        Self {
            engine: Engine::new(options, now, wall),
            now,
            sent: Vec::new(),
            wired: false,
            events: Vec::new(),
            speech: BTreeMap::new(),
            heard: BTreeMap::new(),
            echo: Vec::new(),
        }
    }

    /// Line `A` joined to `RTP`.
    pub fn call(line: LineSettings, rtp: RtpSettings) -> Self {
        let mut rig = Self::new();
        rig.line(A, line);
        rig.rtp(PORT, rtp);
        rig.join(A, RTP);
        rig
    }

    /// Lines `A` and `B`, joined through two RTP sessions.
    pub fn back_to_back(line: LineSettings, rtp: impl Fn(u16) -> RtpSettings) -> Self {
        let mut rig = Self::call(line, rtp(PEER));
        rig.line(B, line);
        rig.rtp(PEER, rtp(PORT));
        rig.join(B, FAR_RTP);
        rig.wired = true;
        rig
    }

    pub fn apply(&mut self, command: Command) {
        self.engine.apply(command, self.now);
        self.collect_events();
    }

    pub fn line(&mut self, line: Endpoint, settings: LineSettings) {
        let Endpoint::Line { link, timeslot } = line else { panic!("{line} is no line") };
        self.heard.entry(line).or_default();
        self.apply(Command::SetLine { link, timeslot, settings });
    }

    pub fn rtp(&mut self, port: u16, settings: RtpSettings) {
        self.apply(Command::SetRtp { port, settings });
    }

    pub fn join(&mut self, a: Endpoint, b: Endpoint) {
        Command::join(a, b).into_iter().for_each(|command| self.apply(command));
    }

    pub fn say(&mut self, line: Endpoint, alaw: &[u8]) {
        self.speech.entry(line).or_default().extend(alaw);
    }

    /// Delivers a datagram from the agreed peer.
    pub fn deliver(&mut self, datagram: &[u8]) {
        self.engine.receive(PORT, address(PEER), datagram, self.now);
    }

    pub fn run(&mut self, milliseconds: usize) {
        for _ in 0..milliseconds {
            self.now += Duration::from_millis(1);
            let first = self.sent.len();
            let mut sent = std::mem::take(&mut self.sent);
            let mut send = |Datagram { port, to, bytes }: Datagram<'_>| {
                sent.push(Sent { port, to, bytes: bytes.to_vec() });
            };
            (0..2).for_each(|link| self.exchange(link, &mut send));
            self.engine.tick(self.now, &mut send);
            for Sent { port, to, bytes } in sent[first..].iter().filter(|_| self.wired) {
                self.engine.receive(to.port(), address(*port), bytes, self.now);
            }
            self.sent = sent;
            self.collect_events();
        }
    }

    fn exchange(&mut self, link: usize, send: &mut impl FnMut(Datagram<'_>)) {
        let timeslot = |line: &Endpoint| match *line {
            Endpoint::Line { link: own, timeslot } if own == link => Some(usize::from(timeslot)),
            _ => None,
        };
        let [mut received, mut transmit] = [[[g711::SILENCE; 32]; 8]; 2];
        for (line, speech) in &mut self.speech {
            let Some(timeslot) = timeslot(line) else {
                continue;
            };
            for frame in &mut received {
                frame[timeslot] = speech.pop_front().unwrap_or(g711::SILENCE);
            }
        }
        if let Some(timeslot) = timeslot(&A).filter(|_| !self.echo.is_empty()) {
            // The echo lags by this exchange, and then by its response.
            let heard = &self.heard[&A];
            for (n, frame) in received.iter_mut().enumerate() {
                let past = heard.iter().rev().skip(7 - n);
                let echo: f32 = past.zip(&self.echo).map(|(&code, tap)| g711::decode(code) * tap).sum();
                frame[timeslot] = g711::encode(g711::decode(frame[timeslot]) + echo);
            }
        }
        self.engine.exchange(link, &received, &mut transmit, self.now, send);
        for (line, heard) in &mut self.heard {
            heard.extend(timeslot(line).into_iter().flat_map(|timeslot| transmit.map(|frame| frame[timeslot])));
        }
    }

    fn collect_events(&mut self) {
        while let Some(event) = self.engine.poll_event() {
            self.events.push((event.endpoint, event.kind));
        }
    }

    /// An endpoint's events, without the statistics.
    pub fn events_at(&self, endpoint: Endpoint) -> Vec<EventKind> {
        let wanted =
            self.events.iter().filter(|(at, kind)| *at == endpoint && !matches!(kind, EventKind::Statistics(_)));
        wanted.map(|(_, kind)| kind.clone()).collect()
    }

    pub fn digits_at(&self, endpoint: Endpoint) -> String {
        let key = |kind| match kind {
            EventKind::DigitStart(digit) => Some(digit.to_char()),
            _ => None,
        };
        self.events_at(endpoint).into_iter().filter_map(key).collect()
    }

    pub fn statistics(&mut self, endpoint: Endpoint) -> Statistics {
        self.apply(Command::Report(endpoint));
        match self.events.pop() {
            Some((_, EventKind::Statistics(statistics))) => statistics,
            other => panic!("{other:?} is not statistics"),
        }
    }
}

/// An RTP packet, laid out by hand from RFC 3550.
pub fn packet(payload_type: u8, sequence: u16, timestamp: u32, ssrc: u32, payload: &[u8]) -> Vec<u8> {
    [&[0x80, payload_type][..], &sequence.to_be_bytes(), &timestamp.to_be_bytes(), &ssrc.to_be_bytes(), payload]
        .concat()
}

/// Random A-law codes.
pub fn codes(seed: u64, milliseconds: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..8 * milliseconds).map(|_| rng.u8(..)).collect()
}

/// Sines, each given as hertz and dBm0, in A-law.
pub fn sines(sines: &[(f32, f32)], milliseconds: usize) -> Vec<u8> {
    let sine = |n: usize, &(hz, level): &(f32, f32)| {
        dsp::peak(level) * (TAU * (f64::from(hz) * n as f64 / 8000.0).fract() as f32).sin()
    };
    (0..8 * milliseconds).map(|n| g711::encode(sines.iter().map(|one| sine(n, one)).sum())).collect()
}

pub fn silence(milliseconds: usize) -> Vec<u8> {
    sines(&[], milliseconds)
}

/// In dBm0.
pub fn level(alaw: &[u8]) -> f32 {
    let power = alaw.iter().map(|&code| f64::from(g711::decode(code)).powi(2)).sum::<f64>() / alaw.len() as f64;
    20.0 * ((2.0 * power).sqrt() as f32 / dsp::peak(0.0)).log10()
}

/// The level of one frequency, in dBm0.
pub fn level_at(hz: f32, alaw: &[u8]) -> f32 {
    let part = |phase: f32| -> f32 {
        let wave = |n: usize| (TAU * hz * n as f32 / 8000.0 + phase).sin();
        alaw.iter().enumerate().map(|(n, &code)| g711::decode(code) * wave(n)).sum()
    };
    20.0 * (2.0 * part(0.0).hypot(part(TAU / 4.0)) / alaw.len() as f32 / dsp::peak(0.0)).log10()
}

/// Where `part` lies in `whole`, bit for bit.
pub fn find(whole: &[u8], part: &[u8]) -> Option<usize> {
    whole.windows(part.len()).position(|window| window == part)
}
