//! The audio path allocates nothing. This is a binary of its own, as it replaces the allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::net::SocketAddr;
use std::time::{Duration, Instant, SystemTime};

use v5gw::media::{
    Command, Datagram, Detect, Digit, Endpoint, Engine, EventKind, LineSettings, Options, Payload, RtpSettings, Signal,
    g711,
};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on unchanged to the system's allocator.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn address(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}

/// Two lines joined through RTP, with every feature on, and a third that listens to both.
fn set_up(engine: &mut Engine, now: Instant) {
    let detect = Detect { dtmf: true, modem: true };
    let line = |timeslot| Endpoint::Line { link: 0, timeslot };
    let settings = LineSettings { echo_canceller: true, gain_db: -3, detect, ..Default::default() };
    let mut commands = Vec::from([1, 2, 3].map(|timeslot| Command::SetLine { link: 0, timeslot, settings }));
    for (timeslot, port, peer, send) in [(1, 10, 20, Payload::PCMA), (2, 20, 10, Payload::PCMU)] {
        let (remote, events) = (Some(address(peer)), Some(101));
        let settings =
            RtpSettings { remote, send, detect, send_events: events, receive_events: events, ..Default::default() };
        commands.push(Command::SetRtp { port, settings });
        commands.extend(Command::join(line(timeslot), Endpoint::Rtp { port }));
    }
    let keys = Signal::digits("123".chars().filter_map(Digit::from_char).collect());
    commands.extend([
        Command::Hear { listener: line(3), sources: vec![line(1), line(2)] },
        Command::play(Endpoint::Rtp { port: 10 }, 1, keys),
        Command::play(line(1), 2, Signal::Tone { name: "cg/bt".into(), duration: None }),
        Command::Record { endpoint: line(2), samples: 8000 },
    ]);
    commands.into_iter().for_each(|command| engine.apply(command, now));
}

#[test]
fn packets_and_frames_allocate_nothing() {
    let mut now = Instant::now();
    let mut engine = Engine::new(Options::default(), now, SystemTime::UNIX_EPOCH);
    set_up(&mut engine, now);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut in_flight = Vec::with_capacity(16);
    let (mut keys, mut reports) = (0, 0);

    let before = ALLOCATIONS.get();
    assert!(before > 0, "the allocator does not count");
    for _ in 0..1600 {
        now += Duration::from_millis(5);
        let received = [(); 40].map(|()| [g711::encode(4000.0 * (rng.f32() - 0.5)); 32]);
        let mut send = |Datagram { port, to, bytes }: Datagram<'_>| {
            let mut copy = [0; 200];
            copy[..bytes.len()].copy_from_slice(bytes);
            in_flight.push((port, to, copy, bytes.len()));
        };
        engine.exchange(0, &received, &mut [[0; 32]; 40], now, &mut send);
        engine.tick(now, &mut send);
        for (port, to, bytes, length) in in_flight.drain(..) {
            reports += port % 2;
            // Some are lost, some come twice, and each is followed by a malformed one.
            for length in [length, length, 7].into_iter().filter(|_| rng.u8(..4) > 0) {
                engine.receive(to.port(), address(port), &bytes[..length], now);
            }
        }
        while let Some(event) = engine.poll_event() {
            keys += usize::from(matches!(event.kind, EventKind::DigitStart(_)));
        }
    }
    assert_eq!(ALLOCATIONS.get(), before);
    let counters = engine.counters();
    assert!(keys >= 3 && reports >= 2 && counters.concealed_blocks > 0, "{keys} {reports} {counters:?}");
}
