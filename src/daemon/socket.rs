//! Opening sockets, with faults that point into the configuration.

use std::io;
use std::net::{SocketAddr, TcpListener, UdpSocket};

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::socket::{setsockopt, sockopt};

use crate::yaml::{Error, Source, Spanned};

/// Some seconds of pseudowire packets, or the registrations of a whole exchange at once.
const BUFFER: usize = 2 << 20;

/// Each call takes two RTP sockets, and the usual soft limit is 1024.
pub fn raise_file_limit() {
    if let Ok((_, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        // If this fails, so will a socket later, and that is reported.
        let _ = setrlimit(Resource::RLIMIT_NOFILE, hard, hard);
    }
}

pub fn udp(source: &Source, listen: Spanned<SocketAddr>) -> Result<UdpSocket, Error> {
    let open = || {
        let socket = UdpSocket::bind(*listen)?;
        socket.set_nonblocking(true)?;
        // The kernel cuts these down to what it allows.
        setsockopt(&socket, sockopt::RcvBuf, &BUFFER)?;
        setsockopt(&socket, sockopt::SndBuf, &BUFFER)?;
        Ok(socket)
    };
    open().map_err(|error| refused(source, "UDP", listen, &error))
}

pub fn tcp(source: &Source, listen: Spanned<SocketAddr>) -> Result<TcpListener, Error> {
    TcpListener::bind(*listen)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener))
        .map_err(|error| refused(source, "TCP", listen, &error))
}

fn refused(source: &Source, transport: &str, listen: Spanned<SocketAddr>, error: &io::Error) -> Error {
    let cause = match error.kind() {
        io::ErrorKind::AddrInUse => format!("{transport} port {} is already in use on {}", listen.port(), listen.ip()),
        io::ErrorKind::AddrNotAvailable => {
            format!("{} is not an address of this machine", listen.ip())
        }
        _ => format!("cannot listen on {transport} {}: {error}", *listen),
    };
    source.error(listen.at, cause)
}

/// An IPv4 sender as such, where a socket of both families shows it as IPv6.
pub fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}
