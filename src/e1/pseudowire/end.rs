//! One end of a pseudowire: packets in and frames out, and the reverse.

use std::time::{Duration, Instant};

use super::reorder::{Next, Reorder};
use super::{Condition, Packet, Rtp};
use crate::e1::g704::{Deframer, Framer};
use crate::e1::{Alarm, Clock, Counters, Frame, Pacer, SILENCE, TIMESLOTS};

/// With no packet for this long we are in the loss state, and set the R bit.
const LOSS_AFTER: Duration = Duration::from_millis(100);

/// What the payload holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Format {
    /// The whole bit stream, which we frame.
    Satop { crc4: bool },
    /// These timeslots, each from 1 to 31, of every frame.
    Cesopsn { timeslots: Vec<u8> },
}

impl Format {
    /// Payload octets for each frame.
    pub fn width(&self) -> usize {
        match self {
            Self::Satop { .. } => TIMESLOTS,
            Self::Cesopsn { timeslots } => timeslots.len(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    pub format: Format,
    pub frames_per_packet: usize,
    /// The payload type, if we send an RTP header. Packets are accepted with or without one.
    pub rtp: Option<u8>,
    pub clock: Clock,
    /// How long later packets wait for a missing one.
    pub reorder_wait: Duration,
}

/// Turns payloads into frames and back.
#[derive(Debug)]
enum Structure {
    Satop(Box<Stream>),
    Cesopsn(Vec<u8>),
}

#[derive(Debug)]
struct Stream {
    framer: Framer,
    deframer: Deframer,
    /// Octets received for which no frame has been delivered.
    owed: usize,
}

/// The incoming direction, once packets are in order.
#[derive(Debug)]
struct Receiver {
    structure: Structure,
    pacer: Pacer,
    condition: Condition,
    /// The size of the last payload, which is also that of one that is lost.
    payload: usize,
    width: usize,
}

impl Receiver {
    fn take(&mut self, next: Next<'_>, now: Instant, deliver: &mut dyn FnMut(Option<&Frame>)) {
        self.condition = next.map_or(self.condition, |(condition, _)| condition);
        let payload = next.filter(|next| next.0 != Condition::Fault).map(|next| next.1);
        self.payload = payload.map_or(self.payload, <[u8]>::len);
        let mut frames = 0;
        let mut deliver = |frame: Option<&Frame>| {
            frames += 1;
            deliver(frame);
        };
        match (&mut self.structure, payload) {
            (Structure::Cesopsn(timeslots), Some(payload)) => {
                let mut frame = SILENCE;
                for octets in payload.chunks_exact(self.width) {
                    for (&timeslot, &octet) in timeslots.iter().zip(octets) {
                        frame[usize::from(timeslot)] = octet;
                    }
                    deliver(Some(&frame));
                }
            }
            (Structure::Cesopsn(_), None) => (0..self.payload / self.width).for_each(|_| deliver(None)),
            (Structure::Satop(stream), _) => {
                let Stream { deframer, owed, .. } = &mut **stream;
                for start in (0..self.payload).step_by(TIMESLOTS) {
                    let length = TIMESLOTS.min(self.payload - start);
                    // RFC 4553: what is missing counts as all ones, so that frames stay in place.
                    let octets = payload.map_or(&[0xff; TIMESLOTS][..], |payload| &payload[start..]);
                    *owed += length;
                    deframer.push(&octets[..length], |frame| {
                        *owed = owed.saturating_sub(TIMESLOTS);
                        deliver(payload.map(|_| frame));
                    });
                    // Time goes on while alignment is lost.
                    if *owed >= 2 * TIMESLOTS {
                        *owed -= TIMESLOTS;
                        deliver(None);
                    }
                }
            }
        }
        self.pacer.received(frames, now);
    }
}

/// Frames are delivered as soon as they are in order; `None` stands for one that is missing.
#[derive(Debug)]
pub struct Pseudowire {
    reorder: Reorder,
    receiver: Receiver,
    /// When the last usable packet came, unless we are in the loss state.
    heard: Option<Instant>,
    refused: Option<Instant>,
    far_end_losing: bool,
    sequence: u16,
    rtp: Option<Rtp>,
    payload: Vec<u8>,
    counters: Counters,
}

impl Pseudowire {
    /// `seed` picks the first sequence number and the RTP source.
    pub fn new(settings: &Settings, seed: u64, now: Instant) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let width = settings.format.width();
        let payload = width * settings.frames_per_packet;
        let structure = match &settings.format {
            Format::Cesopsn { timeslots } => Structure::Cesopsn(timeslots.clone()),
            &Format::Satop { crc4 } => {
                Structure::Satop(Box::new(Stream { framer: Framer::new(crc4), deframer: Deframer::new(crc4), owed: 0 }))
            }
        };
        let pacer = Pacer::new(settings.clock, settings.frames_per_packet, now);
        Self {
            reorder: Reorder::new(settings.reorder_wait, payload),
            receiver: Receiver { structure, pacer, condition: Condition::Normal, payload, width },
            heard: None,
            refused: None,
            far_end_losing: false,
            sequence: rng.u16(..),
            rtp: settings.rtp.map(|payload_type| Rtp { payload_type, timestamp: rng.u32(..), ssrc: rng.u32(..) }),
            payload: Vec::with_capacity(payload),
            counters: Counters::default(),
        }
    }

    pub fn receive(&mut self, datagram: &[u8], now: Instant, deliver: &mut dyn FnMut(Option<&Frame>)) {
        let packet = Packet::parse(datagram).ok();
        let Some(packet) = packet.and_then(|packet| self.usable(packet)) else {
            self.counters.packets_refused += 1;
            self.refused = Some(now);
            return;
        };
        self.counters.packets_received += 1;
        self.heard = Some(now);
        self.far_end_losing = packet.losing;
        let mut take = |next: Next<'_>| self.receiver.take(next, now, deliver);
        self.reorder.push(&packet, now, &mut self.counters, &mut take);
    }

    /// Any whole number of frames will do, so the far end's packet time need not be ours.
    fn usable<'a>(&self, packet: Packet<'a>) -> Option<Packet<'a>> {
        let length = packet.payload.len();
        match (&self.receiver.structure, packet.condition) {
            (_, Condition::Fault) => Some(packet),
            _ if length == 0 => None,
            (Structure::Satop(_), _) => Some(Packet { condition: Condition::Normal, ..packet }),
            (Structure::Cesopsn(_), Condition::Other) => None,
            (Structure::Cesopsn(_), _) => length.is_multiple_of(self.receiver.width).then_some(packet),
        }
    }

