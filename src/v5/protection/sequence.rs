//! Protection's sequence numbers, which tell a message from its copy on the other link.

use crate::v5::procedure::{Context, Timer};
use crate::v5::wire::protection::Element;
use crate::v5::wire::{Address, Message, MessageType, SequenceNumber, Timeslot};

const NO_CHANNEL: Address = Address::of_logical_channel(0);

#[derive(Debug, Default)]
pub struct Sequence {
    /// VP(S).
    send: SequenceNumber,
    /// VP(R).
    receive: SequenceNumber,
    reset_repeats: u8,
    /// Where the last RESET SN COM came from, until its copy has come too.
    reset_from: Option<Timeslot>,
}

impl Sequence {
    pub fn send(
        &mut self,
        cx: &mut Context,
        kind: MessageType,
        address: Address,
        elements: impl IntoIterator<Item = Element>,
    ) {
        let number = Element::SequenceNumber(self.send);
        self.send = self.send.next();
        cx.send(&Message::new(kind, address).with(number).with_all(elements));
    }

    pub fn reset(&mut self, cx: &mut Context) {
        self.reset_repeats = 0;
        self.send_reset(cx);
    }

    fn send_reset(&mut self, cx: &mut Context) {
        (self.send, self.receive) = Default::default();
        cx.send(&Message::new(MessageType::RESET_SN_COM, NO_CHANNEL));
        cx.start(Timer::ResetSent, cx.timers().tso4_ms);
        // A reset that crosses ours would undo the numbering of a message sent now.
        cx.start(Timer::SwitchOverPause, cx.timers().tso1_ms);
    }

    /// TSO4.
    pub fn reset_expired(&mut self, cx: &mut Context) {
        if self.reset_repeats < cx.limits().repeats {
            self.reset_repeats += 1;
            self.send_reset(cx);
        } else {
            cx.fault(None, "no answer to RESET SN COM");
        }
    }

    /// True for a message that is new, and is not about the numbering itself.
    pub fn accept(&mut self, cx: &mut Context, from: Timeslot, message: &Message) -> bool {
        match (message.kind, message.sequence_number()) {
            (MessageType::RESET_SN_COM, _) => {
                let first = self.reset_from.take().filter(|_| cx.stop(Timer::ResetReceived));
                if first.is_none_or(|first| first == from) {
                    (self.send, self.receive) = Default::default();
                    self.reset_from = Some(from);
                    cx.start(Timer::ResetReceived, cx.timers().tso5_ms);
                    cx.send(&Message::new(MessageType::RESET_SN_ACK, NO_CHANNEL));
                }
            }
            (_, None) => {
                if cx.stop(Timer::ResetSent) {
                    cx.stop(Timer::SwitchOverPause);
                }
            }
            (_, Some(number)) if number.since(self.receive) <= 4 => {
                self.receive = number.next();
                return true;
            }
            (_, Some(number)) if self.receive.since(number) <= 5 => {}
            _ if cx.is_running(Timer::ResetSent) => {}
            _ => {
                cx.fault(None, "the Protection sequence numbers are misaligned");
                self.reset(cx);
            }
        }
        false
    }
}
