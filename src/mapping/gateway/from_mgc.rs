//! Modify, Add and Subtract become V5 from the LE.

use std::sync::Arc;
use std::time::Duration;

use super::meter::Meter;
use super::parameters::wanted_parameters;
use super::{Awaited, GatewayLine, Playing, Release, Standing};
use crate::h248::{Command, CommandKind, CompletionReason, Signal, SignalEntry, Signals};
use crate::mapping::Rule;
use crate::mapping::effects::{Effects, Unmapped};
use crate::mapping::line_signal::{Order, Pulses};
use crate::mapping::primitive::{Path, Primitive};
use crate::mapping::tables::{Code, MessageKind, Tables};
use crate::v5::wire::pstn::{AcknowledgeRequest, Element, SteadyType, Suppression};

/// Signals in one descriptor, lists included.
const MAX_SIGNALS: usize = 64;
/// Notifications that an AN may leave unsent before we forget the oldest.
const MAX_AWAITED: usize = 64;

/// A signal of a new descriptor, understood.
struct Wanted<'a> {
    playing: Playing,
    rule: Option<&'a Rule>,
}

impl GatewayLine {
    /// Translates one command for this line; [`GatewayLine::settle`] follows the last of a
    /// transaction. On an error nothing has changed.
    pub fn on_command(
        &mut self,
        tables: &Tables,
        now: Duration,
        command: &Command,
        effects: &mut Effects,
    ) -> Result<(), Unmapped> {
        let wanted = command.signals().map(|signals| self.understand(tables, signals)).transpose()?;
        let parameters = command.events().map(|events| wanted_parameters(tables, events, true)).transpose()?;
        let attenuation = self.wanted_attenuation(tables, command)?;
        self.pulse_meter(tables, now, effects);
        match command.kind {
            CommandKind::Add | CommandKind::Move => self.in_context = true,
            CommandKind::Subtract => {
                self.subtract();
                self.connect(tables, effects);
                return Ok(());
            }
            _ => {}
        }
        if let Some(events) = command.events() {
            self.events = Some(Arc::new(events.clone()));
        }
        if self.in_context {
            self.connect(tables, effects);
        }
        if let Some(wanted) = wanted {
            self.replace_signals(tables, now, wanted, effects);
        }
        if !matches!(self.release, Release::Now(_)) {
            self.tell_new(tables, parameters, attenuation, effects);
        }
        // With no signal to say that a call is finished, it is when nothing is asked of the line.
        if tables.finish().is_none() && (command.signals().is_some() || command.events().is_some()) {
            self.release = self.release.max(Release::IfIdle);
        }
        let audits =
            command.kind == CommandKind::AuditValue || command.audit().is_some_and(|audit| !audit.items.is_empty());
        if audits && let Some(rule) = tables.crossing(MessageKind::StatusEnquiry) {
            self.tell(tables, Primitive::StatusEnquiry, Some(rule), effects);
        }
        Ok(())
    }

    /// Resets the descriptors (clause 7.2.3). [`GatewayLine::settle`] follows.
    pub fn subtract(&mut self) {
        (self.in_context, self.events) = (false, Some(Arc::default()));
        self.playing.clear();
        self.release = self.release.max(Release::IfIdle);
    }

    /// Opens and closes the bearer and the path as the commands so far have left them.
    pub fn settle(&mut self, tables: &Tables, effects: &mut Effects) {
        let release = std::mem::take(&mut self.release);
        let is_asked = !self.playing.is_empty() || !self.awaited.is_empty();
        let has_just_signalled = effects.v5.iter().any(|(primitive, _)| match primitive.element() {
            Some(Element::Steady(kind)) => self.playing.iter().any(|playing| playing.is_steady(*kind)),
            element => element.is_some(),
        });
        let is_idle = !self.in_context && !self.state.is_off_hook() && !is_asked && !has_just_signalled;
        self.connect(tables, effects);
        match release {
            Release::Now(None) if self.released => {}
            Release::Now(steady) => self.disconnect(tables, steady, effects),
            Release::IfIdle
                if is_idle && matches!(self.state.path, Path::Active | Path::Opening(_) | Path::Unknown) =>
            {
                self.disconnect(tables, None, effects);
            }
            _ => self.undo_dropped(tables, &[], effects),
        }
    }

    /// Asks for a timeslot as soon as anything needs audio, and gives it back when nothing does.
    fn connect(&mut self, tables: &Tables, effects: &mut Effects) {
        let sounds = self.playing.iter().any(|playing| playing.order == Order::InBand);
        let mut requested = self.events.iter().flat_map(|events| &events.events);
        // Dial tone stops at the first digit, but the rest are still to be heard.
        let listens =
            self.state.bearer && self.state.is_off_hook() && requested.any(|event| tables.is_digit_event(&event.name));
        let is_needed = self.in_context || sounds || listens;
        if !self.options.fixed_bearer && is_needed != self.state.bearer {
            let primitive = if is_needed { Primitive::Allocation } else { Primitive::Deallocation };
            self.tell(tables, primitive, None, effects);
        }
    }

