//! The schemas, as an independent validator reads them.

use serde_json::Value;

use super::{Folder, MG, MGC, edited};
use crate::support::schema::refusals;

const MAPPING: &str = include_str!("../../../mappings/h248.34.yaml");
const TONES: &str = include_str!("../../../src/media/signal/tones.yaml");

/// `good` are accepted, and each edit of the first of them is refused.
fn assert_separates(kind: &str, good: &[&str], edits: &[(&str, &str)]) {
    let bad: Vec<_> = edits.iter().map(|(from, to)| edited(good[0], from, to)).collect();
    let all: Vec<_> = good.iter().copied().chain(bad.iter().map(String::as_str)).collect();
    let refusals = refusals(kind, &all);
    let (of_good, of_bad) = refusals.split_at(good.len());
    assert!(of_good.iter().all(Option::is_none), "{of_good:?}");
    for (edit, refusal) in edits.iter().zip(of_bad) {
        assert!(refusal.is_some(), "{edit:?} is accepted");
    }
}

#[test]
fn the_examples_are_accepted_and_wrong_keys_and_values_refused() {
    let rich = edited(
        MG,
        "# - csv: lines.csv",
        "- {csv: lines.csv, columns: {port: EN}}\n      - ports: [40, 50-59]\n    options: {timers: {t200_ms: 500}}",
    );
    let rich = rich + "limits: {stop_time: 1.5s}\nmg: {registration_delay: 0}\n";
    let edits = [
        ("media:", "medium:"),
        ("variant:", "varient:"),
        ("peer:", "pear:"),
        ("t200_ms", "t200"),
        ("role: mg", "role: le"),
        ("variant: 0", "variant: 128"),
        ("1.5s", "soon"),
        ("- 127.0.0.1:2954", "- {adress: 127.0.0.1:2954}"),
    ];
    assert_separates("config", &[&rich, MG, MGC], &edits);
}

#[test]
fn the_built_in_mappings_are_accepted_and_keys_kept_to_their_sections() {
    let good = [MAPPING, include_str!("../../../mappings/analog-line.yaml")];
    let edits = [("steady:", "stedy:"), ("group: polarity", "grupe: polarity"), ("{first: 20,", "{v5: 20,")];
    assert_separates("mapping", &good, &edits);
}

#[test]
fn the_built_in_tones_are_accepted() {
    assert_separates("tones", &[TONES], &[("{hz: [425]}", "{khz: [425]}")]);
}

#[test]
fn defaults_are_spelt_as_the_file_has_them() {
    let schema: Value = serde_json::from_str(&Folder::new().v5gw("schema config").1).unwrap();
    let default = |name: &str, key: &str| schema["definitions"][name]["properties"][key]["default"].clone();
    assert_eq!([default("Link", "fail_after"), default("MgcSettings", "keep_alive")], ["500ms", "5s"]);
    assert!(!schema.to_string().contains("nanos"));
}
