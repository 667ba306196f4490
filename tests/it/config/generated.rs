//! The committed schemas and manual page are what the binary prints.

use std::fs;
use std::path::Path;

use super::Folder;

const FILES: [(&str, &str); 4] = [
    ("schemas/config.schema.json", "schema config"),
    ("schemas/mapping.schema.json", "schema mapping"),
    ("schemas/tones.schema.json", "schema tones"),
    ("packaging/v5gw.1", "manual"),
];

#[test]
fn the_committed_files_are_current() {
    for (name, command) in FILES {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        let (code, current, errors) = Folder::new().v5gw(command);
        assert_eq!(code, 0, "{errors}");
        if std::env::var_os("UPDATE").is_some() {
            fs::write(&path, &current).unwrap();
        }
        let is_current = fs::read_to_string(&path).is_ok_and(|committed| committed == current);
        assert!(is_current, "{name} is out of date; run `UPDATE=1 cargo test generated`");
    }
}
