use std::collections::HashSet;

use super::*;
use crate::h248::*;

const KINDS: [Kind; 4] = [Kind::Property, Kind::Event, Kind::Signal, Kind::Statistic];

fn code<T>(outcome: Result<T, ErrorDescriptor>) -> u16 {
    outcome.err().map_or(0, |error| error.code.0)
}

fn assert_distinct(place: &str, entries: impl IntoIterator<Item = (&'static str, u16)>) {
    let (mut names, mut ids) = (HashSet::new(), HashSet::new());
    for (name, id) in entries {
        assert!(names.insert(name.to_lowercase()) && ids.insert(id), "{name} clashes in {place}");
    }
}

#[test]
fn names_and_ids_are_unique_inherited_ones_included() {
    assert_distinct("the registry", all().iter().map(|package| (package.name, package.id)));
    for package in all() {
        assert!(package.extends.is_none_or(|base| find(base).is_some()));
        for kind in KINDS {
            assert_distinct(package.name, package.items(kind).map(|item| (item.name, item.id)));
        }
        for specs in package.own_items.iter().flat_map(|item| [&item.parameters, &item.observed]) {
            assert_distinct(package.name, specs.iter().map(|spec| (spec.name, spec.id)));
            for spec in specs {
                assert!(spec.id < 32, "the check keeps parameter ids in a 32-bit set");
                if let Type::Enumeration(enumeration) = spec.value_type {
                    assert_distinct(spec.name, enumeration.iter().copied());
                }
            }
        }
    }
}

#[test]
fn stimal_has_tables_1_to_3() {
    for (event, size, last) in [
        ("stimal/stedsig", 29, ("rampToNormalPolarity", 0x1e)),
        ("stimal/lineinfo", 5, ("anomalousLineCondition", 4)),
        ("stimal/pulsedsig", 21, ("pulsedB-wireDisconnected", 0x6b)),
    ] {
        let Type::Enumeration(table) = item(Kind::Event, &event.into()).unwrap().observed[0].value_type else {
            panic!("{event} reports no enumeration");
        };
        assert_eq!((table.len(), table[size - 1]), (size, last));
    }
}

#[test]
fn signals_get_the_fitting_error() {
    let pulses = || Signal::new("stimal/pulsedsig").with("sig", "meterPulse");
    for (signal, expected) in [
        (pulses().with("NumOfPulses", 40), 0),
        (Signal::new("STIMAL/stedsig").with("signal", "REVERSEDPOLARITY"), 0),
        (Signal::new("al/ri").with("cad", ParameterValue::list([1000, 4000])), 0),
        (Signal::new("nope/ri"), 440),
        (Signal::new("al/of"), 452),
        (Signal::new("al/*"), 452),
        (pulses().with("colour", 1), 446),
        (pulses().with("numofpulses", 0), 449),
        (pulses().with("numofpulses", "many"), 449),
        (pulses().with("numofpulses", ParameterValue::list([1, 2])), 449),
        (Signal::new("stimal/pulsedsig").with("sig", "offHook"), 454),
        (Signal::new("stimal/pulsedsig"), 457),
    ] {
        assert_eq!(code(check_signal(&signal)), expected, "{signal}");
    }
}

#[test]
fn events_get_the_fitting_error() {
    let not_on_hook = ParameterValue::NotEqual("onHook".into());
    for (event, expected) in [
        (RequestedEvent::new("stimal/stedsig").with("detectsig", not_on_hook), 0),
        (RequestedEvent::new("dd/*"), 0),
        (RequestedEvent::new("*/*"), 0),
        (RequestedEvent::new("xdd/xce").with_digit_map(DigitMap::named("plan")), 0),
        (RequestedEvent::new("nope/*"), 440),
        (RequestedEvent::new("al/ri"), 451),
        (RequestedEvent::new("it/ito").with("mit", 65536), 449),
        (RequestedEvent::new("scr/cr").with("si", "packets"), 449),
        (RequestedEvent::new("dd/ce"), 457),
    ] {
        assert_eq!(code(check_event(&event)), expected, "{event}");
    }
    assert_eq!(code(check_observed(&ObservedEvent::new("al/of").with("init", "false"))), 0);
    assert_eq!(code(check_observed(&ObservedEvent::new("al/of").with("strict", "state"))), 446);
}

#[test]
fn properties_and_statistics_get_the_fitting_error() {
    for (property, expected) in [
        (Property::new("tdmc/gain", "0xffffffff"), 0),
        (Property::new("mgcinfo/db", Value::octets(&[])), 0),
        (Property::new("mgcinfo/db", Value::octets(&[7; 128])), 0),
        (Property::new("mgcinfo/db", Value::octets(&[7; 129])), 449),
        (Property::new("tdmc/dur", 1), 450),
        (Property::new("dcr/gen", 1), 455),
    ] {
        assert_eq!(code(check_property(&property, Place::LocalControl)), expected, "{property}");
    }
    assert_eq!(code(check_property(&Property::new("dcr/gen", 1), Place::TerminationState)), 534);
    assert!(check_statistic(&"tdmc/dur".into()).unwrap().is("nt/dur"));
    assert_eq!(code(check_statistic(&"nt/jit".into())), 453);
}
