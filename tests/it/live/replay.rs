//! Live replay, in virtual time.

use std::time::Duration;

use v5gw::capture::{Reader, Record};
use v5gw::check::{Finding, Severity};
use v5gw::config::{Config, Party, Role};
use v5gw::gateway::node::{Input, Node};
use v5gw::replay::live::{Options, Player};
use v5gw::sim::network::{Handle, Network, Traffic};

use super::{add_gateway, ladder, rules};
use crate::sim::rig::{MINUTE, Site};

const CALLS: &str = include_str!("../../../fixtures/calls.hex");
const SOFTSWITCH: &str = include_str!("../../../fixtures/softswitch.txt");

fn read(bytes: impl Into<Vec<u8>>) -> Vec<Record> {
    Reader::from_bytes("trace", bytes.into()).unwrap().collect()
}

/// A fixture with its translation.
fn both_sides(fixture: &str) -> Vec<Record> {
    let both = tempfile::NamedTempFile::new().unwrap();
    let mut v5gw = assert_cmd::Command::new(env!("CARGO_BIN_EXE_v5gw"));
    v5gw.current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(["replay", fixture, "--write"])
        .arg(both.path())
        .assert()
        .success();
    read(std::fs::read(both.path()).unwrap())
}

fn add_player(net: &mut Network, config: &Config, party: Party, trace: &[Record], speed: f64) -> Handle<Player> {
    let config = config.for_party(party).unwrap();
    let options = Options { party, speed, patience: Duration::from_secs(20), seed: party as u64 };
    net.add(&party.to_string(), &config, Player::new(&config, trace, options, net.now()).unwrap())
}

fn finish(net: &mut Network, player: Handle<Player>) -> Vec<Finding> {
    assert!(net.run_until(10 * MINUTE, |net| net.node(player).finished()), "{}", ladder(net));
    net.with(player, |player, _| player.outcome().findings.clone())
}

/// Sent, matched and skipped.
fn counts(net: &mut Network, player: Handle<Player>) -> [u64; 3] {
    net.with(player, |player, _| [player.outcome().sent, player.outcome().matched, player.outcome().skipped])
}

/// Plays `party` from one trace at its peer from another, and gives the peer's findings.
fn duet(
    [party, peer]: [Party; 2],
    played: &str,
    expected: &str,
    speed: f64,
) -> (Network, Handle<Player>, Vec<Finding>) {
    let (mut net, config) = (Network::new(1), Site::new(Role::Mg).config());
    let first = add_player(&mut net, &config, party, &read(played), speed);
    let second = add_player(&mut net, &config, peer, &read(expected), speed);
    let findings = finish(&mut net, second);
    finish(&mut net, first);
    (net, second, findings)
}

fn h248_sent(net: &Network) -> String {
    let messages = net.log.entries.iter().filter_map(|entry| {
        if let Traffic::H248(octets) = &entry.traffic { Some(String::from_utf8_lossy(octets)) } else { None }
    });
    messages.collect()
}

#[test]
fn a_trace_passes_through_our_gateway_in_both_roles() {
    let trace = both_sides("fixtures/calls.pcapng");
    for (role, parties) in [(Role::Mgc, [Party::Le, Party::Mg]), (Role::Mg, [Party::An, Party::Mgc])] {
        let (mut net, config) = (Network::new(1), Site::new(role).config());
        add_gateway(&mut net, &config);
        for (party, player) in parties.map(|party| (party, add_player(&mut net, &config, party, &trace, 1.0))) {
            let findings = finish(&mut net, player);
            let [sent, matched, skipped] = counts(&mut net, player);
            // Unlike the recorded exchange, our LE keeps the timeslot while the line is off hook.
            let expected = if party == Party::An { &["DE-ALLOCATION did not come"][..] } else { &[] };
            let messages = Vec::from_iter(findings.iter().map(|finding| finding.message.as_str()));
            assert!(
                messages == expected && sent >= 7 && matched >= 7 && skipped == 0,
                "{party}\n{findings:#?}\n{}",
                ladder(&net)
            );
        }
    }
}

#[test]
fn the_recorded_pace_is_kept_or_scaled() {
    for (speed, seconds) in [(1.0, 34.0), (10.0, 3.4), (0.5, 68.0)] {
        let (mut net, le, findings) = duet([Party::An, Party::Le], CALLS, CALLS, speed);
        assert_eq!((findings, counts(&mut net, le)), (vec![], [11, 13, 0]));
        let when = |text: &str| {
            net.log
                .entries
                .iter()
                .find(|entry| entry.v5().is_some_and(|message| message.to_string().contains(text)))
                .unwrap()
                .time
        };
        let call = (when("on hook") - when("off hook")).as_secs_f64();
        assert!((seconds..seconds + 0.2).contains(&call), "{speed}: {call}");
    }
}

/// The V5 fixture at layer 3, so that a message can be added or dropped.
fn layer3() -> String {
    let frames = CALLS.lines().filter(|line| line.starts_with("20"));
    frames.map(|line| format!("{} {}\n", &line[..26], line[45..].split('#').next().unwrap().trim())).collect()
}

