//! The sample captures beside the project.

use std::path::PathBuf;

use super::*;
use crate::support::shared_data;

fn open(paths: &[PathBuf]) -> Vec<Record> {
    Reader::open(paths).unwrap().collect()
}

#[test]
fn every_container_gives_the_same_calls() {
    let Some(folder) = shared_data("v5-captures") else {
        return;
    };
    let calls = std::fs::read_to_string(folder.join("calls.txt")).unwrap();
    let traces: [&[&str]; 9] = [
        &["calls.txt"],
        &["calls-v5ua.pcap"],
        &["calls-cesopsn.pcap.gz"],
        &["calls-satop.pcap.gz"],
        &["calls-eyesdn.trc"],
        &["calls-gsmtap.pcap"],
        &["calls-upper-pdu.pcap"],
        &["calls-user-dlt.pcap"],
        &["calls-timeslot16-an.raw", "calls-timeslot16-le.raw"],
    ];
    let senders = |records: &[Record]| frames(records).map(|frame| frame.from).collect::<Vec<_>>();
    let stated = senders(&open(&[folder.join("calls-eyesdn.trc")]));
    for names in traces {
        let records = open(&names.iter().map(|name| folder.join(name)).collect::<Vec<_>>());
        assert_eq!(listing(&records), calls.lines().collect::<Vec<_>>(), "{names:?}");
        assert!(frames(&records).all(|frame| !frame.repeat && frame.interface.0 == 0), "{names:?}");
        if frames(&records).any(|frame| frame.frame().is_some()) {
            assert_eq!(senders(&records), stated, "{names:?}");
        }
    }
}

#[test]
fn real_h248_traffic_is_read_without_error() {
    let Some(folder) = shared_data("h248-captures") else {
        return;
    };
    for (name, count) in [("italtel-fax.pcap", 130), ("alcatel-lucent-v2.pcap", 1014), ("over-sctp.pcap", 1)] {
        let records = open(&[folder.join(name)]);
        assert_eq!(records.len(), count, "{name}");
        for record in records {
            let sound =
                matches!(&record.content, Content::H248(packet) if packet.message.is_ok() && packet.from.is_some());
            assert!(sound, "{name}: {record:?}");
        }
    }
}

#[test]
fn foreign_files_are_read_to_the_end_and_described() {
    let Some(folder) = shared_data("") else {
        return;
    };
    let counts = std::fs::read_to_string(folder.join("capture-formats/pcapng-generator/COUNTS.tsv")).unwrap();
    let generated = counts.lines().skip(1).map(|row| {
        let row: Vec<_> = row.split('\t').collect();
        let frames = if row[1] == "0" { "no" } else { row[1] };
        (format!("capture-formats/pcapng-generator/{}", row[0]), format!("with {frames} frame"))
    });
    let others = [
        ("capture-formats/802.1ad_QinQ.pcap", "2 x ARP"),
        ("capture-formats/aa.pcap", "92 frames"),
        ("capture-formats/dhcp-nanosecond.pcap", "4 x UDP port 67"),
        ("capture-formats/dhcp_big_endian.pcapng", "4 x UDP port 67"),
        ("capture-formats/ipv4frags.pcap", "ICMP"),
        ("capture-formats/ipv6-fragmented-dns.trace", "DNS"),
        ("capture-formats/linux_dlt_sll2.pcap", "2 x ICMP"),
        ("capture-formats/many_interfaces.pcapng", "64 frames"),
        ("capture-formats/q-in-q.trace", "1 x ARP"),
        ("capture-formats/sctp-test.cap", "74 x SCTP"),
        ("capture-formats/tcp-handshake-nano.pcap", "3 x TCP"),
        ("capture-formats/vlan.cap.gz", "395 frames"),
        ("not-v5/abis-accept-network.pcap", "85 x LAPD"),
        ("not-v5/e1_ts2_fr.bin", "raw E1 or timeslot recording"),
    ];
    for (name, holds) in generated.chain(others.map(|(name, holds)| (name.into(), holds.into()))) {
        let said = refusal(std::fs::read(folder.join(&name)).unwrap());
        assert!(said.contains(&holds), "{name}: {said}");
    }
}
