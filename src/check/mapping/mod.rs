//! Holds a mapping file against H.248.34.
//!
//! A file that `extends` another departs from the tables on purpose, and is warned of it. A file
//! that stands alone claims to be the tables. What cannot work is an error in either.

mod coverage;
mod defaults;
mod entries;
mod items;
mod signals;
mod standard;

use std::fmt::Display;
use std::path::Path;

pub use self::coverage::Coverage;
use self::coverage::Standing;
use super::{Finding, Rule, Severity};
use crate::mapping::tables::compile::compile;
use crate::mapping::tables::file::Section;
use crate::mapping::tables::load::{self, Merged, NamedRow};
use crate::yaml::{Error, Position, Source};

super::rules! {
    INVALID = Error "mapping.invalid",
    WRONG = Error "mapping.wrong",
    MISSING = Error "mapping.missing",
    AMBIGUOUS = Error "mapping.ambiguous",
    ONE_WAY = Error "mapping.one-way",
    UNKNOWN_PACKAGE = Error "mapping.unknown-package",
    UNKNOWN_ITEM = Error "mapping.unknown-item",
    UNKNOWN_VALUE = Error "mapping.unknown-value",
    OVERRIDE = Warning "mapping.override",
}

/// Fails only if the file cannot be read at all.
pub fn check(name_or_path: &Path) -> Result<(Vec<Finding>, Coverage), Error> {
    Ok(check_source(load::find(name_or_path, name_or_path)?, name_or_path))
}

/// A file that `source` extends is looked for beside `path`.
pub fn check_source(source: Source, path: &Path) -> (Vec<Finding>, Coverage) {
    let merged = match load::source(source.clone(), path) {
        Ok(merged) => merged,
        Err(error) => return (vec![Finding::of_file(INVALID, &error)], Coverage::default()),
    };
    let mut review = Review { source: &source, merged: &merged, findings: Vec::new(), coverage: Coverage::default() };
    signals::check(&mut review);
    entries::check(&mut review);
    defaults::check(&mut review);
    let Review { mut findings, coverage, .. } = review;
    if let Err(error) = compile(&merged) {
        let is_told = |finding: &Finding| {
            let is_here =
                finding.place.as_ref().is_some_and(|(file, at)| *file == error.file && at.line == error.at.line);
            finding.severity == Severity::Error
                && (is_here || finding.rule == MISSING.name && error.message.contains("needs the row"))
        };
        if !findings.iter().any(is_told) {
            findings.push(Finding::of_file(INVALID, &error));
        }
    }
    findings.sort_by(|a, b| a.place.cmp(&b.place));
    (findings, coverage)
}

struct Review<'a> {
    /// The file that was named.
    source: &'a Source,
    merged: &'a Merged,
    findings: Vec<Finding>,
    coverage: Coverage,
}

/// A finding on a row, at one of its keys.
fn on(row: &NamedRow, at: Position, rule: Rule, text: impl Display) -> Finding {
    let finding = Finding::new(rule, format_args!("{}: {text}", row.rule()));
    Finding { row: Some(row.rule()), ..finding.in_file(row.source.name(), at) }
}

/// A row says what the tables do not: on purpose in a national file, and wrongly in any other.
fn departure(row: &NamedRow, at: Position, text: impl Display) -> Finding {
    on(row, at, if row.is_override { OVERRIDE } else { WRONG }, text)
}

/// The text of a key, and its place.
fn stated(row: &NamedRow, key: &str) -> Option<(String, Position)> {
    let keys = &row.row;
    let number = |value: &dyn Display, at| (value.to_string(), at);
    let text = match key {
        "v5" => return keys.v5.map(|v5| number(&v5.value, v5.at)),
        "error" => return keys.error.map(|code| number(&code.value, code.at)),
        "first" => return keys.first.map(|first| number(&first.value, first.at)),
        "step" => return keys.step.map(|step| number(&step.value, step.at)),
        "omit" => return keys.omit.map(|omit| number(&omit.value, omit.at)),
        "accept" => return keys.accept.as_ref().map(|list| (list.join(", "), list.at)),
        "values" => {
            let values = keys.values.as_ref()?;
            return Some((
                Vec::from_iter(values.0.iter().map(|(index, value)| format!("{}: {value}", index.value))).join(", "),
                values.at,
            ));
        }
        "h248" => &keys.h248,
        "signal" => &keys.signal,
        "event" => &keys.event,
        "property" => &keys.property,
        "parameter" => &keys.parameter,
        "count" => &keys.count,
        "select" => &keys.select,
        "recognition" => &keys.recognition,
        "group" => &keys.group,
        _ => &keys.restore,
    };
    text.as_ref().map(|text| (text.trim().to_owned(), text.at))
}

/// What `accept` lists.
fn accepted(row: &NamedRow) -> impl Iterator<Item = (&str, Position)> {
    row.row.accept.iter().flat_map(|list| list.iter().map(|text| (text.as_str(), list.at)))
}

impl<'a> Review<'a> {
    fn rows(&self, section: Section) -> impl Iterator<Item = &'a NamedRow> + Clone + use<'a> {
        self.merged.rows.iter().filter(move |row| row.section == section)
    }

    /// Records the gravest finding on a row, so that one slip is told once.
    fn note(&mut self, table: Option<u8>, findings: impl IntoIterator<Item = Finding>) -> Standing {
        let Some(finding) = findings.into_iter().min_by_key(|finding| finding.severity != Severity::Error) else {
            return Standing::Conforming;
        };
        let standing = if finding.severity == Severity::Error { Standing::Wrong } else { Standing::Overridden };
        self.findings.push(Finding { table, ..finding });
        standing
    }

    fn is_noted(&self, row: &NamedRow) -> bool {
        let name = row.rule();
        self.findings.iter().any(|finding| finding.row.as_ref() == Some(&name))
    }

    /// The file lacks a row, whose built-in name is `name`. `near` is where it would stand.
    fn lacks(
        &mut self,
        table: Option<u8>,
        (section, name): (Section, &str),
        what: &str,
        near: Option<&NamedRow>,
        is_vital: bool,
    ) -> Standing {
        let rule = format!("{}.{name}", section.name());
        let entry =
            self.merged.dropped.iter().rev().find(|(entry, _)| entry.value == rule || entry.value == section.name());
        let finding = match entry {
            Some((entry, source)) if !is_vital => {
                let text = format!("{} is dropped, so what it stands for is refused", entry.value);
                let finding = Finding::new(OVERRIDE, text).in_file(source.name(), entry.at);
                Finding { row: Some(entry.value.clone()), ..finding }
            }
            _ => {
                let near = near.map(|row| (&row.source, row.at));
                let (source, at) = entry
                    .map(|(entry, source)| (source, entry.at))
                    .or(near)
                    .unwrap_or((self.source, Position::default()));
                let finding = Finding::new(
                    if table.is_some() { MISSING } else { OVERRIDE },
                    format_args!("{} has no row for {what}", section.name()),
                );
                Finding { row: Some(rule), ..finding.contrast(what, "no row").in_file(source.name(), at) }
            }
        };
        let (standing, finding) = (
            if finding.severity == Severity::Error { Standing::Missing } else { Standing::Dropped },
            Finding { table, ..finding },
        );
        if !self.findings.contains(&finding) {
            self.findings.push(finding);
        }
        standing
    }
}
