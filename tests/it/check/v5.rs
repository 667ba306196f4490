//! Each rule of V5, with a trace that trips it and a near miss.

use super::script::{brief, capture, check_with, expect};

const CALL: &str = "0 an 480111 00 030184\n10 le 480111 01\n";
/// Something on another port, a minute on.
const LATER: &str = "\n60000 le 480112 08\n60010 an 480112 09";
const ALLOCATED: &str = "20 le 480001 20 40020111 42020003\n30 an 480001 21\n";
const LINK: &str = "0 le fce1fee17f\n10 an fce1fee173\n";

fn in_call(rest: &str) -> String {
    format!("{CALL}{rest}{LATER}")
}

#[test]
fn form() {
    expect([
        (in_call("100 an 480111 02 000180 0401"), "v5.malformed 100 an"),
        (in_call("100 an 480111 02 000180 040180"), "v5.malformed 100 an"),
        (in_call("100 an signal 040181"), ""),
        (in_call("100 le 480111 07"), "v5.unknown-message 100 le"),
        (in_call("100 le fce3fee30000 480111 0c"), "v5.unknown-message 100 le"),
        (in_call("100 le fce1fee10000 480111 0c\n110 an 480111 0d 95 130180"), ""),
        (in_call("100 an 480111 0c"), "v5.direction 100 an"),
        (in_call("100 an signal 010181"), "v5.direction 100 an"),
        (in_call("100 le signal 010181"), ""),
        (in_call("100 an 480111 02 040181"), "v5.missing-element 100 an"),
        (in_call("100 an 480111 02 000180\n110 le 480111 03 000181"), "v5.missing-element 100 an"),
        (in_call("100 le 480001 20 40020111\n110 an 480001 2a 450187"), "v5.missing-element 100 le"),
        (in_call("100 le 480111 08 040181\n110 an 480111 09"), "v5.unexpected-element 100 le?"),
        (in_call("100 le 480111 08 030180\n110 an 480111 09"), ""),
        (in_call("100 an 480111 0d 95 13028802"), "v5.complaint 100 le?"),
        (in_call("90 le 480111 07\n100 an 480111 0d 95 13028407"), "v5.unknown-message 90 le"),
    ]);
}

#[test]
fn data_link() {
    let frame = |ms: u32, ns: u8, port: u8| format!("{ms} le fce1fee1{:02x}00 4801{port:02x} 09\n", ns << 1);
    let run = |numbers: &[u8]| {
        LINK.to_owned() + &String::from_iter((1..).zip(numbers).map(|(index, ns)| frame(index * 100, *ns, index as u8)))
    };
    expect([
        (run(&[0, 1, 2, 3]), ""),
        (run(&[0, 1, 3, 4, 5]), "v5.link-sequence 300 le"),
        (run(&[0, 1, 9, 3, 4]), "v5.link-sequence 300 le"),
        (run(&[0, 1]) + &frame(1200, 1, 2), ""),
        // The frame that was lost is rejected, and both are sent again.
        (run(&[0, 2]) + "210 an fce1fee10902\n" + &frame(220, 1, 9) + &frame(230, 2, 2), ""),
        (frame(0, 0, 1) + &frame(10, 0, 2) + &frame(20, 0, 3), ""),
        (run(&[0, 3, 4, 5, 9, 10, 11, 15, 16, 17, 21]), "capture.incomplete 1100 -?"),
        (run(&[0, 1]) + "300 an fce1fee1010a\n400 an fce1fee1010a", "v5.link-acknowledgement 300 an"),
        (run(&[0, 1]) + "300 an fce1fee10104", ""),
        (run(&[0]) + "150 an fce1fee10104\n" + &frame(200, 2, 2), "v5.link-sequence 200 le"),
        (format!("0 le fce1fee17f\n1000 le fce1fee17f{LATER}"), "v5.unanswered 0 an"),
    ]);
}

#[test]
fn signal_numbers() {
    let digit = |ms: u32, number: u8| format!("{ms} an 480111 02 0001{:02x} 040181\n", 0x80 | number);
    let ack = |ms: u32, number: u8| format!("{ms} le 480111 03 0001{:02x}\n", 0x80 | number);
    let wrapping = String::from_iter((1..200).map(|index| format!("{} an signal 040181\n", index * 100)));
    expect([
        (in_call(&(digit(100, 0) + &digit(200, 1) + &ack(300, 2))), ""),
        (in_call(&(digit(100, 0) + &digit(200, 2) + &digit(300, 3) + &ack(400, 4))), "v5.signal-sequence 200 an"),
        (in_call(&(digit(100, 0) + &digit(200, 0) + &ack(400, 1))), "v5.signal-sequence 200 an"),
        (in_call(&(digit(100, 0) + &ack(150, 2) + &digit(200, 2) + &ack(400, 3))), "v5.signal-sequence 200 an"),
        (in_call(&(digit(100, 0) + &ack(150, 5) + &digit(200, 1) + &ack(400, 2))), "v5.signal-acknowledgement 150 le"),
        (in_call(&(digit(100, 0) + &digit(200, 1) + &ack(210, 1) + &ack(5000, 2))), ""),
        (in_call(&(digit(100, 0) + &ack(110, 1) + &digit(200, 1))), "v5.unanswered 200 le"),
        (in_call(&digit(100, 0)), "v5.unanswered 100 le?"),
        (in_call(&(digit(100, 0) + "200 le 480111 08\n210 an 480111 09")), ""),
        (in_call(&wrapping), ""),
        (digit(100, 57) + &ack(110, 58) + LATER, ""),
    ]);
}