    fn understand<'a>(&self, tables: &'a Tables, signals: &Signals) -> Result<Vec<Wanted<'a>>, Unmapped> {
        if signals.iter().count() > MAX_SIGNALS {
            return Err(Unmapped::bad_value("Signals", format_args!("more than {MAX_SIGNALS} in one descriptor")));
        }
        let mut wanted = Vec::new();
        for entry in &signals.entries {
            let (list, signals) = match entry {
                SignalEntry::Signal(signal) => (None, std::slice::from_ref(signal)),
                SignalEntry::List(id, signals) => (Some(*id), &signals[..]),
            };
            for signal in signals {
                let (order, rule) = tables.order(signal)?;
                if let Order::Meter { count, interval } = order {
                    Meter::check(tables, signal, count, interval)?;
                }
                wanted.push(Wanted { playing: Playing { signal: signal.clone(), order, list }, rule });
            }
        }
        Ok(wanted)
    }

    /// Applies an embedded descriptor, less the signal that the AN has given by itself.
    pub(super) fn embed_signals(
        &mut self,
        tables: &Tables,
        now: Duration,
        signals: &Signals,
        is_done: bool,
        effects: &mut Effects,
    ) {
        match self.understand(tables, signals) {
            Ok(mut wanted) => {
                let given = wanted.iter().position(|wanted| is_done && wanted.playing.is_response());
                if let Some(Wanted { playing, .. }) = given.map(|index| wanted.remove(index)) {
                    self.note(&playing);
                    wanted.push(Wanted {
                        playing: Playing { signal: playing.signal.clone().keep_active(), ..playing.clone() },
                        rule: None,
                    });
                    self.playing.extend(playing.lasts().then_some(playing));
                }
                self.replace_signals(tables, now, wanted, effects);
            }
            Err(unmapped) => effects.unmapped.push(unmapped),
        }
    }

    fn replace_signals(&mut self, tables: &Tables, now: Duration, wanted: Vec<Wanted>, effects: &mut Effects) {
        let old = std::mem::take(&mut self.playing);
        let mut fresh = Vec::new();
        for new in wanted {
            // A list with the id of a running one leaves that alone, whatever it holds (7.1.11).
            let in_list = |old: &&Playing| old.list.is_some() && old.list == new.playing.list;
            if old.iter().any(|old| in_list(&old)) {
                if !self.playing.iter().any(|kept| in_list(&kept)) {
                    self.playing.extend(old.iter().filter(in_list).cloned());
                }
            } else if new.playing.signal.keep_active {
                self.playing.extend(old.iter().find(|old| old.is_repeated_by(&new.playing)).cloned());
            } else {
                fresh.push(new);
            }
        }
        if let Some(finish) = fresh.iter().position(|new| new.playing.order == Order::Finish) {
            // DISCONNECT carries one steady signal.
            fresh.remove(finish);
            let last = fresh.iter().rposition(|new| matches!(new.playing.order, Order::Steady { .. }));
            self.release = Release::Now(last.and_then(|index| match fresh.remove(index).playing.order {
                Order::Steady { kind, .. } => Some(kind),
                _ => None,
            }));
        } else {
            let orders: Vec<_> = fresh.iter().map(|new| &new.playing.order).collect();
            self.undo_dropped(tables, &orders, effects);
        }
        // Caller display needs the bearer before the first ring.
        let (in_band, on_line): (Vec<_>, Vec<_>) = fresh.into_iter().partition(|new| new.playing.is_in_band(tables));
        if !in_band.is_empty() {
            let sounds = in_band.iter().map(|new| Playing { order: Order::InBand, ..new.playing.clone() });
            self.playing.extend(sounds);
            self.connect(tables, effects);
        }
        for Wanted { playing, rule } in in_band.into_iter().chain(on_line) {
            if playing.order != Order::InBand {
                self.start(tables, now, &playing, rule, effects);
                self.playing.extend((playing.lasts() || playing.list.is_some()).then_some(playing));
            }
        }
    }

    /// V5 keeps a condition until it is told otherwise, so some that H.248 drops must be undone.
    pub(super) fn undo_dropped(&mut self, tables: &Tables, coming: &[&Order], effects: &mut Effects) {
        let orders = || self.playing.iter().map(|playing| &playing.order).chain(coming.iter().copied());
        let rings = orders()
            .any(|order| matches!(order, Order::Ringing(_) | Order::Steady { kind: SteadyType::STOP_RINGING, .. }));
        let meters = orders().any(|order| matches!(order, Order::Meter { .. }));
        let stands = |standing: &Standing| orders().any(|order| standing.is_settled_by(order));
        let dropped = self.standing.iter().filter(|standing| !stands(standing)).map(|standing| standing.restore);
        let undone: Vec<_> =
            (self.ringing && !rings).then_some(SteadyType::STOP_RINGING).into_iter().chain(dropped).collect();
        self.ringing &= rings;
        self.standing.retain(|standing| !undone.contains(&standing.restore));
        if !meters {
            self.stop_meter(tables, effects);
        }
        for kind in undone {
            self.send(tables, Element::Steady(kind), tables.steady(kind).map(|row| &row.rule), effects);
        }
    }

    fn start(&mut self, tables: &Tables, now: Duration, playing: &Playing, rule: Option<&Rule>, effects: &mut Effects) {
        match playing.order {
            Order::Steady { kind, .. } => self.send(tables, Element::Steady(kind), rule, effects),
            Order::Ringing(kind) => self.send(tables, Element::CadencedRinging(kind), rule, effects),
            Order::Sequence(kind) => self.send(tables, Element::AutonomousSequence(kind), rule, effects),
            Order::Pulses(pulses) => self.send_pulses(tables, pulses, rule, effects),
            Order::Digits(ref digits) => {
                for (index, &digit) in digits.iter().enumerate() {
                    let acknowledge = index + 1 == digits.len() && asks_end(&playing.signal);
                    self.send(tables, Element::Digit { digit, acknowledge }, rule, effects);
                }
            }
            Order::Meter { count, interval } => self.start_meter(tables, now, count, interval, rule, effects),
            Order::Finish | Order::InBand => {}
        }
        self.note(playing);
    }

    pub(super) fn send_pulses(&mut self, tables: &Tables, pulses: Pulses, rule: Option<&Rule>, effects: &mut Effects) {
        let suppression =
            if self.terminal_stops_signals(tables) { Suppression::BY_TERMINAL } else { Suppression::NONE };
        for pulse in pulses.elements(suppression) {
            self.send(tables, Element::Pulsed(pulse), rule, effects);
        }
    }

    /// Table 6: a pulse is suppressed by the events that lack KeepActive.
    pub(super) fn terminal_stops_signals(&self, tables: &Tables) -> bool {
        let requested = self.events.iter().flat_map(|events| &events.events);
        let line_signals = tables.signals.iter().filter(|row| matches!(row.code, Code::Signal(_)));
        requested
            .filter(|event| !event.keep_active && event.embed.is_none())
            .any(|event| line_signals.clone().any(|row| row.observed(event).is_some()))
    }

    /// Records what the AN now does, and which notifications it owes.
    fn note(&mut self, playing: &Playing) {
        let iterations = match &playing.order {
            Order::Steady { kind, group, restore } => {
                self.ringing &= *kind != SteadyType::STOP_RINGING;
                self.standing.retain(|standing| !standing.is_settled_by(&playing.order));
                self.standing.extend(restore.map(|restore| Standing { kind: *kind, group: group.clone(), restore }));
                return;
            }
            Order::Ringing(_) => return self.ringing = true,
            Order::Pulses(pulses) if pulses.acknowledge == AcknowledgeRequest::AFTER_EACH => {
                Some(pulses.count.unwrap_or(1))
            }
            Order::Pulses(_) | Order::Digits(_) if asks_end(&playing.signal) => None,
            _ => return,
        };
        if self.awaited.len() == MAX_AWAITED {
            self.awaited.pop_front();
        }
        self.awaited.push_back(Awaited { signal: playing.signal.name.clone(), iterations });
    }
}

