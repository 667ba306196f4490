//! Both families of line packages in one table, as `role: mg` offers them.

use super::load::{BUILT_IN, named};
use super::{ElementRow, Item, MessageKind, SignalRow, Tables, compile::compile};
use crate::yaml::Error;

fn items(row: &SignalRow) -> impl Iterator<Item = &Item> {
    row.signal.iter().chain(&row.event)
}

impl Tables {
    /// Adds the built-in rows of each signal and event that these tables do not name at all.
    pub fn with_both_families(&self) -> Result<Self, Error> {
        let mut both = self.clone();
        let is_named = |item: &Item| self.signals.iter().flat_map(items).any(|own| own.is(item.name()));
        for (name, _) in BUILT_IN {
            let other = compile(&named(name.as_ref())?)?;
            let is_new = |row: &&SignalRow| items(row).next().is_some() && !items(row).any(is_named);
            both.signals.extend(other.signals.iter().filter(is_new).cloned());
            // The rest of a package comes with its line signals.
            let Some(package) = other.finish().map(|finish| &finish.package) else { continue };
            let is_of_package = |item: &Item| item.name().package == *package;
            if self.signals.iter().flat_map(items).any(is_of_package) {
                continue;
            }
            let belongs = |row: &ElementRow| row.signal.iter().chain(&row.event).any(is_of_package);
            for (own, row) in both.elements.iter_mut().zip(&other.elements) {
                *own = own.take().or(row.clone().filter(belongs));
            }
            if self.finish().is_none() {
                both.messages[MessageKind::Disconnect as usize] = other.message(MessageKind::Disconnect).cloned();
            }
        }
        Ok(both)
    }
}
