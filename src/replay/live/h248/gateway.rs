//! Plays the MG: it registers, and reports what the recorded lines reported.

use std::time::{Duration, Instant};

use super::super::schedule::{Course, Cue};
use super::super::{Options, Part, Schedule};
use super::gateway_replies::Terminations;
use super::meaning::Meaning;
use super::recording::Recording;
use super::{compare, report_fault};
use crate::capture::Record;
use crate::config::Config;
use crate::gateway::contact::{Contact, RETRY, idle};
use crate::gateway::node::{Input, Output};
use crate::h248::transaction::{Event, Failure};
use crate::h248::{
    Action, Command, ContextId, Descriptor, ErrorDescriptor, Reply, RequestId, ServiceChangeMethod,
    ServiceChangeReason, Services, Side, TerminationId,
};

/// A Notify or a ServiceChange, and the error that it met.
pub type Report = (Command, Option<ErrorDescriptor>);

enum Token {
    Registration,
    Cue(Box<Cue<Report>>),
    Farewell,
}

#[derive(PartialEq)]
enum Standing {
    Unregistered(String),
    Registered,
    Leaving,
    Gone,
}

pub struct Gateway {
    contact: Contact<Token>,
    schedule: Schedule<Report, ErrorDescriptor>,
    terminations: Terminations,
    standing: Standing,
    retry: Option<Instant>,
    /// Events that the controller has yet to ask for, and until when it may.
    unasked: Vec<(Cue<Report>, Instant)>,
    patience: Duration,
}

impl Gateway {
    pub fn new(config: &Config, records: &[Record], options: Options, now: Instant) -> Result<Self, String> {
        let mut schedule = Schedule::new(config, options);
        let recording = Recording::read(config, records, &mut schedule.outcome)?;
        write_script(&recording, Meaning::new(config, &recording), &mut schedule);
        Ok(Self {
            contact: Contact::new(config, recording.gateway, options.seed),
            terminations: Terminations::new(config, &recording),
            schedule,
            standing: Standing::Unregistered("the controller does not answer".into()),
            retry: Some(now),
            unasked: Vec::new(),
            patience: options.patience,
        })
    }

    fn announce(&mut self, services: Services, token: Token, now: Instant) {
        self.contact.ask(idle(Command::service_change(TerminationId::ROOT, services)), token, now);
    }

    fn conclude(&mut self, token: Token, outcome: &Result<Reply, Failure>, now: Instant) {
        match token {
            Token::Registration => {
                let elsewhere = outcome
                    .iter()
                    .flat_map(Reply::commands)
                    .find_map(|(_, command)| command.services()?.mgc_id.as_ref());
                let refusal = match outcome.as_ref().map(Reply::first_error) {
                    Err(failure) => Some(format!("the registration failed: {failure}")),
                    Ok(Some(error)) => Some(format!("the controller answers {error}")),
                    Ok(None) => elsewhere.map(|other| format!("the controller refers us to {other}")),
                };
                self.retry = refusal.as_ref().map(|_| now + RETRY);
                self.standing = refusal.map_or(Standing::Registered, Standing::Unregistered);
            }
            Token::Cue(cue) => compare(&mut self.schedule, &cue, cue.what.1.as_ref(), outcome, now),
            Token::Farewell => self.standing = Standing::Gone,
        }
    }

    /// Sends an event once the controller has asked for it, or has had time enough.
    fn report(&mut self, cue: Cue<Report>, until: Instant, now: Instant) {
        let mut command = cue.what.0.clone();
        for descriptor in &mut command.descriptors {
            let Descriptor::ObservedEvents(observed) = descriptor else {
                continue;
            };
            // 0 stands for events that are provisioned.
            let unasked = self.terminations.unasked(cue.line, observed).filter(|_| observed.request_id != RequestId(0));
            match unasked {
                Some(_) if now < until => return self.unasked.push((cue, until)),
                Some(name) => self.schedule.missed(&cue, format_args!("a request for {name}")),
                None => {}
            }
            observed.request_id = self.terminations.recognise(cue.line, observed);
            observed.events.iter_mut().for_each(|event| event.timestamp = None);
        }
        let meaning = &mut self.terminations.meaning;
        let context = meaning.contexts.get(&command.termination).copied().unwrap_or(ContextId::NULL);
        meaning.of(context, &command);
        self.contact.ask([Action::new(context, [command])], Token::Cue(Box::new(cue)), now);
    }
}

