//! What is known of one peer.

use std::net::SocketAddr;

use rustc_hash::FxHashMap;

use super::cache::{Cache, Key};
use super::responder::Running;
use super::{Encoding, PeerSettings};
use crate::h248::text::{self, Options, Salvage};
use crate::h248::{Message, ber};

/// The version and encoding of a message.
#[derive(Clone, Copy, Debug)]
pub(super) struct Form {
    pub version: u8,
    pub binary: bool,
}

#[derive(Debug)]
pub(super) struct Peer {
    pub settings: PeerSettings,
    /// Where requests go.
    pub address: SocketAddr,
    /// The version of our requests.
    pub version: u8,
    /// Its requests that await our reply.
    pub running: FxHashMap<Key, Running>,
    pub cache: Cache,
    /// Its last registration with the method Restart.
    pub restart: Option<super::responder::Restart>,
}

impl Peer {
    pub fn new(settings: PeerSettings) -> Self {
        Self {
            address: settings.address,
            version: settings.version,
            settings,
            running: FxHashMap::default(),
            cache: Cache::default(),
            restart: None,
        }
    }

    /// Comes down to a version that the peer has used.
    pub fn follow(&mut self, version: u8) {
        self.version = self.version.min(version.max(1));
    }

    /// Starts afresh with the version of a registration (clause 11.3).
    pub fn agree(&mut self, version: u8) {
        self.version = self.settings.version;
        self.follow(version);
    }

    /// Notes a transaction that only a registered peer would take part in.
    pub fn moves_on(&mut self) {
        if let Some(restart) = &mut self.restart {
            restart.moved_on = true;
        }
    }

    pub fn encode(&self, message: &Message, binary: bool) -> Result<Vec<u8>, ber::Error> {
        let mut octets = Vec::with_capacity(128);
        if binary {
            ber::encode(message, &self.settings.layout, &mut octets)?;
        } else {
            let options = if self.settings.encoding == Encoding::Pretty { Options::PRETTY } else { Options::COMPACT };
            text::encode(message, options.with_braced_empty_signals(self.settings.braced_empty_signals), &mut octets);
        }
        Ok(octets)
    }

    pub fn decode(&self, octets: &[u8], binary: bool) -> Result<Message, (String, Box<Salvage>)> {
        if binary {
            ber::decode(octets, &self.settings.layout).map_err(|error| (error.to_string(), Box::default()))
        } else {
            text::decode(octets).map_err(|error| (error.to_string(), error.into_salvage().into()))
        }
    }
}
