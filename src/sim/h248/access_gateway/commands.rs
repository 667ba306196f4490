//! The commands of H.248.1 clause 7.2, as the access gateway carries them out.

use std::time::{Duration, Instant};

use super::check::{checked, packages_of};
use super::{AccessGateway, Rtp};
use crate::h248::{
    Action, AuditItem, BufferControl, Command, CommandKind, ContextId, Descriptor, DescriptorKind, ErrorCode,
    ErrorDescriptor, PackageVersion, ServiceState, Stream, StreamMode, TerminationId, TerminationState, packages,
};
use crate::media::{Endpoint, Mode};
use crate::sim::h248::rtp;
use crate::sim::line::{Outbox, Seen};

/// A line and its RTP termination.
const MAX_TERMINATIONS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Root,
    Line(usize),
    Rtp(u16),
}

type Outcome<T> = Result<T, ErrorDescriptor>;

/// One transaction of one device.
pub struct Execution<'a> {
    pub gateway: &'a mut AccessGateway,
    pub device: usize,
    pub now: Instant,
    pub out: &'a mut Outbox,
}

impl Execution<'_> {
    /// The first failure ends the transaction, unless its command is optional.
    pub fn run(&mut self, actions: &[Action]) -> Vec<Action> {
        let mut replies: Vec<Action> = Vec::new();
        for action in actions {
            let mut context = action.context;
            if context.is_specific() && !self.gateway.devices[self.device].contexts.contains_key(&context) {
                replies.push(Action::failed(context, ErrorCode::UNKNOWN_CONTEXT));
                break;
            }
            let first = replies.len();
            for command in &action.commands {
                let outcome = self.command(&mut context, command);
                let has_failed = outcome.is_err() && !command.optional;
                let answers = outcome.unwrap_or_else(|error| {
                    self.blame(command, &error);
                    let context = if context == ContextId::CHOOSE { ContextId::NULL } else { context };
                    vec![(context, command.reply().with(error))]
                });
                for (context, answer) in answers {
                    match replies[first..].iter_mut().find(|reply| reply.context == context) {
                        Some(reply) => reply.commands.push(answer),
                        None => replies.push(Action::new(context, [answer])),
                    }
                }
                if has_failed {
                    return replies;
                }
            }
        }
        replies
    }

    /// An audit may ask what it likes, but any other command that is refused fails a call.
    fn blame(&mut self, command: &Command, error: &ErrorDescriptor) {
        if !command.optional && command.kind != CommandKind::AuditValue {
            let cause = format!("the access gateway refused {} with {error}", command.kind);
            if let Some(line) = self.gateway.config.lines.by_termination(self.device, &command.termination) {
                self.out.tell(line, Seen::Fault(cause.clone()));
            }
            self.gateway.last_refusal = Some(cause);
        }
    }

    fn name(&self, target: Target) -> TerminationId {
        match target {
            Target::Root => TerminationId::ROOT,
            Target::Line(line) => self.gateway.config.lines[line].termination.clone(),
            Target::Rtp(port) => format!("rtp/{port}").as_str().into(),
        }
    }

    fn context_of(&self, target: Target) -> ContextId {
        match target {
            Target::Root => ContextId::NULL,
            Target::Line(line) => self.gateway.lines[line].context,
            Target::Rtp(port) => self.gateway.sessions[&port].context,
        }
    }

    fn targets(&self, context: ContextId, name: &TerminationId) -> Outcome<Vec<Target>> {
        let contexts = &self.gateway.devices[self.device].contexts;
        let members = contexts
            .iter()
            .filter(|(id, _)| context == ContextId::ALL || context == **id)
            .flat_map(|(_, members)| members.iter().copied());
        if name.has_all() {
            let lines = (0..self.gateway.lines.len())
                .filter(|&line| context == ContextId::NULL && self.gateway.config.lines[line].gateway == self.device);
            let idle = lines.map(Target::Line).filter(|&line| self.context_of(line) == ContextId::NULL);
            let found: Vec<_> = members.chain(idle).filter(|&target| name.matches(&self.name(target))).collect();
            return if found.is_empty() { Err(ErrorCode::NO_WILDCARD_MATCH.into()) } else { Ok(found) };
        }
        let target = self.target(name)?;
        match self.context_of(target) {
            own if own == context || context == ContextId::ALL && own != ContextId::NULL => Ok(vec![target]),
            _ => Err(ErrorCode::NOT_IN_CONTEXT.into()),
        }
    }

    fn target(&self, name: &TerminationId) -> Outcome<Target> {
        let port = name.as_str().rsplit_once('/').and_then(|(_, port)| port.parse().ok());
        let session = port
            .filter(|port| self.gateway.sessions.contains_key(port))
            .map(Target::Rtp)
            .filter(|&rtp| self.name(rtp) == *name);
        let line = self.gateway.config.lines.by_termination(self.device, name).map(Target::Line);
        name.is_root().then_some(Target::Root).or(line).or(session).ok_or_else(|| ErrorCode::UNKNOWN_TERMINATION.into())
    }

    fn command(&mut self, context: &mut ContextId, command: &Command) -> Outcome<Vec<(ContextId, Command)>> {
        let device = &mut self.gateway.devices[self.device];
        match command.kind {
            CommandKind::ServiceChange => return Ok(vec![(*context, self.service_change(command))]),
            CommandKind::AuditValue
                if *context == ContextId::ALL && command.termination.is_root() && !device.contexts.is_empty() =>
            {
                return Ok(device.contexts.keys().map(|&context| (context, command.reply())).collect());
            }
            CommandKind::Add | CommandKind::Modify | CommandKind::Subtract | CommandKind::AuditValue => {}
            _ => return Err(ErrorCode::UNKNOWN_COMMAND.into()),
        }
        let command = &checked(command, device.family, &mut device.digit_maps)?;
        let targets = match command.kind {
            CommandKind::Add => vec![self.add(context, command)?],
            CommandKind::Subtract if *context == ContextId::NULL => return Err(ErrorCode::UNKNOWN_ACTION.into()),
            _ => self.targets(*context, &command.termination)?,
        };
        let mut replies = Vec::new();
        for target in targets {
            let own_context = self.context_of(target);
            let mut reply = Command::new(command.kind, self.name(target));
            match (command.kind, target) {
                (CommandKind::Subtract, _) => self.subtract(own_context, target),
                (CommandKind::AuditValue, _) => reply.descriptors = self.audit(target, command),
                (_, Target::Root) => self.modify_root(command),
                (_, Target::Line(line)) => self.modify_line(line, command),
                (_, Target::Rtp(port)) => reply.descriptors = self.modify_rtp(port, command)?,
            }
            replies.push((own_context, reply));
        }
        Ok(if command.wildcard_reply { vec![(*context, command.reply())] } else { replies })
    }

    /// A controller that leaves or restarts has the device register again.
    fn service_change(&mut self, command: &Command) -> Command {
        if command.termination.is_root() {
            self.gateway.register_later(self.device, self.now);
        }
        command.reply()
    }

    fn add(&mut self, context: &mut ContextId, command: &Command) -> Outcome<Target> {
        let members = self.gateway.devices[self.device].contexts.get(context);
        match members {
            None if *context != ContextId::CHOOSE => return Err(ErrorCode::UNKNOWN_ACTION.into()),
            Some(members) if members.len() == MAX_TERMINATIONS => return Err(ErrorCode::CONTEXT_FULL.into()),
            _ => {}
        }
        let target = if command.termination.has_choose() {
            let local = command.media().and_then(|media| media.streams.first()?.local.as_ref());
            rtp::address(local.ok_or(ErrorCode::MISSING_LOCAL_OR_REMOTE)?)?;
            Target::Rtp(self.gateway.ports.take().ok_or(ErrorCode::INSUFFICIENT_RESOURCES)?)
        } else {
            match self.target(&command.termination)? {
                Target::Root => return Err(ErrorCode::INCORRECT_IDENTIFIER.into()),
                target if self.context_of(target) != ContextId::NULL => {
                    return Err(ErrorCode::ALREADY_IN_CONTEXT.into());
                }
                target => target,
            }
        };
        let device = &mut self.gateway.devices[self.device];
        if *context == ContextId::CHOOSE {
            device.last_context = device.last_context % (ContextId::CHOOSE.0 - 1) + 1;
            *context = ContextId(device.last_context);
        }
        let members = device.contexts.entry(*context).or_default();
        members.push(target);
        if let [Target::Line(line), Target::Rtp(port)] | [Target::Rtp(port), Target::Line(line)] = members[..] {
            self.out.tell(line, Seen::Bearer(Some(Endpoint::Rtp { port })));
        }
        match target {
            Target::Line(line) => self.gateway.lines[line].context = *context,
            Target::Rtp(port) => {
                _ = self.gateway.sessions.insert(port, Rtp { context: *context, mode: Mode::Inactive, remote: None })
            }
            Target::Root => {}
        }
        Ok(target)
    }

    fn subtract(&mut self, context: ContextId, target: Target) {
        let contexts = &mut self.gateway.devices[self.device].contexts;
        let mut members = contexts.remove(&context).unwrap_or_default();
        if let [Target::Line(line), Target::Rtp(_)] | [Target::Rtp(_), Target::Line(line)] = members[..] {
            self.out.tell(line, Seen::Bearer(None));
        }
        members.retain(|&member| member != target);
        if !members.is_empty() {
            contexts.insert(context, members);
        }
        match target {
            Target::Line(line) => {
                self.gateway.lines[line].reset(self.now);
                self.gateway.touched.push(line);
            }
            Target::Rtp(port) => {
                self.gateway.sessions.remove(&port);
                self.gateway.ports.give_back(port, self.out);
            }
            Target::Root => {}
        }
    }

    fn modify_root(&mut self, command: &Command) {
        if let Some(events) = command.events() {
            let limit = events
                .find(&"it/ito".into())
                .and_then(|event| event.value("mit")?.as_int::<u16>())
                .filter(|&limit| limit > 0);
            self.gateway.devices[self.device].inactivity =
                limit.map(|limit| (events.request_id, Duration::from_millis(10) * limit.into()));
        }
    }

    fn modify_line(&mut self, index: usize, command: &Command) {
        let line = &mut self.gateway.lines[index];
        line.handle_timeout(self.now);
        for descriptor in &command.descriptors {
            match descriptor {
                Descriptor::Events(events) => line.set_events(events.clone(), self.now),
                Descriptor::EventBuffer(specs) => line.buffer_spec.clone_from(specs),
                Descriptor::Signals(signals) => line.set_signals(signals, self.now),
                Descriptor::Media(media) => {
                    let buffer: Option<BufferControl> = media.state.as_ref().and_then(|state| state.buffer);
                    line.buffer = buffer.unwrap_or(line.buffer);
                }
                _ => {}
            }
        }
        if command.events().is_some() {
            line.resume(self.now);
        }
        self.gateway.touched.push(index);
    }

    fn modify_rtp(&mut self, port: u16, command: &Command) -> Outcome<Vec<Descriptor>> {
        let Some(stream) = command.media().and_then(|media| media.streams.first()) else { return Ok(Vec::new()) };
        let remote = stream.remote.as_ref().map(rtp::address).transpose()?;
        let Some(session) = self.gateway.sessions.get_mut(&port) else { return Ok(Vec::new()) };
        session.remote = remote.unwrap_or(session.remote);
        // LocalControl is replaced whole, so one with no mode makes the stream inactive.
        session.mode = match stream.control.as_ref().map(|control| control.mode) {
            None => session.mode,
            Some(Some(StreamMode::SendReceive)) => Mode::SendReceive,
            Some(Some(StreamMode::SendOnly)) => Mode::SendOnly,
            Some(Some(StreamMode::ReceiveOnly)) => Mode::ReceiveOnly,
            Some(_) => Mode::Inactive,
        };
        rtp::open(port, session.mode, session.remote, self.out);
        let local =
            stream.local.as_ref().map(|_| Stream::new(1).with_local(self.gateway.ports.describe(Some(port))).into());
        Ok(Vec::from_iter(local))
    }

    fn audit(&self, target: Target, command: &Command) -> Vec<Descriptor> {
        let items = command.audit().into_iter().flat_map(|audit| &audit.items);
        let line = if let Target::Line(line) = target { Some(&self.gateway.lines[line]) } else { None };
        let answers = items.filter_map(|item| match (item, line) {
            (AuditItem::Descriptor(DescriptorKind::Packages), _) => {
                let packages = packages_of(self.gateway.devices[self.device].family).filter_map(packages::find);
                Some(Vec::from_iter(packages.map(|package| PackageVersion::new(package.name, package.version))).into())
            }
            (AuditItem::Descriptor(DescriptorKind::Media) | AuditItem::TerminationState(_), _) => Some(
                TerminationState { service_state: Some(ServiceState::InService), ..TerminationState::default() }.into(),
            ),
            (AuditItem::Descriptor(DescriptorKind::Events), Some(line)) => Some(line.events.clone().into()),
            (AuditItem::Descriptor(DescriptorKind::Signals), Some(line)) => Some(line.signals().into()),
            (AuditItem::Descriptor(kind), _) => Some(kind.empty()),
            _ => None,
        });
        answers.collect()
    }
}
