//! Plays the MGC.

use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::schedule::{Course, Cue};
use super::super::{Options, Part, Schedule};
use super::meaning::Meaning;
use super::recording::{self, Exchange, Recording};
use super::{compare, controller_script, report_fault};
use crate::capture::Record;
use crate::config::Config;
use crate::gateway::contact::{self, Contact, RETRY, Readiness, idle};
use crate::gateway::node::{Input, Output};
use crate::h248::transaction::{Event, Failure};
use crate::h248::{Action, Audit, Command, CommandKind, ContextId, Reply, Signals, TerminationId};

enum Token {
    Enquiry,
    Cue(Box<Cue<Exchange>>),
    Farewell,
}

pub struct Controller {
    contact: Contact<Token>,
    schedule: Schedule<Exchange, ()>,
    meaning: Meaning,
    /// Lines that are not yet known to be ready, the next last.
    unready: Vec<usize>,
    obstacle: String,
    retry: Option<Instant>,
    /// By strand, what the gateway now calls the recorded contexts and RTP terminations.
    contexts: FxHashMap<(usize, ContextId), ContextId>,
    ephemerals: FxHashMap<(usize, TerminationId), TerminationId>,
    /// Requests that await a reply.
    outstanding: usize,
    is_leaving: bool,
}

impl Controller {
    pub fn new(config: &Config, records: &[Record], options: Options, now: Instant) -> Result<Self, String> {
        let mut schedule = Schedule::new(config, options);
        let recording = Recording::read(config, records, &mut schedule.outcome)?;
        controller_script::write(config, &recording, &mut schedule);
        Ok(Self {
            contact: Contact::new(config, recording.gateway, options.seed),
            meaning: Meaning::new(config, &recording),
            unready: recording.lines,
            schedule,
            obstacle: "the gateway neither registers nor answers".into(),
            retry: Some(now),
            contexts: FxHashMap::default(),
            ephemerals: FxHashMap::default(),
            outstanding: 0,
            is_leaving: false,
        })
    }

    fn termination(&self, line: usize) -> &TerminationId {
        &self.contact.config().lines[line].termination
    }

    fn ask(&mut self, actions: impl Into<Vec<Action>>, token: Token, now: Instant) {
        self.outstanding += 1;
        self.contact.ask(actions, token, now);
    }

    fn play(&mut self, cue: Cue<Exchange>, now: Instant) {
        let mut actions = cue.what.actions.clone();
        for action in actions.iter_mut().filter(|action| action.context.is_specific()) {
            match self.contexts.get(&(cue.strand, action.context)) {
                Some(&live) => action.context = live,
                None => {
                    return self.schedule.fail(&cue, "the gateway did not create this context", now);
                }
            }
        }
        recording::rename(&mut actions, |name| self.ephemerals.get(&(cue.strand, name.clone())).cloned());
        for action in &actions {
            action.commands.iter().for_each(|command| _ = self.meaning.of(action.context, command));
        }
        self.ask(actions, Token::Cue(Box::new(cue)), now);
    }

    fn conclude(&mut self, token: Token, outcome: &Result<Reply, Failure>, now: Instant) {
        self.outstanding -= 1;
        for (context, command) in
            outcome.iter().flat_map(Reply::commands).filter(|(_, command)| command.error().is_none())
        {
            self.meaning.follow(context, command);
        }
        match token {
            Token::Enquiry => match (Readiness::of(outcome), self.unready.last()) {
                (Readiness::NotYet(cause) | Readiness::InUse(cause) | Readiness::Unknown(cause), Some(&line)) => {
                    (self.obstacle, self.retry) = (format!("{}: {cause}", self.termination(line)), Some(now + RETRY));
                }
                _ => self.retry = self.unready.pop().map(|_| now),
            },
            Token::Cue(cue) => {
                self.learn(&cue, outcome.as_ref().ok());
                compare(&mut self.schedule, &cue, cue.what.error(), outcome, now);
                if self.is_leaving && self.outstanding == 0 {
                    self.vacate(now);
                }
            }
            Token::Farewell => {}
        }
    }

