//! Dialling: no digit is missed, and none arrives twice.

use v5gw::gateway::node::Input;
use v5gw::media::{self, Endpoint, Event, EventKind};

use super::rig::*;

fn hear(rig: &mut Rig, key: char) {
    let kind = EventKind::DigitStart(media::Digit::from_char(key).unwrap());
    rig.input(Input::Media(Event { endpoint: Endpoint::Rtp { port: 20000 }, kind }));
}

fn complete(rig: &mut Rig, digits: &str) {
    rig.notify(0, &format!("dd/ce{{ds=\"{digits}\",Meth=UM}}"));
}

#[test]
fn the_map_is_armed_again_after_each_digit() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    for key in ["1", "1", "0"] {
        complete(&mut rig, key);
        expect(rig.requests(), &["C=1{MF=aln/1/0{E=..dd/ce{..T:0,..dd/d0..dd/do"]);
        rig.wait(400);
    }
    assert_eq!(rig.heard(0), [digit(1), digit(1), digit(10)]);
}

#[test]
fn a_gateway_with_xdd_buffers_the_digits_instead() {
    let mut rig = Rig::new("g stimal dd xdd");
    rig.call(0);
    rig.notify(0, "xdd/xce{ds=\"7\",Meth=UM}");
    let requests = rig.requests();
    assert!(!requests[0].contains("dd/d0"));
    expect(requests, &["xdd/xce{..bc=30"]);
    rig.wait(400);
    assert_eq!(rig.heard(0), [digit(7)]);
}

#[test]
fn keys_fill_the_gap_and_are_not_doubled_by_the_map() {
    for first in ["dd/d1,dd/ce{ds=\"1\"}", "dd/ce{ds=\"1\"},dd/d1", "dd/ce{ds=\"1\"}"] {
        let mut rig = Rig::new(STIMAL);
        rig.call(0);
        rig.msan.is_dead = true;
        for events in [first, "dd/d1", "dd/d2"] {
            rig.notify(0, events);
            rig.wait(150);
        }
        rig.wait(400);
        assert_eq!(rig.heard(0), [digit(1), digit(1), digit(2)], "{first}");
    }
}

#[test]
fn a_key_that_is_heard_in_the_speech_path_is_not_signalled_too() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    assert!(rig.rtp().detect.dtmf);
    hear(&mut rig, '#');
    rig.wait(2000);
    complete(&mut rig, "F");
    complete(&mut rig, "5");
    rig.wait(100);
    hear(&mut rig, '5');
    rig.wait(1000);
    assert_eq!(rig.heard(0), NOTHING);
    // The same digit from a dial, and a hang-up that must not overtake it.
    complete(&mut rig, "5");
    rig.hook(0, false);
    assert_eq!(rig.heard(0), [digit(5), Signal(ON_HOOK)]);
}

#[test]
fn digits_dialled_before_the_path_is_acknowledged_follow_it() {
    let mut rig = Rig::new(ANALOG);
    rig.hook(0, true);
    complete(&mut rig, "9");
    rig.le(0, EstablishAck(None));
    assert_eq!(rig.heard(0), [SEIZURE, digit(9)]);
}
