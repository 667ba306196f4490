//! A gateway that registers again gives up its open Notify requests, and may make them anew. The
//! transaction layer cannot tell that such a request is a repeat, or that an abandoned one is late.

use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use rustc_hash::FxBuildHasher;

use crate::h248::{ObservedEvents, TransactionId, Value};

/// How far a gateway's transaction ids are taken to advance in a short time.
const NEARBY_IDS: u32 = 1 << 16;

/// For this long after a registration, requests from before it and their repeats may arrive.
const SETTLING: Duration = Duration::from_secs(30);

/// A gateway's ServiceChange, and when it came.
pub type Registration = (TransactionId, Instant);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    InTurn,
    /// It has the events of the line's last Notify, down to their TimeStamps.
    Repeat,
    /// It dates from before the registration, and the line has reported since.
    Overtaken,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LastNotify {
    transaction: Option<TransactionId>,
    fingerprint: Option<NonZeroU32>,
}

pub fn precedes(earlier: TransactionId, later: TransactionId) -> bool {
    (1..=NEARBY_IDS).contains(&later.0.wrapping_sub(earlier.0))
}

fn is_around(registration: Option<TransactionId>, before: Option<TransactionId>, after: Option<TransactionId>) -> bool {
    let (Some(before), Some(registration), Some(after)) = (before, registration, after) else { return false };
    precedes(before, registration) && precedes(registration, after)
}

/// Without a TimeStamp, a repeat looks like a second press of the same key.
fn fingerprint(observed: &ObservedEvents) -> Option<NonZeroU32> {
    let event = observed.events.last()?;
    let start = FxBuildHasher.hash_one((observed.request_id.0, observed.events.len(), &event.name, event.timestamp?));
    let values = event.parameters.iter().map(|parameter| parameter.value.single().map(Value::as_str));
    NonZeroU32::new(values.fold(start, |hash, value| FxBuildHasher.hash_one((hash, value))) as u32)
}

impl LastNotify {
    pub fn place(
        &mut self,
        id: TransactionId,
        observed: &ObservedEvents,
        registration: Option<Registration>,
        now: Instant,
    ) -> Arrival {
        let registration = registration.filter(|&(_, at)| now < at + SETTLING).map(|(id, _)| id);
        if is_around(registration, Some(id), self.transaction) {
            return Arrival::Overtaken;
        }
        let last = std::mem::replace(self, Self { transaction: Some(id), fingerprint: fingerprint(observed) });
        let is_same = last.fingerprint.is_some() && last.fingerprint == self.fingerprint;
        // Under its own id it gets here once our reply is no longer kept.
        let has_same_id = registration.is_some() && last.transaction == Some(id);
        if is_same && (has_same_id || is_around(registration, last.transaction, Some(id))) {
            Arrival::Repeat
        } else {
            Arrival::InTurn
        }
    }
}
