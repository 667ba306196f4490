//! LAPV5-DL: scripts by Q.921, and libosmocore's LAPD core as a peer.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use v5gw::v5::lapv5::{DataLink, Indication};
use v5gw::v5::wire::{Frame, Protocol};
use v5gw::v5::{Options, Side};

use super::octets;

fn deliver(link: &mut DataLink, frame: &[u8], now: Instant) -> Option<Vec<u8>> {
    let Frame::DataLink(frame) = Frame::parse(frame).unwrap() else { panic!("an ISDN frame") };
    link.handle_frame(&frame, now).map(Vec::from)
}

/// The LE's end. Frames are written from the C/R octet on, without the address's second octet:
/// `fe` starts the LE's commands and the AN's responses, `fc` the others.
struct Script {
    link: DataLink,
    now: Instant,
}

impl Script {
    fn starting() -> Self {
        let mut link = DataLink::new(Protocol::Pstn, Side::Le, &Options::default());
        let now = Instant::now();
        link.start(now);
        let mut script = Self { link, now };
        script.expect(&["fe 7f"]);
        script
    }

    fn established() -> Self {
        let mut script = Self::starting();
        script.receive("fe 73");
        assert_eq!(script.link.poll_indication(), Some(Indication::Established));
        script
    }

    fn receive(&mut self, frame: &str) -> Option<Vec<u8>> {
        deliver(&mut self.link, &octets(&format!("fce1{}e1{}", &frame[..2], &frame[2..])), self.now)
    }

    fn send(&mut self, messages: impl IntoIterator<Item = u8>) {
        messages.into_iter().for_each(|octet| _ = self.link.send(vec![octet]));
    }

    #[track_caller]
    fn expect(&mut self, frames: &[&str]) {
        let sent = std::iter::from_fn(|| self.link.poll_frame(self.now));
        let sent = Vec::from_iter(sent.map(|frame| hex::encode([&frame[2..3], &frame[4..]].concat())));
        assert_eq!(sent, Vec::from_iter(frames.iter().map(|frame| frame.replace(' ', ""))));
    }

    #[track_caller]
    fn expect_after(&mut self, seconds: u64, frames: &[&str]) {
        self.now += Duration::from_secs(seconds);
        assert_eq!(self.link.next_deadline(), Some(self.now));
        self.link.handle_timeout(self.now);
        self.expect(frames);
    }
}

#[test]
fn sabme_is_repeated_n200_times_and_again_after_a_pause() {
    let mut s = Script::starting();
    (0..3).for_each(|_| s.expect_after(1, &["fe 7f"]));
    s.expect_after(1, &[]);
    assert_eq!(s.link.poll_indication(), Some(Indication::Unanswered));
    s.receive("fc 0101");
    s.expect(&["fc 1f"]);
    s.expect_after(1, &["fe 7f"]);
    s.receive("fc 7f");
    s.receive("fe 73");
    s.expect(&["fc 73"]);
    assert!(s.link.is_established());
}

#[test]
fn the_window_is_seven_and_nr_is_that_of_the_moment_of_sending() {
    let mut s = Script::established();
    s.send(0..9);
    assert_eq!(s.receive("fc 0000 aa"), Some(vec![0xaa]));
    s.expect(&["fe 0002 00", "fe 0202 01", "fe 0402 02", "fe 0602 03", "fe 0802 04", "fe 0a02 05", "fe 0c02 06"]);
    s.receive("fc 0202 bb");
    s.expect(&["fe 0e04 07"]);
    s.receive("fc 0402 cc");
    s.expect(&["fc 0106"]);
    s.receive("fe 090c");
    s.expect(&["fe 0c06 06", "fe 0e06 07", "fe 1006 08"]);
}

#[test]
fn a_frame_that_is_no_longer_wanted_is_never_sent_again() {
    for (reject, frames) in [("fe 0902", ["fe 0200 02"]), ("fe 0900", ["fe 7f"])] {
        let mut s = Script::established();
        s.send([0]);
        s.expect(&["fe 0000 00"]);
        s.send([1]);
        s.link.discard();
        s.send([2]);
        s.receive(reject);
        s.expect(&frames);
        assert_eq!(s.link.backlog(), 1);
    }
}

#[test]
fn a_gap_is_rejected_once() {
    let mut s = Script::established();
    assert_eq!([s.receive("fc 0200 bb"), s.receive("fc 0400 cc")], [None, None]);
    s.expect(&["fc 0900"]);
    s.receive("fc 0601 dd");
    s.expect(&["fc 0101"]);
    assert!(s.receive("fc 0000 aa").is_some());
    s.expect(&["fc 0102"]);
}

#[test]
fn a_busy_end_is_polled_and_sent_nothing() {
    let mut s = Script::established();
    s.receive("fe 0500");
    s.send([1]);
    for _ in 0..6 {
        s.expect_after(1, &["fe 0101"]);
        s.receive("fe 0501");
    }
    s.receive("fe 0100");
    s.expect(&["fe 0000 01"]);

    s.link.set_busy(true);
    assert_eq!(s.receive("fc 0002 aa"), None);
    s.expect(&["fc 0500"]);
    s.link.set_busy(false);
    s.expect(&["fc 0100"]);
}

