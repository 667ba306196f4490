//! Who sent a V5 frame.

use std::time::Duration;

use super::Ahead;
use crate::capture::sink::{Hint, RawV5};
use crate::v5::Side;
use crate::v5::wire::{Frame, FrameType, Protocol};

const VOTERS: usize = 256;
const VOTING_TIME: Duration = Duration::from_secs(60);
/// So many frames from one side and none from the other show a one-way capture.
const ONE_WAY: u32 = 4;

/// What a channel's direction flags are worth.
#[derive(Clone, Copy)]
enum Flags {
    Right,
    Reversed,
    Useless,
}

/// Counts of frames by flag, then by implied sender.
type Votes = [[u64; 2]; 2];

/// The evidence on one channel.
#[derive(Default)]
pub(super) struct Direction {
    /// None while no frame has contradicted them.
    flags: Option<Flags>,
    agreed: Votes,
    /// Frames known to be from the AN, and from the LE.
    sent: [u32; 2],
    /// By data link: the C/R bit of a poll that awaits its answer.
    polls: [Option<bool>; Protocol::ALL.len()],
}

impl Direction {
    pub fn sender(&mut self, raw: &RawV5, ahead: &mut Ahead) -> Option<Side> {
        let implied = raw.implied_sender;
        let given = match raw.hint {
            Hint::None => None,
            Hint::Stated(side) => Some(side),
            Hint::Nearby(side) => implied.or(Some(side)),
            Hint::Presumed(side) | Hint::Relative(side) => match self.flags(raw, side, implied, ahead) {
                Flags::Right => Some(side),
                Flags::Reversed => Some(side.peer()),
                Flags::Useless => None,
            },
        };
        let guess = self.supervisor(raw);
        let known = given.or(implied);
        if let Some(side) = known {
            self.sent[side as usize] = self.sent[side as usize].saturating_add(1);
        }
        known.or(guess)
    }

    fn flags(&mut self, raw: &RawV5, flag: Side, implied: Option<Side>, ahead: &mut Ahead) -> Flags {
        match (self.flags, implied) {
            (Some(flags), _) => flags,
            (None, Some(sender)) if sender == flag => {
                self.agreed[flag as usize][flag as usize] += 1;
                Flags::Right
            }
            (None, None) if self.agreed != Votes::default() => Flags::Right,
            (None, _) => *self.flags.insert(vote(self.agreed, raw, ahead)),
        }
    }

    /// RR, RNR and REJ may be commands or responses. Only a poll is sent as a command, and its
    /// answer has the same C/R bit.
    fn supervisor(&mut self, raw: &RawV5) -> Option<Side> {
        let Frame::DataLink(frame) = raw.frame()? else { return None };
        let poll = &mut self.polls[super::repeats::index(frame.protocol)];
        let command = match frame.kind {
            FrameType::Information { .. } if frame.poll_final => {
                *poll = Some(frame.cr);
                return None;
            }
            FrameType::Supervisory { .. } if frame.poll_final => {
                *poll = (*poll != Some(frame.cr)).then_some(frame.cr);
                poll.is_some()
            }
            FrameType::Supervisory { .. } => false,
            _ => return None,
        };
        Some(match self.sent {
            [(ONE_WAY..), 0] if frame.poll_final => Side::An,
            [0, (ONE_WAY..)] if frame.poll_final => Side::Le,
            _ if frame.cr == command => Side::Le,
            _ => Side::An,
        })
    }
}

/// Sets the flags of the channel's next frames against what the frames themselves imply.
fn vote(mut votes: Votes, first: &RawV5, ahead: &mut Ahead) -> Flags {
    let frames = ahead.frames(VOTERS, VOTING_TIME).filter(|raw| raw.channel == first.channel);
    for raw in [first].into_iter().chain(frames) {
        if let (Hint::Presumed(flag) | Hint::Relative(flag), Some(sender)) = (raw.hint, raw.implied_sender) {
            votes[flag as usize][sender as usize] += 1;
        }
    }
    match votes {
        [[0, 0], [0, 0]] if matches!(first.hint, Hint::Relative(_)) => Flags::Useless,
        // The flag never changes, though both sides speak.
        [[(1..), (1..)], [0, 0]] | [[0, 0], [(1..), (1..)]] => Flags::Useless,
        // The C/R bit never changes, though the flag does.
        [[(1..), 0], [(1..), 0]] | [[0, (1..)], [0, (1..)]] => Flags::Right,
        [[a, b], [c, d]] if b + c > a + d => Flags::Reversed,
        _ => Flags::Right,
    }
}
