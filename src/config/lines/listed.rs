//! The entries of `lines`, and the rows of the CSV files that they name.

use std::fmt::Display;
use std::ops::Deref;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::MOST_LINES;
use super::columns::{Column, Headings};
use super::sheet::{Cell, Row, Sheet};
use super::template::Template;
use crate::config::value::{Numbers, Parsed};
use crate::config::{Resource, Version, interface, used_twice};
use crate::text::same_name;
use crate::yaml::{Error, Position, Source, Spanned};

/// Some lines: a range of ports, or the rows of a CSV file.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Lines")]
pub struct Entry {
    /// V5 layer 3 addresses, such as 0-29.
    #[serde(alias = "port")]
    ports: Option<Spanned<Numbers<0, 32767>>>,
    /// A file with a row for each line, in place of `ports`.
    csv: Option<Spanned<String>>,
    /// The headings in that file, where they are not recognised.
    columns: Option<Spanned<Headings>>,
    /// A name with {port} or {index} in it. By default aln/{port}.
    #[serde(alias = "termination")]
    terminations: Option<Spanned<Parsed<Template>>>,
    /// By default the interface's.
    gateway: Option<Spanned<String>>,
    /// V5.1 only: one for each port.
    #[serde(alias = "timeslot")]
    timeslots: Option<Spanned<Numbers<1, 31>>>,
}

/// A value with the file that states it, which is the configuration or a CSV file.
#[derive(Clone)]
pub struct Stated<T> {
    pub value: T,
    pub at: Position,
    source: Source,
}

impl<T> Stated<T> {
    fn new(source: &Source, Spanned { value, at }: Spanned<T>) -> Self {
        Self { value, at, source: source.clone() }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        self.source.error(self.at, cause)
    }

    pub fn used_twice(&self, what: &str, first: &Self) -> Error {
        let mut error = used_twice(&self.source, what, self.at, first.at);
        if first.source.name() != self.source.name() {
            error = self.error(format!("{} of {}", error.message, first.source.name()));
        }
        error
    }
}

impl<T> Deref for Stated<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// The lines of one entry, or the line of one row.
pub struct Group {
    pub ports: Stated<Numbers<0, 32767>>,
    pub terminations: Stated<Template>,
    /// The `{index}` of the first port.
    pub first_index: usize,
    pub gateway: Option<Stated<String>>,
    pub timeslots: Option<Stated<Numbers<1, 31>>>,
}

#[derive(Default)]
pub struct Listed {
    /// The groups of each interface.
    pub(super) interfaces: Vec<Vec<Group>>,
    /// Rows that were passed over.
    pub notes: Vec<Error>,
}

/// A CSV file is read once, however many interfaces take rows from it.
struct Shared {
    key: (PathBuf, Headings),
    sheet: Sheet,
    is_taken: Vec<bool>,
}

impl Listed {
    pub fn read(source: &Source, interfaces: &[interface::Entry]) -> Result<Self, Error> {
        let (mut listed, mut files, mut count) = (Self::default(), Vec::<Shared>::new(), 0);
        for keys in interfaces {
            let mut groups = Vec::new();
            for entry in &keys.lines {
                let reader = Reader { source, keys, entry };
                match (&entry.ports, &entry.csv) {
                    (Some(ports), None) => groups.push(reader.range(ports)?),
                    (None, Some(name)) => groups.extend(reader.rows(name, &mut files)?),
                    _ => return Err(source.error(entry.at, "an entry of `lines` needs either `ports` or `csv`")),
                }
                if count + groups.len() > MOST_LINES {
                    return Err(source.error(entry.at, format!("more than {MOST_LINES} lines")));
                }
            }
            count += groups.len();
            listed.interfaces.push(groups);
        }
        for Shared { sheet, is_taken, .. } in files {
            let mut left = sheet.rows.iter().zip(is_taken).filter(|(_, is_taken)| !is_taken);
            if let Some(cell) = left.next().and_then(|(row, _)| row.get(Column::Interface)) {
                let (name, more) = (&cell.value, left.count());
                let others = if more > 0 { format!(", and so are {more} more") } else { String::new() };
                let cause = format!("no interface `{name}` takes lines from this file: the row is left out{others}");
                listed.notes.push(sheet.source.error(cell.at, cause));
            }
            listed.notes.extend(sheet.notes);
        }
        Ok(listed)
    }
}

