//! What a gateway can do: taken from the audit of its packages, and failing that found by trial.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bearer::Extras;
use crate::config::{Config, Resource};
use crate::h248::{ErrorCode, Name};
use crate::mapping::Mapping;
use crate::mapping::controller::{Feature, Repertoire};
use crate::mapping::tables::{Code, ElementKind, Tables};
use crate::v5::wire::pstn::{Signal, SteadyType};
use crate::yaml;

/// In order of preference.
const BUILT_IN: [&str; 2] = [Mapping::DEFAULT, "analog-line"];

/// How often the same vague error must come to be believed.
pub const REFUSALS: u8 = 5;

pub fn names_cause(code: ErrorCode) -> bool {
    matches!(code.0, 440..=459 | 501 | 512 | 519)
}

/// The search for what a gateway refuses: first no optional feature, then one more at a time.
#[derive(Debug)]
struct Trial {
    untried: VecDeque<Feature>,
    testing: Option<Feature>,
}

#[derive(Debug)]
pub struct Equipment {
    /// The configured mapping, or else the built-in ones.
    mappings: Vec<Mapping>,
    chosen: usize,
    /// Unknown if the audit was refused, or named no package for lines.
    packages: Option<Vec<Name>>,
    /// All that the audit named.
    published: Vec<Name>,
    pub tables: Arc<Tables>,
    pub repertoire: Arc<Repertoire>,
    trial: Option<Trial>,
    /// A refusal that is in doubt, and how often it has come in a row.
    last_refusal: Option<(ErrorCode, u8)>,
    /// A line has accepted its events.
    pub is_settled: bool,
    pub extras: Extras,
    pub takes_wildcards: bool,
}

impl Equipment {
    /// One for each of these peers. A mapping that several use is loaded once.
    pub fn of_peers(config: &Config, peers: impl Iterator<Item = usize>) -> Result<Vec<Self>, yaml::Error> {
        let mut loaded: FxHashMap<String, Mapping> = FxHashMap::default();
        let mut load = |resource: &Resource| -> Result<Mapping, yaml::Error> {
            if !loaded.contains_key(&resource.name.value) {
                loaded.insert(resource.name.value.clone(), resource.mapping(&config.source)?);
            }
            Ok(loaded[&resource.name.value].clone())
        };
        let built_in = BUILT_IN.map(|name| Resource { name: name.to_owned().into(), path: name.into() });
        let of_peer = |peer: &crate::config::Peer| {
            let resources = peer.mapping.as_ref().map_or(&built_in[..], std::slice::from_ref);
            resources.iter().map(&mut load).collect::<Result<_, _>>().map(Self::new)
        };
        peers.map(|peer| &config.peers[peer]).map(of_peer).collect()
    }

    fn new(mappings: Vec<Mapping>) -> Self {
        Self {
            tables: mappings[0].tables.clone(),
            mappings,
            chosen: 0,
            packages: None,
            published: Vec::new(),
            repertoire: Arc::default(),
            trial: None,
            last_refusal: None,
            is_settled: false,
            extras: Extras::All,
            takes_wildcards: true,
        }
    }

    /// Starts afresh from the packages that an audit has named, if any.
    pub fn audited(&mut self, published: Vec<Name>) {
        *self = Self { published, ..Self::new(std::mem::take(&mut self.mappings)) };
        let fitting = self.mappings.iter().position(|mapping| self.publishes_hook(&mapping.tables));
        // Some gateways name on ROOT only the packages of ROOT.
        self.packages = fitting.map(|_| self.published.clone());
        self.choose(fitting.unwrap_or(0));
    }

    pub fn mapping(&self) -> &str {
        self.mappings[self.chosen].name()
    }

    pub fn publishes(&self, package: &str) -> bool {
        self.published.iter().any(|name| name.is(package))
    }

    /// Whether the package is there, or else worth a try.
    pub fn may_have(&self, package: &str) -> bool {
        self.packages.is_none() || self.publishes(package)
    }

    /// Whether the hook state has to be asked for apart from the line's events.
    pub fn needs_hook_enquiry(&self) -> bool {
        self.may_have("al") && !Feature::all(&self.tables).contains(&Feature::HookState)
    }

    /// Whether it is known to report the hook's state when it is asked.
    pub fn tells_hook(&self) -> bool {
        self.publishes("al") && self.repertoire.has(&Feature::HookState)
    }

