//! Binary H.248 through `v5gw decode`.

use std::fs;

use assert_cmd::cargo::cargo_bin_cmd;

use super::ber::{encode, request};
use super::parse;
use crate::support::pcap;

const NOTIFY: &str = "N=aln/17{OE=5{stimal/stedsig{sig=offHook}}}";

/// The exit status, standard output and standard error.
fn decode(options: &[&str], input: impl Into<Vec<u8>>) -> (i32, Vec<u8>, String) {
    let output = cargo_bin_cmd!("v5gw").args(["decode", "-"]).args(options).write_stdin(input).output().unwrap();
    (output.status.code().unwrap(), output.stdout, String::from_utf8(output.stderr).unwrap())
}

fn json(input: impl Into<Vec<u8>>) -> (i32, Vec<serde_json::Value>) {
    let (status, lines, _) = decode(&["--format", "json"], input);
    (status, serde_json::Deserializer::from_slice(&lines).into_iter().map(Result::unwrap).collect())
}

#[test]
fn text_becomes_binary_and_text_again() {
    let text = [NOTIFY, "MF=aln/1/2{SG{cg/dt}}"].map(|commands| format!("{}\n", parse(&request(commands)))).concat();
    let (status, binary, _) = decode(&["--emit", "ber"], &*text);
    assert!(status == 0 && binary.starts_with(&encode(&request(NOTIFY))));
    let padded = [&binary[..], b"\0\n"].concat();
    assert_eq!(decode(&["--emit", "compact"], padded), (0, text.into_bytes(), String::new()));
}

#[test]
fn a_layout_names_the_terminations() {
    let text = request("MF=shelf/1/2/3");
    let (status, binary, errors) = decode(&["--emit", "ber"], &*text);
    assert_eq!((status, binary), (1, Vec::new()));
    assert!(errors.contains("shelf/1/2/3 fits no binary layout"), "{errors}");

    let layout = "--layout=shelf/{8}/{8}/{8}";
    let (_, binary, _) = decode(&["--emit", "ber", layout], &*text);
    assert!(decode(&["--emit", "compact", layout], &*binary).1.ends_with(b"{MF=shelf/1/2/3}}\n"));
    assert!(decode(&["--emit", "compact"], binary).1.ends_with(b"{MF=x010203}}\n"));
    assert_eq!(decode(&["--layout=shelf/{7}"], text).0, 2);
}

#[test]
fn a_capture_is_searched_on_any_port() {
    let file = pcap::udp(&[encode(&request(NOTIFY))], 40000);
    let (status, lines) = json(fs::read(file).unwrap());
    assert_eq!((status, lines.len()), (0, 1));
    assert_eq!(parse(lines[0]["text"].as_str().unwrap()), parse(&request(NOTIFY)));
}

#[test]
fn a_faulty_message_is_reported_and_the_others_are_kept() {
    let whole = encode(&request(NOTIFY));
    let file = [&whole[..], &whole[..30]].concat();
    let datagrams = pcap::udp(&[whole, vec![0x30, 1, 0]], 2945);
    for input in [file, fs::read(datagrams).unwrap()] {
        let (status, lines) = json(input);
        assert_eq!((status, lines.len(), lines[0].get("error")), (1, 2, None));
        assert!(lines[1]["error"].as_str().unwrap().contains("malformed binary message"), "{lines:?}");
    }
}
