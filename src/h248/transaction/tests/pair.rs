//! Two endpoints on a network that loses, doubles and delays messages.

use std::collections::BTreeMap;

use super::*;

const REQUESTS: u32 = 60;

fn run(encoding: Encoding, seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut ends = [0, 1].map(|side| {
        let settings = Settings {
            give_up: Duration::from_secs(120),
            keep_replies: Duration::from_secs(130),
            ..Settings::default()
        };
        let mut endpoint = Endpoint::<u32>::new(address(side).into(), settings, seed + u64::from(side));
        endpoint.add_peer(PeerSettings { encoding, max_message: 200, ..PeerSettings::new(address(1 - side)) });
        endpoint
    });
    // Every third reply needs several segments.
    let results =
        |n: u32| vec![Action::new(n, vec![Command::modify("aln/1"); if n.is_multiple_of(3) { 40 } else { 1 }])];
    let mut now = Instant::now();
    for n in 1..=REQUESTS {
        ends[0].request(PEER, [Action::new(n, [Command::modify("aln/*")])], n, now);
    }
    let (mut network, mut slow) = (BTreeMap::new(), Vec::new());
    let (mut executed, mut answered) = (Vec::new(), Vec::new());
    for _ in 0..3000 {
        now += Duration::from_millis(100);
        while let Some(entry) = network.first_entry().filter(|entry| matches!(entry.key(), (at, _) if *at <= now)) {
            let (side, octets): (usize, Vec<u8>) = entry.remove();
            assert!(ends[side].receive(PEER, address(0), &octets, now));
        }
        for (side, end) in ends.iter_mut().enumerate() {
            end.handle_timeout(now);
            while let Some(event) = end.poll_event() {
                match event {
                    Event::Request { from, actions } => {
                        executed.push(actions[0].context.0);
                        slow.push((now + Duration::from_millis(random.u64(..3000)), from, actions[0].context.0));
                    }
                    Event::Reply { token, reply, .. } => {
                        assert_eq!(reply.actions, results(token));
                        answered.push(token);
                    }
                    other => panic!("seed {seed}: {other:?}"),
                }
            }
            for (_, from, n) in slow.extract_if(.., |(due, ..)| side == 1 && *due <= now) {
                end.reply(from, results(n), now);
            }
            while let Some(Transmit { octets, .. }) = end.poll_transmit() {
                assert!(octets.len() <= 200);
                for _ in 0..[0, 1, 1, 2][random.usize(..4)] {
                    network.insert(
                        (now + Duration::from_millis(random.u64(..900)), random.u64(..)),
                        (1 - side, octets.clone()),
                    );
                }
            }
        }
    }
    for mut numbers in [executed, answered] {
        numbers.sort_unstable();
        assert_eq!(numbers, Vec::from_iter(1..=REQUESTS), "seed {seed}");
    }
    assert!(ends[1].counters().duplicates > 0 && ends.iter().all(|end| end.poll_timeout().is_none()));
}

#[test]
fn every_request_is_carried_out_and_answered_exactly_once() {
    for (seed, encoding) in (0..).zip([Encoding::Compact, Encoding::Compact, Encoding::Pretty, Encoding::Binary]) {
        run(encoding, seed);
    }
}
