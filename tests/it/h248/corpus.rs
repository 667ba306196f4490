//! Messages of real equipment, RFC 3525 and Erlang's tests, kept beside the project.

use std::fs;
use std::path::Path;

use v5gw::h248::text::{decode, looks_like};

use super::round_trip;
use crate::support::erlang;

/// The names and contents of the files in a folder, or nothing if it is absent.
pub fn messages(folder: &str) -> Option<Vec<(String, Vec<u8>)>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(folder);
    let Ok(entries) = fs::read_dir(&folder) else {
        eprintln!("skipped: {} is absent", folder.display());
        return None;
    };
    let read = |path: &Path| (path.display().to_string(), fs::read(path).unwrap());
    Some(entries.map(|entry| read(&entry.unwrap().path())).collect())
}

#[test]
fn sound_messages_survive_a_round_trip_and_mean_the_same_to_erlang() {
    let Some(files) = messages("h248-messages/accept") else {
        return;
    };
    assert_eq!(files.len(), 80);
    let mut texts = Vec::new();
    for (name, octets) in files.into_iter().chain(messages("bench-messages").unwrap_or_default()) {
        assert!(looks_like(&octets), "{name}");
        let message = decode(&octets).unwrap_or_else(|error| panic!("{name}: {error}"));
        let [compact, pretty] = round_trip(&message).map(String::into_bytes);
        // Erlang takes this sender's name for the keyword Media.
        if message.mid.to_string() != "M" {
            texts.extend([octets, compact, pretty]);
        }
    }
    // It keeps the spaces around SDP lines, which we drop.
    let terms: Vec<_> = erlang::text(&texts).into_iter().map(|term| term.map(|term| term.replace(' ', ""))).collect();
    for (texts, terms) in texts.chunks(3).zip(terms.chunks(3)) {
        let same = terms[1].is_ok() && terms[1] == terms[2] && (terms[0].is_err() || terms[0] == terms[1]);
        assert!(same, "{}\n{terms:#?}", String::from_utf8_lossy(&texts[0]));
    }
}

#[test]
fn faulty_messages_decode_or_point_at_the_fault() {
    let Some(files) = messages("h248-messages/doubtful") else {
        return;
    };
    for (name, octets) in files {
        match decode(&octets) {
            Ok(message) => drop(round_trip(&message)),
            Err(error) => {
                let text = String::from_utf8(octets).unwrap();
                let line = text.lines().nth(error.line() - 1).unwrap_or_else(|| panic!("{name}: {error}"));
                assert!((1..=line.len() + 1).contains(&error.column()), "{name}: {error}");
            }
        }
    }
}
