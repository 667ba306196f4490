//! A softswitch: the MGC of a gateway in `role: mg`. It is the far party of every call too.

mod line;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::line::{Job, Line};
use super::associations::Associations;
use super::rtp::{self, Ports};
use super::{REFUSED, family, named_lines, vocabulary};
use crate::config::{Config, Transport};
use crate::gateway::node::Input;
use crate::h248::transaction::Event;
use crate::h248::{
    Action, Audit, Command, CommandKind, ContextId, ErrorCode, ErrorDescriptor, Reply, ServiceChangeMethod, Stream,
    StreamMode, TerminationId, packages,
};
use crate::media::{Endpoint, Mode};
use crate::sim::Options;
use crate::sim::line::{Act, OFF_HOOK, Outbox, Protocol, Seen, pulses};
use crate::timer::Deadlines;
use crate::v5::wire::pstn::PulseType;

/// Requests outstanding at once, so that arming a large gateway does not flood it.
const WINDOW: usize = 128;
/// What a gateway is given for each meter pulse, before anything that would cut it short.
const PULSE_TIME: Duration = Duration::from_millis(250);

/// Before a request that must succeed is made again.
const RETRY: Duration = Duration::from_secs(2);
/// How long the last copy of a request may be on its way.
const STRAYING: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Timer {
    /// The line has played its meter pulses, or no copy of an abandoned request can still reach it.
    Rest(usize),
    Arm(usize),
    Probe(usize),
}

enum Token {
    /// Asks whether the gateway still counts on a controller that was here before us.
    Probe,
    /// Clears that controller's contexts.
    Sweep,
    Line(usize),
}

pub struct Softswitch {
    config: Config,
    is_strict: bool,
    associations: Associations<Token>,
    /// For each gateway, the peer through which it has registered.
    registered: Vec<Option<usize>>,
    lines: Vec<Line>,
    /// Lines that may have a job to start.
    due: VecDeque<usize>,
    outstanding: usize,
    timers: Deadlines<Timer>,
    ports: Ports,
    last_refusal: Option<String>,
}

impl Softswitch {
    pub fn new(config: &Config, options: &Options, now: Instant) -> Self {
        let mut timers = Deadlines::default();
        for peer in (0..config.peers.len()).filter(|&peer| config.peers[peer].route.transport == Transport::Udp) {
            timers.set(Timer::Probe(peer), now);
        }
        // Far from the RequestIDs of an earlier run, whose reports may still wait in the gateway.
        let first_call = (options.seed as u16).wrapping_mul(40_503);
        let lines = config
            .lines
            .iter()
            .map(|line| Line::new(line.termination.clone(), family(config, line.gateway, options.family), first_call));
        Self {
            config: config.clone(),
            is_strict: options.strict,
            associations: Associations::new(config, options.seed),
            registered: vec![None; config.gateways.len()],
            lines: lines.collect(),
            due: VecDeque::new(),
            outstanding: 0,
            timers,
            ports: Ports::new(config),
            last_refusal: None,
        }
    }

    fn run(&mut self, now: Instant, out: &mut Outbox) {
        while let Some((peer, event)) = self.associations.poll_event() {
            match event {
                Event::Request { from, actions } if let Some(refusal) = self.associations.refusal(&actions) => {
                    let lines = named_lines(&self.config, self.config.peers[peer].gateway, &actions);
                    out.seen.extend(lines.map(|line| (line, Seen::Fault(REFUSED.into()))));
                    self.associations.reply(peer, from, refusal, now);
                }
                Event::Request { from, actions } => {
                    let replies = actions.iter().map(|action| {
                        let replies = action.commands.iter().map(|command| match self.obey(peer, command, now, out) {
                            Ok(()) => command.reply(),
                            Err(error) => command.reply().with(error),
                        });
                        Action::new(action.context, Vec::from_iter(replies))
                    });
                    let replies = replies.collect();
                    self.associations.reply(peer, from, replies, now);
                }
                Event::Reply { token: Token::Line(line), reply, .. } => self.conclude(line, Ok(reply), now, out),
                Event::Failed { token: Token::Line(line), failure, .. } => {
                    self.conclude(line, Err(failure.to_string()), now, out)
                }
                Event::Reply { token, reply, .. } if self.registered[self.config.peers[peer].gateway].is_none() => {
                    match token {
                        Token::Probe if reply.first_error().is_none() => {
                            let sweep = Action::new(
                                ContextId::ALL,
                                [Command::subtract(TerminationId::ALL).with(Audit::default())],
                            );
                            self.associations.request(peer, vec![sweep], Token::Sweep, now);
                        }
                        Token::Sweep => self.register(peer, false, now, out),
                        _ => self.timers.set(Timer::Probe(peer), now + RETRY),
                    }
                }
                Event::Failed { .. } => self.timers.set(Timer::Probe(peer), now + RETRY),
                Event::Fault { fault, .. } => tracing::warn!("softswitch: {fault}"),
                Event::Reply { .. } => {}
            }
        }
        while self.outstanding < WINDOW
            && let Some(line) = self.due.pop_front()
        {
            self.start(line, now, out);
        }
        self.associations.flush(out);
    }

