//! Reading and writing captures. All inputs but those of `samples` are synthetic.

mod containers;
mod hex_text;
mod lines;
mod network;
pub mod robustness;
mod samples;
mod tracking;
mod writer;

use v5gw::capture::{Content, Reader, Record, V5Frame};
use v5gw::v5::Side::{self, An, Le};

use crate::support::packets::i_frame;

const OFF_HOOK: &str = "48010500030184";
const ESTABLISH_ACK: &str = "48010501";
const DIGIT: &str = "48010502000180040187";

/// The start of a call on port 5.
fn call() -> [(Side, Vec<u8>); 3] {
    [(An, i_frame(An, 0, OFF_HOOK)), (Le, i_frame(Le, 0, ESTABLISH_ACK)), (An, i_frame(An, 1, DIGIT))]
}

fn call_frames() -> Vec<Vec<u8>> {
    call().map(|(_, frame)| frame).into()
}

/// As `listing` shows `call`.
const CALL: [&str; 3] = ["an 48010500030184", "le 48010501", "an 48010502000180040187"];

fn notify(id: u32) -> Vec<u8> {
    format!("!/1 mg\nT={id}{{C=-{{N=aln/5{{OE=1{{al/of}}}}}}}}").into_bytes()
}

fn read(file: impl Into<Vec<u8>>) -> Vec<Record> {
    Reader::from_bytes("test", file.into()).unwrap().collect()
}

fn read_files(files: &[Vec<u8>]) -> Vec<Record> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<_> = (0..files.len()).map(|index| folder.path().join(index.to_string())).collect();
    paths.iter().zip(files).for_each(|(path, file)| std::fs::write(path, file).unwrap());
    Reader::open(&paths).unwrap().collect()
}

fn frames(records: &[Record]) -> impl Iterator<Item = &V5Frame> {
    records.iter().filter_map(|record| match &record.content {
        Content::V5(frame) => Some(frame),
        _ => None,
    })
}

/// V5 messages with their senders, H.248 requests by transaction, and faults.
fn listing(records: &[Record]) -> Vec<String> {
    let line = |record: &Record| match &record.content {
        Content::V5(frame) => {
            let from = frame.from.map_or("?".into(), |side| side.to_string().to_lowercase());
            Some(format!("{from} {}", hex::encode(frame.layer3()?)))
        }
        Content::H248(packet) => Some(match &packet.message {
            Ok(message) => message.transactions()[0].to_string().split('{').next()?.into(),
            Err(_) => "unreadable".into(),
        }),
        Content::Damaged(_) => Some(format!("damaged {}", record.frame)),
        Content::Warning(_) => Some("warning".into()),
    };
    records.iter().filter_map(line).collect()
}

fn list(file: impl Into<Vec<u8>>) -> Vec<String> {
    listing(&read(file))
}

/// Why the file is of no use.
fn refusal(file: impl Into<Vec<u8>>) -> String {
    let mut reader = Reader::from_bytes("test", file.into()).unwrap();
    assert_eq!(listing(&reader.by_ref().collect::<Vec<_>>()), [""; 0]);
    reader.finish().unwrap_err().to_string()
}

pub fn gzip(file: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, file).unwrap();
    encoder.finish().unwrap()
}
