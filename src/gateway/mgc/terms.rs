//! A line's terms of service, told apart by RequestID.
//!
//! A gateway keeps and repeats its reports while we are away. Those of a call that is over must
//! not reach the next one, so each time that a line comes into service its Events get new ids.

use std::time::Duration;

use crate::h248::RequestId;
use crate::mapping::controller::IDS_IN_SERIES;

/// The top octet of our ids. Others, such as those provisioned in a gateway, are always current.
const MARK: u32 = (b'V' as u32) << 24;
const TERMS: u32 = (1 << 24) / IDS_IN_SERIES;

/// An old id that comes later than this after arming is from a gateway that does not update it.
const BACKLOG_TIME: Duration = Duration::from_secs(120);

/// When the Events descriptor behind a report was set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Age {
    Current,
    /// In the last term, and the gateway has watched the line ever since.
    Unbroken,
    /// Earlier, or by another run of ours. Changes may have been missed since.
    Stale,
}

#[derive(Clone, Copy, Debug)]
pub struct Terms {
    current: u16,
    is_last_unbroken: bool,
    /// When the line was armed in this term, in seconds from our start.
    armed_at: Option<u32>,
    /// The last old id for whose report it has been armed once more.
    pub restated_for: Option<RequestId>,
}

impl Terms {
    /// `seed` must differ at each start.
    pub fn new(seed: u64) -> Self {
        let current = fastrand::Rng::with_seed(seed).u32(..TERMS) as u16;
        Self { current, is_last_unbroken: false, armed_at: None, restated_for: None }
    }

    /// The first id of the current term.
    pub fn series(self) -> RequestId {
        RequestId(MARK + u32::from(self.current) * IDS_IN_SERIES)
    }

    pub fn advance(&mut self) {
        let current = (self.current + 1) % TERMS as u16;
        *self = Self { current, is_last_unbroken: true, armed_at: None, restated_for: None };
    }

    pub fn armed(&mut self, now: Duration) {
        self.armed_at.get_or_insert(now.as_secs() as u32);
    }

    /// The gateway has, or may have, stopped watching the line for a while.
    pub fn interrupt(&mut self) {
        self.is_last_unbroken = false;
    }

    pub fn age(self, id: RequestId, now: Duration) -> Age {
        if self.armed_at.is_some_and(|at| now > Duration::from_secs(at.into()) + BACKLOG_TIME) {
            return Age::Current;
        }
        let term = id.0.checked_sub(MARK).map(|rest| rest / IDS_IN_SERIES).filter(|&term| term < TERMS);
        match term.map(|term| (u32::from(self.current) + TERMS - term) % TERMS) {
            None | Some(0) => Age::Current,
            Some(1) if self.is_last_unbroken => Age::Unbroken,
            Some(_) => Age::Stale,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_age_with_each_term_and_foreign_ones_never_do() {
        let mut terms = Terms::new(1);
        for _ in 0..=TERMS {
            let last = RequestId(terms.series().0 + IDS_IN_SERIES - 1);
            assert_eq!(terms.age(last, Duration::ZERO), Age::Current);
            terms.advance();
            assert_eq!(terms.age(last, Duration::ZERO), Age::Unbroken);
            terms.interrupt();
            assert_eq!(terms.age(last, Duration::ZERO), Age::Stale);
        }
        assert_eq!(
            [0, 2222, MARK - 1, MARK + (1 << 24), u32::MAX].map(|id| terms.age(RequestId(id), Duration::ZERO)),
            [Age::Current; 5]
        );
    }

    #[test]
    fn a_gateway_that_keeps_an_old_id_is_believed_in_the_end() {
        let mut terms = Terms::new(1);
        let old = terms.series();
        terms.advance();
        terms.armed(BACKLOG_TIME);
        assert_eq!([2, 3].map(|times| terms.age(old, times * BACKLOG_TIME)), [Age::Unbroken, Age::Current]);
    }
}