    fn lines_named(&self, gateway: usize, name: &TerminationId) -> Vec<usize> {
        if !name.has_all() && !name.is_root() {
            return Vec::from_iter(self.config.lines.by_termination(gateway, name));
        }
        let lines = self.config.lines.iter().enumerate();
        lines
            .filter(|(_, line)| line.gateway == gateway && (name.is_root() || name.matches(&line.termination)))
            .map(|(index, _)| index)
            .collect()
    }

    fn obey(&mut self, peer: usize, command: &Command, now: Instant, out: &mut Outbox) -> Result<(), ErrorDescriptor> {
        use ServiceChangeMethod::{Forced, Graceful, Restart};
        let gateway = self.config.peers[peer].gateway;
        let is_root = command.termination.is_root();
        let lines = || command.terminations().flat_map(|name| self.lines_named(gateway, name)).collect::<Vec<_>>();
        match (command.kind, command.services().and_then(|services| services.method.as_ref())) {
            (CommandKind::Notify, _) if is_root => {}
            (CommandKind::Notify, _) => {
                // One that names none of our lines is about an RTP termination.
                if let [line] = lines()[..] {
                    return self.notified(line, command, out).inspect_err(|error| {
                        out.tell(line, Seen::Fault(format!("the softswitch refused a Notify with {error}")));
                    });
                }
            }
            (CommandKind::ServiceChange, Some(Forced | Graceful)) => {
                for line in lines() {
                    self.lines[line].is_forced = true;
                    self.set_service(line, false, out);
                    if is_root {
                        self.forget(line, out);
                    }
                }
            }
            (CommandKind::ServiceChange, Some(method)) if is_root => self.register(peer, *method == Restart, now, out),
            (CommandKind::ServiceChange, Some(Restart)) => {
                for line in lines() {
                    self.lines[line].is_forced = false;
                    if !self.lines[line].in_service {
                        self.queue(line, Job::Arm);
                    }
                }
            }
            _ => return Err(ErrorCode::UNKNOWN_COMMAND.into()),
        }
        Ok(())
    }

    fn register(&mut self, peer: usize, is_restart: bool, now: Instant, out: &mut Outbox) {
        let gateway = self.config.peers[peer].gateway;
        let before = self.registered[gateway].replace(peer);
        if !is_restart && before.is_some() {
            let unarmed = self
                .lines_named(gateway, &TerminationId::ROOT)
                .into_iter()
                .filter(|&line| !self.lines[line].in_service);
            return Vec::from_iter(unarmed).into_iter().for_each(|line| self.queue(line, Job::Arm));
        }
        let old = before.or(is_restart.then_some(peer));
        for token in old.map(|old| self.associations.cancel_all(old)).unwrap_or_default() {
            let reached = match token {
                Token::Line(line) => {
                    self.outstanding -= 1;
                    self.lines[line].is_waiting = false;
                    vec![line]
                }
                Token::Sweep => self.lines_named(gateway, &TerminationId::ROOT),
                Token::Probe => Vec::new(),
            };
            reached.into_iter().for_each(|line| self.timers.set(Timer::Rest(line), now + STRAYING));
        }
        for line in self.lines_named(gateway, &TerminationId::ROOT) {
            self.set_service(line, false, out);
            self.forget(line, out);
            self.lines[line].is_forced = false;
            // The gateway may hold a call of an earlier controller's, or get an abandoned request.
            self.lines[line].was_armed = !is_restart || self.timers.get(&Timer::Rest(line)).is_some();
            self.queue(line, Job::Arm);
        }
    }

    /// The gateway has lost all that it held of the line.
    fn forget(&mut self, index: usize, out: &mut Outbox) {
        self.close_port(index, out);
        let line = &mut self.lines[index];
        line.context = ContextId::NULL;
        self.drop_jobs(index, out);
    }

    /// Those not yet sent.
    fn drop_jobs(&mut self, index: usize, out: &mut Outbox) {
        let line = &mut self.lines[index];
        for job in line.jobs.drain(usize::from(line.is_waiting)..) {
            match job {
                Job::Act(Act::Signal(element)) => out.tell(index, Seen::Unconfirmed(element)),
                Job::Act(Act::Release) => out.tell(index, Seen::Idle),
                _ => {}
            }
        }
    }

