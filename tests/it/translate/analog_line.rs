//! The mapping for equipment without `stimal`.

use super::script::*;

const CALL: [&str; 10] = [
    OFF_HOOK,
    ACK,
    "an 02 040185",
    "le 02 030181",
    "le 02 0203f80083",
    "an 02 0201f6",
    "le 02 030180",
    "an 02 030185",
    "le 08",
    "an 09",
];

#[test]
fn a_call_is_worded_in_al_xal_and_amet() {
    let dialogue = replay_with(&built_in("analog-line"), &CALL);
    assert_eq!([1, 6, 8].map(|frame| dialogue.descriptor(frame, "OE")), ["al/of", "al/fl", "al/on"]);
    let signals = [4, 5, 7, 9].map(|frame| dialogue.descriptor(frame, "SG"));
    assert_eq!(signals, ["xal/las", "xal/las{KA},amet/mpb{bpc=3}", "amet/mpb{bpc=3,KA}", ""]);
    assert!(!dialogue.all().concat().contains("stimal"));
    assert_eq!(dialogue.back(&built_in("analog-line")).all(), CALL);
}

#[test]
fn ringing_that_is_given_up_clears_the_path() {
    let script = [&modify(1, "SG{al/ri}"), "mg P=1{C=-{MF=aln/17}}", &modify(2, "SG{}")];
    assert_eq!(
        replay_with(&built_in("analog-line"), &script).all(),
        ["le 00 010180", "an 01", "le 02 03018e", "le 08"]
    );
}

#[test]
fn arming_an_idle_line_says_nothing_in_v5() {
    let script = [
        modify(1, "E=1{al/of{strict=exact,EM{SG{cg/dt},E=2{dd/ce{DM=normal},al/on}}},al/on{strict=state}}"),
        notify(2, "al/on{init=on}"),
    ];
    assert_eq!(replay_with(&built_in("analog-line"), &script).all(), [""; 0]);
}

#[test]
fn a_signal_that_these_packages_lack_is_refused() {
    let dialogue =
        replay_with(&built_in("analog-line"), &[OFF_HOOK, ACK, "le 02 03018a", "le 0e 10028484", "le 0e 1002f684"]);
    assert_eq!([dialogue.of(3), dialogue.of(4)], [["an 02 140303018a"], ["an 02 140410028484"]]);
    assert_holds(&dialogue.descriptor(5, "E"), "al/fl{mindur=100,KA}");
}
