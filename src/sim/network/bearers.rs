//! Speech: timeslots and RTP between the nodes' voice engines.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::{Duration, SystemTime};

use super::{Delivery, Handle, Network};
use crate::config::Config;
use crate::e1::{FRAME_TIME, Frame, SILENCE};
use crate::gateway::node::Input;
use crate::media::{self, Datagram, Endpoint, Engine, EventKind};

/// Frames that cross a link at a time.
const FRAMES: usize = 40;
const BLOCK: Duration = FRAME_TIME.saturating_mul(FRAMES as u32);

pub(super) struct Voice {
    pub engine: Engine,
    /// By link: the frames last sent.
    sent: Vec<[Frame; FRAMES]>,
    /// The recordings that the network's user has asked for.
    recordings: BTreeMap<Endpoint, Option<Vec<u8>>>,
}

impl Network {
    pub(super) fn new_voice(&mut self, config: &Config) -> Option<Voice> {
        self.next_block?;
        let options = media::Options {
            seed: self.random.u64(..),
            echo_tail: config.media.echo_tail,
            silence_timeout: config.media.silence_timeout,
            ..media::Options::default()
        };
        Some(Voice {
            engine: Engine::new(options, self.now, SystemTime::UNIX_EPOCH + self.elapsed()),
            sent: vec![[SILENCE; FRAMES]; config.links.len()],
            recordings: BTreeMap::new(),
        })
    }

    /// Gives a node's engine a command behind the node's back, such as `Play` or `Record`.
    pub fn media<N>(&mut self, handle: Handle<N>, command: media::Command) {
        if let (media::Command::Record { endpoint, .. }, Some(voice)) = (&command, &mut self.parties[handle.0].voice) {
            voice.recordings.insert(*endpoint, None);
        }
        self.command(handle.0, command);
    }

    /// What such a `Record` has recorded, once it is full.
    pub fn recording<N>(&self, handle: Handle<N>, endpoint: Endpoint) -> Option<&[u8]> {
        self.parties[handle.0].voice.as_ref()?.recordings.get(&endpoint)?.as_deref()
    }

    pub(super) fn carry_audio(&mut self) {
        self.next_block = Some(self.now + BLOCK);
        let (now, mut datagrams) = (self.now, Vec::new());
        for index in 0..self.parties.len() {
            let Some(mut voice) = self.parties[index].voice.take() else { continue };
            let host = *self.parties[index].config.media.address;
            let mut send = |datagram: Datagram<'_>| {
                datagrams.push((index, SocketAddr::new(host, datagram.port), datagram.to, datagram.bytes.to_vec()))
            };
            for (link, sent) in voice.sent.iter_mut().enumerate() {
                let far = self
                    .reachable(index, link)
                    .and_then(|(far, link)| Some(&self.parties[far].voice.as_ref()?.sent[link]));
                *sent = [SILENCE; FRAMES];
                voice.engine.exchange(link, far.unwrap_or(&[SILENCE; FRAMES]), sent, now, &mut send);
            }
            voice.engine.tick(now, &mut send);
            while let Some(event) = voice.engine.poll_event() {
                match (event.kind, voice.recordings.get_mut(&event.endpoint)) {
                    (EventKind::Recorded(audio), Some(wanted @ None)) => *wanted = Some(audio),
                    (kind, _) => {
                        self.post(index, Duration::ZERO, Delivery::Plain(Input::Media(media::Event { kind, ..event })))
                    }
                }
            }
            self.parties[index].voice = Some(voice);
        }
        for (sender, from, to, bytes) in datagrams {
            let is_heard = !self.parties[sender].is_silent;
            let port = Endpoint::Rtp { port: to.port() & !1 };
            let owner =
                self.parties.iter_mut().find(|party| *party.config.media.address == to.ip() && party.wiring.has(port));
            if let Some(voice) =
                owner.filter(|party| is_heard && !party.is_silent).and_then(|party| party.voice.as_mut())
            {
                voice.engine.receive(to.port(), from, &bytes, now);
            }
        }
    }
}
