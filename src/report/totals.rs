//! The counts that `--summary` prints.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::entry::{Body, Entry, Origin};
use crate::capture::Payload;
use crate::h248::{CommandKind, Transaction};
use crate::v5::wire::MessageType;

#[derive(Debug, Default, Serialize)]
pub struct Totals {
    /// Captured layer 3 messages, repeats and unreadable ones included.
    pub v5: u64,
    /// Captured messages.
    pub h248: u64,
    pub translated: u64,
    pub errors: u64,
    pub warnings: u64,
    /// Captured V5 frames of every kind.
    pub v5_frames: u64,
    pub isdn: u64,
    pub repeats: u64,
    pub interfaces: u64,
    /// Captured V5 messages by type, and H.248 requests by command.
    messages: Kinds,
    #[serde(skip)]
    seen: Vec<bool>,
}

#[derive(Debug, Default)]
struct Kinds {
    v5: Vec<u64>,
    h248: rustc_hash::FxHashMap<CommandKind, u64>,
}

impl Kinds {
    fn by_name(&self) -> BTreeMap<String, u64> {
        let v5 = (0..=u8::MAX).zip(&self.v5).filter(|(_, count)| **count > 0);
        let v5 = v5.map(|(kind, count)| (format!("V5 {}", MessageType(kind)), *count));
        let h248 = self.h248.iter().map(|(kind, count)| (format!("H.248 {kind}"), *count));
        v5.chain(h248).fold(BTreeMap::new(), |mut names, (name, count)| {
            *names.entry(name).or_default() += count;
            names
        })
    }
}

impl Serialize for Kinds {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.by_name().serialize(serializer)
    }
}

fn slot<T: Default + Clone>(table: &mut Vec<T>, index: usize) -> &mut T {
    if index >= table.len() {
        table.resize(index + 1, T::default());
    }
    &mut table[index]
}

impl Totals {
    pub(super) fn count(&mut self, entry: &Entry) {
        self.errors += u64::from(entry.error.is_some());
        self.repeats += u64::from(entry.repeat && entry.origin == Origin::Captured);
        match entry.body {
            Body::V5Frame(frame) => {
                self.v5_frames += 1;
                self.interfaces += u64::from(!std::mem::replace(slot(&mut self.seen, frame.interface.0.into()), true));
                match &frame.payload {
                    Payload::Message(message) => {
                        self.v5 += 1;
                        *slot(&mut self.messages.v5, message.kind.0.into()) += 1;
                    }
                    Payload::Faulty(_) => self.v5 += u64::from(frame.layer3().is_some()),
                    Payload::Isdn { .. } => self.isdn += 1,
                    Payload::Layer2 => {}
                }
            }
            Body::H248Packet(packet) => {
                self.h248 += 1;
                for transaction in packet.message.iter().flat_map(|message| message.transactions()) {
                    if let Transaction::Request(request) = transaction {
                        request
                            .commands()
                            .for_each(|(_, command)| *self.messages.h248.entry(command.kind).or_default() += 1);
                    }
                }
            }
            Body::V5Message(..) | Body::H248Message(..) => self.translated += 1,
            Body::Warning(_) => self.warnings += 1,
            Body::Damaged | Body::Remark(_) => {}
        }
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let always = [
            ("V5 messages", self.v5),
            ("H.248 messages", self.h248),
            ("translated", self.translated),
            ("errors", self.errors),
        ];
        let if_any = [
            ("warnings", self.warnings),
            ("V5 frames", self.v5_frames),
            ("ISDN frames", self.isdn),
            ("repeats", self.repeats),
            ("V5 interfaces", self.interfaces),
        ];
        for (name, count) in always.into_iter().chain(if_any.into_iter().filter(|(_, count)| *count > 0)) {
            writeln!(f, "{count:>10}  {name}")?;
        }
        let messages = self.messages.by_name();
        if !messages.is_empty() {
            writeln!(f, "\nMessages and commands")?;
        }
        messages.iter().try_for_each(|(name, count)| writeln!(f, "{count:>10}  {name}"))
    }
}