    pub fn reports_completion(&self) -> bool {
        let event = self.tables.event(ElementKind::PulseNotification);
        event.is_some_and(|(item, _)| self.repertoire.has(&Feature::Event(item.name().clone())))
    }

    /// A line has accepted its events. Tells whether there is more to try.
    pub fn accepted(&mut self) -> bool {
        let is_trying = self.trial.is_some();
        self.last_refusal = None;
        self.try_next();
        self.is_settled |= !is_trying;
        is_trying
    }

    /// Whether a refusal is worth asking again. A passing fault must not cost every line a feature
    /// for good, so an error that does not name its cause counts only once it has come several times.
    pub fn doubts(&mut self, code: ErrorCode) -> bool {
        let times = self.last_refusal.filter(|&(last, _)| last == code).map_or(1, |(_, times)| times + 1);
        self.last_refusal = (!self.is_settled && !names_cause(code) && times < REFUSALS).then_some((code, times));
        self.last_refusal.is_some()
    }

    /// A line has refused its events. Tells whether there is something else to try.
    pub fn refused(&mut self) -> bool {
        match self.trial.as_mut().map(|trial| trial.testing.take()) {
            _ if self.is_settled => return false,
            None => {
                let untried: VecDeque<_> =
                    Feature::all(&self.tables).into_iter().filter(|feature| self.repertoire.has(feature)).collect();
                self.omit(untried.iter().cloned());
                self.trial = Some(Trial { untried, testing: None });
            }
            Some(Some(feature)) => {
                self.omit([feature]);
                self.try_next();
            }
            Some(None) if self.chosen + 1 < self.mappings.len() => self.choose(self.chosen + 1),
            Some(None) => {
                // The fault may be this line's alone, so the next one starts from the top.
                let published = std::mem::take(&mut self.published);
                self.audited(published);
                return false;
            }
        }
        true
    }

    /// A gateway that we could not audit knows no such package as that of ringing. Tells whether
    /// the mapping has another name for it.
    pub fn rename_ringing(&mut self) -> bool {
        let ringing =
            |tables: &Tables| tables.signal(ElementKind::CadencedRinging).map(|(item, _)| item.name().package.clone());
        let (refused, first) = (ringing(&self.tables), ringing(&self.mappings[self.chosen].tables));
        if self.packages.is_none() && refused == first {
            self.tables = Arc::new(self.tables.preferring(|package| Some(package) != refused.as_ref()));
            self.repertoire = Repertoire::without(self.repertoire.omitted());
        }
        ringing(&self.tables) != refused
    }

    /// Ringing has been refused, perhaps for the events that go with it. Tells whether they were
    /// still in use.
    pub fn omit_ring_trip(&mut self) -> bool {
        let was_used = self.repertoire.has(&Feature::RingTrip);
        if was_used {
            self.omit([Feature::RingTrip]);
        }
        was_used
    }

    fn omit(&mut self, features: impl IntoIterator<Item = Feature>) {
        self.repertoire = Repertoire::without(self.repertoire.omitted().chain(features));
    }

    fn publishes_hook(&self, tables: &Tables) -> bool {
        let rows = tables.event_rows(Code::Signal(Signal::Steady(SteadyType::OFF_HOOK)));
        rows.flat_map(|row| &row.event).flat_map(|item| &item.names).any(|name| self.published.contains(&name.package))
    }

    fn choose(&mut self, mapping: usize) {
        let tables = &self.mappings[mapping].tables;
        self.tables = match &self.packages {
            Some(packages) => Arc::new(tables.preferring(|package| packages.contains(package))),
            None => tables.clone(),
        };
        let is_lacking = |feature: &Feature| match feature {
            Feature::DigitBuffer => !self.publishes("xdd"),
            _ => feature.package().is_some_and(|package| !self.may_have(package.as_str())),
        };
        let omitted = Vec::from_iter(Feature::all(&self.tables).into_iter().filter(is_lacking));
        (self.chosen, self.trial, self.repertoire) = (mapping, None, Repertoire::without(omitted));
    }

    fn try_next(&mut self) {
        let Some(trial) = &mut self.trial else { return };
        trial.testing = trial.untried.pop_front();
        match &trial.testing {
            Some(feature) => {
                self.repertoire = Repertoire::without(self.repertoire.omitted().filter(|omitted| omitted != feature))
            }
            // What is left is asked for once more, as a whole.
            None => (self.trial, self.is_settled) = (None, true),
        }
    }
}
