//! The messages of a check, numbered as frames for findings to cite.

use std::time::{Duration, Instant};

use crate::capture::{Content, Flow, H248Message, Record};
use crate::check::Frame;
use crate::config::Route;
use crate::gateway::contact::Contact;
use crate::h248::{Side, ber, text};

/// Many times what a check needs.
const MAX_RECORDS: usize = 10_000;

pub struct Dialogue {
    pub records: Vec<Record>,
    /// One moment, by the clock and since 1970.
    start: (Instant, Duration),
    pub last: Frame,
}

impl Dialogue {
    pub fn new(now: Instant, since_1970: Duration) -> Self {
        Self { records: Vec::new(), start: (now, since_1970), last: Frame::default() }
    }

    pub fn add<T>(&mut self, contact: &Contact<T>, from: Side, route: Route, octets: &[u8], now: Instant) {
        let time = self.start.1 + now.duration_since(self.start.0);
        self.last = Frame { input: 0, number: self.last.number + 1, time };
        if self.records.len() == MAX_RECORDS {
            return;
        }
        let flow = Flow { source: route.address, destination: *contact.config().endpoints[route.endpoint].listen };
        let message = H248Message {
            flow: Some(if from == Side::Mg { flow } else { flow.reversed() }),
            from: Some(from),
            line: None,
            octets: octets.into(),
            message: match ber::looks_like(octets) {
                true => ber::decode(octets, &contact.peer().layout).map_err(Into::into),
                false => text::decode(octets).map_err(Into::into),
            },
        };
        self.records.push(Record {
            input: 0,
            frame: self.last.number,
            time,
            content: Content::H248(Box::new(message)),
        });
    }
}