#[test]
fn each_difference_in_v5_gives_one_finding() {
    let (trace, one, zero) = (layer3(), "04 01 81\n", "04 01 8a\n");
    let recall = "2026-01-05 09:30:21.000 AN 48 01 11 02 00 01 83 02 01 f6\n";
    let twice = format!("{recall}{}", recall.replace("21.000", "21.050").replace("01 83", "01 84"));
    for (played, rule, frame) in [
        (trace.replace(zero, "04 01 89\n"), "answer-differs", 6),
        (trace.replace(recall, &recall.replace("21.000", "09.000").replace("f6", "f3")), "answer-differs", 13),
        (trace.replace(recall, ""), "answer-missing", 13),
        (trace.replace(recall, &twice), "answer-unexpected", 13),
        (trace.replace(one, "@").replace(zero, one).replace('@', zero), "answers-reordered", 5),
    ] {
        assert_ne!(played, trace);
        let (net, _, findings) = duet([Party::An, Party::Le], &played, &trace, 1.0);
        let first =
            Vec::from_iter(findings.iter().map(|finding| (finding.rule, finding.frame.unwrap().number, finding.port)));
        assert_eq!(first, [(rule, frame, Some(17))], "{}\n{findings:#?}", ladder(&net));
    }
}

#[test]
fn h248_is_renumbered_and_sends_no_speech_to_recorded_addresses() {
    let remote = "}, Remote {\nv=0\nc=IN IP4 192.0.2.99\nm=audio 4000 RTP/AVP 8\na=rtcp:4001 IN IP4 192.0.2.99\n}";
    let trace = SOFTSWITCH
        .replace("RTP/AVP 8\n}", &format!("RTP/AVP 8\n{remote}"))
        .replace("Subtract = * }", "Subtract = aln/17, Subtract = rtp/1 }");
    let (mut net, mg, findings) = duet([Party::Mgc, Party::Mg], &trace, &trace, 1.0);
    assert_eq!((findings, counts(&mut net, mg)), (vec![], [3, 8, 0]), "{}", ladder(&net));
    let sent = h248_sent(&net);
    assert!(
        sent.contains("{C=1{S=aln/1/17,S=rtp/2}}") && !sent.contains("192.0.2") && !sent.contains("T=101"),
        "{sent}"
    );
}

#[test]
fn each_difference_in_h248_gives_one_finding() {
    let refusal = "Reply = 104 { Context = 7 { Modify = aln/17 { Error = 513 {} } } }";
    for (parties, from, to, expected) in [
        ([Party::Mgc, Party::Mg], "numofpulses = 40", "numofpulses = 41", &["answer-differs"][..]),
        ([Party::Mgc, Party::Mg], "sig = meterPulse, numofpulses = 40", "NumOfPulses = 40, sig = \"METERPULSE\"", &[]),
        ([Party::Mgc, Party::Mg], ", dd/ce { DigitMap = { (1xx|0xxxxxx) } }", "", &["answer-missing"]),
        ([Party::Mg, Party::Mgc], "\"110\"", "\"112\"", &["answer-differs"]),
        ([Party::Mg, Party::Mgc], "Reply = 104 { Context = 7 { Modify = aln/17 } }", refusal, &["answer-differs"]),
    ] {
        assert!(SOFTSWITCH.contains(from));
        let (net, _, findings) = duet(parties, &SOFTSWITCH.replace(from, to), SOFTSWITCH, 1.0);
        assert_eq!(rules(&findings), expected, "{to}\n{}\n{findings:#?}", ladder(&net));
    }
}

/// So it does when the player on the gateway's other side is the first to leave.
#[test]
fn a_line_that_goes_out_of_service_once_the_recording_is_over_only_warns() {
    let block = |time| format!("2026-01-05 09:30:{time} AN 48 01 11 10 20 01 93\n");
    let forced = "MEGACO/2 [192.0.2.10]:2944 Transaction = 9 { Context = - {
        ServiceChange = aln/17 { Services { Method = Forced, Reason = 905 } } } }\n";
    let (v5, disconnect) = (layer3(), "2026-01-05 09:30:58.020");
    let subtract = "MEGACO/2 [192.0.2.1]:2944 Transaction = 106";
    for (parties, trace, played, severity) in [
        ([Party::An, Party::Le], &v5[..], v5.clone() + &block("58.500"), Severity::Warning),
        ([Party::An, Party::Le], &v5, v5.replace(disconnect, &(block("58.001") + disconnect)), Severity::Error),
        ([Party::Mg, Party::Mgc], SOFTSWITCH, [SOFTSWITCH, forced].concat(), Severity::Warning),
        (
            [Party::Mg, Party::Mgc],
            SOFTSWITCH,
            SOFTSWITCH.replace(subtract, &[forced, subtract].concat()),
            Severity::Error,
        ),
    ] {
        let (net, _, findings) = duet(parties, &played, trace, 1.0);
        let found = Vec::from_iter(findings.iter().map(|finding| (finding.rule, finding.severity)));
        assert_eq!(found, [("answer-unexpected", severity)], "{}\n{findings:#?}", ladder(&net));
    }
}

