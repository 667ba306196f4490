//! `v5gw replay` with its ladder printed, against `tshark -n -r`, which only decodes.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use v5gw::capture::{Place, Writer};
use v5gw::v5::Side;

use crate::support::table::{Line, figure};
use crate::support::{clock, peer, scratch};

const FRAMES: usize = 1_000_000;
const MEMORY_LIMIT_MIB: f64 = 64.0;
/// Pairs of lines, and how many of them are in their calls at once.
const PAIRS: usize = 2000;
const BUSY_PAIRS: usize = 50;
/// The control octet of Receive Ready.
const RR: u8 = 0x01;
const FRAME_INTERVAL: Duration = Duration::from_millis(2);

/// What a capture holds besides the frames that carry messages.
#[derive(Clone, Copy, PartialEq)]
enum Filling {
    /// An RR for each, as on a real link.
    Acknowledgements,
    Nothing,
}

pub fn run() -> Vec<Line> {
    let mut lines = Vec::from([Filling::Acknowledgements, Filling::Nothing].map(race));
    let peaks = [FRAMES, 4 * FRAMES].map(|frames| {
        let (file, _) = capture(frames, Filling::Nothing);
        let peak = peak_mib(&file);
        std::fs::remove_file(file).unwrap();
        peak
    });
    lines.push(
        Line::new(
            "`replay`, peak memory for that and for 4 times as many",
            format!("{} and {} MiB", figure(peaks[0]), figure(peaks[1])),
        )
        .target(format!("< {MEMORY_LIMIT_MIB} MiB"), peaks.iter().all(|&peak| peak < MEMORY_LIMIT_MIB)),
    );
    lines
}

fn race(filling: Filling) -> Line {
    let (each, words) = match filling {
        Filling::Acknowledgements => (2, "every other one an RR"),
        Filling::Nothing => (1, "each with a message"),
    };
    let (file, messages) = capture(FRAMES / each, filling);
    check(&file, messages);
    let rate = |command: &mut Command| {
        let run = || drop(peer::output(command.arg(&file).stdout(Stdio::null())));
        (each * messages) as f64 / clock::of_children(run)
    };
    let work = format!("`replay` of {} V5 frames, {words}", figure((each * messages) as f64));
    Line::race(work, "frames/s", rate(&mut v5gw()), ("tshark", rate(&mut tshark())), 10.0)
}

fn v5gw() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_v5gw"));
    command.arg("replay");
    command
}

fn tshark() -> Command {
    let mut command = Command::new("tshark");
    command.args(["-n", "-r"]);
    command
}

/// We must translate the file with no error, and tshark must see its frames.
fn check(file: &Path, messages: usize) {
    let summary = peer::output(v5gw().arg(file).args(["--summary", "--format", "json"]));
    let summary: serde_json::Value = serde_json::from_slice(&summary).unwrap();
    assert!(summary["v5"] == messages && summary["errors"] == 0, "{summary}");
    assert!(summary["translated"].as_u64() > Some(messages as u64 / 2), "{summary}");
    let rows = peer::output(tshark().arg(file).args(["-c", "2000"]));
    assert!(BufReader::new(&rows[..]).lines().all(|row| row.unwrap().contains("N(R)=")));
}

/// By GNU time, since a child of ours would be charged with our own peak.
fn peak_mib(file: &Path) -> f64 {
    let (report, replay) = (scratch("peak"), v5gw());
    let mut command = Command::new("time");
    command.args(["-f", "%M", "-o"]).arg(&report).arg(replay.get_program()).args(replay.get_args());
    peer::output(command.arg(file).stdout(Stdio::null()));
    std::fs::read_to_string(report).unwrap().trim().parse::<f64>().unwrap() / 1024.0
}

/// The two calls of fixtures/calls.hex over and over, interleaved on many lines. Gives the file and
/// its messages, which are rounded up to whole calls.
fn capture(messages: usize, filling: Filling) -> (PathBuf, usize) {
    let script = Vec::from_iter(include_str!("../../../fixtures/calls.hex").lines().filter_map(step));
    let batches = messages.div_ceil(script.len() * BUSY_PAIRS);
    let path = scratch("replay.pcapng");
    let mut writer = Writer::new(BufWriter::new(File::create(&path).unwrap())).unwrap();
    let mut time = Duration::from_secs(1_767_600_000);
    // Frames sent, by data link and side.
    let mut sent = [[0u8; 2]; 2];
    for batch in 0..batches {
        for (from, model) in &script {
            for place in 0..BUSY_PAIRS {
                let mut frame = for_pair(model, (batch * BUSY_PAIRS + place) % PAIRS, place);
                let (counts, side) = (&mut sent[usize::from(is_bcc(&frame))], usize::from(*from == Side::Le));
                (frame[4], frame[5]) = (counts[side] << 1, counts[1 - side] << 1);
                counts[side] = counts[side].wrapping_add(1);
                time += FRAME_INTERVAL;
                writer.v5_frame(time, Place::default(), Some(*from), &frame).unwrap();
                if filling == Filling::Acknowledgements {
                    let ready = [&frame[..4], &[RR, counts[side] << 1]].concat();
                    let other = [Side::Le, Side::An][side];
                    writer.v5_frame(time + FRAME_INTERVAL / 2, Place::default(), Some(other), &ready).unwrap();
                }
            }
        }
    }
    writer.flush().unwrap();
    (path, batches * script.len() * BUSY_PAIRS)
}

/// The sender and the frame on a line of the fixture.
fn step(line: &str) -> Option<(Side, Vec<u8>)> {
    let mut words = line.split('#').next()?.split_whitespace().skip(2);
    let from = if words.next()? == "LE" { Side::Le } else { Side::An };
    Some((from, hex::decode(String::from_iter(words)).unwrap()))
}

fn is_bcc(frame: &[u8]) -> bool {
    frame[1] == 0xe5
}

/// Moves a frame to another pair of ports, with references and timeslots of its own.
fn for_pair(model: &[u8], pair: usize, place: usize) -> Vec<u8> {
    let mut frame = model.to_vec();
    let move_port = |address: &mut [u8]| {
        let port = usize::from(address[1]) + 2 * pair;
        address.copy_from_slice(&[(port >> 8 << 1 | 1) as u8, port as u8]);
    };
    if !is_bcc(&frame) {
        move_port(&mut frame[7..9]);
        return frame;
    }
    frame[7] = place as u8;
    if let [0x40, 2, high, low, 0x42, 2, link, timeslot] = &mut frame[10..] {
        let mut address = [*high, *low];
        move_port(&mut address);
        [*high, *low] = address;
        (*link, *timeslot) = ((place / 6) as u8, *timeslot + 2 * (place % 6) as u8);
    }
    frame
}
