//! Finds the termination of each port: by the configuration, by timing, or by its name.
//!
//! Lines that do the same at the same moment cannot be told apart, and need not be. So a pair
//! is found afresh at each sweep, until one is far better than all its rivals.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::align::{align, chunk};
use super::half::{Half, Line, Meaning, Sign, Way};
use super::verdict::witness;
use super::{Comparison, PortKey, TerminationKey};
use crate::check::Finding;
use crate::check::trace::ledger::{Ledger, secs};
use crate::check::trace::rules;
use crate::h248::TerminationId;
use crate::v5::wire::Port;

/// A termination is a candidate if it has a like sign this near in time.
const NEAR: Duration = secs(5);
/// How many like signs on either side of one are looked at, and how many candidates are scored.
const NEIGHBOURS: usize = 32;
/// A pair is fixed by this many matches, and this lead over every rival.
const PROOF: usize = 3;
const LEAD: f64 = 1.4;

pub struct Pair {
    pub port: PortKey,
    pub termination: TerminationKey,
    /// It rests on one signal alone.
    pub is_doubtful: bool,
}

struct Candidate {
    port: PortKey,
    termination: TerminationKey,
    score: f64,
    matches: usize,
}

/// One sign for each message and meaning, less those that say little of whose they are.
fn telling(signs: &[Sign]) -> impl Iterator<Item = (usize, &Sign)> {
    let is_first = |index: usize| {
        index == 0 || (signs[index - 1].stamp, signs[index - 1].meaning) != (signs[index].stamp, signs[index].meaning)
    };
    signs.iter().enumerate().filter(move |(index, sign)| {
        !sign.is_implied && sign.meaning.is_on_line() && (is_first(*index) || sign.meaning.is_digit())
    })
}

/// How well two halves agree, and in how many signals.
fn score(port: &Line, termination: &Line) -> (f64, usize) {
    let (mut score, mut count) = (0.0, 0);
    for way in Way::BOTH {
        let (v5, h248) = (chunk(port, way), chunk(termination, way));
        let matches = align(v5, h248, None);
        for (index, sign) in telling(v5) {
            match matches.binary_search_by_key(&index, |(own, _)| *own) {
                Ok(found) => {
                    let mate = &h248[matches[found].1];
                    let delay = if mate.is_collected { Duration::ZERO } else { sign.stamp.at.abs_diff(mate.stamp.at) };
                    (score, count) = (score + 1.0 - delay.min(NEAR).as_secs_f64() / 10.0, count + 1);
                }
                Err(_) => score -= 0.4,
            }
        }
        // A key press has no counterpart in V5.
        let counts = |(index, sign): &(usize, &Sign)| {
            !sign.meaning.is_digit() && matches.binary_search_by_key(index, |(_, own)| *own).is_err()
        };
        score -= 0.4 * telling(h248).filter(counts).count() as f64;
    }
    (score, count)
}

fn usual_name(port: Port) -> TerminationId {
    TerminationId::new(format!("aln/{port}"))
}

/// The number that a name ends with.
fn number_in(name: &TerminationId) -> Option<Port> {
    Port::new(name.as_str().rsplit(|character: char| !character.is_ascii_digit()).next()?.parse().ok()?)
}

impl Comparison {
    /// The names that the configuration has for a port, that of the interface of this number first.
    fn configured_names(&self, (interface, port): PortKey) -> impl Iterator<Item = &TerminationId> {
        self.names.iter().flat_map(move |names| {
            let interfaces = [usize::from(interface)].into_iter().chain(0..names.versions.len());
            interfaces
                .filter_map(move |interface| Some(&names.lines[names.lines.by_port(interface, port)?].termination))
        })
    }

    fn configured_port(&self, name: &TerminationId) -> Option<PortKey> {
        let lines = &self.names.as_ref()?.lines;
        let line = &lines[(0..lines.gateways()).find_map(|gateway| lines.by_termination(gateway, name))?];
        Some((line.interface as u16, line.port))
    }

    fn is_named(&self, port: PortKey, name: &TerminationId) -> bool {
        self.configured_names(port).any(|configured| configured == name)
            || self.names.is_none() && *name == usual_name(port.1)
    }

    fn is_allowed(&self, port: PortKey, name: &TerminationId) -> bool {
        self.is_named(port, name)
            || self.configured_names(port).next().is_none() && self.configured_port(name).is_none()
    }

