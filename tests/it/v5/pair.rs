//! An AN and an LE joined by 64 kbit/s C-channels, in virtual time.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use v5gw::v5::wire::pstn::Element;
use v5gw::v5::wire::{Frame, LinkId, Message, Port, Timeslot};
use v5gw::v5::{Event, Interface, PathState, Provisioning, Side, Version};

use super::{OFF_HOOK, provisioning};

pub struct Pair {
    pub an: Interface,
    pub le: Interface,
    pub now: Instant,
    pub events: Vec<(Side, Event)>,
    /// The layer 3 messages sent, where a test wants them.
    pub trace: Option<Vec<(Side, Message)>>,
    /// Links that carry nothing, whether or not layer 1 has noticed.
    pub cut: BTreeSet<LinkId>,
    /// Links whose Sa7 does not arrive.
    pub no_sa7: BTreeSet<LinkId>,
    /// The share of frames lost.
    pub loss: f32,
    pub random: fastrand::Rng,
    /// The frame on each line, by its sender, and when it ends.
    lines: BTreeMap<(Side, Timeslot), (Instant, Vec<u8>)>,
    channels: Vec<Timeslot>,
}

impl Pair {
    /// With all links up at both ends. `adjust` is called for each side.
    pub fn cold(version: Version, links: u8, ports: u16, adjust: impl Fn(&mut Provisioning)) -> Self {
        let now = Instant::now();
        let [an, le] = [Side::An, Side::Le].map(|side| {
            let mut provisioning = provisioning(side, version, links, 0..ports);
            adjust(&mut provisioning);
            boot(provisioning, now)
        });
        Self {
            channels: an.provisioning().physical_channels(),
            an,
            le,
            now,
            events: Vec::new(),
            trace: None,
            cut: BTreeSet::new(),
            no_sa7: BTreeSet::new(),
            loss: 0.0,
            random: fastrand::Rng::with_seed(5),
            lines: BTreeMap::new(),
        }
    }

    /// V5.2, in service.
    pub fn new(links: u8, ports: u16) -> Self {
        let mut pair = Self::cold(Version::V52, links, ports, |_| {});
        pair.wait(1_000 + 10 * u64::from(ports));
        pair.assert_ready();
        pair.events.clear();
        pair
    }

    pub fn end(&mut self, side: Side) -> &mut Interface {
        match side {
            Side::An => &mut self.an,
            Side::Le => &mut self.le,
        }
    }

    /// That end loses all its state.
    pub fn reboot(&mut self, side: Side) {
        *self.end(side) = boot(self.end(side).provisioning().clone(), self.now);
    }

    /// Cuts or mends a link, and layer 1 notices at both ends.
    pub fn set_link(&mut self, link: u8, up: bool) {
        let link = LinkId(link);
        match up {
            true => self.cut.remove(&link),
            false => self.cut.insert(link),
        };
        self.an.set_link_up(link, up, self.now);
        self.le.set_link_up(link, up, self.now);
    }

    /// Both users accept every path and every allocation at once.
    fn serve(&mut self, side: Side) {
        let now = self.now;
        while let Some(event) = self.end(side).poll_event() {
            // An offer may have been withdrawn by an event that is still to be read.
            match event {
                Event::Establish { port, .. } => drop(self.end(side).acknowledge(port, None, now)),
                Event::Allocation { port, timeslot } => {
                    _ = self.an.accept_allocation(port, timeslot, now);
                }
                Event::Sa7 { link, zero } if !self.no_sa7.contains(&link) => {
                    assert_eq!(self.end(side).provisioning().side, side);
                    self.end(side.peer()).handle_sa7(link, zero, now);
                }
                _ => {}
            }
            self.events.push((side, event));
        }
    }

    fn transmit(&mut self, side: Side, timeslot: Timeslot) {
        let now = self.now;
        if !self.lines.contains_key(&(side, timeslot))
            && let Some(frame) = self.end(side).poll_frame(timeslot, now)
        {
            if let Some(trace) = &mut self.trace {
                let message = Frame::parse(&frame).unwrap().layer3();
                trace.extend(message.map(|octets| (side, Message::parse(octets).unwrap())));
            }
            let octets = frame.len() as u32 + 3;
            self.lines.insert((side, timeslot), (now + Duration::from_micros(125) * octets, frame));
        }
    }

    pub fn wait(&mut self, milliseconds: u64) {
        let end = self.now + Duration::from_millis(milliseconds);
        loop {
            for side in [Side::An, Side::Le, Side::An] {
                self.serve(side);
            }
            for index in 0..self.channels.len() {
                self.transmit(Side::An, self.channels[index]);
                self.transmit(Side::Le, self.channels[index]);
            }
            let timers = [&self.an, &self.le].into_iter().filter_map(Interface::next_deadline);
            let next = timers.chain(self.lines.values().map(|line| line.0)).min();
            let Some(now) = next.filter(|&next| next <= end) else {
                break;
            };
            self.now = now;
            let arrived = Vec::from_iter(self.lines.extract_if(.., |_, line| line.0 <= now));
            for ((sender, timeslot), (_, frame)) in arrived {
                if !self.cut.contains(&timeslot.link()) && self.random.f32() >= self.loss {
                    self.end(sender.peer()).handle_frame(timeslot, &frame, now);
                }
            }
            self.an.handle_timeout(now);
            self.le.handle_timeout(now);
        }
        self.now = end;
    }

    /// A subscriber's call, up to the speech path.
    #[track_caller]
    pub fn call(&mut self, port: Port) -> Timeslot {
        self.an.establish(port, Some(OFF_HOOK), self.now).unwrap();
        self.wait(20);
        self.le.allocate(port, self.now).unwrap();
        self.wait(30);
        assert_eq!([self.an.path(port), self.le.path(port)], [PathState::Active; 2]);
        assert_eq!(self.an.bearer(port), self.le.bearer(port));
        self.le.bearer(port).unwrap()
    }

    #[track_caller]
    pub fn clear(&mut self, port: Port) {
        self.le.deallocate(port, self.now).unwrap();
        self.le.disconnect(port, None, self.now).unwrap();
        self.wait(30);
    }

    /// The line signals that `side` has received for the port.
    pub fn signals(&self, side: Side, port: Port) -> Vec<Element> {
        let signals = self.events.iter().filter_map(|event| match event {
            (at, Event::Signal { port: on, signal }) if (*at, *on) == (side, port) => Some(signal.clone()),
            _ => None,
        });
        signals.collect()
    }

    pub fn saw(&self, side: Side, event: Event) -> bool {
        self.events.contains(&(side, event))
    }

    /// Every port is in service, and nothing is left over.
    #[track_caller]
    pub fn assert_ready(&self) {
        for status in [self.an.status(), self.le.status()] {
            let left = (status.outage, status.paths, status.timeslots_in_use, status.queued);
            assert_eq!((left, status.ports_in_service), ((None, 0, 0, 0), status.ports), "{status:?}");
        }
        assert_eq!(self.an.status().channels, self.le.status().channels);
    }
}

fn boot(provisioning: Provisioning, now: Instant) -> Interface {
    let mut interface = Interface::new(provisioning.clone(), now).unwrap();
    for link in &provisioning.links {
        interface.set_link_up(link.id, true, now);
    }
    interface
}
