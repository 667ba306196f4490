//! The files that users write, through the binary: `init`, `check config`, schemas and CSV.

mod check;
mod csv;
mod generated;
mod saved;
mod schema;

use std::path::{Path, PathBuf};

use tempfile::TempDir;

pub const MG: &str = include_str!("../../../examples/mg.yaml");
pub const MGC: &str = include_str!("../../../examples/mgc.yaml");

/// A scratch folder to run in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The exit code, standard output and standard error.
    fn v5gw(&self, arguments: &str) -> (i32, String, String) {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_v5gw"));
        let output = command.args(arguments.split(' ')).current_dir(self.0.path()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }
}

fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1)
}

#[test]
fn init_writes_a_valid_file_that_names_its_schema() {
    for role in ["mg", "mgc"] {
        let folder = Folder::new();
        assert_eq!(folder.v5gw(&format!("init --role {role}")).0, 0);
        let (code, report, _) = folder.v5gw("check config v5gw.yaml");
        assert_eq!(code, 0);
        assert!(report.starts_with(&format!("Role {role}: 1 interface, 1 link, 30 lines")), "{report}");
        assert!(report.ends_with("Passed: 0 errors, 0 warnings\n"), "{report}");
        let text = folder.read("v5gw.yaml");
        let (_, schema) = text.lines().next().unwrap().split_once("$schema=").unwrap();
        assert_eq!(folder.read(schema), folder.v5gw("schema config").1);
    }
}

#[test]
fn init_replaces_nothing_unless_forced() {
    let folder = Folder::new();
    folder.write("gw.yaml", "mine");
    folder.write("v5gw.schema.json", "mine too");
    let (code, _, error) = folder.v5gw("init --role mg gw.yaml");
    assert_eq!((code, folder.read("gw.yaml").as_str()), (2, "mine"));
    assert!(error.contains("gw.yaml exists") && error.contains("--force"), "{error}");
    assert_eq!(folder.v5gw("init --role mg other.yaml").0, 0);
    assert_eq!(folder.read("v5gw.schema.json"), "mine too");
    assert_eq!(folder.v5gw("init --role mg gw.yaml --force").0, 0);
    assert!(folder.read("gw.yaml").contains("\nrole: mg\n"));
    assert_eq!(folder.v5gw("init --role mgc -").1, MGC);
}
