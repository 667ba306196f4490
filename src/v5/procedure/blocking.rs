//! The status machine that ports and links share. Unblocking needs both ends; either may block.

use crate::v5::Side;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// 1.0.
    Blocked,
    /// 1.1: we have asked.
    LocalUnblock,
    /// 1.2: the peer has asked.
    RemoteUnblock,
    /// 2.0.
    Operational,
}

/// A message that is owed to the peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Block,
    Unblock,
    /// The AN asks the LE to block when the calls have ended.
    BlockWhenIdle,
}

/// Messages are owed, not queued, so that any number of changes takes no more room.
#[derive(Clone, Copy, Debug)]
pub struct Blocking {
    pub state: State,
    /// Our own management wants it in service.
    pub wanted: bool,
    /// It is to be blocked when its calls have ended.
    pub draining: bool,
    owes_block: bool,
    /// Goes after the Block, if both are owed.
    owes: Option<Order>,
    /// The Unblock that is owed is our own wish, and not an answer.
    is_asking: bool,
    /// We have sent Unblock while operational, so the next one received may be its answer.
    echoed: bool,
}

impl Blocking {
    pub fn new(state: State, wanted: bool) -> Self {
        Self { state, wanted, draining: false, owes_block: false, owes: None, is_asking: false, echoed: false }
    }

    pub fn is_operational(self) -> bool {
        self.state == State::Operational
    }

    /// Enters a state with no exchange of messages.
    pub fn force(&mut self, state: State) {
        *self = Self::new(state, self.wanted);
    }

    pub fn block(&mut self) {
        self.force(State::Blocked);
        self.owes_block = true;
    }

    pub fn unblock(&mut self) {
        self.draining = false;
        self.owes = Some(Order::Unblock);
    }

    /// Our management wants it in service.
    pub fn want(&mut self) {
        if !std::mem::replace(&mut self.wanted, true) || self.state == State::Blocked {
            self.unblock();
            self.is_asking = true;
        }
    }

    /// Our management wants it out of service, now or when it is no longer `busy`.
    pub fn unwant(&mut self, busy: bool, side: Side) {
        self.wanted = false;
        if busy && self.is_operational() {
            if !std::mem::replace(&mut self.draining, true) && side == Side::An {
                self.owes = Some(Order::BlockWhenIdle);
            }
        } else if self.state == State::Blocked {
            self.owes = None;
        } else {
            self.block();
        }
    }

    pub fn owes_any(self) -> bool {
        self.owes_block || self.owes.is_some()
    }

    /// For an Unblock that got no answer. A peer that believes it operational may not answer
    /// until it has been blocked.
    pub fn retry(&mut self) {
        if self.state == State::LocalUnblock {
            self.block();
            self.unblock();
        }
    }

    /// The peer takes it to be operational, and is told if it is not.
    pub fn remind(&mut self) {
        match self.state {
            _ if self.owes_any() => {}
            State::Operational => {}
            _ if self.wanted => self.unblock(),
            _ => self.block(),
        }
    }

    pub fn receive_block(&mut self) {
        // An Unblock that is still owed is news to the peer, unless it was only an answer.
        let asking = self.owes.filter(|_| self.state == State::Blocked || self.is_asking && self.wanted);
        self.force(State::Blocked);
        self.owes = asking;
    }

    pub fn receive_unblock(&mut self) {
        match self.state {
            // The peer sent this before it saw the Block, and may not ask again.
            _ if self.owes_block && self.wanted => self.unblock(),
            _ if self.owes_block => {}
            State::Operational if !self.wanted => {}
            _ if !self.wanted => self.block(),
            State::LocalUnblock => self.force(State::Operational),
            // The peer may have restarted, and need an answer. Never answering twice running
            // keeps two such peers from looping.
            State::Operational if self.echoed => (self.echoed, self.draining) = (false, false),
            State::Operational => self.unblock(),
            State::Blocked | State::RemoteUnblock => {
                self.state = State::RemoteUnblock;
                self.unblock();
            }
        }
    }

    /// The next message that is owed. The state changes as it is taken.
    pub fn take(&mut self) -> Option<Order> {
        if std::mem::take(&mut self.owes_block) {
            return Some(Order::Block);
        }
        let order = self.owes.take()?;
        self.is_asking = false;
        if order == Order::Unblock {
            self.echoed = self.is_operational();
            self.state = match self.state {
                State::Blocked | State::LocalUnblock => State::LocalUnblock,
                State::RemoteUnblock | State::Operational => State::Operational,
            };
        }
        Some(order)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_request_that_is_taken_back_too_late_does_not_leave_the_port_blocked() {
        for (wanted, orders) in [(true, &[Order::Block, Order::Unblock][..]), (false, &[Order::Block])] {
            let mut blocking = Blocking::new(State::Operational, wanted);
            blocking.block();
            blocking.receive_unblock();
            assert_eq!(Vec::from_iter(std::iter::from_fn(|| blocking.take())), orders);
        }
    }

    #[test]
    fn taking_back_a_block_request_outlasts_the_block_that_answers_it() {
        let mut blocking = Blocking::new(State::Operational, true);
        blocking.unwant(true, Side::An);
        assert_eq!(blocking.take(), Some(Order::BlockWhenIdle));
        blocking.want();
        blocking.receive_block();
        assert_eq!(blocking.take(), Some(Order::Unblock));
    }
}
