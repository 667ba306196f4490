//! The real binary, between simulated V5 equipment and a peer on Erlang's megaco stack.

use std::fs::{self, File};
use std::process::{Child, Command, Stdio};

use super::trace;

const BINARY: &str = env!("CARGO_BIN_EXE_v5gw");

/// Ends with the test, however that ends.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// Runs a call each way with a script of `tests/peers`, and returns what that has printed.
pub fn two_calls(config: &str, script: &str, arguments: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let file = path("gateway.yaml");
    fs::write(&file, config).unwrap();
    let start = |command: &mut Command, log: &str| {
        let log = File::create(path(log)).unwrap();
        let command = command.stdin(Stdio::null()).stdout(log.try_clone().unwrap());
        Process(command.stderr(log).spawn().unwrap())
    };
    let script = format!("{}/tests/peers/{script}", env!("CARGO_MANIFEST_DIR"));
    let options = "--side v5 --calls 2 --strict --no-audio --timeout 60".split(' ');
    let _gateway = start(
        Command::new(BINARY).arg("run").arg(&file).current_dir(folder.path()).env("RUST_LOG", "debug"),
        "gateway",
    );
    trace::start(&file);
    let mut peer = start(Command::new("escript").arg(script).args(arguments), "peer");
    let mut v5 = start(Command::new(BINARY).arg("sim").arg(&file).args(options), "v5");

    let has_passed = peer.0.wait().unwrap().success() && v5.0.wait().unwrap().success();
    let [gateway, peer, v5] = ["gateway", "peer", "v5"].map(|log| fs::read_to_string(path(log)).unwrap());
    // It is shown only if the test fails.
    println!("{gateway}\n{peer}\n{v5}");
    assert!(has_passed);
    trace::assert_passes(&file);
    peer
}
