//! The transactions of one gateway in a trace, with its lines under the configuration's names.

use std::net::IpAddr;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::Outcome;
use super::super::cast;
use crate::capture::{Content, H248Message, Record};
use crate::check::Frame;
use crate::config::Config;
use crate::h248::{Action, Command, CommandKind, ContextId, ErrorDescriptor, Reply, Side, TerminationId, Transaction};
use crate::report::{default_port, may_be_line};

/// A request that comes again within this time is a repeat.
const REPEAT_WITHIN: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Exchange {
    pub frame: Frame,
    pub from: Side,
    pub actions: Vec<Action>,
    pub reply: Option<Reply>,
}

pub struct Recording {
    pub exchanges: Vec<Exchange>,
    /// In `Config::gateways`.
    pub gateway: usize,
    /// In `Config::lines`.
    pub lines: Vec<usize>,
}

impl Exchange {
    pub fn error(&self) -> Option<&ErrorDescriptor> {
        self.reply.as_ref()?.first_error()
    }

    /// Each command, with the context that it came to be in and the error that it met.
    pub fn commands(&self) -> impl Iterator<Item = (ContextId, &Command, Option<&ErrorDescriptor>)> {
        let replies = self.reply.as_ref().map_or(&[][..], |reply| &reply.actions);
        self.actions.iter().enumerate().flat_map(move |(index, action)| {
            let reply = replies.get(index);
            let context =
                reply.filter(|_| action.context == ContextId::CHOOSE).map_or(action.context, |reply| reply.context);
            action.commands.iter().enumerate().map(move |(index, command)| {
                let result = reply.and_then(|reply| reply.commands.get(index));
                (context, command, result.map_or(self.error(), Command::error))
            })
        })
    }
}

impl Recording {
    pub fn read(config: &Config, records: &[Record], outcome: &mut Outcome) -> Result<Self, String> {
        let mut exchanges = exchanges(records, outcome);
        let names = busy_lines(&exchanges);
        let owns = |gateway: &usize| names.iter().any(|name| config.lines.by_termination(*gateway, name).is_some());
        let gateway = (0..config.gateways.len()).find(owns).unwrap_or(0);
        let all = (0..config.lines.len()).filter(|&line| config.lines[line].gateway == gateway);
        let own = |name: &TerminationId| {
            let by_port = || {
                default_port(name.as_str()).and_then(|port| all.clone().find(|&line| config.lines[line].port == port))
            };
            config.lines.by_termination(gateway, name).or_else(by_port)
        };
        let lines = cast::assign(&names, own, all.clone())?;
        let played = FxHashMap::from_iter(
            names.iter().zip(&lines).map(|(name, &line)| (name.clone(), config.lines[line].termination.clone())),
        );
        names.iter().for_each(|name| outcome.rename(name, &played[name]));
        for exchange in &mut exchanges {
            for action in exchange.actions.iter_mut().filter(|action| action.context == ContextId::NULL) {
                // Outside a context, only the lines that we play are ours to touch.
                action.commands = std::mem::take(&mut action.commands)
                    .iter()
                    .flat_map(|command| spelled_out(command, &names, &played))
                    .collect();
            }
            rename(&mut exchange.actions, |name| played.get(name).cloned());
        }
        Ok(Self { exchanges, gateway, lines })
    }
}

pub fn rename(actions: &mut [Action], new: impl Fn(&TerminationId) -> Option<TerminationId>) {
    for action in actions {
        let topology = action.properties.iter_mut().flat_map(|properties| &mut properties.topology);
        let commands = action
            .commands
            .iter_mut()
            .flat_map(|command| [&mut command.termination].into_iter().chain(&mut command.more_terminations));
        for name in commands.chain(topology.flat_map(|triple| [&mut triple.from, &mut triple.to])) {
            if let Some(new) = new(name) {
                *name = new;
            }
        }
    }
}

