//! The command as users run it.

use assert_cmd::Command;
use serde_json::{Value, json};

use super::script::capture;
use crate::support::shared_data;

fn check(arguments: &[&str], input: &[u8]) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_v5gw"));
    let output = command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .arg("check")
        .args(arguments)
        .write_stdin(input)
        .output()
        .unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn a_fault_shows_in_each_format_and_in_the_exit_code() {
    let faulty = capture("0 mgc C=-{MF=aln/1{SG{stimal/stedsig{sig=up}}}}");
    let (code, text) = check(&["trace", "-"], &faulty);
    assert!(
        code == 1 && text.starts_with("frame 1: error[h248.value]") && text.ends_with("Failed: 1 error, 0 warnings\n"),
        "{text}"
    );

    let finding: Value = serde_json::from_str(&check(&["trace", "-", "--format", "json"], &faulty).1).unwrap();
    let keys = ["rule", "severity", "frame", "blame", "seen"].map(|key| finding[key].clone());
    assert_eq!(Value::from(keys.to_vec()), json!(["h248.value", "error", 1, "mgc", "sig=up"]));

    let summary: Value =
        serde_json::from_str(&check(&["trace", "-", "--format", "json", "--summary"], &faulty).1).unwrap();
    assert_eq!(["v5", "h248", "translated", "errors"].map(|key| summary[key].as_u64()), [0, 2, 0, 1].map(Some));

    let (code, xml) = check(&["trace", "-", "--format", "junit"], &faulty);
    assert!(code == 1 && xml.contains(r#"failures="1""#) && xml.contains(r#"<failure type="h248.value""#), "{xml}");
}

#[test]
fn what_cannot_be_read_is_exit_2() {
    for arguments in [["trace", "Cargo.toml"], ["trace", "no-such-file"], ["mapping", "no-such-file"]] {
        assert_eq!(check(&arguments, b""), (2, String::new()));
    }
    assert_eq!(check(&["mapping", "Cargo.toml"], b"").0, 1);
    assert_eq!(check(&["mapping"], b"").0, 0);
}

#[test]
fn the_fixtures_pass_alone_and_with_their_translation() {
    let folder = tempfile::tempdir().unwrap();
    let both = folder.path().join("both.pcapng");
    let both = both.to_str().unwrap();
    for fixture in ["fixtures/calls.pcapng", "fixtures/softswitch.pcapng"] {
        let mut replay = Command::new(env!("CARGO_BIN_EXE_v5gw"));
        replay.current_dir(env!("CARGO_MANIFEST_DIR")).args(["replay", fixture, "--write", both]).assert().success();
        for file in [fixture, both] {
            let (code, text) = check(&["trace", file, "--delays"], b"");
            assert!(code == 0 && text.contains("ms: port 17, aln/17: off hook") == (file == both), "{text}");
        }
    }
}

#[test]
fn the_sample_captures_raise_no_error() {
    for folder in ["h248-captures", "v5-captures"].into_iter().filter_map(shared_data) {
        for file in folder.read_dir().unwrap() {
            let (code, text) = check(&["trace", file.unwrap().path().to_str().unwrap()], b"");
            assert_eq!(code, 0, "{text}");
        }
    }
}

#[test]
fn the_manual_lists_every_rule() {
    let manual = include_str!("../../../docs/check.md");
    for rule in v5gw::check::trace::RULES.iter().chain(v5gw::check::mapping::RULES) {
        assert!(manual.contains(&format!("`{}`", rule.name)), "{}", rule.name);
    }
}
