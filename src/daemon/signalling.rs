//! The loop that feeds one node and carries out what it asks.

use std::io;
use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use super::control::Control;
use super::delay::Delays;
use super::h248::{Arrival, Network};
use super::line::{Event, Line};
use super::load::Meter;
use super::recorder::Recorder;
use super::{Content, Daemon, Tap, Tapped, systemd};
use crate::config::{Config, Route};
use crate::e1::Alarm;
use crate::gateway::node::{Input, Node, Output};

/// Inputs taken from one source before the others, and the timers, get their turn.
const BATCH: usize = 64;
/// How long the last frames and messages get to leave once the node has finished.
const LINGER: Duration = Duration::from_millis(300);

pub struct Signalling<'a, 'n> {
    pub config: Arc<Config>,
    /// Tells the admin server of each new configuration.
    pub published: watch::Sender<Arc<Config>>,
    /// Where the configuration came from, and why the last reload was refused.
    pub file: Option<Arc<Path>>,
    pub reload_problem: Option<String>,
    pub node: &'n mut dyn Node,
    pub line: Line,
    pub network: Network,
    tap: Option<Tap<'a>>,
    pub recorder: Option<Recorder>,
    pub links: Vec<Option<Result<(), Alarm>>>,
    /// Of the busiest thread, in percent of a core.
    pub load: u8,
    pub delays: Delays,
    pub started: Instant,
    /// Set once the node has been told to stop.
    pub stop_by: Option<Instant>,
}

pub async fn serve(daemon: Daemon<'_>, node: &mut dyn Node, mut stop: watch::Receiver<()>) -> io::Result<()> {
    let config = Arc::new(daemon.config.clone());
    let recorder = daemon.admin.as_ref().map(|_| Recorder::start(config.clone())).transpose()?;
    let (asker, mut queries) = mpsc::channel(16);
    let (published, current) = watch::channel(config.clone());
    let control = Control::new(asker, current, recorder.clone(), daemon.file.clone());
    let mut tasks = JoinSet::new();
    if daemon.file.is_some() {
        tasks.spawn(systemd::reload_on(signal(SignalKind::hangup())?, control.clone()));
        tasks.spawn(systemd::supervise(control.clone()));
    }
    if let Some(listeners) = daemon.admin {
        listeners.start(&control, &mut tasks)?;
    }
    let mut this = Signalling {
        published,
        file: daemon.file,
        reload_problem: None,
        node,
        line: daemon.line.start(&config)?,
        network: daemon.h248.start(config.clone())?,
        tap: daemon.tap,
        recorder,
        links: vec![None; config.links.len()],
        load: 0,
        delays: Delays::default(),
        started: Instant::now(),
        stop_by: None,
        config,
    };
    let mut meter = Meter::new(this.started);
    let mut alarm = pin!(tokio::time::sleep(Duration::ZERO));
    loop {
        this.take_waiting()?;
        let now = Instant::now();
        if let Some(percent) = meter.percent(now) {
            this.load = percent.max(this.line.load());
            this.input(Input::Load { percent: this.load });
        }
        if this.node.next_deadline().is_some_and(|deadline| deadline <= now) {
            this.node.handle_timeout(now);
        }
        this.send_frames();
        this.send_outputs();
        if this.node.finished() || this.stop_by.is_some_and(|limit| now >= limit) {
            break;
        }
        let deadlines = [this.node.next_deadline(), this.stop_by];
        alarm.as_mut().reset(deadlines.into_iter().flatten().fold(meter.due(), Instant::min).into());
        tokio::select! {
            () = this.line.activity() => {}
            arrival = this.network.arrival() => this.arrive(arrival),
            () = &mut alarm => {}
            Some(query) = queries.recv() => query(&mut this),
            Ok(()) = stop.changed(), if this.stop_by.is_none() => {
                this.stop_by = Some(Instant::now() + this.config.limits.stop_time);
                if this.file.is_some() {
                    tracing::info!("stopping");
                    systemd::stopping();
                }
                this.input(Input::Stop);
            }
        }
        // Under load no branch above ever waits, and the sockets' tasks would not run.
        tokio::task::coop::consume_budget().await;
    }
    drop(queries);
    // What has not left by then is given up.
    let _ = tokio::time::timeout(LINGER, this.leave()).await;
    if let Some(recorder) = this.recorder.filter(|recorder| recorder.status().running) {
        let _ = tokio::time::timeout(3 * LINGER, recorder.stop_trace()).await;
    }
    Ok(())
}

