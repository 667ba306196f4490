use serde_json::{Value, json};

use super::{Folder, MG, MGC, edited};

/// The exit code, and the rule, file and line of each finding.
fn findings(folder: &Folder) -> (i32, Value) {
    let (code, report, _) = folder.v5gw("check config gw.yaml --format json");
    let brief = |line| {
        let finding: Value = serde_json::from_str(line).unwrap();
        json!([finding["rule"], finding["file"], finding["line"]])
    };
    (code, report.lines().map(brief).collect())
}

fn line_of(text: &str, part: &str) -> usize {
    text.lines().position(|line| line.contains(part)).unwrap() + 1
}

#[test]
fn a_wrong_key_is_placed_in_every_format() {
    let folder = Folder::new();
    folder.write("gw.yaml", edited(MG, "variant:", "varient:"));
    let line = line_of(MG, "variant:");
    let text = format!("gw.yaml:{line}:5: error[config-invalid]: unknown key `varient`; did you mean `variant`?");
    for format in ["text", "junit"] {
        let (code, report, _) = folder.v5gw(&format!("check config gw.yaml --format {format}"));
        assert!(code == 1 && report.contains(&text), "{report}");
    }
    assert_eq!(findings(&folder), (1, json!([["config-invalid", "gw.yaml", line]])));
    assert_eq!(folder.v5gw("check config absent.yaml").0, 2);
}

#[test]
fn the_files_that_it_names_are_loaded_too() {
    let folder = Folder::new();
    let text = edited(&edited(MG, "# mapping:", "mapping:"), "# tones:", "tones:");
    folder.write("gw.yaml", &text);
    let absent = json!([
        ["config-mapping", "gw.yaml", line_of(&text, "mapping:")],
        ["config-tones", "gw.yaml", line_of(&text, "tones:")]
    ]);
    assert_eq!(findings(&folder), (1, absent));
    folder.write("national.yaml", "extends: h248.34\nstedy: {}\n");
    folder.write("tones.yaml", "tones:\n  cg/dt:\n    steps: [{hz: [9000]}]\n");
    let wrong = json!([["config-mapping", "national.yaml", 2], ["config-tones", "tones.yaml", 3]]);
    assert_eq!(findings(&folder), (1, wrong));
}

#[test]
fn doubts_are_warnings() {
    let folder = Folder::new();
    let text = edited(MGC, "20000-20999", "20000-20009");
    let text = edited(&text, "    - name: msan1", "    - 127.0.0.1:2964\n    - name: msan1");
    let text = edited(&text, "# - csv: lines.csv", "- {csv: lines.csv, gateway: msan1}");
    folder.write("gw.yaml", &text);
    folder.write("lines.csv", "interface,port\n1,40\n2,41\n");
    let expected = json!([
        ["config-row-left-out", "lines.csv", 3],
        ["config-idle-gateway", "gw.yaml", line_of(&text, ":2964")],
        ["config-few-rtp-ports", "gw.yaml", line_of(&text, "20009")],
    ]);
    assert_eq!(findings(&folder), (0, expected));
}
