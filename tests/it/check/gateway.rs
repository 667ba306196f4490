//! Another vendor's gateway, in either role, judged by what it does with one call.

use v5gw::capture::Reader;
use v5gw::check::trace::{Checker, Output};
use v5gw::config::{Names, Role};
use v5gw::mapping::Mapping;
use v5gw::yaml::Source;

use super::script::{brief, capture, check_with, expect};

const DELAY: u32 = 40;
const KEPT: &str = "stimal/stedsig{sig=reversePolarity,KA}";

/// When the gateway receives it, whether it goes to the line, and its words in V5 and in H.248.
#[derive(Clone)]
struct Step(u32, bool, String, String);

fn down(ms: u32, v5: &str, signals: &str) -> Step {
    Step(ms, true, format!("signal {v5}"), format!("C=7{{MF=port9{{SG{{{signals}}}}}}}"))
}

fn up(ms: u32, v5: &str, event: &str) -> Step {
    Step(ms, false, format!("signal {v5}"), format!("C=7{{N=port9{{OE=1{{{event}}}}}}}"))
}

fn pulses(ms: u32, count: u8) -> Step {
    down(
        ms,
        &format!("0203f800{:02x}", 0x80 | count),
        &format!("{KEPT},stimal/pulsedsig{{sig=meterPulse,numofpulses={count}}}"),
    )
}

fn call() -> Vec<Step> {
    let step = |ms, is_down, v5: &str, h248: &str| Step(ms, is_down, v5.into(), h248.into());
    vec![
        step(0, true, "", "C=-{MF=port9{E=1{stimal/stedsig{KA},stimal/pulsedsig{KA},al/*{KA},dd/ce{KA,DM={xx}}}}}"),
        step(5000, false, "480111 00 030184\n+1 le 480111 01", "C=-{N=port9{OE=1{stimal/stedsig{sig=offHook}}}}"),
        step(6000, true, "480001 20 40020111 42020003\n+1 an 480001 21", "C=${A=port9,A=$}"),
        down(10_000, "030181", "stimal/stedsig{sig=reversePolarity}"),
        pulses(12_000, 1),
        pulses(14_000, 1),
        pulses(16_000, 3),
        up(18_000, "0201f6", "stimal/pulsedsig{sig=registerrecall}"),
        down(19_000, "030180", "stimal/stedsig{sig=normalPolarity}"),
        up(20_000, "030185", "stimal/stedsig{sig=onHook}"),
        step(
            21_000,
            true,
            "480111 08\n+1 an 480111 09\n+2 le 480002 23 40020111 42020003\n+3 an 480002 24",
            "C=7{S=*},C=-{MF=port9{SG{stimal/cfin}}}",
        ),
    ]
}

/// What the gateway receives is as in `received`, and what it sends as in `sent`.
fn script(role: Role, received: &[Step], sent: &[Step], delay: u32) -> String {
    let mut script = String::from("90000 mgc C=-{AV=ROOT{AT{}}}\n");
    for (steps, is_sent) in [(received, false), (sent, true)] {
        for Step(ms, is_down, v5, h248) in steps {
            let ms = ms + if is_sent { delay } else { 0 };
            if (*is_down == (role == Role::Mgc)) == is_sent {
                script += &format!("{ms} {} {h248}\n", if *is_down { "mgc" } else { "mg" });
            } else {
                let v5 =
                    (1..4).fold(v5.clone(), |text, step| text.replace(&format!("+{step}"), &(ms + step).to_string()));
                script += &format!("{ms} {} {v5}\n", if *is_down { "le" } else { "an" });
            }
        }
    }
    script
}

/// The step that takes the place of the one at this time.
type Change = (u32, Option<Step>);

fn with(changes: &[Change]) -> Vec<Step> {
    let mut steps = call();
    for (ms, step) in changes {
        steps.retain(|old| old.0 != *ms);
        steps.extend(step.clone());
    }
    steps
}

/// The gateway sends the call with these changes.
fn in_both_roles(cases: &[(&[Change], &str, u32)]) {
    let each = |role| {
        cases.iter().map(move |(changes, rule, ms)| {
            let expected = if rule.is_empty() {
                String::new()
            } else {
                format!(
                    "gateway.{} {ms} gateway{}",
                    rule.trim_end_matches('?'),
                    &rule[rule.trim_end_matches('?').len()..]
                )
            };
            (script(role, &call(), &with(changes), DELAY), expected)
        })
    };
    expect(each(Role::Mgc).chain(each(Role::Mg)));
}

