//! Tones, the tone plan, and the queue of signals.

use std::time::Duration;

use v5gw::media::{Command, Direction, EventKind, LineSettings, Options, Refusal, Signal, TonePlan};
use v5gw::yaml::Source;

use super::rig::*;

fn tone(name: &str, milliseconds: Option<u64>) -> Signal {
    Signal::Tone { name: name.into(), duration: milliseconds.map(Duration::from_millis) }
}

fn plan(text: &str) -> Result<TonePlan, String> {
    TonePlan::parse(&Source::new("plan.yaml", text.as_bytes()).unwrap()).map_err(|error| error.to_string())
}

fn two_lines(tones: TonePlan) -> Rig {
    let mut rig = Rig::with(Options { tones, ..Options::default() });
    [A, C].into_iter().for_each(|line| rig.line(line, LineSettings::default()));
    rig.join(A, C);
    rig
}

/// What a line heard between two times in ms. It lags by one block.
fn heard(rig: &Rig, from: usize, to: usize) -> &[u8] {
    &rig.heard[&A][8 * from + 40..8 * to + 40]
}

#[test]
fn congestion_tone_keeps_its_cadence_until_its_time_is_up() {
    let mut rig = two_lines(TonePlan::default());
    rig.apply(Command::play(A, 4, tone("CG/ct", Some(600))));
    rig.run(700);
    for (from, to) in [(0, 250), (500, 600)] {
        assert!((level_at(425.0, heard(&rig, from, to)) + 10.0).abs() < 0.1);
    }
    assert_eq!([heard(&rig, 250, 500), heard(&rig, 600, 690)], [silence(250), silence(90)]);
    assert_eq!(rig.events_at(A), [EventKind::Played { id: 4 }]);
}

#[test]
fn speech_is_heard_in_the_pauses_of_call_waiting() {
    let mut rig = two_lines(TonePlan::default());
    rig.say(C, &codes(1, 400));
    rig.apply(Command::play(A, 1, tone("cg/cw", None)));
    rig.run(410);
    assert_eq!(heard(&rig, 200, 400), &codes(1, 400)[1600..]);
    assert_eq!(rig.heard[&C], silence(410));
}

#[test]
fn a_tone_is_replaced_or_stopped_without_an_event() {
    let mut rig = two_lines(TonePlan::default());
    rig.apply(Command::play(A, 1, tone("cg/dt", None)));
    rig.apply(Command::Play { endpoint: C, id: 2, signal: tone("cg/dt", None), direction: Direction::Internal });
    rig.apply(Command::play(A, 3, tone("cg/sit", None)));
    for stopped in [A, C] {
        rig.run(100);
        rig.apply(Command::Stop(stopped));
    }
    rig.run(100);
    assert!(level_at(950.0, heard(&rig, 0, 100)) > -19.0);
    assert!(level_at(425.0, heard(&rig, 100, 200)) > -11.0);
    assert_eq!([heard(&rig, 200, 290), &rig.heard[&C]], [silence(90), silence(300)]);
    assert_eq!([rig.events_at(A), rig.events_at(C)], [[], []]);
}

#[test]
fn unknown_tones_and_an_overlong_queue_are_refused() {
    let mut rig = two_lines(TonePlan::default());
    rig.apply(Command::play(A, 100, tone("cg/xx", None)));
    (0..65).for_each(|id| rig.apply(Command::play(A, id, Signal::digits(vec![]))));
    let refusals = [Refusal::NoTone { id: 100, name: "cg/xx".into() }, Refusal::QueueFull { id: 64 }];
    assert_eq!(rig.events_at(A), refusals.map(EventKind::Refused));
}

#[test]
fn a_national_plan_replaces_only_the_tones_it_names() {
    let tones = plan("tones:\n  cg/dt: {level: -13, repeat: 2, steps: [{hz: [350, 440], ms: 100}]}").unwrap();
    assert!(tones.contains("xcg/roh"));
    let mut rig = two_lines(tones);
    rig.apply(Command::play(A, 1, tone("cg/dt", None)));
    rig.run(210);
    assert!([350.0, 440.0].iter().all(|&hz| (level_at(hz, heard(&rig, 0, 200)) + 13.0).abs() < 0.2));
    assert_eq!(rig.events_at(A), [EventKind::Played { id: 1 }]);
}

#[test]
fn a_faulty_plan_is_refused_with_place_and_cause() {
    for (entry, cause) in [
        ("cg/dial: {steps: [{hz: [425]}]}", "unknown tone"),
        ("cg/dt: {steps: []}", "at least one step"),
        ("cg/dt: {steps: [{hz: [4250]}]}", "3800 Hz"),
        ("cg/dt: {steps: [{hz: [400, 500, 600, 700]}]}", "at most three"),
        ("cg/dt: {steps: [{hz: [425], level: 9}]}", "3 dBm0"),
        ("cg/dt: {level: 0, steps: [{hz: [350, 440]}]}", "clip"),
        ("cg/dt: {steps: [{hz: [425], ms: 0}]}", "1 ms"),
        ("cg/dt: {steps: [{hz: [425]}, {ms: 5}]}", "only the last"),
        ("cg/dt: {steps: [{hertz: [425]}]}", "hertz"),
    ] {
        let error = plan(&format!("tones:\n  {entry}")).unwrap_err();
        assert!(error.contains("plan.yaml:2:") && error.contains(cause), "{error}");
    }
}
