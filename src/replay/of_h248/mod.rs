//! H.248 into V5. Each line has both halves of the translator: the gateway's words requests as the
//! LE's messages, and the controller's words Notify and replies as the AN's.

mod lines;
mod numbering;
mod transactions;

use rustc_hash::FxHashMap;

pub use transactions::{Addresses, Preview};

use super::names::Names;
use super::of_v5::address;
use super::step::{Cause, Message, REPEAT, Steps};
use crate::h248::transaction::{FanOut, Settings};
use crate::h248::{self, Action, Command, CommandKind, ContextId, ErrorCode, Reply, Request, Transaction};
use crate::mapping::Rule;
use crate::mapping::effects::{Effects, Unmapped};
use crate::mapping::primitive::{Hook, Path, Primitive};
use crate::mapping::tables::{MessageKind, Tables};
use crate::v5::Side;
use crate::v5::wire::{self, MessageType};
use lines::Lines;
use numbering::Bearers;
use transactions::{Key, Transactions};

/// The most that one message may come to: each line that it names, each event on each of those
/// lines, and each V5 message or error that results.
const MAX_WORK: usize = 250_000;

#[derive(Debug, Default)]
pub struct Dialogue {
    lines: Lines,
    transactions: Transactions<Owed>,
    bearers: FxHashMap<u16, Bearers>,
    effects: Effects,
    /// Both of the message that is being translated.
    fan_out: FanOut,
    work: usize,
}

/// What the reply to a request stands for.
#[derive(Debug, Default)]
struct Owed {
    first_line: Option<usize>,
    /// V5 messages that the request became, by line and sender.
    asked: Vec<(usize, Side, Primitive)>,
    /// The request lets the gateway choose a termination.
    chooses: bool,
    named: Vec<h248::TerminationId>,
}

#[derive(Debug)]
struct Said {
    cause: Cause,
    from: Side,
    primitive: Primitive,
    rule: Option<Rule>,
    transaction: Option<Key>,
}

/// One captured transaction, and all that translating it needs.
struct Turn<'a> {
    tables: &'a Tables,
    of: &'a mut Dialogue,
    steps: &'a mut Steps,
    cause: Cause,
    /// The request, if this is one.
    request: Option<Key>,
    owed: Owed,
    touched: Vec<usize>,
}

impl Dialogue {
    pub fn preview(&mut self, addresses: Addresses, from: Option<h248::Side>, message: &h248::Message) -> Preview {
        self.transactions.preview(addresses, from, message)
    }

    pub fn translate(
        &mut self,
        tables: &Tables,
        names: &mut Names,
        cause: Cause,
        preview: Preview,
        message: &h248::Message,
        steps: &mut Steps,
    ) {
        (self.fan_out, self.work) = Default::default();
        for (transaction, requester) in message.transactions().iter().zip(preview.requesters) {
            let mut turn = self.turn(tables, cause, steps);
            match transaction {
                Transaction::Request(request) => {
                    let key = (preview.gateway, requester.unwrap_or(h248::Side::Mg), request.id);
                    turn.request(names, key, message.version, request);
                }
                Transaction::Reply(reply) => turn.reply(preview.gateway, requester, reply),
                _ => {}
            }
            turn.send();
        }
    }

    /// Sends the meter pulses that are still to come: all of a fixed count, and the rest up to now.
    pub fn finish(&mut self, tables: &Tables, steps: &mut Steps) {
        for line in 0..self.lines.all.len() {
            let of = &mut self.lines.all[line];
            let Some(cause) = of.commanded else { continue };
            of.gateway.pulse_meter(tables, of.gateway.last_pulse().unwrap_or(steps.now()), &mut self.effects);
            let mut turn = self.turn(tables, cause, steps);
            turn.collect(line, Side::Le);
            turn.send();
        }
    }

    fn turn<'a>(&'a mut self, tables: &'a Tables, cause: Cause, steps: &'a mut Steps) -> Turn<'a> {
        Turn { tables, of: self, steps, cause, request: None, owed: Owed::default(), touched: Vec::new() }
    }
}

