use super::*;
use crate::capture::gzip;
use crate::support::packets::*;

/// The exit code, and all that is printed. The file comes last.
fn run(arguments: &str, file: impl AsRef<[u8]>) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file"), file).unwrap();
    let output = capped().current_dir(&folder).args(arguments.split(' ')).arg("file").output().unwrap();
    (output.status.code(), String::from_utf8([output.stderr, output.stdout].concat()).unwrap())
}

#[track_caller]
fn assert_refused(arguments: &str, file: impl AsRef<[u8]>, code: i32, words: &str) -> String {
    let (exit, said) = run(arguments, file);
    assert_says(&said, words);
    assert_eq!(exit, Some(code), "{said:.2000}");
    said
}

const DECODE: &str = "decode --format json";

#[test]
fn message_size() {
    let message = format!("!/1 m T=1{{C=-{{\n{}MF=a}}}}", "MF=aln/1,\n".repeat(110_000));
    assert_refused(DECODE, message, 1, "at most 1 MiB");
}

#[test]
fn nesting() {
    assert_eq!(run(DECODE, nested_text(8)).0, Some(0));
    assert_refused(DECODE, nested_text(50_000), 1, "8 levels");
    assert_refused(DECODE, nested_ber(200_000), 1, "depth");
}

#[test]
fn gzip_expansion() {
    // Members may follow each other, so 64 GiB of blocks that a reader skips are quick to make.
    let member = gzip(&block(0x7777, &vec![0; 1 << 16]));
    let layer = gzip(&member.repeat(1 << 10));
    let start = gzip(&gzip(&pcapng(&[RAW_IP], &[(0, 0, datagram([1, 2], [2944; 2], b"!/1 m PN=7{}"))])));
    let said =
        assert_refused(DECODE, [start.clone(), layer.repeat(1 << 10)].concat(), 1, "over 1100 times; unpack it first");
    assert_says(&said, "Pending 7");
    assert_refused(DECODE, gzip(&start), 2, "gzip more than twice");
}

#[test]
fn each_message_pushed_out_of_reassembly_is_reported() {
    const COUNT: u16 = 2500;
    let start = b"!/1 m T=1{C=-{MF=aln/1,MF=aln/2,";
    let fragment = |id: u16| {
        let mut packet = ipv4([1, 2], UDP, &udp([2944; 2], start));
        packet[4..8].copy_from_slice([id, 0x2000].map(u16::to_be_bytes).as_flattened());
        packet
    };
    let segment = |port: u16| {
        ipv4(
            [1, 2],
            TCP,
            &[&port.to_be_bytes()[..], &octets("0b80 00000001 00000000 5018ffff 00000000 0300ffff"), start].concat(),
        )
    };
    let chunk = |tag: u16| {
        let mut packet = sctp([1, 2], &[data_chunk(2, 1, 7, start)]);
        packet[26..28].copy_from_slice(&tag.to_be_bytes());
        packet
    };
    let kinds: [(&dyn Fn(u16) -> Vec<u8>, _); 3] = [
        (&fragment, "an IP fragment of this H.248 message is missing"),
        (&segment, "ends within a message"),
        (&chunk, "a fragment of an SCTP message"),
    ];
    for (packet, report) in kinds {
        let (_, said) = run(DECODE, pcap(RAW_IP, &Vec::from_iter((1..=COUNT).map(packet))));
        assert_eq!(said.lines().filter(|line| line.contains(report)).count(), usize::from(COUNT), "{said:.2000}");
    }
}

#[test]
fn fan_out_in_replay() {
    let lines = String::from_iter((0..1000).map(|line| format!("MF=aln/{line},")));
    let trace = |command: &str| format!("!/3 m T=1{{C=-{{{lines}}}}}\n!/3 m T=2{{C=-{{{command}}}}}\n");
    for (command, words) in [
        ("MF=*,".repeat(10_000), "more than 128 wildcards"),
        (format!("MF=[{}]", "aln/1,".repeat(10_000)), "lists more than 256 terminations"),
        (format!("N=*{{OE=1{{{}}}}}", "g/sc,".repeat(50_000)), "more than 250000 steps"),
    ] {
        assert_refused("replay --format json", trace(&command), 0, words);
    }
}

#[test]
fn yaml_size_nesting_and_aliases() {
    let endless = capped().args(["run", "/dev/zero"]).output().unwrap();
    assert_says(&String::from_utf8_lossy(&endless.stderr), "/dev/zero: larger than 32 MiB");

    let mapping = "replay - --mapping";
    let merges = format!("timing: {}{{}}{}", "{<<: ".repeat(200), "}".repeat(200));
    assert_refused(mapping, merges, 2, "nested more than 64 levels deep");
    let ports = format!("{:?}", Vec::from_iter(0..1000));
    let aliases = format!("interfaces: [{{lines: [&a {{ports: {ports}}}{}]}}]", ", *a".repeat(100_000));
    assert_refused("run", aliases, 2, "aliases repeat more than 250000");
    let said = assert_refused("run", format!("role: {}", "x".repeat(1 << 20)), 2, "expected one of: mg");
    assert!(said.len() < 2000, "{}", said.len());
}

#[test]
fn a_time_beyond_the_calendar_leaves_room_for_timers() {
    let request = datagram([1, 2], [2944; 2], b"!/3 m T=1{C=-{MF=a{SG{amet/em{pc=9,pri=4000000000}}}}}");
    let length = request.len() as u32;
    let head = [0, u32::MAX, u32::MAX, length, length].map(u32::to_le_bytes);
    // The interface counts in whole seconds.
    let interface = block(1, &octets("65000000 00000000 09000100 00000000"));
    let file = [pcapng(&[], &[]), interface, block(6, &[head.concat(), request].concat())].concat();
    assert_says(&run("replay --format json", &file).1, "\"time\":253402300799.");
    for command in ["replay", "replay --format html", "replay --write out.pcapng"] {
        assert_eq!(run(command, &file).0, Some(0), "{command}");
    }
}
