//! A stand-in for osmo-e1d, written from its protocol: line 0 of interfaces 0 and 1 are wired
//! together. It waits for its clients, so a slow test machine cannot make it underrun.

use std::collections::BTreeMap;
use std::io::{ErrorKind, IoSlice, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::mpsc::{Sender, TryRecvError, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use nix::sys::socket::{self, AddressFamily, Backlog, ControlMessage, MsgFlags, SockFlag, SockType, UnixAddr};

const BLOCK: usize = 40;

fn message(kind: u8, interface: u8, payload: &[u8]) -> Vec<u8> {
    let length = 8 + payload.len() as u16;
    [&0x01e1_u16.to_ne_bytes()[..], &length.to_ne_bytes(), &[kind, interface, 0, 0], payload].concat()
}

/// The socket, and what its client has written once it has begun.
type Timeslot = (UnixStream, Option<Vec<u8>>);

#[derive(Default)]
struct Pair {
    has_sa_bits: bool,
    clients: Vec<UnixStream>,
    /// By interface and timeslot.
    timeslots: BTreeMap<(u8, u8), Timeslot>,
    events: Vec<Vec<u8>>,
}

impl Pair {
    /// Whether the connection stays open.
    fn serve(&mut self, mut client: &UnixStream) -> bool {
        let mut buffer = [0; 4096];
        let request = match client.read(&mut buffer) {
            Ok(length @ 8..) => &buffer[..length],
            other => return other.is_err_and(|error| error.kind() == ErrorKind::WouldBlock),
        };
        assert_eq!(request[..4], message(0, 0, &request[8..])[..4]);
        let mut granted = None;
        let payload = match request[4..] {
            [0x03, 0..=1, 0, 0xff, 0x20] => vec![0, 0x20, 0],
            [0x04, interface, 0, timeslot @ 1..=31, 0x10, 0, a, b]
                if !self.timeslots.contains_key(&(interface, timeslot)) =>
            {
                assert_eq!(usize::from(u16::from_ne_bytes([a, b])), BLOCK);
                let (ours, theirs) = UnixStream::pair().unwrap();
                ours.set_nonblocking(true).unwrap();
                self.timeslots.insert((interface, timeslot), (ours, None));
                granted = Some(theirs);
                vec![timeslot, 0x10, 0, 0, 0, 0xa5]
            }
            [0x05, interface, 0, 0xff, bits] if self.has_sa_bits => {
                self.events.push(message(0x7f, interface ^ 1, &[bits & 0xf1]));
                Vec::new()
            }
            [0x03, _, _, 0xff, _] | [0x04, _, _, _, _, _, _, _] => Vec::new(),
            _ => return false,
        };
        // An event that no client knows comes between request and response.
        let _ = client.write(&message(0x7e, request[5], &[0]));
        let descriptors: Vec<_> = granted.iter().map(AsRawFd::as_raw_fd).collect();
        let (response, rights) = (message(request[4] | 0x80, 0, &payload), [ControlMessage::ScmRights(&descriptors)]);
        let control = &rights[..descriptors.len()];
        socket::sendmsg::<()>(client.as_raw_fd(), &[IoSlice::new(&response)], control, MsgFlags::empty(), None).is_ok()
    }

    /// Moves a block in every timeslot, if every client that has begun to write has one ready.
    fn carry(&mut self) {
        self.timeslots.retain(|_, (socket, written)| {
            let mut buffer = [0; 4096];
            match socket.read(&mut buffer) {
                Ok(0) => return false,
                Ok(length) => written.get_or_insert_default().extend(&buffer[..length]),
                Err(error) => return error.kind() == ErrorKind::WouldBlock,
            }
            true
        });
        if self.timeslots.values().filter_map(|(_, written)| written.as_ref()).any(|written| written.len() < BLOCK) {
            return;
        }
        let written = self.timeslots.iter_mut().filter_map(|(key, (_, written))| Some((*key, written.as_mut()?)));
        let blocks: BTreeMap<_, Vec<u8>> =
            written.map(|(key, written)| (key, written.drain(..BLOCK).collect())).collect();
        for (&(interface, timeslot), (socket, _)) in &mut self.timeslots {
            let _ = socket.write(blocks.get(&(interface ^ 1, timeslot)).map_or(&[0xff; BLOCK], |block| block));
        }
    }
}

/// Exits when it is dropped.
pub struct StandIn {
    events: Option<Sender<Vec<u8>>>,
    thread: Option<JoinHandle<()>>,
}

impl StandIn {
    /// Without `has_sa_bits` it hangs up on that command, as versions before 0.7.0 do.
    pub fn start(path: &Path, has_sa_bits: bool) -> Self {
        let _ = std::fs::remove_file(path);
        let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
        let listener = socket::socket(AddressFamily::Unix, SockType::SeqPacket, flags, None).unwrap();
        socket::bind(listener.as_raw_fd(), &UnixAddr::new(path).unwrap()).unwrap();
        socket::listen(&listener, Backlog::MAXCONN).unwrap();
        let listener = UnixListener::from(listener);
        let (events, raised) = channel();
        let thread = std::thread::spawn(move || {
            let mut pair = Pair { has_sa_bits, ..Pair::default() };
            for round in 0_u64.. {
                match raised.try_recv() {
                    Ok(event) => pair.events.push(event),
                    Err(TryRecvError::Empty) => {}
                    Err(TryRecvError::Disconnected) => return,
                }
                if let Ok((client, _)) = listener.accept() {
                    client.set_nonblocking(true).unwrap();
                    pair.clients.push(client);
                }
                let clients = std::mem::take(&mut pair.clients);
                pair.clients = clients.into_iter().filter(|client| pair.serve(client)).collect();
                for event in pair.events.drain(..) {
                    pair.clients.iter().for_each(|mut client| drop(client.write(&event)));
                }
                if round.is_multiple_of(5) {
                    pair.carry();
                }
                std::thread::sleep(Duration::from_millis(1));
            }
        });
        Self { events: Some(events), thread: Some(thread) }
    }

    pub fn raise(&self, event: u8, interface: u8) {
        self.events.as_ref().unwrap().send(message(event, interface, &[])).unwrap();
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        self.events = None;
        let ended = self.thread.take().unwrap().join();
        assert!(ended.is_ok() || std::thread::panicking());
    }
}
