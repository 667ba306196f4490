//! The Control protocol (G.964 clause 14, G.965 clause 15): the status of user ports.
//!
//! The common control procedures of start-up are in `interface::system`.

mod alignment;

use std::collections::BTreeSet;

use super::procedure::blocking::{Blocking, Order, State};
use super::procedure::confirmed::Confirmed;
use super::procedure::{Context, Notice, Timer};
use super::wire::control::{CommonFunction, Element, PortFunction};
use super::wire::{self, Address, Message, MessageType, Port, Protocol, UserPort};
use super::{Event, PortStatus, Provisioning, Side, Version};

/// How many ports may wait for an acknowledgement at once.
const WINDOW: usize = 16;

#[derive(Clone, Copy, Debug)]
struct Record {
    blocking: Blocking,
    /// What the user was last told.
    in_service: bool,
}

#[derive(Debug)]
pub struct Control {
    transport: Confirmed,
    version: Version,
    /// Indexed by port number.
    records: Vec<Option<Record>>,
    /// Ports that owe the peer a message: answers and single changes, then the rest.
    urgent: BTreeSet<Port>,
    bulk: BTreeSet<Port>,
    /// The interface is in service.
    serving: bool,
    in_service: usize,
    /// Many ports have changed at once, and the user has not been told yet.
    unreported: bool,
    /// The peer's alignment request, held until we are in service.
    requested: Option<CommonFunction>,
}

/// A common control message.
pub fn common(function: CommonFunction) -> Message {
    Message::new(MessageType::COMMON_CONTROL, Address::COMMON_CONTROL).with(Element::CommonFunction(function))
}

fn port_control(address: Address, function: PortFunction) -> Message {
    Message::new(MessageType::PORT_CONTROL, address).with(Element::PortFunction(function))
}

impl Control {
    pub fn new(provisioning: &Provisioning) -> Self {
        let mut control = Self {
            transport: Confirmed::new(Protocol::Control),
            version: provisioning.version,
            records: Vec::new(),
            urgent: BTreeSet::new(),
            bulk: BTreeSet::new(),
            serving: false,
            in_service: 0,
            unreported: false,
            requested: None,
        };
        control.add_ports(&provisioning.ports, provisioning.unblock_ports);
        control
    }

    /// Those that are known already stay as they are.
    pub fn add_ports(&mut self, ports: &[Port], wanted: bool) {
        let size = ports.iter().max().map_or(0, |port| usize::from(port.value()) + 1);
        self.records.resize(size.max(self.records.len()), None);
        let blocking = Blocking::new(State::Blocked, wanted);
        for port in ports {
            self.records[usize::from(port.value())].get_or_insert(Record { blocking, in_service: false });
        }
    }

    fn record(&self, port: Port) -> Option<Record> {
        *self.records.get(usize::from(port.value()))?
    }

    fn record_mut(&mut self, port: Port) -> Option<&mut Record> {
        self.records.get_mut(usize::from(port.value()))?.as_mut()
    }

    /// Every port number up to the highest that is provisioned.
    fn numbers(&self) -> impl Iterator<Item = Port> + use<> {
        (0..=u16::MAX).take(self.records.len()).filter_map(Port::new)
    }

    pub fn blocking(&self, port: Port) -> Option<Blocking> {
        Some(self.record(port)?.blocking)
    }

    /// The peer has yet to confirm a Block, which will end any path that the port has there.
    pub fn is_block_pending(&self, port: Port) -> bool {
        self.transport.is_busy(port.into()) && self.transport.holds(&port_control(port.into(), PortFunction::BLOCK))
    }

    pub fn ports_in_service(&self) -> usize {
        self.in_service
    }

    pub fn status(&self, port: Port) -> Option<PortStatus> {
        let Record { blocking, in_service } = self.record(port)?;
        Some(match blocking.state {
            _ if in_service => PortStatus::InService,
            _ if !self.serving => PortStatus::InterfaceDown,
            _ if !blocking.wanted => PortStatus::BlockedHere,
            State::Blocked if !blocking.owes_any() => PortStatus::BlockedThere,
            _ => PortStatus::Unblocking,
        })
    }

    /// Tells the user of a change in the port's service state.
    pub fn report(&mut self, cx: &mut Context, port: Port) {
        let serving = self.serving;
        let Some(record) = self.record_mut(port) else {
            return;
        };
        let in_service = serving && record.blocking.is_operational();
        if std::mem::replace(&mut record.in_service, in_service) != in_service {
            self.in_service = if in_service { self.in_service + 1 } else { self.in_service - 1 };
            cx.emit(Event::PortService { port, in_service });
        }
    }

    /// Applies a change, and says whether the port then owes a message. A port that becomes
    /// operational is reported later, once the peer knows: its first call must not overtake that.
    fn apply(&mut self, cx: &mut Context, port: Port, change: impl FnOnce(&mut Blocking)) -> bool {
        let Some(Record { blocking, .. }) = self.record_mut(port) else {
            return false;
        };
        let was_operational = blocking.is_operational();
        change(blocking);
        let blocking = *blocking;
        if was_operational && !blocking.is_operational() {
            self.report(cx, port);
            cx.notify(Notice::PortBlocked(port));
        }
        blocking.owes_any()
    }

    pub fn change(&mut self, cx: &mut Context, port: Port, change: impl FnOnce(&mut Blocking)) {
        if self.apply(cx, port, change) {
            self.urgent.insert(port);
        }
    }

