//! What has crossed the network, and its ladder.

use std::collections::VecDeque;
use std::fmt::Write;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Network;
use crate::gateway::node::Channel;
use crate::text::printable;
use crate::v5::wire::{Frame, Message};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Traffic {
    /// A frame from its envelope address on, and the sender's name for its C-channel.
    V5(Channel, Vec<u8>),
    H248(Vec<u8>),
    /// A fault that was switched on or off.
    Note(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub time: Duration,
    /// Nodes count from 0 in the order of their adding.
    pub from: usize,
    pub to: Option<usize>,
    pub is_lost: bool,
    pub traffic: Traffic,
}

impl Entry {
    /// The layer 3 message of a V5 frame.
    pub fn v5(&self) -> Option<Message> {
        let Traffic::V5(_, octets) = &self.traffic else { return None };
        Message::parse(Frame::parse(octets).ok()?.layer3()?).ok()
    }

    /// None for a frame that is only of layer 2.
    fn describe(&self) -> Option<String> {
        Some(match &self.traffic {
            Traffic::V5(..) => {
                let message = self.v5()?;
                message.port().map_or_else(|| message.to_string(), |port| format!("port {}: {message}", port.value()))
            }
            Traffic::H248(octets) => {
                let words =
                    Vec::from_iter(String::from_utf8_lossy(octets).split_whitespace().skip(2).map(String::from));
                printable(&words.join(" ")).into_owned()
            }
            Traffic::Note(note) => note.clone(),
        })
    }
}

pub struct Log {
    pub entries: VecDeque<Entry>,
    /// Beyond this many, the oldest are dropped.
    pub limit: usize,
    /// What a node has logged since it was last drained.
    logged: Logged,
}

#[derive(Clone, Default)]
struct Logged(Arc<Mutex<Vec<u8>>>);

impl Logged {
    fn octets(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl io::Write for Logged {
    fn write(&mut self, octets: &[u8]) -> io::Result<usize> {
        self.octets().write(octets)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Default for Log {
    fn default() -> Self {
        Self { entries: VecDeque::new(), limit: 4000, logged: Logged::default() }
    }
}

impl Network {
    pub(super) fn record(&mut self, from: usize, to: Option<usize>, is_lost: bool, traffic: impl FnOnce() -> Traffic) {
        if self.log.limit > 0 {
            self.log.entries.push_back(Entry { time: self.elapsed(), from, to, is_lost, traffic: traffic() });
        }
        while self.log.entries.len() > self.log.limit {
            self.log.entries.pop_front();
        }
    }

    /// Until the guard is dropped, what nodes log on this thread goes into the ladder.
    pub fn capture_logs(&self) -> tracing::subscriber::DefaultGuard {
        let logged = self.log.logged.clone();
        let subscriber = tracing_subscriber::fmt()
            .without_time()
            .with_ansi(false)
            .with_target(false)
            .with_writer(move || logged.clone());
        tracing::subscriber::set_default(subscriber.finish())
    }

    pub(super) fn note_logs(&mut self, party: usize) {
        let logged = std::mem::take(&mut *self.log.logged.octets());
        String::from_utf8_lossy(&logged).lines().for_each(|line| self.note(party, line.trim().into()));
    }

    pub(super) fn note(&mut self, party: usize, note: String) {
        self.record(party, None, false, || Traffic::Note(note));
    }

    /// The log with a rung for each message and an upright for each node. `x` marks a loss.
    pub fn ladder(&self) -> String {
        const STEP: usize = 4;
        let names = Vec::from_iter(self.parties.iter().map(|party| party.name.as_str()));
        let mut ladder = format!("{:>10}  {}\n", "seconds", names.join(" | "));
        for entry in &self.log.entries {
            let Some(text) = entry.describe() else { continue };
            let mut rung: Vec<_> =
                (0..=STEP * (names.len() - 1)).map(|column| if column % STEP == 0 { '|' } else { ' ' }).collect();
            let (from, to) = (STEP * entry.from, STEP * entry.to.unwrap_or(entry.from));
            rung[from.min(to)..from.max(to)].fill('-');
            rung[to] = if to > from { '>' } else { '<' };
            rung[from] = 'o';
            if entry.is_lost {
                rung[to] = 'x';
            }
            let _ = writeln!(ladder, "{:10.3}  {}  {text}", entry.time.as_secs_f64(), String::from_iter(rung));
        }
        ladder
    }
}
