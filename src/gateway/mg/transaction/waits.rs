//! What a reply waits for: its turn at a line, a timeslot, the AN's answer, fresh statistics.

use std::task::Poll;
use std::time::{Duration, Instant};

use super::{Job, Progress};
use crate::gateway::mg::Mg;
use crate::gateway::mg::line::{Hold, Line};
use crate::gateway::mg::shared::{Outcome, Shared, Timer, refusal};
use crate::gateway::mg::table::Key;
use crate::gateway::mg::termination::{Setup, Termination};
use crate::h248::{Command, ContextId, ErrorCode};

/// The voice path answers within a millisecond or two.
const STATISTICS_TIME: Duration = Duration::from_millis(50);

/// A line as it was before a command.
pub(super) struct Undo {
    pub setup: Setup,
    pub from: ContextId,
    /// The context as the action named it, which may be CHOOSE.
    pub to: ContextId,
}

pub(super) enum Wait {
    Bearer(Instant),
    Answer {
        until: Instant,
        /// The path stands, and only a refusal of the signal can still come.
        is_open: bool,
        may_be_refused: bool,
        undo: Box<Undo>,
    },
    Statistics(Instant),
    Release(Instant),
}

impl Wait {
    pub fn answer(shared: &Shared, undo: Undo, may_be_refused: bool) -> Self {
        Self::Answer {
            until: shared.now + shared.settings().answer_time,
            is_open: false,
            may_be_refused,
            undo: Box::new(undo),
        }
    }
}

impl Mg {
    fn line_mut(&mut self, key: Key) -> Option<&mut Line> {
        self.terminations.get_mut(key).and_then(Termination::line_mut)
    }

    fn sleep<T>(&mut self, job: &Job, until: Instant) -> Poll<T> {
        self.shared.timers.set(Timer::Job(job.id), until);
        Poll::Pending
    }

    /// One transaction at a time changes a line, in the order in which they came. It keeps the line
    /// until it needs another, so none is passed in mid-course, and no two can wait for each other.
    pub(super) fn take_turn(&mut self, job: &mut Job, key: Key) -> Poll<()> {
        if matches!(key, Key::Line(_)) && job.turn != Some(key) {
            self.pass_turn(job);
            job.turn = Some(key);
        }
        let Some(line) = self.line_mut(key) else { return Poll::Ready(()) };
        if !line.hold.jobs.contains(&job.id) {
            line.hold.jobs.push_back(job.id);
        }
        let (is_first, index) = (line.hold.jobs.front() == Some(&job.id), line.index);
        // After a collision the AN's path stands already, and a command must not take it for none.
        if is_first && !self.shared.interfaces.has_unread_path(index) { Poll::Ready(()) } else { Poll::Pending }
    }

    pub(super) fn pass_turn(&mut self, job: &mut Job) {
        let Some(line) = job.turn.take().and_then(|key| self.line_mut(key)) else { return };
        line.hold.jobs = line.hold.jobs.iter().copied().filter(|&other| other != job.id).collect();
        let next = line.hold.jobs.front().copied();
        self.runnable.extend(next);
    }

    /// Ends whatever the job waits for.
    pub(super) fn release(&mut self, job: &mut Job, key: Key) {
        job.wait = None;
        let Some(termination) = self.terminations.get_mut(key) else { return };
        termination.watcher.take_if(|watcher| *watcher == job.id);
        let Some(line) = termination.line_mut().filter(|line| line.hold.jobs.front() == Some(&job.id)) else { return };
        line.hold = Hold { jobs: std::mem::take(&mut line.hold.jobs), ..Hold::default() };
        self.change(key, |_, _| ());
    }

    pub(super) fn await_bearer(&mut self, job: &mut Job, key: Key) -> Poll<Outcome> {
        let (now, limit) = (self.shared.now, self.shared.settings().answer_time);
        let Some(line) = self.line_mut(key) else { return Poll::Ready(Ok(())) };
        match (&line.hold.failure, &job.wait) {
            (Some(failure), _) => Poll::Ready(Err((**failure).clone())),
            _ if line.endpoint().is_some() => Poll::Ready(Ok(())),
            (_, &Some(Wait::Bearer(until))) if until <= now => {
                Poll::Ready(Err(refusal(ErrorCode::INSUFFICIENT_RESOURCES, "the AN gave no timeslot")))
            }
            (_, Some(Wait::Bearer(_))) => Poll::Pending,
            _ => {
                line.hold.needs_bearer = true;
                job.wait = Some(Wait::Bearer(now + limit));
                self.change(key, |_, _| ());
                self.sleep(job, now + limit)
            }
        }
    }

