//! The real binary, between the simulated cabinet and a controller on Erlang's megaco stack.

use std::fs::{self, File};
use std::process::{Command, Stdio};

use crate::mgc::erlang::Process;
use crate::support::ports;

const BINARY: &str = env!("CARGO_BIN_EXE_v5gw");
const CONTROLLER: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/peers/megaco_controller.escript"
);

/// A call each way. The cabinet checks every signal that it gets, and the controller every event.
fn calls(family: &str, transport: &str, encoding: &str) {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let [ours, theirs, admin, near, far] = [(); 5].map(|()| ports::free());
    let rtp = ports::free_range(16);
    let config = format!(
        "role: mg
h248: {{listen: 127.0.0.1:{ours}, controllers: [127.0.0.1:{theirs}], transport: {transport}, encoding: {encoding}}}
mg: {{registration_delay: 200ms}}
media: {{address: 127.0.0.1, ports: {rtp}-{}}}
admin: {{listen: 127.0.0.1:{admin}}}
interfaces:
  - name: cabinet
    id: 1
    links: [{{id: 0, fail_after: 10s, cesopsn: {{listen: 127.0.0.1:{near}, peer: 127.0.0.1:{far}}}}}]
    lines: [{{ports: 0-1}}]
",
        rtp + 7
    );
    fs::write(path("mg.yaml"), config).unwrap();
    let start = |command: &mut Command, log: &str| {
        let log = File::create(path(log)).unwrap();
        Process(
            command
                .stdin(Stdio::null())
                .stdout(log.try_clone().unwrap())
                .stderr(log)
                .spawn()
                .unwrap(),
        )
    };
    let mut controller = start(
        Command::new("escript").args([
            CONTROLLER,
            family,
            transport,
            encoding,
            &theirs.to_string(),
        ]),
        "controller",
    );
    let _gateway = start(
        Command::new(BINARY)
            .arg("run")
            .arg(path("mg.yaml"))
            .env("RUST_LOG", "debug"),
        "gateway",
    );
    let options = "--side v5 --calls 2 --strict --no-audio --timeout 60".split(' ');
    let mut cabinet = start(
        Command::new(BINARY)
            .arg("sim")
            .arg(path("mg.yaml"))
            .args(options),
        "cabinet",
    );

    let has_passed = controller.0.wait().unwrap().success() && cabinet.0.wait().unwrap().success();
    let logs =
        ["gateway", "controller", "cabinet"].map(|log| fs::read_to_string(path(log)).unwrap());
    assert!(
        has_passed && logs[1].contains("no context is left"),
        "{}",
        logs.join("\n")
    );
}

#[test]
fn calls_pass_over_udp() {
    calls("stimal", "udp", "text");
}

#[test]
fn calls_pass_over_tcp_without_stimal() {
    calls("analog-line", "tcp", "pretty");
}

#[test]
fn calls_pass_in_ber() {
    calls("stimal", "tcp", "ber");
}
