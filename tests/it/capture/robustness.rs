//! No file makes the reader or the printer panic or hang.

use v5gw::report::{Entry, Filter, Format, Options, Printer};

use super::*;
use crate::support::packets::*;

pub fn seeds() -> Vec<Vec<u8>> {
    let tcp = [octets("00070009 00000001 00000000 5018ffff 00000000 03000029"), notify(1)].concat();
    let v5ua = octets("01000e02 00000024 00010008 00000030 00810008 00011ff0 000e000b 48010500030184 00");
    let ip = [
        datagram([1, 2], [4729; 2], &gsmtap(0, 16, An, &i_frame(An, 0, DIGIT))),
        ipv6(44, &[vec![UDP, 0, 0, 0, 0, 0, 0, 1], udp([1, 2], &notify(1))].concat()),
        ipv4([1, 2], TCP, &tcp),
        ipv4([1, 2], TCP, &tcp),
        sctp([1, 2], &[data_chunk(3, 1, 6, &v5ua), data_chunk(2, 2, 7, b"!/1 <a> "), data_chunk(1, 3, 7, b"K{1}")]),
    ];
    let upper = octets("000c0004 7635646c 00230004 00000001 00140004 c0000201 00000000 fee1 0000 48010501");
    let text = "2026-01-01T10:00:00.5 AN→LE fc e1 00 00 48 01 05 01 # é\n0000  fc e1 fc e1 00 00 48 01\n0008  05 01\n1.5 rx 48:01:05:01";
    vec![
        pcap(RAW_IP, &ip),
        pcap(RAW_IP, &lines::pseudowire(&lines::e1(An, 16, 1)[..640], 64, [1, 2], true)),
        pcapng(&[USER_0, 252], &[(0, 1, i_frame(An, 0, OFF_HOOK)), (1, 2, upper), (0, 2, i_frame(Le, 3, DIGIT))]),
        eyesdn(&call().map(|(from, frame)| (16, from, frame))),
        gzip(&pcap(USER_0, &call_frames())),
        text.into(),
        notify(1),
    ]
}

/// The number of records.
fn decode(file: Vec<u8>, format: Format) -> usize {
    let Ok(mut reader) = Reader::from_bytes("test", file) else {
        return 0;
    };
    let filter = Filter::new(Vec::new(), "00:00:00".parse().ok(), None);
    let mut printer = Printer::new(std::io::sink(), Options { format, filter, ..Options::default() });
    let records = reader.by_ref().filter(|record| !matches!(record.content, Content::Warning(_)));
    let count = records.map(|record| printer.print(&Entry::captured(&record)).unwrap()).count();
    assert!(count > 0 || reader.finish().is_err());
    count
}

#[test]
fn a_file_cut_anywhere_is_read() {
    for seed in seeds() {
        for length in 0..seed.len() {
            assert!(decode(seed[..length].to_vec(), Format::Text) <= length);
        }
    }
}

#[test]
fn a_mutated_file_is_read() {
    let mut random = fastrand::Rng::with_seed(2);
    for seed in seeds() {
        for round in 0..500 {
            let mut file = seed.clone();
            for _ in 0..random.usize(1..6) {
                let (at, other) = (random.usize(..file.len()), file[random.usize(..file.len())]);
                match random.u8(..8) {
                    0 => drop(file.remove(at)),
                    1 => file.insert(at, other),
                    2 => file[at] = 0xff,
                    3 => file[at] = 0,
                    4 => file[at] = other,
                    _ => file[at] ^= 1 << random.u8(..8),
                }
            }
            assert!(decode(file, [Format::Text, Format::Json][round % 2]) <= seed.len());
        }
    }
}