    /// The pairs that have something to judge.
    pub(super) fn pair(&mut self, horizon: Duration) -> Vec<Pair> {
        if self.interfaces.is_empty() || self.last_gateway.is_none() {
            return Vec::new();
        }
        let mut table = Table::default();
        for (port, half) in self.ports.awake().filter(|(_, half)| half.is_fixed) {
            half.partner.iter().for_each(|termination| table.seat(*port, termination, false));
        }
        for (termination, half) in self.terminations.awake().filter(|(_, half)| half.is_fixed) {
            half.partner.iter().for_each(|port| table.seat(*port, termination, false));
        }
        self.pair_by_timing(&mut table, horizon);

        let is_free =
            |termination: &TerminationKey| self.terminations.all.get(termination).is_none_or(|half| !half.is_fixed);
        for (&port, half) in self.ports.awake().filter(|(_, half)| half.line.is_ripe(horizon)) {
            let heard = |name: &TerminationId| Some((*self.gateways.get(name)?, name.clone()));
            let configured =
                self.configured_names(port).filter_map(|name| heard(name).or(Some((self.last_gateway?, name.clone()))));
            let usual = heard(&usual_name(port.1)).filter(|(_, name)| self.is_named(port, name));
            for termination in half.partner.clone().into_iter().chain(configured).chain(usual).filter(is_free) {
                table.seat(port, &termination, false);
            }
        }
        let is_free = |port: &PortKey| self.ports.all.get(port).is_none_or(|half| !half.is_fixed);
        for (termination, half) in self.terminations.awake().filter(|(_, half)| half.line.is_ripe(horizon)) {
            let configured = self.configured_port(&termination.1);
            let number = configured.map(|(_, port)| port).or(number_in(&termination.1));
            let heard = self.interfaces.iter().filter_map(|interface| Some((*interface, number?)));
            let heard = heard.filter(|port| self.ports.all.get(port).is_some() && self.is_named(*port, &termination.1));
            // The trace need not hold every interface of the configuration.
            let is_whole = self.names.as_ref().is_some_and(|names| names.versions.len() == self.interfaces.len());
            let unheard = configured
                .filter(|_| is_whole)
                .and_then(|(index, port)| Some((*self.interfaces.iter().nth(index.into())?, port)));
            for port in half.partner.into_iter().chain(heard).chain(unheard).filter(is_free) {
                table.seat(port, termination, false);
            }
        }
        let is_ripe = |pair: &Pair| {
            self.ports.all.get(&pair.port).is_some_and(|half| half.line.is_ripe(horizon))
                || self.terminations.all.get(&pair.termination).is_some_and(|half| half.line.is_ripe(horizon))
        };
        table.pairs.retain(is_ripe);
        table.pairs
    }

    fn pair_by_timing(&mut self, table: &mut Table, horizon: Duration) {
        let mut candidates = self.candidates(horizon);
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        // The second best score of each half.
        let (mut ports, mut terminations) = (BTreeMap::new(), BTreeMap::new());
        for candidate in &candidates {
            let note = |scores: &mut Vec<f64>| scores.extend((scores.len() < 2).then_some(candidate.score));
            note(ports.entry(candidate.port).or_default());
            note(terminations.entry(&candidate.termination).or_default());
        }
        for Candidate { port, termination, score, matches } in
            candidates.iter().filter(|candidate| candidate.score > 0.0)
        {
            let was_paired = self.ports.all.get(port).is_some_and(|half| half.partner.as_ref() == Some(termination));
            let seated = table.pairs.len();
            table.seat(*port, termination, *matches < 2 && !was_paired && !self.is_named(*port, &termination.1));
            let rivals = [&ports[port], &terminations[termination]].map(|scores| scores.get(1).copied().unwrap_or(0.0));
            if table.pairs.len() > seated && *matches >= PROOF && rivals.iter().all(|rival| score - rival >= LEAD) {
                self.ports.all.get_mut(port).into_iter().for_each(|half| half.fix(termination.clone()));
                self.terminations.all.get_mut(termination).into_iter().for_each(|half| half.fix(*port));
            }
        }
    }