    /// Waits for the path that a command has opened. V5 answers a signal only to refuse it, so
    /// the reply then waits a moment more, unless `g/cause` can carry a refusal later.
    pub(super) fn await_answer(&mut self, job: &mut Job, command: &Command, key: Key) -> Progress {
        let (now, moment) = (self.shared.now, self.shared.settings().refusal_time);
        let termination = self.termination(key)?;
        let (Some(line), Some(Wait::Answer { until, is_open, may_be_refused, .. })) =
            (termination.line(), &mut job.wait)
        else {
            return Poll::Ready(self.audit_after(command, key));
        };
        let is_opening = line.is_opening() && line.hold.asked.as_ref().is_some_and(|asked| !asked.is_empty());
        if !is_opening && !std::mem::replace(is_open, true) {
            *until = if *may_be_refused && termination.requested("g/cause").is_none() { now + moment } else { now };
        }
        let error = match (&line.hold.failure, *until) {
            (Some(failure), _) => (**failure).clone(),
            (None, until) if until > now => return self.sleep(job, until),
            (None, _) if *is_open => return Poll::Ready(self.audit_after(command, key)),
            (None, _) => refusal(ErrorCode::SERVICE_UNAVAILABLE, "the AN does not answer"),
        };
        if let Some(Wait::Answer { undo, .. }) = job.wait.take() {
            self.undo(job, command, key, *undo);
        }
        Poll::Ready(Err(error))
    }

    fn undo(&mut self, job: &mut Job, command: &Command, key: Key, Undo { setup, from, to }: Undo) {
        self.place(key, from);
        if let Some(action) = &mut job.action {
            action.context = to;
        }
        self.change(key, |termination, shared| termination.undo(shared, setup, command));
        self.wire(from);
    }

    pub(super) fn await_statistics(&mut self, job: &mut Job, key: Key) -> Poll<()> {
        let Some(termination) = self.terminations.get_mut(key) else { return Poll::Ready(()) };
        match job.wait {
            // The voice path's answer takes the watcher away.
            Some(Wait::Statistics(until)) if until > self.shared.now && termination.watcher == Some(job.id) => {
                Poll::Pending
            }
            None if termination.watcher.is_none() && termination.ask_statistics(&mut self.shared) => {
                let until = self.shared.now + STATISTICS_TIME;
                (termination.watcher, job.wait) = (Some(job.id), Some(Wait::Statistics(until)));
                self.sleep(job, until)
            }
            _ => Poll::Ready(()),
        }
    }

    /// Lets each line settle once the commands are done. DISCONNECT COMPLETE is then the reply
    /// (H.248.34 Table 4), though the path counts as gone even if the AN is silent.
    pub(super) fn await_releases(&mut self, job: &mut Job) -> Poll<()> {
        if job.closing.is_none() {
            self.pass_turn(job);
            let mut closing = Vec::new();
            for key in std::mem::take(&mut job.touched.0) {
                let has_closed = self.change(key, |termination, shared| {
                    let before = termination.line().map(|line| line.closing);
                    termination.transactions -= 1;
                    termination.settle(shared);
                    termination.line().map(|line| line.closing) > before
                });
                closing.extend(has_closed.unwrap_or(false).then_some(key));
            }
            job.closing = Some(closing);
            job.wait = Some(Wait::Release(self.shared.now + self.shared.settings().answer_time));
        }
        let Some(Wait::Release(until)) = job.wait else { return Poll::Ready(()) };
        while let Some(&key) = job.closing.as_ref().and_then(|closing| closing.last()) {
            let is_late = until <= self.shared.now;
            if let Some(termination) = self.terminations.get_mut(key) {
                if !is_late
                    && termination.watcher.is_none_or(|watcher| watcher == job.id)
                    && termination.line().is_some_and(|line| line.closing > 0)
                {
                    termination.watcher = Some(job.id);
                    return self.sleep(job, until);
                }
                termination.watcher.take_if(|watcher| *watcher == job.id);
            }
            job.closing.as_mut().map(Vec::pop);
        }
        Poll::Ready(())
    }
}
