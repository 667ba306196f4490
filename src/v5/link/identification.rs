//! Link identification: the far end sets Sa7 to 0 on the link that we name, and we look for it.

use super::{Link, Links};
use crate::v5::procedure::{Context, Timer};
use crate::v5::wire::LinkId;
use crate::v5::wire::link::Function;
use crate::v5::{Event, Side};

/// The AN is refused while the LE checks links itself, so it asks this often.
const AN_ATTEMPTS: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Identity {
    Unchecked {
        refusals: u8,
    },
    /// It passed, or cannot be checked.
    Accepted,
    Wrong {
        retry_due: bool,
    },
}

/// Only one link is identified at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Procedure {
    /// We wait for FE-IDAck.
    Requested(LinkId),
    /// We wait for Sa7 to fall.
    Reading(LinkId),
    /// We send Sa7 = 0, and wait for FE-IDRel.
    Signalling(LinkId),
    /// The AN has been refused, and leaves the LE time to finish.
    Yielding,
}

impl Link {
    pub(super) fn doubt_identity(&mut self, cx: &Context) {
        if self.carries_sa7 && cx.options.link_identification {
            self.identity = Identity::Unchecked { refusals: 0 };
        }
    }

    fn awaits_identification(&self) -> bool {
        let due = matches!(self.identity, Identity::Unchecked { .. } | Identity::Wrong { retry_due: true });
        due && self.up && self.blocking.is_operational()
    }
}

impl Links {
    /// Whether start-up must wait. Only the LE's does.
    pub fn is_identifying(&self) -> bool {
        self.side == Side::Le && self.links.iter().any(Link::awaits_identification)
    }

    #[cfg(feature = "internals")]
    pub fn sends_sa7_zero(&self, id: LinkId) -> bool {
        self.identification == Some(Procedure::Signalling(id))
    }

    pub fn handle_sa7(&mut self, cx: &mut Context, id: LinkId, zero: bool) {
        let Some(link) = self.link_mut(id) else {
            return;
        };
        link.sa7_zero = zero;
        if zero && self.identification == Some(Procedure::Reading(id)) {
            self.conclude(cx, id, Identity::Accepted);
        }
    }

    fn begin(&mut self, cx: &mut Context, procedure: Procedure) {
        self.end_identification(cx);
        self.identification = Some(procedure);
        cx.start(Timer::Identification, cx.timers().identification_ms);
    }

    pub(super) fn end_identification(&mut self, cx: &mut Context) {
        cx.stop(Timer::Identification);
        if let Some(Procedure::Signalling(link)) = self.identification.take() {
            cx.emit(Event::Sa7 { link, zero: false });
        }
    }

    fn conclude(&mut self, cx: &mut Context, id: LinkId, identity: Identity) {
        self.end_identification(cx);
        self.send(cx, id, Function::ID_RELEASE);
        if let Some(link) = self.link_mut(id) {
            link.identity = identity;
        }
    }

    pub(super) fn identify_next(&mut self, cx: &mut Context) {
        if self.identification.is_none()
            && let Some(&Link { id, .. }) = self.links.iter().find(|l| l.awaits_identification())
        {
            self.begin(cx, Procedure::Requested(id));
            self.send(cx, id, Function::ID_REQUEST);
        }
    }

    pub fn identification_expired(&mut self, cx: &mut Context) {
        match self.identification {
            // A peer without the procedure must not keep a good link out of service.
            Some(Procedure::Requested(id)) => {
                cx.fault(None, format_args!("link {id} is used unchecked: the far end does not identify it"));
                self.conclude(cx, id, Identity::Accepted);
            }
            Some(Procedure::Reading(id)) => {
                cx.fault(None, format_args!("link {id} failed identification: Sa7 stayed at 1"));
                self.conclude(cx, id, Identity::Wrong { retry_due: false });
                let wait = cx.timers().identification_retry_ms;
                cx.start_unless_running(Timer::IdentificationRetry, wait);
            }
            _ => self.end_identification(cx),
        }
    }

    pub fn retry_identification(&mut self) {
        for link in &mut self.links {
            if let Identity::Wrong { retry_due } = &mut link.identity {
                *retry_due = true;
            }
        }
    }

    pub(super) fn receive_identification(&mut self, cx: &mut Context, id: LinkId, function: Function) {
        let Some(&Link { carries_sa7, sa7_zero, .. }) = self.link(id) else {
            return;
        };
        match (function, self.identification) {
            // The LE's request wins a collision.
            (Function::ID_REQUEST, Some(Procedure::Requested(_) | Procedure::Reading(_))) if cx.side == Side::Le => {
                self.send(cx, id, Function::ID_REJECT);
            }
            (Function::ID_REQUEST, _) if !carries_sa7 => self.send(cx, id, Function::ID_REJECT),
            (Function::ID_REQUEST, _) => {
                self.begin(cx, Procedure::Signalling(id));
                cx.emit(Event::Sa7 { link: id, zero: true });
                self.send(cx, id, Function::ID_ACKNOWLEDGE);
                // The peer needs its own time to read the bit before it can release it.
                let wait = cx.timers().identification_ms.duration();
                cx.deadlines.set(Timer::Identification, cx.now + 2 * wait);
            }
            (Function::ID_ACKNOWLEDGE, Some(Procedure::Requested(asked))) if asked == id => {
                self.begin(cx, Procedure::Reading(id));
                self.handle_sa7(cx, id, sa7_zero);
            }
            (Function::ID_REJECT, Some(Procedure::Requested(asked))) if asked == id => {
                self.refused(cx, id);
            }
            (Function::ID_RELEASE, Some(Procedure::Signalling(asked))) if asked == id => {
                self.end_identification(cx);
            }
            _ => {}
        }
    }

    fn refused(&mut self, cx: &mut Context, id: LinkId) {
        self.end_identification(cx);
        let Some(link) = self.link_mut(id) else {
            return;
        };
        match &mut link.identity {
            Identity::Unchecked { refusals } if cx.side == Side::An && *refusals + 1 < AN_ATTEMPTS => {
                *refusals += 1;
                self.begin(cx, Procedure::Yielding);
            }
            Identity::Wrong { retry_due } => {
                *retry_due = false;
                let wait = cx.timers().identification_retry_ms;
                cx.start_unless_running(Timer::IdentificationRetry, wait);
            }
            identity => *identity = Identity::Accepted,
        }
    }
}
