use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use v5gw::h248::{ber, tpkt};

use super::*;
use crate::support::ports;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);
const HOST: &str = "127.0.0.1";

/// `v5gw run` with 200 lines, and the socket of its one peer.
struct Gateway {
    process: Child,
    peer: UdpSocket,
    h248: u16,
    admin: u16,
    _folder: tempfile::TempDir,
}

impl Drop for Gateway {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

fn connect(port: u16) -> TcpStream {
    let limit = Instant::now() + PATIENCE;
    loop {
        match TcpStream::connect((HOST, port)) {
            Ok(stream) => {
                return stream.set_read_timeout(Some(PATIENCE)).map(|()| stream).unwrap();
            }
            Err(error) => assert!(Instant::now() < limit, "{error}"),
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

impl Gateway {
    fn start(role: &str, h248_keys: &str, keys: &str) -> Self {
        let first = ports::free_range(8);
        let [media, h248, admin, own, link, far] = [0, 2, 3, 4, 5, 6].map(|offset| first + offset);
        let peers = if role == "mg" { "controllers" } else { "gateways" };
        let config = format!(
            "role: {role}\nh248: {{listen: {HOST}:{h248}, {peers}: [{HOST}:{own}], {h248_keys}}}\nadmin: {{listen: {HOST}:{admin}}}\n\
             media: {{ports: {media}-{}}}\n{keys}\ninterfaces: [{{name: one, id: 1, version: v5.2, lines: [{{ports: 0-199}}],\n  \
             links: [{{cesopsn: {{listen: {HOST}:{link}, peer: {HOST}:{far}}}}}]}}]",
            media + 1
        );
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("gw.yaml"), config).unwrap();
        let peer = UdpSocket::bind((HOST, own)).unwrap();
        peer.set_read_timeout(Some(PATIENCE)).unwrap();
        let process = capped()
            .current_dir(&folder)
            .args(["run", "gw.yaml"])
            .env("RUST_LOG", "error")
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let gateway = Self { process, peer, h248, admin, _folder: folder };
        gateway.status();
        gateway
    }

    fn status(&self) -> serde_json::Value {
        let (mut stream, mut response) = (connect(self.admin), String::new());
        stream.write_all(b"GET /api/status HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut response).unwrap();
        serde_json::from_str(response.split_once("\r\n\r\n").unwrap().1).unwrap()
    }

    fn send(&self, message: impl AsRef<[u8]>) {
        self.peer.send_to(message.as_ref(), (HOST, self.h248)).unwrap();
    }

    /// The next message that is a request, or that is not, in text.
    fn receive(&self, is_request: bool) -> String {
        let mut buffer = vec![0; 1 << 16];
        loop {
            let length = self.peer.recv(&mut buffer).unwrap();
            let octets = &buffer[..length];
            let text = ber::decode(octets, &Default::default())
                .map_or_else(|_| String::from_utf8_lossy(octets).into(), |message| message.to_string());
            if text.contains("\nT=") == is_request && !text.contains("\nPN=") {
                return text;
            }
        }
    }

    fn ask(&self, message: impl AsRef<[u8]>) -> String {
        self.send(message);
        self.receive(false)
    }

    /// What holds in both roles. `command` words one that the role takes for a termination id.
    fn assert_refuses_excess(&self, command: fn(&str) -> String) {
        let request = |id: u32, commands: String| self.ask(format!("!/3 m T={id}{{C=-{{{commands}}}}}"));
        assert_says(&self.ask(format!("!/3 m {}", "PN=1{}".repeat(2049))), "ER=413");
        assert_says(&self.ask(nested_text(3000)), "8 levels");
        assert_says(&self.ask(nested_ber(15_000)), "depth");
        assert_says(&request(2, command("aln/*").repeat(1500)), "ER=510{\"the message has more than 128 wildcards");
        let list = |count| command(&format!("[{}]", "aln/1,".repeat(count)));
        assert_says(&request(3, list(10_000)), "ER=510{\"a command lists more than 256 terminations");
        for (id, commands) in [(4, command("aln/*").repeat(128)), (5, list(256))] {
            let reply = request(id, commands);
            assert!(reply.contains(&format!("P={id}{{")) && !reply.contains("ER="), "{reply:.500}");
        }
    }
}

fn service_change(name: &str) -> String {
    format!("SC={name}{{SV{{MT=RS,RE=900}}}},")
}

#[test]
fn a_controller_refuses_excess() {
    Gateway::start("mgc", "", "").assert_refuses_excess(service_change);
}

#[test]
fn a_gateway_refuses_excess() {
    let gateway = Gateway::start("mg", "", "mg: {registration_delay: 0, wildcard_matches: 5000}");
    let registration = gateway.receive(true);
    let id = registration.split(['=', '{']).nth(1).unwrap();
    gateway.send(format!("!/3 m P={id}{{C=-{{SC=ROOT{{SV{{V=3}}}}}}}}"));
    gateway.assert_refuses_excess(|name| format!("W-AV={}{{AT{{}}}},", name.replace('*', "19*")));

    let modify = |id: u32, name: &str, length: usize| {
        gateway.ask(format!("!/3 m T={id}{{C=-{{W-MF={name}{{DM=a{{{}}}}}}}}}", "x".repeat(length)))
    };
    assert_says(&modify(10, "ROOT", 32_768), "MF=ROOT}");
    assert_says(&modify(11, "ROOT", 32_769), "ER=519{\"the digit map has more than 32768");
    assert_says(&modify(12, "aln/*", 30_000), "ER=510{");
    let audits = "W-AV=*{AT{}},".repeat(26);
    assert_says(&gateway.ask(format!("!/3 m T=13{{C=-{{{audits}}}}}")), "names too many terminations");
}

#[test]
fn the_reply_cache_forgets_the_oldest_and_counts_them() {
    let gateway = Gateway::start("mgc", "transactions: {max_cached_replies: 100, keep_replies: 1h}", "");
    for id in (1..=300).chain(201..=300) {
        assert_says(&gateway.ask(format!("!/3 m T={id}{{C=-{{{}}}}}", service_change("aln/1"))), &format!("P={id}{{"));
    }
    let counters = &gateway.status()["h248"];
    assert_eq!([&counters["evictions"], &counters["duplicates"]], [200, 100]);
}

#[test]
fn connections_that_stall_make_way_for_a_new_one() {
    let gateway = Gateway::start("mgc", "transport: tcp", "limits: {tcp_connections: 20}");
    let mut stalled = Vec::from_iter((0..120).map(|_| {
        let mut stream = connect(gateway.h248);
        stream.write_all(b"\x03\x00\xff\xff!/3 m").unwrap();
        stream
    }));
    let mut stream = connect(gateway.h248);
    stream
        .write_all(&tpkt::frame(format!("!/3 m T=77{{C=-{{{}}}}}", service_change("aln/1")).as_bytes()).unwrap())
        .unwrap();
    let mut received = Vec::new();
    while !String::from_utf8_lossy(&received).contains("P=77{") {
        let mut buffer = [0; 4096];
        let length = stream.read(&mut buffer).unwrap();
        assert_ne!(length, 0);
        received.extend(&buffer[..length]);
    }
    for old in &mut stalled[..101] {
        let end = old.read_to_end(&mut Vec::new()).map_err(|error| error.kind());
        assert!(matches!(end, Ok(_) | Err(std::io::ErrorKind::ConnectionReset)), "{end:?}");
    }
}
