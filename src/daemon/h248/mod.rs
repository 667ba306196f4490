//! H.248 over UDP and TCP (H.248.1 Annex D).

mod tcp;

use std::collections::{HashMap, HashSet, VecDeque};
use std::io;
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::sync::Arc;
use std::time::Instant;

use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::socket;
use crate::config::{Config, Role, Route, Sides, Transport};
use crate::h248::tpkt;
use crate::yaml;

/// Messages read ahead of the node. Beyond it they wait in the kernel.
const READ_AHEAD: usize = 256;

pub enum Arrival {
    /// With the time at which it was read.
    Message(Route, Vec<u8>, Instant),
    Connected(Route),
    Disconnected(Route),
}

/// What the sockets' tasks say.
enum News {
    Datagram(Route, Vec<u8>, Instant),
    Accepted(Route, TcpStream),
    /// From the connection with this serial number, which may have been replaced since.
    Connection(u64, Arrival),
}

/// By endpoint.
pub struct Sockets(Vec<(Option<UdpSocket>, Option<TcpListener>)>);

impl Sockets {
    pub fn open(config: &Config) -> Result<Self, yaml::Error> {
        Self::open_missing(config, &HashSet::new())
    }

    fn open_missing(config: &Config, open: &HashSet<(usize, Transport)>) -> Result<Self, yaml::Error> {
        let endpoints = config.endpoints.iter().enumerate().filter(|_| config.sides != Sides::V5);
        let sockets = endpoints.map(|(index, endpoint)| {
            let needs = |wanted| {
                !open.contains(&(index, wanted)) && config.transports(index).any(|transport| transport == wanted)
            };
            let udp = needs(Transport::Udp).then(|| socket::udp(&config.source, endpoint.listen));
            // A gateway makes its own connections.
            let accepts = needs(Transport::Tcp) && config.role == Role::Mgc;
            let tcp = accepts.then(|| socket::tcp(&config.source, endpoint.listen));
            Ok((udp.transpose()?, tcp.transpose()?))
        });
        sockets.collect::<Result<_, _>>().map(Self)
    }

    /// Registers them with the runtime.
    fn register(self) -> io::Result<Registered> {
        let register = |(udp, tcp): (Option<UdpSocket>, Option<TcpListener>)| {
            let udp = udp.map(|socket| io::Result::Ok((tokio::net::UdpSocket::from_std(socket.try_clone()?)?, socket)));
            Ok((udp.transpose()?, tcp.map(tokio::net::TcpListener::from_std).transpose()?))
        };
        self.0.into_iter().map(register).collect::<io::Result<_>>().map(Registered)
    }

    pub fn start(self, config: Arc<Config>) -> io::Result<Network> {
        let (reporter, news) = mpsc::channel(READ_AHEAD);
        let mut network = Network {
            config: config.clone(),
            open: HashSet::new(),
            udp: self.0.iter().map(|_| None).collect(),
            listeners: JoinSet::new(),
            reporter,
            news,
            own_news: VecDeque::new(),
            connections: HashMap::new(),
            tasks: JoinSet::new(),
            serial: 0,
            send_failure: None,
        };
        network.adopt(config, self.register()?);
        Ok(network)
    }
}

/// One handle of a UDP socket to read with, and one to send with.
type UdpHandles = (tokio::net::UdpSocket, UdpSocket);

/// [`Sockets`] that can be adopted without fail.
pub struct Registered(Vec<(Option<UdpHandles>, Option<tokio::net::TcpListener>)>);

async fn read_datagrams(endpoint: usize, socket: tokio::net::UdpSocket, reporter: mpsc::Sender<News>) {
    let mut buffer = vec![0; usize::from(u16::MAX)];
    loop {
        // An error here concerns one earlier datagram, which the transaction layer repeats.
        let Ok((length, from)) = socket.recv_from(&mut buffer).await else {
            continue;
        };
        let route = Route { endpoint, transport: Transport::Udp, address: socket::canonical(from) };
        if reporter.send(News::Datagram(route, buffer[..length].to_vec(), Instant::now())).await.is_err() {
            return;
        }
    }
}

/// Dropping it closes the connection, once its queue has been written.
struct Connection {
    serial: u64,
    queue: mpsc::Sender<Vec<u8>>,
}

pub struct Network {
    config: Arc<Config>,
    /// The endpoints' sockets.
    open: HashSet<(usize, Transport)>,
    udp: Vec<Option<UdpSocket>>,
    listeners: JoinSet<()>,
    reporter: mpsc::Sender<News>,
    news: mpsc::Receiver<News>,
    /// Connections that we closed or could not make.
    own_news: VecDeque<Route>,
    connections: HashMap<Route, Connection>,
    tasks: JoinSet<()>,
    serial: u64,
    /// The last one logged, so that a missing route does not flood the log.
    send_failure: Option<(SocketAddr, io::ErrorKind)>,
}

impl Network {
    /// Opens the sockets that the peers of the next configuration need besides.
    pub fn prepare(&self, next: &Config) -> Result<Registered, yaml::Error> {
        Sockets::open_missing(next, &self.open)?
            .register()
            .map_err(|error| yaml::Error::in_file(next.source.name(), error))
    }

