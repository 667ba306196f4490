//! Traces a running gateway, and holds the trace against `check trace`.

use std::path::Path;
use std::process::{Command, Output};
use std::time::{Duration, Instant};

const BINARY: &str = env!("CARGO_BIN_EXE_v5gw");

fn order(config: &Path, word: &str) -> Output {
    let mut command = Command::new(BINARY);
    command.args(["trace", word, "--config"]).arg(config).output().unwrap()
}

/// Waits for the gateway to listen.
pub fn start(config: &Path) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !order(config, "start").status.success() {
        assert!(Instant::now() < deadline, "{:?}", order(config, "start"));
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// The gateway must be running in the folder of its configuration.
pub fn assert_passes(config: &Path) {
    assert!(order(config, "stop").status.success());
    let files = config.parent().unwrap().read_dir().unwrap().map(|file| file.unwrap().path());
    let traces = files.filter(|file| file.extension().is_some_and(|kind| kind == "pcapng"));
    let mut command = Command::new(BINARY);
    let output = command.args(["check", "trace"]).args(traces).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains(" translations on 2 lines"), "{output:?}");
}
