//! The line thread's round. It takes no lock that it would wait for, and does not log.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, SyncSender};
use std::time::{Duration, Instant};

use super::link::Link;
use super::voice::Voice;
use super::{Command, Event, Shared};
use crate::daemon::load::Meter;
use crate::media;

const ROUND: Duration = Duration::from_millis(1);
const COUNTERS_EVERY: Duration = Duration::from_millis(50);
/// Commands taken in one round, so that a burst of calls does not delay speech.
const COMMANDS: usize = 128;

pub struct Worker {
    pub links: Vec<Link>,
    pub voice: Voice,
    pub orders: Receiver<Command>,
    pub reports: SyncSender<Event>,
    pub media_reports: SyncSender<media::Event>,
    pub shared: Arc<Shared>,
}

impl Worker {
    pub fn run(mut self) {
        let mut next_round = Instant::now();
        let (mut next_counters, mut meter) = (next_round, Meter::new(next_round));
        while !self.shared.stop.load(Ordering::Relaxed) {
            let now = Instant::now();
            self.round(now);
            if now >= next_counters
                && let Ok(mut totals) = self.shared.totals.try_lock()
            {
                totals.media = self.voice.counters();
                totals
                    .links
                    .iter_mut()
                    .zip(&self.links)
                    .for_each(|(slot, link)| *slot = link.counters());
                next_counters = now + COUNTERS_EVERY;
            }
            if let Some(percent) = meter.percent(now) {
                self.shared.load.store(percent, Ordering::Relaxed);
            }
            // Rounds that were missed are not made up: the drivers catch up by themselves.
            while next_round <= now {
                next_round += ROUND;
            }
            std::thread::sleep(next_round.saturating_duration_since(Instant::now()));
        }
    }

    fn round(&mut self, now: Instant) {
        for command in self.orders.try_iter().take(COMMANDS) {
            match command {
                Command::Sa7(link, bit) => self
                    .links
                    .get_mut(link)
                    .into_iter()
                    .for_each(|link| link.set_sa7(bit)),
                Command::Media(command) => self.voice.apply(command, now),
            }
        }
        let mut activity = false;
        for link in &mut self.links {
            activity |= link.receive(now, &self.reports);
        }
        // Signalling can start on what has come while we send.
        if std::mem::take(&mut activity) {
            self.shared.activity.notify_one();
        }
        self.voice.receive(now);
        for link in &mut self.links {
            activity |= link.transmit(now, &mut self.voice);
        }
        activity |= self.voice.finish_round(now, &self.media_reports);
        if activity {
            self.shared.activity.notify_one();
        }
    }
}
