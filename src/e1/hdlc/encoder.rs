use std::collections::VecDeque;

use super::{FLAG, MAX_FRAME, Step, fcs};

/// By run of ones so far and frame octet: the line bits, first bit highest.
static STUFF: [[Step; 256]; 5] = {
    let mut table = [[Step::EMPTY; 256]; 5];
    let mut index = 0;
    while index < 5 * 256 {
        let mut step = Step { ones: (index / 256) as u8, ..Step::EMPTY };
        let mut position = 0;
        while position < 8 {
            let bit = (index >> position) as u16 & 1;
            step.bits = step.bits << 1 | bit;
            step.count += 1;
            step.ones = if bit == 1 { step.ones + 1 } else { 0 };
            if step.ones == 5 {
                step.bits <<= 1;
                step.count += 1;
                step.ones = 0;
            }
            position += 1;
        }
        table[index / 256][index % 256] = step;
        index += 1;
    }
    table
};

/// Turns frames into timeslot octets, with flags when idle.
#[derive(Debug)]
pub struct Encoder {
    line: VecDeque<u8>,
    /// How many bits of the last flag lie beyond the last whole octet.
    flag_tail: u32,
}

impl Default for Encoder {
    fn default() -> Self {
        // Room for two longest frames at their worst stuffing, so a live channel never allocates.
        Self { line: VecDeque::with_capacity(3 * MAX_FRAME), flag_tail: 0 }
    }
}

impl Encoder {
    /// Queues a frame, adding flags and the FCS. The caller bounds the queue by [`Self::backlog`].
    pub fn push(&mut self, frame: &[u8]) {
        let mut bits = u32::from(FLAG);
        let mut count = self.flag_tail;
        let mut put = |more: u16, length: u8| {
            bits = bits << length | u32::from(more);
            count += u32::from(length);
            while count >= 8 {
                count -= 8;
                self.line.push_back((bits >> count) as u8);
            }
        };
        put(FLAG.into(), 8);
        let mut ones = 0;
        for &octet in frame.iter().chain(&fcs(frame)) {
            let step = STUFF[usize::from(ones)][usize::from(octet)];
            put(step.bits, step.count);
            ones = step.ones;
        }
        put(FLAG.into(), 8);
        // The tail of this flag goes out with whatever comes next.
        self.flag_tail = count;
    }

    /// Whole octets queued. The last closing flag may reach into one more.
    pub fn backlog(&self) -> usize {
        self.line.len()
    }

    /// Fills `out` with the next octets of the timeslot.
    pub fn fill(&mut self, out: &mut [u8]) {
        let (busy, idle) = out.split_at_mut(self.line.len().min(out.len()));
        let queued = self.line.drain(..busy.len());
        busy.iter_mut().zip(queued).for_each(|(slot, octet)| *slot = octet);
        idle.fill(FLAG.rotate_right(self.flag_tail));
    }
}
