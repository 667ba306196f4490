//! Text files: V5 frames in hex, or H.248 messages.

mod clock;
mod hex;
mod line;
mod messages;

use super::buffer::Buffer;
use super::carrier::megaco;
use super::container::Container;
use crate::text::decode;

const HEAD: usize = 4096;
const CHUNK: usize = 64 * 1024;

pub(super) fn recognise(input: &mut Buffer) -> Option<Box<dyn Container>> {
    let head = input.peek(HEAD);
    let head = &head[..head.len().min(HEAD)];
    let text = plain(&decode(head));
    if megaco::starts_message(text.as_bytes()) {
        return Some(Box::new(messages::Messages::default()));
    }
    let controls = text.chars().filter(|&c| c.is_control() && !c.is_whitespace() && c != '\x1b').count();
    // An idle line is printable too, but has no digits or spaces.
    let common = text.matches(|c: char| c.is_ascii_digit() || c.is_ascii_whitespace()).count();
    if controls > 2 + head.len() / 100 || common * 20 < text.chars().count() {
        return None;
    }
    if messages::resembles(&text) && !hex::has_frame(&text) {
        return Some(Box::new(messages::Messages::default()));
    }
    Some(Box::new(hex::HexText::default()))
}

/// Undoes what copying from a terminal or a document does to a line.
fn plain(line: &str) -> String {
    let mut pieces = line.split("\x1b[");
    let mut text = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let colour = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        text.extend(colour.strip_prefix('m').map_or(["\x1b[", piece], |rest| ["", rest]));
    }
    let narrow = |c: char| match c {
        '\u{a0}' | '\u{202f}' | '\u{3000}' => ' ',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    };
    if text.is_ascii() { text } else { text.chars().map(narrow).collect() }
}

/// Reads text of any length line by line.
#[derive(Default)]
struct Lines {
    /// The byte-order mark, which each chunk needs to be decoded by itself.
    mark: Option<&'static [u8]>,
    unfinished: String,
    number: usize,
}

impl Lines {
    /// Gives `line` the next lines with their numbers. False at the end of the text.
    fn read(&mut self, input: &mut Buffer, mut line: impl FnMut(usize, &str)) -> bool {
        const MARKS: [&[u8]; 4] = [b"\xff\xfe\0\0", b"\0\0\xfe\xff", b"\xff\xfe", b"\xfe\xff"];
        let octets = input.peek(CHUNK);
        let more = octets.len() >= CHUNK;
        let mut chunk = &octets[..octets.len().min(CHUNK)];
        if more && !chunk.contains(&0) {
            chunk = &chunk[..memchr::memrchr(b'\n', chunk).map_or(CHUNK, |at| at + 1)];
        }
        let own_mark = MARKS.into_iter().find(|mark| chunk.starts_with(mark));
        self.unfinished += &decode(&[self.mark.unwrap_or_default(), chunk].concat());
        self.mark = self.mark.or(own_mark);
        let length = chunk.len();
        input.consume(length);
        let whole = match self.unfinished.rfind('\n') {
            _ if !more || self.unfinished.len() > 16 * CHUNK => self.unfinished.len(),
            last => last.map_or(0, |at| at + 1),
        };
        for text in self.unfinished.drain(..whole).as_str().lines() {
            self.number += 1;
            line(self.number, &plain(text));
        }
        more
    }
}
