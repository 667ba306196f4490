//! Hex as people paste it.

use std::time::Duration;

use super::*;
use crate::support::packets::START;

#[test]
fn one_frame_is_read_however_it_is_spelled() {
    let spellings = [
        "fc e1 fc e1 00 00 48 01 05 00 03 01 84",
        "FCE1FCE1000048010500030184",
        "fc:e1:fc:e1:00:00:48:01:05:00:03:01:84",
        "FC-E1-FC-E1-00-00-48-01-05-00-03-01-84",
        "{0xfc, 0xe1, 0xfc, 0xe1, 0x0, 0x0, 0x48, 0x01, 0x05, 0x00, 0x03, 0x01, 0x84},",
        r#""\xfc\xe1\xfc\xe1\x00\x00\x48\x01\x05\x00\x03\x01\x84""#,
        "FCh E1h FCh E1h 00h 00h 48h 01h 05h 00h 03h 01h 84h",
        "fce1 0000 48010500030184",
        "7E FC E1 FC E1 00 00 48 01 05 00 03 01 84 C5 BB 7E",
        "fc e1 00 00 48 01 05 00 03 01 84 # 10 be added",
        "fc e1 00 00 48 01 05 00 03 01 84 ; 10 ms late",
        "fc e1 00 00 48 01 05 00 03 01 84     10 ms late",
        "fc e1 00 00 48 01 05 00 03 01 84 ESTABLISH, an off hook",
        "12 16 fc e1 fc e1 00 00 48 01 05 00 03 01 84",
        "#12 [12:00:01.5] AN->LE ts=16 len=13: fc e1 fc e1 00 00 48 01 05 00 03 01 84",
        "12,2026-01-01T12:00:01Z,AN,48 01 05 00 03 01 84",
        "12\t1.5\tan\t48010500030184\tEstablish",
        "\x1b[1;32man\x1b[0m\0 ４８ 01 05 00 03 01 84",
        "| **AN** | `48010500030184` |",
        "LE <- AN 48 01 05 00 03 01 84",
        "to LE: 48 01 05 00 03 01 84",
        "AN → LE\u{a0}48\u{a0}01\u{a0}05\u{a0}00\u{a0}03\u{a0}01\u{a0}84",
        "Trace taken at the LE\n\nfc e1 fc e1 00 00 48 01 05 00 03 01 84",
        "AN:\n  48 01 05 00 03 01 84",
        "fc e1 fc e1 00 00 48 01\n05 00 03 01 84",
        "O 12:00:01.5 000000 fc e1 fc e1 00 00 48 01\n000008 05 00 03 01 84",
        "O\n0000 fc e1 fc e1 00 00 48 01 05 00 03 01 84",
        "0000   fc e1 fc e1 00 00 48 01   ......H.\n0008   05 00 03 01 84            .....",
        "0000  fc e1 fc e1 00 00 48 01  05 00 03 01 84            ......H. .....",
        "00000000: fce1 fce1 0000 4801 0500 0301 84         ......H......",
        "00000000  fc e1 fc e1 00 00 48 01  05 00 03 01 84  |......H......|\n0000000d",
        "\t0x0000:  fce1 fce1 0000 4801\n\t0x0008:  0500 0301 84",
        "# le 48010501\n// le 48010501\n; le 48010501\nan 48010500030184",
    ];
    let wrong: Vec<_> = spellings.iter().map(|text| (text, list(*text))).filter(|(_, got)| *got != [CALL[0]]).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn long_files_are_read_in_any_encoding() {
    let text = format!("{} # {}\r\n", CALL[0], "é".repeat(300)).repeat(250);
    let utf16: Vec<u8> = "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_be_bytes).collect();
    assert_eq!(list(text), [CALL[0]; 250]);
    assert_eq!(list(utf16), [CALL[0]; 250]);
}

#[test]
fn k12_and_dct2000_give_their_times() {
    let k12 = "+---------+---------------+----------+\n12:00:00,001,002   ETHER\n|0   |fc|e1|fc|e1|00|00|48|01|05|00|03|01|84|\n\n";
    let dct = "Session Transcript (format 3.1)\nJanuary 1, 2026     12:00:00.0000\nan.1/v5dl/1/// r tm 1.2500 $fce1000048010500030184\n";
    let noon = Duration::from_secs(12 * 3600);
    for (text, time) in [(k12, Duration::from_micros(1002)), (dct, Duration::new(u64::from(START) + 1, 250_000_000))] {
        let records = read(text);
        assert_eq!((listing(&records), records[0].time), (vec![CALL[0].into()], noon + time));
    }
}

#[test]
fn times_run_on_over_midnight() {
    let records = read("2026-01-01 23:59:59,5 an 48010501\n00:00:01.250 an 48010501\n1767225600.5 an 48010501");
    let times: Vec<_> = records.iter().map(|record| record.time.as_millis() - u128::from(START) * 1000).collect();
    assert_eq!(times, [86_399_500, 86_401_250, 500]);
}

#[test]
fn a_time_may_be_any_column() {
    for text in ["1,5;an;48010501", "an,48010501,1.5", "48010501\tan\t1.5"] {
        assert_eq!(read(text)[0].time, Duration::from_millis(1500), "{text}");
    }
}

#[test]
fn a_sender_that_is_not_named_follows_from_the_message_or_is_unknown() {
    let (allocation, unknown) = ("480001204002010542020103", format!("? {OFF_HOOK}"));
    assert_eq!(list(format!("{OFF_HOOK}\n{allocation}")), [unknown.clone(), format!("le {allocation}")]);
    assert_eq!(list(format!("rx {OFF_HOOK}")), [unknown]);
    assert_eq!(list(format!("rx {OFF_HOOK}\ntx {allocation}"))[0], CALL[0]);
    assert_eq!(list(format!("tx {OFF_HOOK}\nrx {allocation}"))[0], CALL[0]);
}

#[test]
fn a_mistyped_frame_is_reported_with_its_line() {
    for typo in [
        "an 4801050003018",
        "an 48 01 05 00 03 01 8",
        "an 48 01 05 00 O3 01 84",
        "an 480105000g0184",
        "fc e1 fc e1 0 00 48 01 05 01",
    ] {
        let records = read(format!("# title\n{}\n{typo}\n{}", CALL[0], CALL[1]));
        assert_eq!(listing(&records), [CALL[0], "damaged 2", CALL[1]], "{typo}");
        assert!(matches!(&records[1].content, Content::Damaged(cause) if cause.starts_with("line 3: ")));
    }
}

#[test]
fn a_text_file_may_hold_several_h248_messages() {
    let file = [b"; two\n".to_vec(), notify(1), b"\n\n".to_vec(), notify(2)].concat();
    assert_eq!(list(file), ["T=1", "T=2"]);
    assert_eq!(list("!/1\u{a0}mg \x1b[1mT\x1b[m=1{C=-{MF=aln/5}}"), ["T=1"]);
    assert_eq!(list("MEGAKO/1 <mg> Transaction = 1 { Context = - { } }"), ["unreadable"]);
}
