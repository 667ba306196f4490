//! The rows of Tables 1 to 3, found by either protocol's name for them.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::{Code, Item, SignalRow};
use crate::h248::{ItemName, Name};

/// In the order of the file, which every look-up keeps.
#[derive(Clone, Debug, Default)]
pub struct SignalRows {
    rows: Vec<SignalRow>,
    /// Made on first use, and dropped by any change.
    index: OnceLock<Index>,
}

/// A handful of names, so a list beats hashing them without regard to case.
#[derive(Clone, Debug, Default)]
struct ByName(Vec<(ItemName, Vec<usize>)>);

impl ByName {
    fn add(&mut self, names: &[ItemName], row: usize) {
        for name in names {
            match self.0.iter_mut().find(|(known, _)| known == name) {
                Some((_, rows)) => rows.push(row),
                None => self.0.push((name.clone(), vec![row])),
            }
        }
    }

    fn get(&self, name: &ItemName) -> &[usize] {
        self.0.iter().find(|(known, _)| known == name).map_or(&[], |(_, rows)| rows)
    }
}

#[derive(Clone, Debug, Default)]
struct Index {
    by_code: FxHashMap<Code, Vec<usize>>,
    by_signal: ByName,
    by_event: ByName,
    /// By the name that we send alone.
    by_own_event: ByName,
    recognition: Vec<Name>,
}

impl Index {
    fn of(rows: &[SignalRow]) -> Self {
        let mut index = Self::default();
        for (at, row) in rows.iter().enumerate() {
            index.by_code.entry(row.code).or_default().push(at);
            if let Some(item) = &row.signal {
                index.by_signal.add(&item.names, at);
            }
            if let Some(item) = &row.event {
                index.by_event.add(&item.names, at);
                index.by_own_event.add(&item.names[..1], at);
                let new = item.recognition.clone().filter(|name| !index.recognition.contains(name));
                index.recognition.extend(new);
            }
        }
        index
    }
}

impl SignalRows {
    fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::of(&self.rows))
    }

    fn pick<'a>(&'a self, rows: &'a [usize]) -> impl Iterator<Item = &'a SignalRow> + Clone {
        rows.iter().map(|&row| &self.rows[row])
    }

    pub fn with_code(&self, code: Code) -> impl Iterator<Item = &SignalRow> + Clone {
        self.pick(self.index().by_code.get(&code).map_or(&[], Vec::as_slice))
    }

    /// The rows that a signal of this name may order, each with its item.
    pub fn with_signal<'a>(&'a self, name: &ItemName) -> impl Iterator<Item = (&'a SignalRow, &'a Item)> + use<'a> {
        self.pick(self.index().by_signal.get(name)).filter_map(|row| Some((row, row.signal.as_ref()?)))
    }

    /// The rows that an event of this name may report, each with its item.
    pub fn with_event<'a>(&'a self, name: &ItemName) -> impl Iterator<Item = (&'a SignalRow, &'a Item)> + use<'a> {
        self.pick(self.index().by_event.get(name)).filter_map(|row| Some((row, row.event.as_ref()?)))
    }

    /// For each event that we ask for, the rows that share it.
    pub fn by_event(&self) -> impl Iterator<Item = impl Iterator<Item = &SignalRow> + Clone> {
        self.index().by_own_event.0.iter().map(|(_, rows)| self.pick(rows))
    }

    /// Whether any row's event takes its recognition time from this parameter.
    pub fn is_recognition(&self, parameter: &Name) -> bool {
        self.index().recognition.contains(parameter)
    }
}

impl Deref for SignalRows {
    type Target = Vec<SignalRow>;

    fn deref(&self) -> &Self::Target {
        &self.rows
    }
}

impl DerefMut for SignalRows {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.index.take();
        &mut self.rows
    }
}

impl<'a> IntoIterator for &'a SignalRows {
    type Item = &'a SignalRow;
    type IntoIter = std::slice::Iter<'a, SignalRow>;

    fn into_iter(self) -> Self::IntoIter {
        self.rows.iter()
    }
}
