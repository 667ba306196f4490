//! One interface, with the test as its peer at layer 3, in virtual time.
//!
//! Messages are written in hex without their discriminator: address, type, elements.

use std::time::{Duration, Instant};

use v5gw::v5::lapv5::DataLink;
use v5gw::v5::wire::{Frame, MessageType, Port, Protocol, Timeslot};
use v5gw::v5::{Event, Interface, Provisioning, Side, Version};

use super::{octets, port, provisioning};

/// The bench's usual port, whose address is `0105`.
pub const PORT: Port = port(5);

pub struct Bench {
    pub stack: Interface,
    pub now: Instant,
    /// The peer has every data link on every physical C-channel, and follows the stack's lead.
    peer: Vec<(Timeslot, Protocol, DataLink)>,
    sent: Vec<Vec<u8>>,
    events: Vec<Event>,
    pub faults: Vec<String>,
    /// Acknowledge Control and Link control messages unasked, and hide the stack's acknowledgements.
    pub acknowledge: bool,
}

impl Bench {
    /// With its data links up, and nothing answered.
    pub fn cold(provisioning: Provisioning) -> Self {
        let now = Instant::now();
        let mut peer = Vec::new();
        for timeslot in provisioning.physical_channels() {
            for protocol in Protocol::ALL {
                let mut link = DataLink::new(protocol, provisioning.side.peer(), &provisioning.options);
                link.start(now);
                peer.push((timeslot, protocol, link));
            }
        }
        let mut stack = Interface::new(provisioning.clone(), now).unwrap();
        for link in &provisioning.links {
            stack.set_link_up(link.id, true, now);
        }
        let (sent, events, faults) = Default::default();
        Self { stack, now, peer, sent, events, faults, acknowledge: true }
    }

    /// In service, with its ports not yet unblocked by the peer.
    pub fn started(provisioning: Provisioning) -> Self {
        let protected = provisioning.secondary.is_some();
        let mut bench = Self::cold(provisioning);
        if protected {
            // RESET SN COM goes out as soon as one Protection data link is up.
            bench.expect(&["0000 1e", "fce3 12 210186"]);
            bench.send("0000 1f");
        } else {
            bench.expect(&["fce3 12 210186"]);
        }
        bench.exchange("fce3 12 210187 220180 2303000001", &["fce3 12 210190", "fce3 12 210191"]);
        bench.send("fce3 12 210191");
        assert!(bench.stack.in_service());
        bench
    }

    /// With all its ports in service.
    pub fn with(provisioning: Provisioning) -> Self {
        let ports = provisioning.ports.clone();
        let mut bench = Self::started(provisioning);
        for &port in &ports {
            bench.send(&format!("01{:02x} 10 200191", port.value()));
            assert!(bench.stack.port_in_service(port));
        }
        bench.forget();
        bench
    }

    /// V5.2 on two links, with ports 5 and 6.
    pub fn new(side: Side) -> Self {
        Self::with(provisioning(side, Version::V52, 2, [5, 6]))
    }

    /// Passes frames, which take no time, until none is left.
    fn run(&mut self) {
        let now = self.now;
        let mut quiet = false;
        while !std::mem::replace(&mut quiet, true) {
            for timeslot in self.stack.provisioning().physical_channels() {
                while let Some(frame) = self.stack.poll_frame(timeslot, now) {
                    quiet = false;
                    self.receive(timeslot, &frame);
                }
            }
            for (timeslot, _, link) in &mut self.peer {
                while let Some(frame) = link.poll_frame(now) {
                    quiet = false;
                    self.stack.handle_frame(*timeslot, &frame, now);
                }
            }
        }
        while let Some(event) = self.stack.poll_event() {
            match event {
                Event::Fault { description, .. } => self.faults.push(description),
                event => self.events.push(event),
            }
        }
    }

