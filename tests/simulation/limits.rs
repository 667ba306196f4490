//! The limit that an unoptimised build cannot reach within the cap. `tests/it/limits` has the others.

use crate::capped::capped;

#[test]
fn yaml_keys_and_values() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("interfaces: [{{lines: [{{ports: [{}1]}}]}}]", "1,".repeat(2_000_000))).unwrap();
    let output = capped().arg("run").arg(file.path()).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && said.contains("more than 2000000"), "{}: {said:.2000}", output.status);
}
