//! The daemon on real loopback sockets, with nodes that only pass things on.

mod e1d;
mod h248;
mod links;
mod probe;

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};

use v5gw::config::{Access, Config};
use v5gw::daemon::{self, Daemon, Until};
use v5gw::e1::Alarm;

use self::probe::{Probe, addresses, config, h248_pair, start};

fn gateway() -> Config {
    config("127.0.0.1", "udp", &format!("satop: {{{}}}", addresses()))
}

fn get(config: &Config, path: &str, headers: &str) -> (u16, String) {
    let mut stream = TcpStream::connect(*config.admin.as_ref().unwrap().listen).unwrap();
    write!(stream, "GET {path} HTTP/1.1\r\n{headers}\r\nConnection: close\r\n\r\n").unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
}

#[test]
fn health_and_status_come_from_the_node_and_the_links() {
    let config = gateway();
    let node = start(&config);
    let local = "Host: localhost:8248";
    assert_eq!(get(&config, "/healthz", local), (200, "ok".into()));
    node.state().problems = vec!["no controller".into(), "a\x1b[2J".into()];
    assert_eq!(get(&config, "/healthz", local), (503, "no controller\na\\u{1b}[2J\n".into()));
    node.wait_for_link(Err(Alarm::NoPackets));
    let status: serde_json::Value = serde_json::from_str(&get(&config, "/api/status", local).1).unwrap();
    assert_eq!((&status["healthy"], &status["calls"]), (&false.into(), &7.into()));
    assert_eq!(status["e1"][0]["alarm"], "no pseudowire packets arrive");
    assert!(status["e1"][0]["packets_sent"].as_u64() > Some(0));
    assert_eq!(get(&config, "/api/status", "Host: elsewhere.example").0, 403);
}

#[test]
fn a_token_guards_the_status() {
    let (mut config, _) = h248_pair("127.0.0.1", "udp");
    config.admin.as_mut().unwrap().token = Some("sesame".into());
    let _node = start(&config);
    for (token, code) in [("sesame", 200), ("sesamo", 401), ("ses", 401)] {
        assert_eq!(get(&config, "/api/status", &format!("Host: gw\r\nAuthorization: Bearer {token}")).0, code);
    }
    assert_eq!([get(&config, "/api/status", "Host: gw").0, get(&config, "/healthz", "Host: gw").0], [401, 200]);
}

#[test]
fn a_port_in_use_is_reported_where_the_configuration_names_it() {
    let config = gateway();
    let refused = |expected: String| {
        let error = Daemon::open(&config).err().unwrap().to_string();
        assert!(error.starts_with(&format!("gw.yaml:{expected} is already in use")), "{error}");
    };
    let Access::Pseudowire { listen, .. } = config.links[0].access else { panic!() };
    let admin = *config.admin.as_ref().unwrap().listen;
    let _admin = TcpListener::bind(admin).unwrap();
    refused(format!("4:17: TCP port {}", admin.port()));
    let _link = UdpSocket::bind(*listen).unwrap();
    refused(format!("8:30: UDP port {}", listen.port()));
    let _h248 = UdpSocket::bind(*config.endpoints[0].listen).unwrap();
    refused(format!("2:16: UDP port {}", config.endpoints[0].listen.port()));
}

#[test]
fn one_node_that_finishes_stops_the_others() {
    let (near, far) = h248_pair("127.0.0.1", "udp");
    let (mut first, mut second) = (Probe::default(), Probe::default());
    second.state().finished = true;
    let (a, b) = (Daemon::open(&near).unwrap(), Daemon::open(&far).unwrap());
    daemon::run(vec![(a, &mut first), (b, &mut second)], Until::AnyFinished).unwrap();
    assert!(first.state().finished);
}

#[test]
fn run_refuses_a_bad_file_with_its_place() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("gw.yaml"), "role: mg\r\ninterfase: []\r\n").unwrap();
    for (file, expected) in [
        ("gw.yaml", "gw.yaml:2:1: unknown key `interfase`; did you mean `interfaces`?"),
        ("absent.yaml", "absent.yaml: cannot be read"),
    ] {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_v5gw"));
        let run = command.current_dir(&folder).args(["run", file]).assert().code(2).stdout("");
        let said = String::from_utf8_lossy(&run.get_output().stderr);
        assert!(said.contains(expected), "{said}");
    }
}
