//! A line's speech path: its timeslot, our RTP port, and the gateway's RTP termination.

use std::time::Instant;

use tracing::{debug, warn};

use super::Mgc;
use super::equipment::Equipment;
use crate::gateway::session::Session;
use crate::h248::sdp::{self, Address, Description, Format};
use crate::h248::{Command, ErrorCode, Events, Reply, RequestedEvent, Stream, StreamMode, Value};
use crate::mapping::primitive::Primitive;
use crate::media::{self, Endpoint, EventKind, LineSettings};
use crate::text::printable;
use crate::v5::wire::bcc::RejectCause;

const DATA_BLOCK: &str = "MGCInfo/db";
/// What our data blocks start with.
const SIGNATURE: &[u8] = b"V5";

#[derive(Debug)]
pub struct Bearer {
    pub session: Session,
    timeslot: Endpoint,
    /// When the exchange's ALLOCATION must be answered.
    pub answer_by: Option<Instant>,
}

impl Bearer {
    pub fn is_through(&self) -> bool {
        self.session.has_remote()
    }

    fn rtp(&self) -> Endpoint {
        Endpoint::Rtp { port: self.session.port() }
    }
}

/// What an Add asks for beyond speech. A gateway that refuses is asked for less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extras {
    None,
    /// RFC 4733.
    Digits,
    /// Also our mark (H.248.45) and reports of packet loss (H.248.47), where the gateway has them.
    All,
}

impl Extras {
    pub fn fewer(self, equipment: &Equipment) -> Option<Self> {
        match self {
            Self::All if equipment.publishes("MGCInfo") || equipment.publishes("scr") => Some(Self::Digits),
            Self::All | Self::Digits => Some(Self::None),
            Self::None => None,
        }
    }
}

/// The data block by which a context is recognised after a restart (H.248.45).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Ours { interface_id: u32, port: u16, link: u8, timeslot: u8 },
    Foreign,
}

impl Mark {
    /// The mark in the reply to an audit, if there is one.
    pub fn on(command: &Command) -> Option<Self> {
        let block = command.media()?.streams.iter().find_map(|stream| stream.control.as_ref()?.property(DATA_BLOCK))?;
        let block = block.single().filter(|block| !block.as_str().is_empty())?.as_octets();
        Some(match block.as_ref().and_then(|block| block.strip_prefix(SIGNATURE)) {
            Some(&[a, b, c, high, low, link, timeslot]) => Self::Ours {
                interface_id: u32::from_be_bytes([0, a, b, c]),
                port: u16::from_be_bytes([high, low]),
                link,
                timeslot,
            },
            _ => Self::Foreign,
        })
    }
}

impl Mgc {
    /// V5.1 has no BCC, so a line's bearer follows its path.
    pub(super) fn is_fixed(&self, index: usize) -> bool {
        self.config.lines[index].timeslot.is_some()
    }

