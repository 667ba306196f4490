//! Builds and runs the other programs.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{saved, scratch};

/// A file in `peers`.
pub fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/performance/peers").join(name)
}

/// Runs a program that must succeed, and gives its standard output.
pub fn output(command: &mut Command) -> Vec<u8> {
    let name = command.get_program().display().to_string();
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{name} does not run: {error}; scripts/bench.sh installs the peers"));
    assert!(output.status.success(), "{name}: {}: {}", output.status, String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// Builds a C program in `peers`.
pub fn compile(name: &str, libraries: &[&str]) -> PathBuf {
    let program = scratch(name);
    output(
        Command::new("gcc")
            .args(["-O2", "-Wall", "-Wextra", "-o"])
            .args([&program, &source(&format!("{name}.c"))])
            .args(libraries.iter().map(|library| format!("-l{library}"))),
    );
    program
}

/// A C program in `peers` that times a library. See `peers/driver.h`.
pub struct Driver(PathBuf);

impl Driver {
    pub fn build(library: &str) -> Self {
        Self(compile(library, &[library]))
    }

    /// Passes a second over `input`, and what the last pass made of it.
    pub fn run(&self, job: &str, setting: usize, input: &[u8]) -> (f64, Vec<u8>) {
        let file = saved("input", input);
        let mut result = output(Command::new(&self.0).args([job, &setting.to_string()]).arg(file));
        let rate = result.split_off(result.len() - size_of::<f64>());
        (f64::from_ne_bytes(rate.try_into().unwrap()), result)
    }
}