    fn set_service(&mut self, line: usize, in_service: bool, out: &mut Outbox) {
        if std::mem::replace(&mut self.lines[line].in_service, in_service) != in_service {
            out.tell(line, Seen::Service(in_service));
        }
    }

    fn notified(&mut self, index: usize, command: &Command, out: &mut Outbox) -> Result<(), ErrorDescriptor> {
        let observed = command.observed_events().ok_or(ErrorCode::COMMAND_SYNTAX)?;
        for event in &observed.events {
            let item = packages::check_observed(event)?;
            if !self.lines[index].is_of_this_call(observed.request_id) {
                continue;
            }
            if event.name.is("g/sc") && event.value("Meth").is_some_and(|method| method.is("NC")) {
                out.tell(index, Seen::Fault("the gateway did not complete a signal".into()));
                continue;
            }
            for element in vocabulary::reported(event, item) {
                if element == OFF_HOOK && self.lines[index].end_ringing() {
                    self.queue(index, Job::Refresh);
                }
                out.tell(index, Seen::Signal(element));
            }
            if item.needs_digit_map {
                out.tell(index, Seen::NumberComplete);
            }
        }
        Ok(())
    }

    fn queue(&mut self, line: usize, job: Job) {
        self.lines[line].jobs.push_back(job);
        self.due.push_back(line);
    }

    fn close_port(&mut self, line: usize, out: &mut Outbox) {
        if let Some(port) = self.lines[line].port.take() {
            self.ports.give_back(port, out);
            out.tell(line, Seen::Bearer(None));
        }
    }

    fn start(&mut self, index: usize, now: Instant, out: &mut Outbox) {
        let Some(peer) = self.registered[self.config.lines[index].gateway] else { return };
        while !self.lines[index].is_waiting
            && self.timers.get(&Timer::Rest(index)).is_none()
            && let Some(job) = self.lines[index].jobs.front().cloned()
        {
            match self.actions(index, &job, out) {
                Ok(actions) if !actions.is_empty() => {
                    self.associations.request(peer, actions, Token::Line(index), now);
                    self.lines[index].is_waiting = true;
                    self.outstanding += 1;
                    return;
                }
                Ok(_) => {}
                Err(cause) => out.tell(index, Seen::Fault(cause)),
            }
            self.lines[index].jobs.pop_front();
        }
    }

    fn actions(&mut self, index: usize, job: &Job, out: &mut Outbox) -> Result<Vec<Action>, String> {
        if matches!(job, Job::Arm | Job::Act(Act::Disconnect | Act::Release)) {
            self.close_port(index, out);
        }
        let line = &mut self.lines[index];
        if *job == Job::Arm && !line.in_service {
            // What the line has reported since it failed is void from here on.
            out.tell(index, Seen::Service(false));
        }
        Ok(match job {
            Job::Find => vec![Action::new(ContextId::ALL, [Command::audit_value(&line.termination, Audit::default())])],
            Job::Arm | Job::Act(Act::Release) => line.release(*job != Job::Arm, self.is_strict),
            Job::Refresh => line.signal(None).unwrap_or_default(),
            Job::Act(Act::Signal(element)) => {
                line.signal(Some(element)).ok_or_else(|| format!("these packages have no {element}"))?
            }
            Job::Act(Act::Connect) if line.port.is_none() => {
                line.port = Some(self.ports.take().ok_or("the softswitch has no RTP port left")?);
                let both_ways = || Stream::new(1).with_mode(StreamMode::SendReceive);
                let far = both_ways().with_local(self.ports.describe(None)).with_remote(self.ports.describe(line.port));
                let near = Command::add(&line.termination).with(both_ways().with("tdmc/ec", false));
                vec![Action::new(ContextId::CHOOSE, [near, Command::add(TerminationId::CHOOSE).with(far)])]
            }
            // Dial tone is embedded in the seizure.
            Job::Act(Act::DialTone | Act::Connect) => Vec::new(),
            Job::Act(Act::Disconnect) => line.disconnect(),
        })
    }

