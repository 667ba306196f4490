//! Both tools as a user runs them, on loopback: against Erlang's megaco stack, and our gateway.

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::support::ports;

const BINARY: &str = env!("CARGO_BIN_EXE_v5gw");
const ERLANG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/megaco_access_gateway.escript");

/// A folder with a configuration, and the processes that go with it.
struct Bench {
    folder: tempfile::TempDir,
    ours: u16,
    theirs: u16,
    children: Vec<Child>,
}

impl Bench {
    fn new() -> Self {
        let [ours, theirs, admin, near, far] = [(); 5].map(|()| ports::free());
        let (bench, rtp) =
            (Self { folder: tempfile::tempdir().unwrap(), ours, theirs, children: Vec::new() }, ports::free_range(16));
        let config = serde_json::json!({
            "role": "mgc",
            "h248": {"listen": format!("127.0.0.1:{ours}"), "gateways": [format!("127.0.0.1:{theirs}")]},
            "media": {"address": "127.0.0.1", "ports": format!("{rtp}-{}", rtp + 7)},
            "admin": {"listen": format!("127.0.0.1:{admin}")},
            "interfaces": [{
                "name": "exchange",
                "id": 1,
                "links": [{"id": 0, "cesopsn": {"listen": format!("127.0.0.1:{near}"), "peer": format!("127.0.0.1:{far}")}}],
                "lines": [{"ports": "0-1"}],
            }],
        });
        std::fs::write(bench.path("mgc.yaml"), config.to_string()).unwrap();
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn v5gw(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.current_dir(self.folder.path()).args(arguments.split(' '));
        command
    }

    fn start(&mut self, mut command: Command) {
        self.children.push(command.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap());
    }

    fn start_erlang(&mut self, family: &str) {
        let mut command = Command::new("escript");
        command.args([ERLANG, family, &self.theirs.to_string(), &self.ours.to_string()]);
        self.start(command);
    }

    #[track_caller]
    fn run(&self, arguments: &str, code: i32) -> String {
        let output = self.v5gw(arguments).output().unwrap();
        let text =
            String::from_utf8([output.stdout, if code == 2 { output.stderr.clone() } else { Vec::new() }].concat())
                .unwrap();
        assert_eq!(output.status.code(), Some(code), "{text}{}", String::from_utf8_lossy(&output.stderr));
        text
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        for child in &mut self.children {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

#[test]
fn an_erlang_gateway_is_checked_in_every_format() {
    let mut bench = Bench::new();
    bench.start_erlang("analog-line");
    let (ours, theirs) = (bench.ours, bench.theirs);
    let check =
        format!("check gateway 127.0.0.1:{theirs} --listen 127.0.0.1:{ours} --line aln/1 --hold 0.01 --timeout 60");
    let summary: Value = serde_json::from_str(&bench.run(&format!("{check} --format json --summary"), 0)).unwrap();
    assert_eq!(
        [&summary["mapping"], &summary["version"], &summary["untried"]],
        [&Value::from("analog-line"), &2.into(), &0.into()],
        "{summary}"
    );
    assert_eq!(summary["rules"], serde_json::json!({"accepts-anything": 1}), "{summary}");

    // It refuses stimal, which it does not list. Its subscriber has answered once, and will not again.
    let check = "check gateway mgc.yaml --line 1 --mapping h248.34 --hold 0.01 --timeout 60";
    let text = bench.run(check, 1);
    let row = |name: &str| {
        text.lines()
            .find(|line| line.starts_with("  ") && line.contains(name))
            .unwrap_or_else(|| panic!("{text}"))
            .trim()
    };
    assert!(
        row("pulsed.meter-pulse").starts_with("NO") && row("elements.cadenced-ringing").starts_with("yes"),
        "{text}"
    );
    assert!(text.contains("error[vital-unsupported]") && text.contains("error 440"), "{text}");
    assert!(bench.run(&format!("{check} --format junit"), 1).contains("<failure"));
    let page = bench.run(&format!("{check} --format html"), 1);
    assert!(
        page.starts_with("<!doctype html>")
            && page.contains("AuditValue ROOT")
            && page.contains("\"rule\":\"vital-unsupported\"")
    );
}

/// Erlang's gateway ends at once on a wrong context or RTP termination, or on a foreign address.
#[test]
fn a_controller_is_played_at_an_erlang_gateway() {
    let mut bench = Bench::new();
    let sdp =
        "M{ST=1{L{\nv=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n},R{\nv=0\nc=IN IP4 192.0.2.9\nm=audio 4000 RTP/AVP 8\n}}}";
    let trace = [
        (1, "T=1{C=-{MF=aln/1{E=5{al/of,al/on},SG{alert/ri}}}}".into()),
        (2, "P=1{C=-{MF=aln/1}}T=1{C=-{N=aln/1{OE=5{al/of}}}}".into()),
        (1, format!("P=1{{C=-{{N=aln/1}}}}T=2{{C=${{A=aln/1,A=${{{sdp}}}}}}}")),
        (2, "P=2{C=77{A=aln/1,A=rtp/99}}".into()),
        (1, "T=3{C=77{S=aln/1,S=rtp/99}}".into()),
        (2, "P=3{C=77{S=aln/1,S=rtp/99}}".into()),
        (1, "T=4{C=-{MF=aln/1{E=6{al/on},SG{xal/nd}}}}".into()),
        (2, "P=4{C=-{MF=aln/1}}T=2{C=-{N=aln/1{OE=6{al/on}}}}".into()),
    ];
    std::fs::write(
        bench.path("trace.txt"),
        trace.map(|(host, body): (u8, String)| format!("MEGACO/2 [192.0.2.{host}]:2944 {body}\n")).concat(),
    )
    .unwrap();
    bench.start_erlang("analog-line");
    let text = bench.run("replay trace.txt --live mgc.yaml --side mgc --timeout 60", 0);
    assert_eq!(text, "Played the MGC: 4 sent, 6 answers as recorded, 0 skipped\nPassed: 0 errors, 0 warnings\n");
}

#[test]
fn a_call_is_played_at_both_sides_of_the_running_gateway() {
    let mut bench = Bench::new();
    std::fs::write(bench.path("calls.hex"), include_str!("../../../fixtures/calls.hex")).unwrap();
    bench.run("replay calls.hex --line 18 --write both.pcapng", 0);
    assert!(bench.run("replay both.pcapng --live mgc.yaml", 2).contains("--side"));
    bench.start(bench.v5gw("run mgc.yaml"));
    bench.start(bench.v5gw("replay both.pcapng --live mgc.yaml --side mg --speed 20 --timeout 60"));
    let text = bench.run("replay calls.hex --line 18 --live mgc.yaml --speed 20 --timeout 60 --write live.pcapng", 0);
    // A warning comes first if the other player's farewell has blocked the port by then.
    assert!(text.contains("port 18 was played as port 0\nPlayed the LE: 5 sent, 5 answers as recorded"), "{text}");
    let said = bench.run("decode live.pcapng --line 0", 0);
    assert!(said.contains("ESTABLISH ringing type 1") && said.contains("on hook"), "{said}");
    assert!(bench.children[1].wait().unwrap().success());
}

#[test]
fn wrong_usage_is_explained() {
    let bench = Bench::new();
    std::fs::write(bench.path("calls.hex"), include_str!("../../../fixtures/calls.hex")).unwrap();
    for (arguments, cause) in [
        ("check gateway mgc.yaml --line aln/9", "no such line; its first is aln/0"),
        ("check gateway 127.0.0.1:9 --line aln/*", "one termination"),
        ("replay calls.hex --speed 2", "--live"),
        ("replay calls.hex --live mgc.yaml --speed 0", "0.01"),
        ("replay calls.hex --live mgc.yaml --side mg", "no call that the MG could play"),
        ("replay calls.hex --live mgc.yaml --line 99", "no message is left"),
    ] {
        let text = bench.run(arguments, 2);
        assert!(text.contains(cause), "{arguments}: {text}");
    }
}
