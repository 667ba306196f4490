//! Loopback ports for tests that must write them into a configuration.

use std::net::{TcpListener, UdpSocket};
use std::sync::atomic::{AtomicU16, Ordering};

/// Below the kernel's own range, so that no outgoing connection takes a port before we bind it.
const FIRST: u16 = 10_000;
const PER_PROCESS: u16 = 200;

/// The first of `count` ports in a row, an even one, that are free for UDP and TCP.
pub fn free_range(count: u16) -> u16 {
    static TAKEN: AtomicU16 = AtomicU16::new(0);
    let base = (std::process::id() % 49) as u16 * PER_PROCESS;
    let is_free = |port| UdpSocket::bind(("127.0.0.1", port)).is_ok() && TcpListener::bind(("127.0.0.1", port)).is_ok();
    (0..1000)
        .map(|_| FIRST + (base + TAKEN.fetch_add(count.next_multiple_of(2), Ordering::Relaxed)) % 9800)
        .find(|&first| (first..first + count).all(is_free))
        .expect("some ports are free")
}

pub fn free() -> u16 {
    free_range(1)
}