    fn receive(&mut self, timeslot: Timeslot, frame: &[u8]) {
        let Frame::DataLink(frame) = Frame::parse(frame).unwrap() else { panic!("an ISDN frame") };
        let (.., link) = self.peer.iter_mut().find(|p| (p.0, p.1) == (timeslot, frame.protocol)).unwrap();
        let Some(message) = link.handle_frame(&frame, self.now) else {
            return;
        };
        assert_eq!(message[0], 0x48);
        match message[3] {
            0x11 | 0x13 | 0x31 if self.acknowledge => return,
            kind @ (0x10 | 0x12 | 0x30) if self.acknowledge => {
                link.send([&message[..3], &[kind + 1], &message[4..7]].concat());
            }
            _ => {}
        }
        self.sent.push(message[1..].to_vec());
    }

    /// Sends on the data link that the message type belongs to.
    pub fn send(&mut self, message: &str) {
        let message = octets(&format!("48{message}"));
        self.send_on(MessageType(message[3]).protocol().unwrap(), &message);
    }

    pub fn send_on(&mut self, protocol: Protocol, message: &[u8]) {
        self.run();
        let channels = self.stack.status().channels;
        let pstn = self.stack.provisioning().pstn_channel;
        let home = channels[if protocol == Protocol::Pstn { pstn } else { 0 }].timeslot;
        for (timeslot, _, link) in self.peer.iter_mut().filter(|peer| peer.1 == protocol) {
            if link.is_established() && (protocol == Protocol::Protection || *timeslot == home) {
                link.send(message.to_vec());
            }
        }
        self.run();
    }

    /// Sends a message before the stack's own have left.
    pub fn cross(&mut self, message: &str) {
        let message = octets(&format!("48{message}"));
        let protocol = MessageType(message[3]).protocol().unwrap();
        let (timeslot, _, link) = self.peer.iter_mut().find(|peer| peer.1 == protocol).unwrap();
        link.send(message);
        self.stack.handle_frame(*timeslot, &link.poll_frame(self.now).unwrap(), self.now);
        self.run();
    }

    /// Has the peer set a data link up anew.
    pub fn reset_link(&mut self, protocol: Protocol) {
        self.peer.iter_mut().filter(|peer| peer.1 == protocol).for_each(|(.., link)| link.start(self.now));
        self.run();
    }

    /// All that the stack has sent since the last look must be this.
    #[track_caller]
    pub fn expect(&mut self, messages: &[&str]) {
        self.run();
        let sent = Vec::from_iter(self.sent.drain(..).map(hex::encode));
        assert_eq!(sent, Vec::from_iter(messages.iter().map(|text| text.replace(' ', ""))));
    }

    #[track_caller]
    pub fn exchange(&mut self, message: &str, answers: &[&str]) {
        self.send(message);
        self.expect(answers);
    }

    /// Likewise for events, faults apart.
    #[track_caller]
    pub fn expect_events(&mut self, events: &[Event]) {
        self.run();
        assert_eq!(std::mem::take(&mut self.events), events);
    }

    #[track_caller]
    pub fn expect_fault(&mut self, words: &str) {
        self.run();
        let faults = std::mem::take(&mut self.faults);
        assert!(faults.iter().any(|fault| fault.contains(words)), "{words:?} is not in {faults:?}");
    }

    pub fn forget(&mut self) {
        self.run();
        self.sent.clear();
        self.events.clear();
    }

    pub fn wait(&mut self, milliseconds: u64) {
        self.run();
        let end = self.now + Duration::from_millis(milliseconds);
        while let Some(deadline) = self.stack.next_deadline().filter(|&deadline| deadline <= end) {
            self.now = deadline;
            self.stack.handle_timeout(deadline);
            self.run();
        }
        self.now = end;
    }

    /// The stack is silent for exactly this long, and then sends this.
    #[track_caller]
    pub fn expect_after(&mut self, milliseconds: u64, messages: &[&str]) {
        self.wait(milliseconds - 1);
        self.expect(&[]);
        self.wait(1);
        self.expect(messages);
    }
}
