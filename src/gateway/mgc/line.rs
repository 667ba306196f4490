//! All that is known of one line.

use std::collections::VecDeque;
use std::time::Instant;

use super::arrival::LastNotify;
use super::bearer::{Bearer, Extras};
use super::dialling::Dialling;
use super::terms::Terms;
use crate::config;
use crate::h248::{Action, ContextId, TransactionId};
use crate::mapping::controller::{ControllerLine, Options, Request};
use crate::mapping::effects::Effects;
use crate::mapping::primitive::{LineState, Path, Primitive};
use crate::v5::wire::pstn::Element;

/// Something that the exchange has said and the gateway is yet to be told.
#[derive(Clone, Debug)]
pub struct Job {
    pub primitive: Primitive,
    /// The path on which it was said.
    pub path: u32,
    /// What an Add may ask for, if an earlier attempt has settled that.
    pub extras: Option<Extras>,
    /// How often the gateway has refused it.
    pub attempts: u8,
}

/// What a request is for.
#[derive(Debug)]
pub enum Task {
    /// In the context ALL it takes only the line, and may leave an RTP termination behind.
    Clear(ContextId),
    Find,
    /// With a ServiceChange Restart, or without.
    Check {
        restores: bool,
    },
    Arm(Request),
    /// It is no longer wanted, but the next request must not pass it.
    Void,
    /// Without a job, it follows up an event. An Add names the RTP port that it offers.
    Call {
        request: Request,
        job: Option<Job>,
        offer: Option<(u16, Extras)>,
    },
}

#[derive(Debug)]
pub struct Outstanding {
    pub id: TransactionId,
    pub sent: Instant,
    pub task: Task,
}

/// What must be done, in this order, before the line's jobs.
#[derive(Debug, Default)]
pub struct Chores {
    /// Contexts to be cleared.
    pub clear: Vec<Action>,
    /// The line may be in a context that we do not know.
    pub find: bool,
    /// Its service state is unknown.
    pub audit: bool,
    /// Its hook state is unknown.
    pub ask_hook: bool,
    pub arm: bool,
    pub restore: bool,
    /// The gateway has taken it out of service, in a message that may be out of date.
    pub needs_proof: bool,
    /// It has been looked for since it was last armed.
    pub has_searched: bool,
    /// How often in a row it has refused to stop its signals, and not been believed.
    pub doubted_refusals: u8,
    /// It refused that while the events were on trial, so they may have been the cause.
    pub owes_stop: bool,
}

/// A gateway does the chores of only a few lines at a time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Turn {
    #[default]
    None,
    Waiting,
    Taken,
}

/// A line that is out of service, or will be when its call ends.
#[derive(Clone, Debug)]
pub struct Absence {
    pub cause: String,
    /// For a line that is out, when it is tried again. For one that is leaving, when it goes.
    pub at: Option<Instant>,
}

#[derive(Debug)]
pub struct Line {
    /// Its `state` follows V5 as it happens, while its descriptors follow `jobs`.
    pub translator: ControllerLine,
    pub jobs: VecDeque<Job>,
    pub outstanding: Option<Box<Outstanding>>,
    /// Counts requests.
    pub serial: u32,
    pub chores: Chores,
    pub turn: Turn,
    /// The gateway has accepted its events, and it has not failed since.
    pub is_armed: bool,
    /// It has been armed before, so signals of ours may be playing.
    pub has_served: bool,
    pub terms: Terms,
    pub last_notify: LastNotify,
    pub out: Option<Absence>,
    /// It is out, but is being brought back.
    pub is_retrying: bool,
    pub leaving: Option<Absence>,
    /// What was last asked of its port: `Unblock`, `BlockRequest` or `Block`.
    pub wish: Primitive,
    /// The interface is in service and both ends have unblocked the port.
    pub is_usable: bool,
    /// The exchange's side has made it unusable.
    pub is_blocked: bool,
    /// We have taken its termination out of service for that.
    pub is_withdrawn: bool,
    /// It may still be so, by an earlier run of ours or a Restart that has failed.
    pub may_restore: bool,
    /// An Add of ours has had no reply, and a late copy may put it in a context.
    pub has_stray_add: bool,
    /// A reload has removed it.
    pub is_retired: bool,
    /// Counts paths, so that a late reply answers nothing on the next one.
    pub path: u32,
    /// When the exchange's ESTABLISH must be acknowledged.
    pub acknowledge_by: Option<Instant>,
    pub no_seizure_before: Option<Instant>,
    pub bearer: Option<Box<Bearer>>,
    pub dialling: Dialling,
}