    fn candidates(&self, horizon: Duration) -> Vec<Candidate> {
        let ports = Vec::from_iter(self.ports.awake().filter(|(_, half)| !half.is_fixed && half.line.waiting() > 0));
        let terminations =
            Vec::from_iter(self.terminations.awake().filter(|(_, half)| !half.is_fixed && half.line.waiting() > 0));
        if !ports.iter().any(|(_, half)| half.line.is_ripe(horizon))
            && !terminations.iter().any(|(_, half)| half.line.is_ripe(horizon))
        {
            return Vec::new();
        }
        let mut index: Vec<((usize, Meaning), Duration, usize)> = Vec::new();
        let mut by_number: BTreeMap<Port, Vec<usize>> = BTreeMap::new();
        for (place, ((_, name), half)) in terminations.iter().enumerate() {
            index.extend(marks(&half.line).map(|(kind, at)| (kind, at, place)));
            let number = self.configured_port(name).map(|(_, port)| port).or(number_in(name));
            number.into_iter().for_each(|number| by_number.entry(number).or_default().push(place));
        }
        index.sort_unstable();

        let mut candidates = Vec::new();
        for (&port, half) in ports {
            let mut votes: BTreeMap<usize, usize> = BTreeMap::new();
            for (kind, at) in marks(&half.line) {
                let middle = index.partition_point(|entry| (entry.0, entry.1) < (kind, at));
                let around = &index[middle.saturating_sub(NEIGHBOURS)..index.len().min(middle + NEIGHBOURS)];
                around
                    .iter()
                    .filter(|entry| entry.0 == kind && entry.1.abs_diff(at) <= NEAR)
                    .for_each(|entry| *votes.entry(entry.2).or_default() += 1);
            }
            let mut places =
                Vec::from_iter(votes.keys().copied().filter(|place| self.is_allowed(port, &terminations[*place].0.1)));
            places.sort_by_key(|place| std::cmp::Reverse(votes[place]));
            places.truncate(NEIGHBOURS);
            let namesakes = by_number.get(&port.1).into_iter().flatten().take(NEIGHBOURS).copied();
            let former = half
                .partner
                .as_ref()
                .and_then(|partner| terminations.binary_search_by_key(&partner, |(key, _)| key).ok());
            for place in BTreeSet::from_iter(places.into_iter().chain(namesakes).chain(former)) {
                let (termination, other) = terminations[place];
                let (score, matches) = score(&half.line, &other.line);
                // Names and habit only break ties.
                let hint = 0.002 * f64::from(number_in(&termination.1) == Some(port.1))
                    + 0.004 * f64::from(former == Some(place));
                if matches > 0 && self.is_allowed(port, &termination.1) {
                    candidates.push(Candidate { port, termination: termination.clone(), score: score + hint, matches });
                }
            }
        }
        candidates
    }

    /// Warns once of each line that signals and has no partner. Another gateway may serve it.
    pub(super) fn dismiss_unpaired(&mut self, ledger: &mut Ledger, horizon: Duration) {
        if self.interfaces.is_empty() || self.last_gateway.is_none() {
            return;
        }
        let mut warn = |sign: &Sign, port: Option<Port>, termination: Option<&TerminationId>| {
            let finding =
                Finding::new(rules::UNPAIRED, "no line of the other protocol goes with this one, so it is not judged")
                    .contrast("the same signals in V5 and in H.248", &sign.text);
            let finding =
                Finding { port: port.map(Port::value), termination: termination.map(ToString::to_string), ..finding };
            witness(ledger.claim(sign.stamp, finding), None, secs(2), secs(2));
        };
        for key in &self.ports.active {
            let sign = self.ports.all.get_mut(key).and_then(|half| half.first_unpaired(horizon));
            sign.into_iter().for_each(|sign| warn(sign, Some(key.1), None));
        }
        for key in &self.terminations.active {
            let sign = self.terminations.all.get_mut(key).and_then(|half| half.first_unpaired(horizon));
            sign.into_iter().for_each(|sign| warn(sign, None, Some(&key.1)));
        }
    }
}

/// The kind and time of each sign that a line may be known by.
fn marks(line: &Line) -> impl Iterator<Item = ((usize, Meaning), Duration)> {
    Way::BOTH
        .into_iter()
        .flat_map(|way| telling(chunk(line, way)).map(move |(_, sign)| ((way as usize, sign.meaning), sign.stamp.at)))
}

impl<P> Half<P> {
    fn fix(&mut self, partner: P) {
        (self.partner, self.is_fixed) = (Some(partner), true);
    }

    fn first_unpaired(&mut self, horizon: Duration) -> Option<&Sign> {
        let signs = self
            .line
            .signs
            .iter()
            .flatten()
            .filter(|sign| sign.stamp.at < horizon && sign.is_owed && !sign.meaning.is_digit());
        let sign = signs.min_by_key(|sign| sign.stamp.at).filter(|_| self.partner.is_none() && !self.is_told)?;
        self.is_told = true;
        Some(sign)
    }
}

/// The pairs of one sweep, in which no half sits twice.
#[derive(Default)]
struct Table {
    pairs: Vec<Pair>,
    ports: BTreeSet<PortKey>,
    terminations: BTreeSet<TerminationKey>,
}

impl Table {
    fn seat(&mut self, port: PortKey, termination: &TerminationKey, is_doubtful: bool) {
        if !self.ports.contains(&port) && self.terminations.insert(termination.clone()) {
            self.ports.insert(port);
            self.pairs.push(Pair { port, termination: termination.clone(), is_doubtful });
        }
    }
}