#[test]
fn each_fault_gives_one_finding() {
    let late = |mut step: Step, ms| {
        step.0 = ms;
        Some(step)
    };
    let [reversal, recall, on_hook] = [3, 7, 9].map(|index| call()[index].clone());
    in_both_roles(&[
        (&[], "", 0),
        (&[(12_000, None)], "lost", 12_000),
        (&[(14_000, None)], "lost", 14_000),
        (&[(16_000, None)], "lost", 16_000),
        (&[(10_000, None)], "lost", 10_000),
        (&[(18_000, None)], "lost", 18_000),
        (&[(20_000, None)], "lost", 20_000),
        (&[(21_000, None)], "lost", 21_000),
        (&[(16_000, Some(pulses(16_000, 2)))], "changed", 16_040),
        (&[(16_000, Some(pulses(16_000, 4)))], "changed", 16_040),
        (&[(10_000, Some(down(10_000, "030180", "stimal/stedsig{sig=normalPolarity}")))], "changed", 10_040),
        (&[(18_000, Some(up(18_000, "0201f3", "stimal/pulsedsig{sig=earthLoopPulse}")))], "changed", 18_040),
        (&[(12_500, Some(pulses(12_500, 1)))], "doubled", 12_540),
        (&[(10_500, late(reversal, 10_500))], "doubled", 10_540),
        (&[(20_500, late(on_hook, 20_500))], "doubled", 20_540),
        (&[(8000, late(recall.clone(), 8000))], "invented", 8040),
        (&[(18_000, late(recall, 20_100))], "reordered", 20_040),
    ]);
}

#[test]
fn a_pulse_must_not_undo_reversed_polarity() {
    let bare = [12_000, 14_000].map(|ms| (ms, Some(down(ms, "", "stimal/pulsedsig{sig=meterPulse}"))));
    expect([(script(Role::Mgc, &call(), &with(&bare), DELAY), "gateway.invented 12040 gateway")]);
}

#[test]
fn other_wordings_names_and_delays_pass() {
    let analog = [
        (KEPT, "xal/las{KA}"),
        ("stimal/stedsig{sig=reversePolarity}", "xal/las"),
        ("stimal/stedsig{sig=normalPolarity}", ""),
        ("stimal/pulsedsig{sig=meterPulse,numofpulses", "amet/mpb{bpc"),
        ("stimal/stedsig{sig=offHook}", "al/of"),
        ("stimal/stedsig{sig=onHook}", "al/on"),
        ("stimal/pulsedsig{sig=registerrecall}", "al/fl"),
        (",C=-{MF=port9{SG{stimal/cfin}}}", ""),
    ];
    let respelt = [
        ("reversePolarity", "REVERSEDPOLARITY"),
        ("{sig=", "{signal="),
        ("registerrecall", "registercall"),
        ("port9", "AL/0/3/44"),
    ];
    let split = with(&[(16_000, Some(pulses(16_000, 1))), (16_700, Some(pulses(16_700, 2)))]);
    for role in [Role::Mgc, Role::Mg] {
        let reworded = |pairs: &[(&str, &str)]| {
            pairs.iter().fold(script(role, &call(), &call(), DELAY), |text, (old, new)| text.replace(old, new))
        };
        let scripts = [
            reworded(&analog),
            reworded(&respelt),
            script(role, &call(), &call(), 900),
            script(role, &call(), &split, DELAY),
        ];
        for script in &scripts {
            assert!(check_with(capture(script), None).1.len() >= 8, "{script}");
        }
        expect(scripts.map(|script| (script, "")));
    }
}

#[test]
fn each_translation_has_its_delay_and_a_long_one_is_a_warning() {
    let (_, translations) = check_with(capture(&script(Role::Mg, &call(), &call(), 250)), None);
    assert_eq!(Vec::from_iter(translations.iter().map(|found| found.delay().as_millis())), [250; 8]);
    let early = |ms| with(&[(10_000, Some(down(ms, "030181", "stimal/stedsig{sig=reversePolarity}")))]);
    expect([
        (script(Role::Mgc, &early(6100), &call(), DELAY), ""),
        (script(Role::Mgc, &early(6100), &early(11_500), DELAY), "gateway.slow 11540 gateway?"),
    ]);
}

