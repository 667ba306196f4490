//! One RTP session: what it accepts, plays, sends and reports.

use std::net::SocketAddr;
use std::time::Instant;

use rtp_types::RtpPacket;

use super::Datagram;
use super::jitter::{JitterBuffer, MAX_PAYLOAD};
use super::peer::{Peer, Protocol};
use super::reception::{Order, Reception, Tally};
use super::rtcp::{Rtcp, WallClock};
use super::sender::Sender;
use super::telephone_event::{EventPlayer, Report};
use crate::media::dsp::{self, BLOCK, BLOCK_TIME, Block};
use crate::media::event::Reports;
use crate::media::{Counters, Digit, Endpoint, EventKind, Failure, Law, Options, Payload, RtpSettings, Statistics};

/// RFC 3389.
const COMFORT_NOISE: u8 = 13;
/// Blocks over which loss is measured for the quality alert.
const QUALITY_WINDOW: u32 = 400;

/// What a valid packet carries.
enum Content {
    Audio(Law),
    Events,
    /// Comfort noise, or an empty packet that keeps a path open.
    Nothing,
    Unknown,
}

#[derive(Debug)]
pub struct Session {
    port: u16,
    settings: RtpSettings,
    peer: Peer,
    wall: WallClock,
    sender: Sender,
    rtcp: Rtcp,
    reception: Reception,
    buffer: JitterBuffer,
    events: EventPlayer,
    carries_data: bool,
    octets_received: u64,
    law_received: Option<Law>,
    /// Blocks since the peer was heard, and how many make a failure.
    silent_blocks: u32,
    silence_limit: u32,
    quality_age: u32,
    quality_mark: Tally,
    quality_alerted: bool,
}

impl Session {
    pub fn new(port: u16, options: &Options, wall: WallClock, mut rng: fastrand::Rng) -> Self {
        Self {
            port,
            settings: RtpSettings::default(),
            peer: Peer::default(),
            wall,
            sender: Sender::new(&mut rng),
            rtcp: Rtcp::new(rng),
            reception: Reception::default(),
            buffer: JitterBuffer::new(options.jitter_delay),
            events: EventPlayer::new(),
            carries_data: false,
            octets_received: 0,
            law_received: None,
            silent_blocks: 0,
            silence_limit: dsp::blocks(options.silence_timeout),
            quality_age: 0,
            quality_mark: Tally::default(),
            quality_alerted: false,
        }
    }

    pub fn set(&mut self, settings: RtpSettings) {
        self.peer.set(&settings);
        self.sender.set(&settings);
        self.buffer.set_limit(settings.jitter_limit);
        self.buffer.set_fixed(settings.fixed_buffer || self.carries_data);
        self.quality_alerted &= settings.quality_threshold == self.settings.quality_threshold;
        self.settings = settings;
    }

    /// Says whether a fax machine or modem is on the call.
    pub fn set_data(&mut self, carries_data: bool) {
        self.carries_data = carries_data;
        self.buffer.set_fixed(self.settings.fixed_buffer || carries_data);
    }

    pub fn sends_events(&self) -> bool {
        self.sender.sends_events()
    }

    fn endpoint(&self) -> Endpoint {
        Endpoint::Rtp { port: self.port }
    }

    /// Takes a datagram that came to `port`, which is the session's own or the next.
    pub fn receive(&mut self, port: u16, from: SocketAddr, datagram: &[u8], now: Instant, reports: &mut Reports) {
        let protocol = if port == self.port { Protocol::Rtp } else { Protocol::Rtcp };
        if !self.peer.admits(protocol, from, now) {
            reports.counters.foreign += 1;
            return;
        }
        let valid = if protocol == Protocol::Rtcp || self.is_rtcp(datagram) {
            self.rtcp.receive(datagram, self.sender.ssrc, self.wall.ntp(now))
        } else if let Some((packet, content)) = self.parse(datagram) {
            if let Content::Unknown = content {
                reports.counters.unknown_payload += 1;
                // It has its place in the sequence, but is no reason to latch or to change stream.
                if self.is_current(packet.ssrc()) {
                    self.reception.place(packet.ssrc(), packet.sequence_number(), now);
                }
                return;
            }
            self.accept(&packet, content, now, reports);
            true
        } else {
            false
        };
        if valid {
            self.peer.confirm(protocol, from, now);
            self.silent_blocks = 0;
        } else {
            reports.counters.malformed += 1;
        }
    }

    /// RTCP on the RTP port (RFC 5761) is told by its second octet, unless SDP has agreed on that type.
    fn is_rtcp(&self, datagram: &[u8]) -> bool {
        let RtpSettings { send, receive, send_events, receive_events, .. } = &self.settings;
        let audio = receive.iter().chain([send]).map(|payload| payload.number);
        let mut agreed = audio.chain(*send_events).chain(*receive_events);
        matches!(*datagram, [_, octet @ 192..=223, ..] if agreed.all(|number| number != octet & 0x7F))
    }

    fn is_current(&self, ssrc: u32) -> bool {
        self.reception.stream.as_ref().is_some_and(|stream| stream.ssrc == ssrc)
    }

