//! The voice path against spandsp, multimon-ng, ffmpeg and tshark.

use std::net::UdpSocket;
use std::time::Duration;

use v5gw::media::{
    CallerDisplay, Command, Digit, EventKind, LineSettings, ModemTone, Modulation, Payload, RtpSettings, Signal, g711,
};

use crate::peers::{ffmpeg, multimon, run, spandsp, text, words};
use crate::rig::*;

const KEYS: &str = "0123456789*#ABCD";

fn all_keys() -> Signal {
    Signal::digits(KEYS.chars().filter_map(Digit::from_char).collect())
}

/// What a line is sent for a signal.
fn played(signal: Signal) -> Vec<u8> {
    let mut rig = Rig::new();
    rig.line(A, LineSettings::default());
    rig.apply(Command::play(A, 1, signal));
    rig.run(3000);
    assert_eq!(rig.events_at(A), [EventKind::Played { id: 1 }]);
    rig.heard[&A].clone()
}

fn listen(audio: &[u8]) -> Rig {
    let mut rig = Rig::new();
    rig.line(A, detecting());
    rig.say(A, audio);
    rig.run(audio.len() / 8 + 50);
    rig
}

#[test]
fn spandsp_and_multimon_decode_our_dtmf() {
    let audio = played(all_keys());
    assert_eq!(text(spandsp("dtmf-rx", &audio)), KEYS);
    assert_eq!(multimon("DTMF", &audio).replace("DTMF: ", "").replace('\n', ""), KEYS);
}

#[test]
fn spandsp_dtmf_is_decoded_and_crosses_as_events_once() {
    let keys = format!("{KEYS}1122");
    let audio = spandsp(&format!("dtmf-tx {keys}"), b"");
    assert_eq!(listen(&audio).digits_at(A), keys);
    let mut rig = Rig::back_to_back(cancelling(), with_events);
    rig.say(A, &audio);
    rig.run(4000);
    assert_eq!(text(spandsp("dtmf-rx", &rig.heard[&B])), keys);
}

#[test]
fn spandsp_fax_and_modem_tones_are_told_apart() {
    use ModemTone::{Ans, AnsAm, AnsAmBar, AnsBar, Cng, Ct, V21Flag};
    for tone in [Cng, Ct, V21Flag, Ans, AnsBar, AnsAm, AnsAmBar] {
        let audio = spandsp(&format!("tone-tx {tone:?}"), b"");
        for offset in 0..40 {
            assert_eq!(listen(&audio[offset..]).events_at(A), [EventKind::ModemTone(tone)], "offset {offset}");
        }
    }
}

#[test]
fn spandsp_and_multimon_decode_our_caller_display() {
    let body = b"\x80\x16\x01\x0812211530\x02\x0a0123456789";
    let checksum = body.iter().fold(0u8, |sum, &octet| sum.wrapping_sub(octet));
    let expected: String = body.iter().map(|octet| format!("{octet:02x}")).collect();
    for (modulation, name) in [(Modulation::V23, "v23"), (Modulation::Bell202, "bell202")] {
        for (alerting_tone, off_hook) in [(false, false), (true, false), (true, true)] {
            let message = [&body[..], &[checksum]].concat();
            let delay = Duration::from_millis(500);
            let audio = played(Signal::Display(CallerDisplay { message, modulation, delay, alerting_tone, off_hook }));
            assert_eq!(text(spandsp(&format!("display-rx {name}"), &audio)).trim(), expected);
            assert_eq!(audio[..4040], silence(505));
            assert_eq!(level_at(2750.0, &audio[4040..4680]) > -17.0, alerting_tone);
            if modulation == Modulation::V23 {
                assert!(multimon("CLIPFSK", &audio).contains("0123456789"));
            }
        }
    }
}

#[test]
fn g711_agrees_with_ffmpeg() {
    let all: Vec<u8> = (0..=255).collect();
    assert_eq!(v5gw::media::wav(&all)[44..], ffmpeg("-f alaw -ar 8000 -i - -f s16le -", &all));
    let mut rig = Rig::call(LineSettings::default(), towards(PEER));
    rig.deliver(&packet(0, 0, 0, 1, &all));
    rig.run(100);
    let linear = ffmpeg("-f mulaw -ar 8000 -i - -f s16le -", &all);
    let alaw = linear.as_chunks().0.iter().map(|&pair| g711::encode(i16::from_le_bytes(pair).into()));
    assert!(find(&rig.heard[&A], &alaw.collect::<Vec<_>>()).is_some());
}

/// Two sockets on loopback, on an even port and the next.
fn socket_pair() -> (u16, [UdpSocket; 2]) {
    let attempt = |_| {
        let rtp = UdpSocket::bind(address(0)).unwrap();
        let port = Some(rtp.local_addr().unwrap().port()).filter(|port| port % 2 == 0)?;
        Some((port, [rtp, UdpSocket::bind(address(port + 1)).ok()?]))
    };
    (0..1000).find_map(attempt).expect("a free pair of ports")
}

