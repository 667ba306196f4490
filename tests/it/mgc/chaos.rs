//! Anything at any moment, from a seed. Once the faults stop, no line is stuck and every meter
//! pulse is accounted for.

use super::rig::*;

const LINES: usize = 3;
const PATTERNS: [&str; 9] = ["A=aln", "A=$", "S=", "MF=aln/1/0", "MF=aln/1/1", "meterPulse", "AV=", "SC=", "SG"];
const ERRORS: [u16; 8] = [411, 430, 433, 440, 500, 505, 510, 513];

fn step(rig: &mut Rig, random: &mut fastrand::Rng) {
    let line = random.usize(..LINES);
    let change = |rig: &mut Rig, name: &str, parameters: &str| {
        drop(rig.send(&format!("C=-{{SC={name}{{SV{{{parameters},RE=\"900\"}}}}}}")))
    };
    let says = [
        Establish(Some(RINGING)),
        EstablishAck(None),
        EstablishAck(None),
        Allocation,
        Deallocation,
        Disconnect(None),
        Signal(REVERSAL),
        Signal(meter_pulse()),
        Signal(meter_pulse()),
        Unblock,
    ];
    match random.u8(..100) {
        0..45 => drop(rig.try_le(line, random.choice(says).unwrap())),
        45..60 => rig.hook(line, random.bool()),
        60..65 => rig.notify(line, "dd/ce{ds=\"5\"}"),
        65..78 => rig.wait(random.choice([10, 300, 1500]).unwrap()),
        78 => rig.wait(25_000),
        79..82 => rig.msan.faults.push((random.choice(PATTERNS).unwrap(), Fault::NoReply)),
        82..85 => {
            rig.msan.faults.push((random.choice(PATTERNS).unwrap(), Fault::Error(random.choice(ERRORS).unwrap())))
        }
        85..92 => (rig.msan.faults, rig.msan.is_dead) = (Vec::new(), false),
        92 => rig.msan.is_dead = true,
        93 => drop(rig.try_le(line, Block)),
        94 => change(rig, &format!("aln/1/{line}"), random.choice(["MT=FO", "MT=GR", "MT=GR,DL=2"]).unwrap()),
        95..98 => change(rig, "aln/*", "MT=RS"),
        98 => change(rig, "ROOT", "MT=DC"),
        _ => {
            rig.msan.contexts.clear();
            change(rig, "ROOT", "MT=RS");
        }
    }
}

fn run(seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let changes = [("v5.2", "v5.1")];
    let packages = ["g stimal al alert dd MGCInfo", ANALOG][seed as usize % 2];
    let mut rig = Rig::with(packages, &changes[..usize::from(seed.is_multiple_of(3))]);
    (0..150).for_each(|_| step(&mut rig, &mut random));

    (rig.msan.faults, rig.msan.is_dead) = (Vec::new(), false);
    rig.send(r#"C=-{SC=*{SV{MT=RS,RE="900"}}}"#);
    for line in 0..LINES {
        rig.hook(line, false);
        for primitive in [Unblock, Disconnect(None), Deallocation] {
            rig.try_le(line, primitive);
        }
    }
    rig.wait(45_000);
    assert_eq!(rig.status("/lines/in_service"), 4, "{}", rig.status(""));
    rig.assert_nothing_is_left();

    let count = |name: &str| rig.status(&format!("/counters/{name}")).as_u64().unwrap();
    let (charged, lost, played) = (count("meter_pulses"), count("meter_pulses_lost"), rig.msan.meter_pulses);
    assert!(played <= charged && played + lost >= charged, "{charged} charged, {played} played, {lost} reported lost");
    rig.lines_that_heard(Unblock);
    for line in 0..LINES {
        rig.call(line);
    }
}

#[test]
fn every_line_recovers_and_no_pulse_is_doubled_or_silently_lost() {
    let seeds = std::env::var("V5GW_SEEDS").map_or(40, |count| count.parse().unwrap());
    let failed: Vec<_> = (0..seeds).filter(|&seed| std::panic::catch_unwind(|| run(seed)).is_err()).collect();
    assert!(failed.is_empty(), "seeds {failed:?}");
}