impl Turn<'_> {
    fn request(&mut self, names: &mut Names, key @ (gateway, from, _): Key, version: u8, request: &Request) {
        let digest = match self.of.transactions.earlier(key, self.cause.time, request) {
            Ok(owed) => return self.repeated(owed.first_line),
            Err(digest) => digest,
        };
        if let Err(error) = self.of.fan_out.admit(&request.actions, &Settings::default()) {
            return self.give_up(request, error.text.unwrap_or_default());
        }
        self.request = Some(key);
        let mut commanded = Vec::new();
        let mut has_failed = false;
        'commands: for (context, command) in request.commands() {
            let requested = command.events().map_or(0, |events| events.events.len());
            let observed = command.observed_events().map_or(0, |observed| observed.events.len());
            self.owed.chooses |= command.termination.has_choose();
            for name in command.terminations() {
                self.owed.named.extend((command.kind == CommandKind::Add).then(|| name.clone()));
                let lines = self.of.lines.named(names, gateway, context, command, name).unwrap_or_else(|unmapped| {
                    self.steps.unmapped(self.cause, None, &mut vec![unmapped]);
                    Default::default()
                });
                for line in lines {
                    self.of.work += 1 + requested + observed;
                    if self.of.work > MAX_WORK {
                        self.give_up(
                            request,
                            format!("the message comes to more than {MAX_WORK} steps, so the rest is not translated"),
                        );
                        break 'commands;
                    }
                    self.concerns(line);
                    let place = if command.kind == CommandKind::Subtract { ContextId::NULL } else { context };
                    if !matches!(
                        command.kind,
                        CommandKind::AuditValue | CommandKind::AuditCapability | CommandKind::ServiceChange
                    ) {
                        self.of.lines.place(gateway, line, place);
                    }
                    match command.kind {
                        CommandKind::Notify => self.notify(line, command),
                        CommandKind::ServiceChange => self.change_service(line, from, command),
                        // What was heard of the line stays true though an earlier command failed.
                        _ => match self.command(line, command) {
                            Ok(()) => commanded.push(line),
                            Err(unmapped) => {
                                let refusal = Action::new(
                                    context,
                                    [command.reply().with(h248::ErrorDescriptor::from(&unmapped))],
                                );
                                self.refuse(
                                    line,
                                    (!has_failed).then(|| Reply::new(request.id, [refusal])),
                                    version,
                                    unmapped,
                                );
                                has_failed = true;
                            }
                        },
                    }
                }
            }
        }
        commanded.sort_unstable();
        commanded.dedup();
        for line in commanded {
            self.of.lines.all[line].gateway.settle(self.tables, &mut self.of.effects);
            self.collect(line, Side::Le);
        }
        self.of.transactions.remember(key, self.cause.time, digest, std::mem::take(&mut self.owed));
    }

    fn give_up(&mut self, request: &Request, why: String) {
        let unmapped =
            Unmapped::new(format_args!("transaction {}", request.id), why, ErrorCode::INSUFFICIENT_RESOURCES);
        self.steps.unmapped(self.cause, None, &mut vec![unmapped]);
    }

    fn concerns(&mut self, line: usize) {
        self.owed.first_line.get_or_insert(line);
        self.steps.concerns(&self.of.lines.all[line].line);
        // Pulses that we time are sent when the line is next heard of, as part of no transaction.
        let of = &mut self.of.lines.all[line];
        if let Some(cause) = of.commanded.filter(|_| of.gateway.next_pulse().is_some()) {
            of.gateway.pulse_meter(self.tables, self.cause.time, &mut self.of.effects);
            let own = (std::mem::replace(&mut self.cause, cause), self.request.take());
            self.collect(line, Side::Le);
            (self.cause, self.request) = own;
        }
    }

    fn repeated(&mut self, line: Option<usize>) {
        line.into_iter().for_each(|line| self.steps.concerns(&self.of.lines.all[line].line));
        self.steps.remark(self.cause, None).note = Some(REPEAT);
    }

    fn command(&mut self, line: usize, command: &Command) -> Result<(), Unmapped> {
        let (of, effects) = (&mut self.of.lines.all[line], &mut self.of.effects);
        of.commanded = Some(self.cause);
        of.controller.overhear(self.tables, None, command.events());
        // The trace goes on to show whether an event that we have no row for ever occurs.
        let mut requested = command.events().into_iter().flat_map(|events| &events.events);
        if requested.any(|event| self.tables.check_requested(event).is_err()) {
            self.steps.remark(self.cause, None).note = Some("asks for events that the mapping has no row for");
        }
        of.gateway.on_command(self.tables, self.cause.time, command, effects)?;
        self.collect(line, Side::Le);
        Ok(())
    }

    fn refuse(&mut self, line: usize, reply: Option<Reply>, version: u8, unmapped: Unmapped) {
        let line = &self.of.lines.all[line].line;
        self.steps.unmapped(self.cause, Some(line), &mut vec![unmapped]);
        if let Some(reply) = reply {
            let message = h248::Message::new(version, address(h248::Side::Mg), reply);
            self.steps.translated(self.cause, line, Message::H248(h248::Side::Mg, message), None);
        }
    }

    fn notify(&mut self, line: usize, command: &Command) {
        let Some(observed) = command.observed_events() else {
            return;
        };
        for event in &observed.events {
            let of = &mut self.of.lines.all[line];
            // With no controller in the trace, nothing shows the end of a call but the receiver.
            if of.commanded.is_none() && of.controller.state.hook == Some(Hook::On) && of.awaited.is_none() {
                (of.controller.state.path, of.gateway.state.path) = (Path::Null, Path::Null);
            }
            let alone = h248::ObservedEvents::new(observed.request_id, [event.clone()]);
            of.controller.on_notify(self.tables, &alone, &mut self.of.effects);
            self.collect(line, Side::An);
            self.of.lines.all[line].gateway.recognise(self.tables, self.cause.time, event, &mut self.of.effects);
            self.collect(line, Side::Le);
        }
    }

    fn change_service(&mut self, line: usize, from: h248::Side, command: &Command) {
        let rule = self.tables.crossing(MessageKind::PortControl);
        let (Some(rule), Some(primitive)) = (rule, command.services().and_then(Primitive::of_service_change)) else {
            return;
        };
        let (from, primitive) = match (from, primitive) {
            (h248::Side::Mg, primitive) => (Side::An, primitive),
            // Only the AN asks to block; the LE does it.
            (_, Primitive::BlockRequest) => (Side::Le, Primitive::Block),
            (_, primitive) => (Side::Le, primitive),
        };
        let of = &mut self.of.lines.all[line];
        of.controller.state.see(from, &primitive);
        of.gateway.see(&primitive);
        self.of.effects.v5.push((primitive, Some(rule.clone())));
        self.collect(line, from);
    }

    fn reply(&mut self, gateway: usize, requester: Option<h248::Side>, reply: &Reply) {
        let Some((_, owed, is_repeat)) = self.of.transactions.answer(gateway, requester, reply.id) else {
            return self.unrequested(gateway, reply);
        };
        let (first_line, asked) = (owed.first_line, std::mem::take(&mut owed.asked));
        if is_repeat && reply.segment.is_none() {
            return self.repeated(first_line);
        }
        let named = std::mem::take(&mut owed.named);
        let chooses = owed.chooses;
        first_line.into_iter().for_each(|line| self.steps.concerns(&self.of.lines.all[line].line));
        for (context, command) in reply.commands().filter(|(_, command)| command.kind == CommandKind::Add) {
            match self.of.lines.known(gateway, &command.termination) {
                Some(line) if command.error().is_none() => self.of.lines.place(gateway, line, context),
                None if chooses && !named.contains(&command.termination) => {
                    self.of.lines.note_ephemeral(gateway, &command.termination)
                }
                _ => {}
            }
        }
        for (line, from, primitive) in asked {
            let (of, effects) = (&mut self.of.lines.all[line], &mut self.of.effects);
            let error = error_for(reply, &of.line.termination, &primitive);
            if primitive.row() == MessageKind::PortControl {
                let mut message = of.numbering.message(&mut Bearers::default(), of.line.port, from, primitive);
                message = wire::Message::new(MessageType::PORT_CONTROL_ACK, of.line.port)
                    .with_all(message.elements().iter().cloned());
                let rule = self.tables.crossing(MessageKind::PortControl).cloned();
                self.steps.translated(self.cause, &of.line, Message::V5(from.peer(), message), rule);
                continue;
            }
            match (from, error) {
                (Side::Le, _) => of.controller.answer(self.tables, &primitive, error, effects),
                (Side::An, Some(_)) if of.gateway.state.path == Path::Opening(Side::An) => {
                    of.gateway.disconnect(self.tables, None, effects)
                }
                (Side::An, _) => of.gateway.acknowledge(self.tables, effects),
            }
            self.collect(line, from.peer());
        }
    }

    /// A reply whose request is not in the trace still shows which terminations are no lines.
    fn unrequested(&mut self, gateway: usize, reply: &Reply) {
        for (_, command) in reply.commands() {
            let mut streams = command.media().into_iter().flat_map(|media| &media.streams);
            match self.of.lines.known(gateway, &command.termination) {
                Some(line) => self.steps.concerns(&self.of.lines.all[line].line),
                None if streams.any(|stream| stream.local.is_some()) => {
                    self.of.lines.note_ephemeral(gateway, &command.termination)
                }
                None => {}
            }
        }
    }

    /// Queues what one half has said, and lets the other half hear it.
    fn collect(&mut self, line: usize, from: Side) {
        let (of, effects) = (&mut self.of.lines.all[line], &mut self.of.effects);
        self.of.work += effects.v5.len() + effects.unmapped.len();
        self.steps.unmapped(self.cause, Some(&of.line), &mut effects.unmapped);
        for (primitive, rule) in effects.v5.drain(..) {
            match from {
                Side::Le => of.controller.overhear(self.tables, Some(&primitive), None),
                Side::An => of.gateway.see(&primitive),
            }
            let is_asked = match self.request {
                _ if primitive.row() == MessageKind::PortControl => true,
                Some((_, h248::Side::Mgc, _)) => primitive.awaits_answer() || primitive.element().is_some(),
                Some(_) => from == Side::An && matches!(primitive, Primitive::Establish(_)),
                None => false,
            };
            self.owed.asked.extend(is_asked.then(|| (line, from, primitive.clone())));
            of.queue.push_back(Said {
                cause: self.cause,
                from,
                primitive,
                rule,
                transaction: self.request.filter(|_| is_asked),
            });
        }
        if self.touched.last() != Some(&line) {
            self.touched.push(line);
        }
    }

    /// Sends what is queued, except that nothing passes an ESTABLISH or DISCONNECT whose answer is ahead.
    fn send(&mut self) {
        for line in std::mem::take(&mut self.touched) {
            let of = &mut self.of.lines.all[line];
            let bearers = self.of.bearers.entry(of.line.interface).or_default();
            loop {
                of.awaited = of.awaited.filter(|(side, key)| {
                    self.of.transactions.is_reply_ahead(*key) || of.queue.iter().any(|said| said.answers(*side))
                });
                let passes = |said: &Said| of.awaited.is_none_or(|(side, _)| said.answers(side) || !said.is_on_path());
                let Some(said) = of.queue.iter().position(passes).and_then(|index| of.queue.remove(index)) else {
                    break;
                };
                if said.is_on_path() {
                    let waits = matches!(said.primitive, Primitive::Establish(_) | Primitive::Disconnect(_));
                    of.awaited = said.transaction.filter(|_| waits).map(|key| (said.from, key));
                }
                let message = of.numbering.message(bearers, of.line.port, said.from, said.primitive);
                self.steps.translated(said.cause, &of.line, Message::V5(said.from, message), said.rule);
            }
        }
    }
}

impl Said {
    fn is_on_path(&self) -> bool {
        !matches!(self.primitive.row(), MessageKind::Allocation | MessageKind::Deallocation | MessageKind::PortControl)
    }

    fn answers(&self, asker: Side) -> bool {
        self.from != asker && matches!(self.primitive, Primitive::EstablishAck(_) | Primitive::DisconnectComplete(_))
    }
}

/// The error of `reply` that befell what was asked of one line.
fn error_for(reply: &Reply, termination: &h248::TerminationId, asked: &Primitive) -> Option<ErrorCode> {
    let first = reply.first_error()?.code;
    let is_subtract = *asked == Primitive::Deallocation;
    let own = || {
        let commands = reply.commands().map(|(_, command)| command);
        commands.filter(|command| {
            command.termination.matches(termination) && (command.kind == CommandKind::Subtract || !is_subtract)
        })
    };
    match own().find_map(Command::error) {
        Some(error) => Some(error.code),
        // A bearer needs its RTP termination too, and a command after a failed one is not run.
        None => (*asked == Primitive::Allocation || own().next().is_none()).then_some(first),
    }
}
