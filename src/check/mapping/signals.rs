//! Tables 1 to 3: the steady signals, line information and pulsed signals.

use super::coverage::Standing;
use super::standard::{self, RESPELLINGS};
use super::{
    AMBIGUOUS, ONE_WAY, OVERRIDE, Review, UNKNOWN_VALUE, WRONG, accepted, defaults, departure, items, on, stated,
};
use crate::check::Finding;
use crate::mapping::tables::file::Section;
use crate::mapping::tables::load::{NamedRow, fold};
use crate::yaml::nearest;

/// Off hook and on hook, without which there is no call.
const HOOKS: [u32; 2] = [4, 5];
/// The signals that only a terminal gives, and those that only an exchange does.
const FROM_THE_LINE: [u32; 3] = [4, 5, 118];
const TO_THE_LINE: [u32; 14] = [0, 1, 10, 11, 13, 14, 29, 30, 120, 121, 122, 123, 126, 127];

#[derive(Clone, Copy)]
struct Table {
    number: u8,
    section: Section,
    rows: &'static [(u32, &'static str)],
}

const TABLES: [Table; 3] = [
    Table { number: 1, section: Section::Steady, rows: standard::STEADY },
    Table { number: 2, section: Section::LineInformation, rows: standard::LINE_INFORMATION },
    Table { number: 3, section: Section::Pulsed, rows: standard::PULSED },
];

impl Table {
    fn name(self, number: u32) -> Option<&'static str> {
        self.rows.iter().find(|(known, _)| *known == number).map(|(_, name)| *name)
    }

    fn number_of(self, name: &str) -> Option<u32> {
        let name =
            RESPELLINGS.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)).map_or(name, |(_, defined)| defined);
        self.rows.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(number, _)| *number)
    }
}

pub fn number(row: &NamedRow) -> Option<u32> {
    row.row.v5.map(|v5| v5.value)
}

fn has_own_item(row: &NamedRow) -> bool {
    row.row.signal.is_some() || row.row.event.is_some()
}

/// The value that the row sends, unless it has an item of its own.
fn value(row: &NamedRow) -> Option<&str> {
    row.row.h248.as_ref().filter(|_| !has_own_item(row)).map(|name| name.as_str())
}

pub fn check(review: &mut Review) {
    for table in TABLES {
        let rows = Vec::from_iter(review.rows(table.section));
        let mut standings = Vec::from_iter(
            rows.iter().map(|row| review.note(Some(table.number), judge(table, row, &rows, &review.merged.rows))),
        );
        if table.section == Section::Steady {
            groups(review, &rows, &mut standings);
        }
        for &(wanted, name) in table.rows {
            // A row with the right name and a wrong number is wrong, and not missing too.
            let stands_for = |row: &NamedRow, standing| {
                number(row) == Some(wanted)
                    || standing == Standing::Wrong && value(row).and_then(|name| table.number_of(name)) == Some(wanted)
            };
            let own = rows.iter().zip(&standings).filter(|(row, standing)| stands_for(row, **standing));
            let standing = own.map(|(_, standing)| *standing).max().unwrap_or_else(|| {
                let near =
                    rows.iter().copied().min_by_key(|row| number(row).map_or(u32::MAX, |own| own.abs_diff(wanted)));
                let usual = defaults::name_of(table.section, wanted);
                let is_vital = table.section == Section::Steady && HOOKS.contains(&wanted);
                review.lacks(
                    Some(table.number),
                    (table.section, usual),
                    &format!("v5: {wanted}, h248: {name}"),
                    near,
                    is_vital,
                )
            });
            review.coverage.count(table.number, standing);
        }
    }
}

