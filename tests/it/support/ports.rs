//! Loopback ports for tests that must write them into a configuration.

use std::net::{TcpListener, UdpSocket};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::Mutex;

/// Below the kernel's own range, so that no outgoing connection takes a port before we bind it.
const PORTS: std::ops::Range<u16> = 10_000..19_800;
const BLOCK: u16 = 100;

/// A port is bound only later, or only during calls, so other test processes must be kept off it.
/// Each block is claimed by a socket name, which the kernel frees when the process ends.
struct Picker {
    next: u16,
    claims: Vec<(u16, UnixDatagram)>,
}

impl Picker {
    const fn new() -> Self {
        Self { next: PORTS.start, claims: Vec::new() }
    }

    fn claim(&mut self, block: u16) -> bool {
        let name = SocketAddr::from_abstract_name(format!("v5gw-test-ports-{block}")).unwrap();
        self.claims.iter().any(|&(own, _)| own == block)
            || UnixDatagram::bind_addr(&name).map(|socket| self.claims.push((block, socket))).is_ok()
    }

    fn pick(&mut self, count: u16) -> u16 {
        let is_free =
            |port| UdpSocket::bind(("127.0.0.1", port)).is_ok() && TcpListener::bind(("127.0.0.1", port)).is_ok();
        loop {
            let first = self.next;
            assert!(first + count <= PORTS.end, "no ports are free");
            let obstacle = (first..first + count).find(|&port| !(self.claim(port / BLOCK) && is_free(port)));
            self.next = obstacle.map_or(first + count, |port| port + 1).next_multiple_of(2);
            if obstacle.is_none() {
                return first;
            }
        }
    }
}

/// The first of `count` ports in a row, an even one, that are free for UDP and TCP.
pub fn free_range(count: u16) -> u16 {
    static PICKER: Mutex<Picker> = Mutex::new(Picker::new());
    PICKER.lock().unwrap().pick(count)
}

pub fn free() -> u16 {
    free_range(1)
}

#[test]
fn two_processes_get_no_port_in_common() {
    let mut pickers = [Picker::new(), Picker::new()];
    let [a, b] = pickers.each_mut().map(|picker| picker.pick(150));
    assert!(a.abs_diff(b) >= 150, "{a} and {b}");
}
