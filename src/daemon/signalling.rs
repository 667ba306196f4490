//! The loop that feeds one node and carries out what it asks.

use std::io;
use std::pin::pin;
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use super::admin::{self, LinkReport, Report};
use super::h248::{Arrival, Network};
use super::line::{Event, Line};
use super::load::Meter;
use super::{Content, Daemon, Tap, Tapped};
use crate::config::{Config, Route};
use crate::e1::Alarm;
use crate::gateway::node::{Input, Node, Output};

/// Inputs taken from one source before the others, and the timers, get their turn.
const BATCH: usize = 64;
/// How long the last frames and messages get to leave once the node has finished.
const LINGER: Duration = Duration::from_millis(300);

struct Signalling<'a, 'n> {
    config: &'a Config,
    node: &'n mut dyn Node,
    line: Line,
    network: Network<'a>,
    tap: Option<Tap<'a>>,
    links: Vec<Option<Result<(), Alarm>>>,
    started: Instant,
    /// Set once the node has been told to stop.
    stop_by: Option<Instant>,
}

pub async fn serve(
    daemon: Daemon<'_>,
    node: &mut dyn Node,
    mut stop: watch::Receiver<()>,
) -> io::Result<()> {
    let Daemon {
        config,
        line,
        h248,
        admin,
        tap,
    } = daemon;
    let (asker, mut queries) = mpsc::channel(16);
    let mut tasks = JoinSet::new();
    if let (Some(listener), Some(settings)) = (admin, &config.admin) {
        let token = settings.token.as_deref().map(Into::into);
        tasks.spawn(admin::serve(
            tokio::net::TcpListener::from_std(listener)?,
            token,
            asker,
        ));
    }
    let mut this = Signalling {
        config,
        node,
        line: line.start(config)?,
        network: h248.start(config)?,
        tap,
        links: vec![None; config.links.len()],
        started: Instant::now(),
        stop_by: None,
    };
    let mut meter = Meter::new(this.started);
    let mut alarm = pin!(tokio::time::sleep(Duration::ZERO));
    loop {
        this.take_waiting()?;
        let now = Instant::now();
        if let Some(percent) = meter.percent(now) {
            this.input(Input::Load {
                percent: percent.max(this.line.load()),
            });
        }
        if this
            .node
            .next_deadline()
            .is_some_and(|deadline| deadline <= now)
        {
            this.node.handle_timeout(now);
        }
        this.send_frames();
        this.send_outputs();
        if this.node.finished() || this.stop_by.is_some_and(|limit| now >= limit) {
            break;
        }
        let deadlines = [this.node.next_deadline(), this.stop_by];
        alarm.as_mut().reset(
            deadlines
                .into_iter()
                .flatten()
                .fold(meter.due(), Instant::min)
                .into(),
        );
        tokio::select! {
            () = this.line.activity() => {}
            arrival = this.network.arrival() => this.arrive(arrival),
            () = &mut alarm => {}
            Some(query) = queries.recv() => drop(query.send(this.report())),
            Ok(()) = stop.changed(), if this.stop_by.is_none() => {
                this.stop_by = Some(Instant::now() + config.limits.stop_time);
                this.input(Input::Stop);
            }
        }
        // Under load no branch above ever waits, and the sockets' tasks would not run.
        tokio::task::coop::consume_budget().await;
    }
    drop(queries);
    // What has not left by then is given up.
    let _ = tokio::time::timeout(LINGER, this.leave()).await;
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
            Event::Frame(channel, frame) => {
                self.show(
                    false,
                    Content::V5 {
                        channel,
                        frame: &frame,
                    },
                );
                self.input(Input::Frame {
                    channel,
                    frame: &frame,
                });
            }
            Event::State(link, state) => {
                self.links[link] = Some(state);
                let entry = &self.config.links[link];
                let interface = self.config.interfaces[entry.interface].name.as_str();
                match state {
                    Ok(()) => tracing::info!(interface, link = entry.id.0, "E1 link is up"),
                    Err(cause) => {
                        tracing::warn!(interface, link = entry.id.0, "E1 link is down: {cause}")
                    }
                }
                self.input(state.map_or_else(
                    |cause| Input::LinkDown { link, cause },
                    |()| Input::LinkUp { link },
                ));
            }
            Event::Sa7(link, bit) => self.input(Input::Sa7 { link, bit }),
            Event::Media(event) => self.input(Input::Media(event)),
        }
    }

    fn arrive(&mut self, arrival: Arrival) {
        match arrival {
            Arrival::Message(route, message) => {
                self.show_h248(false, route, &message);
                self.input(Input::H248 {
                    route,
                    message: &message,
                });
            }
            Arrival::Connected(route) => self.input(Input::Connected { route }),
            Arrival::Disconnected(route) => self.input(Input::Disconnected { route }),
        }
    }

    fn input(&mut self, input: Input<'_>) {
        self.node.handle(input, Instant::now());
        self.send_outputs();
    }

    fn send_outputs(&mut self) {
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
                self.show(
                    true,
                    Content::V5 {
                        channel,
                        frame: &frame,
                    },
                );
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
            self.show(
                sent,
                Content::H248 {
                    route,
                    local: *endpoint.listen,
                    message,
                },
            );
        }
    }

    fn show(&mut self, sent: bool, content: Content<'_>) {
        if let Some(tap) = &mut self.tap {
            let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            tap(&Tapped {
                time,
                sent,
                content,
            });
        }
    }

    fn report(&self) -> Report {
        let now = Instant::now();
        let mut node = self.node.status(now);
        if self.stop_by.is_some() {
            node.problems.insert(0, "stopping".into());
        }
        let totals = self.line.totals();
        let links = self.config.links.iter().zip(&self.links).zip(totals.links);
        let e1 = links.map(|((link, state), counters)| LinkReport {
            interface: self.config.interfaces[link.interface].name.clone(),
            link: link.id.0,
            up: *state == Some(Ok(())),
            alarm: state.and_then(Result::err).map(|alarm| alarm.to_string()),
            counters,
        });
        Report {
            version: env!("CARGO_PKG_VERSION"),
            role: self.config.role,
            healthy: node.problems.is_empty(),
            uptime_seconds: (now - self.started).as_secs(),
            e1: e1.collect(),
            rtp: totals.media,
            node,
        }
    }
}
