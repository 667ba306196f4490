//! A gateway's requests: Notify and ServiceChange.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use tracing::{debug, info, warn};

use super::arrival::{Arrival, Registration, precedes};
use super::association::Standing;
use super::line::Absence;
use super::{Mgc, Timer, congestion};
use crate::config::Transport;
use crate::h248::transaction::Requester;
use crate::h248::{
    Action, Command, CommandKind, ContextId, ErrorCode, Mid, ObservedEvent, ObservedEvents, ServiceChangeAddress,
    ServiceChangeMethod, ServiceChangeReason, Services, TerminationId, Value,
};
use crate::mapping::line_event::{Fault, Reported};
use crate::text::printable;

/// Longer delays are cut to this, so that a wrong one cannot keep lines out for good.
const LONGEST_DELAY: u32 = 24 * 3600;

fn delay(services: &Services) -> Duration {
    Duration::from_secs(services.delay.unwrap_or(0).min(LONGEST_DELAY).into())
}

fn cause(services: &Services) -> String {
    let reason = services.reason.as_ref().map_or("no reason given", Value::as_str);
    format!("the gateway has taken it out of service ({})", printable(reason))
}

impl Mgc {
    pub(super) fn on_request(&mut self, from: Requester, actions: &[Action], now: Instant) {
        // A gateway repeats what gets no reply, so the next run will have it.
        if self.farewells.is_some() {
            return;
        }
        let gateway = from.peer.0;
        let _span =
            tracing::error_span!("h248", gateway = %self.config.gateways[gateway], transaction = %from.id).entered();
        let mut replies = Vec::with_capacity(actions.len());
        for action in actions {
            let mut results = Vec::with_capacity(action.commands.len());
            let has_failed = action.commands.iter().any(|command| {
                debug!(%command, "from the gateway");
                let error = command
                    .terminations()
                    .find_map(|name| self.on_command(from, action.context, name, command, now).err());
                results.push(error.map_or_else(|| self.acceptance(command, now), |error| command.reply().with(error)));
                error.is_some() && !command.optional
            });
            replies.push(match results.is_empty() {
                true => Action::failed(action.context, ErrorCode::UNKNOWN_ACTION),
                false => Action::new(action.context, results),
            });
            if has_failed {
                break;
            }
        }
        self.peers.reply(from, replies, now);
    }

    /// The reply to a registration has a TimeStamp (clause 7.2.8). The first text of version 1 had
    /// no place for it, so only a gateway that sends one gets one.
    fn acceptance(&self, command: &Command, now: Instant) -> Command {
        match command.services().and_then(|services| services.timestamp).filter(|_| command.termination.is_root()) {
            Some(_) => {
                let timestamp = Some((self.wall + (now - self.start)).into());
                command.reply().with(Services { timestamp, ..Services::default() })
            }
            None => command.reply(),
        }
    }

    fn on_command(
        &mut self,
        from: Requester,
        context: ContextId,
        name: &TerminationId,
        command: &Command,
        now: Instant,
    ) -> Result<(), ErrorCode> {
        match command.kind {
            CommandKind::Notify => self.on_notify(from, context, name, command, now),
            CommandKind::ServiceChange => {
                let services = command.services().ok_or(ErrorCode::COMMAND_SYNTAX)?;
                let method = services.method.as_ref().ok_or(ErrorCode::COMMAND_SYNTAX)?;
                match method {
                    ServiceChangeMethod::Extension(_) => return Err(ErrorCode::NOT_IMPLEMENTED),
                    _ if name.has_choose() => return Err(ErrorCode::INCORRECT_IDENTIFIER),
                    _ if name.is_root() => self.on_root_change(from, method, services, now),
                    _ => self.on_termination_change(from, context, name, method, services, now),
                }
                Ok(())
            }
            _ => Err(ErrorCode::UNKNOWN_COMMAND),
        }
    }

