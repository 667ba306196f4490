//! Entries as text, one a line, with translations set in under their cause.
//!
//! ```text
//! 00:00:00.520000      53  AN  -> LE   port 17       ESTABLISH off hook
//!                            MG  -> MGC  aln/17      T=1{C=-{N=aln/17{...}}}  [pstn.establish]
//! ```

use std::fmt::Display;

use super::entry::{Body, Entry, Line, Origin, Sender};
use super::{Summary, append, append_number};
use crate::capture::InterfaceId;
use crate::h248;
use crate::h248::text::{self, Options};
use crate::text::printable;
use crate::v5::Side;

const DAY: u64 = 86_400;
const TIME_WIDTH: usize = 15;
const FRAME_WIDTH: usize = 8;
const LINE_WIDTH: usize = 14;
const INDENT: usize = 2;

const DIM: &str = "\x1b[2m";
const RED: &str = "\x1b[31m";
const GREEN: &str = "\x1b[32m";
const CYAN: &str = "\x1b[36m";
const PLAIN: &str = "\x1b[0m";

pub(super) struct Ladder {
    colour: bool,
    several_files: bool,
    /// The day of the last heading, since 1970.
    day: u64,
    /// The frame of the last captured entry, under which its translations need no time.
    cause: Option<(u16, u64)>,
}

impl Ladder {
    pub fn new(colour: bool, several_files: bool) -> Self {
        Self { colour, several_files, day: 0, cause: None }
    }

    pub fn row(&mut self, entry: &Entry, line: Line, out: &mut Vec<u8>) {
        let translated = entry.origin == Origin::Translated;
        if translated && self.cause == Some((entry.input, entry.frame)) {
            pad(out, out.len() + TIME_WIDTH + FRAME_WIDTH);
        } else {
            self.time_and_frame(entry, out);
        }
        let indent = if translated { INDENT } else { 0 };
        pad(out, out.len() + 2 + indent);
        let minor = entry.repeat || matches!(entry.body, Body::V5Frame(frame) if frame.message().is_none());
        self.paint(
            out,
            if minor {
                DIM
            } else if translated {
                GREEN
            } else {
                CYAN
            },
        );
        out.extend_from_slice(arrow(entry).as_bytes());
        self.paint(out, if minor { DIM } else { PLAIN });
        let start = out.len();
        line_name(entry, line, out);
        pad(out, (start + LINE_WIDTH - indent).max(out.len() + 1));
        match entry.body {
            Body::H248Message(_, message) => transactions(message, out),
            _ => append(out, Summary(entry)),
        }
        escape(out, start);
        if entry.repeat {
            out.extend_from_slice(b"  (repeat)");
        }
        let note = entry.note.filter(|_| !matches!(entry.body, Body::Remark(_)));
        self.aside(out, DIM, ["  [", "]"], entry.rule);
        self.aside(out, DIM, ["  (", ")"], note);
        self.aside(out, RED, ["  error: ", ""], entry.error);
        self.paint(out, PLAIN);
        out.push(b'\n');
    }

    fn time_and_frame(&mut self, entry: &Entry, out: &mut Vec<u8>) {
        self.cause = Some((entry.input, entry.frame));
        let seconds = entry.time.as_secs();
        if std::mem::replace(&mut self.day, seconds / DAY) != self.day
            && let Ok(time) = jiff::Timestamp::from_second(seconds.try_into().unwrap_or(i64::MAX))
        {
            append(out, time.strftime("%Y-%m-%d UTC\n"));
        }
        for (number, after) in [(seconds / 3600 % 24, b':'), (seconds / 60 % 60, b':'), (seconds % 60, b'.')] {
            out.extend_from_slice(&[b'0' + number as u8 / 10, b'0' + number as u8 % 10, after]);
        }
        append_number(out, entry.time.subsec_micros().into(), 6, b'0');
        out.push(b' ');
        if self.several_files {
            let digits = entry.frame.checked_ilog10().unwrap_or(0) as usize + 1;
            append_number(out, u64::from(entry.input) + 1, FRAME_WIDTH.saturating_sub(digits + 2), b' ');
            out.push(b':');
        }
        append_number(out, entry.frame, if self.several_files { 0 } else { FRAME_WIDTH - 1 }, b' ');
    }

    fn paint(&self, out: &mut Vec<u8>, colour: &str) {
        if self.colour {
            out.extend_from_slice(colour.as_bytes());
        }
    }

    fn aside(&self, out: &mut Vec<u8>, colour: &str, [open, close]: [&str; 2], text: Option<impl Display>) {
        if let Some(text) = text {
            self.paint(out, colour);
            out.extend_from_slice(open.as_bytes());
            let start = out.len();
            append(out, text);
            escape(out, start);
            out.extend_from_slice(close.as_bytes());
        }
    }
}

fn pad(out: &mut Vec<u8>, length: usize) {
    out.resize(length, b' ');
}

/// Makes harmless what was written from `start` on.
fn escape(out: &mut Vec<u8>, start: usize) {
    // Without an early exit, so that it is vectorised.
    if out[start..].iter().fold(false, |odd, octet| odd | !(b' '..=b'~').contains(octet)) {
        let text = out.split_off(start);
        out.extend_from_slice(printable(&String::from_utf8_lossy(&text)).as_bytes());
    }
}

fn arrow(entry: &Entry) -> &'static str {
    match (entry.sender(), entry.body) {
        (Some(Sender::V5(Side::An)), _) => "AN  -> LE   ",
        (Some(Sender::V5(Side::Le)), _) => "LE  -> AN   ",
        (Some(Sender::H248(h248::Side::Mg)), _) => "MG  -> MGC  ",
        (Some(Sender::H248(h248::Side::Mgc)), _) => "MGC -> MG   ",
        (None, Body::V5Frame(_)) => "AN  ?  LE   ",
        (None, Body::H248Packet(_)) => "MG  ?  MGC  ",
        (None, _) => "            ",
    }
}

fn line_name(entry: &Entry, line: Line, out: &mut Vec<u8>) {
    let is_v5 = matches!(entry.body, Body::V5Frame(_) | Body::V5Message(..));
    if let Some(InterfaceId(number @ 1..)) = entry.interface.filter(|_| is_v5) {
        out.extend_from_slice(b"if");
        append_number(out, number.into(), 0, 0);
        out.push(b' ');
    }
    match (line.port, line.termination) {
        (port, Some(name)) if !is_v5 || port.is_none() => out.extend_from_slice(name.as_bytes()),
        (Some(port), _) => {
            out.extend_from_slice(b"port ");
            append_number(out, port.value().into(), 0, 0);
        }
        (None, _) => {}
    }
}

/// The message in compact text on one line, without its header.
fn transactions(message: &h248::Message, out: &mut Vec<u8>) {
    let start = out.len();
    text::encode_body(message, Options::COMPACT, out);
    for octet in &mut out[start..] {
        *octet = if matches!(*octet, b'\r' | b'\n') { b' ' } else { *octet };
    }
}
