//! Replay of capture files: their records in, and rows of output out.

use std::io::{self, Write};
use std::time::Duration;

use super::{About, Captured, Message, Step, Traffic, of_v5};
use crate::capture::{Content, Flow, InterfaceId, Record, Writer};
use crate::h248::text;
use crate::report::Entry;

impl Captured for Record {
    fn time(&self) -> Duration {
        self.time
    }

    fn frame(&self) -> u64 {
        self.frame
    }

    fn input(&self) -> u16 {
        self.input
    }

    fn traffic(&self) -> Option<Traffic<'_>> {
        match &self.content {
            Content::V5(frame) if !frame.repeat => Some(Traffic::v5(frame.interface.0, frame.from, frame.message()?)),
            Content::H248(packet) => {
                let addresses = packet.flow.map(|flow| (flow.source, flow.destination));
                let traffic = Traffic::h248(addresses, packet.from, packet.message.as_ref().ok()?);
                Some(Traffic { octets: packet.octets.len(), ..traffic })
            }
            _ => None,
        }
    }
}

impl Step<Record> {
    pub(crate) fn about(&self) -> &About {
        let (Self::Captured(_, about) | Self::Translated(_, _, about) | Self::Remark(_, about)) = self;
        about
    }

    /// Hands `use_entry` the step as a row of output.
    pub(crate) fn with_entry<R>(&self, use_entry: impl FnOnce(&Entry) -> R) -> R {
        let about = self.about();
        let cause =
            |time| Record { input: about.input, frame: about.frame, time, content: Content::Damaged(String::new()) };
        let earlier;
        let mut entry = match self {
            Self::Captured(record, _) => Entry::captured(record),
            Self::Translated(time, Message::V5(from, message), _) => Entry::v5(&cause(*time), *from, message),
            Self::Translated(time, Message::H248(from, message), _) => Entry::h248(&cause(*time), *from, message),
            Self::Remark(time, _) => {
                earlier = cause(*time);
                Entry::remark(&earlier)
            }
        };
        if let Some(line) = &about.line {
            entry = entry.port(line.port).termination(line.termination.as_str());
            entry.interface = entry.interface.or(Some(InterfaceId(line.interface)));
        }
        let error = about.error();
        entry.error = entry.error.or(error.as_ref().map(|error| error as _));
        use_entry(&entry.rule(about.rule.as_ref().map(|rule| rule.as_str())).note(about.note))
    }

    /// Prints the step as `v5gw replay` does.
    #[cfg(feature = "internals")]
    pub fn print(&self, printer: &mut crate::report::Printer) -> io::Result<()> {
        self.with_entry(|entry| printer.print(entry))
    }

    pub(crate) fn write(&self, writer: &mut Writer<impl Write>) -> io::Result<()> {
        match self {
            Self::Captured(record, _) => writer.record(record),
            Self::Translated(time, Message::V5(from, message), about) => {
                let interface = InterfaceId(about.line.as_ref().map_or(0, |line| line.interface));
                writer.v5_message(*time, interface.into(), Some(*from), &message.to_vec())
            }
            Self::Translated(time, Message::H248(from, message), _) => {
                let flow = Flow { source: of_v5::address(*from), destination: of_v5::address(from.peer()) };
                writer.h248(*time, Some(flow), Some(*from), text::to_string(message, text::Options::PRETTY).as_bytes())
            }
            Self::Remark(..) => Ok(()),
        }
    }
}
