//! Finds interfaces and lines by the names that an operator types.

use std::ops::RangeInclusive;

use super::{Error, Result};
use crate::config::{Config, Line};
use crate::h248::TerminationId;
use crate::yaml::nearest;

fn by_name<'a>(what: &str, wanted: &str, known: impl Iterator<Item = (usize, &'a str)> + Clone) -> Result<usize> {
    let found = known.clone().find(|(_, name)| name.to_lowercase() == wanted.trim().to_lowercase());
    found.map(|(index, _)| index).ok_or_else(|| {
        let hint = match nearest(wanted, known.clone().map(|(_, name)| name)) {
            Some(name) => format!("did you mean `{name}`?"),
            None => format!("there is {}", some(known.map(|(_, name)| name))),
        };
        Error::Invalid(format!("no {what} is named `{wanted}`; {hint}"))
    })
}

/// The first few.
fn some<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let first = Vec::from_iter(names.by_ref().take(8)).join(", ");
    if names.next().is_some() { first + " and more" } else { first }
}

/// The one named, or else all.
pub fn interfaces(config: &Config, name: Option<&str>) -> Result<Vec<usize>> {
    let current = config.current_interfaces();
    let Some(name) = name else { return Ok(current) };
    Ok(vec![by_name("interface", name, current.iter().map(|&index| (index, config.interfaces[index].name.as_str())))?])
}

/// The one named, or else the only one.
pub fn interface(config: &Config, name: Option<&str>) -> Result<usize> {
    match interfaces(config, name)?[..] {
        [only] => Ok(only),
        ref all => Err(Error::Invalid(format!(
            "name the interface: {}",
            some(all.iter().map(|&index| config.interfaces[index].name.as_str()))
        ))),
    }
}

/// The lines of an interface and a gateway, or of all, in the order of the file.
pub fn within(config: &Config, interface: Option<&str>, gateway: Option<&str>) -> Result<Vec<usize>> {
    let gateways = config.gateways.iter().map(String::as_str).enumerate();
    let gateway = gateway.map(|name| by_name("gateway", name, gateways)).transpose()?;
    let lines = interfaces(config, interface)?.into_iter().flat_map(|index| &config.interfaces[index].lines);
    Ok(lines.copied().filter(|&line| gateway.is_none_or(|gateway| config.lines[line].gateway == gateway)).collect())
}

enum Name {
    Ports(RangeInclusive<u16>),
    Termination(TerminationId),
}

impl Name {
    fn parse(text: &str) -> Result<Self> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        match (first.trim().parse(), last.trim().parse(), text.parse()) {
            (Ok(first), Ok(last), _) => Ok(Self::Ports(first..=last)),
            (_, _, Ok(name)) => Ok(Self::Termination(name)),
            _ => Err(Error::Invalid(format!("`{text}` is not a port, a range of ports or a termination"))),
        }
    }

    fn matches(&self, line: &Line) -> bool {
        match self {
            Self::Ports(ports) => ports.contains(&line.port.value()),
            Self::Termination(name) => name.matches(&line.termination),
        }
    }
}

/// The lines of `scope` that `names` mean, sorted. Each name must fit one line at least, and
/// within one interface or gateway, so that a slip cannot block a namesake elsewhere.
pub fn lines(config: &Config, names: &[String], scope: &[usize]) -> Result<Vec<usize>> {
    let mut lines = Vec::new();
    for text in names.iter().flat_map(|list| list.split(',')).map(str::trim) {
        let name = Name::parse(text)?;
        let found = Vec::from_iter(scope.iter().copied().filter(|&line| name.matches(&config.lines[line])));
        let (kind, holder) = match name {
            Name::Ports(_) => ("port", "interface"),
            Name::Termination(_) => ("termination", "gateway"),
        };
        let mut holders = Vec::from_iter(found.iter().map(|&line| match name {
            Name::Ports(_) => config.interfaces[config.lines[line].interface].name.as_str(),
            Name::Termination(_) => config.gateways[config.lines[line].gateway].as_str(),
        }));
        holders.sort_unstable();
        holders.dedup();
        match holders.len() {
            0 => return Err(Error::Invalid(format!("no line has the {kind} {text}"))),
            1 => lines.extend(found),
            _ => {
                return Err(Error::Invalid(format!(
                    "{kind} {text} is ambiguous, so name the {holder}: {}",
                    some(holders.into_iter())
                )));
            }
        }
        lines.sort_unstable();
        lines.dedup();
    }
    Ok(lines)
}
