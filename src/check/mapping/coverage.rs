//! How much of each table a mapping holds.

use std::fmt;

use serde::Serialize;

const TITLES: [&str; 6] =
    ["steady signals", "line information", "pulsed signals", "PSTN messages", "BCC messages", "elements and digits"];

/// What a mapping makes of one row of a table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Conforming,
    Overridden,
    Dropped,
    Missing,
    Wrong,
}

/// Empty for a file that does not load.
#[derive(Debug, Default, Serialize)]
pub struct Coverage {
    pub tables: Vec<Table>,
}

#[derive(Debug, Default, Serialize)]
pub struct Table {
    pub table: u8,
    pub rows: u32,
    pub conforming: u32,
    pub overridden: u32,
    pub dropped: u32,
    pub missing: u32,
    pub wrong: u32,
}

impl Coverage {
    pub(super) fn count(&mut self, table: u8, standing: Standing) {
        if self.tables.is_empty() {
            self.tables.extend((1..=TITLES.len() as u8).map(|table| Table { table, ..Table::default() }));
        }
        let table = &mut self.tables[usize::from(table) - 1];
        table.rows += 1;
        *match standing {
            Standing::Conforming => &mut table.conforming,
            Standing::Overridden => &mut table.overridden,
            Standing::Dropped => &mut table.dropped,
            Standing::Missing => &mut table.missing,
            Standing::Wrong => &mut table.wrong,
        } += 1;
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (table, title) in self.tables.iter().zip(TITLES) {
            write!(
                f,
                "Table {}, {:<21}{:>2} of {:>2} as in H.248.34",
                table.table,
                format!("{title}:"),
                table.conforming,
                table.rows
            )?;
            let others = [
                (table.overridden, "overridden"),
                (table.dropped, "dropped"),
                (table.missing, "missing"),
                (table.wrong, "wrong"),
            ];
            others
                .iter()
                .filter(|(count, _)| *count > 0)
                .try_for_each(|(count, what)| write!(f, ", {count} {what}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}
