//! Tables 4 to 6: the messages, the elements and the digits.

use super::signals::number;
use super::standard::{self, Entry, RESPELLINGS};
use super::{AMBIGUOUS, ONE_WAY, Review, UNKNOWN_VALUE, WRONG, accepted, defaults, departure, items, on, stated};
use crate::check::Finding;
use crate::h248::ErrorCode;
use crate::mapping::tables::file::Section;
use crate::mapping::tables::load::{NamedRow, fold};

/// The messages that a call can do without.
const OPTIONAL: [&str; 4] = ["signal-ack", "status", "status-enquiry", "protocol-parameter"];
const KEYS: [&str; 8] = ["h248", "signal", "event", "property", "parameter", "count", "select", "error"];

pub fn check(review: &mut Review) {
    for (section, entries) in [(Section::Messages, standard::MESSAGES), (Section::Elements, standard::ELEMENTS)] {
        let mut near = review.rows(section).next();
        for entry in entries {
            let row = review.rows(section).find(|row| row.name == entry.name);
            near = row.or(near);
            let standing = match row {
                Some(row) => review.note(Some(entry.table), judge(entry, row, &review.merged.rows)),
                None => {
                    let is_vital = entry.table == 4 && !OPTIONAL.contains(&entry.name);
                    review.lacks(Some(entry.table), (section, entry.name), entry.name, near, is_vital)
                }
            };
            review.coverage.count(entry.table, standing);
        }
    }
    digits(review);
}

fn judge(entry: &Entry, row: &NamedRow, all: &[NamedRow]) -> Vec<Finding> {
    let mut findings = items::unknown(row);
    let before = findings.len();
    for key in KEYS {
        let wanted = entry.keys.iter().find(|(known, _)| *known == key).map(|(_, value)| *value);
        let expected = wanted.map_or(format!("no `{key}`"), |value| format!("{key}: {value}"));
        let is_two_way = ["signal", "event"].iter().all(|key| entry.keys.iter().any(|(known, _)| known == key));
        let finding = match stated(row, key) {
            None if wanted.is_none() => continue,
            None if is_two_way && matches!(key, "signal" | "event") => {
                on(row, row.at, ONE_WAY, format_args!("it has no `{key}`, and the table maps this element both ways"))
                    .contrast(expected, "nothing")
            }
            None => departure(row, row.at, format_args!("it has no `{key}`")).contrast(expected, "nothing"),
            Some((text, at)) => {
                let seen = format!("{key}: {text}");
                let is_spelt =
                    |wanted: &str| fold(wanted) == fold(&text) || RESPELLINGS.contains(&(&fold(&text), wanted));
                match key {
                    _ if wanted.is_some_and(is_spelt) => continue,
                    "h248" if fold(&text) != "none" || !OPTIONAL.contains(&entry.name) => {
                        on(row, at, WRONG, "the table maps it otherwise")
                    }
                    "error" if text.parse().ok().and_then(|code| ErrorCode(code).text()).is_none() => {
                        on(row, at, UNKNOWN_VALUE, "H.248.8 has no such code")
                    }
                    _ => departure(row, at, "the table maps it otherwise"),
                }
                .contrast(expected, seen)
            }
        };
        findings.push(finding);
    }
    // Of two rows with one item, the one that is as the table has it is not at fault.
    if findings.len() > before || defaults::differs(row, "accept") {
        findings.extend(items::shared(row, all));
    }
    findings
}

fn digits(review: &mut Review) {
    let rows = Vec::from_iter(review.rows(Section::Digits));
    let standard = |row: &NamedRow| standard::DIGITS.get(number(row)?.checked_sub(1)? as usize).copied();
    let is_right = |row: &NamedRow| {
        stated(row, "h248")
            .zip(standard(row))
            .is_some_and(|((text, _), own)| text.eq_ignore_ascii_case(&own.to_string()))
    };
    let characters = |row: &NamedRow| {
        let all = stated(row, "h248").into_iter().chain(accepted(row).map(|(text, at)| (text.to_owned(), at)));
        Vec::from_iter(all.map(|(text, at)| (text.to_ascii_uppercase(), at)))
    };
    let mut standings = Vec::new();
    for row in &rows {
        let Some(((text, at), own)) = stated(row, "h248").zip(standard(row)) else {
            continue;
        };
        let others = || rows.iter().filter(|other| !std::ptr::eq(**other, *row));
        let wrong = (!is_right(row)).then(|| {
            let pulses = number(row).unwrap_or_default();
            departure(row, at, format_args!("{pulses} pulses are the digit {own}"))
                .contrast(format_args!("v5: {pulses}, h248: {own}"), format_args!("v5: {pulses}, h248: {text}"))
        });
        let shared = characters(row).into_iter().skip(usize::from(is_right(row))).find_map(|(character, at)| {
            let other = others().find(|other| characters(other).iter().any(|(theirs, _)| *theirs == character))?;
            Some(
                on(row, at, AMBIGUOUS, format_args!("{} has the character {character} too", other.rule()))
                    .contrast("a character of its own", character),
            )
        });
        let twin =
            others().find(|other| number(other) == number(row) && (is_right(other) || !is_right(row))).map(|other| {
                on(row, row.at, AMBIGUOUS, format_args!("{} has the same number of pulses", other.rule()))
                    .contrast("a number of its own", number(row).unwrap_or_default())
            });
        standings.push((own, text, review.note(Some(6), wrong.into_iter().chain(shared).chain(twin))));
    }
    for (pulses, digit) in (1..).zip(standard::DIGITS) {
        let is_wrong = |standing| standing == super::Standing::Wrong;
        let own = standings.iter().filter(|(own, text, standing)| {
            *own == digit || is_wrong(*standing) && text.eq_ignore_ascii_case(&digit.to_string())
        });
        let standing = own.map(|(.., standing)| *standing).max().unwrap_or_else(|| {
            let near = rows.iter().copied().min_by_key(|row| number(row).map_or(u32::MAX, |own| own.abs_diff(pulses)));
            review.lacks(
                Some(6),
                (Section::Digits, defaults::name_of(Section::Digits, pulses)),
                &format!("v5: {pulses}, h248: {digit}"),
                near,
                false,
            )
        });
        review.coverage.count(6, standing);
    }
}
