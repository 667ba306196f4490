//! Mapping files against the tables.

use std::path::Path;

use v5gw::check::mapping::{check, check_source};
use v5gw::check::{Finding, Severity};
use v5gw::yaml::Source;

const SHIPPED: &str = include_str!("../../../mappings/h248.34.yaml");

fn findings(text: &str) -> Vec<Finding> {
    check_source(Source::new("own.yaml", text.as_bytes()).unwrap(), Path::new("own.yaml")).0
}

fn brief(finding: &Finding) -> String {
    let (at, doubt) = (finding.place.as_ref().unwrap().1, if finding.severity == Severity::Warning { "?" } else { "" });
    format!(
        "{}{doubt} {}:{} table {}",
        &finding.rule["mapping.".len()..],
        at.line,
        at.column,
        finding.table.unwrap_or(0)
    )
}

#[test]
fn the_built_in_mappings_pass() {
    let (findings, coverage) = check(Path::new("h248.34")).unwrap();
    assert_eq!(findings, []);
    let covered = Vec::from_iter(coverage.tables.iter().map(|table| (table.conforming, table.rows)));
    assert_eq!(covered, [29, 5, 21, 9, 2, 31].map(|rows| (rows, rows)));

    let (findings, coverage) = check(Path::new("analog-line")).unwrap();
    assert!(findings.iter().all(|finding| finding.rule == "mapping.override"), "{findings:#?}");
    assert_eq!((coverage.tables[2].overridden, coverage.tables[2].dropped), (4, 17));
}

#[test]
fn a_change_to_any_one_row_is_caught() {
    let lines = Vec::from_iter(SHIPPED.lines());
    let (mut section, mut tried, mut missed) = ("", 0, Vec::new());
    for (index, line) in lines.iter().enumerate() {
        if line.starts_with(char::is_alphabetic) {
            section = line.split(':').next().unwrap();
        }
        let (Some(open), true) = (line.find('{'), line.starts_with("  ")) else {
            continue;
        };
        let is_open = ["types", "rejects"].contains(&section) || line.contains("port-control");
        // One of its values, or the whole row; which, goes round from row to row.
        let ends = line
            .match_indices([',', '}'])
            .map(|(end, _)| end)
            .filter(|end| *end > open + 1 && !line[..*end].contains('['));
        let mut changes = Vec::from_iter(ends.map(|end| format!("{}1{}", &line[..end], &line[end..])));
        changes.extend(line.contains('}').then(String::new));
        for change in changes.iter().skip(index % changes.len().max(1)).take(1) {
            let mut changed = lines.clone();
            changed[index] = change;
            let found = findings(&changed.join("\n"));
            let is_here =
                |finding: &Finding| change.is_empty() || finding.place.as_ref().unwrap().1.line as usize == index + 1;
            tried += 1;
            if !found.iter().any(|finding| is_here(finding) && (is_open || finding.severity == Severity::Error)) {
                missed.push(format!("{line} -> {change}: {:?}", Vec::from_iter(found.iter().map(brief))));
            }
        }
    }
    assert!(missed.is_empty() && tried > 115, "{tried}: {missed:#?}");
}

#[test]
fn a_national_override_is_told_from_an_error() {
    let cases = [
        ("steady:\n  off-hook: {h248: OFFHOOK}", ""),
        ("steady:\n  reversed-polarity: {h248: reversedPolarity}", ""),
        ("steady:\n  howler: {v5: 27, h248: howler}", "override? 3:26 table 1"),
        ("pulsed:\n  tax: {v5: 120, signal: amet/mpb, count: bpc}", "override? 3:26 table 3"),
        ("drop: [steady.no-battery]", "override? 2:8 table 1"),
        ("types:\n  ringing: {values: {0: 1, 1: 4}}", "override? 3:21 table 0"),
        ("drop: [steady.off-hook]", "missing 2:8 table 1"),
        ("steady:\n  off-hook: {h248: onHook}", "wrong 3:20 table 1"),
        ("steady:\n  off-hook: {v5: 5}", "wrong 3:18 table 1"),
        ("steady:\n  off-hook: {h248: ofHook}", "unknown-value 3:20 table 1"),
        ("steady:\n  off-hook: {accept: [onHook]}", "ambiguous 3:22 table 1"),
        ("digits:\n  '1': {h248: '2'}", "ambiguous 3:15 table 6"),
        ("steady:\n  off-hook: {signal: xal/las}", "one-way 3:22 table 1"),
        ("pulsed:\n  meter-pulse: {signal: amte/mpb}", "unknown-package 3:25 table 3"),
        ("elements:\n  digit-signal: {signal: stimal/digit}", "unknown-item 3:26 table 6"),
        ("messages:\n  allocation: {h248: subtract}", "wrong 3:22 table 5"),
        ("steady:\n  off-hook: {h249: offHook}", "invalid 3:14 table 0"),
    ];
    let found = cases
        .map(|(text, _)| Vec::from_iter(findings(&format!("extends: h248.34\n{text}")).iter().map(brief)).join("; "));
    assert_eq!(found, cases.map(|(_, expected)| expected));

    let one_way = findings(&SHIPPED.replace("event: stimal/stedsig, ", ""));
    assert_eq!(
        Vec::from_iter(one_way.iter().map(|finding| (finding.rule, finding.table))),
        [("mapping.one-way", Some(6))]
    );
}
