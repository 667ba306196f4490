//! The lines of all interfaces, as a table between V5 ports and H.248 terminations.

mod columns;
mod listed;
mod sheet;
mod template;

use std::ops::{Deref, Range};

use rustc_hash::FxHashMap;

pub(super) use self::listed::{Entry, Listed};
use self::listed::{Group, Stated};
use crate::h248::TerminationId;
use crate::text::same_name;
use crate::v5::wire::Port;
use crate::yaml::{Error, nearest};

pub(super) const MOST_LINES: usize = 1_000_000;

/// A subscriber line.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Line {
    pub interface: usize,
    pub port: Port,
    pub gateway: usize,
    pub termination: TerminationId,
    /// Its fixed bearer, on a V5.1 interface.
    pub timeslot: Option<u8>,
}

/// All lines in the order of the file, as a slice, with a look-up from each side.
#[derive(Clone, Debug, Default)]
pub struct LineTable {
    lines: Vec<Line>,
    by_port: FxHashMap<(u32, Port), u32>,
    /// By gateway, as two gateways may use the same names.
    by_termination: Vec<FxHashMap<TerminationId, u32>>,
}

impl Deref for LineTable {
    type Target = [Line];

    fn deref(&self) -> &[Line] {
        &self.lines
    }
}

impl LineTable {
    pub fn by_port(&self, interface: usize, port: Port) -> Option<usize> {
        self.by_port.get(&(interface as u32, port)).map(|&line| line as usize)
    }

    /// Letter case does not matter.
    pub fn by_termination(&self, gateway: usize, name: &TerminationId) -> Option<usize> {
        self.by_termination.get(gateway)?.get(name).map(|&line| line as usize)
    }

    /// Whether there is such a line, and no reload has retired it.
    pub fn is_current(&self, index: usize) -> bool {
        self.get(index).is_some_and(|line| self.by_port(line.interface, line.port) == Some(index))
    }

    /// A table in which only the `current` lines can be looked up.
    pub(super) fn of(lines: Vec<Line>, current: impl Iterator<Item = usize>, gateways: usize) -> Self {
        let mut table = Self { lines, ..Self::default() };
        table.by_termination.resize_with(gateways, Default::default);
        for index in current {
            let line = &table.lines[index];
            table.by_port.insert((line.interface as u32, line.port), index as u32);
            table.by_termination[line.gateway].insert(line.termination.clone(), index as u32);
        }
        table
    }

    pub fn gateways(&self) -> usize {
        self.by_termination.len()
    }

    pub(super) fn of_interface(&self, interface: usize) -> Range<usize> {
        let before = |limit| self.lines.partition_point(|line| line.interface < limit);
        before(interface)..before(interface + 1)
    }

    /// Unless `strict`, a gateway need not be named or declared.
    pub(super) fn build(listed: &Listed, gateways: &[String], strict: bool) -> Result<Self, Error> {
        let mut table = Self::default();
        let mut origins: Vec<&Group> = Vec::new();
        let mut indexes = FxHashMap::default();
        let mut gateways = gateways.to_vec();
        indexes.extend(gateways.iter().map(|name| name.to_lowercase()).zip(0..));
        for (interface, groups) in listed.interfaces.iter().enumerate() {
            for group in groups {
                let Group { ports, terminations, .. } = group;
                let gateway = find_gateway(group, &mut gateways, &mut indexes, strict)?;
                table.by_termination.resize_with(gateways.len().max(1), Default::default);
                for (index, port) in ports.iter().filter_map(Port::new).enumerate() {
                    if table.lines.len() == MOST_LINES {
                        return Err(ports.error(format!("more than {MOST_LINES} lines")));
                    }
                    let number = table.lines.len() as u32;
                    origins.push(group);
                    if let Some(first) = table.by_port.insert((interface as u32, port), number) {
                        let what = format!("port {}", port.value());
                        return Err(ports.used_twice(&what, &origins[first as usize].ports));
                    }
                    let termination = terminations
                        .name(port.value(), group.first_index + index)
                        .map_err(|cause| terminations.error(cause))?;
                    if let Some(first) = table.by_termination[gateway].insert(termination.clone(), number) {
                        let first = &origins[first as usize].terminations;
                        return Err(if first.at == terminations.at && group.first_index + index > 0 {
                            first.error(format!("every port would be `{termination}`; put {{port}} in the name"))
                        } else {
                            terminations.used_twice(&format!("the termination `{termination}`"), first)
                        });
                    }
                    table.lines.push(Line { interface, port, gateway, termination, timeslot: None });
                }
            }
        }
        Ok(table)
    }

    /// Gives each line of a V5.1 interface one of its `bearers`: the stated one, or the lowest free.
    pub(super) fn assign_timeslots(
        &mut self,
        listed: &Listed,
        interface: usize,
        bearers: Option<&[u8]>,
    ) -> Result<(), Error> {
        let groups = &listed.interfaces[interface];
        let mut free = bearers.unwrap_or_default().to_vec();
        for group in groups {
            let Some(stated) = &group.timeslots else {
                continue;
            };
            let fault = |cause: String| Err(stated.error(cause));
            let Some(bearers) = bearers else {
                return fault("`timeslots` is for V5.1; V5.2 allocates them for each call".into());
            };
            let (ports, timeslots) = (group.ports.iter().count(), stated.iter().count());
            if ports != timeslots {
                return fault(format!("{ports} ports need as many timeslots, not {timeslots}"));
            }
            for timeslot in stated.iter().map(|timeslot| timeslot as u8) {
                match free.iter().position(|&bearer| bearer == timeslot) {
                    Some(place) => free.remove(place),
                    None if bearers.contains(&timeslot) => {
                        return fault(format!("timeslot {timeslot} belongs to another line"));
                    }
                    None => {
                        return fault(format!(
                            "timeslot {timeslot} is a C-channel, or not among the link's `timeslots`"
                        ));
                    }
                };
            }
        }
        let Some(bearers) = bearers else {
            return Ok(());
        };
        let own = self.of_interface(interface);
        let (mut lines, mut free) = (self.lines[own].iter_mut(), free.into_iter());
        for group in groups {
            let mut stated = group.timeslots.iter().flat_map(|stated| stated.iter());
            for line in lines.by_ref().take(group.ports.iter().count()) {
                line.timeslot = stated.next().map(|timeslot| timeslot as u8).or_else(|| free.next());
                if line.timeslot.is_none() {
                    let cause =
                        format!("V5.1 gives each line a timeslot of its own, and this link has {}", bearers.len());
                    return Err(group.ports.error(cause));
                }
            }
        }
        Ok(())
    }
}

fn find_gateway(
    group: &Group,
    gateways: &mut Vec<String>,
    indexes: &mut FxHashMap<String, usize>,
    strict: bool,
) -> Result<usize, Error> {
    let Some(name @ Stated { value: written, .. }) = &group.gateway else {
        if strict && gateways.len() > 1 {
            return Err(group.ports.error("there are several gateways; name one with `gateway`"));
        }
        return Ok(0);
    };
    // Only a name outside ASCII can be written in another code page.
    let misread = || gateways.iter().position(|known| same_name(known, written));
    let folded = written.to_lowercase();
    match indexes.get(&folded).copied().or_else(|| (!written.is_ascii()).then(misread)?) {
        Some(index) => Ok(index),
        None if strict => {
            let near = nearest(written, gateways.iter().map(String::as_str));
            let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
            Err(name.error(format!("`h248` has no gateway named `{written}`{hint}")))
        }
        None => {
            indexes.insert(folded, gateways.len());
            gateways.push(written.clone());
            Ok(gateways.len() - 1)
        }
    }
}
