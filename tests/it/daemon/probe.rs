//! A node that does what a test tells it and notes all that it is told, in a daemon of its own.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use v5gw::config::{Config, Sides};
use v5gw::daemon::{self, Content, Daemon, Tapped, Until};
use v5gw::e1::Alarm;
use v5gw::gateway::node::{Channel, Input, Node, Output, Route, Status};
use v5gw::media;
use v5gw::yaml::Source;

use crate::support::ports;

#[derive(Default)]
pub struct State {
    pub to_send: VecDeque<(Channel, Vec<u8>)>,
    pub outputs: VecDeque<Output>,
    pub problems: Vec<String>,
    pub finished: bool,
    /// Each H.248 message is sent back.
    pub echoes: bool,
    pub frames: Vec<(Channel, Vec<u8>)>,
    pub links: Vec<(usize, Result<(), Alarm>)>,
    pub sa7: Vec<bool>,
    pub messages: Vec<(Route, Vec<u8>)>,
    pub connections: Vec<(Route, bool)>,
    pub media: Vec<media::Event>,
    pub load: Option<u8>,
    /// Whether each was sent, and its octets.
    pub tapped: Vec<(bool, Vec<u8>)>,
}

impl State {
    pub fn link(&self) -> Option<Result<(), Alarm>> {
        self.links.last().map(|(_, state)| *state)
    }
}

#[derive(Clone, Default)]
pub struct Probe(Arc<Mutex<State>>);

impl Probe {
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub fn output(&self, output: Output) {
        self.state().outputs.push_back(output);
    }

    #[track_caller]
    pub fn wait(&self, what: &str, done: impl Fn(&State) -> bool) {
        let limit = Instant::now() + PATIENCE;
        while !done(&self.state()) {
            assert!(Instant::now() < limit, "waited in vain for {what}; links: {:?}", self.state().links);
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    #[track_caller]
    pub fn wait_for_link(&self, state: Result<(), Alarm>) {
        self.wait(&format!("{state:?}"), |seen| seen.link() == Some(state));
    }
}

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(30);

impl Node for Probe {
    fn handle(&mut self, input: Input<'_>, _: Instant) {
        let mut state = self.state();
        match input {
            Input::Frame { channel, frame } => state.frames.push((channel, frame.to_vec())),
            Input::LinkUp { link } => state.links.push((link, Ok(()))),
            Input::LinkDown { link, cause } => state.links.push((link, Err(cause))),
            Input::Sa7 { bit, .. } => state.sa7.push(bit),
            Input::H248 { route, message } if state.echoes => {
                state.outputs.push_back(Output::H248 { route, message: message.to_vec() })
            }
            Input::H248 { route, message } => state.messages.push((route, message.to_vec())),
            Input::Connected { route } => state.connections.push((route, true)),
            Input::Disconnected { route } => state.connections.push((route, false)),
            Input::Media(event) => state.media.push(event),
            Input::Load { percent } => state.load = Some(percent),
            Input::Stop => state.finished = true,
        }
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_output(&mut self) -> Option<Output> {
        self.state().outputs.pop_front()
    }

    fn poll_frame(&mut self, channel: Channel, _: Instant) -> Option<Vec<u8>> {
        let mut state = self.state();
        let index = state.to_send.iter().position(|(wanted, _)| *wanted == channel)?;
        state.to_send.remove(index).map(|(_, frame)| frame)
    }

    /// The test changes the state behind the daemon's back.
    fn next_deadline(&self) -> Option<Instant> {
        Some(Instant::now() + Duration::from_millis(10))
    }

    fn status(&self, _: Instant) -> Status {
        let details = [("calls".to_owned(), 7.into())].into_iter().collect();
        Status { problems: self.state().problems.clone(), details }
    }

    fn finished(&self) -> bool {
        self.state().finished
    }
}

/// Stops when it is dropped.
pub struct Running {
    probe: Probe,
    thread: Option<JoinHandle<()>>,
}

impl std::ops::Deref for Running {
    type Target = Probe;

    fn deref(&self) -> &Probe {
        &self.probe
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.state().finished = true;
        let ended = self.thread.take().unwrap().join();
        assert!(ended.is_ok() || std::thread::panicking());
    }
}

/// Returns once the sockets are open.
pub fn start(config: &Config) -> Running {
    let (config, probe) = (config.clone(), Probe::default());
    let (mut node, watcher) = (probe.clone(), probe.clone());
    let (opened, open) = std::sync::mpsc::channel();
    let thread = std::thread::spawn(move || {
        let tap = Box::new(|tapped: &Tapped<'_>| {
            let (Content::V5 { frame: octets, .. } | Content::H248 { message: octets, .. }) = tapped.content;
            watcher.state().tapped.push((tapped.sent, octets.to_vec()));
        });
        let daemon = Daemon::open(&config).unwrap().tap(tap);
        opened.send(()).unwrap();
        daemon::run(vec![(daemon, &mut node)], Until::AllFinished).unwrap();
    });
    open.recv().unwrap();
    Running { probe, thread: Some(thread) }
}

/// The keys of a pseudowire between two free ports.
pub fn addresses() -> String {
    format!("listen: 127.0.0.1:{}, peer: 127.0.0.1:{}", ports::free(), ports::free())
}

/// A gateway with one link that has these keys, and C-channels in timeslots 16 and 31.
pub fn config(host: &str, transport: &str, link: &str) -> Config {
    let (ours, theirs, admin, rtp) = (ports::free(), ports::free(), ports::free(), ports::free_range(4));
    let text = format!(
        "role: mg
h248: {{listen: '{host}:{ours}', controllers: ['{host}:{theirs}'], transport: {transport}}}
media: {{address: 127.0.0.1, ports: {rtp}-{}}}
admin: {{listen: 127.0.0.1:{admin}}}
interfaces:
  - name: one
    id: 1
    links: [{{{link}}}]
    c_channels: [timeslot: 16, timeslot: 31]
    lines: [ports: 0-9]",
        rtp + 1
    );
    Config::parse(Source::new("gw.yaml", text.as_bytes()).unwrap()).unwrap_or_else(|error| panic!("{error}"))
}

/// A gateway and its far end, with H.248 only.
pub fn h248_pair(host: &str, transport: &str) -> (Config, Config) {
    let gateway = Config { sides: Sides::H248, ..config(host, transport, "e1d: {}") };
    let controller = gateway.far_end(Sides::H248).unwrap();
    (gateway, controller)
}
