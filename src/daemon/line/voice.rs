//! The media engine and its RTP sockets.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::mpsc::{SyncSender, TrySendError};
use std::time::{Duration, Instant, SystemTime};

use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token};
use rustc_hash::FxHashMap;

use crate::config::Config;
use crate::daemon::{batch, socket};
use crate::e1::Frame;
use crate::media::{Command, Counters, Datagram, Endpoint, Engine, Event, EventKind, Failure, Options, TonePlan};
use crate::yaml::{self, Source};

/// Sockets read in one round, and packets from each. The rest wait for the next.
const READY_SOCKETS: usize = 1024;
const PACKETS: usize = 32;

struct Sockets {
    address: IpAddr,
    poll: Poll,
    by_port: FxHashMap<u16, UdpSocket>,
}

impl Sockets {
    /// Opens a port for RTP and the next for RTCP.
    fn open(&mut self, rtp: u16) -> io::Result<()> {
        for port in [rtp, rtp | 1] {
            let mut socket = UdpSocket::bind(SocketAddr::new(self.address, port))?;
            self.poll.registry().register(&mut socket, Token(port.into()), Interest::READABLE)?;
            self.by_port.insert(port, socket);
        }
        Ok(())
    }

    fn close(&mut self, rtp: u16) {
        self.by_port.remove(&rtp);
        self.by_port.remove(&(rtp | 1));
    }

    fn send(&self, datagram: Datagram<'_>) {
        if let Some(socket) = self.by_port.get(&datagram.port) {
            // Speech is not worth sending late, and the far end's reports show the loss.
            let _ = socket.send_to(datagram.bytes, datagram.to);
        }
    }
}

pub struct Voice {
    engine: Engine,
    sockets: Sockets,
    ready: Events,
    /// Events that wait outside the engine: for room in the queue, or because they are our own.
    held: Vec<Event>,
}

impl Voice {
    pub fn open(config: &Config) -> Result<Self, yaml::Error> {
        let media = &config.media;
        // RTP ports are opened call by call, so a wrong address would show only then.
        socket::udp(&config.source, media.address.map(|address| SocketAddr::new(address, 0)))?;
        let tones = match &media.tones {
            Some(file) => TonePlan::parse(&Source::read(&file.path)?)?,
            None => TonePlan::default(),
        };
        let options = Options {
            tones,
            echo_tail: media.echo_tail,
            jitter_delay: media.jitter_delay,
            silence_timeout: media.silence_timeout,
            seed: fastrand::u64(..),
        };
        let poll = Poll::new().map_err(|error| config.source.error(media.address.at, error))?;
        Ok(Self {
            engine: Engine::new(options, Instant::now(), SystemTime::now()),
            sockets: Sockets { address: *media.address, poll, by_port: FxHashMap::default() },
            ready: Events::with_capacity(READY_SOCKETS),
            held: Vec::with_capacity(16),
        })
    }

    pub fn apply(&mut self, command: Command, now: Instant) {
        match command {
            Command::SetRtp { port, .. } => self.open_port(port),
            Command::Remove(Endpoint::Rtp { port }) => self.sockets.close(port),
            _ => {}
        }
        self.engine.apply(command, now);
    }

    fn open_port(&mut self, port: u16) {
        if self.sockets.by_port.contains_key(&port) || self.sockets.open(port).is_ok() {
            return;
        }
        self.sockets.close(port);
        let event = Event { endpoint: Endpoint::Rtp { port }, kind: EventKind::NetworkFailure(Failure::Socket) };
        if !self.held.contains(&event) {
            self.held.push(event);
        }
    }

    pub fn receive(&mut self, now: Instant) {
        let Sockets { address, poll, by_port } = &mut self.sockets;
        if by_port.is_empty() || poll.poll(&mut self.ready, Some(Duration::ZERO)).is_err() {
            return;
        }
        for token in self.ready.iter().map(mio::event::Event::token) {
            let port = token.0 as u16;
            let Some(socket) = by_port.get_mut(&port) else {
                continue;
            };
            let take = |from, datagram: &[u8]| self.engine.receive(port, from, datagram, now);
            if !batch::drain(&*socket, address.is_ipv6(), PACKETS, take) {
                // This raises the socket's event again, as its next packet would in any case.
                let _ = poll.registry().reregister(socket, token, Interest::READABLE);
            }
        }
    }

    pub fn exchange(&mut self, link: usize, incoming: &[Frame], outgoing: &mut [Frame], now: Instant) {
        self.engine.exchange(link, incoming, outgoing, now, &mut |datagram| self.sockets.send(datagram));
    }

    pub fn counters(&self) -> Counters {
        self.engine.counters()
    }

    /// Whether there is news for signalling.
    pub fn finish_round(&mut self, now: Instant, reports: &SyncSender<Event>) -> bool {
        self.engine.tick(now, &mut |datagram| self.sockets.send(datagram));
        let mut news = false;
        while let Some(event) = self.held.pop().or_else(|| self.engine.poll_event()) {
            news = true;
            if let Err(TrySendError::Full(event)) = reports.try_send(event) {
                self.held.push(event);
                break;
            }
        }
        news
    }
}
