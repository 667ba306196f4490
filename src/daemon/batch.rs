//! Empties a UDP socket with one system call, where single reads need another to find it empty.

use std::cell::RefCell;
use std::io::IoSliceMut;
use std::net::SocketAddr;
use std::os::fd::AsRawFd;

use nix::sys::socket::{MsgFlags, MultiHeaders, SockaddrStorage, recvmmsg};

use super::socket::canonical;

/// Datagrams asked for at once. Usually one is waiting.
const DATAGRAMS: usize = 4;
/// Holds any packet of a jumbo frame.
const LONGEST: usize = 9000;

struct Batch {
    /// For IPv4 and for IPv6 sockets, since a header keeps the length of its last address.
    headers: [MultiHeaders<SockaddrStorage>; 2],
    buffers: Box<[[u8; LONGEST]; DATAGRAMS]>,
}

thread_local! {
    /// One for all sockets stays in the cache. The headers cannot move between threads.
    static BATCH: RefCell<Batch> = RefCell::new(Batch {
        headers: [(); 2].map(|()| MultiHeaders::preallocate(DATAGRAMS, None)),
        buffers: Box::new([[0; LONGEST]; DATAGRAMS]),
    });
}

/// Gives `take` the datagrams that wait, up to about `limit`. Tells whether that was all of them.
pub fn drain(socket: &impl AsRawFd, is_ipv6: bool, limit: usize, mut take: impl FnMut(SocketAddr, &[u8])) -> bool {
    BATCH.with_borrow_mut(|batch| {
        (0..limit.div_ceil(DATAGRAMS)).any(|_| {
            let arrivals = batch.read(socket, is_ipv6);
            for (arrival, buffer) in arrivals.iter().zip(&*batch.buffers) {
                match *arrival {
                    Some((from, length)) => take(from, &buffer[..length]),
                    None => return true,
                }
            }
            false
        })
    })
}

impl Batch {
    /// The sender and the length of what each buffer now holds.
    fn read(&mut self, socket: &impl AsRawFd, is_ipv6: bool) -> [Option<(SocketAddr, usize)>; DATAGRAMS] {
        let mut slices = self.buffers.each_mut().map(|buffer| [IoSliceMut::new(buffer)]);
        let headers = &mut self.headers[usize::from(is_ipv6)];
        let mut arrivals = [None; DATAGRAMS];
        if let Ok(messages) = recvmmsg(socket.as_raw_fd(), headers, slices.iter_mut(), MsgFlags::MSG_DONTWAIT, None) {
            for (arrival, message) in arrivals.iter_mut().zip(messages) {
                *arrival = message.address.as_ref().and_then(sender).map(|from| (from, message.bytes));
            }
        }
        arrivals
    }
}

fn sender(address: &SockaddrStorage) -> Option<SocketAddr> {
    match address.as_sockaddr_in() {
        Some(address) => Some(SocketAddr::V4((*address).into())),
        None => Some(canonical(SocketAddr::V6((*address.as_sockaddr_in6()?).into()))),
    }
}

#[cfg(test)]
mod tests {
    use std::net::UdpSocket;
    use std::time::{Duration, Instant};

    use super::*;

    #[test]
    fn datagrams_come_whole_and_in_order_with_their_sender_in_either_family() {
        for host in ["127.0.0.1:0", "[::1]:0", "127.0.0.1:0"] {
            let [ours, theirs] = [(); 2].map(|()| UdpSocket::bind(host).unwrap());
            let from = theirs.local_addr().unwrap();
            let sent = Vec::from_iter((0..10).map(|n| (from, vec![n; 200 * usize::from(n)])));
            for (_, datagram) in &sent {
                theirs.send_to(datagram, ours.local_addr().unwrap()).unwrap();
            }
            let (mut taken, deadline) = (Vec::new(), Instant::now() + Duration::from_secs(30));
            while taken.len() < sent.len() && Instant::now() < deadline {
                let before = taken.len();
                let is_empty =
                    drain(&ours, from.is_ipv6(), DATAGRAMS, |from, datagram| taken.push((from, datagram.to_vec())));
                assert_eq!(is_empty, taken.len() - before < DATAGRAMS);
            }
            assert_eq!(taken, sent);
        }
    }
}