#[test]
fn a_trace_cut_at_either_end_leaves_nothing_standing() {
    let trace = layer3();
    let cut = Vec::from_iter(trace.lines().skip(4).take(21)).join("\n");
    let (net, _, findings) = duet([Party::An, Party::Le], &cut, &cut, 1.0);
    // What follows is the other player clearing up.
    assert_eq!((findings[0].rule, &findings[0].message[..2]), ("left-out", "8 "));
    let said = Vec::from_iter(net.log.entries.iter().filter_map(|entry| Some(entry.v5()?.kind.to_string())));
    assert!(
        ["DISCONNECT", "DE-ALLOCATION"].iter().all(|kind| said.iter().any(|said| said == kind)),
        "{}",
        ladder(&net)
    );

    let (mut net, config) = (Network::new(1), Site::new(Role::Mg).config());
    let (start, end) = (
        SOFTSWITCH.find("MEGACO/2 [192.0.2.10]:2944 Transaction = 1 ").unwrap(),
        SOFTSWITCH.find("MEGACO/2 [192.0.2.1]:2944 Transaction = 105").unwrap(),
    );
    add_player(&mut net, &config, Party::Mg, &read(SOFTSWITCH), 1.0);
    let mgc = add_player(&mut net, &config, Party::Mgc, &read(&SOFTSWITCH[start..end]), 1.0);
    assert_eq!(finish(&mut net, mgc), [], "{}", ladder(&net));
    assert!(h248_sent(&net).contains("{C=1{S=*"), "{}", ladder(&net));
}

#[test]
fn an_absent_or_silent_peer_and_a_stop_are_reported() {
    let config = Site::new(Role::Mg).config();
    for (party, trace) in [(Party::An, CALLS), (Party::Le, CALLS), (Party::Mg, SOFTSWITCH), (Party::Mgc, SOFTSWITCH)] {
        let mut net = Network::new(1);
        let player = add_player(&mut net, &config, party, &read(trace), 1.0);
        assert_eq!(rules(&finish(&mut net, player)), ["peer-not-up"]);
    }
    let mut net = Network::new(1);
    let [an, le] = [Party::An, Party::Le].map(|party| add_player(&mut net, &config, party, &read(CALLS), 1.0));
    net.run_for(Duration::from_secs(5));
    net.silence(an, true);
    let findings = rules(&finish(&mut net, le));
    assert!(findings.contains(&"answer-missing") || findings.contains(&"answer-unexpected"), "{findings:?}");

    let mut net = Network::new(1);
    let [an, _] = [Party::An, Party::Le].map(|party| add_player(&mut net, &config, party, &read(CALLS), 1.0));
    net.run_for(Duration::from_secs(5));
    net.with(an, |player, now| player.handle(Input::Stop, now));
    assert_eq!(rules(&finish(&mut net, an)), ["replay-stopped"]);
    assert!(ladder(&net).contains("on hook") && net.elapsed() < Duration::from_secs(9), "{}", ladder(&net));
}

#[test]
fn lines_that_the_configuration_lacks_get_free_ones() {
    let player = |lines| {
        let config = Site { lines, ..Site::new(Role::Mg) }.config().for_party(Party::An).unwrap();
        let options = Options { party: Party::An, speed: 1.0, patience: MINUTE, seed: 0 };
        Player::new(&config, &read(CALLS), options, std::time::Instant::now())
            .map(|mut player| player.outcome().to_string())
    };
    assert!(player(18).unwrap().starts_with("port 18 was played as port 0\nPlayed"));
    assert!(player(1).unwrap_err().contains("none left for port 18"));
}

#[test]
fn repeats_are_dropped_and_refusals_and_blocking_are_played() {
    let trace = [
        "AN 48 01 11 00 03 01 84", // off hook, twice
        "AN 48 01 11 00 03 01 84",
        "LE 48 01 11 01",
        "LE 48 00 01 20 40 02 01 11 42 02 00 03", // an allocation, rejected
        "AN 48 00 01 22 44 01 82",
        "LE 48 01 11 08", // both ends disconnect at once
        "AN 48 01 11 08",
        "AN 48 01 11 00 82", // line information
        "LE 48 01 11 09",
        "AN 48 01 11 10 20 01 93", // block, and unblock
        "AN 48 01 11 10 20 01 91",
        "LE 48 01 11 10 20 01 91",
        "LE 48 01 11 00 01 01 81", // ringing, refused
        "AN 48 01 11 09",
    ];
    let timed = |(second, message)| format!("2026-01-05 09:30:{second:02}.000 {message}\n");
    let trace = String::from_iter(trace.into_iter().enumerate().map(timed));
    let (mut net, le, findings) = duet([Party::An, Party::Le], &trace, &trace, 1.0);
    assert_eq!((findings, counts(&mut net, le)), (vec![], [5, 7, 0]), "{}", ladder(&net));
}
