use std::time::{Duration, Instant};

use super::plan::Error;
use super::*;
use crate::h248::{DigitMapValue, ErrorDescriptor};

/// The example of clause 7.1.14.9.
const EXAMPLE: &str = "(0| 00|[1-7]xxx|8xxxxxxx|Fxxxxxxx|Exx|91xxxxxxxxxx|9011x.)";

/// Dials `keys`, where `_` makes the next press long, and waits if need be. Returns the dial
/// string, the method, and either the unmatched symbol or the seconds waited.
fn dial(body: &str, procedure: Procedure, keys: &str) -> String {
    let value =
        DigitMapValue { start_timer: Some(20), short_timer: Some(3), long_timer: Some(9), ..DigitMapValue::new(body) };
    let now = Instant::now();
    let mut collector = Collector::new(Plan::parse(&value).unwrap(), Timers::default(), procedure, now);
    let mut held = Duration::ZERO;
    let early = keys.chars().find_map(|key| {
        let before = std::mem::replace(&mut held, Duration::from_secs(if key == '_' { 3 } else { 0 }));
        (key != '_').then(|| collector.digit(key, before, now))?
    });
    let (completion, end) = match early {
        Some(completion) => {
            let end = String::from_iter(completion.unmatched);
            (completion, end)
        }
        None => {
            let deadline = collector.deadline().unwrap();
            assert_eq!(collector.handle_timeout(deadline - Duration::from_millis(1)), None);
            (collector.handle_timeout(deadline).unwrap(), format!("{}s", (deadline - now).as_secs()))
        }
    };
    assert_eq!((collector.deadline(), collector.digit('0', held, now)), (None, None));
    let event = completion.event("dd/ce");
    format!("{} {} {end}", event.value("ds").unwrap(), event.value("Meth").unwrap()).trim_end().replace('"', "'")
}

#[test]
fn the_base_procedure_follows_clause_7_1_14_5() {
    for (map, keys, expected) in [
        (EXAMPLE, "", "'' PM 20s"),
        (EXAMPLE, "0", "'0' FM 3s"),
        (EXAMPLE, "00", "'00' UM"),
        (EXAMPLE, "05", "'0' FM 5"),
        (EXAMPLE, "123", "'123' PM 9s"),
        (EXAMPLE, "1234", "'1234' UM"),
        (EXAMPLE, "12#", "'12' PM F"),
        (EXAMPLE, "*21", "'E21' UM"),
        (EXAMPLE, "9011", "'9011' FM 3s"),
        (EXAMPLE, "901144", "'901144' FM 3s"),
        (EXAMPLE, "?", "'' PM ?"),
        ("x", "7", "'7' UM"),
        ("x", "A", "'' PM A"),
        ("[2a-c#]", "b", "'B' UM"),
        ("(11x|112)", "112", "'112' UM"),
        ("Ex.F", "*#", "'EF' UM"),
        ("Ex.F", "*123#", "'E123F' UM"),
        ("1.2.3", "1113", "'1113' UM"),
        // Timers that a pattern names hold while it is a candidate, and L wins.
        ("(1Sxx|1x2x)", "1", "'1' PM 3s"),
        ("(1S1x|12x)", "12", "'12' PM 9s"),
        ("(1Sxx|1Lxx)", "12", "'12' PM 9s"),
        ("xx.L", "12", "'12' FM 9s"),
        ("0S", "0", "'0' FM 3s"),
        // A long press matters only where it is asked for.
        ("(Z1|1x)", "_1", "'Z1' UM"),
        ("(Z1|1x)", "12", "'12' UM"),
        ("(Z1|2x)", "_2_3", "'23' UM"),
        ("Z1", "1", "'' PM 1"),
    ] {
        assert_eq!(dial(map, Procedure::Base, keys), expected, "{keys} on {map}");
    }
}

#[test]
fn the_enhanced_procedure_takes_the_shortest_match_unless_a_timer_ends_it() {
    assert_eq!(dial("(911|9xxxx)", Procedure::Enhanced, "911"), "'911' FM");
    assert_eq!(dial("(911|9xxxx)", Procedure::Base, "911"), "'911' FM 3s");
    assert_eq!(dial("(0S|00)", Procedure::Enhanced, "0"), "'0' FM 3s");
    assert_eq!(dial("(0S|00)", Procedure::Enhanced, "00"), "'00' UM");
}

#[test]
fn a_start_timer_of_zero_waits_for_ever() {
    let plan = Plan::parse(&DigitMapValue { start_timer: Some(0), ..DigitMapValue::new("xx") }).unwrap();
    assert_eq!(Collector::new(plan, Timers::default(), Procedure::Base, Instant::now()).deadline(), None);
}

#[test]
fn faulty_maps_are_refused_with_the_place() {
    for (map, at) in [
        ("", 1),
        ("(1|)", 4),
        ("(12", 4),
        ("1)", 2),
        ("[]", 2),
        ("[5-1]", 4),
        ("[1", 3),
        (".1", 1),
        ("1..", 3),
        ("1Z", 3),
        ("1Y", 2),
        ("é", 1),
    ] {
        assert!(
            matches!(Plan::parse(&DigitMapValue::new(map)), Err(Error::Syntax { at: found, .. }) if found == at),
            "{map}"
        );
    }
}

#[test]
fn maps_and_dial_strings_are_bounded() {
    let error = Plan::parse(&DigitMapValue::new("x".repeat(40_000))).unwrap_err();
    assert_eq!(ErrorDescriptor::from(error).code.0, 519);
    let digits = "1".repeat(128);
    assert_eq!(dial(&"x.".repeat(5000), Procedure::Base, &digits.repeat(2)), format!("'{digits}' FM"));
}
