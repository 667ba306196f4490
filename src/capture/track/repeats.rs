//! Which frames the receiving layer 3 would not have been given.

use std::collections::VecDeque;
use std::time::Duration;

use super::Ahead;
use crate::capture::digest;
use crate::capture::record::InterfaceId;
use crate::capture::sink::RawV5;
use crate::v5::Side;
use crate::v5::wire::{Frame, FrameType, Protocol, Unnumbered};

/// The window k: no more frames than this are ever unacknowledged.
const WINDOW: u8 = 7;
const MODULUS: u8 = 128;
/// Well beyond T200 times N200, after which a sender re-establishes instead.
const RETRY_TIME: Duration = Duration::from_secs(30);
const RECOVERY_FRAMES: usize = 512;
/// The two copies of a Protection message are sent together.
const COPY_TIME: Duration = Duration::from_secs(5);

pub(super) const fn index(protocol: Protocol) -> usize {
    (protocol.address() - Protocol::Pstn.address()) as usize
}

/// One direction of one data link.
#[derive(Default)]
struct Sequence {
    /// V(R): the N(S) due next.
    next: Option<u8>,
    /// N(S) and content of the latest frames.
    recent: [Option<(u8, u64)>; WINDOW as usize + 1],
    latest: Duration,
    /// How often in a row N(S) has stood still while the content changed.
    stalls: u8,
}

impl Sequence {
    /// `sent_again` says whether the missing N(S) and then this frame are still to come.
    fn is_repeat(&mut self, ns: u8, content: u64, now: Duration, sent_again: impl FnOnce(u8) -> bool) -> bool {
        let slot = usize::from(ns) % self.recent.len();
        let fresh = std::mem::replace(&mut self.latest, now).abs_diff(now) <= RETRY_TIME;
        let next = self.next.unwrap_or(ns);
        let (behind, ahead) = (next.wrapping_sub(ns) % MODULUS, ns.wrapping_sub(next) % MODULUS);
        if (1..=WINDOW).contains(&behind) {
            match self.recent[slot].filter(|&(number, _)| number == ns) {
                // Where the numbers mean nothing, as in hex typed by hand, no frame is dropped.
                Some((_, earlier)) if earlier == content && fresh => return self.stalls == 0,
                // Sent again after a first sending that the capture lacks.
                None if fresh => {
                    self.recent[slot] = Some((ns, content));
                    return false;
                }
                _ => {
                    *self = Self {
                        latest: now,
                        stalls: self.stalls.saturating_add((behind == 1).into()),
                        ..Self::default()
                    }
                }
            }
        } else if (1..WINDOW).contains(&ahead) && sent_again(next) {
            // The receiver discards it. Counting the later sending keeps the messages in order.
            return true;
        } else {
            self.stalls = 0;
        }
        (self.next, self.recent[slot]) = (Some((ns + 1) % MODULUS), Some((ns, content)));
        false
    }
}

/// The data links of one channel.
#[derive(Default)]
pub(super) struct Retransmissions([[Sequence; 2]; Protocol::ALL.len()]);

impl Retransmissions {
    pub fn is_repeat(&mut self, raw: &RawV5, from: Side, ahead: &mut Ahead) -> bool {
        let Some(Frame::DataLink(frame)) = raw.frame() else { return false };
        let link = &mut self.0[index(frame.protocol)];
        let established = || Sequence { next: Some(0), latest: ahead.now, ..Sequence::default() };
        match frame.kind {
            FrameType::Unnumbered(Unnumbered::SABME) => *link = [established(), established()],
            // When two SABMEs cross, the peer may be sending already.
            FrameType::Unnumbered(Unnumbered::UA) => link[from as usize] = established(),
            FrameType::Information { ns, .. } => {
                let now = ahead.now;
                let sent_again = |missing: u8| {
                    let later = ahead.frames(RECOVERY_FRAMES, RETRY_TIME).filter(|later| later.channel == raw.channel);
                    let mut later = later
                        .filter_map(|later| match later.frame()? {
                            Frame::DataLink(later) if (later.protocol, later.cr) == (frame.protocol, frame.cr) => {
                                match later.kind {
                                    FrameType::Information { ns, .. } => Some((ns.value(), later.information)),
                                    _ => None,
                                }
                            }
                            _ => None,
                        })
                        .take(4 * usize::from(WINDOW));
                    later.any(|(number, _)| number == missing)
                        && later.any(|later| later == (ns.value(), frame.information))
                };
                return link[from as usize].is_repeat(ns.value(), digest(frame.information), now, sent_again);
            }
            _ => {}
        }
        false
    }
}

struct Original {
    sender: (InterfaceId, Side),
    content: u64,
    channel: usize,
    time: Duration,
}

/// Protection messages go over the primary and the secondary link alike.
#[derive(Default)]
pub(super) struct ProtectionCopies(VecDeque<Original>);

impl ProtectionCopies {
    pub fn is_copy(&mut self, raw: &RawV5, sender: (InterfaceId, Side), channel: usize, time: Duration) -> bool {
        let message = (raw.protocol == Some(Protocol::Protection)).then(|| raw.layer.message(&raw.octets));
        let Some(content) = message.flatten().map(digest) else { return false };
        // A capture that does not tell the links apart has both copies on one channel.
        let one_channel = raw.channel.link.is_none() && raw.channel.hosts == 0;
        let original = self.0.iter().position(|first| {
            (first.sender, first.content) == (sender, content)
                && first.time.abs_diff(time) <= if first.channel == channel { COPY_TIME / 10 } else { COPY_TIME }
                && (first.channel != channel || one_channel)
        });
        if let Some(original) = original {
            return self.0.remove(original).is_some();
        }
        self.0.truncate(255);
        self.0.push_front(Original { sender, content, channel, time });
        false
    }
}