#[test]
fn states() {
    let cleared = |rest: &str| in_call(&format!("100 le 480111 08\n{rest}"));
    expect([
        (cleared("110 an 480111 09\n9000 an signal 040181\n9100 an signal 040182"), "v5.state 9000 an"),
        (cleared("105 an 480111 02 000180 040181\n110 an 480111 09"), ""),
        (cleared("105 le 480111 02 000180 030181\n110 an 480111 09"), "v5.state 105 le"),
        (cleared("101 an 480111 08"), ""),
        (cleared("110 an 480111 09\n200 le 480111 01"), "v5.state 200 le"),
        (in_call("9000 le 480111 00 010181\n9010 an 480111 01"), "v5.state 9000 le"),
        (in_call("11 an 480111 00 030184"), ""),
        (format!("0 an 480111 00 030184\n5 an 480111 02 000180 040181\n10 le 480111 01{LATER}"), "v5.state 5 an"),
        // A collision, which the LE loses.
        (format!("0 an 480111 00 030184\n1 le 480111 00 010181\n10 le 480111 01{LATER}"), ""),
        (format!("0 an 480111 00 81\n10 le 480111 09{LATER}"), ""),
        (in_call(&format!("{ALLOCATED}100 an 480009 24")), "v5.state 100 an"),
        (format!("0 an 480009 24{LATER}"), ""),
    ]);
}

#[test]
fn answers() {
    let seizure = "0 an 480111 00 030184\n";
    expect([
        (format!("{seizure}4000 an 480111 00 030184\n14000 an 480111 00 030184{LATER}"), "v5.unanswered 0 le"),
        (format!("{seizure}100 an signal 040181{LATER}"), "v5.unanswered 0 le"),
        (format!("{seizure}4000 an 480111 00 030184\n4010 le 480111 01{LATER}"), ""),
        (format!("{seizure}3900 le 480111 01{LATER}"), ""),
        (format!("{seizure}4500 le 480111 01{LATER}"), "v5.late 4500 le?"),
        (
            format!("0 le 480111 00 010181\n2000 le 480111 00 010181\n4000 le 480111 08\n6000 le 480111 08{LATER}"),
            "v5.unanswered 0 an",
        ),
        (in_call("100 le 480111 08"), "v5.unanswered 100 an"),
        (in_call("100 le 480111 08\n200 an 480111 00 030185\n210 le 480111 01"), "v5.unanswered 100 an"),
        (in_call("20 le 480001 20 40020111 42020003"), "v5.unanswered 20 an"),
        (in_call("20 le 480112 10 200191"), "v5.unanswered 20 an"),
        (in_call("20 le 480112 10 200191\n30 an 480112 11 200191"), ""),
        // The trace ends, and the trace has one direction.
        (format!("{CALL}100 le 480111 08\n1000 le 480112 09"), ""),
        (format!("{seizure}100 an 480111 02 000180 040181\n50000 an 480111 09\n60000 an 480111 01"), ""),
    ]);
}

#[test]
fn timeslots() {
    let allocated = |rest: &str| in_call(&format!("{ALLOCATED}{rest}"));
    let (freed, cleared) =
        ("200 le 480002 23 40020111 42020003\n210 an 480002 24\n", "100 le 480111 08\n110 an 480111 09\n");
    let other = "300 le 480003 20 40020113 42020003\n310 an 480003 21\n";
    expect([
        (allocated(other), "v5.timeslot-taken 300 le"),
        (allocated(&format!("{cleared}{other}")), "v5.timeslot-taken 300 le"),
        (allocated(&format!("{freed}{other}")), ""),
        (allocated(&other.replace("42020003", "42020103")), ""),
        (allocated(&other.replace("42020003", "42020023")), ""),
        (allocated(cleared), "v5.timeslot-not-freed 20 le"),
        (
            allocated(&format!("{cleared}300 le 480003 20 40020111 42020004\n310 an 480003 21")),
            "v5.timeslot-not-freed 20 le",
        ),
        (allocated(&format!("{cleared}{freed}")), ""),
        (allocated(""), ""),
        (format!("{CALL}{ALLOCATED}{cleared}"), ""),
        (allocated(&freed.replace("42020003", "42020004")), "v5.timeslot-mismatch 200 le"),
        (in_call(freed), ""),
    ]);
}

#[test]
fn a_damaged_capture_is_no_ones_fault() {
    let found = |file: Vec<u8>| {
        Vec::from_iter(
            check_with(file, None).0.iter().map(|finding| brief(finding).split(' ').next().unwrap().to_owned()),
        )
    };
    let text = "12:00:00 an 48011100030184\n12:00:01 le 48 01 11 O1\n12:01:00 le 48011208\n12:01:00 an 48011209\n";
    assert_eq!(found(text.into()), ["capture.damaged"]);
    let mut file = capture(&in_call(""));
    file.truncate(file.len() - 9);
    assert_eq!(found(file), ["capture.incomplete"]);
}
