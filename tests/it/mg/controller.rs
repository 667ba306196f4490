//! Controllers with no logic: they send what they are given, and answer as they were told to.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Instant;

use v5gw::config::{Config, Encoding};
use v5gw::gateway::node::{Channel, Input, Node, Output, Status};
use v5gw::h248::{Message, Request, Transaction, ber, text};
use v5gw::media::EventKind;

/// They are numbered as `Config::peers`.
pub struct Controllers {
    config: Config,
    pub version: u8,
    pub mute: BTreeSet<usize>,
    /// The bodies of a controller's next replies.
    pub answers: BTreeMap<usize, VecDeque<String>>,
    /// The gateway's requests, without repeats, each after the number of its controller.
    pub requests: Vec<String>,
    pub replies: Vec<String>,
    /// All that the gateway has sent.
    pub messages: Vec<Vec<u8>>,
    /// The keys that have come over RTP.
    pub keys: String,
    known: BTreeSet<(usize, u32)>,
    outputs: VecDeque<Output>,
}

fn one_line(text: impl ToString) -> String {
    Vec::from_iter(text.to_string().split_whitespace()).join(" ")
}

impl Controllers {
    pub fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            version: 3,
            mute: BTreeSet::new(),
            answers: BTreeMap::new(),
            requests: Vec::new(),
            replies: Vec::new(),
            messages: Vec::new(),
            keys: String::new(),
            known: BTreeSet::new(),
            outputs: VecDeque::new(),
        }
    }

    pub fn send(&mut self, peer: usize, transactions: &str) {
        self.send_message(peer, format!("!/{} <mgc{peer}> {transactions}", self.version).into_bytes());
    }

    pub fn send_message(&mut self, peer: usize, mut message: Vec<u8>) {
        let peer = &self.config.peers[peer];
        if matches!(peer.encoding, Encoding::Ber) {
            let decoded = text::decode(&std::mem::take(&mut message)).unwrap();
            ber::encode(&decoded, &peer.layout, &mut message).unwrap();
        }
        self.outputs.push_back(Output::H248 { route: peer.route, message });
    }

    pub fn hang_up(&mut self, peer: usize) {
        self.outputs.push_back(Output::Disconnect { route: self.config.peers[peer].route });
    }

    fn receive(&mut self, peer: usize, message: &Message) {
        if message.transactions().is_empty() {
            let mut octets = Vec::new();
            text::encode(message, text::Options::COMPACT, &mut octets);
            self.replies.push(one_line(String::from_utf8_lossy(&octets)));
        }
        for transaction in message.transactions() {
            match transaction {
                Transaction::Request(request) => {
                    if self.known.insert((peer, request.id.0)) {
                        self.requests.push(format!("{peer}: v{} {}", message.version, one_line(transaction)));
                    }
                    self.answer(peer, request);
                }
                Transaction::Reply(_) => self.replies.push(format!("v{} {}", message.version, one_line(transaction))),
                _ => {}
            }
        }
    }

    fn answer(&mut self, peer: usize, request: &Request) {
        if self.mute.contains(&peer) {
            return;
        }
        let usual = request.commands().map(|(context, command)| match command.services() {
            Some(_) if command.termination.is_root() => {
                format!("C=-{{SC=ROOT{{SV{{V={}}}}}}}", self.version)
            }
            _ => format!("C={context}{{{}}}", command.reply()),
        });
        let usual = Vec::from_iter(usual).join(",");
        let body = self.answers.entry(peer).or_default().pop_front().unwrap_or(usual);
        self.send(peer, &format!("P={}{{{body}}}", request.id));
    }
}

impl Node for Controllers {
    fn handle(&mut self, input: Input<'_>, _: Instant) {
        match input {
            Input::H248 { route, message } => {
                let peer = self.config.peers.iter().position(|peer| peer.route == route).unwrap();
                self.messages.push(message.to_vec());
                let message = match self.config.peers[peer].encoding {
                    Encoding::Ber => ber::decode(message, &self.config.peers[peer].layout).unwrap(),
                    _ => text::decode(message).unwrap(),
                };
                self.receive(peer, &message);
            }
            Input::Media(event) => {
                if let EventKind::DigitStart(digit) = event.kind {
                    self.keys.push(digit.to_char());
                }
            }
            _ => {}
        }
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    fn poll_frame(&mut self, _: Channel, _: Instant) -> Option<Vec<u8>> {
        None
    }

    fn next_deadline(&self) -> Option<Instant> {
        None
    }

    fn status(&self, _: Instant) -> Status {
        Status::default()
    }

    fn finished(&self) -> bool {
        true
    }
}
