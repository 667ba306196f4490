use super::{FCS_LEN, MAX_FRAME, Step, fcs};

/// Why what lay between two flags was discarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FrameError {
    #[error("wrong frame check sequence")]
    Fcs,
    #[error("frame aborted by seven ones")]
    Abort,
    #[error("frame is not a whole number of octets")]
    Misaligned,
    #[error("frame is too short to hold a check sequence")]
    TooShort,
    #[error("frame is longer than {MAX_FRAME} octets")]
    TooLong,
}

/// By run of ones so far and line octet: the frame bits, first bit lowest. A count of 0 marks an
/// octet that touches a flag or an abort.
static UNSTUFF: [[Step; 256]; 8] = {
    let mut table = [[Step::EMPTY; 256]; 8];
    let mut index = 0;
    while index < 6 * 256 {
        let mut step = Step { ones: (index / 256) as u8, ..Step::EMPTY };
        let mut position = 8;
        while position > 0 && step.ones < 6 {
            position -= 1;
            let bit = (index >> position) as u16 & 1;
            if step.ones < 5 {
                step.bits |= bit << step.count;
                step.count += 1;
            }
            step.ones = if bit == 1 { step.ones + 1 } else { 0 };
        }
        if step.ones < 6 {
            table[index / 256][index % 256] = step;
        }
        index += 1;
    }
    table
};

/// A flag is known only at its end; by then its zero and five ones have been taken for data.
const FLAG_BITS_TAKEN: u8 = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct State {
    /// Frame bits that do not yet make an octet.
    bits: u16,
    count: u8,
    /// The run of ones on the line, up to 7.
    ones: u8,
    /// Whether a flag has opened a frame.
    open: bool,
    length: usize,
}

/// Finds the frames in the octets of a timeslot.
#[derive(Debug)]
pub struct Decoder {
    state: State,
    /// An octet known to leave the state as it is: a rotated flag, or all ones.
    idle: Option<u8>,
    frame: Box<[u8; MAX_FRAME + FCS_LEN]>,
}

impl Default for Decoder {
    fn default() -> Self {
        Self { state: State::default(), idle: None, frame: Box::new([0; _]) }
    }
}

impl Decoder {
    /// Takes the next octets. `found` gets the index of the octet that ended each frame, and the
    /// frame without its FCS.
    pub fn push(&mut self, line: &[u8], mut found: impl FnMut(usize, Result<&[u8], FrameError>)) {
        let mut state = self.state;
        let mut index = 0;
        loop {
            if let Some(idle) = self.idle {
                index += run_of(idle, &line[index..]);
            }
            if index == line.len() {
                break;
            }
            self.idle = None;
            while let Some(&octet) = line.get(index) {
                let step = UNSTUFF[usize::from(state.ones & 7)][usize::from(octet)];
                if step.count == 0 {
                    break;
                }
                state.ones = step.ones;
                if let Err(error) = self.take(&mut state, step.bits, step.count) {
                    found(index, Err(error));
                }
                index += 1;
            }
            let Some(&octet) = line.get(index) else { break };
            let before = state;
            for position in (0..8).rev() {
                if let Some(result) = self.bit(&mut state, octet >> position & 1) {
                    found(index, result);
                }
            }
            if state == before && state.length == 0 {
                self.idle = Some(octet);
            }
            index += 1;
        }
        self.state = state;
    }

    #[inline]
    fn take(&mut self, state: &mut State, bits: u16, count: u8) -> Result<(), FrameError> {
        if !state.open {
            return Ok(());
        }
        state.bits |= bits << state.count;
        state.count += count;
        if state.count >= 8 {
            let Some(slot) = self.frame.get_mut(state.length) else {
                *state = State { ones: state.ones, ..State::default() };
                return Err(FrameError::TooLong);
            };
            *slot = state.bits as u8;
            state.length += 1;
            state.bits >>= 8;
            state.count -= 8;
        }
        Ok(())
    }

    #[inline]
    fn bit(&mut self, state: &mut State, bit: u8) -> Option<Result<&[u8], FrameError>> {
        let ones = state.ones;
        state.ones = if bit == 1 { (ones + 1).min(7) } else { 0 };
        match ones {
            0..=4 => self.take(state, bit.into(), 1).err().map(Err),
            6 => {
                let fresh = State { ones: state.ones, open: bit == 0, ..State::default() };
                let ended = std::mem::replace(state, fresh);
                match (ended.length, bit) {
                    (0, _) => None,
                    (_, 1) => Some(Err(FrameError::Abort)),
                    _ if ended.count != FLAG_BITS_TAKEN => Some(Err(FrameError::Misaligned)),
                    (length, _) => Some(checked(&self.frame[..length])),
                }
            }
            // A stuffed zero, the sixth one, or the line after an abort.
            _ => None,
        }
    }
}

fn checked(octets: &[u8]) -> Result<&[u8], FrameError> {
    match octets.split_last_chunk() {
        None | Some(([], _)) => Err(FrameError::TooShort),
        Some((frame, sent)) if fcs(frame) == *sent => Ok(frame),
        Some(_) => Err(FrameError::Fcs),
    }
}

/// How many times `octet` stands at the start of `line`.
fn run_of(octet: u8, line: &[u8]) -> usize {
    let (words, _) = line.as_chunks::<8>();
    let whole = 8 * words.iter().take_while(|word| **word == [octet; 8]).count();
    whole + line[whole..].iter().take_while(|next| **next == octet).count()
}