    /// Pairs what the gateway has chosen with what it chose in the recording.
    fn learn(&mut self, cue: &Cue<Exchange>, live: Option<&Reply>) {
        fn placed(reply: Option<&Reply>) -> impl Iterator<Item = (ContextId, &Command)> {
            reply
                .into_iter()
                .flat_map(Reply::commands)
                .filter(|(_, command)| matches!(command.kind, CommandKind::Add | CommandKind::Move))
        }
        let asked = &cue.what.actions;
        for (context, _) in
            placed(cue.what.reply.as_ref()).filter(|(context, _)| asked.iter().all(|action| action.context != *context))
        {
            // The number may have been that of an earlier call.
            self.contexts.remove(&(cue.strand, context));
        }
        for ((old, recorded), (new, command)) in placed(cue.what.reply.as_ref()).zip(placed(live)) {
            if new.is_specific() && command.error().is_none() {
                self.contexts.insert((cue.strand, old), new);
                if self.meaning.line(&command.termination).is_none() {
                    self.ephemerals.insert((cue.strand, recorded.termination.clone()), command.termination.clone());
                }
            }
        }
    }

    fn hear(&mut self, context: ContextId, command: &Command, now: Instant) {
        if contact::is_registration(command) && !self.unready.is_empty() && !self.is_leaving {
            self.outstanding -= self.contact.cancel().len();
            self.retry = Some(now);
        }
        if self.schedule.is_playing() {
            self.meaning.of(context, command).into_iter().for_each(|said| _ = self.schedule.hear(said, now));
        }
    }

    fn vacate(&mut self, now: Instant) {
        for line in std::mem::take(&mut self.meaning.playing) {
            let name = self.termination(line);
            let silence = Command::modify(name).with(Signals::default());
            if !self.meaning.contexts.contains_key(name) {
                self.ask(idle(silence), Token::Farewell, now);
            }
        }
        for context in FxHashSet::from_iter(self.meaning.contexts.values().copied()) {
            self.ask(
                [Action::new(context, [Command::subtract(TerminationId::ALL).with(Audit::default())])],
                Token::Farewell,
                now,
            );
        }
    }
}

impl Part for Controller {
    fn schedule(&mut self) -> &mut dyn Course {
        &mut self.schedule
    }

    fn handle(&mut self, input: &Input<'_>, now: Instant) {
        self.contact.handle(input, now);
    }

    fn run(&mut self, now: Instant) {
        self.contact.handle_timeout(now);
        loop {
            match self.contact.poll_event() {
                Some(Event::Request { from, actions }) => {
                    self.contact.reply(from, contact::acknowledgement(&actions), now);
                    for action in &actions {
                        action.commands.iter().for_each(|command| self.hear(action.context, command, now));
                    }
                }
                Some(Event::Reply { token, reply, .. }) => self.conclude(token, &Ok(reply), now),
                Some(Event::Failed { token, failure, .. }) => self.conclude(token, &Err(failure), now),
                Some(Event::Fault { fault, .. }) => report_fault(&mut self.schedule, &fault),
                None => {
                    match (self.retry.take_if(|at| *at <= now).and(self.unready.last()), self.schedule.poll_cue(now)) {
                        (Some(&line), _) => self.ask(Readiness::enquiry(self.termination(line)), Token::Enquiry, now),
                        (_, Some(cue)) => self.play(cue, now),
                        (None, None) => return,
                    }
                }
            }
        }
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.contact.poll_output()
    }

    fn next_deadline(&self) -> Option<Instant> {
        [self.contact.poll_timeout(), self.schedule.next_deadline(), self.retry].into_iter().flatten().min()
    }

    fn obstacle(&self) -> Option<String> {
        (!self.unready.is_empty()).then(|| self.obstacle.clone())
    }

    /// A request that is still out may create a context, so its reply is awaited first.
    fn clear_up(&mut self, now: Instant) {
        (self.is_leaving, self.retry) = (true, None);
        if !self.unready.is_empty() {
            self.outstanding -= self.contact.cancel().len();
        } else if self.outstanding == 0 {
            self.vacate(now);
        }
    }

    fn is_clear(&self) -> bool {
        self.outstanding == 0
    }
}
