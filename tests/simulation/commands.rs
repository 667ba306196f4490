//! `v5gw demo`, `v5gw sim` and `v5gw run` as a user runs them, on real loopback sockets.

use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;

use crate::ports;

const ROLES: [&str; 2] = ["mgc", "mg"];

pub fn v5gw(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_v5gw"));
    command.args(arguments).stdin(Stdio::null());
    command
}

#[track_caller]
pub fn passed(output: &Output) -> String {
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|octets| String::from_utf8_lossy(octets));
    assert!(output.status.success(), "{stdout}\n{stderr}");
    stdout.into()
}

/// Killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn start(command: &mut Command) -> Self {
        Self(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[derive(Clone, Copy)]
pub struct Size {
    pub interfaces: u16,
    /// On each.
    pub lines: u16,
}

impl Size {
    pub const SMALL: Self = Self { interfaces: 1, lines: 4 };
}

/// A configuration on ports that are free. Its links hold on a busy machine.
pub struct Installation {
    folder: tempfile::TempDir,
    pub admin: String,
}

impl Installation {
    pub fn new(role: &str, size: Size) -> Self {
        let address = || format!("127.0.0.1:{}", ports::free());
        let (own, peer, admin) = (address(), address(), address());
        // The simulated end takes as many again.
        let rtp_ports = 4 * size.interfaces * size.lines;
        let first = ports::free_range(2 * rtp_ports);
        let (peers, last) = (if role == "mgc" { "gateways" } else { "controllers" }, first + rtp_ports - 1);
        let mut text = format!(
            "role: {role}
h248: {{listen: '{own}', {peers}: ['{peer}']}}
media: {{address: 127.0.0.1, ports: {first}-{last}}}
admin: {{listen: '{admin}'}}
interfaces:
"
        );
        for id in 0..size.interfaces {
            let (link, far, last) = (address(), address(), size.lines - 1);
            text += &format!(
                "  - name: if{id}
    id: {id}
    links: [{{cesopsn: {{listen: '{link}', peer: '{far}', packet_time: 5ms}}, fail_after: 5s, jitter_buffer: 40ms}}]
    lines: [{{ports: 0-{last}, terminations: 'aln/{id}/{{port}}'}}]
"
            );
        }
        let installation = Self { folder: tempfile::tempdir().unwrap(), admin };
        std::fs::write(installation.config(), text).unwrap();
        installation
    }

    fn config(&self) -> PathBuf {
        self.folder.path().join("v5gw.yaml")
    }

    pub fn command(&self, subcommand: &str, options: &str) -> Command {
        let mut command = v5gw(&[subcommand]);
        command.arg(self.config()).args(options.split_whitespace());
        command
    }
}

#[test]
fn the_demo_draws_a_call_each_way_and_saves_what_was_heard() {
    for role in ROLES {
        let folder = tempfile::tempdir().unwrap();
        let mut demo = v5gw(&["demo", "--role", role, "--wav", "heard.wav", "--write", "calls.pcapng"]);
        let ladder = passed(&demo.current_dir(&folder).output().unwrap());
        let mut rest = ladder.as_str();
        for rung in [
            "ESTABLISH off hook",
            "reversed polarity",
            "meter pulse",
            "call 1:",
            "ringing",
            "call 2:",
            "audio heard both ways in 2 of 2",
        ] {
            rest = rest.split_once(rung).unwrap_or_else(|| panic!("no {rung} in its place in\n{ladder}")).1;
        }
        let wav = std::fs::read(folder.path().join("heard.wav")).unwrap();
        assert!(wav.starts_with(b"RIFF") && wav.len() > 4 * 1600);
        let decoded = passed(&v5gw(&["decode", "calls.pcapng"]).current_dir(&folder).output().unwrap());
        assert!(decoded.contains("ALLOCATION") && decoded.contains("Notify"), "{decoded}");
    }
}

#[test]
fn sim_plays_both_far_ends_of_a_running_gateway() {
    for role in ROLES {
        let installation = Installation::new(role, Size::SMALL);
        let _gateway = Process::start(&mut installation.command("run", ""));
        let lines = passed(&installation.command("sim", "--calls 4 --format json --timeout 60").output().unwrap());
        let objects = Vec::from_iter(lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
        assert_eq!(objects.len(), 5, "{lines}");
        assert_eq!(
            ["passed", "outgoing", "incoming", "heard_both_ways"].map(|key| &objects[4][key]),
            [4, 2, 2, 4],
            "{lines}"
        );
    }
}

#[test]
fn sim_says_what_is_missing_when_no_gateway_runs() {
    let output = Installation::new("mgc", Size::SMALL).command("sim", "--timeout 0.5").output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{stderr}");
    assert!(
        ["did not come up", "exchange: interface if0", "access gateway: no controller answers"]
            .iter()
            .all(|part| stderr.contains(part)),
        "{stderr}"
    );
}
