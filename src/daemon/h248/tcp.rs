//! One task for each TCP connection.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use nix::sys::socket::{setsockopt, sockopt};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::{Arrival, News};
use crate::config::{Route, Transport};
use crate::daemon::socket::canonical;
use crate::h248::tpkt;

/// Keeps a failure that repeats at once, such as a refused connection, from spinning.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);
const LINGERING: Duration = Duration::from_millis(250);

pub(super) async fn accept(endpoint: usize, listener: TcpListener, reporter: mpsc::Sender<News>) {
    loop {
        match listener.accept().await {
            Ok((stream, from)) => {
                let route = Route { endpoint, transport: Transport::Tcp, address: canonical(from) };
                if reporter.send(News::Accepted(route, stream)).await.is_err() {
                    return;
                }
            }
            Err(error) => {
                tracing::warn!("cannot accept a TCP connection: {error}");
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }
}

pub(super) struct Task {
    pub route: Route,
    pub local: SocketAddr,
    pub serial: u64,
    pub timeout: Duration,
    pub reporter: mpsc::Sender<News>,
}

impl Task {
    pub async fn run(self, accepted: Option<TcpStream>, outgoing: mpsc::Receiver<Vec<u8>>) {
        if let Err(error) = self.converse(accepted, outgoing).await {
            tracing::warn!(peer = %self.route.address, "TCP connection failed: {error}");
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        }
        self.report(Arrival::Disconnected(self.route)).await;
    }

    async fn report(&self, arrival: Arrival) {
        // Once the node has finished nobody listens, but its last messages must still be written.
        let _ = self.reporter.send(News::Connection(self.serial, arrival)).await;
    }

    async fn converse(&self, accepted: Option<TcpStream>, outgoing: mpsc::Receiver<Vec<u8>>) -> io::Result<()> {
        let mut stream = match accepted {
            Some(stream) => stream,
            None => timeout(self.timeout, self.connect()).await??,
        };
        stream.set_nodelay(true)?;
        setsockopt(&stream, sockopt::KeepAlive, &true)?;
        self.report(Arrival::Connected(self.route)).await;
        let (reader, writer) = stream.split();
        let mut writing = std::pin::pin!(self.write(writer, outgoing));
        tokio::select! {
            result = self.read(reader) => result?,
            result = &mut writing => return result,
        }
        // A peer that has stopped writing may still wait for its replies.
        let _ = timeout(LINGERING, writing).await;
        Ok(())
    }

    /// From our own port if it is free, so that a controller can tell gateways on one host apart.
    async fn connect(&self) -> io::Result<TcpStream> {
        let from = async |port| {
            let socket = if self.route.address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            socket.set_reuseaddr(true)?;
            if self.local.is_ipv4() == self.route.address.is_ipv4() {
                socket.bind(SocketAddr::new(self.local.ip(), port))?;
            }
            socket.connect(self.route.address).await
        };
        match from(self.local.port()).await {
            Err(error) if matches!(error.kind(), io::ErrorKind::AddrInUse | io::ErrorKind::AddrNotAvailable) => {
                from(0).await
            }
            other => other,
        }
    }

    async fn read(&self, mut reader: ReadHalf<'_>) -> io::Result<()> {
        let (mut deframer, mut buffer) = (tpkt::Deframer::default(), vec![0; 8192]);
        while let length @ 1.. = reader.read(&mut buffer).await? {
            deframer.push(&buffer[..length]);
            while let Some(message) = deframer.pop().map_err(io::Error::other)? {
                self.report(Arrival::Message(self.route, message, Instant::now())).await;
            }
        }
        Ok(())
    }

    async fn write(&self, mut writer: WriteHalf<'_>, mut outgoing: mpsc::Receiver<Vec<u8>>) -> io::Result<()> {
        while let Some(packet) = outgoing.recv().await {
            timeout(self.timeout, writer.write_all(&packet)).await??;
        }
        writer.shutdown().await
    }
}
