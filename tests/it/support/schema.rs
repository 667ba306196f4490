//! Debian's `jsonschema` as a second opinion on our JSON Schemas.

use std::process::Command;

use v5gw::yaml::Source;

/// Why the schema that `v5gw schema KIND` prints refuses each YAML text, if it does.
pub fn refusals(kind: &str, texts: &[&str]) -> Vec<Option<String>> {
    let folder = tempfile::tempdir().unwrap();
    let schema = Command::new(env!("CARGO_BIN_EXE_v5gw")).args(["schema", kind]).output().unwrap();
    std::fs::write(folder.path().join("schema"), schema.stdout).unwrap();
    let mut validator = Command::new("/usr/bin/jsonschema");
    validator.current_dir(&folder).args(["--output", "pretty", "schema"]);
    for (index, text) in texts.iter().enumerate() {
        let value: serde_json::Value = Source::new("text", text.as_bytes()).unwrap().parse().unwrap();
        std::fs::write(folder.path().join(index.to_string()), value.to_string()).unwrap();
        validator.args(["--instance", &index.to_string()]);
    }
    let output = validator.output().expect("python3-jsonschema is installed");
    let (passed, failed) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    let verdict = |index| {
        if passed.contains(&format!("===[SUCCESS]===({index})===")) {
            return None;
        }
        let found = failed.split_once(&format!("===[ValidationError]===({index})==="));
        let (_, cause) = found.unwrap_or_else(|| panic!("{failed}"));
        Some(cause.trim().lines().next().unwrap().to_owned())
    };
    (0..texts.len()).map(verdict).collect()
}
