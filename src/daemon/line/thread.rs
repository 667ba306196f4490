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
    /// A reload may leave gaps.
    pub links: Vec<Option<Box<Link>>>,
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
            self.shared.rounds.fetch_add(1, Ordering::Relaxed);
            if now >= next_counters
                && let Ok(mut totals) = self.shared.totals.try_lock()
            {
                totals.media = self.voice.counters();
                totals.links.clear();
                totals.links.extend(
                    self.links.iter().map(|link| link.as_ref().map(|link| link.counters()).unwrap_or_default()),
                );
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
                Command::Link(index, link) => {
                    self.links.resize_with(self.links.len().max(index + 1), || None);
                    self.links[index] = link;
                }
                Command::Sa7(link, bit) => {
                    self.links.get_mut(link).into_iter().flatten().for_each(|link| link.set_sa7(bit))
                }
                Command::Media(command) => self.voice.apply(command, now),
            }
        }
        let mut activity = false;
        for link in self.links.iter_mut().flatten() {
            activity |= link.receive(now, &self.reports);
        }
        // Signalling can start on what has come while we send.
        if std::mem::take(&mut activity) {
            self.shared.activity.notify_one();
        }
        self.voice.receive(now);
        for link in self.links.iter_mut().flatten() {
            activity |= link.transmit(now, &mut self.voice);
        }
        activity |= self.voice.finish_round(now, &self.media_reports);
        if activity {
            self.shared.activity.notify_one();
        }
    }
}