#[test]
fn ffmpeg_sends_us_rtp_and_rtcp() {
    let ((port, sockets), audio) = (socket_pair(), codes(1, 1000));
    ffmpeg(&format!("-f alaw -ar 8000 -i - -c copy -f rtp rtp://127.0.0.1:{port}?pkt_size=172"), &audio);
    let mut rig = Rig::call(LineSettings::default(), RtpSettings { latching: true, ..towards(PEER) });
    // The packets have waited in the sockets, and are handed over at the pace of their audio.
    let (mut buffer, mut datagrams) = ([0; 2000], [0; 2]);
    for (offset, socket) in sockets.iter().enumerate() {
        socket.set_nonblocking(true).unwrap();
        while let Ok((length, from)) = socket.recv_from(&mut buffer) {
            rig.engine.receive(PORT + offset as u16, from, &buffer[..length], rig.now);
            rig.run((length - 12) / 8);
            datagrams[offset] += 1;
        }
    }
    rig.run(100);
    assert!(find(&rig.heard[&A], &audio).is_some());
    let counters = rig.engine.counters();
    assert!(datagrams[1] > 0 && counters.malformed + counters.foreign == 0, "{counters:?}");
}

#[test]
fn ffmpeg_receives_our_rtp_in_both_laws() {
    for send in [Payload::PCMA, Payload::PCMU] {
        let ((_, sockets), (port, _)) = (socket_pair(), socket_pair());
        let sdp = format!("v=0\nc=IN IP4 127.0.0.1\nm=audio {port} RTP/AVP {}\n", send.number);
        let arguments =
            "-protocol_whitelist fd,pipe,udp,rtp -localaddr 127.0.0.1 -analyzeduration 1 -f sdp -i - -t 2 -f alaw -";
        let receiver = std::thread::spawn(move || ffmpeg(arguments, sdp.as_bytes()));
        let mut rig = Rig::call(LineSettings::default(), RtpSettings { send, ..towards(port) });
        let audio = if send == Payload::PCMA { codes(1, 500) } else { sines(&[(1020.0, -10.0)], 500) };
        // The audio repeats, as ffmpeg joins in whenever it is ready.
        while !receiver.is_finished() {
            rig.say(A, &audio);
            for _ in 0..25 {
                rig.run(20);
                for sent in rig.sent.drain(..) {
                    sockets[usize::from(sent.port - PORT)].send_to(&sent.bytes, sent.to).unwrap();
                }
                std::thread::sleep(Duration::from_millis(10));
            }
        }
        let heard = receiver.join().unwrap();
        if send == Payload::PCMA {
            assert!(find(&heard, &audio).is_some());
        } else {
            assert!((level_at(1020.0, &heard[..4000]) + 10.0).abs() < 0.2);
        }
    }
}

/// A pcap file of raw IPv4, a millisecond between packets.
fn capture(sent: &[Sent]) -> Vec<u8> {
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65535, 101].map(u32::to_le_bytes).concat();
    for (Sent { port, to, bytes }, n) in sent.iter().zip(0..) {
        let mut packet = Vec::new();
        let headers = etherparse::PacketBuilder::ipv4([127, 0, 0, 1], [127, 0, 0, 1], 64).udp(*port, to.port());
        headers.write(&mut packet, bytes).unwrap();
        let length = packet.len() as u32;
        file.extend([n / 1000, n % 1000 * 1000, length, length].map(u32::to_le_bytes).concat());
        file.extend(packet);
    }
    file
}

#[test]
fn tshark_finds_no_fault_in_our_rtp_and_rtcp() {
    let mut rig = Rig::back_to_back(LineSettings::default(), with_events);
    rig.apply(Command::play(RTP, 1, all_keys()));
    rig.run(10_000);
    // On hold, sender reports give way to receiver reports.
    rig.rtp(PORT, RtpSettings { mode: v5gw::media::Mode::ReceiveOnly, ..with_events(PEER) });
    rig.run(20_000);
    let file = capture(&rig.sent);
    let tshark = |filter: &str, fields: &str| {
        let fields = words(fields).join(" -e ");
        let arguments =
            format!("-n -r - -d udp.port=={PORT},rtp -d udp.port=={},rtcp -T fields -e {fields} -Y", PORT + 1);
        text(run("tshark", &[&words(&arguments)[..], &[filter]].concat(), &file))
    };
    assert_eq!(tshark("_ws.malformed || _ws.expert || !(rtp || rtcp)", "frame.number _ws.expert"), "");

    let numbers = |text: String| -> Vec<u64> { words(&text).iter().map(|word| word.parse().unwrap()).collect() };
    let sequence = numbers(tshark("rtp && udp.srcport == 20000", "rtp.seq"));
    assert!(sequence.windows(2).all(|pair| pair[1] == pair[0] + 1));
    assert_eq!(sequence.len() as u64, rig.statistics(RTP).packets_sent);
    let mut ends = numbers(tshark("rtpevent.end_of_event == 1", "rtpevent.event_id rtpevent.duration"));
    ends.retain(|&number| !(640..=760).contains(&number));
    assert_eq!(ends, (0..16).flat_map(|code| [code; 3]).collect::<Vec<_>>());

    let reports = tshark("rtcp && udp.srcport == 20001", "rtcp.pt rtcp.length_check rtcp.ssrc.cum_nr");
    let mut reports: Vec<_> = reports.lines().map(|line| line.replace("True", "1")).collect();
    reports.dedup();
    assert_eq!(reports, ["200,202\t1\t0", "201,202\t1\t0"]);
}