/// The command once for each played line that it names.
fn spelled_out(
    command: &Command,
    names: &[TerminationId],
    played: &FxHashMap<TerminationId, TerminationId>,
) -> Vec<Command> {
    let named = command.terminations().flat_map(|name| {
        let matching = names.iter().filter(move |line| name.matches(line));
        name.has_all().then_some(matching).into_iter().flatten().chain(played.contains_key(name).then_some(name))
    });
    let on = |name: &TerminationId| {
        let mut command = command.clone();
        (command.termination, command.more_terminations, command.wildcard_reply) = (name.clone(), Vec::new(), false);
        command
    };
    named.map(on).collect()
}

/// The lines on which something happens, in order of appearance.
fn busy_lines(exchanges: &[Exchange]) -> Vec<TerminationId> {
    let mut known = FxHashSet::default();
    let mut names = Vec::new();
    for exchange in exchanges {
        let asked = Vec::from_iter(exchange.commands().map(|(_, command, _)| command));
        let results = exchange.reply.iter().flat_map(Reply::commands).map(|(_, command)| command);
        let chosen = results.filter(|result| {
            result.kind == CommandKind::Add && asked.iter().all(|command| command.termination != result.termination)
        });
        known.extend(
            chosen
                .chain(asked.iter().copied().filter(|command| !may_be_line(command)))
                .map(|command| command.termination.clone()),
        );
        for command in asked {
            let has_signals = command.signals().is_some_and(|signals| !signals.entries.is_empty());
            if (has_signals || matches!(command.kind, CommandKind::Add | CommandKind::Notify))
                && known.insert(command.termination.clone())
            {
                names.push(command.termination.clone());
            }
        }
    }
    names
}

fn gateway_of(packet: &H248Message) -> Option<IpAddr> {
    packet.flow.map(|flow| if packet.from == Some(Side::Mg) { flow.source.ip() } else { flow.destination.ip() })
}

/// Those of the gateway that has most.
fn exchanges(records: &[Record], outcome: &mut Outcome) -> Vec<Exchange> {
    let packets = records.iter().filter_map(|record| match &record.content {
        Content::H248(packet) => Some((Frame::from(record), &**packet)),
        _ => None,
    });
    let mut counts = std::collections::BTreeMap::<_, usize>::new();
    packets.clone().for_each(|(_, packet)| *counts.entry(gateway_of(packet)).or_default() += 1);
    let busiest = counts.into_iter().max_by_key(|&(_, count)| count).and_then(|(gateway, _)| gateway);
    let (mut all, mut open) = (Vec::<Exchange>::new(), FxHashMap::default());
    let (mut foreign, mut unreadable) = (Vec::new(), Vec::new());
    for (frame, packet) in packets {
        let (Ok(message), Some(from)) = (&packet.message, packet.from) else {
            unreadable.push(frame);
            continue;
        };
        if gateway_of(packet) != busiest {
            foreign.push(frame);
            continue;
        }
        for transaction in message.transactions() {
            match transaction {
                Transaction::Request(request) => {
                    let earlier = open.get(&(from, request.id)).map(|&index: &usize| &all[index]);
                    if !earlier.is_some_and(|first| {
                        first.actions == request.actions && frame.time.abs_diff(first.frame.time) < REPEAT_WITHIN
                    }) {
                        open.insert((from, request.id), all.len());
                        all.push(Exchange { frame, from, actions: request.actions.clone(), reply: None });
                    }
                }
                Transaction::Reply(reply) => match open
                    .get(&(from.peer(), reply.id))
                    .map(|&index| &mut all[index].reply)
                {
                    Some(Some(first))
                        if first.segment.zip(reply.segment).is_some_and(|(last, next)| next.number > last.number) =>
                    {
                        first.segment = reply.segment;
                        first.actions.extend_from_slice(&reply.actions);
                    }
                    Some(slot) => _ = slot.get_or_insert_with(|| reply.clone()),
                    None => {}
                },
                _ => {}
            }
        }
    }
    outcome.leave_out(&unreadable, "cannot be read, or do not show who sent them");
    outcome.leave_out(&foreign, "are those of another gateway");
    all
}
