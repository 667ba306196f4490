//! The line thread as signalling sees it, and the bounded queues between the two.

mod link;
mod thread;
mod voice;

use std::io;
use std::ops::Deref;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Instant;

use tokio::sync::Notify;

use super::driver::{self, Driver};
use crate::config::{Channel, Config, Sides};
use crate::e1::hdlc::MAX_FRAME;
use crate::e1::{Alarm, Counters};
use crate::{media, yaml};

/// A C-channel is given more when it holds less than this beyond its next block: 4 ms.
const LOW_WATER: usize = 32;
/// Frames that may wait for one C-channel. The shortest fill the longest block in fewer.
const FRAME_QUEUE: usize = 64;

/// A frame that crosses threads without allocation.
pub struct FrameBuffer {
    length: usize,
    octets: [u8; MAX_FRAME],
}

impl FrameBuffer {
    fn new(frame: &[u8]) -> Option<Self> {
        let mut octets = [0; MAX_FRAME];
        octets.get_mut(..frame.len())?.copy_from_slice(frame);
        Some(Self {
            length: frame.len(),
            octets,
        })
    }
}

impl Deref for FrameBuffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.octets[..self.length]
    }
}

#[expect(
    clippy::large_enum_variant,
    reason = "a box would allocate on the line thread"
)]
pub enum Event {
    Frame(Channel, FrameBuffer),
    State(usize, Result<(), Alarm>),
    Sa7(usize, bool),
    Media(media::Event),
}

enum Command {
    Sa7(usize, bool),
    Media(media::Command),
}

#[derive(Clone, Default)]
pub struct Totals {
    pub links: Vec<Counters>,
    pub media: media::Counters,
}

#[derive(Default)]
struct Shared {
    /// There are events, or a C-channel has room again.
    activity: Notify,
    stop: AtomicBool,
    load: AtomicU8,
    /// The line thread updates them only if it need not wait.
    totals: Mutex<Totals>,
}

/// Signalling's end of a C-channel.
struct Outlet {
    channel: Channel,
    frames: SyncSender<FrameBuffer>,
    /// Line octets that are queued or being sent.
    backlog: Arc<AtomicUsize>,
    enough: usize,
}

/// What frames cost on the line beyond their own octets, before stuffing: two flags and the FCS.
const FRAME_OVERHEAD: usize = 4;

/// All that the line thread needs, opened.
pub struct Parts {
    drivers: Vec<Box<dyn Driver>>,
    voice: voice::Voice,
}

impl Parts {
    pub fn open(config: &Config) -> Result<Self, yaml::Error> {
        let links = config.links.iter().filter(|_| config.sides != Sides::H248);
        let drivers = links
            .map(|link| driver::open(config, link))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            drivers,
            voice: voice::Voice::open(config)?,
        })
    }

    pub fn start(self, config: &Config) -> io::Result<Line> {
        let (mut links, mut outlets) = (Vec::new(), Vec::new());
        for (index, (driver, settings)) in self.drivers.into_iter().zip(&config.links).enumerate() {
            let channels = settings.c_channels.iter().map(|&timeslot| {
                let channel = Channel {
                    link: index,
                    timeslot,
                };
                let (frames, queued) = sync_channel(FRAME_QUEUE);
                let backlog = Arc::<AtomicUsize>::default();
                let enough = LOW_WATER + driver.block();
                outlets.push(Outlet {
                    channel,
                    frames,
                    backlog: backlog.clone(),
                    enough,
                });
                link::CChannel::new(channel, queued, backlog)
            });
            let channels = channels.collect();
            links.push(link::Link::new(
                index,
                driver,
                channels,
                settings,
                Instant::now(),
            ));
        }
        let totals = Totals {
            links: vec![Counters::default(); links.len()],
            ..Totals::default()
        };
        let shared = Arc::new(Shared {
            totals: Mutex::new(totals),
            ..Shared::default()
        });
        let (commands, orders) = sync_channel(config.limits.queue);
        let (reports, events) = sync_channel(config.limits.queue);
        let (media_reports, media_events) = sync_channel(config.limits.queue);
        let worker = thread::Worker {
            links,
            voice: self.voice,
            orders,
            reports,
            media_reports,
            shared: shared.clone(),
        };
        let thread = Some(
            std::thread::Builder::new()
                .name("line".into())
                .spawn(|| worker.run())?,
        );
        Ok(Line {
            outlets,
            commands,
            events,
            media_events,
            shared,
            thread,
        })
    }
}

/// Dropping it ends the thread and closes its sockets.
pub struct Line {
    outlets: Vec<Outlet>,
    commands: SyncSender<Command>,
    events: Receiver<Event>,
    /// Apart from the rest, so that statistics cannot crowd out frames.
    media_events: Receiver<media::Event>,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Line {
    pub async fn activity(&self) {
        self.shared.activity.notified().await;
    }

    /// Makes [`Self::activity`] return at once, as events were left waiting.
    pub fn call_again(&self) {
        self.shared.activity.notify_one();
    }

    pub fn try_event(&self) -> io::Result<Option<Event>> {
        match self.events.try_recv() {
            Ok(event) => Ok(Some(event)),
            Err(TryRecvError::Empty) => Ok(self.media_events.try_recv().ok().map(Event::Media)),
            Err(TryRecvError::Disconnected) => Err(io::Error::other("the line thread has failed")),
        }
    }

    pub fn channels(&self) -> usize {
        self.outlets.len()
    }

    /// The C-channel with this index, if it is about to fall idle.
    pub fn ready(&self, index: usize) -> Option<Channel> {
        let outlet = &self.outlets[index];
        (outlet.backlog.load(Ordering::Acquire) < outlet.enough).then_some(outlet.channel)
    }

    /// Queues a frame on a C-channel that is [`Self::ready`].
    pub fn send(&self, index: usize, frame: &[u8]) {
        let outlet = &self.outlets[index];
        let Some(buffer) = FrameBuffer::new(frame) else {
            return tracing::error!(
                length = frame.len(),
                "a frame is too long for V5, and is not sent"
            );
        };
        outlet
            .backlog
            .fetch_add(frame.len() + FRAME_OVERHEAD, Ordering::AcqRel);
        // This and the next fail only if the thread has, which `try_event` reports.
        let _ = outlet.frames.send(buffer);
    }

    /// A command must not be lost, so if the queue is full this waits for the next round.
    fn command(&self, command: Command) {
        let _ = self.commands.send(command);
    }

    pub fn set_sa7(&self, link: usize, bit: bool) {
        self.command(Command::Sa7(link, bit));
    }

    pub fn media(&self, command: media::Command) {
        self.command(Command::Media(command));
    }

    pub fn is_idle(&self) -> bool {
        self.outlets
            .iter()
            .all(|outlet| outlet.backlog.load(Ordering::Acquire) == 0)
    }

    pub fn load(&self) -> u8 {
        self.shared.load.load(Ordering::Relaxed)
    }

    pub fn totals(&self) -> Totals {
        self.shared
            .totals
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.shared.stop.store(true, Ordering::Relaxed);
        // A panic there has been printed already.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