fn write_script(recording: &Recording, mut meaning: Meaning, schedule: &mut Schedule<Report, ErrorDescriptor>) {
    let (mut contexts, mut mid_call) = (rustc_hash::FxHashSet::default(), Vec::new());
    for exchange in &recording.exchanges {
        if exchange.actions.iter().any(|action| action.context.is_specific() && !contexts.contains(&action.context)) {
            mid_call.push(exchange.frame);
            continue;
        }
        for (context, command, error) in exchange.commands() {
            contexts.insert(context);
            let said = meaning.of(context, command);
            match exchange.from {
                Side::Mg => said
                    .first()
                    .into_iter()
                    .for_each(|said| schedule.send(exchange.frame, said.line, (command.clone(), error.cloned()))),
                Side::Mgc => said.into_iter().for_each(|said| schedule.expect(exchange.frame, said, error.cloned())),
            }
            match error {
                None => meaning.follow(context, command),
                Some(_) if command.optional => {}
                Some(_) => break,
            }
        }
    }
    schedule.outcome.leave_out(&mid_call, "belong to calls that began before it");
}

impl Part for Gateway {
    fn schedule(&mut self) -> &mut dyn Course {
        &mut self.schedule
    }

    fn handle(&mut self, input: &Input<'_>, now: Instant) {
        self.contact.handle(input, now);
    }

    fn run(&mut self, now: Instant) {
        self.contact.handle_timeout(now);
        if self.retry.take_if(|at| *at <= now).is_some() {
            let services = Services::new(ServiceChangeMethod::Restart, ServiceChangeReason::COLD_BOOT);
            self.announce(services.with_version(self.contact.peer().version), Token::Registration, now);
        }
        loop {
            while let Some(event) = self.contact.poll_event() {
                match event {
                    Event::Request { from, actions } => {
                        let replies = self.terminations.obey(&actions, |said| self.schedule.hear(said, now));
                        self.contact.reply(from, replies, now);
                    }
                    Event::Reply { token: Token::Registration, reply, .. } => {
                        // The play begins before the rest of this message is looked at.
                        return self.conclude(Token::Registration, &Ok(reply), now);
                    }
                    Event::Reply { token, reply, .. } => self.conclude(token, &Ok(reply), now),
                    Event::Failed { token, failure, .. } => self.conclude(token, &Err(failure), now),
                    Event::Fault { fault, .. } => report_fault(&mut self.schedule, &fault),
                }
            }
            for (cue, until) in std::mem::take(&mut self.unasked) {
                self.report(cue, until, now);
            }
            let Some(cue) = self.schedule.poll_cue(now) else {
                return;
            };
            self.report(cue, now + self.patience, now);
        }
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.contact.poll_output()
    }

    fn next_deadline(&self) -> Option<Instant> {
        let unasked = self.unasked.iter().map(|(_, until)| *until);
        [self.contact.poll_timeout(), self.schedule.next_deadline(), self.retry]
            .into_iter()
            .flatten()
            .chain(unasked)
            .min()
    }

    fn obstacle(&self) -> Option<String> {
        if let Standing::Unregistered(cause) = &self.standing { Some(cause.clone()) } else { None }
    }

    /// The controller ends the calls of a gateway that goes out of service.
    fn clear_up(&mut self, now: Instant) {
        self.contact.cancel();
        (self.retry, self.unasked) = Default::default();
        if std::mem::replace(&mut self.standing, Standing::Gone) == Standing::Registered {
            self.standing = Standing::Leaving;
            self.announce(
                Services::new(ServiceChangeMethod::Forced, ServiceChangeReason::TAKEN_OUT_OF_SERVICE),
                Token::Farewell,
                now,
            );
        }
    }

    fn is_clear(&self) -> bool {
        self.standing == Standing::Gone
    }
}
