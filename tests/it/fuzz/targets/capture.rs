//! Captures, through replay and all that prints or saves them.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use v5gw::capture::{Content, Reader, Record, Writer};
use v5gw::h248::text;
use v5gw::mapping::Mapping;
use v5gw::replay::{Message, Step, Translator};
use v5gw::report::{Format, Options, Printer};
use v5gw::v5::wire;

use super::assert_printable;

/// Of a file that gzip has made huge, this many records show enough.
const MAX_RECORDS: usize = 2000;

#[derive(Clone, Default)]
struct Screen(Rc<RefCell<Vec<u8>>>);

impl Write for Screen {
    fn write(&mut self, octets: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(octets)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn capture(input: &[u8]) {
    let Ok(mut reader) = Reader::from_bytes("input", input.to_vec()) else {
        return;
    };
    let mut records = Vec::from_iter(reader.by_ref().take(MAX_RECORDS));
    assert!(reader.finish().is_ok() || !records.iter().any(is_message));
    // A warning would go to standard error.
    records.retain(|record| !matches!(record.content, Content::Warning(_)));
    if !records.is_empty() {
        let mapping = Mapping::load([Mapping::DEFAULT, "analog-line"][input.len() % 2]).unwrap();
        replay(&records, mapping);
    }
}

fn is_message(record: &Record) -> bool {
    matches!(record.content, Content::V5(_) | Content::H248(_))
}

fn replay(records: &[Record], mapping: Mapping) {
    let mut translator = Translator::new(mapping);
    records.iter().for_each(|record| translator.push(record.clone()));
    translator.finish();
    let steps = Vec::from_iter(std::iter::from_fn(|| translator.poll()));

    let mut passed = Vec::new();
    for step in &steps {
        match step {
            Step::Captured(record, _) => passed.push(record.frame),
            Step::Translated(_, Message::V5(_, message), _) => {
                assert_eq!(wire::Message::parse(&message.to_vec()).as_ref(), Ok(message))
            }
            Step::Translated(_, Message::H248(_, message), _) => {
                let written = text::to_string(message, text::Options::COMPACT);
                assert!(text::decode(written.as_bytes()).is_ok(), "{written}");
            }
            _ => {}
        }
    }
    assert_eq!(passed, Vec::from_iter(records.iter().map(|record| record.frame)), "each comes out once, in order");

    assert_printable(&print(&steps, Format::Text));
    for line in print(&steps, Format::Json).lines() {
        assert!(serde_json::from_str::<serde_json::Value>(line).is_ok_and(|row| row.is_object()), "{line}");
    }
    save(records);
}

fn print(steps: &[Step<Record>], format: Format) -> String {
    let screen = Screen::default();
    let mut printer = Printer::new(screen.clone(), Options { format, ..Options::default() });
    steps.iter().for_each(|step| step.print(&mut printer).unwrap());
    drop(printer);
    String::from_utf8(screen.0.take()).unwrap()
}

/// Each message that could be decoded is in the file that we write.
fn save(records: &[Record]) {
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file).unwrap();
    records.iter().for_each(|record| writer.record(record).unwrap());
    drop(writer);
    let saved = Vec::from_iter(Reader::from_bytes("saved", file).unwrap());
    let messages = |records: &[Record]| {
        Vec::from_iter(records.iter().filter_map(|record| match &record.content {
            Content::V5(frame) => frame.message().map(wire::Message::to_vec),
            Content::H248(packet) => packet.message.is_ok().then(|| packet.octets.clone()),
            _ => None,
        }))
    };
    assert_eq!(messages(&saved), messages(records));
}
