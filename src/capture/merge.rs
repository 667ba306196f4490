//! The finds of all inputs, in order of time.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::time::Duration;

use super::buffer::Buffer;
use super::container::{self, Container, Step};
use super::sink::{Found, Raw, Sink};

/// One file.
pub(super) struct Input {
    pub name: String,
    /// It has given V5 or H.248, sound or not.
    pub has_ours: bool,
    buffer: Buffer,
    container: Box<dyn Container>,
    sink: Sink,
    ended: bool,
    /// The time of the last find that was given out.
    latest: Option<Duration>,
    /// The input whose channels these are: this one, or one that it continues.
    series: u16,
}

impl Input {
    pub fn new(name: String, source: Box<dyn Read>) -> io::Result<Self> {
        let mut buffer = super::gzip::unpacked(source);
        if buffer.peek(1).is_empty()
            && let Some(error) = buffer.take_error()
        {
            return Err(error);
        }
        let container = container::recognise(&mut buffer);
        Ok(Self {
            name,
            has_ours: false,
            buffer,
            container,
            sink: Sink::default(),
            ended: false,
            latest: None,
            series: 0,
        })
    }

    /// What the file is and holds. Completes "it is ...".
    pub fn describe(&self) -> String {
        let (name, inventory) = (self.container.name(), &self.sink.inventory);
        match self.sink.frame {
            _ if !self.container.counts_frames() => name.into(),
            0 => format!("{name} with no frames"),
            1 => format!("{name} with 1 frame{inventory}"),
            frames => format!("{name} with {frames} frames{inventory}"),
        }
    }

    fn next_time(&mut self) -> Option<Duration> {
        while self.sink.found.is_empty() && !self.ended {
            match self.container.step(&mut self.buffer, &mut self.sink) {
                Step::More => {}
                step => self.end(matches!(step, Step::CutOff)),
            }
        }
        self.sink.found.front().map(|found| found.time)
    }

    fn end(&mut self, cut_off: bool) {
        self.ended = true;
        self.sink.cut_short = false;
        self.container.finish(&mut self.sink);
        match self.buffer.take_error() {
            Some(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                self.sink.next_frame(self.sink.time);
                self.sink.damaged(format!("the rest of the file cannot be read: {error}"));
            }
            None if !cut_off => {}
            _ => self.sink.warning("the file is cut off after this frame"),
        }
    }
}

pub(super) struct Merge {
    pub inputs: Vec<Input>,
    ahead: VecDeque<Found>,
}

impl Merge {
    pub fn new(inputs: Vec<Input>) -> Self {
        Self { inputs, ahead: VecDeque::new() }
    }

    pub fn next(&mut self) -> Option<Found> {
        self.ahead.pop_front().or_else(|| self.pull())
    }

    /// What comes next: at most `count` finds, up to the time `until`.
    ///
    /// This holds up a live capture, so it is for cases that cannot be decided otherwise.
    pub fn look_ahead(&mut self, count: usize, until: Duration) -> impl Iterator<Item = &Found> {
        let mut room: usize = 4 << 20;
        while self.ahead.len() < count
            && room > 0
            && self.ahead.back().is_none_or(|last| last.time <= until)
            && let Some(found) = self.pull()
        {
            if let Raw::H248(message) = &found.raw {
                room = room.saturating_sub(message.octets.len());
            }
            self.ahead.push_back(found);
        }
        self.ahead.iter().take(count).take_while(move |found| found.time <= until)
    }

    fn pull(&mut self) -> Option<Found> {
        let times = self.inputs.iter_mut().enumerate().filter_map(|(index, input)| Some((input.next_time()?, index)));
        let (time, index) = times.min()?;
        if self.inputs[index].latest.is_none() {
            self.inputs[index].series = self.continued(time).unwrap_or(index as u16);
        }
        let input = &mut self.inputs[index];
        let mut found = input.sink.found.pop_front()?;
        (found.input, input.latest) = (index as u16, Some(time));
        if let Raw::V5(frame) = &mut found.raw {
            frame.channel.input = input.series;
        }
        input.has_ours |= matches!(found.raw, Raw::V5(_) | Raw::H248(_));
        Some(found)
    }

    /// A file that starts after another has ended continues it, as when files are rotated.
    fn continued(&self, time: Duration) -> Option<u16> {
        let is_over = |input: &Input| input.ended && input.sink.found.is_empty() && input.latest < Some(time);
        let started = || self.inputs.iter().filter(|input| input.latest.is_some());
        let is_free = |series: u16| started().filter(|input| input.series == series).all(is_over);
        started().map(|input| input.series).find(|&series| is_free(series))
    }
}
