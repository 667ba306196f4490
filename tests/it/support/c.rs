//! Builds the C programs in `tests/peers`.

use std::path::{Path, PathBuf};

/// Compiles `tests/peers/NAME.c` and links it with these libraries.
pub fn build(name: &str, libraries: &[&str]) -> PathBuf {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/peers/{name}.c"));
    // Tests run side by side, so the program is put in place only once it is whole.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (fresh, program) = (folder.path().join(name), folder.path().with_file_name(name));
    let mut compiler = assert_cmd::Command::new("gcc");
    compiler.args(["-Wall", "-Wextra", "-Werror", "-o"]).arg(&fresh).arg(source);
    compiler.args(libraries.iter().map(|library| format!("-l{library}"))).assert().success();
    std::fs::rename(fresh, &program).unwrap();
    program
}
