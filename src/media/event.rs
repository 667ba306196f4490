//! What the voice path tells a gateway.

use std::collections::VecDeque;
use std::time::Duration;

use super::{Digit, Endpoint, Law};

/// Something that happened at an endpoint.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub endpoint: Endpoint,
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum EventKind {
    DigitStart(Digit),
    DigitEnd {
        digit: Digit,
        duration: Duration,
    },
    ModemTone(ModemTone),
    /// A signal has reached its own end.
    Played {
        id: u32,
    },
    Statistics(Statistics),
    /// Packet loss has risen above the threshold.
    QualityAlert {
        loss_percent: u8,
    },
    NetworkFailure(Failure),
    /// The peer now sends another encoding.
    PayloadChange(Law),
    /// A finished recording, in A-law.
    Recorded(Vec<u8>),
    /// A command could not be carried out.
    Refused(Refusal),
}

/// The discriminating tones of H.248.2. "Bar" means with phase reversals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModemTone {
    /// A calling fax machine, 1100 Hz.
    Cng,
    /// A calling modem, 1300 Hz.
    Ct,
    /// The HDLC flags that open a T.30 message.
    V21Flag,
    /// The 2100 Hz answer tone, CED in T.30.
    Ans,
    AnsBar,
    /// The amplitude-modulated answer tone of V.8.
    AnsAm,
    AnsAmBar,
}

/// Why an RTP session has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("no RTP or RTCP from the peer")]
    Silent,
    #[error("the RTP port cannot be used")]
    Socket,
}

/// Why a command was not carried out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("there is no endpoint at {0}")]
    NoEndpoint(Endpoint),
    #[error("the tone plan has no tone {name:?}")]
    NoTone { id: u32, name: String },
    #[error("too many signals are waiting to be played")]
    QueueFull { id: u32 },
}

/// The `nt` and `rtp` statistics of an endpoint. A line has only the first three.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub duration: Duration,
    /// Payload octets, without headers.
    pub octets_sent: u64,
    pub octets_received: u64,
    pub packets_sent: u64,
    pub packets_received: u64,
    pub packets_lost: u64,
    /// Interarrival jitter (RFC 3550, 6.4.1), in timestamp units.
    pub jitter: u32,
    /// Half the round trip that RTCP measured, in timestamp units.
    pub delay: u32,
    /// The audio waiting in the jitter buffer.
    pub buffer_delay: Duration,
}

impl Statistics {
    /// Lost packets as a percentage of those expected.
    pub fn loss_percent(&self) -> f64 {
        let expected = self.packets_received + self.packets_lost;
        100.0 * self.packets_lost as f64 / expected.max(1) as f64
    }
}

/// Totals over all endpoints, past and present.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Counters {
    pub packets_sent: u64,
    pub packets_received: u64,
    /// Datagrams that are not valid RTP or RTCP.
    pub malformed: u64,
    /// Datagrams from anyone but the agreed peer, or for no session.
    pub foreign: u64,
    pub unknown_payload: u64,
    /// Packets that came after their time to be played.
    pub late: u64,
    pub duplicates: u64,
    /// Blocks of 5 ms made up in place of missing audio.
    pub concealed_blocks: u64,
    /// Times that audio was skipped or stretched to follow a clock or the jitter.
    pub slips: u64,
    /// Events lost because nobody polled for them.
    pub events_dropped: u64,
}

/// The events that wait to be polled, and the counters.
#[derive(Debug, Default)]
pub(super) struct Reports {
    pub events: VecDeque<Event>,
    pub counters: Counters,
}

impl Reports {
    const LIMIT: usize = 65_536;

    pub fn push(&mut self, endpoint: Endpoint, kind: EventKind) {
        // Statistics come again, so they leave half the room to events that do not.
        let periodic = matches!(kind, EventKind::Statistics(_));
        if self.events.len() < if periodic { Self::LIMIT / 2 } else { Self::LIMIT } {
            self.events.push_back(Event { endpoint, kind });
        } else {
            self.counters.events_dropped += 1;
        }
    }
}
