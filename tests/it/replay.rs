//! `v5gw replay`, run as a user runs it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::Value;
use v5gw::capture::{Content, Flow, Reader, Writer};
use v5gw::h248::Side;

use crate::support::erlang;

fn fixture(name: &str) -> String {
    format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn shared(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    path.exists().then_some(path).or_else(|| {
        eprintln!("skipped: ../shared/data/{name} is absent");
        None
    })
}

fn v5gw(arguments: &[&str]) -> assert_cmd::assert::Assert {
    assert_cmd::Command::new(env!("CARGO_BIN_EXE_v5gw")).args(arguments).assert()
}

fn stdout(arguments: &[&str]) -> String {
    String::from_utf8(v5gw(arguments).success().get_output().stdout.clone()).unwrap()
}

fn json(arguments: &[&str]) -> Vec<Value> {
    stdout(&[arguments, &["--format", "json"]].concat())
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn translated(rows: &[Value], key: &str) -> Vec<String> {
    let rows = rows.iter().filter(|row| row["origin"] == "translated");
    rows.filter_map(|row| row[key].as_str()).map(String::from).collect()
}

/// A capture of the frames or messages in a text file.
fn capture_of(source: &[u8]) -> Vec<u8> {
    let mut capture = Vec::new();
    let mut writer = Writer::new(&mut capture).unwrap();
    for mut record in Reader::from_bytes("source", source.to_vec()).unwrap() {
        if let Content::H248(packet) = &mut record.content {
            let flow =
                Flow { source: "192.0.2.1:2944".parse().unwrap(), destination: "192.0.2.10:2944".parse().unwrap() };
            // Wireshark takes no comment before the header.
            let header = packet.octets.windows(7).position(|start| start == b"MEGACO/");
            packet.octets.drain(..header.unwrap_or(0));
            packet.flow = Some(if packet.from == Some(Side::Mgc) { flow } else { flow.reversed() });
            record.time = Duration::from_secs(1_767_605_400) + Duration::from_millis(250 * record.frame);
        }
        writer.record(&record).unwrap();
    }
    capture
}

/// After a change to a source, run this with `UPDATE_FIXTURES=1`.
#[test]
fn each_fixture_holds_what_its_source_says() {
    for (source, capture) in [("calls.hex", "calls.pcapng"), ("softswitch.txt", "softswitch.pcapng")] {
        if std::env::var_os("UPDATE_FIXTURES").is_some() {
            std::fs::write(fixture(capture), capture_of(&std::fs::read(fixture(source)).unwrap())).unwrap();
        }
        let summaries = |name| {
            json(&["decode", &fixture(name)])
                .iter()
                .map(|row| [row["summary"].clone(), row["from"].clone()])
                .collect::<Vec<_>>()
        };
        assert_eq!(summaries(source), summaries(capture));
    }
}

#[test]
fn the_ladders_of_the_fixtures() {
    insta::assert_snapshot!("calls", stdout(&["replay", &fixture("calls.pcapng")]));
    insta::assert_snapshot!("softswitch", stdout(&["replay", &fixture("softswitch.pcapng")]));
}

#[test]
fn a_translation_cites_its_cause_its_line_and_its_row() {
    let rows = json(&["replay", &fixture("calls.pcapng")]);
    let keys = |row: &Value| {
        ["origin", "protocol", "from", "frame", "port", "termination"].map(|key| row[key].to_string()).join(" ")
    };
    assert_eq!(keys(&rows[0]), r#""captured" "v5" "an" 1 17 "aln/17""#);
    assert_eq!(keys(&rows[1]), r#""translated" "h248" "mg" 1 17 "aln/17""#);
    assert_eq!((&rows[0]["hex"], &rows[1]["rule"]), (&"48011100030184".into(), &"steady.off-hook".into()));
    assert!(rows.iter().all(|row| row.get("error").is_none()));
}

#[test]
fn filters_keep_one_line_and_a_span_of_time() {
    let calls = fixture("calls.pcapng");
    let rows = json(&["replay", &calls, "--line", "aln/18"]);
    assert!(rows.len() > 20 && rows.iter().all(|row| row["port"] == 18));
    assert_eq!(json(&["replay", &calls, "--since", "39"]), rows);
}

#[test]
fn the_survey_names_what_the_mapping_lacks() {
    let summary = &json(&["replay", &fixture("calls.pcapng"), "--summary", "--mapping", "analog-line"])[0];
    assert_eq!([&summary["v5"], &summary["h248"], &summary["errors"]], [32, 0, 1]);
    assert_eq!([&summary["signals"]["AN digit"], &summary["signals"]["LE reversed polarity"]], [2, 1]);
    assert_eq!(
        summary["unmapped"],
        serde_json::json!({"reduced battery: the mapping has no row for it (steady, v5: 10)": 1})
    );
}

#[test]
fn a_configuration_names_the_lines_and_says_which_are_v5_1() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_string();
    std::fs::write(path("national.yaml"), "extends: h248.34\nsteady: {off-hook: {h248: lifted}}").unwrap();
    let config = "mapping: national.yaml\ninterfaces:\n- name: a\n  version: v5.1\n  lines:\n  - {ports: 0-29, terminations: 'cab/{port}'}";
    std::fs::write(path("site.yaml"), config).unwrap();
    std::fs::write(path("call.hex"), "an 48011100030184\nle 48011101\nle 48011108\nan 48011109\n").unwrap();
    let text = translated(
        &json(&["replay", &path("call.hex"), "--config", &path("site.yaml"), "--write", &path("both.pcapng")]),
        "text",
    )
    .concat();

    for part in ["N=cab/17", "sig=lifted", "A=cab/17", "S=cab/17"] {
        assert!(text.contains(part), "{part} is not in {text}");
    }
    let back = translated(&json(&["replay", &path("both.pcapng"), "--config", &path("site.yaml")]), "hex");
    assert_eq!(back, ["48011100030184", "48011101", "48011108", "48011109"]);
}

#[test]
fn what_is_written_is_read_back_whole_and_by_wireshark() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("both.pcapng");
    for name in ["calls.pcapng", "softswitch.pcapng"] {
        let essence = |rows: Vec<Value>| {
            rows.iter()
                .map(|row| ["time", "protocol", "from", "hex", "summary"].map(|key| row[key].clone()))
                .collect::<Vec<_>>()
        };
        let written = essence(json(&["replay", &fixture(name), "--write", out.to_str().unwrap()]));
        assert_eq!(essence(json(&["decode", out.to_str().unwrap()])), written);
        let fields = ["-T", "fields", "-e", "v52.msg_type", "-e", "megaco.transid", "-e", "_ws.malformed"];
        let tshark = Command::new("tshark").arg("-r").arg(&out).args(fields).output().expect("tshark is installed");
        let seen = String::from_utf8(tshark.stdout).unwrap();
        assert_eq!(seen.lines().count(), written.len());
        for (line, row) in seen.lines().zip(&written) {
            let [kind, transaction, malformed] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
            assert_eq!(malformed, "", "{row:?}");
            match row[3].as_str() {
                Some(hex) => assert_eq!(kind, format!("0x{}", &hex[6..8])),
                None => assert_ne!(transaction, "", "{row:?}"),
            }
        }
    }
}

#[test]
fn the_capture_being_read_is_not_overwritten() {
    let copy = tempfile::NamedTempFile::new().unwrap();
    let path = copy.path().to_str().unwrap();
    let size = std::fs::copy(fixture("calls.pcapng"), path).unwrap();
    v5gw(&["replay", path, "--write", path]).code(2);
    assert_eq!(copy.path().metadata().unwrap().len(), size);
}

#[test]
fn erlang_decodes_the_h248_of_every_kind_of_element() {
    let signals = [
        "00030184",
        "01",
        "020001800201f7",
        "020001810203f8439f",
        "020001820203f800a2",
        "02000183030182",
        "020001840401ca",
        "02000185a3",
        "02000186240183",
        "0e00018710028484",
        "0e00018811028481",
        "0e00018910028582",
        "0c",
        "0200018a010182",
        "08030180",
    ];
    let mut trace: String = signals
        .iter()
        .enumerate()
        .map(|(index, hex)| format!("{} 480111{hex}\n", if index == 0 { "an" } else { "le" }))
        .collect();
    trace += "le 480001204002011142020001\nan 48000122440186\nan 480111020001801403030181\nan 48011110200193\n";
    trace += &std::fs::read_to_string(fixture("calls.hex")).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, trace).unwrap();
    for mapping in ["h248.34", "analog-line"] {
        let messages = translated(&json(&["replay", file.path().to_str().unwrap(), "--mapping", mapping]), "text");
        assert!(messages.len() > 50);
        erlang::assert_accepts_text(&messages);
    }
}

#[test]
fn every_container_of_the_shared_trace_gives_the_same_translation() {
    let Some(folder) = shared("v5-captures") else {
        return;
    };
    let path = |name: &str| folder.join(name).to_str().unwrap().to_string();
    let rules = |files: &[String]| {
        let rows = json(&[&["replay"], &files.iter().map(String::as_str).collect::<Vec<_>>()[..]].concat());
        assert!(rows.iter().all(|row| row.get("error").is_none()), "{files:?}");
        translated(&rows, "rule")
    };
    let expected = rules(&[path("calls.txt")]);
    assert!(
        expected.contains(&"pulsed.meter-pulse".to_string())
            && expected.contains(&"elements.cadenced-ringing".to_string())
    );
    for name in [
        "cesopsn.pcap.gz",
        "satop.pcap.gz",
        "v5ua.pcap",
        "gsmtap.pcap",
        "user-dlt.pcap",
        "eyesdn.trc",
        "upper-pdu.pcap",
    ] {
        assert_eq!(rules(&[path(&format!("calls-{name}"))]), expected, "{name}");
    }
    let (an, le) = (path("calls-timeslot16-an.raw"), path("calls-timeslot16-le.raw"));
    assert_eq!(rules(&[an.clone(), le.clone()]), expected);
    assert!(rules(&[an]).contains(&"steady.off-hook".to_string()));
    assert!(rules(&[le]).contains(&"steady.reversed-polarity".to_string()));
}

#[test]
fn a_real_gateways_messages_are_off_hook_digits_and_on_hook() {
    let Some(folder) = shared("h248-messages/accept") else {
        return;
    };
    let messages = (1..=13).map(|number| std::fs::read(folder.join(format!("bt-agw-{number:02}.txt"))).unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, capture_of(&messages.collect::<Vec<_>>().join(&b'\n'))).unwrap();
    let v5 = translated(&json(&["replay", file.path().to_str().unwrap()]), "hex");
    let elements: Vec<_> = v5.iter().map(|hex| &hex[hex.len() - 6..]).collect();
    let digits = "a123456789a14".chars().map(|pulses| format!("04018{pulses}"));
    assert_eq!(elements, ["030184".to_string()].into_iter().chain(digits).chain(["030185".into()]).collect::<Vec<_>>());
}

#[test]
fn real_h248_captures_replay_without_error() {
    let Some(folder) = shared("h248-captures") else {
        return;
    };
    for name in ["italtel-fax.pcap", "alcatel-lucent-v2.pcap", "over-sctp.pcap"] {
        assert_eq!(json(&["replay", folder.join(name).to_str().unwrap(), "--summary"])[0]["errors"], 0, "{name}");
    }
}
