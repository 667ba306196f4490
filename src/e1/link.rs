//! The state of an E1 link, whatever reaches it.

use std::time::{Duration, Instant};

use serde::Serialize;

/// Why a link cannot carry traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Alarm {
    #[error("no pseudowire packets arrive")]
    NoPackets,
    #[error("pseudowire packets arrive, but do not fit the configured timeslots")]
    WrongPackets,
    #[error("the pseudowire's far end reports a fault on its E1 (L bit)")]
    FarEndFault,
    #[error("the pseudowire's far end does not get our packets (R bit)")]
    FarEndLoss,
    #[error("loss of signal")]
    LossOfSignal,
    #[error("loss of frame alignment")]
    LossOfFrame,
    #[error("alarm indication signal (AIS)")]
    Ais,
    #[error("remote alarm indication (RAI)")]
    Remote,
    #[error("the E1 driver cannot be reached")]
    NoDriver,
}

/// What has happened on a link since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counters {
    pub packets_sent: u64,
    pub packets_received: u64,
    pub packets_lost: u64,
    pub packets_reordered: u64,
    /// Duplicates, and those that came after they were given up.
    pub packets_late: u64,
    /// Malformed, of the wrong size, or from a stranger.
    pub packets_refused: u64,
    pub crc_errors: u64,
    pub far_crc_errors: u64,
    /// Times that speech was inserted or dropped because the two directions drifted apart.
    pub slips: u64,
    pub hdlc_frames_sent: u64,
    pub hdlc_frames_received: u64,
    pub hdlc_errors: u64,
    /// Good frames dropped because signalling could not keep up.
    pub hdlc_overruns: u64,
}

/// The persistence check between a link's momentary state and the one that is acted on.
#[derive(Debug)]
pub struct Persistence {
    fail_after: Duration,
    recover_after: Duration,
    /// Nothing until the first verdict.
    state: Option<Result<(), Alarm>>,
    seen: Result<(), Alarm>,
    /// When the link last went from good to bad or back, and when `seen` last changed at all.
    turned: Instant,
    changed: Instant,
}

impl Persistence {
    pub fn new(fail_after: Duration, recover_after: Duration, now: Instant) -> Self {
        let seen = Err(Alarm::NoDriver);
        Self { fail_after, recover_after, state: None, seen, turned: now, changed: now }
    }

    /// Takes the momentary state, and gives the one to act on.
    pub fn check(&mut self, seen: Result<(), Alarm>, now: Instant) -> Option<Result<(), Alarm>> {
        if seen.is_ok() != self.seen.is_ok() {
            self.turned = now;
        }
        if seen != self.seen {
            (self.seen, self.changed) = (seen, now);
        }
        let due = match (seen, self.state) {
            (Ok(()), _) => self.turned + self.recover_after,
            (Err(_), Some(Err(_))) => self.changed + self.fail_after,
            (Err(_), _) => self.turned + self.fail_after,
        };
        if now >= due {
            self.state = Some(seen);
        }
        self.state
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lasting_state_counts() {
        let (start, ms) = (Instant::now(), Duration::from_millis);
        let mut persistence = Persistence::new(ms(500), ms(100), start);
        let (up, ais, frame) = (Ok(()), Err(Alarm::Ais), Err(Alarm::LossOfFrame));
        for (time, seen, expected) in [
            (0, up, None),
            (100, up, Some(up)),
            (200, ais, Some(up)),
            (699, up, Some(up)),
            (800, frame, Some(up)),
            (1300, ais, Some(ais)),
            (1400, frame, Some(ais)),
            (1900, frame, Some(frame)),
            (2000, up, Some(frame)),
            (2100, up, Some(up)),
        ] {
            assert_eq!(persistence.check(seen, start + ms(time)), expected, "at {time} ms");
        }
    }
}
