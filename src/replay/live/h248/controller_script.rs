//! The schedule of the MGC: its requests whole, and what the gateway is to report.

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::Schedule;
use super::meaning::Meaning;
use super::recording::{Exchange, Recording};
use super::sdp;
use crate::config::Config;
use crate::gateway::contact::idle;
use crate::h248::{Command, ContextId, Events, RequestId, RequestedEvent, Side};

/// Lines and contexts that have to do with each other. A line stands for itself, and contexts
/// count on from the last line.
struct Groups(Vec<usize>);

impl Groups {
    fn first(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    /// The lower goes first, so a group with a line in it is known by a line.
    fn join(&mut self, one: usize, other: usize) -> usize {
        let (one, other) = (self.first(one), self.first(other));
        self.0[one.max(other)] = one.min(other);
        one.min(other)
    }
}

pub fn write(config: &Config, recording: &Recording, schedule: &mut Schedule<Exchange, ()>) {
    let mut meaning = Meaning::new(config, recording);
    let mut groups = Groups((0..config.lines.len()).collect());
    let (mut contexts, mut placed, mut mid_call) = (FxHashMap::default(), Vec::new(), Vec::new());
    for exchange in &recording.exchanges {
        if exchange.actions.iter().any(|action| action.context.is_specific() && !contexts.contains_key(&action.context))
        {
            mid_call.push(exchange.frame);
            continue;
        }
        let mut members = Vec::new();
        if exchange.actions.iter().any(|action| action.context == ContextId::CHOOSE) {
            let made = exchange.reply.iter().flat_map(|reply| &reply.actions).map(|action| action.context);
            for context in
                made.filter(|made| made.is_specific() && exchange.actions.iter().all(|action| action.context != *made))
            {
                contexts.insert(context, groups.0.len());
                groups.0.push(groups.0.len());
            }
        }
        for (context, command, _) in exchange.commands().filter(|(context, ..)| *context != ContextId::ALL) {
            members.extend(
                command.terminations().filter_map(|name| meaning.line(name)).chain(contexts.get(&context).copied()),
            );
        }
        placed
            .extend(members.into_iter().reduce(|one, other| groups.join(one, other)).map(|member| (exchange, member)));
    }
    schedule.outcome.leave_out(&mid_call, "belong to calls that began before it");
    recording.lines.iter().for_each(|&line| schedule.join(line, groups.first(line)));

    let (mut armed, mut lineless) = (FxHashSet::default(), Vec::new());
    for (index, &(exchange, member)) in placed.iter().enumerate() {
        let first = groups.first(member);
        if first >= config.lines.len() {
            lineless.push(exchange.frame);
            continue;
        }
        let lines =
            exchange.commands().filter_map(|(_, command, _)| Some((meaning.line(&command.termination)?, command)));
        let lines = Vec::from_iter(lines);
        for &(line, command) in &lines {
            if (command.events().is_some() || command.observed_events().is_some())
                && armed.insert(line)
                && exchange.from == Side::Mg
            {
                let rest = placed[index..].iter().map(|(exchange, _)| *exchange);
                schedule.send(exchange.frame, line, arming(exchange, command, rest));
            }
        }
        let said = Vec::from_iter(exchange.commands().flat_map(|(context, command, _)| meaning.of(context, command)));
        match exchange.from {
            Side::Mg => said.into_iter().for_each(|said| schedule.expect(exchange.frame, said, None)),
            Side::Mgc => schedule.send(
                exchange.frame,
                lines.first().map_or(first, |(line, _)| *line),
                prepared(exchange, config),
            ),
        }
    }
    schedule.outcome.leave_out(&lineless, "are about contexts with no line in them");
}

/// Stands for the request that armed a line before the trace began. It asks for the events that
/// the line reports until it is armed again.
fn arming<'a>(first: &Exchange, notify: &Command, rest: impl Iterator<Item = &'a Exchange>) -> Exchange {
    let commands = rest
        .flat_map(Exchange::commands)
        .map(|(_, command, _)| command)
        .filter(|command| command.termination == notify.termination);
    let mut events: Vec<RequestedEvent> = Vec::new();
    for event in commands
        .take_while(|command| command.events().is_none())
        .filter_map(Command::observed_events)
        .flat_map(|observed| &observed.events)
    {
        // A digit map cannot be guessed.
        if event.value("ds").is_none() && events.iter().all(|asked| asked.name != event.name) {
            events.push(RequestedEvent::new(&event.name).keep_active());
        }
    }
    let id = notify.observed_events().map_or(RequestId(1), |observed| observed.request_id.max(RequestId(1)));
    let modify = Command::modify(&notify.termination).with(Events::new(id, events));
    Exchange { frame: first.frame, from: Side::Mgc, actions: idle(modify).into(), reply: None }
}

fn prepared(exchange: &Exchange, config: &Config) -> Exchange {
    let mut exchange = exchange.clone();
    exchange.actions.retain(|action| {
        action.context != ContextId::ALL && (action.context != ContextId::NULL || !action.commands.is_empty())
    });
    for stream in exchange.actions.iter_mut().flat_map(|action| &mut action.commands).flat_map(sdp::streams) {
        stream.local = stream.local.as_ref().map(|text| sdp::moved(text, None));
        stream.remote = stream.remote.as_ref().map(|text| sdp::moved(text, Some(sdp::sink(config))));
    }
    exchange
}
