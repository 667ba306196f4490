//! Each digit reaches the exchange once.
//!
//! A gateway reports dial pulses and DTMF alike, but DTMF also travels in the speech path, where
//! the exchange hears it. So a reported digit becomes a V5 signal only if we do not hear it there.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::h248::{ObservedEvent, RequestId, Timestamp};
use crate::mapping::line_event::Reported;
use crate::v5::wire::pstn::Digit;

/// How long a key that was heard waits for its report, which may be lost and repeated.
const MEMORY: Duration = Duration::from_secs(20);
const MAX_HEARD: usize = 64;
/// No key can be pressed twice within this time (Q.24).
const ONE_PRESS: Duration = Duration::from_millis(70);

/// The digit that completed a map.
#[derive(Debug)]
struct Completion {
    request: RequestId,
    digit: Digit,
    timestamp: Option<Timestamp>,
    arrived: Instant,
}

#[derive(Debug, Default)]
pub struct Dialling {
    heard: VecDeque<(Digit, Instant)>,
    /// Reported and not heard, with the time at which each is taken to be pulses.
    held: VecDeque<(Digit, Instant)>,
    completion: Option<Box<Completion>>,
    /// The Events descriptor under which a key last had its own event.
    keyed_under: Option<RequestId>,
}

impl Dialling {
    /// Whether this is a key's own event for the press that has just completed the map. The
    /// translator knows the two in the other order.
    pub fn is_echo(&mut self, request: RequestId, event: &ObservedEvent, reported: &Reported, now: Instant) -> bool {
        let timestamp = event.timestamp;
        match reported {
            Reported::Dialled(digits) => {
                // Where the key has come first, the next is another press, however soon it arrives.
                let digit = digits.last().filter(|_| self.keyed_under.take() != Some(request));
                self.completion = digit.map(|&digit| Box::new(Completion { request, digit, timestamp, arrived: now }));
                false
            }
            Reported::Key(digit) => {
                let is_echo = self.completion.take().is_some_and(|map| {
                    let is_same_press = match (map.timestamp, timestamp) {
                        (Some(first), Some(second)) if first == second => true,
                        _ => now < map.arrived + ONE_PRESS,
                    };
                    (map.request, map.digit) == (request, *digit) && is_same_press
                });
                self.keyed_under = (!is_echo).then_some(request);
                is_echo
            }
            _ => false,
        }
    }

    pub fn heard(&mut self, digit: Digit, now: Instant) {
        match self.held.iter().position(|(held, _)| *held == digit) {
            Some(place) => drop(self.held.remove(place)),
            None => {
                self.heard.drain(..self.heard.len().saturating_sub(MAX_HEARD));
                self.heard.push_back((digit, now));
            }
        }
    }

    pub fn reported(&mut self, digit: Digit, wait: Duration, now: Instant) {
        match self.heard.iter().position(|&(heard, at)| heard == digit && now < at + MEMORY) {
            // Earlier keys were not reported, and now never will be.
            Some(place) => drop(self.heard.drain(..=place)),
            None => self.held.push_back((digit, now + wait)),
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.held.front().map(|(_, due)| *due)
    }

    /// The next digit to be signalled: one that is due by `now`, or without that any.
    pub fn pop(&mut self, now: Option<Instant>) -> Option<Digit> {
        self.held.pop_front_if(|(_, due)| now.is_none_or(|now| *due <= now)).map(|(digit, _)| digit)
    }
}
