//! The real binary, between the simulated exchange and an access gateway on Erlang's megaco stack.

use std::fs::{self, File};
use std::process::{Child, Command, Stdio};

use crate::support::ports;

const BINARY: &str = env!("CARGO_BIN_EXE_v5gw");
const GATEWAY: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/peers/megaco_access_gateway.escript"
);

/// Ends with the test, however that ends.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// A call each way. `caller` and `called` are the signals that the two lines must get.
fn calls(family: &str, caller: &[&str], called: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let [ours, theirs, admin, near, far] = [(); 5].map(|()| ports::free());
    let rtp = ports::free_range(8);
    let config = format!(
        "role: mgc
h248: {{listen: 127.0.0.1:{ours}, gateways: [127.0.0.1:{theirs}]}}
mgc: {{adopt_after: 5min}}
media: {{address: 127.0.0.1, ports: {rtp}-{}}}
admin: {{listen: 127.0.0.1:{admin}}}
interfaces:
  - name: exchange
    id: 1
    links: [{{id: 0, cesopsn: {{listen: 127.0.0.1:{near}, peer: 127.0.0.1:{far}}}}}]
    lines: [{{ports: 0-1}}]
",
        rtp + 7
    );
    fs::write(path("mgc.yaml"), config).unwrap();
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
    let _gateway = start(
        Command::new(BINARY)
            .arg("run")
            .arg(path("mgc.yaml"))
            .env("RUST_LOG", "debug"),
        "gateway",
    );
    let mut msan = start(
        Command::new("escript").args([GATEWAY, family, &theirs.to_string(), &ours.to_string()]),
        "msan",
    );
    let options = "--side v5 --calls 2 --strict --no-audio --timeout 60".split(' ');
    let mut exchange = start(
        Command::new(BINARY)
            .arg("sim")
            .arg(path("mgc.yaml"))
            .args(options),
        "exchange",
    );

    let has_passed = msan.0.wait().unwrap().success() && exchange.0.wait().unwrap().success();
    let [gateway, msan, exchange] =
        ["gateway", "msan", "exchange"].map(|log| fs::read_to_string(path(log)).unwrap());
    assert!(
        has_passed && msan.contains("contexts left: 0"),
        "{gateway}\n{msan}\n{exchange}"
    );
    for (line, expected) in [("caller ", caller), ("called ", called)] {
        // The gateway may have ended before the last release.
        let signals = msan
            .lines()
            .filter_map(|signal| signal.strip_prefix(line))
            .filter(|signal| *signal != "stimal/cfin");
        assert_eq!(Vec::from_iter(signals), expected, "{gateway}");
    }
}

#[test]
fn calls_pass_with_stimal() {
    calls(
        "stimal",
        &["reversepolarity", "meterpulse", "meterpulse", "meterpulse"],
        &["alert/ri", "pulsednobattery"],
    );
}

#[test]
fn calls_pass_with_analog_line() {
    calls(
        "analog-line",
        &["xal/las", "amet/mpb", "amet/mpb", "amet/mpb"],
        &["alert/ri", "xal/nd"],
    );
}