    pub fn adopt(&mut self, config: Arc<Config>, sockets: Registered) {
        for (endpoint, (udp, tcp)) in sockets.0.into_iter().enumerate() {
            if let Some((reader, socket)) = udp {
                self.listeners.spawn(read_datagrams(endpoint, reader, self.reporter.clone()));
                self.udp[endpoint] = Some(socket);
                self.open.insert((endpoint, Transport::Udp));
            }
            if let Some(listener) = tcp {
                self.listeners.spawn(tcp::accept(endpoint, listener, self.reporter.clone()));
                self.open.insert((endpoint, Transport::Tcp));
            }
        }
        let before = std::mem::replace(&mut self.config, config);
        self.connections
            .retain(|&route, _| before.peer_at(route).is_none_or(|peer| self.config.peer_at(route) == Some(peer)));
    }

    /// Nothing is lost if this is cancelled.
    pub async fn arrival(&mut self) -> Arrival {
        loop {
            if let Some(arrival) = self.try_arrival() {
                return arrival;
            }
            if let Some(news) = self.news.recv().await
                && let Some(arrival) = self.digest(news)
            {
                return arrival;
            }
        }
    }

    pub fn try_arrival(&mut self) -> Option<Arrival> {
        loop {
            if let Some(route) = self.own_news.pop_front() {
                return Some(Arrival::Disconnected(route));
            }
            let news = self.news.try_recv().ok()?;
            if let Some(arrival) = self.digest(news) {
                return Some(arrival);
            }
        }
    }

    fn digest(&mut self, news: News) -> Option<Arrival> {
        match news {
            News::Datagram(route, message, read) => Some(Arrival::Message(route, message, read)),
            News::Accepted(route, stream) => {
                self.admit(route, stream);
                None
            }
            News::Connection(serial, arrival) => {
                let (Arrival::Message(route, ..) | Arrival::Connected(route) | Arrival::Disconnected(route)) = &arrival;
                self.connections.get(route).filter(|connection| connection.serial == serial)?;
                if let Arrival::Disconnected(route) = &arrival {
                    self.connections.remove(route);
                }
                Some(arrival)
            }
        }
    }

    fn admit(&mut self, route: Route, stream: TcpStream) {
        let from = route.address;
        let on_host = |other: &Route| other.transport == Transport::Tcp && other.address.ip() == from.ip();
        if !self.config.peers.iter().any(|peer| !peer.is_retired && on_host(&peer.route)) {
            return tracing::warn!(%from, "refused a TCP connection: no peer has that address");
        }
        // A peer that restarts leaves dead connections behind, which must not lock it out.
        if self.connections.len() >= self.config.limits.tcp_connections {
            let own = self.connections.iter().filter(|(other, _)| on_host(other));
            let Some((&oldest, _)) = own.min_by_key(|(_, connection)| connection.serial) else {
                return tracing::warn!(%from, "refused a TCP connection: `limits.tcp_connections` is reached");
            };
            self.drop_connection(oldest);
        }
        if self.connections.contains_key(&route) {
            self.drop_connection(route);
        }
        self.spawn(route, Some(stream));
    }

    fn spawn(&mut self, route: Route, accepted: Option<TcpStream>) {
        while self.tasks.try_join_next().is_some() {}
        let (queue, outgoing) = mpsc::channel(self.config.limits.tcp_queue);
        self.serial += 1;
        self.connections.insert(route, Connection { serial: self.serial, queue });
        let task = tcp::Task {
            route,
            local: *self.config.endpoints[route.endpoint].listen,
            serial: self.serial,
            timeout: self.config.limits.tcp_timeout,
            reporter: self.reporter.clone(),
        };
        self.tasks.spawn(task.run(accepted, outgoing));
    }

    pub fn send(&mut self, route: Route, message: &[u8]) {
        let Some(udp) = self.udp.get(route.endpoint) else {
            return;
        };
        let result = match (route.transport, udp) {
            (Transport::Udp, Some(socket)) => socket.send_to(message, route.address).map(drop),
            (Transport::Udp, None) => Err(io::Error::other("no peer is configured for UDP")),
            (Transport::Tcp, _) => self.send_tcp(route, message),
        };
        if let Err(error) = result
            && let failure = Some((route.address, error.kind()))
            && std::mem::replace(&mut self.send_failure, failure) != failure
        {
            tracing::warn!(to = %route.address, "an H.248 message could not be sent: {error}");
        }
    }

    fn send_tcp(&mut self, route: Route, message: &[u8]) -> io::Result<()> {
        let packet = tpkt::frame(message).ok_or(io::Error::other("it is too long for TPKT"))?;
        let may_connect = self.config.role == Role::Mg && self.connections.len() < self.config.limits.tcp_connections;
        if may_connect && !self.connections.contains_key(&route) {
            self.spawn(route, None);
        }
        match self.connections.get(&route).map(|connection| connection.queue.try_send(packet)) {
            // The task of a closed connection reports that itself.
            Some(Ok(()) | Err(mpsc::error::TrySendError::Closed(_))) => Ok(()),
            Some(Err(_)) => {
                self.drop_connection(route);
                Err(io::Error::other("the peer does not read, so its connection is closed"))
            }
            None => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    fn drop_connection(&mut self, route: Route) {
        self.disconnect(route);
        self.own_news.push_back(route);
    }

    pub fn disconnect(&mut self, route: Route) {
        self.connections.remove(&route);
    }

    /// Waits until every connection has written its queue.
    pub async fn close(&mut self) {
        self.listeners.shutdown().await;
        self.connections.clear();
        self.news.close();
        while self.tasks.join_next().await.is_some() {}
    }
}