    fn conclude(&mut self, index: usize, reply: Result<Reply, String>, now: Instant, out: &mut Outbox) {
        let line = &mut self.lines[index];
        let job = line.jobs.pop_front();
        line.is_waiting = false;
        self.outstanding -= 1;
        self.due.push_back(index);
        if let (Some(Job::Act(Act::Connect) | Job::Find), Ok(reply)) = (&job, &reply) {
            let added = reply.commands().find(|(context, command)| context.is_specific() && command.error().is_none());
            line.context = added.map_or(ContextId::NULL, |(context, _)| context);
        }
        let reply = reply.and_then(|reply| match reply.first_error() {
            Some(error) => Err(format!("the gateway answered with {error}")),
            None => Ok(reply),
        });
        match (job, reply) {
            (Some(Job::Arm), Ok(_)) if !line.is_forced => self.set_service(index, true, out),
            (Some(Job::Arm), Err(cause)) => {
                self.last_refusal = Some(cause);
                self.arm_later(index, now, out);
            }
            (Some(Job::Find), _) => {}
            (Some(Job::Act(Act::Signal(element))), Ok(_)) => {
                self.timers.set(Timer::Rest(index), now + PULSE_TIME * pulses(&element, PulseType::METER_PULSE) as u32);
            }
            (Some(Job::Act(Act::Release)), Ok(_)) => out.tell(index, Seen::Idle),
            (Some(Job::Act(Act::Connect)), Ok(reply)) => {
                let streams =
                    reply.commands().filter_map(|(_, command)| command.media()).flat_map(|media| &media.streams);
                match (line.port, streams.filter_map(|stream| rtp::address(stream.local.as_ref()?).ok()?).next()) {
                    (Some(port), Some(remote)) => {
                        rtp::open(port, Mode::SendReceive, Some(remote), out);
                        out.tell(index, Seen::Bearer(Some(Endpoint::Rtp { port })));
                    }
                    _ => out.tell(index, Seen::Fault("the reply to Add has no address for A-law".into())),
                }
            }
            (job, Err(cause)) => {
                out.tell(index, Seen::Fault(cause));
                match job {
                    Some(Job::Act(Act::Release)) => {
                        out.tell(index, Seen::Idle);
                        self.arm_later(index, now, out);
                    }
                    Some(Job::Act(Act::Signal(element))) => out.tell(index, Seen::Unconfirmed(element)),
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// A line that could not be returned to idle is out of service until it can.
    fn arm_later(&mut self, line: usize, now: Instant, out: &mut Outbox) {
        self.set_service(line, false, out);
        self.drop_jobs(line, out);
        self.close_port(line, out);
        self.timers.set(Timer::Arm(line), now + RETRY);
    }
}

impl Protocol for Softswitch {
    fn handle(&mut self, input: Input<'_>, now: Instant, out: &mut Outbox) {
        if let Input::H248 { route, message } = input {
            self.associations.receive(&self.config, route, message, now);
            self.run(now, out);
        }
    }

    fn handle_timeout(&mut self, now: Instant, out: &mut Outbox) {
        self.associations.handle_timeout(now);
        while let Some(timer) = self.timers.pop_expired(now) {
            match timer {
                Timer::Rest(line) => self.due.push_back(line),
                Timer::Arm(line) if !self.lines[line].in_service && !self.lines[line].is_forced => {
                    if self.lines[line].jobs.is_empty() {
                        self.queue(line, Job::Find);
                        self.queue(line, Job::Arm);
                    } else {
                        self.timers.set(timer, now + RETRY);
                    }
                }
                Timer::Probe(peer) if self.registered[self.config.peers[peer].gateway].is_none() => {
                    let audit = Command::audit_value(TerminationId::ROOT, Audit::default());
                    self.associations.request(peer, vec![Action::new(ContextId::NULL, [audit])], Token::Probe, now);
                }
                Timer::Arm(_) | Timer::Probe(_) => {}
            }
        }
        self.run(now, out);
    }

    fn act(&mut self, line: usize, act: Act, now: Instant, out: &mut Outbox) {
        self.queue(line, Job::Act(act));
        self.run(now, out);
    }

    #[cfg(any(test, feature = "internals"))]
    fn intervene(&mut self, intervention: crate::sim::line::Intervention, _: Instant, _: &mut Outbox) {
        if let crate::sim::line::Intervention::Refuse(share) = intervention {
            self.associations.refusals = share;
        }
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.associations.next_deadline().into_iter().chain(self.timers.next()).min()
    }

    fn obstacle(&self) -> String {
        let peer = self.config.peers.iter().find(|peer| self.registered[peer.gateway].is_none());
        match (peer, &self.last_refusal) {
            (Some(peer), _) => {
                let own = *self.config.endpoints[peer.route.endpoint].listen;
                format!("no gateway has registered at {own} from {}", peer.route.address)
            }
            (None, Some(cause)) => format!("the lines could not be armed: {cause}"),
            (None, None) => "the gateway has registered, but its lines are out of service: is its V5 side up?".into(),
        }
    }

    fn leftover(&self, line: usize) -> Option<String> {
        let line = &self.lines[line];
        match line.port {
            _ if line.context != ContextId::NULL => Some(format!("context {}", line.context)),
            Some(port) => Some(format!("RTP port {port}")),
            None => line.jobs.front().map(|_| "a request".into()),
        }
    }
}
