//! Finds a mapping file and lays it over those that it extends.

use std::path::Path;

use super::file::{FORMAT, File, Metering, Row, Section, Text, Timing};
use crate::yaml::{Error, Position, Source, nearest};

pub const BUILT_IN: [(&str, &str); 2] = [
    ("h248.34", include_str!("../../../mappings/h248.34.yaml")),
    ("analog-line", include_str!("../../../mappings/analog-line.yaml")),
];

const MAX_DEPTH: usize = 8;
/// V5's widest code has 7 bits.
const MAX_ROWS_IN_SECTION: usize = 256;

/// A row after overrides, with the file that last touched it.
#[derive(Clone, Debug)]
pub struct NamedRow {
    pub section: Section,
    pub name: String,
    pub row: Row,
    pub source: Source,
    pub at: Position,
    /// That file extends another.
    pub is_override: bool,
}

impl NamedRow {
    pub fn rule(&self) -> String {
        format!("{}.{}", self.section.name(), self.name)
    }
}

/// A file with all that it inherits.
#[derive(Clone, Debug, Default)]
pub struct Merged {
    pub rows: Vec<NamedRow>,
    pub metering: Option<(Metering, Source)>,
    pub in_band: Vec<String>,
    pub timing: Timing,
    /// The entries of `drop`, folded, with their files.
    pub dropped: Vec<(Text, Source)>,
}

pub fn named(name_or_path: &Path) -> Result<Merged, Error> {
    layer(find(name_or_path, name_or_path)?, name_or_path, 0)
}

pub fn source(source: Source, path: &Path) -> Result<Merged, Error> {
    layer(source, path, 0)
}

pub fn find(name: &Path, path: &Path) -> Result<Source, Error> {
    let name = name.to_string_lossy();
    match BUILT_IN.iter().find(|(built_in, _)| built_in.eq_ignore_ascii_case(&name)) {
        Some((name, text)) => Source::new(name, text.as_bytes()),
        None if path.exists() => Source::read(path),
        None => {
            let known = BUILT_IN.map(|(name, _)| name).join(", ");
            let cause = format!("no such file, and not a built-in mapping ({known})");
            Err(Error::in_file(&path.to_string_lossy(), cause))
        }
    }
}

fn layer(source: Source, path: &Path, depth: usize) -> Result<Merged, Error> {
    let mut file: File = source.parse()?;
    if let Some(format) = file.format.filter(|format| !(1..=FORMAT).contains(&format.value)) {
        return Err(source.error(format.at, format!("this release reads format {FORMAT} only")));
    }
    let mut merged = match &file.extends {
        None => Merged::default(),
        Some(base) if depth == MAX_DEPTH => {
            let cause = format!("`extends` goes round in a circle, or over {MAX_DEPTH} files deep");
            return Err(source.error(base.at, cause));
        }
        Some(base) => {
            let beside = path.parent().unwrap_or(Path::new("")).join(&base.value);
            let found = find(Path::new(&base.value), &beside);
            layer(found.map_err(|error| source.error(base.at, error))?, &beside, depth + 1)?
        }
    };
    for name in &file.drop {
        merged.drop(name, &source)?;
    }
    for (section, entries) in file.take_sections() {
        merged.override_section(section, entries.0, &source, file.extends.is_some())?;
    }
    if let Some(metering) = file.metering {
        merged.metering = Some((metering, source.clone()));
    }
    if let Some(packages) = file.in_band {
        merged.in_band = packages.into_iter().map(|package| package.value).collect();
    }
    merged.timing = Timing {
        pulse: file.timing.pulse.or(merged.timing.pulse),
        digit: file.timing.digit.or(merged.timing.digit),
        sequence: file.timing.sequence.or(merged.timing.sequence),
    };
    if merged.rows.is_empty() {
        let cause = "the mapping has no rows; did you mean to start with `extends: h248.34`?";
        return Err(source.error(Position::default(), cause));
    }
    Ok(merged)
}

/// Names match in any letter case, and `_` matches `-`.
pub fn fold(name: &str) -> String {
    name.trim().to_lowercase().replace('_', "-")
}

impl Merged {
    fn drop(&mut self, name: &Text, source: &Source) -> Result<(), Error> {
        let (folded, before) = (fold(name), self.rows.len());
        self.rows.retain(|row| row.section.name() != folded && row.rule() != folded);
        if self.rows.len() < before {
            self.dropped.push((name.clone().map(|_| folded), source.clone()));
            return Ok(());
        }
        let rules: Vec<_> = self.rows.iter().map(NamedRow::rule).collect();
        let hint = hint(&folded, rules.iter().map(String::as_str));
        Err(source.error(name.at, format!("no inherited row or section `{folded}` to drop{hint}")))
    }

    fn override_section(
        &mut self,
        section: Section,
        entries: Vec<(Text, Row)>,
        source: &Source,
        is_override: bool,
    ) -> Result<(), Error> {
        if let Some((name, _)) = entries.get(MAX_ROWS_IN_SECTION) {
            return Err(source.error(name.at, format!("over {MAX_ROWS_IN_SECTION} rows")));
        }
        // A file's own rows go first, so that they win where an inherited row has the same name.
        let mut own: Vec<NamedRow> = Vec::new();
        for (key, mut row) in entries {
            let name = fold(&key);
            if own.iter().any(|other| other.name == name) {
                return Err(source.error(key.at, format!("the row `{name}` is given twice")));
            }
            if let Some((stray, at)) = row.keys().find(|(key, _)| !section.keys().contains(key)) {
                let (section, keys) = (section.name(), section.keys().join(", "));
                let cause = format!("a row of `{section}` has no `{stray}`; its keys are: {keys}");
                return Err(source.error(at, cause));
            }
            let same = |base: &NamedRow| base.section == section && base.name == name;
            if let Some(index) = self.rows.iter().position(same) {
                row.inherit(self.rows.remove(index).row, key.at);
            }
            own.push(NamedRow { section, name, row, source: source.clone(), at: key.at, is_override });
        }
        // A new row for a V5 number takes the place of the inherited one.
        let number = |row: &NamedRow| row.row.v5.map(|v5| (row.section, v5.value));
        let taken: Vec<_> = own.iter().filter_map(number).collect();
        self.rows.retain(|base| number(base).is_none_or(|number| !taken.contains(&number)));
        self.rows.splice(..0, own);
        self.rows.sort_by_key(|row| row.section as u8);
        Ok(())
    }
}

pub(super) fn hint<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, known).map(|near| format!("; did you mean `{near}`?")).unwrap_or_default()
}
