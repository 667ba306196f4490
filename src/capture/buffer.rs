//! A byte stream that can be looked into before it is consumed.

use std::io::{self, Read};

const CHUNK: usize = 64 * 1024;

/// Reads ahead on demand. A read error ends the stream and is kept for the report.
pub(super) struct Buffer {
    source: Box<dyn Read>,
    octets: Vec<u8>,
    start: usize,
    end: usize,
    ended: bool,
    error: Option<io::Error>,
}

impl Buffer {
    pub fn new(source: Box<dyn Read>) -> Self {
        Self { source, octets: Vec::new(), start: 0, end: 0, ended: false, error: None }
    }

    /// At least `wanted` octets, or all that are left.
    #[inline]
    pub fn peek(&mut self, wanted: usize) -> &[u8] {
        if self.end - self.start < wanted {
            self.fill(wanted);
        }
        &self.octets[self.start..self.end]
    }

    /// Exactly `wanted` octets, unless the stream ends first.
    #[inline]
    pub fn exactly(&mut self, wanted: usize) -> Option<&[u8]> {
        self.peek(wanted).get(..wanted)
    }

    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.start = (self.start + count).min(self.end);
    }

    /// Passes over `count` octets without holding them. False if the stream ends first.
    pub fn skip(&mut self, mut count: usize) -> bool {
        while count > 0 {
            let step = self.peek(1).len().min(count);
            if step == 0 {
                return false;
            }
            self.consume(step);
            count -= step;
        }
        true
    }

    /// Moves on by at least one octet, to where `plausible` accepts the next `length`.
    pub fn search(&mut self, length: usize, plausible: impl Fn(&[u8]) -> bool) {
        self.consume(1);
        while let Some(head) = self.exactly(length) {
            if plausible(head) {
                return;
            }
            self.consume(1);
        }
        self.consume(length);
    }

    pub fn take_error(&mut self) -> Option<io::Error> {
        self.error.take()
    }

    #[cold]
    fn fill(&mut self, wanted: usize) {
        if self.ended {
            return;
        }
        self.octets.copy_within(self.start..self.end, 0);
        self.end -= self.start;
        self.start = 0;
        self.octets.resize(self.octets.len().max(wanted + CHUNK), 0);
        while self.end < wanted && !self.ended {
            match self.source.read(&mut self.octets[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(count) => self.end += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => (self.ended, self.error) = (true, Some(error)),
            }
        }
    }
}

impl Read for Buffer {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1).read(into)?;
        self.consume(count);
        match self.error.take_if(|_| count == 0) {
            Some(error) => Err(error),
            None => Ok(count),
        }
    }
}
