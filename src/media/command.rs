//! What a gateway asks of the voice path.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use super::{Digit, Law};

/// A place where audio enters and leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Endpoint {
    /// A bearer timeslot. Links are counted over the whole process.
    Line { link: usize, timeslot: u8 },
    /// An RTP session, known by its local port. RTCP uses the next port.
    Rtp { port: u16 },
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line { link, timeslot } => write!(f, "link {link} timeslot {timeslot}"),
            Self::Rtp { port } => write!(f, "RTP port {port}"),
        }
    }
}

/// An order to the engine.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Creates a line endpoint, or replaces its settings.
    SetLine { link: usize, timeslot: u8, settings: LineSettings },
    /// Creates an RTP endpoint, or replaces its settings.
    SetRtp { port: u16, settings: RtpSettings },
    /// Replaces the sources that `listener` hears. Several are mixed.
    Hear { listener: Endpoint, sources: Vec<Endpoint> },
    /// Plays a signal. It replaces a tone, and waits behind any other signal.
    Play { endpoint: Endpoint, id: u32, signal: Signal, direction: Direction },
    /// Drops the signal being played and those waiting.
    Stop(Endpoint),
    /// Asks for the statistics now.
    Report(Endpoint),
    /// Ends any recording, and records the next `samples` that arrive from outside.
    Record { endpoint: Endpoint, samples: usize },
    /// Removes an endpoint, also from the sources of all others.
    Remove(Endpoint),
}

impl Command {
    /// Makes two endpoints hear each other and nothing else.
    pub fn join(a: Endpoint, b: Endpoint) -> [Self; 2] {
        [(a, b), (b, a)].map(|(listener, source)| Self::Hear { listener, sources: vec![source] })
    }

    /// Plays a signal towards the outside.
    pub fn play(endpoint: Endpoint, id: u32, signal: Signal) -> Self {
        Self::Play { endpoint, id, signal, direction: Direction::External }
    }

    /// The endpoint that the command acts on.
    pub fn endpoint(&self) -> Endpoint {
        match *self {
            Self::SetLine { link, timeslot, .. } => Endpoint::Line { link, timeslot },
            Self::SetRtp { port, .. } => Endpoint::Rtp { port },
            Self::Hear { listener: endpoint, .. }
            | Self::Play { endpoint, .. }
            | Self::Record { endpoint, .. }
            | Self::Stop(endpoint)
            | Self::Report(endpoint)
            | Self::Remove(endpoint) => endpoint,
        }
    }
}

/// A stream mode, seen from outside the context (H.248.1, 7.1.7). Signals and detectors ignore it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    Inactive,
    SendOnly,
    ReceiveOnly,
    #[default]
    SendReceive,
    Loopback,
}

impl Mode {
    pub(super) fn sends(self) -> bool {
        matches!(self, Self::SendOnly | Self::SendReceive)
    }

    pub(super) fn receives(self) -> bool {
        matches!(self, Self::ReceiveOnly | Self::SendReceive)
    }
}

/// Which detectors report on the audio that arrives from outside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Detect {
    pub dtmf: bool,
    /// Fax and modem tones.
    pub modem: bool,
}

/// The whole state of a line endpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LineSettings {
    pub mode: Mode,
    /// `tdmc/gain`, applied to the speech sent to the line. Limited to ±24 dB.
    pub gain_db: i32,
    pub echo_canceller: bool,
    pub detect: Detect,
}

/// An RTP payload type that carries G.711.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Payload {
    pub number: u8,
    pub law: Law,
}

impl Payload {
    pub const PCMU: Self = Self { number: 0, law: Law::Mu };
    pub const PCMA: Self = Self { number: 8, law: Law::A };
}

/// The whole state of an RTP endpoint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RtpSettings {
    pub mode: Mode,
    /// The agreed peer. None, an unspecified address or port 0 is hold.
    pub remote: Option<SocketAddr>,
    /// Where the peer takes RTCP, if not on the port after `remote`.
    pub remote_rtcp: Option<SocketAddr>,
    /// A peer that is heard during hold, because it only sends.
    pub send_only_peer: Option<SocketAddr>,
    pub send: Payload,
    /// Payload types accepted besides `send`, PCMA and PCMU.
    pub receive: Vec<Payload>,
    /// Rounded down to a multiple of 5 ms, from 5 to 60 ms.
    pub packet_time: Duration,
    /// The payload type in which digits are sent as RFC 4733 events instead of audio.
    pub send_events: Option<u8>,
    /// The payload type in which RFC 4733 events are accepted, besides `send_events`.
    pub receive_events: Option<u8>,
    /// Takes the source of the first valid packet as the peer.
    pub latching: bool,
    /// The most delay that the jitter buffer may add (`nt/jit`), from 20 to 250 ms.
    pub jitter_limit: Duration,
    /// Keeps the jitter buffer's delay constant, for fax and modems.
    pub fixed_buffer: bool,
    /// The packet loss, in percent, above which a quality alert is raised (`nt/qualert`).
    pub quality_threshold: Option<u8>,
    pub detect: Detect,
}

impl Default for RtpSettings {
    fn default() -> Self {
        Self {
            mode: Mode::default(),
            remote: None,
            remote_rtcp: None,
            send_only_peer: None,
            send: Payload::PCMA,
            receive: Vec::new(),
            packet_time: Duration::from_millis(20),
            send_events: None,
            receive_events: None,
            latching: false,
            jitter_limit: Duration::from_millis(200),
            fixed_buffer: false,
            quality_threshold: None,
            detect: Detect::default(),
        }
    }
}

/// Where a signal is heard: outside, by the endpoint's listeners, or both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    External,
    Internal,
    Both,
}

/// Something to play.
#[derive(Clone, Debug, PartialEq)]
pub enum Signal {
    /// A tone of the plan, such as `cg/dt`, cut short after `duration`.
    Tone {
        name: String,
        duration: Option<Duration>,
    },
    /// DTMF digits, each followed by a pause.
    Digits {
        digits: Vec<Digit>,
        on: Duration,
        off: Duration,
    },
    Display(CallerDisplay),
    /// A-law samples, sent as they are.
    Audio(Arc<[u8]>),
}

impl Signal {
    /// DTMF digits of 80 ms with pauses of 80 ms.
    #[cfg(feature = "internals")]
    pub fn digits(digits: Vec<Digit>) -> Self {
        let time = Duration::from_millis(80);
        Self::Digits { digits, on: time, off: time }
    }
}

/// A caller display message sent by FSK.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CallerDisplay {
    /// The whole message, with its type, length and checksum.
    pub message: Vec<u8>,
    pub modulation: Modulation,
    /// Silence before anything is sent.
    pub delay: Duration,
    /// Sends the dual-tone alerting signal first.
    pub alerting_tone: bool,
    /// Leaves out the channel seizure signal, as is done during a call.
    pub off_hook: bool,
}

/// The FSK frequencies of caller display.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Modulation {
    #[default]
    V23,
    Bell202,
}
