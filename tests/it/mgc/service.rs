//! The service state of single lines, in both directions.

use super::rig::*;

fn change(rig: &mut Rig, termination: &str, parameters: &str) {
    assert!(!rig.send(&format!("C=-{{SC={termination}{{SV{{{parameters}}}}}}}")).contains("ER"));
    rig.wait(200);
}

#[test]
fn terminations_out_of_service_block_their_ports() {
    let mut rig = Rig::new(STIMAL);
    rig.call(1);
    change(&mut rig, "ALN/1/*", r#"MT=FO,RE="904""#);
    assert_eq!(rig.lines_that_heard(Block), [0, 1, 2]);
    rig.wait(60_000);
    rig.assert_nothing_is_left();
    // Our own blocking is not sent back.
    expect(rig.requests(), &["C=1{S=aln/1/1,S=rtp/1}"]);
    change(&mut rig, "aln/1/1", r#"MT=RS,RE="900""#);
    assert_eq!(rig.lines_that_heard(Unblock), [1]);
    change(&mut rig, "*", r#"MT=RS,RE="900""#);
    assert_eq!(rig.lines_that_heard(Unblock), [0, 2]);
    rig.call(1);
}

#[test]
fn a_graceful_change_lets_calls_end_until_its_delay() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.call(1);
    change(&mut rig, "ROOT", r#"MT=GR,RE="905",DL=60"#);
    assert_eq!(rig.lines_that_heard(Block), [2, 3]);
    rig.hook(0, false);
    rig.le(0, Disconnect(None));
    rig.le(0, Deallocation);
    assert_eq!(rig.lines_that_heard(Block), [0]);
    rig.wait(60_000);
    assert_eq!(rig.lines_that_heard(Block), [1]);
    rig.assert_nothing_is_left();
}

#[test]
fn a_graceful_change_can_be_cancelled() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    change(&mut rig, "ROOT", r#"MT=GR,RE="905",DL=60"#);
    change(&mut rig, "ROOT", r#"MT=RS,RE="918""#);
    rig.wait(120_000);
    assert_eq!(rig.heard(0), NOTHING);
    rig.hook(0, false);
    rig.le(0, Disconnect(None));
    rig.le(0, Deallocation);
    rig.wait(5000);
    assert_eq!(rig.status("/lines/in_service"), 4);
}

#[test]
fn a_name_that_the_gateway_refuses_keeps_only_its_own_port_blocked() {
    let mut rig = Rig::cold(STIMAL, &[]);
    rig.msan.faults.push(("aln/1/0", Fault::Error(430)));
    rig.register();
    assert_eq!(rig.lines_that_heard(Unblock), [1, 2, 3]);
    assert_eq!(rig.status("/peers/0/faulty_lines/0/termination"), "aln/1/0");
    rig.wait(30_000);
    rig.msan.faults.clear();
    rig.wait(11_000);
    assert_eq!(rig.lines_that_heard(Unblock), [0]);
    assert_eq!(rig.status("/peers/0/faulty_lines"), serde_json::json!([]));
}

#[test]
fn an_adopted_termination_that_is_out_of_service_stays_blocked() {
    let mut rig = Rig::cold(STIMAL, &[]);
    rig.msan.out_of_service.push("aln/1/1");
    rig.wait(40_000);
    assert_eq!(rig.lines_that_heard(Unblock), [0, 2, 3]);
    // Once, in case an earlier run took it out.
    expect(rig.requests_with("SC="), &["SC=aln/1/1..MT=RS"]);
    rig.msan.out_of_service.clear();
    rig.wait(11_000);
    assert_eq!(rig.lines_that_heard(Unblock), [1]);
}

#[test]
fn a_port_that_the_exchange_blocks_takes_its_termination_out() {
    let mut rig = Rig::new(STIMAL);
    rig.call(1);
    rig.le(1, Block);
    rig.wait(200);
    expect(rig.requests(), &["S=aln/1/1", "C=-{O-SC=aln/1/1{SV{MT=FO"]);
    rig.assert_nothing_is_left();
    change(&mut rig, "aln/1/1", r#"MT=FO,RE="905""#);
    rig.le(1, Unblock);
    rig.wait(200);
    expect(rig.requests(), &["SC=aln/1/1{SV{MT=RS", "AV=aln/1/1", "MF=aln/1/1{E="]);
    rig.heard(1);
    rig.call(1);
}

#[test]
fn a_failed_interface_takes_its_terminations_out_by_wildcard_where_that_is_taken() {
    for takes_wildcards in [true, false] {
        let mut rig = Rig::new(STIMAL);
        rig.msan.faults.extend((!takes_wildcards).then_some(("SC=aln/1/*", Fault::Error(501))));
        rig.set_link(false);
        rig.wait(120_000);
        let whole = "C=-{O-W-SC=aln/1/*{SV{MT=FO..O-SC=aln/2/3";
        let patterns = [whole, "SC=aln/1/0..SC=aln/1/1..SC=aln/1/2..SC=aln/2/3"];
        expect(rig.requests(), &patterns[..if takes_wildcards { 1 } else { 2 }]);
        rig.lines_that_heard(Block);
        rig.set_link(true);
        rig.wait(30_000);
        expect(rig.requests_with("SC="), &["MT=RS"]);
        assert_eq!(rig.lines_that_heard(Unblock), [0, 1, 2, 3]);
        rig.call(2);
    }
}

#[test]
fn a_line_found_off_hook_gets_dial_tone_when_its_port_comes_up() {
    for packages in [ANALOG, "g stimal al"] {
        let mut rig = Rig::cold(packages, &[]);
        rig.set_link(false);
        rig.register();
        let asked = rig.requests_with("aln/1/0");
        assert!(asked[0].contains("al/of{strict=state,KA}"), "{asked:?}");
        rig.notify(0, "al/of{init=on}");
        rig.set_link(true);
        rig.wait(3000);
        assert_eq!(rig.heard(0), [Unblock, SEIZURE]);
        rig.le(0, EstablishAck(None));
        rig.notify(0, "al/of{init=on}");
        assert_eq!(rig.heard(0), NOTHING);
    }
}