struct Reader<'a> {
    source: &'a Source,
    keys: &'a interface::Entry,
    entry: &'a Spanned<Entry>,
}

impl Reader<'_> {
    fn range(&self, ports: &Spanned<Numbers<0, 32767>>) -> Result<Group, Error> {
        if let Some(columns) = &self.entry.columns {
            return Err(self.source.error(columns.at, "`columns` goes with `csv`"));
        }
        let timeslots = self.entry.timeslots.clone().map(|stated| Stated::new(self.source, stated));
        Ok(Group { timeslots, ..self.group(Stated::new(self.source, ports.clone())) })
    }

    /// These ports, with all else as the entry and its interface have it.
    fn group(&self, ports: Stated<Numbers<0, 32767>>) -> Group {
        let gateway = self.entry.gateway.as_ref().or(self.keys.gateway.as_ref());
        Group {
            terminations: match self.entry.terminations.clone() {
                Some(stated) => Stated::new(self.source, stated.map(|template| template.0)),
                None => Stated { value: Template::usual(), at: ports.at, source: ports.source.clone() },
            },
            ports,
            first_index: 0,
            gateway: gateway.map(|name| Stated::new(self.source, name.clone())),
            timeslots: None,
        }
    }

    fn rows(&self, name: &Spanned<String>, files: &mut Vec<Shared>) -> Result<Vec<Group>, Error> {
        if let Some(stated) = &self.entry.timeslots {
            return Err(self.source.error(stated.at, "with `csv`, timeslots are a column of the file"));
        }
        let file = Resource::new(self.source, name);
        let key = (file.path.clone(), self.entry.columns.clone().unwrap_or_default().value);
        let place = files.iter().position(|known| known.key == key).unwrap_or(files.len());
        if place == files.len() {
            let sheet = Sheet::parse(file.read(self.source)?, &key.1)?;
            files.push(Shared { key, is_taken: vec![false; sheet.rows.len()], sheet });
        }
        let Shared { sheet, is_taken, .. } = &mut files[place];
        let mut groups = Vec::new();
        for (row, is_taken) in sheet.rows.iter().zip(is_taken) {
            if row.get(Column::Interface).is_none_or(|cell| self.is_named_by(cell)) {
                *is_taken = true;
                groups.push(Group { first_index: groups.len(), ..self.row(sheet, row)? });
            }
        }
        if groups.is_empty() {
            let cause = format!("no row of {} has the `name` or `id` of this interface", sheet.source.name());
            return Err(self.source.error(name.at, cause));
        }
        Ok(groups)
    }

    fn is_named_by(&self, cell: &Cell) -> bool {
        let interface::Keys { name, id, .. } = &self.keys.value;
        // The offline tools take a configuration that states neither.
        (name.is_none() && id.is_none())
            || name.as_ref().is_some_and(|name| same_name(name, cell))
            || id.is_some_and(|id| super::sheet::whole_number(cell) == Ok(id.0))
    }

    fn row(&self, sheet: &Sheet, row: &Row) -> Result<Group, Error> {
        let source = &sheet.source;
        let mut group = self.group(Stated::new(source, sheet.number(row, Column::Port)?));
        if let Some(cell) = row.get(Column::Termination) {
            let value = cell.parse().map_err(|cause| source.error(cell.at, cause))?;
            group.terminations = Stated::new(source, Spanned { value, at: cell.at });
        } else if sheet.has(Column::Termination) && self.entry.terminations.is_none() {
            let cause = "this row has no termination; give it one, or give the entry `terminations` for such rows";
            return Err(group.ports.error(cause));
        }
        if let Some(cell) = row.get(Column::Gateway) {
            group.gateway = Some(Stated::new(source, cell.clone()));
        }
        if self.keys.version == Version::V51 && row.get(Column::Timeslot).is_some() {
            group.timeslots = Some(Stated::new(source, sheet.number(row, Column::Timeslot)?));
        }
        Ok(group)
    }
}
