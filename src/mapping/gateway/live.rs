//! For a gateway that runs the descriptors itself. It times the signals, recognises the events and
//! keeps the timeslot, and tells the line what is left for V5.

use std::sync::Arc;
use std::time::Duration;

use super::meter::Meter;
use super::parameters::wanted_parameters;
use super::{GatewayLine, Options, Release};
use crate::h248::{Events, Signal, Signals};
use crate::mapping::effects::{Effects, Unmapped};
use crate::mapping::line_signal::Order;
use crate::mapping::primitive::{LineState, Path};
use crate::mapping::tables::{Code, Tables};

impl GatewayLine {
    /// An idle line whose timeslot is its caller's business.
    pub fn live() -> Self {
        Self::new(Options { fixed_bearer: true }, LineState::IDLE, false)
    }

    /// What a signal asks of a line, if V5 can say it.
    pub fn check_signal(tables: &Tables, signal: &Signal) -> Result<Order, Unmapped> {
        let (order, _) = tables.order(signal)?;
        if let Order::Meter { count, interval } = order {
            Meter::check(tables, signal, count, interval)?;
        }
        Ok(order)
    }

    /// Refuses a recognition time that V5 cannot say.
    pub fn check_events(tables: &Tables, events: &Events) -> Result<(), Unmapped> {
        wanted_parameters(tables, events, true).map(drop)
    }

    /// [`Self::tell_parameters`] follows, once the signals of the same command have gone.
    pub fn set_events(&mut self, tables: &Tables, events: Arc<Events>) {
        self.events = Some(events);
        self.release_unless_told(tables);
    }

    pub fn set_in_context(&mut self, in_context: bool) {
        self.in_context = in_context;
    }

    /// Replaces the signals, which are in no list. If the AN's signal `cause` has led to them, the
    /// one that the AN has given by itself is left out.
    pub fn play(
        &mut self,
        tables: &Tables,
        now: Duration,
        signals: &Signals,
        cause: Option<Code>,
        effects: &mut Effects,
    ) {
        let had_path = self.state.path != Path::Null;
        let is_answered = cause.is_some() && self.answered.take() == cause;
        self.pulse_meter(tables, now, effects);
        self.embed_signals(tables, now, signals, is_answered, effects);
        if !had_path && self.state.path != Path::Null {
            self.tell_parameters(tables, effects);
        }
        self.release_unless_told(tables);
    }

    /// `db` is one for which [`Tables::attenuation_of`] has a type.
    pub fn set_gain(&mut self, tables: &Tables, db: i64, effects: &mut Effects) {
        if db != 0 || self.state.path != Path::Null {
            self.tell_new(tables, None, tables.attenuation_of(db), effects);
        }
    }

    /// Takes back a release for idleness: a brief signal is not yet over.
    pub fn keep_path(&mut self) {
        if self.release == Release::IfIdle {
            self.release = Release::No;
        }
    }

    /// The port has been blocked, and V5 has forgotten all but the descriptors.
    pub fn block(&mut self) {
        self.path_ended();
        (self.state, self.release) = (LineState::IDLE, Release::No);
    }

    /// Whether the AN has yet to notify the end of a signal.
    pub fn awaits_notification(&self) -> bool {
        !self.awaited.is_empty()
    }

    /// A controller that does not use the package which has the word for a finished call will not
    /// say it, so the call is finished when nothing is asked of the line.
    fn release_unless_told(&mut self, tables: &Tables) {
        let mut requests = self.events.iter().flat_map(|events| &events.events);
        let will_tell =
            tables.finish().is_some_and(|finish| requests.any(|request| request.name.package == finish.package));
        if !will_tell {
            self.release = self.release.max(Release::IfIdle);
        }
    }
}