fn asks_end(signal: &Signal) -> bool {
    signal.notify_completion.contains(&CompletionReason::TimeOut)
}

impl Release {
    pub(super) fn max(self, other: Self) -> Self {
        if self == Self::No { other } else { self }
    }
}

impl Standing {
    fn is_settled_by(&self, order: &Order) -> bool {
        matches!(order, Order::Steady { kind, group, .. } if *kind == self.kind || group.is_some() && *group == self.group)
    }
}

impl Playing {
    fn lasts(&self) -> bool {
        match self.order {
            Order::Steady { kind, .. } => kind != SteadyType::STOP_RINGING,
            Order::Ringing(_) | Order::Meter { .. } | Order::InBand => true,
            _ => false,
        }
    }

    fn is_steady(&self, wanted: SteadyType) -> bool {
        matches!(self.order, Order::Steady { kind, .. } if kind == wanted)
    }

    /// Ringing with caller display is both in band and on the line.
    fn is_in_band(&self, tables: &Tables) -> bool {
        self.order == Order::InBand || self.signal.parameter("ddb").is_some() && tables.is_in_band(&self.signal.name)
    }

    fn is_response(&self) -> bool {
        !self.signal.keep_active && matches!(self.order, Order::Steady { .. } | Order::Pulses(_))
    }

    /// A repeat may leave out the parameters, but one steady signal does not repeat another.
    fn is_repeated_by(&self, new: &Self) -> bool {
        match (&self.order, &new.order) {
            (Order::Steady { .. }, _) => self.order == new.order,
            (Order::Ringing(_), Order::Ringing(_)) => true,
            _ => self.signal.name == new.signal.name,
        }
    }
}