fn judge(table: Table, row: &NamedRow, siblings: &[&NamedRow], all: &[NamedRow]) -> Vec<Finding> {
    let Some(v5) = row.row.v5 else {
        return Vec::new();
    };
    let defined = table.name(v5.value);
    let others = || siblings.iter().copied().filter(|other| !std::ptr::eq(*other, row));
    let mut findings = items::unknown(row);
    if has_own_item(row) {
        findings.extend(items::shared(row, all));
        findings.extend(own_item(table, row, defined, others().filter(|other| number(other) == Some(v5.value))));
    } else if let Some(name) = &row.row.h248 {
        let expected = |name| format!("v5: {}, h248: {name}", v5.value);
        let seen = expected(name.as_str());
        findings.extend(match (table.number_of(name), defined) {
            (Some(own), _) if own == v5.value => None,
            // If the name's own number has no row, it is the number that has slipped.
            (Some(own), _)
                if defined.is_none() || name.at == row.at || others().any(|other| number(other) == Some(v5.value)) =>
            {
                let finding = on(row, v5.at, WRONG, format_args!("{} is V5's number {own}", name.value));
                Some(finding.contrast(format_args!("v5: {own}, h248: {}", name.value), seen))
            }
            (Some(own), defined) => {
                let finding =
                    on(row, name.at, WRONG, format_args!("{} is V5's number {own}, not {}", name.value, v5.value));
                Some(finding.contrast(expected(defined.unwrap_or_default()), seen))
            }
            (None, Some(defined)) => Some(
                on(row, name.at, UNKNOWN_VALUE, format_args!("stimal has no value `{}`", name.value))
                    .contrast(expected(defined), seen),
            ),
            (None, None) => {
                let finding = on(
                    row,
                    name.at,
                    if row.is_override { OVERRIDE } else { UNKNOWN_VALUE },
                    "the table has neither this number nor this name",
                );
                let near = nearest(name, table.rows.iter().map(|(_, name)| *name));
                Some(finding.contrast(
                    near.map_or("a row of the table".into(), |near| format!("a row of the table, such as {near}")),
                    seen,
                ))
            }
        });
        findings.extend([(name.as_str(), name.at)].into_iter().chain(accepted(row)).find_map(|(spelling, at)| {
            let is_theirs = |other: &&NamedRow| {
                value(other)
                    .into_iter()
                    .chain(accepted(other).map(|(name, _)| name))
                    .any(|name| name.eq_ignore_ascii_case(spelling))
            };
            let is_own = table.number_of(spelling) == Some(v5.value);
            let other =
                others().find(|other| number(other) != Some(v5.value) && is_theirs(other)).filter(|_| !is_own)?;
            Some(
                on(row, at, AMBIGUOUS, format_args!("{} is read from {spelling} too", other.rule()))
                    .contrast("a name of its own", spelling),
            )
        }));
    } else {
        let finding = departure(row, row.at, "it has no H.248 name, so it only ends the others of its group");
        findings.push(finding.contrast(format_args!("h248: {}", defined.unwrap_or("a name")), "no name"));
    }
    // Two rows may share a number if each serves one way.
    let overlaps = |other: &NamedRow| {
        !has_own_item(row)
            || !has_own_item(other)
            || ["signal", "event"].iter().any(|key| stated(row, key).and(stated(other, key)).is_some())
    };
    let is_right = |row: &NamedRow| value(row).is_none_or(|name| table.number_of(name) == number(row));
    let earlier = siblings.iter().copied().take_while(|other| !std::ptr::eq(*other, row));
    if let Some(other) = earlier
        .filter(|other| is_right(other) || !is_right(row))
        .find(|other| number(other) == Some(v5.value) && overlaps(other))
    {
        findings.push(
            on(row, v5.at, AMBIGUOUS, format_args!("{} has V5's number {} too", other.rule(), v5.value))
                .contrast("a number of its own", v5.value),
        );
    }
    findings
}

fn own_item<'a>(
    table: Table,
    row: &NamedRow,
    defined: Option<&str>,
    twins: impl Iterator<Item = &'a NamedRow>,
) -> Option<Finding> {
    let v5 = number(row)?;
    let (item, at) = stated(row, "signal").or(stated(row, "event"))?;
    let needed = match table.section {
        Section::LineInformation => Some("event"),
        _ if FROM_THE_LINE.contains(&v5) => Some("event"),
        _ => TO_THE_LINE.contains(&v5).then_some("signal"),
    };
    let twins = Vec::from_iter(twins);
    Some(
        match needed.filter(|key| stated(row, key).is_none() && twins.iter().all(|twin| stated(twin, key).is_none())) {
            Some(key) => {
                on(row, at, ONE_WAY, format_args!("it has no `{key}`, which is the way that this signal goes"))
                    .contrast(format_args!("a key `{key}`"), item)
            }
            None => {
                let expected = defined.map_or("no row".into(), |name| format!("h248: {name}"));
                departure(row, at, format_args!("{item} takes the place of stimal")).contrast(expected, item)
            }
        },
    )
}

/// Opposites must share a group, and signals about different things must not.
fn groups(review: &mut Review, rows: &[&NamedRow], standings: &mut [Standing]) {
    let group = |row: &NamedRow| row.row.group.as_ref().map(|group| fold(group));
    let is_at_odds = |a: &NamedRow, b: &NamedRow| {
        let Some((x, y)) = number(a).zip(number(b)) else {
            return false;
        };
        let are_opposites = standard::OPPOSITES.iter().any(|pair| [(x, y), (y, x)].contains(pair));
        let can_stand = |row: &NamedRow| !has_own_item(row) || row.row.signal.is_some();
        let is_shared = group(a).is_some() && group(a) == group(b);
        let are_unrelated = standard::subject(x).zip(standard::subject(y)).is_some_and(|(a, b)| a != b);
        can_stand(a) && can_stand(b) && (are_opposites && !is_shared || are_unrelated && is_shared)
    };
    let mut sound = Vec::from_iter((0..rows.len()).filter(|index| standings[*index] != Standing::Wrong));
    // The row that is at odds with most others is the one that has slipped.
    loop {
        let rivals =
            |index: usize| Vec::from_iter(sound.iter().copied().filter(|other| is_at_odds(rows[index], rows[*other])));
        let blame =
            |index: &usize| (rivals(*index).len(), rows[*index].is_override, defaults::differs(rows[*index], "group"));
        let Some((index, &other)) = sound
            .iter()
            .copied()
            .max_by_key(blame)
            .and_then(|index| Some((index, rivals(index).first().map(|other| &rows[*other])?)))
        else {
            return;
        };
        let (row, (seen, at)) =
            (rows[index], stated(rows[index], "group").unwrap_or(("no group".into(), rows[index].at)));
        let finding = if group(row).is_some() && group(row) == group(other) {
            departure(row, at, format_args!("it cancels {}, which is about something else", other.rule()))
                .contrast("another group", seen)
        } else {
            departure(row, at, format_args!("it stays in force beside its opposite, {}", other.rule()))
                .contrast("the same group for both", seen)
        };
        standings[index] = standings[index].max(review.note(Some(1), [finding]));
        sound.retain(|own| *own != index);
    }
}
