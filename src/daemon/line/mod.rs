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

use rustc_hash::FxHashMap;
use tokio::sync::Notify;

use super::driver::{self, Claim, Driver};
use crate::config::{Channel, Config, Reload, Sides, beginning, ending};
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
        Some(Self { length: frame.len(), octets })
    }
}

impl Deref for FrameBuffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.octets[..self.length]
    }
}

#[expect(clippy::large_enum_variant, reason = "a box would allocate on the line thread")]
pub enum Event {
    /// With the time at which its end was read.
    Frame(Channel, FrameBuffer, Instant),
    State(usize, Result<(), Alarm>),
    Sa7(usize, bool),
    Media(media::Event),
}

enum Command {
    /// Puts a link at an index, or closes the one there.
    Link(usize, Option<Box<link::Link>>),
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
    rounds: AtomicUsize,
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

/// Links that are open but not yet running, and the indexes of those that they replace.
pub struct NewLinks {
    opened: Vec<(usize, Box<dyn Driver>, Claim)>,
    closing: Vec<usize>,
}

impl NewLinks {
    fn open(config: &Config, indexes: impl Iterator<Item = usize>, leaving: &[&Claim]) -> Result<Self, yaml::Error> {
        let open =
            |index| driver::open(config, &config.links[index], leaving).map(|(driver, claim)| (index, driver, claim));
        Ok(Self { opened: indexes.map(open).collect::<Result<_, _>>()?, closing: Vec::new() })
    }

    pub fn indexes(&self) -> impl Iterator<Item = usize> {
        self.opened.iter().map(|(index, ..)| *index)
    }
}

/// All that the line thread needs, opened.
pub struct Parts {
    links: NewLinks,
    voice: voice::Voice,
}

impl Parts {
    pub fn open(config: &Config) -> Result<Self, yaml::Error> {
        let indexes = (0..config.links.len()).filter(|_| config.sides != Sides::H248);
        Ok(Self { links: NewLinks::open(config, indexes, &[])?, voice: voice::Voice::open(config)? })
    }

    pub fn start(self, config: &Config) -> io::Result<Line> {
        let shared = Arc::<Shared>::default();
        let (commands, orders) = sync_channel(config.limits.queue);
        let (reports, events) = sync_channel(config.limits.queue);
        let (media_reports, media_events) = sync_channel(config.limits.queue);
        let worker = thread::Worker {
            links: Vec::new(),
            voice: self.voice,
            orders,
            reports,
            media_reports,
            shared: shared.clone(),
        };
        let thread = Some(std::thread::Builder::new().name("line".into()).spawn(|| worker.run())?);
        let mut line =
            Line { outlets: Vec::new(), claims: FxHashMap::default(), commands, events, media_events, shared, thread };
        line.adopt(config, self.links);
        Ok(line)
    }
}

/// Dropping it ends the thread and closes its sockets.
pub struct Line {
    outlets: Vec<Outlet>,
    /// By link.
    claims: FxHashMap<usize, Claim>,
    commands: SyncSender<Command>,
    events: Receiver<Event>,
    /// Apart from the rest, so that statistics cannot crowd out frames.
    media_events: Receiver<media::Event>,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Line {
    /// Opens the links of the interfaces that a reload starts.
    pub fn prepare(&self, running: &Config, reload: &Reload) -> Result<NewLinks, yaml::Error> {
        let closing =
            Vec::from_iter(ending(&reload.interfaces).flat_map(|index| running.interfaces[index].links.clone()));
        let leaving = Vec::from_iter(closing.iter().filter_map(|link| self.claims.get(link)));
        let indexes = beginning(&reload.interfaces).flat_map(|index| reload.config.interfaces[index].links.clone());
        Ok(NewLinks { closing, ..NewLinks::open(&reload.config, indexes, &leaving)? })
    }

    pub fn adopt(&mut self, config: &Config, links: NewLinks) {
        for index in links.closing {
            self.claims.remove(&index);
            self.outlets.retain(|outlet| outlet.channel.link != index);
            self.command(Command::Link(index, None));
        }
        for (index, driver, claim) in links.opened {
            let settings = &config.links[index];
            let channels = settings.c_channels.iter().map(|&timeslot| {
                let channel = Channel { link: index, timeslot };
                let (frames, queued) = sync_channel(FRAME_QUEUE);
                let backlog = Arc::<AtomicUsize>::default();
                let enough = LOW_WATER + driver.block();
                self.outlets.push(Outlet { channel, frames, backlog: backlog.clone(), enough });
                link::CChannel::new(channel, queued, backlog)
            });
            let channels = channels.collect();
            let link = link::Link::new(index, driver, channels, settings, Instant::now());
            self.claims.insert(index, claim);
            self.command(Command::Link(index, Some(Box::new(link))));
        }
    }

    /// It changes as long as the thread keeps running.
    pub fn rounds(&self) -> usize {
        self.shared.rounds.load(Ordering::Relaxed)
    }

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
            return tracing::error!(length = frame.len(), "a frame is too long for V5, and is not sent");
        };
        outlet.backlog.fetch_add(frame.len() + FRAME_OVERHEAD, Ordering::AcqRel);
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
        self.outlets.iter().all(|outlet| outlet.backlog.load(Ordering::Acquire) == 0)
    }

    pub fn load(&self) -> u8 {
        self.shared.load.load(Ordering::Relaxed)
    }

    pub fn totals(&self) -> Totals {
        self.shared.totals.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.shared.stop.store(true, Ordering::Relaxed);
        // A panic there has been printed already.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