    pub(super) fn open_bearer(&mut self, index: usize) -> Result<(), &'static str> {
        self.close_bearer(index);
        let timeslot = self.v5.bearer(index).ok_or("its timeslot has been taken back")?;
        let Endpoint::Line { link, timeslot: number } = timeslot else { return Err("it has no timeslot") };
        if !self.config.links[link].bearers.contains(&number) {
            return Err("the link does not carry that timeslot");
        }
        let port = self.ports.take().ok_or("no RTP port is free (media.ports)")?;
        let bearer = Bearer { session: Session::new(&self.config.media, port), timeslot, answer_by: None };
        let ends = media::Command::join(timeslot, bearer.rtp());
        self.line_of_port.insert(port, index);
        self.lines[index].bearer = Some(Box::new(bearer));
        self.lines[index].translator.state.bearer = true;
        self.media.push_back(media::Command::SetLine { link, timeslot: number, settings: LineSettings::default() });
        self.update_rtp(index);
        self.media.extend(ends);
        Ok(())
    }

    fn update_rtp(&mut self, index: usize) {
        let Some(bearer) = &self.lines[index].bearer else { return };
        let mut settings = bearer.session.settings();
        settings.detect.dtmf = true;
        // The exchange's own tones stay in the audio, bit for bit.
        settings.send_events = None;
        // Without a peer, latching would take speech from whoever had this port before.
        settings.latching &= bearer.is_through();
        self.media.push_back(media::Command::SetRtp { port: bearer.session.port(), settings });
    }

    /// Stops the speech of a line that is leaving its context.
    pub(super) fn hold_bearer(&mut self, index: usize) {
        if let Some(bearer) = self.lines[index].bearer.as_mut().filter(|bearer| bearer.is_through()) {
            bearer.session.forget_remote();
            self.update_rtp(index);
        }
    }

    /// Frees the timeslot and the port, and tells whether the line had them.
    pub(super) fn close_bearer(&mut self, index: usize) -> bool {
        let line = &mut self.lines[index];
        let Some(bearer) = line.bearer.take() else { return false };
        line.translator.state.bearer = false;
        line.jobs.retain(|job| job.primitive != Primitive::Allocation);
        self.media.extend([bearer.timeslot, bearer.rtp()].map(media::Command::Remove));
        self.line_of_port.remove(&bearer.session.port());
        self.ports.give_back(bearer.session.port());
        true
    }

    /// The timeslot is free at once. The context follows in its turn, whatever becomes of it.
    pub(super) fn release_bearer(&mut self, index: usize) {
        if self.close_bearer(index) {
            self.lines[index].push(Primitive::Deallocation);
        }
    }

    pub(super) fn confirm_bearer(&mut self, index: usize, now: Instant) {
        if self.lines[index].bearer.as_mut().and_then(|bearer| bearer.answer_by.take()).is_some() {
            self.v5.send(index, Primitive::AllocationComplete, now);
        }
    }

    /// There is no speech path, and the exchange must know.
    pub(super) fn lose_bearer(&mut self, index: usize, error: Option<ErrorCode>, now: Instant) {
        let Some(bearer) = &self.lines[index].bearer else { return };
        let count =
            if bearer.is_through() { &mut self.counters.dropped_calls } else { &mut self.counters.refused_calls };
        *count += 1;
        self.report_bearer_fault(index, error, now);
        self.release_bearer(index);
        if self.is_fixed(index) {
            self.disconnect(index, now);
        }
    }

    pub(super) fn report_bearer_fault(&mut self, index: usize, error: Option<ErrorCode>, now: Instant) {
        let Some(bearer) = self.lines[index].bearer.as_ref().filter(|_| !self.is_fixed(index)) else { return };
        let row = error.and_then(|code| self.gateway_of(index).equipment.tables.reject_of_code(code));
        let cause = row.map_or(RejectCause::AN_FAULT, |row| row.cause);
        let fault = if bearer.answer_by.is_some() { Primitive::AllocationReject(cause) } else { Primitive::AnFault };
        self.v5.send(index, fault, now);
    }

    /// Writes the Add of the RTP termination, with our port as its Remote, and returns that port.
    pub(super) fn offer(&mut self, index: usize, extras: Extras, add: &mut Command) -> Option<u16> {
        let (entry, settings) = (&self.config.lines[index], &self.config.mgc);
        let has = |package| extras == Extras::All && self.gateways[entry.gateway].equipment.publishes(package);
        let bearer = self.lines[index].bearer.as_mut()?;
        let events = (settings.rfc4733 && extras > Extras::None).then_some(settings.rfc4733_payload);
        bearer.session.offer(events);
        let address = if self.config.media.address.is_ipv4() { Address::ChooseV4 } else { Address::ChooseV6 };
        let formats = [Format::pcma(), Format::pcmu()].into_iter().chain(events.map(Format::telephone_event));
        let local = sdp::write(&[Description {
            ptime: Some(20),
            ..Description::audio(address, None, Vec::from_iter(formats))
        }]);
        let mut stream =
            Stream::new(1).with_mode(StreamMode::SendReceive).with_local(local).with_remote(bearer.session.local());
        if let (true, Endpoint::Line { link, timeslot }) = (has("MGCInfo"), bearer.timeslot) {
            let interface_id = self.config.interfaces[entry.interface].id.to_be_bytes();
            let block = [
                SIGNATURE,
                &interface_id[1..],
                &entry.port.value().to_be_bytes(),
                &[self.config.links[link].id.0, timeslot],
            ];
            stream = stream.with(DATA_BLOCK, Value::octets(&block.concat()));
        }
        *add = Command::add(&settings.rtp_termination).with(stream);
        if has("scr") && settings.report_loss > 0 {
            let report = RequestedEvent::new("scr/cr")
                .with("si", Value::quoted("rtp/pl"))
                .with("max", settings.report_loss)
                .with("nor", true);
            add.descriptors.push(Events::new(1, [report]).into());
        }
        let port = bearer.session.port();
        self.update_rtp(index);
        Some(port)
    }

    /// Joins the timeslot to where the gateway says that it receives.
    pub(super) fn on_added(&mut self, index: usize, extras: Extras, reply: &Reply, now: Instant) {
        let equipment = &mut self.gateways[self.config.lines[index].gateway].equipment;
        equipment.extras = equipment.extras.min(extras);
        let line = &mut self.lines[index];
        let Some(bearer) = &mut line.bearer else { return };
        let rtp = reply.commands().filter(|(_, command)| command.termination != *line.translator.termination());
        let local = rtp
            .flat_map(|(_, command)| command.media())
            .flat_map(|media| &media.streams)
            .find_map(|stream| stream.local.as_ref());
        if let Some(Err(error)) = local.map(|local| bearer.session.set_remote(local)) {
            warn!("the gateway's SDP cannot be used: {}", printable(&error.to_string()));
            return self.lose_bearer(index, Some(error.code), now);
        }
        if bearer.session.settings().remote.is_none() {
            warn!("the gateway has not said where it receives speech, so the subscriber hears nothing");
        }
        self.update_rtp(index);
        self.confirm_bearer(index, now);
    }

    pub(super) fn on_media(&mut self, event: media::Event, now: Instant) {
        let Endpoint::Rtp { port } = event.endpoint else { return };
        let Some(&index) = self.line_of_port.get(&port) else { return };
        match event.kind {
            EventKind::DigitStart(key) => self.on_line(index, |mgc| {
                debug!(key = %key.to_char(), "heard in the speech path");
                if let Some(digit) =
                    mgc.gateway_of(index).equipment.tables.character(key.to_char()).map(|row| row.digit)
                {
                    mgc.lines[index].dialling.heard(digit, now);
                }
            }),
            EventKind::NetworkFailure(failure) => self.on_line(index, |mgc| {
                warn!(rtp_port = port, "{failure}");
                // A gateway may well be silent, as on hook or with silence suppression.
                if failure == media::Failure::Socket {
                    mgc.lose_bearer(index, None, now);
                }
            }),
            _ => {}
        }
    }
}
