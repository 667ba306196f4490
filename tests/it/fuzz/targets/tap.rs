//! A node around the gateway, which slips messages in among those of the simulated equipment and
//! checks all that the gateway sends.

use std::collections::HashMap;
use std::time::Instant;

use v5gw::e1::hdlc::MAX_FRAME;
use v5gw::gateway::node::{Channel, Input, Node, Output, Route, Status};
use v5gw::h248::ber::{self, Layout};
use v5gw::h248::{self, Transaction, text};
use v5gw::v5::Side;
use v5gw::v5::wire::{DataLinkFrame, Frame, FrameType, Message, MessageType, Protocol, SequenceNumber, Unnumbered};

/// How far the numbering of one data link has got at the gateway.
#[derive(Default)]
struct Numbers {
    next: u8,
    acknowledged: u8,
    /// Frames that the equipment knows nothing of.
    added: u8,
}

pub struct Tap {
    pub gateway: Box<dyn Node>,
    far_side: Side,
    links: HashMap<(Channel, Protocol), Numbers>,
    /// Where the equipment last sent from.
    channel: Channel,
    pub route: Route,
    /// The last context, request id and RTP termination that either side has named.
    names: [String; 3],
    /// After this many more replies from the equipment, one has this body instead.
    pub forgery: Option<(u8, Vec<u8>)>,
}

fn number(value: u8) -> SequenceNumber {
    SequenceNumber::new(value % 128).unwrap()
}

fn decode(octets: &[u8]) -> Result<h248::Message, String> {
    match octets.first() {
        Some(&ber::SEQUENCE) => {
            ber::decode(octets, &Layout::default()).map_err(|error| format!("{error}: {octets:02x?}"))
        }
        _ => text::decode(octets).map_err(|error| format!("{error}: {}", String::from_utf8_lossy(octets))),
    }
}

impl Tap {
    pub fn new(gateway: Box<dyn Node>, far_side: Side, channel: Channel, route: Route) -> Self {
        let names = ["1", "1", "rtp/1"].map(String::from);
        Self { gateway, far_side, links: HashMap::new(), channel, route, names, forgery: None }
    }

    /// Sends a layer 3 message in sequence, on the data link of its type.
    pub fn v5(&mut self, message: &[u8], now: Instant) {
        let protocol = message.get(3).and_then(|&kind| MessageType(kind).protocol()).unwrap_or(Protocol::Pstn);
        let link = self.links.entry((self.channel, protocol)).or_default();
        let frame =
            DataLinkFrame::information(protocol, self.far_side, number(link.next), number(link.acknowledged), message);
        (link.next, link.added) = (link.next.wrapping_add(1), link.added.wrapping_add(1));
        self.frame(&Frame::DataLink(frame).to_vec(), now);
    }

    pub fn frame(&mut self, frame: &[u8], now: Instant) {
        self.gateway.handle(Input::Frame { channel: self.channel, frame: &frame[..frame.len().min(MAX_FRAME)] }, now);
    }

    /// A message of one transaction. `@`, `%` and `^` in its body stand for the last names.
    pub fn message(&self, opening: &str, body: &[u8]) -> Vec<u8> {
        let mut message = format!("!/3 <peer>\n{opening}{{").into_bytes();
        for &octet in body {
            match b"@%^".iter().position(|&mark| mark == octet) {
                Some(name) => message.extend(self.names[name].bytes()),
                None => message.push(octet),
            }
        }
        message.push(b'}');
        message
    }

    pub fn h248(&mut self, message: &[u8], now: Instant) {
        self.gateway.handle(Input::H248 { route: self.route, message }, now);
    }

    fn learn(&mut self, message: &h248::Message) {
        let actions = message.transactions().iter().flat_map(|transaction| match transaction {
            Transaction::Request(request) => &request.actions[..],
            Transaction::Reply(reply) => &reply.actions,
            _ => &[],
        });
        for action in actions {
            if action.context.is_specific() {
                self.names[0] = action.context.to_string();
            }
            for command in &action.commands {
                if let Some(events) = command.events() {
                    self.names[1] = events.request_id.to_string();
                }
                if command.termination.as_str().starts_with("rtp") {
                    self.names[2] = command.termination.to_string();
                }
            }
        }
    }

    fn renumber(&mut self, channel: Channel, octets: &[u8], is_inward: bool) -> Vec<u8> {
        let Ok(Frame::DataLink(mut frame)) = Frame::parse(octets) else {
            return octets.to_vec();
        };
        let link = self.links.entry((channel, frame.protocol)).or_default();
        if is_inward && frame.protocol != Protocol::Protection {
            self.channel = channel;
        }
        if let (FrameType::Information { ns, .. }, true) = (&mut frame.kind, is_inward) {
            *ns = number(ns.value().wrapping_add(link.added));
            link.next = link.next.wrapping_add((*ns == number(link.next)).into());
        }
        match &mut frame.kind {
            FrameType::Information { nr, .. } | FrameType::Supervisory { nr, .. } if is_inward => {
                link.acknowledged = nr.value()
            }
            FrameType::Information { nr, .. } | FrameType::Supervisory { nr, .. } => {
                *nr = number(nr.value().wrapping_sub(link.added))
            }
            FrameType::Unnumbered(Unnumbered::SABME | Unnumbered::UA) => *link = Numbers::default(),
            _ => {}
        }
        Frame::DataLink(frame).to_vec()
    }

    fn forge(&mut self, message: &h248::Message) -> Option<Vec<u8>> {
        let [Transaction::Reply(reply)] = message.transactions() else {
            return None;
        };
        match self.forgery.take()? {
            (0, body) => return Some(self.message(&format!("P={}", reply.id), &body)),
            (skip, body) => self.forgery = Some((skip - 1, body)),
        }
        None
    }
}

impl Node for Tap {
    fn handle(&mut self, input: Input<'_>, now: Instant) {
        match input {
            Input::Frame { channel, frame } => {
                let frame = &self.renumber(channel, frame, true);
                self.gateway.handle(Input::Frame { channel, frame }, now);
            }
            Input::H248 { route, message } => {
                let decoded = decode(message).unwrap();
                self.route = route;
                self.learn(&decoded);
                let forged = self.forge(&decoded);
                self.h248(forged.as_deref().unwrap_or(message), now);
            }
            input => self.gateway.handle(input, now),
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.gateway.handle_timeout(now);
    }

    fn poll_output(&mut self) -> Option<Output> {
        let output = self.gateway.poll_output()?;
        if let Output::H248 { message, .. } = &output {
            assert!(message.len() <= 65_507);
            self.learn(&decode(message).unwrap());
        }
        Some(output)
    }

    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        let octets = self.gateway.poll_frame(channel, now)?;
        let frame = Frame::parse(&octets).unwrap();
        assert!(octets.len() <= MAX_FRAME && frame.sender() != Some(self.far_side), "{octets:02x?}");
        // STATUS answers a faulty address at that address.
        let is_sound = |message: &[u8]| match message {
            [_, _, _, rest @ ..] if rest.first() == Some(&MessageType::STATUS.0) => {
                Message::parse(&[&[Message::DISCRIMINATOR, 1, 0], rest].concat()).is_ok()
            }
            _ => Message::parse(message).is_ok(),
        };
        assert!(frame.layer3().is_none_or(is_sound), "{octets:02x?}");
        Some(self.renumber(channel, &octets, false))
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.gateway.next_deadline()
    }

    fn status(&self, now: Instant) -> Status {
        self.gateway.status(now)
    }

    fn finished(&self) -> bool {
        self.gateway.finished()
    }
}
