//! One link on the line thread: its driver, its C-channels and its speech.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, SyncSender};
use std::time::Instant;

use super::voice::Voice;
use super::{Event, FRAME_OVERHEAD, FrameBuffer};
use crate::config::{self, Channel};
use crate::daemon::driver::{Driver, LONGEST_BLOCK};
use crate::e1::hdlc::{Decoder, Encoder};
use crate::e1::{Alarm, Counters, ElasticStore, Frame, Persistence, SILENCE, frames_in};

/// Blocks sent in one round, so that catching up does not flood the far end.
const BURST: usize = 16;

pub struct CChannel {
    channel: Channel,
    decoder: Decoder,
    /// Octets gathered for the decoder.
    arrived: Vec<u8>,
    encoder: Encoder,
    queued: Receiver<FrameBuffer>,
    backlog: Arc<AtomicUsize>,
    /// The part of `backlog` that stands for frames in the encoder.
    charged: usize,
}

impl CChannel {
    pub fn new(channel: Channel, queued: Receiver<FrameBuffer>, backlog: Arc<AtomicUsize>) -> Self {
        let (decoder, encoder) = Default::default();
        Self { channel, decoder, arrived: Vec::with_capacity(LONGEST_BLOCK), encoder, queued, backlog, charged: 0 }
    }

    /// With no `reports`, good frames are discarded.
    fn decode(&mut self, reports: Option<&SyncSender<Event>>, counters: &mut Counters, now: Instant) {
        self.decoder.push(&self.arrived, |_, frame| {
            match (frame.ok().and_then(FrameBuffer::new), reports) {
                (_, None) => {}
                (None, _) => counters.hdlc_errors += 1,
                (Some(frame), Some(reports)) => {
                    match reports.try_send(Event::Frame(self.channel, frame, now)) {
                        Ok(()) => counters.hdlc_frames_received += 1,
                        // The data link repeats it.
                        Err(_) => counters.hdlc_overruns += 1,
                    }
                }
            }
        });
        self.arrived.clear();
    }

    /// Whether that made room.
    fn encode(&mut self, frames: &mut [Frame], counters: &mut Counters) -> bool {
        while self.encoder.backlog() < frames.len()
            && let Ok(frame) = self.queued.try_recv()
        {
            self.encoder.push(&frame);
            self.charged += frame.len() + FRAME_OVERHEAD;
            counters.hdlc_frames_sent += 1;
        }
        let octets = &mut [0; LONGEST_BLOCK][..frames.len()];
        self.encoder.fill(octets);
        for (frame, octet) in frames.iter_mut().zip(octets) {
            frame[usize::from(self.channel.timeslot)] = *octet;
        }
        let gone = self.charged.saturating_sub(self.encoder.backlog());
        if gone > 0 {
            self.charged -= gone;
            self.backlog.fetch_sub(gone, Ordering::AcqRel);
        }
        gone > 0
    }
}

pub struct Link {
    index: usize,
    driver: Box<dyn Driver>,
    channels: Vec<CChannel>,
    speech: ElasticStore,
    persistence: Persistence,
    /// What signalling has been told. A change that finds the queue full is tried again.
    told_state: Option<Result<(), Alarm>>,
    told_sa7: bool,
    counters: Counters,
    incoming: Box<[Frame; LONGEST_BLOCK]>,
    outgoing: Box<[Frame; LONGEST_BLOCK]>,
}

impl Link {
    pub fn new(
        index: usize,
        driver: Box<dyn Driver>,
        channels: Vec<CChannel>,
        settings: &config::Link,
        now: Instant,
    ) -> Self {
        Self {
            index,
            driver,
            channels,
            speech: ElasticStore::new(frames_in(settings.jitter_buffer)),
            persistence: Persistence::new(settings.fail_after, settings.recover_after, now),
            told_state: None,
            told_sa7: true,
            counters: Counters::default(),
            incoming: Box::new([SILENCE; _]),
            outgoing: Box::new([SILENCE; _]),
        }
    }

    /// Whether there is news for signalling.
    pub fn receive(&mut self, now: Instant, reports: &SyncSender<Event>) -> bool {
        let before = (self.counters.hdlc_frames_received, self.told_state, self.told_sa7);
        let frame_reports = (self.told_state == Some(Ok(()))).then_some(reports);
        self.driver.receive(now, &mut |frame| {
            self.speech.push(frame.unwrap_or(&SILENCE));
            for channel in &mut self.channels {
                // All ones abort the frame that a gap falls in.
                channel.arrived.push(frame.map_or(0xff, |frame| frame[usize::from(channel.channel.timeslot)]));
                if channel.arrived.len() == LONGEST_BLOCK {
                    channel.decode(frame_reports, &mut self.counters, now);
                }
            }
        });
        self.channels.iter_mut().for_each(|channel| channel.decode(frame_reports, &mut self.counters, now));
        if let Some(state) = self.persistence.check(self.driver.state(), now)
            && self.told_state != Some(state)
            && reports.try_send(Event::State(self.index, state)).is_ok()
        {
            self.told_state = Some(state);
        }
        let sa7 = self.driver.sa7();
        if sa7 != self.told_sa7 && reports.try_send(Event::Sa7(self.index, sa7)).is_ok() {
            self.told_sa7 = sa7;
        }
        before != (self.counters.hdlc_frames_received, self.told_state, self.told_sa7)
    }

    /// Whether a C-channel has more room than before.
    pub fn transmit(&mut self, now: Instant, voice: &mut Voice) -> bool {
        let block = self.driver.block();
        let (incoming, outgoing) = (&mut self.incoming[..block], &mut self.outgoing[..block]);
        let mut room = false;
        for _ in 0..BURST {
            if !self.driver.due(now) {
                break;
            }
            self.speech.pull(incoming);
            outgoing.fill(SILENCE);
            voice.exchange(self.index, incoming, outgoing, now);
            for channel in &mut self.channels {
                room |= channel.encode(outgoing, &mut self.counters);
            }
            self.driver.send(outgoing);
        }
        room
    }

    pub fn set_sa7(&mut self, bit: bool) {
        self.driver.set_sa7(bit);
    }

    pub fn counters(&self) -> Counters {
        let driver = self.driver.counters();
        Counters {
            slips: driver.slips + self.speech.slips,
            hdlc_frames_sent: self.counters.hdlc_frames_sent,
            hdlc_frames_received: self.counters.hdlc_frames_received,
            hdlc_errors: self.counters.hdlc_errors,
            hdlc_overruns: self.counters.hdlc_overruns,
            ..driver
        }
    }
}
