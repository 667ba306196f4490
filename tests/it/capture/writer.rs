//! What we write is read by Wireshark, and by us with nothing lost.

use std::time::Duration;

use v5gw::capture::{Flow, InterfaceId, Place, Writer};
use v5gw::h248::Side::{Mg, Mgc};

use super::*;
use crate::support::packets::{START, octets};
use crate::support::tshark;

const PLACE: Place = Place { interface: InterfaceId(3), link: Some(1), timeslot: Some(16) };

fn flow() -> Flow {
    Flow { source: "[2001:db8::1]:2944".parse().unwrap(), destination: "[2001:db8::2]:2955".parse().unwrap() }
}

fn written() -> Vec<u8> {
    let (mut file, time) = (Vec::new(), Duration::new(START.into(), 123_456_789));
    let mut writer = Writer::new(&mut file).unwrap();
    writer.v5_frame(time, PLACE, Some(An), &i_frame(An, 0, OFF_HOOK)).unwrap();
    writer.v5_frame(time, PLACE, Some(An), &octets("0803 0081 0000 08010105")).unwrap();
    writer.v5_message(time, PLACE.interface.into(), Some(Le), &octets(ESTABLISH_ACK)).unwrap();
    writer.v5_message(time, InterfaceId(0).into(), None, &octets(DIGIT)).unwrap();
    writer.v5_frame(time, PLACE, Some(Le), &octets("fce1fee3")).unwrap();
    writer.h248(time, Some(flow()), Some(Mg), &notify(7)).unwrap();
    writer.h248(time, None, Some(Mgc), b"!/1 <mgc>\nP=7{C=-{N=aln/5}}").unwrap();
    file
}

#[test]
fn wireshark_opens_it_with_no_settings() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, written()).unwrap();
    let fields = ["v52.msg_type", "q931.message_type", "megaco.transid", "megaco.termid", "_ws.malformed"];
    let rows = tshark::fields(file.path(), "frame.time_epoch > 1767225600", &fields);
    let rows: Vec<_> = rows.iter().map(|row| row.join(",")).collect();
    assert_eq!(rows, ["0x00,,,,", ",0x05,,,", "0x01,,,,", "0x02,,,,", ",,,,", ",,7,aln/5,", ",,7,aln/5,"]);
}

#[test]
fn we_read_it_back_whole() {
    let records = read(written());
    assert_eq!(listing(&records), [CALL[0], CALL[1], &format!("? {DIGIT}"), "T=7", "P=7"]);
    let places: Vec<_> = frames(&records).map(V5Frame::place).collect();
    assert_eq!(places, [PLACE, PLACE, PLACE.interface.into(), Place::default(), PLACE]);
    assert!(
        matches!(&records[5].content, Content::H248(packet) if (packet.flow, packet.from) == (Some(flow()), Some(Mg)))
    );
    let mut copy = Vec::new();
    let mut writer = Writer::new(&mut copy).unwrap();
    records.iter().for_each(|record| writer.record(record).unwrap());
    assert_eq!(copy, written());
}
