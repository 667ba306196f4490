//! A gateway process in a folder of its own, on loopback ports of its own.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::support::ports;

const BINARY: &str = env!("CARGO_BIN_EXE_v5gw");
/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// It is killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    pub fn terminate(&mut self) -> ExitStatus {
        self.signal(Signal::SIGTERM);
        let start = Instant::now();
        loop {
            if let Some(status) = self.0.try_wait().unwrap() {
                return status;
            }
            assert!(start.elapsed() < PATIENCE, "it does not stop");
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Site {
    folder: tempfile::TempDir,
    pub admin: u16,
    /// Where the gateway listens for H.248, and where its peer does.
    pub h248: [u16; 2],
}

impl Site {
    /// Each interface has ports 0 and 1 on one link. Long packets and slow alarms suit a busy machine.
    pub fn new(role: &str, interfaces: &[&str], top: &str) -> Self {
        let first = ports::free_range(44);
        let site = Self { folder: tempfile::tempdir().unwrap(), admin: first, h248: [first + 1, first + 2] };
        let peers = if role == "mg" { "controllers" } else { "gateways" };
        let mut text = format!(
            "role: {role}\n{top}
h248: {{listen: 127.0.0.1:{}, {peers}: [{{name: far, address: 127.0.0.1:{}}}]}}
media: {{address: 127.0.0.1, ports: {}-{}}}
admin: {{listen: 127.0.0.1:{first}}}
interfaces:\n",
            first + 1,
            first + 2,
            first + 12,
            first + 27,
        );
        for (name, id) in interfaces.iter().zip(1..) {
            let (listen, peer) = (first + 2 + 2 * id, first + 3 + 2 * id);
            text += &format!(
                "  - name: '{name}'
    id: {id}
    links: [{{cesopsn: {{listen: 127.0.0.1:{listen}, peer: 127.0.0.1:{peer}, packet_time: 5ms}}, fail_after: 4s}}]
    lines: [{{ports: 0-1, terminations: 'aln/{id}/{{port}}'}}]\n"
            );
        }
        fs::write(site.path("gw.yaml"), text).unwrap();
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    #[track_caller]
    pub fn edit(&self, from: &str, to: &str) {
        let text = self.read("gw.yaml");
        assert!(text.contains(from), "{text}");
        fs::write(self.path("gw.yaml"), text.replacen(from, to, 1)).unwrap();
    }

    /// The binary, after any commands of the shell in `before`.
    pub fn command(&self, before: &str, arguments: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("{before}\nexec \"$0\" {arguments}"), BINARY]).current_dir(&self.folder);
        for variable in ["RUST_LOG", "V5GW_TOKEN", "NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"] {
            command.env_remove(variable);
        }
        command
    }

    /// Returns once the gateway answers. Its log is the file `log`.
    pub fn run(&self, before: &str, options: &str) -> Process {
        let log = File::create(self.path("log")).unwrap();
        let gateway = Process(self.command(before, &format!("run gw.yaml {options}")).stderr(log).spawn().unwrap());
        self.wait("the start", || TcpStream::connect(("127.0.0.1", self.admin)).is_ok());
        gateway
    }

    pub fn simulate(&self, options: &str) -> Process {
        // The test may change the configuration while the simulator starts.
        fs::copy(self.path("gw.yaml"), self.path("far.yaml")).unwrap();
        let mut command = self.command("", &format!("sim far.yaml --no-audio --timeout 1000 {options}"));
        Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }

    /// Makes calls that do not end, and returns when each has a timeslot and a context. Calls that
    /// are cut are replaced, and the simulator ends after `total`.
    pub fn hold_calls(&self, calls: usize, total: usize) -> Process {
        let ends = self.simulate(&format!("--calls {total} --parallel {calls} --direction outgoing --hold 1000"));
        self.wait("calls", || self.calls().len() == calls);
        ends
    }

    /// The termination and the context of each call that is through.
    pub fn calls(&self) -> Vec<(String, u64)> {
        let lines = self.json("/api/lines?state=busy")["lines"].take();
        let through = lines.as_array().unwrap().iter().filter(|line| line["call"]["timeslot"].is_u64());
        through
            .filter_map(|line| Some((line["termination"].as_str()?.into(), line["call"]["context"].as_u64()?)))
            .collect()
    }

    /// The exit code, and all that was printed.
    pub fn tool(&self, arguments: &str) -> (i32, String) {
        let output = self.command("", arguments).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    /// Runs a command that is for this gateway.
    #[track_caller]
    pub fn says(&self, arguments: &str, code: i32, expected: &str) -> String {
        let (exit, said) = self.tool(&format!("{arguments} --config gw.yaml"));
        assert!(exit == code && said.contains(expected), "v5gw {arguments}: exit {exit}\n{said}\n{}", self.read("log"));
        said
    }

    /// The status code, and the whole answer.
    pub fn http(&self, target: &str, headers: &[&str], body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(("127.0.0.1", self.admin)).unwrap();
        let mut headers = String::from_iter(headers.iter().map(|header| format!("{header}\r\n")));
        if !headers.contains("Host:") {
            headers += &format!("Host: 127.0.0.1:{}\r\n", self.admin);
        }
        stream
            .write_all(format!("{target} HTTP/1.1\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())
            .unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer)
    }

    pub fn json(&self, path: &str) -> Value {
        let (_, answer) = self.http(&format!("GET {path}"), &[], "");
        serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap_or_else(|_| panic!("{answer}"))
    }

    pub fn status(&self) -> Value {
        self.json("/api/status")
    }

    #[track_caller]
    pub fn wait(&self, what: &str, mut is_done: impl FnMut() -> bool) {
        let start = Instant::now();
        while !is_done() {
            assert!(
                start.elapsed() < PATIENCE,
                "waited in vain for {what}\n{}\n{}",
                self.read("log"),
                self.tool("status gw.yaml").1
            );
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    /// The files in `folder`, oldest first.
    pub fn traces(&self, folder: &str) -> Vec<PathBuf> {
        let mut files = Vec::from_iter(fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path()));
        files.sort();
        files
    }
}