#[test]
fn silence_is_polled_and_then_the_link_is_reset_with_its_messages_kept() {
    let mut s = Script::established();
    s.expect_after(10, &["fe 0101"]);
    s.receive("fe 0101");
    s.send([1]);
    s.expect(&["fe 0000 01"]);
    s.expect_after(1, &["fe 0101"]);
    s.receive("fe 0101");
    s.expect(&["fe 0000 01"]);
    (0..3).for_each(|_| s.expect_after(1, &["fe 0101"]));
    s.expect_after(1, &["fe 7f"]);
    assert_eq!(s.link.poll_indication(), Some(Indication::Lost));
    s.receive("fe 73");
    s.expect(&["fe 0000 01"]);
}

#[test]
fn a_reset_repeats_no_message_whose_copy_could_hit_the_next_path() {
    let mut s = Script::established();
    for message in ["48 0105 09", "48 0105 00 030184", "48 0105 08"] {
        s.link.send(octets(message));
    }
    s.expect(&["fe 0000 48010509", "fe 0200 48010500030184", "fe 0400 48010508"]);
    s.receive("fe 0f");
    s.expect(&["fe 7f"]);
    s.receive("fe 73");
    s.expect(&["fe 0000 48010508"]);
}

#[test]
fn protocol_errors_reset_the_link_and_disc_releases_it() {
    let long = format!("fc 0000 {}", "00".repeat(261));
    for frame in ["fe 0102", "fe 0f", "fe 87", "fc af", "fc 0d00", "fc 0100 00", &long] {
        let mut s = Script::established();
        assert_eq!(s.receive(frame), None);
        s.expect(&["fe 7f"]);
    }
    let mut s = Script::established();
    s.receive("fc 53");
    s.expect(&["fc 73"]);
    s.expect_after(1, &["fe 7f"]);
}

struct Osmocom {
    process: Child,
    output: BufReader<ChildStdout>,
    frames: Vec<Vec<u8>>,
    messages: Vec<Vec<u8>>,
    up: bool,
}

impl Osmocom {
    fn new(program: &Path, side: Side) -> Self {
        let mut command = Command::new(program);
        command.arg(side.to_string().to_lowercase()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let output = BufReader::new(process.stdout.take().unwrap());
        Self { process, output, frames: Vec::new(), messages: Vec::new(), up: false }
    }

    fn tell(&mut self, command: &str) {
        self.process.stdin.as_ref().unwrap().write_all(format!("{command}\n").as_bytes()).unwrap();
        for line in (&mut self.output).lines().map(Result::unwrap) {
            match line.split_once(' ').unwrap_or((&line, "")) {
                ("frame", frame) => self.frames.push(octets(frame)),
                ("data", message) => self.messages.push(octets(message)),
                (".", _) => return,
                (state, _) => self.up = state == "up",
            }
        }
        panic!("the peer ended on {command}");
    }
}

impl Drop for Osmocom {
    fn drop(&mut self) {
        // Waiting closes its input, at which it ends.
        self.process.wait().unwrap();
    }
}

#[test]
fn libosmocore_gets_and_gives_every_message_once_on_a_lossy_channel() {
    let program = crate::support::c::build("osmo_lapd", &["osmogsm", "osmocore", "talloc"]);

    // Enough to take the sequence numbers round three times.
    let messages =
        Vec::from_iter((0..400u16).map(|n| [&n.to_be_bytes()[..], &[0x7e; 258][..usize::from(n) * 37 % 259]].concat()));
    for (seed, side) in [(1, Side::An), (2, Side::Le)] {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut now = Instant::now();
        let mut ours = DataLink::new(Protocol::Pstn, side, &Options::default());
        let mut theirs = Osmocom::new(&program, side.peer());
        ours.start(now);
        if side == Side::An {
            theirs.tell("establish");
        }
        let mut unsent = messages.iter();
        let mut received = Vec::new();
        let mut lost = 0;
        for _ in 0..3_000 {
            let up = theirs.up && ours.is_established();
            let mut arrives = || {
                let dropped = up && random.u8(..100) < 5;
                lost += usize::from(dropped);
                !dropped
            };
            for message in unsent.by_ref().take(usize::from(up) * 2) {
                ours.send(message.clone());
                theirs.tell(&format!("send {}", hex::encode(message)));
            }
            while let Some(frame) = ours.poll_frame(now) {
                if arrives() {
                    theirs.tell(&format!("frame {}", hex::encode(frame)));
                }
            }
            for frame in theirs.frames.drain(..).filter(|_| arrives()) {
                received.extend(deliver(&mut ours, &frame, now));
            }
            now += Duration::from_millis(50);
            ours.handle_timeout(now);
            theirs.tell("tick 50");
        }
        assert!(lost > 40, "only {lost} frames were lost");
        let indications = Vec::from_iter(std::iter::from_fn(|| ours.poll_indication()));
        assert_eq!(indications, [Indication::Established]);
        assert_eq!((received.len(), theirs.messages.len()), (400, 400));
        assert!(received == messages && theirs.messages == messages);
    }
}
