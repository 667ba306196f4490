//! LAPV5-DL, which numbers its frames as Q.921 does.

use std::time::Duration;

use super::count::Count;
use super::waits::Matter;
use super::{CUT_SHORT, Turn};
use crate::capture::V5Frame;
use crate::check::Finding;
use crate::check::trace::ledger::{HOLD, Subject, secs};
use crate::check::trace::rules;
use crate::v5::wire::{Frame, FrameType, Protocol, SequenceNumber, Supervision, Unnumbered};

/// The window k.
const WINDOW: u8 = 7;
/// So many gaps that no receiver rejects show a capture that leaves frames out.
const FILTERED: u8 = 4;
/// T200 times N200, and a little.
const RECOVERY: Duration = secs(5);

#[derive(Clone, Copy, Default)]
struct Sender {
    count: Count,
    /// How many I frames it has sent in the trace, up to the window.
    sent: u8,
    /// Its numbers have moved. In hex typed by hand they may all be zero.
    counts: bool,
    input: u16,
    /// Its peer acknowledges frames that it has not sent, and that has been reported.
    is_overshot: bool,
}

#[derive(Default)]
pub struct DataLinks {
    senders: [[Sender; 2]; Protocol::ALL.len()],
    gaps: u8,
}

impl DataLinks {
    pub fn forget(&mut self) {
        self.senders = Default::default();
    }

    pub fn hear(&mut self, turn: &mut Turn, captured: &V5Frame) {
        let Some(Frame::DataLink(frame)) = captured.frame() else {
            return;
        };
        // Protection has two data links, which a capture need not tell apart.
        if frame.protocol == Protocol::Protection {
            return;
        }
        let (protocol, at) = (frame.protocol, turn.stamp.at);
        let (own, peer) = (turn.from as usize, turn.from.peer() as usize);
        let link = &mut self.senders[protocol as usize];
        link[own].input = turn.stamp.frame.input;
        let restarted = Sender { count: Count::from_zero(at), sent: WINDOW, counts: true, ..link[own] };
        let is_rejection = matches!(frame.kind, FrameType::Supervisory { function: Supervision::REJ, .. });
        if is_rejection {
            self.gaps = 0;
        }
        if captured.repeat || is_rejection {
            turn.ledger.disturb(Subject::Frames(turn.interface), at - RECOVERY, at + secs(1));
        }
        match frame.kind {
            FrameType::Unnumbered(Unnumbered::SABME) => {
                (link[own], link[peer].count) = (restarted, Count::default());
                turn.waits.open(turn.key(turn.from, Matter::DataLink(protocol)), turn.stamp, None, None);
            }
            FrameType::Unnumbered(Unnumbered::UA) => {
                link[own] = restarted;
                turn.answer(Matter::DataLink(protocol));
                // Frames that were not yet acknowledged are lost or sent twice.
                if matches!(protocol, Protocol::Pstn | Protocol::Bcc | Protocol::Control) {
                    turn.upset(at - CUT_SHORT);
                    turn.ledger.disturb(Subject::Lines(turn.interface), at - HOLD, at);
                }
            }
            FrameType::Unnumbered(Unnumbered::DM) => _ = turn.answer(Matter::DataLink(protocol)),
            FrameType::Information { ns, nr } => {
                self.acknowledgement(turn, protocol, nr);
                if !captured.repeat {
                    self.information(turn, protocol, ns);
                }
            }
            FrameType::Supervisory { nr, .. } => self.acknowledgement(turn, protocol, nr),
            _ => {}
        }
    }

    fn information(&mut self, turn: &mut Turn, protocol: Protocol, ns: SequenceNumber) {
        let sender = &mut self.senders[protocol as usize][turn.from as usize];
        // It was first sent before the trace began.
        let behind = sender.count.next().map_or(0, |due| due.since(ns));
        if behind > sender.sent && behind <= WINDOW {
            return;
        }
        sender.sent = WINDOW.min(sender.sent + 1);
        sender.counts |= ns != SequenceNumber::MIN;
        let gap = sender.count.step(ns, turn.stamp.at);
        let Some(gap) = gap.filter(|_| sender.counts) else {
            return;
        };
        // What follows may show what the missing frame would have.
        turn.upset(gap.since);
        let (frames, at) = (Subject::Frames(turn.interface), turn.stamp.at);
        self.gaps = self.gaps.saturating_add(1);
        if self.gaps == FILTERED {
            let text = "many I frames are missing and no receiver rejects one, so the capture seems to be filtered";
            turn.ledger.claim(turn.stamp, Finding::new(rules::CAPTURE_INCOMPLETE, text));
        }
        if self.gaps >= FILTERED {
            return turn.ledger.disturb(frames, at - HOLD, at);
        }
        let finding = Finding::new(
            rules::V5_LINK_SEQUENCE,
            format_args!("an I frame of the {protocol} data link is out of sequence"),
        )
        .contrast(format_args!("N(S)={}", gap.due), format_args!("N(S)={ns}"));
        turn.fault(finding).excused_by([Subject::Capture, frames], Duration::ZERO);
    }

    fn acknowledgement(&mut self, turn: &mut Turn, protocol: Protocol, nr: SequenceNumber) {
        let peer = &mut self.senders[protocol as usize][turn.from.peer() as usize];
        // The clocks of two files are too far apart to say which frame came first.
        let is_comparable = peer.counts && peer.input == turn.stamp.frame.input && self.gaps < FILTERED;
        let due = peer.count.is_overshot_by(nr).filter(|_| is_comparable);
        let is_reported = std::mem::replace(&mut peer.is_overshot, due.is_some());
        let Some(due) = due.filter(|_| !is_reported) else {
            return;
        };
        let text = format_args!("the {protocol} data link acknowledges an I frame that was not sent");
        let finding = Finding::new(rules::V5_LINK_ACKNOWLEDGEMENT, text)
            .contrast(format_args!("N(R)={due} at most"), format_args!("N(R)={nr}"));
        let subjects = [Subject::Capture, Subject::Interface(turn.interface), Subject::Frames(turn.interface)];
        turn.fault(finding).excused_by(subjects, Duration::ZERO);
    }
}
