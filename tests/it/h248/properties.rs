//! Seeded property tests of the text codec.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use v5gw::h248::text::{decode, looks_like};
use v5gw::h248::*;

use super::{all_vectors, round_trip};

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(248), failure_persistence: None, ..ProptestConfig::default() }
}

/// One of `originals` with a few runs of octets replaced.
pub fn damaged(originals: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let octet = prop_oneof![any::<u8>(), select(&b"{}[],=\"\\;:/#0a \n"[..])];
    (select(originals), vec((any::<Index>(), 0..3usize, vec(octet, 0..3)), 1..3)).prop_map(|(mut octets, edits)| {
        for (at, length, replacement) in edits {
            let start = at.index(octets.len());
            octets.splice(start..octets.len().min(start + length), replacement);
        }
        octets
    })
}

/// Any text, rich in the characters that mean something to the grammar.
fn awkward_text() -> impl Strategy<Value = String> {
    vec(prop_oneof![any::<char>(), select(Vec::from_iter("{}[],=\"\\;:# \r\n\0av1".chars()))], 0..12)
        .prop_map(String::from_iter)
}

fn parameter_value() -> impl Strategy<Value = ParameterValue> {
    let value = || prop_oneof![awkward_text().prop_map(Value::token), awkward_text().prop_map(Value::quoted)];
    prop_oneof![
        value().prop_map(ParameterValue::Equal),
        value().prop_map(ParameterValue::NotEqual),
        value().prop_map(ParameterValue::Less),
        value().prop_map(ParameterValue::Greater),
        vec(value(), 1..4).prop_map(ParameterValue::SubList),
        vec(value(), 1..4).prop_map(ParameterValue::Alternatives),
        (value(), value()).prop_map(|(low, high)| ParameterValue::range(low, high)),
    ]
}

fn name() -> impl Strategy<Value = &'static str> {
    select(&["sig", "Add", "E", "KA", "em", "SL", "ds", "x_1"][..])
}

prop_compose! {
    fn signals()(signals in vec((name(), parameter_value(), option::of(any::<u16>()), any::<bool>()), 0..3)) -> Signals {
        Signals::new(signals.into_iter().map(|(name, value, duration, keep_active)| {
            let mut signal = Signal::new(ItemName::new(name, name)).with(name, value);
            (signal.duration, signal.keep_active) = (duration, keep_active);
            signal
        }))
    }
}

fn descriptor() -> impl Strategy<Value = Descriptor> {
    prop_oneof![
        signals().prop_map(Descriptor::from),
        (any::<u32>(), name(), parameter_value(), signals()).prop_map(|(id, name, value, signals)| {
            Events::new(id, [RequestedEvent::new("al/of").with(name, value).embed_signals(signals)]).into()
        }),
        (any::<u32>(), any::<u32>(), name(), parameter_value()).prop_map(|(id, seconds, name, value)| {
            let time = std::time::Duration::from_secs(seconds.into());
            ObservedEvents::new(id, [ObservedEvent::new("al/on").with(name, value).at(time)]).into()
        }),
        (any::<u16>(), parameter_value(), awkward_text())
            .prop_map(|(id, value, sdp)| Stream::new(id).with("nt/jit", value).with_local(sdp).into()),
    ]
}

prop_compose! {
    fn action()(context: u32, commands in vec((awkward_text(), vec(descriptor(), 0..3)), 1..3)) -> Action {
        let commands = commands.into_iter().map(|(id, descriptors)| descriptors.into_iter().fold(Command::modify(id), Command::with));
        Action::new(context, Vec::from_iter(commands))
    }
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn built_messages_survive_a_round_trip(id: u32, reply: bool, actions in vec(action(), 1..3)) {
        let body: Body = if reply { Reply::new(id, actions).into() } else { Request::new(id, actions).into() };
        round_trip(&Message::new(3, Mid::Device("mg".into()), body));
    }
}

proptest! {
    #![proptest_config(config(5000))]

    #[test]
    fn damaged_text_is_refused_or_survives_a_round_trip(
        octets in damaged(all_vectors().into_iter().map(String::into_bytes).collect()),
    ) {
        match decode(&octets) {
            Ok(message) => drop(round_trip(&message)),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }

    #[test]
    fn arbitrary_octets_are_refused(octets in vec(any::<u8>(), 0..40)) {
        prop_assert!(!looks_like(&octets) && decode(&octets).is_err());
    }
}
