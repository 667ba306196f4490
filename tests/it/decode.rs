//! `v5gw decode`, on synthetic input.

use std::io::Read;
use std::process::Stdio;

use assert_cmd::Command;
use serde_json::{Value, json};
use v5gw::v5::Side::An;

use crate::support::packets::*;

const TRACE: &str = "\
2026-01-01 12:00:00.000 an 48010500030184
2026-01-01 12:00:01.000 le 480001204002010542020103
2026-01-01 12:00:02.000 le 480002204002010642020104
2026-01-01 12:00:03.000 an 48000221
2026-01-01 12:00:04.000 an 48000121
";
const MODIFY: &str = "MEGACO/1 <mgc>\nTransaction = 9 { Context = - {\n  Modify = aln/5 { Signals { cg/dt } } } }\n";

/// Exit code, standard output and standard error.
fn decode(options: &[&str], input: impl Into<Vec<u8>>) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_v5gw"));
    let output = command.args(["decode", "-"]).args(options).write_stdin(input).output().unwrap();
    let text = |octets| String::from_utf8(octets).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn rows(options: &[&str], input: impl Into<Vec<u8>>) -> Vec<Value> {
    let (_, out, _) = decode(&[&["--format", "json"], options].concat(), input);
    out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn frames(options: &[&str], input: impl Into<Vec<u8>>) -> Vec<u64> {
    rows(options, input).iter().map(|row| row["frame"].as_u64().unwrap()).collect()
}

#[test]
fn the_ladder_shows_time_frame_sides_line_and_message() {
    let frame = i_frame(An, 0, "48010500030184");
    let (code, out, err) = decode(&[], pcap(USER_0, &[frame.clone(), frame, octets("fce1fce10102")]));
    let expected = "\
2026-01-01 UTC
00:00:00.000000       1  AN  -> LE   port 5        ESTABLISH off hook
00:00:00.010000       2  AN  -> LE   port 5        ESTABLISH off hook  (repeat)
00:00:00.020000       3  LE  -> AN                 PSTN RR N(R)=1
";
    assert_eq!((code, out.as_str(), err.as_str()), (0, expected, ""));
}

#[test]
fn json_rows_have_the_agreed_keys() {
    let expected = json!({
        "time": 1_767_268_800.0, "frame": 1, "origin": "captured", "protocol": "v5", "from": "an",
        "hex": "48010500030184", "summary": "ESTABLISH off hook", "interface": 0, "port": 5, "termination": "aln/5",
    });
    assert_eq!(rows(&[], TRACE)[0], expected);
    let expected = json!({
        "time": 0.0, "frame": 1, "origin": "captured", "protocol": "h248", "from": "mgc", "text": MODIFY,
        "summary": "Request 9: Modify aln/5 signals cg/dt", "port": 5, "termination": "aln/5",
    });
    assert_eq!(rows(&[], MODIFY), [expected]);
    assert_eq!(rows(&[], "48010501")[0].get("from"), Some(&Value::Null));
    assert_eq!(rows(&[], "fce1fee17f")[0].get("hex"), None);
}

#[test]
fn an_unreadable_message_is_counted_and_exits_with_1() {
    let trace = format!("an 480105000305\n{TRACE}");
    assert_eq!(rows(&[], &*trace)[0]["error"], "element 0x03 is cut short at offset 4");
    let [totals] = &rows(&["--summary"], &*trace)[..] else { panic!("one object") };
    assert_eq!(["v5", "h248", "translated", "errors"].map(|key| totals[key].clone()), [6, 0, 0, 1]);
    assert_eq!(totals["messages"]["V5 ALLOCATION"], 2);
    let (code, out, _) = decode(&["--summary"], trace);
    assert_eq!((code, out.lines().next()), (1, Some("         6  V5 messages")));
}

#[test]
fn a_cut_off_file_warns_and_exits_with_0() {
    let file = pcap(USER_0, &vec![i_frame(An, 0, "48010501"); 2]);
    let (code, out, err) = decode(&["--format", "json"], &file[..file.len() - 1]);
    assert_eq!((code, out.lines().count()), (0, 1));
    assert_eq!(err, "v5gw: warning: standard input: frame 1: the file is cut off after this frame\n");
}

#[test]
fn what_cannot_be_used_exits_with_2() {
    let cases = [
        (&["no/such/file"][..], TRACE, "no/such/file: No such file"),
        (&["."], TRACE, ".: Is a directory"),
        (&["-"], TRACE, "only once"),
        (&["--summary"], "", "it is empty"),
        (&["--line", "40000"], TRACE, "0 to 32767"),
        (&["--since", "noon"], TRACE, "12:30:00"),
        (&["--emit", "pretty"], TRACE, "only V5"),
    ];
    for (options, input, cause) in cases {
        let (code, out, err) = decode(options, input);
        assert!((code, out.as_str()) == (2, "") && err.contains(cause), "{options:?}: {code} {err}");
    }
}

#[test]
fn a_message_is_emitted_in_either_spelling() {
    let compact = "!/1 <mgc>\nT=9{C=-{MF=aln/5{SG{cg/dt}}}}\n";
    let (code, pretty, _) = decode(&["--emit", "pretty"], compact);
    assert!(code == 0 && pretty.contains("Modify = aln/5"), "{pretty}");
    assert_eq!(decode(&["--emit", "compact"], pretty), (0, compact.into(), String::new()));
}

#[test]
fn a_syntax_error_is_shown_in_its_place() {
    let (code, out, err) = decode(&["--emit", "compact"], MODIFY.replace("Signals", "Singals"));
    assert_eq!((code, out.as_str()), (1, ""));
    assert!(err.contains("standard input:3:20") && err.contains("3 |   Modify") && err.contains("^ expected"), "{err}");
}

#[test]
fn a_line_is_chosen_by_either_name_with_the_answers() {
    for line in ["5", "ALN/5"] {
        assert_eq!(frames(&["--line", line], TRACE), [1, 2, 5]);
    }
    let messages = [
        "<mgc> T=1{C=${A=aln/5,A=$}}",
        "<mgc> T=2{C=-{MF=aln/6}}",
        "<mg> PN=1{}",
        "<mg> P=2{ER=500{}}",
        "<mg> P=1{C=7{A=aln/5,A=rtp/1}}",
        "<mgc> K{1}",
        "<mgc> T=3{C=7{MF=rtp/1}}",
        "<mg> P=3{ER=500{}}",
        "<mgc> T=4{C=7{S=*}}",
        "<mgc> T=5{C=7{MF=rtp/1}}",
    ];
    let packets = messages.map(|text| {
        let hosts = if text.starts_with("<mg>") { [1, 2] } else { [2, 1] };
        datagram(hosts, [2944; 2], format!("!/1 {text}").as_bytes())
    });
    assert_eq!(frames(&["--line", "5"], pcap(RAW_IP, &packets)), [1, 3, 5, 6, 7, 8, 9]);
}

#[test]
fn times_are_given_in_four_ways() {
    for since in ["1.5", "1767268802", "12:00:02", "2026-01-01T13:00:02+01:00", "2026-01-01 12:00:02"] {
        assert_eq!(frames(&["--since", since, "--until", "3"], TRACE), [3, 4], "{since}");
    }
}

#[test]
fn a_peers_control_characters_are_escaped() {
    for text in ["!/1 <mg> P=1{ER=500{\"\x1b[2J\u{9b}\"}}", "!/1 <mg> \x1b[2J\u{9b}"] {
        let (_, out, err) = decode(&[], text);
        assert!(out.contains("MGC") && !(out.clone() + &err).contains(['\x1b', '\u{9b}']), "{out}{err}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, pcap(USER_0, &vec![octets("fce1fce10102"); 20_000])).unwrap();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_v5gw"));
    let mut child =
        command.arg("decode").arg(file.path()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}