#[test]
fn digits_are_compared_one_by_one_and_key_presses_are_not() {
    let case = |dialled: &str, report: &str| {
        let digits =
            (7000..).step_by(500).zip(dialled.chars()).map(|(ms, digit)| format!("{ms} an signal 04018{digit}\n"));
        script(Role::Mg, &call(), &call(), DELAY)
            + &String::from_iter(digits)
            + &format!("9000 mg C=7{{N=port9{{OE=1{{dd/ce{{{report}}}}}}}}}")
    };
    expect([
        (case("12a", "ds=\"120\",Meth=UM"), ""),
        (case("", "ds=\"120\",Meth=UM"), ""),
        (case("12a", "ds=\"12\",Meth=PM"), ""),
        (case("12a", "ds=\"10\",Meth=UM"), "gateway.lost 7500 gateway"),
        (case("12a", "ds=\"130\",Meth=UM"), "gateway.changed 9000 gateway"),
        (case("12a", "ds=\"210\",Meth=UM"), "gateway.reordered 9000 gateway"),
    ]);
}

#[test]
fn what_is_refused_or_not_asked_for_is_not_lost() {
    let without_recall = script(Role::Mg, &call(), &with(&[(18_000, None)]), DELAY);
    let without_pulse = |role| script(role, &call(), &with(&[(12_000, None)]), DELAY);
    let refused = "11000 mgc T=1{C=7{MF=port9{SG{stimal/stedsig{sig=reversePolarity,KA},stimal/pulsedsig{sig=earthLoopPulse}}}}}\n\
                   11010 mg P=1{C=7{MF=port9{ER=510{}}}}\n";
    let asked = script(Role::Mgc, &call(), &call(), DELAY) + "10990 le signal 0201f3\n" + refused;
    expect([
        (without_recall.replace("stimal/pulsedsig{KA},al/*{KA},", ""), ""),
        (without_pulse(Role::Mgc) + "12020 an signal 14050203f80081", ""),
        (script(Role::Mg, &call(), &call(), DELAY) + refused, ""),
        (asked.clone() + "11020 an signal 14030201f3", ""),
        (asked, "gateway.lost 11010 gateway"),
    ]);
}

#[test]
fn a_trace_may_start_and_end_anywhere() {
    for role in [Role::Mgc, Role::Mg] {
        let whole = script(role, &call(), &call(), DELAY);
        let time = |line: &str| line.split(' ').next().unwrap().parse::<u32>().unwrap();
        let part =
            |keep: &dyn Fn(u32) -> bool| (Vec::from_iter(whole.lines().filter(|line| keep(time(line)))).join("\n"), "");
        expect(whole.lines().map(time).flat_map(|cut| [part(&|ms| ms >= cut), part(&|ms| ms <= cut)]));
    }
}

#[test]
fn a_line_that_never_crosses_is_lost_only_if_the_configuration_says_where_to() {
    let script = script(Role::Mgc, &call(), &call(), DELAY) + "30000 le 480112 00 010181\n30010 an 480112 01";
    let config = "role: mgc\nh248: {gateways: [127.0.0.1:2954]}\ninterfaces:\n  - name: one\n    id: 1\n    links: [{id: 0, cesopsn: {listen: 127.0.0.1:50000, peer: 127.0.0.1:50001}}]\n    \
                  lines: [{ports: 17, terminations: port9}, {ports: 18, terminations: port10}]";
    let names = Names::parse(Source::new("site.yaml", config.as_bytes()).unwrap()).unwrap();
    let found =
        [None, Some(names)].map(|names| Vec::from_iter(check_with(capture(&script), names).0.iter().map(brief)));
    assert_eq!(found, [["gateway.unpaired 30000 -?"], ["gateway.lost 30000 gateway"]]);
}

#[test]
fn a_long_trace_is_judged_as_it_is_read() {
    let calls = |skipped: u32| {
        let later =
            |round: u32| call().into_iter().map(move |step| Step(step.0 + round * 25_000, step.1, step.2, step.3));
        Vec::from_iter((0..16).flat_map(later).filter(|step| step.0 != skipped))
    };
    let file = capture(&script(Role::Mgc, &calls(1), &calls(139_000), DELAY));
    let mut checker = Checker::new(Mapping::load(Mapping::DEFAULT).unwrap(), None);
    let mut told = Vec::new();
    for record in Reader::from_bytes("test", file).unwrap() {
        checker.push(&record);
        while let Some(output) = checker.poll() {
            if let Output::Finding(finding) = output {
                told.push((brief(&finding), record.time.as_secs() < 270));
            }
        }
    }
    assert_eq!(told, [("gateway.lost 139000 gateway".into(), true)]);
}
