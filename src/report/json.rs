//! Entries as JSON, one object a line.

use std::fmt::Display;

use serde::Serialize;

use super::entry::{Body, DEFAULT_PREFIX, Entry, Line, Origin, Sender};
use super::{Summary, append, append_number};
use crate::capture::{Content, Payload};
use crate::h248;
use crate::h248::text::{self, Options};
use crate::v5::Side;

/// Writes the members of one object.
struct Object<'a>(&'a mut Vec<u8>);

impl Object<'_> {
    fn key(&mut self, key: &str) {
        [",\"", key, "\":"].iter().for_each(|part| self.0.extend_from_slice(part.as_bytes()));
    }

    fn value(&mut self, key: &str, value: impl Serialize) {
        self.key(key);
        // Neither a buffer nor these types can fail.
        let _ = serde_json::to_writer(&mut *self.0, &value);
    }

    fn optional(&mut self, key: &str, value: Option<impl Serialize>) {
        if let Some(value) = value {
            self.value(key, value);
        }
    }

    fn text(&mut self, key: &str, text: impl Display) {
        self.value(key, format_args!("{text}"));
    }

    fn hex(&mut self, key: &str, octets: &[u8]) {
        self.key(key);
        let start = self.0.len() + 1;
        self.0.resize(start + 2 * octets.len() + 1, b'"');
        let _ = hex::encode_to_slice(octets, &mut self.0[start..start + 2 * octets.len()]);
    }
}

/// `file` is named only if there are several.
pub(super) fn row(entry: &Entry, line: Line, file: Option<&str>, scratch: &mut Vec<u8>, out: &mut Vec<u8>) {
    // By its digits, as a float has too few.
    out.extend_from_slice(b"{\"time\":");
    append_number(out, entry.time.as_secs(), 0, 0);
    out.push(b'.');
    match entry.time.subsec_nanos() {
        nanos if nanos % 1000 == 0 => append_number(out, (nanos / 1000).into(), 6, b'0'),
        nanos => append_number(out, nanos.into(), 9, b'0'),
    }
    let object = &mut Object(out);
    object.value("frame", entry.frame);
    object.optional("file", file);
    object.value("origin", if entry.origin == Origin::Captured { "captured" } else { "translated" });
    object.value("protocol", protocol(entry));
    object.value(
        "from",
        entry.sender().map(|sender| match sender {
            Sender::V5(Side::An) => "an",
            Sender::V5(Side::Le) => "le",
            Sender::H248(h248::Side::Mg) => "mg",
            Sender::H248(h248::Side::Mgc) => "mgc",
        }),
    );
    scratch.clear();
    message(entry, scratch, object);
    object.text("summary", Summary(entry));
    object.optional("interface", entry.interface.map(|interface| interface.0));
    object.optional("port", line.port.map(|port| port.value()));
    match (line.termination, line.port) {
        (Some(name), _) => object.value("termination", name),
        (None, Some(port)) => object.text("termination", format_args!("{DEFAULT_PREFIX}{}", port.value())),
        (None, None) => {}
    }
    object.optional("rule", entry.rule);
    object.optional("note", entry.note);
    object.optional("repeat", entry.repeat.then_some(true));
    if let Some(error) = entry.error {
        object.text("error", error);
    }
    append(out, "}\n");
}

fn protocol(entry: &Entry) -> Option<&'static str> {
    match entry.body {
        Body::V5Frame(_) | Body::V5Message(..) | Body::Remark(Content::H248(_)) => Some("v5"),
        Body::H248Packet(_) | Body::H248Message(..) | Body::Remark(Content::V5(_)) => Some("h248"),
        _ => None,
    }
}

fn message(entry: &Entry, scratch: &mut Vec<u8>, object: &mut Object) {
    match entry.body {
        Body::V5Frame(frame) => {
            if let Some(message) = frame.layer3() {
                object.hex("hex", message);
            }
            object.optional("link", frame.link);
            object.optional("timeslot", frame.timeslot);
            if let Payload::Isdn { port } = frame.payload {
                object.value("isdn_port", port);
            }
        }
        Body::V5Message(_, message) => {
            message.emit(scratch);
            object.hex("hex", scratch);
        }
        Body::H248Packet(packet) => {
            match &packet.message {
                Ok(message) if !text::looks_like(&packet.octets) => text::encode(message, Options::COMPACT, scratch),
                _ => scratch.extend_from_slice(&packet.octets),
            }
            object.value("text", String::from_utf8_lossy(scratch).trim_end_matches('\0'));
            object.optional("source", packet.flow.map(|flow| flow.source));
            object.optional("destination", packet.flow.map(|flow| flow.destination));
        }
        Body::H248Message(_, message) => {
            text::encode(message, Options::COMPACT, scratch);
            object.value("text", String::from_utf8_lossy(scratch));
        }
        Body::Damaged | Body::Warning(_) | Body::Remark(_) => {}
    }
}
