//! Notify: one outstanding for a termination (clause 9.1), and a window for the gateway.

use std::time::Instant;

use tracing::{debug, warn};

use super::{Association, Token};
use crate::gateway::mg::Mg;
use crate::gateway::mg::table::Key;
use crate::gateway::mg::termination::{Notifying, Setback, Termination};
use crate::h248::transaction::{Failure, PeerId};
use crate::h248::{Action, ContextId, Reply};
use crate::text::printable;

/// The Notify requests that may be outstanding at the start of a burst of new calls.
pub const FIRST_WINDOW: usize = 16;

/// Under overload, standing calls and the reports of ROOT go before these.
fn is_new_call(termination: &Termination) -> bool {
    termination.context == ContextId::NULL && matches!(termination.key, Key::Line(_))
}

impl Association {
    /// Gives a termination that has something to notify its turn.
    pub fn offer(&mut self, termination: &mut Termination) {
        if termination.notifying == Notifying::No && termination.may_notify() {
            termination.notifying = Notifying::Queued;
            if is_new_call(termination) {
                self.ready.push_back(termination.key)
            } else {
                self.ready.push_front(termination.key)
            }
        }
    }

    /// The window for new calls widens only while the controller answers well before we would repeat,
    /// so that a slow one is not flooded with repeats.
    fn adapt_window(&mut self, sent: Instant, now: Instant) {
        let is_prompt = now - sent < self.peers.settings_mut().backoff.first / 2;
        self.window = match (self.ready.is_empty(), is_prompt) {
            (true, _) => FIRST_WINDOW,
            (false, true) => self.window + usize::from(self.notifying >= self.window),
            (false, false) => FIRST_WINDOW.max(self.window - 1),
        };
    }

    /// Stops notifying for a termination that is gone.
    pub fn forget(&mut self, termination: &mut Termination) {
        if let Notifying::Sent(id) = std::mem::take(&mut termination.notifying) {
            self.notifying -= usize::from(self.peers.cancel(id).is_some());
        }
    }
}

impl Mg {
    /// Tells whether a termination had its turn.
    pub(super) fn notify_next(&mut self, gateway: usize) -> bool {
        let association = &mut self.associations[gateway];
        let next = association.ready.front().and_then(|&key| self.terminations.get(key));
        let must_wait = next.is_some_and(is_new_call) && association.notifying >= association.window;
        let has_room = association.notifying < self.shared.settings().notify_window && !must_wait;
        let Some(peer) = association.controller().filter(|_| has_room) else { return false };
        let Some(key) = association.ready.pop_front() else { return false };
        let Some(termination) = self.terminations.get_mut(key) else { return true };
        termination.notifying = Notifying::No;
        if let Some(notice) = termination.notices.front().filter(|_| termination.may_notify()) {
            let notify = notice.clone().command(&termination.name(&self.shared));
            let _span = termination.span(&self.shared).entered();
            debug!("{}", printable(&notify.to_string()));
            let (actions, now) = ([Action::new(termination.context, [notify])], self.shared.now);
            let id = match termination.setback {
                Some(Setback::Unanswered(id)) => {
                    association.peers.request_as(id, peer, actions, Token::Notify(key, now), now)
                }
                _ => association.peers.request(peer, actions, Token::Notify(key, now), now),
            };
            termination.notifying = Notifying::Sent(id);
            association.notifying += 1;
        }
        true
    }

    pub(super) fn notify_answered(
        &mut self,
        gateway: usize,
        peer: PeerId,
        key: Key,
        sent: Instant,
        outcome: Result<Reply, Failure>,
    ) {
        let association = &mut self.associations[gateway];
        association.adapt_window(sent, self.shared.now);
        association.notifying -= 1;
        let is_lost = association.is_lost(&mut self.shared, peer, &outcome);
        self.change(key, |termination, shared| {
            let notifying = std::mem::take(&mut termination.notifying);
            // The next controller is told. One that accepts us and yet refuses each time is not
            // asked for ever, and a report of ROOT would be out of date.
            termination.setback = match (notifying, &outcome) {
                _ if !is_lost || matches!(key, Key::Root(_)) => None,
                (Notifying::Sent(id), Err(_)) => Some(Setback::Unanswered(id)),
                _ => Some(Setback::Refused).filter(|&refused| termination.setback != Some(refused)),
            };
            if termination.setback.is_some() {
                return;
            }
            let Some(notice) = termination.pop_notice() else { return };
            let fault = match &outcome {
                Ok(reply) => reply.first_error().map(|error| (Some(reply.id.0), error.to_string())),
                Err(failure) => Some((None, failure.to_string())),
            };
            match (fault, key) {
                (None, _) => termination.notice_answered(shared, &notice, true),
                (Some((transaction, fault)), Key::Root(_)) => {
                    debug!(transaction, "{}: {}", notice.event.name, printable(&fault))
                }
                (Some((transaction, fault)), _) => {
                    shared.counters.signals_lost += 1;
                    warn!(transaction, "the controller did not take {}: {}", notice.event.name, printable(&fault));
                    termination.notice_answered(shared, &notice, false);
                }
            }
        });
    }
}
