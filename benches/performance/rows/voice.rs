//! Live voice between pseudowires and RTP, against a loop that only moves the same packets.
//!
//! The daemon runs in this process, with every timeslot joined to an RTP session from the start.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use v5gw::config::{Config, Role};
use v5gw::daemon::{self, Daemon, Until};
use v5gw::gateway::node::{Channel, Input, Node, Output, Status};
use v5gw::media::{self, Detect, Endpoint, LineSettings, RtpSettings};

use crate::support::site::{self, RTP_PORT, STM_1, Site};
use crate::support::table::{Line, figure, grouped};
use crate::support::{clock, peer};

const CALLS_A_LINK: usize = 30;
const RTP_A_SECOND: usize = 50;
const COST_RATIO: f64 = 1.5;
const WARM_UP: Duration = Duration::from_secs(2);
const WINDOW: Duration = Duration::from_secs(5);
/// The far end starts after us, and so ends after us.
const LINGER: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
struct Load {
    links: usize,
    packet_ms: usize,
}

/// The E1s that must fit in half a core.
const HALF: usize = 16;

pub fn run(most_links: usize) -> Vec<Line> {
    let program = peer::compile("udp_loop", &[]);
    let mut lines = Vec::new();
    let mut race = |load: Load, (ours, slips): (f64, usize), cores: f64| {
        let (theirs, calls) = (load.bare(&program), grouped(load.links * CALLS_A_LINK));
        let work = format!("Live voice, {calls} calls, {} ms pseudowire packets", load.packet_ms);
        lines.push(
            Line::new(work, format!("{} core, {} slips", figure(ours), grouped(slips)))
                .beside(format!("bare loop: {}", figure(theirs)), ours / theirs)
                .target(
                    format!("≤ {COST_RATIO}×, ≤ {cores} core, no slip"),
                    ours <= COST_RATIO * theirs && ours <= cores && slips == 0,
                ),
        );
    };
    let half = Load { links: HALF.min(most_links), packet_ms: 1 };
    race(half, half.gateway(&program), 0.5);
    let mut most = Vec::new();
    // Longer packets are tried only if the usual ones fall short.
    for packet_ms in [1, 5] {
        if most.contains(&most_links) {
            break;
        }
        let held = [6, 5, 4, 3].into_iter().find_map(|sixths| {
            let links = (most_links * sixths).div_ceil(6);
            let load = Load { links, packet_ms };
            Some((load, load.gateway(&program))).filter(|(_, (cores, slips))| *cores <= 1.0 && *slips == 0)
        });
        held.into_iter().for_each(|(load, result)| race(load, result, 1.0));
        most.extend(held.map(|(load, _)| load.links));
    }
    let [calls, aim] = [most.into_iter().max().unwrap_or(0), STM_1].map(|links| links * CALLS_A_LINK);
    let found = if calls == 0 { "none of the loads tried".into() } else { format!("{} calls", grouped(calls)) };
    lines.push(Line::new("Live voice, the most that one core held", found).target(grouped(aim), calls == aim));
    lines
}

impl Load {
    /// Our share of a core, and the breaks that the far end hears.
    fn gateway(self, program: &Path) -> (f64, usize) {
        let Self { links, packet_ms } = self;
        let config = Site { role: Role::Mgc, interfaces: links, links: 1, lines: CALLS_A_LINK, packet_ms }.config();
        let far = self.start(program, "far");
        let daemon = Daemon::open(&config).unwrap_or_else(|error| panic!("{error}"));
        let mut calls = Calls::new(&config);
        daemon::run(vec![(daemon, &mut calls)], Until::AllFinished).unwrap();
        let [(begin, before), (end, after), _] = calls.marks[..] else { panic!("interrupted") };
        let [_, received, breaks] = far.finish();
        // A stream that has stopped has no breaks.
        let due = links * (1000 / packet_ms + CALLS_A_LINK * RTP_A_SECOND) * WINDOW.as_secs() as usize;
        let is_short = received < 0.99 * due as f64;
        ((after - before) / (end - begin).as_secs_f64(), (breaks as usize).max(is_short.into()))
    }

    /// The bare loop's share of a core.
    fn bare(self, program: &Path) -> f64 {
        let [_, bare] = ["far", "bare"].map(|part| self.start(program, part)).map(Loop::finish);
        bare[0]
    }

    fn start(self, program: &Path, part: &str) -> Loop {
        let mut hosts = site::hosts();
        hosts.rotate_left(usize::from(part == "far"));
        let numbers = [self.links as u128, 8 * self.packet_ms as u128, WARM_UP.as_millis(), WINDOW.as_millis()];
        let mut child = Command::new(program)
            .arg(part)
            .args(hosts.map(|host| host.to_string()))
            .args(numbers.map(|number| number.to_string()))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(output.next().is_some(), "the {part} loop has not started");
        Loop { child, output }
    }
}

/// A run of `peers/udp_loop.c`.
struct Loop {
    child: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Loop {
    fn finish(mut self) -> [f64; 3] {
        let line = self.output.next().expect("the loop's figures").unwrap();
        assert!(self.child.wait().unwrap().success());
        let figures = Vec::from_iter(line.split(' ').map(|word| word.parse().unwrap()));
        figures.try_into().unwrap()
    }
}

/// Stands in for signalling: it sets the calls up, and reads the clocks.
struct Calls {
    commands: VecDeque<media::Command>,
    start: Instant,
    /// The time and the processor time, at each time of `next_deadline`.
    marks: Vec<(Instant, f64)>,
}

impl Calls {
    fn new(config: &Config) -> Self {
        let links = config.links.iter().enumerate();
        let timeslots = links.flat_map(|(link, entry)| entry.bearers.iter().map(move |&timeslot| (link, timeslot)));
        let mut commands = VecDeque::new();
        for ((link, timeslot), port) in timeslots.zip((RTP_PORT..).step_by(2)) {
            let settings = LineSettings::default();
            commands.push_back(media::Command::SetLine { link, timeslot, settings });
            let settings = RtpSettings {
                remote: Some((site::hosts()[1], port).into()),
                // As `role: mgc` has it.
                detect: Detect { dtmf: true, modem: false },
                ..RtpSettings::default()
            };
            commands.push_back(media::Command::SetRtp { port, settings });
            commands.extend(media::Command::join(Endpoint::Line { link, timeslot }, Endpoint::Rtp { port }));
        }
        Self { commands, start: Instant::now(), marks: Vec::new() }
    }
}

impl Node for Calls {
    fn handle(&mut self, _: Input<'_>, _: Instant) {}

    fn handle_timeout(&mut self, now: Instant) {
        self.marks.push((now, clock::own()));
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.commands.pop_front().map(Output::Media)
    }

    fn poll_frame(&mut self, _: Channel, _: Instant) -> Option<Vec<u8>> {
        None
    }

    fn next_deadline(&self) -> Option<Instant> {
        let times = [Duration::ZERO, WINDOW, WINDOW + LINGER];
        Some(self.start + WARM_UP + *times.get(self.marks.len())?)
    }

    fn status(&self, _: Instant) -> Status {
        Status::default()
    }

    fn finished(&self) -> bool {
        self.next_deadline().is_none()
    }
}