    fn on_notify(
        &mut self,
        from: Requester,
        context: ContextId,
        name: &TerminationId,
        command: &Command,
        now: Instant,
    ) -> Result<(), ErrorCode> {
        let gateway = from.peer.0;
        self.sign_of_life(gateway, now);
        if let Some(error) = command.error() {
            warn!(termination = %name, "the gateway reports {}", printable(&error.to_string()));
        }
        let Some(observed) = command.observed_events() else { return Ok(()) };
        let line = self.config.lines.by_termination(gateway, name);
        let rtp_of = if line.is_none() && !name.is_root() { self.line_with_rtp(gateway, context, name) } else { None };
        if !name.is_root() && line.or(rtp_of).is_none() {
            // An RTP termination may report while it is being subtracted.
            if context == ContextId::NULL {
                warn!(termination = %name, "Notify for a termination that is not among `lines`");
            }
            return Err(ErrorCode::UNKNOWN_TERMINATION);
        }
        if line.is_some_and(|line| !self.is_in_turn(line, from, observed, now)) {
            return Ok(());
        }
        for event in &observed.events {
            match line.or(rtp_of) {
                None => self.on_root_event(gateway, event, now),
                Some(line) if event.name.is("scr/cr") => self.on_line(line, |_| log_statistic(event)),
                Some(line) if rtp_of.is_some() => self.on_line(line, |mgc| mgc.on_rtp_event(line, event, now)),
                Some(line) => self.on_line(line, |mgc| mgc.on_line_event(line, observed.request_id, event, now)),
            }
        }
        Ok(())
    }

    /// A gateway that reports is there, so it need not wait for our next audit. One that goes on
    /// long after its Forced is taken to be in service, and the Forced to have come late.
    fn sign_of_life(&mut self, gateway: usize, now: Instant) {
        let state = &mut self.gateways[gateway];
        let is_long_ago = state.withdrawn_at.is_some_and(|at| now >= at + self.config.transactions.keep_replies);
        match &state.standing {
            Standing::Absent(_) if self.timers.get(&Timer::Gateway(gateway)).is_some() => {}
            Standing::Withdrawn(cause) if is_long_ago => state.standing = Standing::Absent(cause.clone()),
            _ => return,
        }
        self.timers.set(Timer::Gateway(gateway), now);
    }

    fn is_in_turn(&mut self, line: usize, from: Requester, observed: &ObservedEvents, now: Instant) -> bool {
        let arrival =
            self.lines[line].last_notify.place(from.id, observed, self.gateways[from.peer.0].registration, now);
        match arrival {
            Arrival::InTurn => {}
            Arrival::Repeat => self.on_line(line, |_| info!("a Notify is not passed on: it repeats the last")),
            Arrival::Overtaken => self.on_line(line, |mgc| {
                warn!("a Notify is not passed on: the gateway had given it up, and later ones have passed it");
                mgc.counters.signals_lost += observed.events.len() as u64;
                mgc.refresh(line);
            }),
        }
        arrival == Arrival::InTurn
    }

    fn line_with_rtp(&self, gateway: usize, context: ContextId, name: &TerminationId) -> Option<usize> {
        self.gateways[gateway].lines.iter().copied().find(|&line| {
            let translator = &self.lines[line].translator;
            translator.ephemeral() == Some(name) && (translator.context() == context || !context.is_specific())
        })
    }

    fn on_root_event(&mut self, gateway: usize, event: &ObservedEvent, now: Instant) {
        if event.name == congestion::REPORT {
            let congestion = &mut self.gateways[gateway].congestion;
            let before = congestion.holds_back(now);
            congestion.note(&self.config.mgc, event, now);
            match (before, congestion.holds_back(now)) {
                (false, true) => warn!("the gateway is congested, so incoming calls are held back"),
                (true, false) => info!("the gateway's congestion is over"),
                _ => {}
            }
        } else if event.name.is("scr/cr") {
            log_statistic(event);
        }
    }