impl Line {
    pub fn new(entry: &config::Line, terms: Terms) -> Self {
        // V5.1 is treated as if BCC gave each path a timeslot.
        let options = Options { version: 1, fixed_bearer: false };
        Self {
            translator: ControllerLine::new(entry.termination.clone(), options, LineState::IDLE),
            jobs: VecDeque::new(),
            outstanding: None,
            serial: 0,
            chores: Chores::default(),
            turn: Turn::None,
            is_armed: false,
            has_served: false,
            terms,
            out: None,
            is_retrying: false,
            leaving: None,
            wish: Primitive::Block,
            is_usable: false,
            is_blocked: false,
            is_withdrawn: false,
            may_restore: true,
            last_notify: LastNotify::default(),
            has_stray_add: false,
            is_retired: false,
            path: 0,
            acknowledge_by: None,
            no_seizure_before: None,
            bearer: None,
            dialling: Dialling::default(),
        }
    }

    pub fn has_path(&self) -> bool {
        self.translator.state.path != Path::Null
    }

    pub fn is_idle(&self) -> bool {
        !self.has_path() && self.bearer.is_none() && self.jobs.is_empty() && self.outstanding.is_none()
    }

    pub fn rest_if_idle(&mut self) {
        if self.is_idle() {
            self.jobs.shrink_to_fit();
            self.chores.clear.shrink_to_fit();
            self.translator.rest();
        }
    }

    pub fn push(&mut self, primitive: Primitive) {
        // Releases are never refused, so they must not pile up.
        if primitive == Primitive::Disconnect(None) && self.jobs.back().is_some_and(|last| last.primitive == primitive)
        {
            return;
        }
        self.jobs.push_back(Job { primitive, path: self.path, extras: None, attempts: 0 });
    }

    /// Ringing that has not begun is not wanted once the call is answered or gone.
    pub fn cancel_ringing(&mut self) {
        self.jobs.retain(|job| !matches!(job.primitive.element(), Some(Element::CadencedRinging(_))));
    }

    /// Has the line's context cleared, wherever it is.
    pub fn search(&mut self) {
        self.chores.clear.extend(self.translator.vacate());
        (self.chores.find, self.chores.has_searched, self.chores.arm) = (true, true, true);
    }

    /// The gateway's word that it is out may only echo ours, so it is tried all the same.
    pub fn doubt_absence(&mut self, now: Instant) {
        if let Some(out) = self.out.as_mut().filter(|_| self.may_restore) {
            out.at.get_or_insert(now);
        }
    }

    /// Has the descriptors stated afresh.
    pub fn restate(&mut self) {
        self.translator.restate_signals();
        self.chores.arm = true;
    }

    /// Runs the translator on something from the past, which must not move the path of the
    /// present. Contexts come from `Allocation` jobs alone.
    pub fn translate<T>(&mut self, run: impl FnOnce(&mut ControllerLine, &mut Effects) -> T) -> (T, Effects) {
        let (present, mut effects) = (self.translator.state, Effects::default());
        self.translator.state.bearer = false;
        let result = run(&mut self.translator, &mut effects);
        self.translator.state = present;
        (result, effects)
    }

    pub fn deadlines(&self) -> impl Iterator<Item = Instant> {
        let absence = [&self.out, &self.leaving].map(|absence| absence.as_ref().and_then(|absence| absence.at));
        let allocation = self.bearer.as_ref().and_then(|bearer| bearer.answer_by);
        let seizure = self.no_seizure_before.filter(|_| !self.has_path() && self.translator.state.is_off_hook());
        absence.into_iter().chain([self.acknowledge_by, allocation, seizure, self.dialling.deadline()]).flatten()
    }
}
