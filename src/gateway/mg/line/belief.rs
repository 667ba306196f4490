//! What the controller takes a line's hook to be. Where that differs from the hook, a report is due.

use std::time::{Duration, Instant};

use crate::mapping::primitive::Hook;

/// The time in which a receiver that is still lifted seizes a line that has been cleared.
const SEIZING_AGAIN: Duration = Duration::from_secs(3);

/// Seconds before each repeat of a refused report.
const PAUSES: [u64; 6] = [2, 4, 8, 16, 32, 64];

#[derive(Debug)]
pub struct Belief {
    /// As last reported.
    hook: Hook,
    /// The line was cleared while off hook. Unless it has seized again by then, it has been hung up.
    seizes_by: Option<Instant>,
    /// The controller has had an off hook that the clearing of the path had outdated.
    is_misled: bool,
    /// The controller has not taken the report, and gets it again with its next Events.
    is_owed: bool,
    /// When it gets it even without them, and how often it has since the AN last signalled.
    repeat_at: Option<Instant>,
    repeats: u8,
}

impl Belief {
    pub const ON_HOOK: Self =
        Self { hook: Hook::On, seizes_by: None, is_misled: false, is_owed: false, repeat_at: None, repeats: 0 };

    pub fn hook(&self) -> Hook {
        self.hook
    }

    pub fn is_misled(&self) -> bool {
        self.is_misled
    }

    pub fn told(&mut self, hook: Hook) {
        (self.hook, self.is_owed, self.is_misled) = (hook, false, false);
    }

    /// The controller has refused the report, and may never arm the line again.
    pub fn refused(&mut self, now: Instant) {
        self.is_owed = true;
        self.repeat_at = PAUSES.get(usize::from(self.repeats)).map(|&pause| now + Duration::from_secs(pause));
    }

    /// The last report has arrived, and it says off hook.
    pub fn off_hook_taken(&mut self) {
        if self.hook == Hook::On {
            self.is_misled = true;
            if self.seizes_by.is_none() {
                self.hook = Hook::Off;
            }
        }
    }

    /// A new controller presumes on hook, unless it `hears` of the line in another way.
    pub fn meet_new_controller(&mut self, hears: bool) {
        self.is_owed = !hears && self.hook == Hook::Off;
    }

    /// If a report is owed, the controller still believes the opposite, which is then put right.
    pub fn recall_owed(&mut self) {
        self.repeat_at = None;
        if std::mem::take(&mut self.is_owed) {
            self.hook = if self.hook == Hook::On { Hook::Off } else { Hook::On };
        }
    }

    /// A receiver that is still lifted seizes the line anew.
    pub(super) fn cleared_off_hook(&mut self, now: Instant) {
        (self.hook, self.seizes_by) = (Hook::On, Some(now + SEIZING_AGAIN));
    }

    pub(super) fn seized(&mut self) {
        self.seizes_by = None;
    }

    pub(super) fn line_signalled(&mut self) {
        self.repeats = 0;
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.repeat_at.filter(|_| self.is_owed).into_iter().chain(self.seizes_by).min()
    }

    pub(super) fn on_timeout(&mut self, now: Instant) {
        if self.repeat_at.is_some_and(|at| at <= now) {
            self.repeats += u8::from(self.is_owed);
            self.recall_owed();
        }
        if self.seizes_by.take_if(|by| *by <= now).is_some() {
            self.hook = Hook::Off;
        }
    }
}