impl Signalling<'_, '_> {
    fn take_waiting(&mut self) -> io::Result<()> {
        for _ in 0..BATCH {
            let Some(arrival) = self.network.try_arrival() else {
                break;
            };
            self.arrive(arrival);
        }
        for _ in 0..BATCH {
            let Some(event) = self.line.try_event()? else {
                return Ok(());
            };
            self.line_event(event);
        }
        self.line.call_again();
        Ok(())
    }

    fn line_event(&mut self, event: Event) {
        match event {
            Event::Frame(channel, frame, read) => {
                self.show(false, Content::V5 { channel, frame: &frame });
                self.input(Input::Frame { channel, frame: &frame });
                self.delays.add_since(read);
            }
            Event::State(link, state) => {
                self.links[link] = Some(state);
                self.input(state.map_or_else(|cause| Input::LinkDown { link, cause }, |()| Input::LinkUp { link }));
            }
            Event::Sa7(link, bit) => self.input(Input::Sa7 { link, bit }),
            Event::Media(event) => self.input(Input::Media(event)),
        }
    }

    fn arrive(&mut self, arrival: Arrival) {
        match arrival {
            Arrival::Message(route, message, read) => {
                self.show_h248(false, route, &message);
                self.input(Input::H248 { route, message: &message });
                self.delays.add_since(read);
            }
            Arrival::Connected(route) => self.input(Input::Connected { route }),
            Arrival::Disconnected(route) => self.input(Input::Disconnected { route }),
        }
    }

    fn input(&mut self, input: Input<'_>) {
        self.node.handle(input, Instant::now());
        self.send_outputs();
    }

    pub fn send_outputs(&mut self) {
        while let Some(output) = self.node.poll_output() {
            match output {
                Output::H248 { route, message } => {
                    self.show_h248(true, route, &message);
                    self.network.send(route, &message);
                }
                Output::Disconnect { route } => self.network.disconnect(route),
                Output::Sa7 { link, bit } => self.line.set_sa7(link, bit),
                Output::Media(command) => self.line.media(command),
            }
        }
    }

    fn send_frames(&mut self) {
        let now = Instant::now();
        for index in 0..self.line.channels() {
            while let Some(channel) = self.line.ready(index)
                && let Some(frame) = self.node.poll_frame(channel, now)
            {
                self.show(true, Content::V5 { channel, frame: &frame });
                self.line.send(index, &frame);
            }
        }
    }

    async fn leave(&mut self) {
        const STEP: Duration = Duration::from_millis(10);
        while !self.line.is_idle() {
            tokio::time::sleep(STEP).await;
            self.send_frames();
        }
        // The closing flag may still be in a packet that is not full yet.
        tokio::time::sleep(3 * STEP).await;
        self.network.close().await;
    }

    fn show_h248(&mut self, sent: bool, route: Route, message: &[u8]) {
        if let Some(endpoint) = self.config.endpoints.get(route.endpoint) {
            self.show(sent, Content::H248 { route, local: *endpoint.listen, message });
        }
    }

    fn show(&mut self, sent: bool, content: Content<'_>) {
        if self.tap.is_none() && self.recorder.is_none() {
            return;
        }
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let tapped = Tapped { time, sent, content };
        self.tap.iter_mut().for_each(|tap| tap(&tapped));
        self.recorder.iter().for_each(|recorder| recorder.record(&tapped));
    }
}
