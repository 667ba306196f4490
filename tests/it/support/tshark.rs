//! Wireshark's dissectors as an independent reader, with no settings.

use std::path::Path;
use std::process::Command;

/// One row for each frame that passes the display filter, with the named fields.
pub fn fields(capture: &Path, filter: &str, names: &[&str]) -> Vec<Vec<String>> {
    let profile = tempfile::tempdir().unwrap();
    let output = Command::new("tshark")
        .env("WIRESHARK_CONFIG_DIR", profile.path())
        .args(["-n", "-T", "fields", "-Y", filter, "-r"])
        .arg(capture)
        .args(names.iter().flat_map(|name| ["-e", name]))
        .output()
        .expect("tshark is needed: run scripts/test.sh");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    text.lines().map(|row| row.split('\t').map(String::from).collect()).collect()
}
