//! Whether the packages have the items and parameters that a row names, and no two rows share one.

use super::{AMBIGUOUS, UNKNOWN_ITEM, UNKNOWN_PACKAGE, accepted, on, stated};
use crate::check::Finding;
use crate::h248::ItemName;
use crate::h248::packages::{self, Item, Kind, ParameterSpec};
use crate::mapping::tables::load::NamedRow;
use crate::yaml::{Position, nearest};

const KEYS: [(&str, Kind); 3] = [("signal", Kind::Signal), ("event", Kind::Event), ("property", Kind::Property)];

fn such_as<'a>(word: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    match nearest(word, known.clone()) {
        Some(near) => format!("a name such as {near}"),
        None => format!("one of: {}", Vec::from_iter(known).join(", ")),
    }
}

fn find(
    row: &NamedRow,
    (key, kind): (&str, Kind),
    text: &str,
    at: Position,
) -> Result<Option<&'static Item>, Box<Finding>> {
    // The compiler tells of a name that is none.
    let Ok(name) = text.parse::<ItemName>() else {
        return Ok(None);
    };
    let Some(package) = packages::find(name.package.as_str()) else {
        let expected = such_as(name.package.as_str(), packages::all().iter().map(|package| package.name));
        return Err(on(row, at, UNKNOWN_PACKAGE, format_args!("no package `{}` is known", name.package))
            .contrast(expected, text)
            .into());
    };
    package.item(kind, name.item.as_str()).map(Some).ok_or_else(|| {
        let known = Vec::from_iter(package.items(kind).map(|item| item.name));
        let finding = on(row, at, UNKNOWN_ITEM, format_args!("package {} has no {key} `{}`", package.name, name.item));
        let is_recalled = package.own_items.iter().any(|item| !item.confirmed);
        finding.contrast(such_as(name.item.as_str(), known.into_iter()), text).unless(is_recalled).into()
    })
}

/// The names under which a row is a signal, an event or a property. Only the first is sent.
fn names<'a>(row: &'a NamedRow, key: &str) -> impl Iterator<Item = (String, Position)> + use<'a> {
    let own = stated(row, key);
    let others = accepted(row).filter(|(text, _)| text.contains('/')).map(|(text, at)| (text.to_owned(), at));
    let count = if own.is_some() { usize::MAX } else { 0 };
    own.into_iter().chain(others).take(count)
}

pub fn unknown(row: &NamedRow) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut items = Vec::new();
    for key in KEYS {
        for (index, (text, at)) in names(row, key.0).enumerate() {
            match find(row, key, &text, at) {
                Ok(item) => items.extend(item.filter(|_| index == 0)),
                // A name that is only accepted does no harm if no device has it.
                Err(finding) if index > 0 && finding.rule == UNKNOWN_ITEM.name => {}
                Err(finding) => findings.push(finding.unless(index > 0)),
            }
        }
    }
    for item in items {
        let keys: &[(&str, &[ParameterSpec])] = match item.kind {
            Kind::Signal => &[("parameter", &item.parameters), ("count", &item.parameters)],
            Kind::Event if item.observed.is_empty() => {
                &[("parameter", &item.parameters), ("recognition", &item.parameters)]
            }
            _ => &[("parameter", &item.observed), ("select", &item.parameters), ("recognition", &item.parameters)],
        };
        for (key, specs) in keys {
            if let Some((text, at)) = stated(row, key).filter(|(text, _)| ParameterSpec::find(specs, text).is_none()) {
                let finding =
                    on(row, at, UNKNOWN_ITEM, format_args!("{}/{} has no parameter `{text}`", item.package, item.name));
                findings.push(
                    finding.contrast(such_as(&text, specs.iter().map(|spec| spec.name)), &text).unless(!item.confirmed),
                );
            }
        }
    }
    findings
}

/// Another row has one of this row's items, so H.248 cannot say which is meant.
pub fn shared(row: &NamedRow, all: &[NamedRow]) -> Option<Finding> {
    let is_rival = |other: &&NamedRow| !std::ptr::eq(*other, row) && (row.is_override || !other.is_override);
    KEYS.iter().find_map(|(key, _)| {
        names(row, key).find_map(|(text, at)| {
            let other = all
                .iter()
                .filter(is_rival)
                .find(|other| names(other, key).any(|(theirs, _)| theirs.eq_ignore_ascii_case(&text)))?;
            let finding = on(row, at, AMBIGUOUS, format_args!("{} has the {key} {text} too", other.rule()));
            Some(finding.contrast(format_args!("a {key} of its own"), text))
        })
    })
}
