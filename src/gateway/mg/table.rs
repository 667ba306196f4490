//! All terminations, by key and by name.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::line::Line;
use super::termination::{Kind, Rtp, Termination};
use crate::config::Config;
use crate::gateway::session::Session;
use crate::h248::TerminationId;

/// The name of an ephemeral termination, unless the controller gives a pattern.
pub const EPHEMERAL: TerminationId = TerminationId::from_static("rtp/$");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Key {
    /// By gateway.
    Root(usize),
    /// By its place in `Config::lines`.
    Line(usize),
    /// By a serial number, so that a key never comes back.
    Rtp(u64),
}

pub struct Table {
    roots: Vec<Termination>,
    pub lines: Vec<Termination>,
    ephemerals: BTreeMap<u64, Termination>,
    names: FxHashMap<(usize, TerminationId), u64>,
    serial: u64,
}

impl Table {
    pub fn new(config: &Config) -> Self {
        let root = |gateway| Termination::new(Key::Root(gateway), gateway, Kind::Root);
        let mut table = Self {
            roots: (0..config.gateways.len()).map(root).collect(),
            lines: Vec::new(),
            ephemerals: BTreeMap::new(),
            names: FxHashMap::default(),
            serial: 0,
        };
        table.add_lines(config);
        table
    }

    /// Adds those that it does not have yet.
    pub fn add_lines(&mut self, config: &Config) {
        let new = config.lines.iter().enumerate().skip(self.lines.len());
        self.lines.extend(
            new.map(|(index, line)| Termination::new(Key::Line(index), line.gateway, Kind::Line(Line::new(index)))),
        );
    }

    pub fn get(&self, key: Key) -> Option<&Termination> {
        match key {
            Key::Root(gateway) => self.roots.get(gateway),
            Key::Line(line) => self.lines.get(line),
            Key::Rtp(serial) => self.ephemerals.get(&serial),
        }
    }

    pub fn get_mut(&mut self, key: Key) -> Option<&mut Termination> {
        match key {
            Key::Root(gateway) => self.roots.get_mut(gateway),
            Key::Line(line) => self.lines.get_mut(line),
            Key::Rtp(serial) => self.ephemerals.get_mut(&serial),
        }
    }

    pub fn find(&self, config: &Config, gateway: usize, name: &TerminationId) -> Option<Key> {
        if name.is_root() {
            return Some(Key::Root(gateway));
        }
        let ephemeral = || self.names.get(&(gateway, name.clone())).copied().map(Key::Rtp);
        config.lines.by_termination(gateway, name).map(Key::Line).or_else(ephemeral)
    }

    /// Every termination of a gateway but ROOT.
    pub fn of_gateway(&self, gateway: usize) -> impl Iterator<Item = &Termination> {
        self.lines.iter().chain(self.ephemerals.values()).filter(move |termination| termination.gateway == gateway)
    }

    /// Creates an RTP termination, named by putting a number in the place of `pattern`'s `$`.
    pub fn create(&mut self, config: &Config, gateway: usize, pattern: &TerminationId, session: Session) -> Key {
        let pattern = if *pattern == TerminationId::CHOOSE { &EPHEMERAL } else { pattern };
        let name = loop {
            self.serial += 1;
            // The binary encoding has 32 bits for it.
            let name = TerminationId::new(pattern.as_str().replace('$', &(self.serial as u32).to_string()));
            if self.find(config, gateway, &name).is_none() {
                break name;
            }
        };
        let key = Key::Rtp(self.serial);
        self.names.insert((gateway, name.clone()), self.serial);
        self.ephemerals.insert(self.serial, Termination::new(key, gateway, Kind::Rtp(Box::new(Rtp { name, session }))));
        key
    }

    /// Removes the termination if it is an ephemeral one.
    pub fn destroy(&mut self, key: Key) -> Option<Termination> {
        let Key::Rtp(serial) = key else { return None };
        let termination = self.ephemerals.remove(&serial)?;
        if let Kind::Rtp(rtp) = &termination.kind {
            self.names.remove(&(termination.gateway, rtp.name.clone()));
        }
        Some(termination)
    }
}
