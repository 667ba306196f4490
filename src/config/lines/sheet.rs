//! A CSV file of lines, as an exchange or a spreadsheet exports it.

use std::cmp::Reverse;

use super::MOST_LINES;
use super::columns::{Column, Headings};
use crate::config::value::Numbers;
use crate::yaml::{Error, Position, Source, Spanned};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How far down the header is looked for.
const MOST_TITLE_ROWS: usize = 100;
const MOST_COLUMNS: usize = 1024;
const MOST_NOTES: usize = 20;

pub type Cell = Spanned<String>;

pub struct Row {
    line: u32,
    cells: [Option<Cell>; Column::ALL.len()],
}

impl Row {
    /// None if it is empty.
    pub fn get(&self, column: Column) -> Option<&Cell> {
        self.cells[column as usize].as_ref()
    }
}

pub struct Sheet {
    pub source: Source,
    pub rows: Vec<Row>,
    /// Rows below the header that hold no line.
    pub notes: Vec<Error>,
    places: [Option<usize>; Column::ALL.len()],
}

impl Sheet {
    pub fn parse(source: Source, headings: &Headings) -> Result<Self, Error> {
        let (delimiter, header) = find_header(&source, headings)?;
        let titles = header.cells();
        let mut sheet =
            Self { source: source.clone(), rows: Vec::new(), notes: Vec::new(), places: Default::default() };
        for column in Column::ALL {
            sheet.places[column as usize] =
                header.place_of(column, headings).map_err(|cause| source.error(header.at(0), cause))?;
        }
        for record in records(source.text(), delimiter).filter(|record| record.line > header.line) {
            let fault = |cause: String| Err(source.error(record.at(0), cause));
            if record.is_unclosed() {
                return fault("a quotation mark in this row is never closed".into());
            }
            let cells = record.cells();
            let is_heading = |(cell, title): (&&str, &&str)| cell.eq_ignore_ascii_case(title);
            let Some(first) =
                cells.iter().find(|cell| cell.contains(char::is_alphanumeric) || is_spreadsheet_error(cell))
            else {
                continue;
            };
            let is_comment = cells[0].starts_with('#') && !is_spreadsheet_error(cells[0]);
            let is_alone = cells.iter().skip(1).all(|cell| cell.is_empty());
            if (is_comment && is_alone) || cells.iter().zip(&titles).all(is_heading) {
                continue;
            }
            // A subscriber may be called Total.
            let termination = sheet.places[Column::Termination as usize].and_then(|place| cells.get(place));
            let is_line = termination.is_some_and(|name| !name.is_empty() && name != first);
            if is_comment || (is_remark(first, is_alone) && !is_line) {
                if sheet.notes.len() < MOST_NOTES {
                    sheet.notes.push(source.error(record.at(0), format!("`{first}` is taken as a remark, not a line")));
                }
                continue;
            }
            if cells.iter().skip(titles.len()).any(|cell| !cell.is_empty()) {
                let (these, those, delimiter) = (cells.len(), titles.len(), char::from(delimiter));
                return fault(format!(
                    "this row has {these} cells and the header {those}; quote a cell that holds `{delimiter}`"
                ));
            }
            if sheet.rows.len() == MOST_LINES {
                return fault(format!("more than {MOST_LINES} lines"));
            }
            let cell = |place: usize| {
                let text = cells.get(place).filter(|text| !matches!(**text, "" | "-"))?;
                Some(Cell { value: (*text).into(), at: record.at(place) })
            };
            let row = Row { line: record.line, cells: sheet.places.map(|place| cell(place?)) };
            if sheet.has(Column::Interface) && row.get(Column::Interface).is_none() {
                return fault("this row names no interface".into());
            }
            sheet.rows.push(row);
        }
        if sheet.rows.is_empty() {
            return Err(source.error(header.at(0), "no lines follow this header"));
        }
        Ok(sheet)
    }

    pub fn has(&self, column: Column) -> bool {
        self.places[column as usize].is_some()
    }

    pub fn number<const MIN: u16, const MAX: u16>(
        &self,
        row: &Row,
        column: Column,
    ) -> Result<Spanned<Numbers<MIN, MAX>>, Error> {
        let key = column.key();
        let start = Position { line: row.line, column: 1 };
        let cell = row.get(column).ok_or_else(|| self.source.error(start, format!("this row has no {key}")))?;
        let cause = match whole_number(cell).map(u16::try_from) {
            Ok(Ok(number)) if (MIN..=MAX).contains(&number) => {
                return Ok(Spanned { value: Numbers(vec![number..=number]), at: cell.at });
            }
            Err(NoNumber::Ambiguous) => "may have a decimal or a thousands mark; write it with neither".into(),
            _ => format!("is not a whole number from {MIN} to {MAX}"),
        };
        Err(self.source.error(cell.at, format!("the {key} `{}` {cause}", cell.value)))
    }
}

/// A total, or words on a row of their own, such as `END` and `30 records`.
fn is_remark(first: &str, is_alone: bool) -> bool {
    let word = first.split([' ', ':']).next().unwrap_or(first).to_lowercase();
    let is_prose = !is_spreadsheet_error(first)
        && first.contains(char::is_alphabetic)
        && (first.contains(' ') || !first.contains(|c: char| c.is_ascii_digit()));
    matches!(word.as_str(), "total" | "totals" | "sum" | "subtotal") || (is_alone && is_prose)
}

