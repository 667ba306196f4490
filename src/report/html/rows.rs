//! Messages as the page holds them. Most texts recur, so each is stored once.

use std::fmt::Display;

use rustc_hash::FxHashMap;
use serde::{Serialize, Serializer};

use crate::capture::Payload;
use crate::h248::text::{self, Options};
use crate::report::{Body, Entry, Origin, Sender, Summary};
use crate::text::printable;
use crate::v5::wire::Message;
use crate::{h248, v5};

/// A browser holds a string of 512 MB at most, and scrolls 17 million pixels.
const MAX_ROWS: usize = 500_000;
const MAX_SIZE: usize = 200 << 20;
/// About what the reference to a text takes.
const REFERENCE_SIZE: usize = 6;

/// An index into [`Texts`]; 0 is none.
type Text = u32;

#[derive(Default)]
pub struct Texts {
    indexes: FxHashMap<String, Text>,
    size: usize,
}

impl Texts {
    fn add(&mut self, text: &str) -> Text {
        self.size += REFERENCE_SIZE;
        if let Some(&index) = self.indexes.get(text) {
            return index;
        }
        let index = self.indexes.len() as Text + 1;
        self.size += text.len();
        self.indexes.insert(text.into(), index);
        index
    }

    fn shown(&mut self, text: Option<impl Display>) -> Text {
        text.map_or(0, |text| self.add(&printable(&text.to_string())))
    }
}

impl Serialize for Texts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut all = vec![""; self.indexes.len() + 1];
        self.indexes.iter().for_each(|(text, &index)| all[index as usize] = text);
        all.serialize(serializer)
    }
}

bitflags::bitflags! {
    /// `Flag` of data.js.
    #[derive(Clone, Copy)]
    struct Flags: u8 {
        const V5 = 1;
        const H248 = 2;
        /// From the AN or the MG.
        const UP = 4;
        const DOWN = 8;
        const TRANSLATED = 16;
        const REPEAT = 32;
        const LAYER_2 = 64;
        /// The octets are given as text, not in hexadecimal.
        const TEXT = 128;
    }
}

/// `Row` of data.js: input, frame, time, flags, summary, rule, note, error, place, octets, fields.
#[derive(Serialize)]
pub struct Row(u16, u64, f64, u8, Text, Text, Text, Text, Text, Text, Vec<Text>);

#[derive(Default)]
pub struct Rows {
    pub rows: Vec<Row>,
    pub texts: Texts,
}

impl Rows {
    /// The index of the new row, unless the page is full.
    pub fn add(&mut self, entry: &Entry) -> Option<u32> {
        if self.rows.len() == MAX_ROWS || self.texts.size > MAX_SIZE {
            return None;
        }
        let (octets, mut flags) = octets(entry);
        flags |= match entry.sender() {
            Some(Sender::V5(v5::Side::An) | Sender::H248(h248::Side::Mg)) => Flags::UP,
            Some(_) => Flags::DOWN,
            None => Flags::empty(),
        };
        flags.set(Flags::TRANSLATED, entry.origin == Origin::Translated);
        flags.set(Flags::REPEAT, entry.repeat);
        let texts = &mut self.texts;
        self.rows.push(Row(
            entry.input,
            entry.frame,
            entry.time.as_secs_f64(),
            flags.bits(),
            texts.shown(Some(Summary(entry))),
            texts.shown(entry.rule),
            texts.shown(entry.note),
            texts.shown(entry.error),
            texts.shown(place(entry)),
            texts.add(&octets),
            fields(entry, texts),
        ));
        Some(self.rows.len() as u32 - 1)
    }
}

fn octets(entry: &Entry) -> (String, Flags) {
    let as_text = Flags::H248 | Flags::TEXT;
    match entry.body {
        Body::V5Frame(frame) if matches!(frame.payload, Payload::Layer2) => {
            (hex::encode(&frame.octets), Flags::V5 | Flags::LAYER_2)
        }
        Body::V5Frame(frame) => (hex::encode(&frame.octets), Flags::V5),
        Body::V5Message(_, message) => (hex::encode(message.to_vec()), Flags::V5),
        Body::H248Packet(packet) => match str::from_utf8(&packet.octets) {
            Ok(written) if text::looks_like(&packet.octets) => (written.into(), as_text),
            _ => (hex::encode(&packet.octets), Flags::H248),
        },
        Body::H248Message(_, message) => (text::to_string(message, Options::COMPACT), as_text),
        Body::Damaged | Body::Warning(_) | Body::Remark(_) => (String::new(), Flags::empty()),
    }
}

fn place(entry: &Entry) -> Option<String> {
    match entry.body {
        Body::V5Frame(frame) => {
            let link = frame.link.map(|link| format!("link {link}"));
            let timeslot = frame.timeslot.map(|timeslot| format!("timeslot {timeslot}"));
            link.into_iter().chain(timeslot).reduce(|link, timeslot| link + ", " + &timeslot)
        }
        Body::H248Packet(packet) => packet.flow.map(|flow| flow.to_string()),
        _ => None,
    }
}

/// For V5, a name, a value and octets with tabs between. For H.248, a line of the pretty encoding.
fn fields(entry: &Entry, texts: &mut Texts) -> Vec<Text> {
    if let Some(message) = entry.h248_message() {
        let pretty = text::to_string(message, Options::PRETTY);
        return pretty.lines().map(|line| texts.add(&printable(&line.replace('\t', "  ")))).collect();
    }
    let fields = match entry.body {
        Body::V5Message(_, message) => message.fields(),
        Body::V5Frame(frame) => {
            let readable = frame.layer3().and_then(|octets| Message::parse_lenient(octets).ok());
            readable.map(|(message, _)| message.fields()).unwrap_or_default()
        }
        _ => Vec::new(),
    };
    let fields =
        fields.into_iter().map(|field| format!("{}\t{}\t{}", field.name, field.value, hex::encode(field.octets)));
    fields.map(|field| texts.add(&field)).collect()
}
