use std::net::UdpSocket;
use std::path::Path;

use v5gw::config::{Config, Sides};
use v5gw::daemon::Daemon;
use v5gw::e1::Alarm;
use v5gw::gateway::node::{Channel, Output};
use v5gw::media::{Command, Endpoint, EventKind, Failure, LineSettings, RtpSettings, Signal};

use super::e1d::StandIn;
use super::probe::{PATIENCE, Probe, addresses, config, start};

fn pseudowire(kind: &str, options: &str) -> (Config, Config) {
    let near = config("127.0.0.1", "udp", &format!("{kind}: {{{}{options}}}", addresses()));
    let far = near.far_end(Sides::V5).unwrap();
    (near, far)
}

/// Frames of all sizes cross both ways on both C-channels: whole, once and in order.
fn carry_frames(a: &Probe, b: &Probe) {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut frames = Vec::new();
    for length in [5, 535, 266, 6, 6, 6].into_iter().chain(7..40) {
        for timeslot in [16, 31] {
            let frame: Vec<u8> = (0..length).map(|_| rng.u8(..) | rng.u8(..)).collect();
            frames.push((Channel { link: 0, timeslot }, frame));
        }
    }
    [a, b].into_iter().for_each(|end| end.wait_for_link(Ok(())));
    [a, b].into_iter().for_each(|end| end.state().to_send.extend(frames.clone()));
    frames.sort_by_key(|(channel, _)| *channel);
    for end in [a, b] {
        end.wait("frames", |state| state.frames.len() >= frames.len());
        let mut received = std::mem::take(&mut end.state().frames);
        received.sort_by_key(|(channel, _)| *channel);
        assert_eq!(received, frames);
    }
}

fn carry_sa7(a: &Probe, b: &Probe) {
    for bit in [false, true] {
        a.output(Output::Sa7 { link: 0, bit });
        b.wait("Sa7", |state| state.sa7.last() == Some(&bit));
    }
    assert_eq!((a.state().sa7.len(), b.state().sa7.len()), (0, 2));
}

#[test]
fn cesopsn_follows_a_far_end_that_comes_late_and_restarts() {
    let (near, far) = pseudowire("cesopsn", "");
    let a = start(&near);
    for _ in 0..2 {
        a.wait_for_link(Err(Alarm::NoPackets));
        carry_frames(&a, &start(&far));
    }
    a.wait("the load", |state| state.load.is_some());
    let sent = a.state().tapped.iter().filter(|(sent, _)| *sent).count();
    assert_eq!((sent, a.state().tapped.len()), (156, 312));
}

#[test]
fn satop_carries_frames_and_sa7_on_the_far_clock_with_rtp() {
    let (near, far) = pseudowire("satop", ", rtp: true, clock: remote, packet_time: 2ms");
    let (a, b) = (start(&near), start(&far));
    carry_frames(&a, &b);
    carry_sa7(&a, &b);
}

#[test]
fn a_frame_that_is_queued_at_the_end_still_leaves() {
    let (near, far) = pseudowire("cesopsn", ", packet_time: 4ms");
    let (a, b) = (start(&near), start(&far));
    b.wait_for_link(Ok(()));
    a.state().to_send.push_back((Channel { link: 0, timeslot: 16 }, vec![1; 100]));
    a.wait("the frame to be taken", |state| state.to_send.is_empty());
    drop(a);
    b.wait("the frame", |state| state.frames.len() == 1);
}

fn e1d(path: &Path, interface: u8) -> Config {
    let link = format!("e1d: {{socket: '{}', interface: {interface}}}, timeslots: '1-3,16,31'", path.display());
    config("127.0.0.1", "udp", &link)
}

#[test]
fn e1d_is_waited_for_and_found_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("e1d.ctl");
    let (a, b) = (start(&e1d(&path, 0)), start(&e1d(&path, 1)));
    for has_sa_bits in [true, false] {
        [&a, &b].into_iter().for_each(|end| end.wait_for_link(Err(Alarm::NoDriver)));
        let daemon = StandIn::start(&path, has_sa_bits);
        carry_frames(&a, &b);
        if has_sa_bits {
            carry_sa7(&a, &b);
            daemon.raise(0x44, 0);
            daemon.raise(0x42, 0);
            a.wait_for_link(Err(Alarm::Ais));
            daemon.raise(0x43, 0);
            a.wait_for_link(Err(Alarm::Remote));
            assert_eq!(b.state().link(), Some(Ok(())));
        }
    }
}

#[test]
fn a_device_that_is_not_dahdi_is_refused_at_its_line() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let link = format!("dahdi: {{device: '{}', first_channel: 32}}", file.path().display());
    let error = Daemon::open(&config("127.0.0.1", "udp", &link)).err().unwrap().to_string();
    assert!(error.starts_with("gw.yaml:8:13: DAHDI channel 47 through "), "{error}");
}

#[test]
fn speech_crosses_from_a_timeslot_to_rtp() {
    let (near, far) = pseudowire("cesopsn", "");
    let (a, b) = (start(&near), start(&far));
    a.wait_for_link(Ok(()));
    let listener = UdpSocket::bind("127.0.0.1:0").unwrap();
    listener.set_read_timeout(Some(PATIENCE)).unwrap();
    let port = *near.media.ports.start();
    let (line, rtp) = (Endpoint::Line { link: 0, timeslot: 5 }, Endpoint::Rtp { port });
    let set_line = || Command::SetLine { link: 0, timeslot: 5, settings: LineSettings::default() };
    let settings = RtpSettings { remote: listener.local_addr().ok(), ..RtpSettings::default() };
    let set_rtp = Command::SetRtp { port, settings };

    let rival = UdpSocket::bind(("127.0.0.1", port + 1)).unwrap();
    a.output(Output::Media(set_rtp.clone()));
    let failure = EventKind::NetworkFailure(Failure::Socket);
    a.wait("the port in use", |state| state.media.iter().any(|event| event.kind == failure));
    drop(rival);

    let record = Command::Record { endpoint: rtp, samples: 8000 };
    for command in [set_line(), set_rtp, record].into_iter().chain(Command::join(line, rtp)) {
        a.output(Output::Media(command));
    }
    let ramp: Vec<u8> = (0..160).collect();
    b.output(Output::Media(set_line()));
    b.output(Output::Media(Command::play(line, 1, Signal::Audio(ramp.repeat(500).into()))));
    let (mut packet, mut heard) = ([0; 172], Vec::new());
    let holds_ramp = |audio: &[u8]| audio.windows(160).any(|window| window == ramp);
    // Each packet is sent back, so that the other direction is tried too.
    let recorded = |probe: &Probe| {
        probe.state().media.iter().find_map(|event| match &event.kind {
            EventKind::Recorded(audio) => Some(audio.clone()),
            _ => None,
        })
    };
    while recorded(&a).is_none() {
        let (length, from) = listener.recv_from(&mut packet).unwrap();
        assert_eq!((length, from.port()), (172, port));
        heard.extend(&packet[12..]);
        packet[8] ^= 1;
        listener.send_to(&packet, from).unwrap();
        assert!(heard.len() < 30 * 8000, "nothing was recorded");
    }
    assert!(holds_ramp(&heard) && holds_ramp(&recorded(&a).unwrap()));
}
