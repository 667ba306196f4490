//! A termination and the descriptors that it runs: ROOT, a line, or an RTP session.

mod audit;
mod capability;
mod check;
mod cue;
mod digits;
mod events;
mod packages;
mod setup;
mod signals;
mod statistics;
mod v5;
mod voice;

use std::collections::VecDeque;
use std::time::Instant;

use tracing::Span;

pub use self::check::Prepared;
pub use self::digits::DigitMaps;
use self::events::Detector;
pub use self::setup::Setup;
use self::signals::Running;
use self::statistics::Usage;
use self::voice::Voice;
use super::line::Line;
use super::shared::{Shared, Timer};
use super::table::Key;
use super::transaction::JobId;
use crate::gateway::session::Session;
use crate::gateway::status::line_span;
use crate::h248::{ContextId, TerminationId, TransactionId};
use crate::mapping::gateway::Notice;

pub struct Rtp {
    pub name: TerminationId,
    pub session: Session,
}

#[expect(clippy::large_enum_variant, reason = "nearly all terminations are lines")]
pub enum Kind {
    Root,
    Line(Line),
    Rtp(Box<Rtp>),
}

/// Where the first of a termination's notices is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notifying {
    #[default]
    No,
    /// Waiting for room in the gateway's window.
    Queued,
    Sent(TransactionId),
}

/// Why the first of a termination's notices is to be sent again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setback {
    /// The controller may have had it, under this id.
    Unanswered(TransactionId),
    /// The controller had forgotten us.
    Refused,
}

/// All that only a busy termination needs is boxed or empty in an idle one.
pub struct Termination {
    pub key: Key,
    pub gateway: usize,
    pub context: ContextId,
    pub kind: Kind,
    pub setup: Setup,
    detector: Option<Box<Detector>>,
    running: Vec<Running>,
    voice: Option<Box<Voice>>,
    usage: Option<Box<Usage>>,
    /// The first stays until its reply has come.
    pub notices: VecDeque<Notice>,
    pub notifying: Notifying,
    pub setback: Option<Setback>,
    /// Transactions that have changed it and are not yet answered.
    pub transactions: u32,
    /// The transaction that waits for its statistics, or for the end of its path.
    pub watcher: Option<JobId>,
}

impl Termination {
    pub fn new(key: Key, gateway: usize, kind: Kind) -> Self {
        Self {
            key,
            gateway,
            context: ContextId::NULL,
            kind,
            setup: Setup::default(),
            detector: None,
            running: Vec::new(),
            voice: None,
            usage: None,
            notices: VecDeque::new(),
            notifying: Notifying::No,
            setback: None,
            transactions: 0,
            watcher: None,
        }
    }

    pub fn name(&self, shared: &Shared) -> TerminationId {
        match &self.kind {
            Kind::Root => TerminationId::ROOT,
            Kind::Line(line) => shared.config.lines[line.index].termination.clone(),
            Kind::Rtp(rtp) => rtp.name.clone(),
        }
    }

    pub fn span(&self, shared: &Shared) -> Span {
        match &self.kind {
            Kind::Line(line) => line_span(&shared.config, line.index),
            _ => {
                tracing::error_span!("termination", gateway = %shared.config.gateways[self.gateway], name = %self.name(shared))
            }
        }
    }

    pub fn line(&self) -> Option<&Line> {
        match &self.kind {
            Kind::Line(line) => Some(line),
            _ => None,
        }
    }

    pub fn line_mut(&mut self) -> Option<&mut Line> {
        match &mut self.kind {
            Kind::Line(line) => Some(line),
            _ => None,
        }
    }

    /// A reply goes before the Notify that its command caused, and so does a ServiceChange.
    pub fn may_notify(&self) -> bool {
        !self.notices.is_empty() && self.transactions == 0 && self.line().is_none_or(|line| line.announced)
    }

    pub fn pop_notice(&mut self) -> Option<Notice> {
        self.setback = None;
        let notice = self.notices.pop_front();
        if self.notices.is_empty() {
            self.notices = VecDeque::new();
        }
        notice
    }

    /// Follows it into another context. Only [`Mg::place`](super::Mg) calls this.
    pub fn enter(&mut self, shared: &mut Shared, context: ContextId) {
        if self.context == ContextId::NULL {
            self.start_statistics(shared.now);
        }
        self.context = context;
        self.hear(shared, Vec::new());
        if let Some(line) = self.line_mut() {
            line.translator.set_in_context(context != ContextId::NULL);
        }
    }

    /// Subtract: the descriptors and statistics are again as provisioned (clause 7.2.3).
    pub fn reset(&mut self, shared: &mut Shared) {
        self.setup = Setup { maps: std::mem::take(&mut self.setup.maps), ..Setup::default() };
        (self.detector, self.usage) = (None, None);
        self.drop_signals(shared);
        if let Some(line) = self.line_mut() {
            line.translator.subtract();
            line.translator.reset_meter_statistics();
        }
        self.settle(shared);
    }

    /// Brings the timeslot, the voice path and the timer in line with the descriptors. Tells
    /// whether the termination has gained, lost or changed its endpoint.
    pub fn refresh(&mut self, shared: &mut Shared) -> bool {
        self.follow_meter(shared);
        self.catch_up_hook(shared);
        let (needs_audio, is_changing) = (self.needs_audio(shared), self.transactions > 0);
        let is_asked = self.context != ContextId::NULL || self.running.iter().any(Running::is_on_line);
        if let Kind::Line(line) = &mut self.kind {
            line.refresh(shared, needs_audio, is_asked, is_changing);
        }
        let has_moved = self.refresh_voice(shared);
        if self.running.is_empty() {
            self.running = Vec::new();
        }
        self.detector.take_if(|detector| detector.is_idle());
        let timer = Timer::Termination(self.key);
        match self.deadline(shared) {
            Some(at) if shared.timers.get(&timer) == Some(at) => {}
            Some(at) => shared.timers.set(timer, at),
            None => drop(shared.timers.cancel(&timer)),
        }
        has_moved
    }

    fn deadline(&self, shared: &Shared) -> Option<Instant> {
        let signals = self.running.iter().filter_map(Running::deadline);
        let line = self.line().and_then(|line| line.deadline(shared));
        signals.chain(line).chain(self.detector.as_ref().and_then(|detector| detector.deadline())).min()
    }

    pub fn on_timeout(&mut self, shared: &mut Shared) {
        if let Kind::Line(line) = &mut self.kind {
            line.on_timeout(shared);
        }
        self.time_signals(shared);
        self.time_digits(shared);
        self.time_reports(shared);
    }
}