/// `#N/A`, `#REF!` and their translations, or the `####` of a column that was too narrow.
fn is_spreadsheet_error(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|word| {
        let is_word = word.contains(char::is_alphabetic) && !word.contains(|c: char| c.is_lowercase() || c == ' ');
        is_word || ((2..16).contains(&word.len()) && word.bytes().all(|octet| octet == b'#'))
    })
}

#[derive(Debug, PartialEq, Eq)]
pub enum NoNumber {
    Malformed,
    /// Such as `1.000`.
    Ambiguous,
}

/// Reads `17`, `0x11`, and what spreadsheets make of whole numbers: `17.0`, `17,00`, `1 024`, `1.024`.
pub fn whole_number(text: &str) -> Result<u32, NoNumber> {
    if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        return u32::from_str_radix(digits, 16).map_err(|_| NoNumber::Malformed);
    }
    let whole = match text.rsplit_once(['.', ',']) {
        Some((whole, "000")) if (1..=3).contains(&whole.len()) && !whole.starts_with('0') => {
            return Err(NoNumber::Ambiguous);
        }
        Some((whole, zeros)) if zeros.bytes().all(|digit| digit == b'0') => whole,
        _ => text,
    };
    let groups: Vec<_> = whole.split(['.', ',', ' ', '\'', '’', '\u{202f}']).collect();
    if groups.len() > 1 && (whole.starts_with('0') || groups[1..].iter().any(|group| group.len() != 3)) {
        return Err(NoNumber::Malformed);
    }
    groups.concat().parse().map_err(|_| NoNumber::Malformed)
}

/// The delimiter and the row that give the most known columns, a port among them.
fn find_header<'a>(source: &'a Source, headings: &Headings) -> Result<(u8, Record<'a>), Error> {
    let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
        let rows = records(source.text(), delimiter).take(MOST_TITLE_ROWS);
        rows.filter_map(move |record| {
            let cells = record.cells();
            let has = |column: &Column| !headings.find(*column, &cells).is_empty();
            let fit = has(&Column::Port).then(|| (Column::ALL.into_iter().filter(has).count(), cells.len()))?;
            Some(((Reverse(fit), record.line), delimiter, record))
        })
    });
    let best = candidates.min_by_key(|candidate| candidate.0);
    best.map(|(_, delimiter, record)| (delimiter, record)).ok_or_else(|| {
        let cause = match headings.stated(Column::Port) {
            _ if source.text().starts_with("PK\x03\x04") => "this is a workbook; save it as CSV".into(),
            Some(heading) => format!("no row has the heading `{heading}`"),
            None => "no header has a column such as `port` or `L3 address`; add one, or name it with `columns: {port: HEADING}`".into(),
        };
        Error::in_file(source.name(), cause)
    })
}

struct Record<'a> {
    fields: csv::StringRecord,
    /// As it stands in the file.
    raw: &'a str,
    line: u32,
    delimiter: char,
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record<'_>> {
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    std::iter::from_fn(move || {
        let (start, mut fields) = (reader.position().clone(), csv::StringRecord::new());
        // Valid text in memory, with rows of any length, cannot fail to be read.
        reader.read_record(&mut fields).ok()?.then_some(())?;
        let read = text.get(start.byte() as usize..reader.position().byte() as usize)?;
        let raw = read.trim_start_matches('\n');
        let line = start.line() as u32 + (read.len() - raw.len()) as u32;
        Some(Record { fields, raw, line, delimiter: delimiter.into() })
    })
}

impl Record<'_> {
    /// Without padding, and without the `="007"` and `'007` that keep a spreadsheet's zeros.
    fn cells(&self) -> Vec<&str> {
        let fields = self.fields.iter().take(MOST_COLUMNS);
        fields.map(|cell| cell.trim().trim_start_matches('=').trim_matches(['"', '\'', ' '])).collect()
    }

    /// An open quotation swallows the rows that follow.
    fn is_unclosed(&self) -> bool {
        self.raw.matches('"').count() % 2 == 1 && self.raw.trim_end().contains('\n')
    }

    /// Where a cell starts.
    fn at(&self, place: usize) -> Position {
        let (mut at, mut passed, mut is_quoted) = (Position { line: self.line, column: 1 }, 0, false);
        for character in self.raw.trim_end_matches('\n').chars() {
            if passed == place {
                break;
            }
            is_quoted ^= character == '"';
            passed += usize::from(character == self.delimiter && !is_quoted);
            at = match character {
                '\n' => Position { line: at.line + 1, column: 1 },
                _ => Position { column: at.column + 1, ..at },
            };
        }
        at
    }

    /// Which cell of this header is `column`.
    fn place_of(&self, column: Column, headings: &Headings) -> Result<Option<usize>, String> {
        let (cells, key) = (self.cells(), column.key());
        match (headings.find(column, &cells).as_slice(), headings.stated(column)) {
            ([], None | Some("")) => Ok(None),
            ([], Some(heading)) => Err(format!("this header has no `{heading}`")),
            (&[place], _) => Ok(Some(place)),
            (&[one, other, ..], _) => Err(format!(
                "both `{}` and `{}` could be the {key}; choose with `columns: {{{key}: HEADING}}`",
                cells[one], cells[other]
            )),
        }
    }
}
