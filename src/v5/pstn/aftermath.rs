//! What a port's past paths leave in doubt. Messages do not name their path, so an answer may not
//! mean what it seems to, and a meter pulse could go astray uncounted.

use std::time::Instant;

use rustc_hash::FxHashMap;

use crate::v5::procedure::Context;
use crate::v5::wire::Port;
use crate::v5::wire::pstn::Element;

/// Entries lapse by their time, so that an idle port needs no timer.
#[derive(Debug, Default)]
pub struct Aftermath {
    /// Until when answers to a past path's requests may still come.
    unsettled: FxHashMap<Port, Instant>,
    /// Meter pulses that only DISCONNECT COMPLETE has confirmed, which a blocked port sends too.
    presumed: FxHashMap<Port, (Instant, Vec<Element>)>,
}

/// By then, what waited in the peer's queue has left it.
fn horizon(cx: &Context) -> Instant {
    cx.now + cx.timers().queue_wait_ms.duration()
}

impl Aftermath {
    pub fn unsettle(&mut self, cx: &Context, port: Port) {
        self.unsettled.insert(port, horizon(cx));
    }

    pub fn unsettled_until(&self, port: Port) -> Option<Instant> {
        self.unsettled.get(&port).copied()
    }

    /// The peer has opened a path or answered ours, so the port was not blocked.
    pub fn forget_presumed(&mut self, port: Port) {
        self.presumed.remove(&port);
    }

    pub fn presume(&mut self, cx: &Context, port: Port, pulses: Vec<Element>) {
        if !pulses.is_empty() {
            self.presumed.insert(port, (horizon(cx), pulses));
        }
    }

    /// The peer says that it has blocked the port. Gives the pulses that may have found it so.
    pub fn take_presumed(&mut self, cx: &Context, port: Port) -> Vec<Element> {
        self.presumed.remove(&port).filter(|&(until, _)| cx.now < until).map(|(_, pulses)| pulses).unwrap_or_default()
    }
}
