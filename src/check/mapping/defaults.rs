//! What H.248.34 leaves open, such as V5's types and the reject causes. It must be reversible, and
//! where it is not as in the built-in file, that is told.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use super::signals::number;
use super::{AMBIGUOUS, OVERRIDE, Review, UNKNOWN_VALUE, accepted, on, stated};
use crate::check::Finding;
use crate::h248::ErrorCode;
use crate::mapping::Mapping;
use crate::mapping::tables::file::{Section, Timing};
use crate::mapping::tables::load::{self, Merged, NamedRow};
use crate::yaml::Position;

static BUILT_IN: LazyLock<Merged> = LazyLock::new(|| load::named(Path::new(Mapping::DEFAULT)).unwrap_or_default());

/// The name that `drop` knows a signal or a digit by.
pub fn name_of(section: Section, v5: u32) -> &'static str {
    BUILT_IN.rows.iter().find(|row| row.section == section && number(row) == Some(v5)).map_or("", |row| &row.name)
}

fn counterpart(row: &NamedRow) -> Option<&'static NamedRow> {
    let rows = || BUILT_IN.rows.iter().filter(|usual| usual.section == row.section);
    rows()
        .find(|usual| usual.name == row.name)
        .or_else(|| rows().find(|usual| number(row).is_some() && number(usual) == number(row)))
}

fn text(row: Option<&NamedRow>, key: &str) -> Option<String> {
    stated(row?, key).map(|(text, _)| text)
}

pub fn differs(row: &NamedRow, key: &str) -> bool {
    text(Some(row), key).map(|text| load::fold(&text)) != text(counterpart(row), key).map(|text| load::fold(&text))
}

/// Whether the tables have nothing to say of the row.
fn is_open(row: &NamedRow) -> bool {
    matches!(row.section, Section::Rejects | Section::Types) || row.rule() == "messages.port-control"
}

pub fn check(review: &mut Review) {
    let rows = &review.merged.rows;
    for row in rows {
        let keys: &[&str] =
            if is_open(row) { row.section.keys() } else { &["accept", "group", "restore", "recognition"] };
        let changed = keys.iter().find(|key| differs(row, key)).filter(|_| !review.is_noted(row)).map(|key| {
            let say = |row| text(row, key).map_or(format!("no `{key}`"), |text| format!("{key}: {text}"));
            let at = stated(row, key).map_or(row.at, |(_, at)| at);
            on(row, at, OVERRIDE, "it differs from the built-in mapping, where H.248.34 leaves the choice open")
                .contrast(say(counterpart(row)), say(Some(row)))
        });
        review.note(None, reject(row, rows).into_iter().chain(scale(row)).chain(changed));
    }
    for usual in BUILT_IN.rows.iter().filter(|row| is_open(row)) {
        if !rows.iter().any(|row| counterpart(row).is_some_and(|known| std::ptr::eq(known, usual))) {
            review.lacks(None, (usual.section, &usual.name), &usual.name, review.rows(usual.section).next(), false);
        }
    }
    let times = |Timing { pulse, digit, sequence }| {
        let [pulse, digit, sequence] = [pulse, digit, sequence].map(|ms| ms.map_or("none".into(), |ms| ms.to_string()));
        format!("pulse: {pulse}, digit: {digit}, sequence: {sequence}")
    };
    let packages = |merged: &Merged| merged.in_band.join(", ").to_lowercase();
    for (key, usual, own) in [
        ("timing", times(BUILT_IN.timing), times(review.merged.timing)),
        ("in-band", packages(&BUILT_IN), packages(review.merged)),
    ] {
        if usual != own {
            let finding = Finding::new(OVERRIDE, format_args!("{key}: it differs from the built-in mapping"))
                .contrast(usual, own);
            let line =
                review.source.text().lines().position(|line| load::fold(line).starts_with(key)).unwrap_or(0) as u32 + 1;
            review.findings.push(finding.in_file(review.source.name(), Position { line, column: 1 }));
        }
    }
}

fn reject(row: &NamedRow, all: &[NamedRow]) -> Option<Finding> {
    let v5 = row.row.v5.filter(|_| row.section == Section::Rejects)?;
    if let Some(other) = all.iter().find(|other| {
        other.section == row.section && number(other) == Some(v5.value) && other.name != row.name && differs(row, "v5")
    }) {
        return Some(
            on(row, v5.at, AMBIGUOUS, format_args!("{} has cause {} too", other.rule(), v5.value))
                .contrast("a cause of its own", v5.value),
        );
    }
    let mut codes = stated(row, "h248").into_iter().chain(accepted(row).map(|(text, at)| (text.to_owned(), at)));
    let (code, at) = codes.find(|(text, _)| text.parse().is_ok_and(|code| ErrorCode(code).text().is_none()))?;
    // Later editions of H.248.8 have more codes than we know.
    Some(
        on(row, at, UNKNOWN_VALUE, format_args!("no error code {code} is known"))
            .contrast("a code of H.248.8", code)
            .unless(true),
    )
}

/// Two indexes with one value cannot both come back from H.248.
fn scale(row: &NamedRow) -> Option<Finding> {
    let keys = &row.row;
    if let Some(first) = keys.first.filter(|_| keys.step.is_none_or(|step| step.value == 0)) {
        let finding = on(
            row,
            keys.step.map_or(first.at, |step| step.at),
            AMBIGUOUS,
            format_args!("every index stands for {}", first.value),
        );
        return Some(finding.contrast("a step other than 0", "step: 0").unless(row.is_override));
    }
    let mut seen = BTreeMap::new();
    keys.values.iter().flat_map(|values| &values.0).find_map(|(index, value)| {
        let other = seen.insert(value, &index.value)?;
        let finding = on(
            row,
            index.at,
            AMBIGUOUS,
            format_args!("indexes {other} and {} both stand for {value}, and only the first comes back", index.value),
        );
        Some(finding.contrast("a value for each index", value).unless(true))
    })
}
