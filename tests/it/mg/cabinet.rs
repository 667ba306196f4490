//! An access network that does as it is told, and remembers what it has heard.

use std::collections::{BTreeMap, VecDeque};
use std::time::Instant;

use v5gw::config::Config;
use v5gw::gateway::interfaces::Interfaces;
use v5gw::gateway::node::{Channel, Input, Node, Output, Status};
use v5gw::mapping::primitive::Primitive::{self, *};
use v5gw::media::{Command, Endpoint, LineSettings};
use v5gw::v5::PathState;
use v5gw::v5::wire::bcc::RejectCause;
use v5gw::v5::wire::pstn::Element;

pub struct Cabinet {
    config: Config,
    interfaces: Interfaces,
    /// `obliging`, `full`, `confused` (once), `refusing` or `deaf`.
    pub mood: String,
    pub heard: Vec<(usize, String)>,
    pub bearers: BTreeMap<usize, Endpoint>,
    media: VecDeque<Command>,
}

fn describe(primitive: &Primitive) -> String {
    match primitive {
        Establish(Some(element)) => format!("Establish {element}"),
        EstablishAck(Some(element)) => format!("EstablishAck {element}"),
        Disconnect(Some(steady)) => format!("Disconnect {steady}"),
        Signal(element) | ProtocolParameter(element) => element.to_string(),
        other => format!("{other:?}").replace("(None)", ""),
    }
}

/// The element that is displayed as `name`.
fn element(name: &str) -> Element {
    let spellings = |n: u8| [vec![3, 1, n], vec![2, 1, n], vec![4, 1, n], vec![n]];
    let mut all = (0x80..=0xff).flat_map(spellings).filter_map(|octets| Element::parse(&octets).ok());
    all.find(|element| element.to_string() == name).unwrap_or_else(|| panic!("no element is called {name}"))
}

impl Cabinet {
    pub fn new(config: &Config, now: Instant) -> Self {
        let mut interfaces = Interfaces::new(config, now).unwrap();
        for line in 0..config.lines.len() {
            interfaces.send(line, Unblock, now);
        }
        Self {
            config: config.clone(),
            interfaces,
            mood: "obliging".into(),
            heard: Vec::new(),
            bearers: BTreeMap::new(),
            media: VecDeque::new(),
        }
    }

    /// Sends a message, or a line signal on a path that is opened if need be.
    pub fn act(&mut self, line: usize, what: &str, now: Instant) {
        let entry = &self.config.lines[line];
        let has_path = self.interfaces.stack(entry.interface).path(entry.port) != PathState::Null;
        let primitive = match what {
            "Block" => Block,
            "Unblock" => Unblock,
            "Disconnect" => Disconnect(None),
            "AnFault" => AnFault,
            _ if has_path => Signal(element(what)),
            _ => Establish(Some(element(what))),
        };
        self.interfaces.send(line, primitive, now);
        self.answer(now);
    }

    fn answer(&mut self, now: Instant) {
        while let Some((line, primitive)) = self.interfaces.poll_event() {
            self.heard.push((line, describe(&primitive)));
            let mut answers = Vec::new();
            match (&primitive, self.mood.as_str()) {
                (Deallocation, _) => self.media.extend(self.bearers.remove(&line).map(Command::Remove)),
                (_, "deaf") => continue,
                (Allocation, "full") => answers.push(AllocationReject(RejectCause::AN_BLOCKED)),
                (Allocation, "confused") => {
                    answers.push(AllocationReject(RejectCause::PORT_CONNECTED));
                    self.mood = "obliging".into();
                }
                (Allocation, _) => answers.push(AllocationComplete),
                (Establish(_), _) => answers.push(EstablishAck(None)),
                _ => {}
            }
            let refused = primitive.element().filter(|_| self.mood == "refusing");
            answers.extend(refused.map(|element| Signal(element.unavailable())));
            for answer in answers {
                self.interfaces.send(line, answer, now);
            }
            if let Some(bearer @ Endpoint::Line { link, timeslot }) = self.interfaces.bearer(line)
                && self.bearers.insert(line, bearer) != Some(bearer)
            {
                self.media.push_back(Command::SetLine { link, timeslot, settings: LineSettings::default() });
            }
        }
    }
}

impl Node for Cabinet {
    fn handle(&mut self, input: Input<'_>, now: Instant) {
        self.interfaces.handle(&input, now);
        self.answer(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.interfaces.handle_timeout(now);
        self.answer(now);
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.media.pop_front().map(Output::Media).or_else(|| self.interfaces.poll_output())
    }

    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        self.interfaces.poll_frame(channel, now)
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.interfaces.next_deadline()
    }

    fn status(&self, _: Instant) -> Status {
        Status::default()
    }

    fn finished(&self) -> bool {
        true
    }
}
