//! Holds each finding back until the trace has shown whether it stands.
//!
//! A finding falls if the capture was not listening to a party that it depends on, or if a
//! disturbance explains it. That is how one fault gives one finding.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Output, Recent};
use crate::capture::Record;
use crate::check::{Finding, Frame};
use crate::h248::{self, TerminationId};
use crate::v5::{self, wire::Port};

/// Longer than any check waits before it makes a claim.
pub const HOLD: Duration = secs(120);
const MAX_HELD: usize = 20_000;
const MAX_SPANS: usize = 32;
/// The checker's clock starts here, so that any time that a check looks back by can be subtracted.
const EPOCH: Duration = secs(3600);

pub const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub const fn millis(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// A frame, and its time on a clock that rises with every record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    pub frame: Frame,
    pub at: Duration,
}

/// Numbers the media gateways of a trace.
pub type GatewayId = u32;

/// A sender. Without a number, it is that side of any interface or association.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    V5(Option<u16>, v5::Side),
    H248(Option<GatewayId>, h248::Side),
}

/// What a disturbance puts in doubt.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// A frame is damaged.
    Capture,
    /// Layer 2 of an interface is recovering.
    Frames(u16),
    /// V5 messages may be missing, or their procedures cut short.
    Interface(u16),
    Port(u16, Port),
    /// H.248 messages may be missing, or their procedures cut short.
    Association(GatewayId),
    /// Signals cannot be expected to cross the gateway.
    Lines(u16),
    Line(u16, Port),
    Terminations(GatewayId),
    Termination(GatewayId, TerminationId),
}

type Span = (Duration, Duration);

pub struct Claim {
    finding: Finding,
    at: Duration,
    excuses: SmallVec<[(Subject, Span); 2]>,
    witnesses: SmallVec<[(Party, Span); 1]>,
}

impl Claim {
    /// It falls if any of `subjects` is disturbed between its frame and `within` after.
    pub fn excused_by(&mut self, subjects: impl IntoIterator<Item = Subject>, within: Duration) -> &mut Self {
        let span = (self.at, self.at + within);
        self.excuses.extend(subjects.into_iter().map(|subject| (subject, span)));
        self
    }

    /// It stands only if the capture would hold what `party` said from `before` its frame to `after`.
    pub fn witnessed_by(&mut self, party: Party, before: Duration, after: Duration) -> &mut Self {
        self.witnesses.push((party, (self.at.saturating_sub(before), self.at + after)));
        self
    }
}

#[derive(Default)]
pub struct Ledger {
    /// The latest time in the trace, and what the clock read then.
    clock: Option<(Duration, Duration)>,
    now: Duration,
    /// The first and the last record of each file.
    files: Vec<Option<Span>>,
    /// When the first file that holds a party begins, and the latest that holds it.
    parties: FxHashMap<Party, (Duration, u16)>,
    disturbances: Recent<Subject, SmallVec<[Span; 1]>>,
    held: BTreeMap<(Duration, u64), Claim>,
    claims: u64,
    pub ready: VecDeque<Output>,
}

impl Ledger {
    pub fn stamp(&mut self, record: &Record) -> Stamp {
        let (latest, read) = self.clock.unwrap_or((record.time, EPOCH));
        let read = read + record.time.saturating_sub(latest).min(EPOCH);
        // A clock that was set back is followed. Packets a little out of order are not.
        let is_jitter = record.time < latest && latest - record.time < secs(1);
        self.clock = Some((if is_jitter { latest } else { record.time }, read));
        self.now = read.max(self.now + Duration::from_nanos(1));

        let file = usize::from(record.input);
        self.files.resize(self.files.len().max(file + 1), None);
        self.files[file].get_or_insert((self.now, self.now)).1 = self.now;
        Stamp { frame: record.into(), at: self.now }
    }

    pub fn now(&self) -> Duration {
        self.now
    }

    pub fn hear(&mut self, party: Party, stamp: Stamp) {
        let input = stamp.frame.input;
        let start = self.files[usize::from(input)].map_or(stamp.at, |(first, _)| first);
        let any = match party {
            Party::V5(_, side) => Party::V5(None, side),
            Party::H248(_, side) => Party::H248(None, side),
        };
        for party in [party, any] {
            self.parties.entry(party).or_insert((start, input)).1 = input;
        }
    }

    pub fn claim(&mut self, stamp: Stamp, finding: Finding) -> &mut Claim {
        self.claims += 1;
        self.held.entry((stamp.at, self.claims)).or_insert(Claim {
            finding: finding.at(stamp.frame),
            at: stamp.at,
            excuses: SmallVec::new(),
            witnesses: SmallVec::new(),
        })
    }

    pub fn disturb(&mut self, subject: Subject, from: Duration, to: Duration) {
        let now = self.now;
        let spans = self.disturbances.get_or_insert_with(subject, SmallVec::new);
        spans.retain(|(_, end)| *end + 2 * HOLD > now);
        let is_full = spans.len() == MAX_SPANS;
        match spans.last_mut() {
            Some((start, end)) if is_full || from <= *end && to >= *start => {
                (*start, *end) = (from.min(*start), to.max(*end));
            }
            _ => spans.push((from, to)),
        }
    }

    pub fn is_disturbed(&self, subject: &Subject, from: Duration, to: Duration) -> bool {
        let mut spans = self.disturbances.get(subject).into_iter().flatten();
        spans.any(|&(start, end)| start <= to && end >= from)
    }

    /// When the latest disturbance of `subject` was over, or now if it is not.
    pub fn last_disturbed(&self, subject: &Subject) -> Option<Duration> {
        let end = self.disturbances.get(subject)?.iter().map(|(_, end)| *end).max()?;
        Some(end.min(self.now))
    }

    pub fn release(&mut self) {
        while self.held.len() > MAX_HELD
            || self.held.first_key_value().is_some_and(|((at, _), _)| *at + HOLD < self.now)
        {
            self.release_first();
        }
    }

    pub fn release_all(&mut self) {
        while !self.held.is_empty() {
            self.release_first();
        }
    }

    fn release_first(&mut self) {
        let Some((_, claim)) = self.held.pop_first() else {
            return;
        };
        let is_excused = claim.excuses.iter().any(|(subject, (from, to))| self.is_disturbed(subject, *from, *to));
        let is_witnessed = claim.witnesses.iter().all(|(party, (from, to))| {
            self.parties.get(party).is_some_and(|&(start, file)| {
                start <= *from && self.files[usize::from(file)].is_some_and(|(_, last)| last >= *to)
            })
        });
        if is_witnessed && !is_excused {
            self.ready.push_back(Output::Finding(claim.finding));
        }
    }
}
