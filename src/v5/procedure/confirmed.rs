//! The transport of Control and Link control: each message is acknowledged, and the next for the
//! same address waits for that.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{Attempt, Context, Timer};
use crate::v5::wire::{Address, Element, Message, MessageType, Protocol, control};

/// No procedure has this many messages waiting for one address, unless the peer floods us.
const WAITING_LIMIT: usize = 16;

#[derive(Debug)]
struct Queue {
    sent: Attempt,
    waiting: VecDeque<Message>,
}

#[derive(Debug)]
pub struct Confirmed {
    protocol: Protocol,
    queues: FxHashMap<Address, Queue>,
}

/// The element that an acknowledgement repeats.
fn function(message: &Message) -> Option<&Element> {
    use control::Element::{CommonFunction, PortFunction};
    message
        .elements()
        .iter()
        .find(|element| matches!(element, Element::Link(_) | Element::Control(PortFunction(_) | CommonFunction(_))))
}

impl Confirmed {
    pub fn new(protocol: Protocol) -> Self {
        Self { protocol, queues: FxHashMap::default() }
    }

    /// How many addresses wait for an acknowledgement.
    pub fn outstanding(&self) -> usize {
        self.queues.len()
    }

    pub fn is_busy(&self, address: Address) -> bool {
        self.queues.contains_key(&address)
    }

    /// Whether this message has yet to be acknowledged.
    pub fn holds(&self, message: &Message) -> bool {
        self.queues
            .get(&message.address)
            .is_some_and(|queue| queue.sent.message == *message || queue.waiting.contains(message))
    }

    pub fn send(&mut self, cx: &mut Context, message: Message) {
        match self.queues.get_mut(&message.address) {
            None => self.transmit(cx, message, VecDeque::new()),
            Some(queue) if queue.waiting.back() == Some(&message) => {}
            Some(queue) if queue.waiting.len() < WAITING_LIMIT => queue.waiting.push_back(message),
            Some(_) => cx.fault(message.port(), format_args!("too many waiting to send {message}")),
        }
    }

    fn transmit(&mut self, cx: &mut Context, message: Message, waiting: VecDeque<Message>) {
        let wait = match message.kind {
            MessageType::PORT_CONTROL => cx.timers().t01_ms,
            MessageType::COMMON_CONTROL => cx.timers().t02_ms,
            _ => cx.timers().tlct01_ms,
        };
        let address = message.address;
        let sent = cx.attempt(message, Timer::Confirm(self.protocol, address), wait);
        self.queues.insert(address, Queue { sent, waiting });
    }

    /// Gives the message that was outstanding, and sends the next.
    fn advance(&mut self, cx: &mut Context, address: Address) -> Option<Message> {
        let Queue { sent, mut waiting } = self.queues.remove(&address)?;
        cx.stop(Timer::Confirm(self.protocol, address));
        if let Some(next) = waiting.pop_front() {
            self.transmit(cx, next, waiting);
        }
        Some(sent.message)
    }

    /// Takes an acknowledgement and returns false, or acknowledges a request and returns true.
    pub fn receive(&mut self, cx: &mut Context, message: &Message) -> bool {
        let acknowledgement = match message.kind {
            MessageType::PORT_CONTROL => MessageType::PORT_CONTROL_ACK,
            MessageType::COMMON_CONTROL => MessageType::COMMON_CONTROL_ACK,
            MessageType::LINK_CONTROL => MessageType::LINK_CONTROL_ACK,
            _ => {
                let sent = self.queues.get(&message.address).map(|queue| &queue.sent.message);
                if sent.is_some_and(|sent| function(sent) == function(message)) {
                    self.advance(cx, message.address);
                }
                return false;
            }
        };
        cx.send(&Message::new(acknowledgement, message.address).with_all(function(message).cloned()));
        true
    }

    /// Gives the message if it has been given up.
    pub fn handle_timeout(&mut self, cx: &mut Context, address: Address) -> Option<Message> {
        if cx.retry(&mut self.queues.get_mut(&address)?.sent) {
            return None;
        }
        self.advance(cx, address)
    }

    pub fn clear(&mut self, cx: &mut Context) {
        for (address, _) in self.queues.drain() {
            cx.stop(Timer::Confirm(self.protocol, address));
        }
        cx.data_links.discard(self.protocol);
    }
}
