//! Translates a captured trace, with the translations of the live gateway.
//!
//! A [`Translator`] takes the messages of a trace in order, and gives each back followed by what it
//! becomes in the other protocol. It reads a few seconds ahead, to learn which requests are answered.
//!
//! ```
//! use std::time::Duration;
//! use v5gw::mapping::Mapping;
//! use v5gw::replay::{Captured, Message, Step, Traffic, Translator};
//! use v5gw::{h248, v5};
//!
//! struct FromAn(v5::wire::Message);
//!
//! impl Captured for FromAn {
//!     fn time(&self) -> Duration {
//!         Duration::ZERO
//!     }
//!     fn traffic(&self) -> Option<Traffic<'_>> {
//!         Some(Traffic::v5(0, Some(v5::Side::An), &self.0))
//!     }
//! }
//!
//! let off_hook = v5::wire::Message::parse(&[0x48, 0x01, 0x11, 0x00, 0x03, 0x01, 0x84])?;
//! let mut translator = Translator::new(Mapping::load(Mapping::DEFAULT)?);
//! translator.push(FromAn(off_hook));
//! translator.finish();
//! let notify = std::iter::from_fn(|| translator.poll()).find_map(|step| match step {
//!     Step::Translated(_, Message::H248(_, message), _) => Some(message),
//!     _ => None,
//! });
//! let text = h248::text::to_string(&notify.unwrap(), h248::text::Options::COMPACT);
//! assert!(text.contains("N=aln/17") && text.contains("stimal/stedsig{sig=offHook}"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod names;
mod of_h248;
mod of_v5;
mod record;
mod step;
pub(crate) mod survey;

internal!(live);

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

pub use step::{About, Line, Message, Step};

use crate::mapping::Mapping;
use crate::{h248, v5};
use names::Names;
use step::{Cause, Steps};

/// How far ahead an answer is looked for: past one repeat of any V5 or H.248 request.
const LOOK_AHEAD: Duration = Duration::from_secs(6);
const LOOK_AHEAD_MESSAGES: usize = 4096;
const LOOK_AHEAD_OCTETS: usize = 4 << 20;

/// An item of a trace.
pub trait Captured {
    /// When it was captured, since 1970.
    fn time(&self) -> Duration;

    /// Its number in the trace, which its translations cite.
    fn frame(&self) -> u64 {
        0
    }

    /// Which of several files it comes from, which its translations cite.
    fn input(&self) -> u16 {
        0
    }

    /// What there is to translate: nothing for a frame of layer 2, or one that layer 2 repeats.
    fn traffic(&self) -> Option<Traffic<'_>>;
}

/// A captured message, and who sent it where that is known.
#[derive(Clone, Copy, Debug)]
pub struct Traffic<'a> {
    protocol: Protocol<'a>,
    /// Its size as captured, where that is known and may be large.
    octets: usize,
}

