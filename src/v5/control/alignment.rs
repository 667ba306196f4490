//! Bringing all ports into service: at once where the peer agrees, else one at a time.

use super::{Control, common};
use crate::v5::Version;
use crate::v5::procedure::blocking::{Blocking, State};
use crate::v5::procedure::{Context, Timer};
use crate::v5::wire::control::CommonFunction as F;

/// Each request, with its answers: accepted, rejected, completed.
const PROCEDURES: [[F; 4]; 5] = [
    [F::UNBLOCK_ALL_REQUEST, F::UNBLOCK_ALL_ACCEPTED, F::UNBLOCK_ALL_REJECTED, F::UNBLOCK_ALL_COMPLETED],
    [F::UNBLOCK_PSTN_REQUEST, F::UNBLOCK_PSTN_ACCEPTED, F::UNBLOCK_PSTN_REJECTED, F::UNBLOCK_PSTN_COMPLETED],
    [F::UNBLOCK_ISDN_REQUEST, F::UNBLOCK_ISDN_ACCEPTED, F::UNBLOCK_ISDN_REJECTED, F::UNBLOCK_ISDN_COMPLETED],
    [F::BLOCK_PSTN_REQUEST, F::BLOCK_PSTN_ACCEPTED, F::BLOCK_PSTN_REJECTED, F::BLOCK_PSTN_COMPLETED],
    [F::BLOCK_ISDN_REQUEST, F::BLOCK_ISDN_ACCEPTED, F::BLOCK_ISDN_REJECTED, F::BLOCK_ISDN_COMPLETED],
];

impl Control {
    /// Asks for every wanted port. The single requests wait for the outcome of the common one.
    pub fn align(&mut self, cx: &mut Context) {
        self.change_all(cx, |blocking| {
            if blocking.wanted {
                blocking.unblock();
            }
        });
        if cx.options.accelerated_alignment && self.version == Version::V52 && self.mostly_wanted() {
            self.transport.send(cx, common(F::UNBLOCK_PSTN_REQUEST));
            cx.start(Timer::Alignment, cx.timers().alignment_ms);
        }
    }

    /// Unblocking all is a gain only if fewer must then be blocked again one by one.
    fn mostly_wanted(&self) -> bool {
        let records = || self.records.iter().flatten();
        2 * records().filter(|record| record.blocking.wanted).count() >= records().count()
    }

    fn unblock_all(&mut self, cx: &mut Context) {
        self.change_all(cx, |blocking| match blocking.wanted {
            true => blocking.force(State::Operational),
            false if blocking.draining => {}
            false => blocking.block(),
        });
        self.unreported = true;
    }

    /// False if the function is no part of accelerated alignment.
    pub(super) fn alignment(&mut self, cx: &mut Context, function: F) -> bool {
        match function {
            F::UNBLOCK_ALL_REQUEST | F::UNBLOCK_PSTN_REQUEST if !self.serving => {
                self.requested = Some(function);
            }
            F::UNBLOCK_PSTN_ACCEPTED if cx.stop(Timer::Alignment) => {
                self.unblock_all(cx);
                self.transport.send(cx, common(F::UNBLOCK_PSTN_COMPLETED));
            }
            // It is late, or answers a repeat: the peer has unblocked its ports, and we have not.
            F::UNBLOCK_PSTN_ACCEPTED if self.serving => self.change_all(cx, Blocking::remind),
            F::UNBLOCK_PSTN_REJECTED => drop(cx.stop(Timer::Alignment)),
            _ => self.answer_alignment(cx, function),
        }
        PROCEDURES.as_flattened().contains(&function)
    }

    pub(super) fn answer_alignment(&mut self, cx: &mut Context, request: F) {
        let Some(&[_, accepted, rejected, completed]) = PROCEDURES.iter().find(|p| p[0] == request) else {
            return;
        };
        match request {
            F::UNBLOCK_ALL_REQUEST | F::UNBLOCK_PSTN_REQUEST if self.mostly_wanted() => {
                self.unblock_all(cx);
            }
            F::BLOCK_PSTN_REQUEST => self.change_all(cx, Blocking::receive_block),
            F::BLOCK_ISDN_REQUEST => {}
            _ => return self.transport.send(cx, common(rejected)),
        }
        self.transport.send(cx, common(accepted));
        self.transport.send(cx, common(completed));
    }
}