    fn on_rtp_event(&mut self, line: usize, event: &ObservedEvent, now: Instant) {
        info!(event = %event.name, "event on the line's RTP termination");
        let reported = self.gateway_of(line).equipment.tables.reported(event).map(|(reported, _)| reported);
        if reported == Ok(Reported::Fault(Fault::BearerLost)) {
            self.lose_bearer(line, None, now);
        }
    }

    /// A Forced may arrive after the Restart that followed it, and would keep lines out of service
    /// for good. If a request may be such, this is when to look whether it still holds.
    fn second_look(&self, from: Requester, now: Instant) -> Option<Instant> {
        let is_recent = |at| now < at + self.config.transactions.keep_replies;
        let state = &self.gateways[from.peer.0];
        let may_follow = |(id, at): Registration| is_recent(at) && from.id != id && !precedes(id, from.id);
        // Our last run may have had the Restart.
        let is_doubted =
            state.restart.map_or(is_recent(self.start), may_follow) || state.registration.is_some_and(may_follow);
        is_doubted.then(|| now + self.config.mgc.retry)
    }

    /// A Restart may itself be late, and must not vouch for a Forced that a later one has undone.
    fn note_restart(&mut self, from: Requester, now: Instant) {
        let restart = &mut self.gateways[from.peer.0].restart;
        let later =
            restart.filter(|&(id, at)| precedes(from.id, id) && now < at + self.config.transactions.keep_replies);
        *restart = later.or(Some((from.id, now)));
    }

    fn on_root_change(&mut self, from: Requester, method: &ServiceChangeMethod, services: &Services, now: Instant) {
        use ServiceChangeMethod::*;
        use ServiceChangeReason as Reason;
        let gateway = from.peer.0;
        let is_serving = self.gateways[gateway].standing == Standing::Serving;
        if !matches!(method, Graceful | Forced) {
            self.gateways[gateway].registration = Some((from.id, now));
        }
        let everything = |mgc: &mut Self| {
            mgc.on_termination_change(from, ContextId::NULL, &TerminationId::ALL, method, services, now)
        };
        match (method, services.reason_code()) {
            (Graceful, _) | (Restart, Some(Reason::CANCEL_GRACEFUL)) if is_serving => everything(self),
            (Graceful | Forced, _) => {
                warn!("gateway out of service: {}", cause(services));
                self.gateways[gateway].is_fresh = false;
                let look = self.second_look(from, now);
                self.lose(
                    gateway,
                    if look.is_some() { Standing::Absent } else { Standing::Withdrawn }(cause(services)),
                );
                self.gateways[gateway].withdrawn_at = Some(now);
                look.into_iter().for_each(|at| self.timers.set(Timer::Gateway(gateway), at));
                self.gateways[gateway].lines.iter().for_each(|&line| self.lines[line].terms.interrupt());
            }
            // It has kept its calls, but what it reported in the meantime may be lost.
            (Disconnected, _) | (Restart, Some(Reason::PACKAGES_CHANGE | Reason::CAPABILITIES_CHANGE))
                if is_serving =>
            {
                info!("the gateway is in touch again");
                self.follow_address(gateway, services);
                for line in self.gateways[gateway].lines.clone() {
                    self.on_line(line, |mgc| mgc.refresh(line));
                }
                self.arm_root(gateway, self.root_events(gateway), now);
            }
            _ => {
                info!(?method, reason = %printable(services.reason.as_ref().map_or("", |reason| reason.as_str())), "the gateway has registered");
                if is_serving {
                    warn!("the gateway has started anew, so its calls are over");
                }
                self.lose(gateway, Standing::Absent("it has registered and is being audited".into()));
                // It follows with a ServiceChange for each termination that is still out.
                self.gateways[gateway].lines.iter().for_each(|&line| self.lines[line].out = None);
                self.gateways[gateway].is_fresh = *method == Restart;
                if *method == Restart {
                    self.note_restart(from, now);
                    for &line in &self.gateways[gateway].lines {
                        self.lines[line].terms.interrupt();
                        self.lines[line].may_restore = false;
                    }
                }
                self.follow_address(gateway, services);
                self.timers.set(Timer::Gateway(gateway), now + delay(services));
            }
        }
    }