    /// Lets time pass. Call it after taking every packet that is waiting, so that a stall of our
    /// own is not blamed on the network.
    pub fn handle_timeout(&mut self, now: Instant, deliver: &mut dyn FnMut(Option<&Frame>)) {
        let mut take = |next: Next<'_>| self.receiver.take(next, now, deliver);
        self.reorder.expire(now, &mut self.counters, &mut take);
        if self.heard.take_if(|heard| now >= *heard + LOSS_AFTER).is_some() {
            self.reorder.restart();
        }
        self.refused.take_if(|refused| now >= *refused + LOSS_AFTER);
    }

    /// Whether a packet is to be sent now. If so, [`Self::emit`] must follow.
    pub fn packet_due(&mut self, now: Instant) -> bool {
        self.receiver.pacer.take(now)
    }

    /// Appends the packet that carries `frames` to `out`.
    pub fn emit(&mut self, frames: &mut [Frame], out: &mut Vec<u8>) {
        let state = self.state();
        let mut condition = Condition::Normal;
        self.payload.clear();
        match &mut self.receiver.structure {
            Structure::Satop(stream) => {
                stream.framer.remote_alarm = !matches!(state, Ok(()) | Err(Alarm::Remote | Alarm::FarEndLoss));
                stream.framer.report(stream.deframer.received());
                frames.iter_mut().for_each(|frame| stream.framer.frame(frame));
                self.payload.extend_from_slice(frames.as_flattened());
            }
            Structure::Cesopsn(timeslots) => {
                if state == Err(Alarm::FarEndFault) {
                    condition = Condition::RemoteAlarm;
                }
                for frame in &*frames {
                    self.payload.extend(timeslots.iter().map(|&timeslot| frame[usize::from(timeslot)]));
                }
            }
        }
        let (rtp, sequence, losing) = (self.rtp, self.sequence, self.heard.is_none());
        Packet { rtp, condition, losing, sequence, payload: &self.payload }.emit(out);
        self.sequence = sequence.wrapping_add(1);
        if let Some(rtp) = &mut self.rtp {
            rtp.timestamp = rtp.timestamp.wrapping_add(frames.len() as u32);
        }
        self.counters.packets_sent += 1;
    }

    /// The state at this moment, with no persistence check.
    pub fn state(&self) -> Result<(), Alarm> {
        let framing = self.deframer().map(Deframer::received);
        Err(match (self.heard, self.receiver.condition, framing) {
            (None, ..) if self.refused.is_some() => Alarm::WrongPackets,
            (None, ..) => Alarm::NoPackets,
            (_, Condition::Fault, _) => Alarm::FarEndFault,
            (.., Some(framing)) if framing.ais => Alarm::Ais,
            (.., Some(framing)) if !framing.aligned => Alarm::LossOfFrame,
            _ if self.far_end_losing => Alarm::FarEndLoss,
            (_, Condition::RemoteAlarm, _) => Alarm::Remote,
            (.., Some(framing)) if framing.remote_alarm => Alarm::Remote,
            _ => return Ok(()),
        })
    }

    fn deframer(&self) -> Option<&Deframer> {
        match &self.receiver.structure {
            Structure::Satop(stream) => Some(&stream.deframer),
            Structure::Cesopsn(_) => None,
        }
    }

    /// The Sa7 bit received. CESoPSN does not carry it, so there it stays set.
    pub fn sa7(&self) -> bool {
        self.deframer().is_none_or(|deframer| !deframer.received().sa7_zero)
    }

    pub fn set_sa7(&mut self, bit: bool) {
        if let Structure::Satop(stream) = &mut self.receiver.structure {
            stream.framer.sa7 = bit;
        }
    }

    pub fn counters(&self) -> Counters {
        let framing = self.deframer().map(|deframer| *deframer.received()).unwrap_or_default();
        Counters { crc_errors: framing.crc_errors, far_crc_errors: framing.far_crc_errors, ..self.counters }
    }
}