    fn change_all(&mut self, cx: &mut Context, mut change: impl FnMut(&mut Blocking)) {
        for port in self.numbers() {
            if self.apply(cx, port, &mut change) {
                self.bulk.insert(port);
            }
        }
    }

    /// The peer takes the port to be operational, and we do not.
    pub fn remind(&mut self, cx: &mut Context, port: Port) {
        if !self.transport.is_busy(port.into()) {
            self.change(cx, port, Blocking::remind);
        }
    }

    pub fn set_serving(&mut self, cx: &mut Context, serving: bool) {
        self.serving = serving;
        self.numbers().for_each(|port| self.report(cx, port));
    }

    /// For a new start-up: all ports are blocked, and nothing is owed.
    pub fn reset(&mut self, cx: &mut Context) {
        self.transport.clear(cx);
        self.change_all(cx, |blocking| blocking.force(State::Blocked));
        self.urgent.clear();
        self.bulk.clear();
        self.requested = None;
        cx.stop(Timer::Alignment);
    }

    pub fn send_common(&mut self, cx: &mut Context, message: Message) {
        self.transport.send(cx, message);
    }

    pub fn is_common_idle(&self) -> bool {
        !self.transport.is_busy(Address::COMMON_CONTROL)
    }

    /// Sends what ports owe. They wait for common control, whose messages may concern them all.
    pub fn pump(&mut self, cx: &mut Context) {
        if !self.serving {
            return;
        }
        if let Some(request) = self.requested.take() {
            self.answer_alignment(cx, request);
        }
        if !self.is_common_idle() || cx.is_running(Timer::Alignment) {
            return;
        }
        if std::mem::take(&mut self.unreported) {
            self.numbers().for_each(|port| self.report(cx, port));
        }
        while self.transport.outstanding() < WINDOW
            && let Some(port) = self.urgent.pop_first().or_else(|| self.bulk.pop_first())
        {
            while let Some(order) = self.record_mut(port).and_then(|record| record.blocking.take()) {
                let function = match order {
                    Order::Block => PortFunction::BLOCK,
                    Order::Unblock => PortFunction::UNBLOCK,
                    Order::BlockWhenIdle => PortFunction::BLOCK_REQUEST,
                };
                self.transport.send(cx, port_control(port.into(), function));
                cx.start(Timer::UnblockRetry, cx.timers().unblock_retry_ms);
            }
        }
    }

    pub fn retry_unblocking(&mut self, cx: &mut Context) {
        self.change_all(cx, Blocking::retry);
    }

    fn settled(&mut self, cx: &mut Context, address: Address) {
        if let Some(port) = address.port().filter(|_| !self.transport.is_busy(address)) {
            self.report(cx, port);
        }
    }

    /// T01 or T02. Gives the common function that got no acknowledgement, if it was one.
    pub fn handle_timeout(&mut self, cx: &mut Context, address: Address) -> Option<CommonFunction> {
        let function = common_function(&self.transport.handle_timeout(cx, address)?);
        self.settled(cx, address);
        if function == Some(CommonFunction::UNBLOCK_PSTN_REQUEST) {
            cx.stop(Timer::Alignment);
        }
        function
    }

    /// Gives the function of a common control message that is for system management.
    pub fn receive(&mut self, cx: &mut Context, message: &Message) -> Option<CommonFunction> {
        let request = self.transport.receive(cx, message);
        if request && message.kind == MessageType::COMMON_CONTROL {
            return common_function(message).filter(|&function| !self.alignment(cx, function));
        }
        if request {
            self.receive_port_control(cx, message);
        }
        self.settled(cx, message.address);
        None
    }

    fn receive_port_control(&mut self, cx: &mut Context, message: &Message) {
        let function = message.find(|element| match element {
            wire::Element::Control(Element::PortFunction(function)) => Some(*function),
            _ => None,
        });
        let port = message.port().filter(|&port| self.record(port).is_some());
        match (port, function) {
            (Some(port), Some(PortFunction::UNBLOCK)) => {
                self.change(cx, port, Blocking::receive_unblock);
            }
            (Some(port), Some(PortFunction::BLOCK)) => {
                let was_operational = self.blocking(port).is_some_and(Blocking::is_operational);
                self.change(cx, port, Blocking::receive_block);
                if was_operational {
                    cx.notify(Notice::BlockedByPeer(port));
                }
            }
            (Some(port), Some(PortFunction::BLOCK_REQUEST)) if cx.side == Side::Le => {
                self.change(cx, port, |blocking| blocking.draining = blocking.is_operational());
                cx.notify(Notice::PortReleased(port));
            }
            (None, Some(PortFunction::BLOCK)) => {}
            (None, Some(PortFunction::UNBLOCK)) => {
                let why = match message.user_port() {
                    Some(UserPort::Isdn(_)) => "ISDN ports stay blocked",
                    _ => "the port is not provisioned",
                };
                cx.fault(message.port(), format_args!("refusing {message}: {why}"));
                self.transport.send(cx, port_control(message.address, PortFunction::BLOCK));
            }
            _ => cx.fault(message.port(), format_args!("ignoring {message}")),
        }
    }
}

fn common_function(message: &Message) -> Option<CommonFunction> {
    message.find(|element| match element {
        wire::Element::Control(Element::CommonFunction(function)) => Some(*function),
        _ => None,
    })
}