    /// Follows a ServiceChangeAddress to another port, but never to a host that is not configured.
    fn follow_address(&mut self, gateway: usize, services: &Services) {
        let route = self.config.peers[gateway].route;
        let port = match &services.address {
            Some(ServiceChangeAddress::Port(port)) => *port,
            Some(ServiceChangeAddress::Mid(Mid::Ip(ip, Some(port)))) if *ip == route.address.ip() => *port,
            _ => route.address.port(),
        };
        if route.transport == Transport::Udp && port != 0 {
            let peer = self.peers.id(gateway);
            self.peers.set_address(peer, SocketAddr::new(route.address.ip(), port));
        }
    }

    /// Terminations that are not configured are no concern of ours, and no error either.
    fn on_termination_change(
        &mut self,
        from: Requester,
        context: ContextId,
        name: &TerminationId,
        method: &ServiceChangeMethod,
        services: &Services,
        now: Instant,
    ) {
        let gateway = from.peer.0;
        let is_meant = |&line: &usize| {
            !self.lines[line].is_retired
                && name.matches(&self.config.lines[line].termination)
                && (!context.is_specific() || self.lines[line].translator.context() == context)
        };
        let lines: Vec<_> = match name.has_all() {
            true => self.gateways[gateway].lines.iter().copied().filter(is_meant).collect(),
            false => self.config.lines.by_termination(gateway, name).into_iter().collect(),
        };
        if lines.is_empty()
            && *method == ServiceChangeMethod::Forced
            && let Some(line) = self.line_with_rtp(gateway, context, name)
        {
            self.on_line(line, |mgc| mgc.lose_bearer(line, None, now));
        }
        if lines.len() > 1 {
            info!(termination = %name, lines = lines.len(), ?method, "service change");
        }
        if *method == ServiceChangeMethod::Restart {
            self.note_restart(from, now);
            if matches!(self.gateways[gateway].standing, Standing::Withdrawn(_)) {
                self.sign_of_life(gateway, now);
            }
        }
        let look = self.second_look(from, now).filter(|_| *method == ServiceChangeMethod::Forced);
        for line in lines {
            self.on_line(line, |mgc| mgc.on_line_change(line, method, services, now));
            let line = &mut self.lines[line];
            line.chores.needs_proof = look.is_some() && line.out.is_some();
            line.out.iter_mut().for_each(|out| out.at = look.or(out.at));
            line.doubt_absence(now + self.config.mgc.retry);
        }
    }

    fn on_line_change(&mut self, index: usize, method: &ServiceChangeMethod, services: &Services, now: Instant) {
        let (line, delay) = (&mut self.lines[index], delay(services));
        let at = (!delay.is_zero()).then(|| now + delay);
        match method {
            // It only confirms what we did. The line is audited when we restore it.
            ServiceChangeMethod::Forced | ServiceChangeMethod::Graceful if line.is_withdrawn => {}
            ServiceChangeMethod::Graceful if line.is_armed => {
                line.leaving = Some(Absence { cause: cause(services), at })
            }
            ServiceChangeMethod::Forced | ServiceChangeMethod::Graceful => self.take_out(index, cause(services), None),
            _ => {
                line.leaving = None;
                match &mut line.out {
                    Some(out) if at.is_some() => out.at = at,
                    Some(out) => (out.at, line.is_retrying) = (None, true),
                    None => {}
                }
                self.refresh(index);
            }
        }
    }
}

/// H.248.47, 6.2.1.2.
fn log_statistic(event: &ObservedEvent) {
    let text = |name| printable(event.value(name).map_or("", Value::as_str));
    warn!(statistic = %text("si"), value = %text("val"), "the gateway reports a statistic (scr)");
}
