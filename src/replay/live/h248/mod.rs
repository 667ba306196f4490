//! Plays the MG or the MGC.

mod controller;
mod controller_script;
mod gateway;
mod gateway_replies;
mod meaning;
mod recording;
mod sdp;

pub use controller::Controller;
pub use gateway::Gateway;

use super::Schedule;
use super::schedule::Cue;
use crate::h248::transaction::Failure;
use crate::h248::{ErrorDescriptor, Reply};

/// Holds the outcome of a request against the recorded one: accepted, or refused with that code.
fn compare<S, A>(
    schedule: &mut Schedule<S, A>,
    cue: &Cue<S>,
    recorded: Option<&ErrorDescriptor>,
    outcome: &Result<Reply, Failure>,
    now: std::time::Instant,
) {
    let describe = |error: Option<&ErrorDescriptor>| error.map_or("a reply with no error".into(), ToString::to_string);
    match outcome.as_ref().map(Reply::first_error) {
        Ok(error) if error.map(|error| error.code) == recorded.map(|error| error.code) => schedule.outcome.matched += 1,
        Ok(error) => schedule.differs(cue.line, cue.frame, &describe(recorded), &describe(error)),
        Err(Failure::NotSent(cause)) => return schedule.fail(cue, cause, now),
        Err(Failure::Silence) => schedule.missed(cue, "the reply"),
        Err(failure) => schedule.differs(cue.line, cue.frame, &describe(recorded), &failure.to_string()),
    }
    schedule.done(cue, now);
}

fn report_fault<S, A>(schedule: &mut Schedule<S, A>, fault: &crate::h248::transaction::Fault) {
    if schedule.is_playing() {
        schedule.outcome.add(crate::check::Finding::new(super::FAULT, fault));
    } else {
        tracing::warn!("{}", crate::text::printable(&fault.to_string()));
    }
}