    fn parse<'a>(&self, datagram: &'a [u8]) -> Option<(RtpPacket<'a>, Content)> {
        let packet = RtpPacket::parse(datagram).ok()?;
        let (number, payload) = (packet.payload_type(), packet.payload());
        let implied = [self.settings.send, Payload::PCMA, Payload::PCMU];
        let audio = self.settings.receive.iter().chain(&implied).find(|known| known.number == number);
        let events = || Report::parse(payload).map(|_| Content::Events);
        let content = match audio {
            _ if Some(number) == self.settings.receive_events => events()?,
            Some(_) if payload.len() > MAX_PAYLOAD => return None,
            Some(_) if payload.is_empty() => Content::Nothing,
            Some(audio) => Content::Audio(audio.law),
            // Some peers send in the payload type that they receive in.
            None if Some(number) == self.settings.send_events => events()?,
            None if number == COMFORT_NOISE => Content::Nothing,
            None => Content::Unknown,
        };
        Some((packet, content))
    }

    fn accept(&mut self, packet: &RtpPacket<'_>, content: Content, now: Instant, reports: &mut Reports) {
        let (ssrc, timestamp) = (packet.ssrc(), packet.timestamp());
        // Some peers send events or keep-alives under an SSRC of their own, which must not unseat the audio.
        let aside = !matches!(content, Content::Audio(_)) && self.reception.stream.is_some() && !self.is_current(ssrc);
        let order = if aside { Order::Newest } else { self.reception.place(ssrc, packet.sequence_number(), now) };
        match order {
            Order::Duplicate => return reports.counters.duplicates += 1,
            Order::Stray => return reports.counters.late += 1,
            Order::First => self.buffer.restart(),
            Order::Newest | Order::Reordered => {}
        }
        reports.counters.packets_received += 1;
        self.octets_received += packet.payload_len() as u64;
        match content {
            Content::Audio(law) => {
                self.reception.time(timestamp, now);
                self.buffer.push(timestamp, packet.payload(), law, order, &mut reports.counters);
                if order != Order::Reordered && self.law_received.replace(law).is_some_and(|last| last != law) {
                    reports.push(self.endpoint(), EventKind::PayloadChange(law));
                }
            }
            Content::Events => self.events.receive(ssrc, timestamp, packet.marker_bit(), packet.payload()),
            Content::Nothing | Content::Unknown => {}
        }
    }

    /// The next block from the peer, and the key that its events hold down.
    pub fn pull(&mut self, counters: &mut Counters) -> (Block, Option<Digit>) {
        let mut audio = self.buffer.pull(counters);
        let key = self.events.overlay(&mut audio, self.buffered_blocks());
        (audio, key)
    }

    fn buffered_blocks(&self) -> u32 {
        self.buffer.depth() as u32 / BLOCK as u32
    }

    /// Takes the next block for the peer, or None if nothing is to be sent.
    pub fn push(
        &mut self,
        audio: Option<&Block>,
        key: Option<Digit>,
        now: Instant,
        reports: &mut Reports,
        send: &mut impl FnMut(Datagram<'_>),
    ) {
        let (port, to) = (self.port, self.peer.destination(Protocol::Rtp));
        let audio = audio.filter(|_| to.is_some());
        self.sender.step(audio, audio.and(key), &mut |bytes| {
            if let Some(to) = to {
                reports.counters.packets_sent += 1;
                send(Datagram { port, to, bytes });
            }
        });
        if self.rtcp.is_due()
            && let Some((port, to)) = port.checked_add(1).zip(self.peer.destination(Protocol::Rtcp))
        {
            let send = |bytes: &[u8]| send(Datagram { port, to, bytes });
            self.rtcp.report(&self.sender, &self.reception, self.wall.ntp(now), send);
        }
        self.supervise(to.is_some(), reports);
    }

    fn supervise(&mut self, has_peer: bool, reports: &mut Reports) {
        if has_peer && self.settings.mode.receives() {
            self.silent_blocks = self.silent_blocks.saturating_add(1);
            if self.silent_blocks == self.silence_limit {
                reports.push(self.endpoint(), EventKind::NetworkFailure(Failure::Silent));
            }
        } else {
            self.silent_blocks = 0;
        }
        self.quality_age = (self.quality_age + 1) % QUALITY_WINDOW;
        if self.quality_age == 0 {
            let loss_percent = self.reception.tally.loss_since(&mut self.quality_mark, 100);
            let poor = self.settings.quality_threshold.is_some_and(|limit| loss_percent > limit);
            if poor && !self.quality_alerted {
                reports.push(self.endpoint(), EventKind::QualityAlert { loss_percent });
            }
            self.quality_alerted = poor;
        }
    }

    /// All but the duration.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            octets_sent: self.sender.octets,
            octets_received: self.octets_received,
            packets_sent: self.sender.packets,
            packets_received: self.reception.tally.received,
            packets_lost: self.reception.tally.lost(),
            jitter: self.reception.jitter(),
            delay: self.rtcp.delay,
            buffer_delay: BLOCK_TIME * self.buffered_blocks(),
            ..Statistics::default()
        }
    }
}
