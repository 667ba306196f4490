//! Erlang's megaco stack as an independent decoder. Each call starts one virtual machine, so
//! hand over many messages at once.
//!
//! It refuses `SG{}`, lower-cases names, and never looks inside a binary value.

use std::io::Write;
use std::process::Command;

/// The decoded message as an Erlang term, or why it was refused.
pub type Verdict = Result<String, String>;

pub fn text(messages: &[impl AsRef<[u8]>]) -> Vec<Verdict> {
    decode("text", messages)
}

pub fn ber(messages: &[impl AsRef<[u8]>]) -> Vec<Verdict> {
    decode("ber", messages)
}

/// Fails on the first text message that the stack refuses.
pub fn assert_accepts_text(messages: &[impl AsRef<[u8]>]) {
    for (message, verdict) in messages.iter().zip(text(messages)) {
        if let Err(reason) = verdict {
            panic!("Erlang refuses\n{}\nwith {reason}", String::from_utf8_lossy(message.as_ref()));
        }
    }
}

fn decode(encoding: &str, messages: &[impl AsRef<[u8]>]) -> Vec<Verdict> {
    assert!(!messages.is_empty(), "there is no message to judge");
    let mut batch = tempfile::NamedTempFile::new().unwrap();
    for message in messages.iter().map(AsRef::as_ref) {
        let length = u32::try_from(message.len()).unwrap().to_be_bytes();
        batch.write_all(&[&length, message].concat()).unwrap();
    }
    let output = Command::new("escript")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/megaco_decode.escript"))
        .arg(encoding)
        .arg(batch.path())
        .output()
        .expect("escript runs (Debian: erlang-megaco)");
    let lines = String::from_utf8_lossy(&output.stdout);
    let verdicts: Vec<_> =
        lines.lines().map(|line| line.strip_prefix("ok ").map(String::from).ok_or_else(|| line.to_owned())).collect();
    assert!(
        output.status.success() && verdicts.len() == messages.len(),
        "the decoder failed: {lines}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    verdicts
}
