//! What replay gives back.

use std::collections::VecDeque;
use std::time::Duration;

use super::Captured;
use crate::h248::{self, TerminationId};
use crate::mapping::Rule;
use crate::mapping::effects::Unmapped;
use crate::v5::{self, wire::Port};

/// The note on a message that is not translated again.
pub(super) const REPEAT: &str = "a repeat";

/// One step of the replayed dialogue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Step<T> {
    /// An item of the trace.
    Captured(T, About),
    /// What an earlier item becomes, with the time at which it is sent.
    Translated(Duration, Message, About),
    /// An error or a note on an earlier item, whose turn came later, with the time of that.
    Remark(Duration, About),
}

/// A translated message and its sender.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Message {
    /// A message of V5's layer 3.
    V5(v5::Side, v5::wire::Message),
    /// A message of H.248.
    H248(h248::Side, h248::Message),
}

/// A subscriber line, as each protocol knows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// Its V5 interface, counting from 0.
    pub interface: u16,
    /// Its V5 port.
    pub port: Port,
    /// Its H.248 termination.
    pub termination: TerminationId,
}

/// What replay has to say of a step.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct About {
    /// The file of the item that caused it.
    pub input: u16,
    /// The number of the item that caused it.
    pub frame: u64,
    /// The line concerned.
    pub line: Option<Line>,
    /// The mapping row applied.
    pub rule: Option<Rule>,
    /// Why there is no translation, or what was assumed.
    pub note: Option<&'static str>,
    pub(crate) unmapped: Vec<Unmapped>,
}

impl About {
    /// What could not be translated, and why.
    pub fn error(&self) -> Option<String> {
        let causes = self.unmapped.iter().map(Unmapped::to_string);
        causes.reduce(|all, next| all + "; " + &next)
    }
}

/// The captured item that a translation comes from.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cause {
    /// Its place in the trace.
    pub index: u64,
    pub time: Duration,
    input: u16,
    frame: u64,
}

impl Cause {
    pub fn of(item: &impl Captured, index: u64) -> Self {
        Self { index, time: item.time().min(crate::capture::LATEST), input: item.input(), frame: item.frame() }
    }

    fn about(self, line: Option<&Line>) -> About {
        About { input: self.input, frame: self.frame, line: line.cloned(), ..About::default() }
    }
}

/// Collects what follows from one captured item.
#[derive(Debug, Default)]
pub(super) struct Steps {
    current: Cause,
    captured: About,
    following: Vec<(Option<Message>, About)>,
}

impl Steps {
    pub fn begin(&mut self, cause: Cause) {
        (self.current, self.captured) = (cause, cause.about(None));
    }

    pub fn now(&self) -> Duration {
        self.current.time
    }

    pub fn index(&self) -> u64 {
        self.current.index
    }

    /// Names the line of the current item, unless it has one.
    pub fn concerns(&mut self, line: &Line) {
        self.captured.line.get_or_insert_with(|| line.clone());
    }

    pub fn translated(&mut self, cause: Cause, line: &Line, message: Message, rule: Option<Rule>) -> &mut About {
        let about = About { rule, ..cause.about(Some(line)) };
        &mut self.following.push_mut((Some(message), about)).1
    }

    /// Where to say something of `cause`: on the item itself if it has not yet been given back.
    pub fn remark(&mut self, cause: Cause, line: Option<&Line>) -> &mut About {
        if cause.index == self.current.index {
            return &mut self.captured;
        }
        &mut self.following.push_mut((None, cause.about(line))).1
    }

    pub fn unmapped(&mut self, cause: Cause, line: Option<&Line>, unmapped: &mut Vec<Unmapped>) {
        if !unmapped.is_empty() {
            self.remark(cause, line).unmapped.append(unmapped);
        }
    }

    pub fn flush<T>(&mut self, item: Option<T>, ready: &mut VecDeque<Step<T>>) {
        let (about, now) = (std::mem::take(&mut self.captured), self.now());
        match item {
            Some(item) => ready.push_back(Step::Captured(item, about)),
            None if about.unmapped.is_empty() => {}
            None => ready.push_back(Step::Remark(now, about)),
        }
        ready.extend(self.following.drain(..).map(|(message, about)| match message {
            Some(message) => Step::Translated(now, message, about),
            None => Step::Remark(now, about),
        }));
    }
}
