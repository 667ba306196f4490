//! Names, values and times.

use std::collections::HashSet;
use std::time::Duration;

use v5gw::h248::*;

#[test]
fn names_ignore_case_and_keep_their_spelling() {
    let set = HashSet::from([TerminationId::new("Aln/6/31")]);
    assert_eq!(set.get(&"aln/6/31".into()).unwrap().as_str(), "Aln/6/31");
    assert!(ItemName::from("CTYP/DTONE").is("ctyp/dtone"));
    assert!(Name::new("B") > Name::new("a"));
}

#[test]
fn parsing_refuses_what_no_message_can_carry() {
    for bad in ["", "a b", "a{", &"a".repeat(65)] {
        assert!(bad.parse::<TerminationId>().is_err(), "{bad}");
    }
    assert!("al".parse::<ItemName>().is_err());
    assert!("[192.0.2.1]:2944 x".parse::<Mid>().is_err());
    assert_eq!("<mg>:1".parse(), Ok(Mid::Domain("mg".into(), Some(1))));
}

#[test]
fn wildcards_match_any_run_but_never_root() {
    for (pattern, id, matches) in [
        ("*", "aln/1/2", true),
        ("*", "root", false),
        ("ROOT", "root", true),
        ("ALN/1/*", "aln/1/2", true),
        ("aln/1/*", "aln/12/2", false),
        ("aln/*/2", "aln/1/2", true),
        ("a*/1/*2", "aln/3/2", false),
        ("aln/1*1", "aln/1", false),
        ("aln/1", "aln/12", false),
        ("rtp/$", "rtp/9", true),
    ] {
        assert_eq!(TerminationId::new(pattern).matches(&id.into()), matches, "{pattern} and {id}");
    }
}

#[test]
fn values_convert() {
    assert_eq!(Value::token("0x1F").as_int(), Some(31));
    assert_eq!(Value::token("-3").as_int(), Some(-3));
    assert_eq!(Value::token("256").as_int::<u8>(), None);
    assert_eq!(Value::token("OFF").as_bool(), Some(false));
    assert_eq!(Value::octets(&[0xab, 1]).to_string(), "AB01");
    assert_eq!(Value::token("two words").to_string(), "\"two words\"");
}

#[test]
fn timestamps_count_hundredths_in_utc() {
    assert_eq!(Timestamp::from(Duration::from_millis(1_709_251_199_129)).to_string(), "20240229T23595912");
    assert_eq!(Timestamp::from(Duration::MAX).to_string(), "99991231T23595999");
}