#[derive(Clone, Copy, Debug)]
enum Protocol<'a> {
    V5(u16, Option<v5::Side>, &'a v5::wire::Message),
    H248(of_h248::Addresses, Option<h248::Side>, &'a h248::Message),
}

impl<'a> Traffic<'a> {
    /// A V5 message. `interface` tells the interfaces of one trace apart, counting from 0.
    pub fn v5(interface: u16, from: Option<v5::Side>, message: &'a v5::wire::Message) -> Self {
        Self { protocol: Protocol::V5(interface, from, message), octets: 0 }
    }

    /// An H.248 message. Its source and destination tell the gateways of one trace apart.
    pub fn h248(
        addresses: Option<(SocketAddr, SocketAddr)>,
        from: Option<h248::Side>,
        message: &'a h248::Message,
    ) -> Self {
        Self { protocol: Protocol::H248(addresses, from, message), octets: 0 }
    }
}

/// What was learnt of an item as it came into view.
enum Preview {
    Nothing,
    V5(of_v5::Preview),
    H248(of_h248::Preview),
}

/// Replays one trace.
pub struct Translator<T> {
    mapping: Mapping,
    names: Names,
    of_v5: of_v5::Dialogue,
    of_h248: of_h248::Dialogue,
    /// The item that waits for room in `ahead`. There are more only if `poll` is not called.
    pushed: VecDeque<T>,
    reached: Option<Duration>,
    is_finishing: bool,
    ahead: VecDeque<(T, Preview)>,
    octets_ahead: usize,
    /// How many items have left `ahead`.
    passed: u64,
    steps: Steps,
    ready: VecDeque<Step<T>>,
}

impl<T: Captured> Translator<T> {
    /// V5 port 17 is termination `aln/17`, and back.
    pub fn new(mapping: Mapping) -> Self {
        Self {
            mapping,
            names: Names::default(),
            of_v5: of_v5::Dialogue::default(),
            of_h248: of_h248::Dialogue::default(),
            pushed: VecDeque::new(),
            reached: None,
            is_finishing: false,
            ahead: VecDeque::new(),
            octets_ahead: 0,
            passed: 0,
            steps: Steps::default(),
            ready: VecDeque::new(),
        }
    }

    /// Names lines as a configuration does.
    pub(crate) fn with_names(mut self, configured: crate::config::Names) -> Self {
        self.names = Names::configured(configured);
        self
    }

    /// Takes the next item. Call [`Translator::poll`] after it until that gives nothing.
    pub fn push(&mut self, item: T) {
        self.reached = None;
        self.pushed.push_back(item);
    }

    /// Learns that the trace has come to `now`, by an item that need not be given back.
    pub(crate) fn reach(&mut self, now: Duration) {
        self.reached = Some(now);
    }

    /// Ends the trace, so that [`Translator::poll`] gives all that is left.
    pub fn finish(&mut self) {
        self.is_finishing = true;
    }

    /// The next step of the dialogue.
    pub fn poll(&mut self) -> Option<Step<T>> {
        // One item at a time, as each may become very many steps.
        while self.ready.is_empty() {
            let now = self.pushed.front().map(T::time).or(self.reached);
            if now.is_some_and(|now| !self.has_room_at(now)) {
                self.translate_next();
            } else if let Some(item) = self.pushed.pop_front() {
                self.bring_into_view(item);
            } else if !self.is_finishing {
                return None;
            } else if self.ahead.is_empty() {
                self.is_finishing = false;
                self.of_h248.finish(&self.mapping.tables, &mut self.steps);
                self.steps.flush(None, &mut self.ready);
            } else {
                self.translate_next();
            }
        }
        self.ready.pop_front()
    }

    fn has_room_at(&self, now: Duration) -> bool {
        let is_near = |first: &(T, Preview)| now.abs_diff(first.0.time()) <= LOOK_AHEAD;
        self.ahead.len() < LOOK_AHEAD_MESSAGES
            && self.octets_ahead < LOOK_AHEAD_OCTETS
            && self.ahead.front().is_none_or(is_near)
    }

    fn bring_into_view(&mut self, item: T) {
        self.octets_ahead += item.traffic().map_or(0, |traffic| traffic.octets);
        let cause = Cause::of(&item, self.passed + self.ahead.len() as u64);
        let preview = match item.traffic().map(|traffic| traffic.protocol) {
            None => Preview::Nothing,
            Some(Protocol::V5(interface, from, message)) => {
                let tables = &self.mapping.tables;
                let mut preview = self.of_v5.preview(tables, &mut self.names, cause, interface, from, message);
                if let Some((asked, answer)) = preview.take_answer()
                    && let Some(index) = asked.checked_sub(self.passed)
                    && let Some((_, Preview::V5(asking))) = self.ahead.get_mut(index as usize)
                {
                    asking.answered_by(answer, &mut preview);
                }
                Preview::V5(preview)
            }
            Some(Protocol::H248(addresses, from, message)) => {
                Preview::H248(self.of_h248.preview(addresses, from, message))
            }
        };
        self.ahead.push_back((item, preview));
    }

    fn translate_next(&mut self) {
        let Some((item, preview)) = self.ahead.pop_front() else {
            return;
        };
        let (tables, cause) = (&self.mapping.tables, Cause::of(&item, self.passed));
        self.passed += 1;
        self.octets_ahead -= item.traffic().map_or(0, |traffic| traffic.octets);
        self.steps.begin(cause);
        match (preview, item.traffic().map(|traffic| traffic.protocol)) {
            (Preview::V5(preview), _) => self.of_v5.translate(tables, cause, preview, &mut self.steps),
            (Preview::H248(preview), Some(Protocol::H248(_, _, message))) => {
                self.of_h248.translate(tables, &mut self.names, cause, preview, message, &mut self.steps);
            }
            _ => {}
        }
        self.steps.flush(Some(item), &mut self.ready);
    }
}
