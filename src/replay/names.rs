//! Pairs V5 ports with H.248 terminations.

use rustc_hash::FxHashSet;

use super::Line;
use crate::config;
use crate::h248::TerminationId;
use crate::v5::wire::Port;

/// Replay keeps the state of this many lines of each protocol.
pub const MAX_LINES: usize = 200_000;
/// Free port numbers start high, clear of those that `aln/N` may claim later.
const FIRST_FREE_PORT: u16 = 30_000;
const PORTS: u32 = Port::MAX.value() as u32 + 1;

#[derive(Debug, Default)]
pub struct Names {
    configured: Option<config::Names>,
    /// Configured lines that the trace's V5 has shown.
    claimed: FxHashSet<usize>,
    /// Ports whose plain name is taken.
    named: FxHashSet<Port>,
    /// Ports that terminations have, by interface.
    numbered: FxHashSet<(u16, Port)>,
    free_ports_tried: u32,
}

/// A line, and whether it is on a V5.1 interface.
pub type Named = (Line, bool);

impl Names {
    pub fn configured(configured: config::Names) -> Self {
        let numbered = configured.lines.iter().map(|line| (line.interface as u16, line.port)).collect();
        Self { configured: Some(configured), numbered, ..Self::default() }
    }

    /// Names a port that the trace shows for the first time.
    pub fn of_port(&mut self, interface: u16, port: Port) -> Named {
        if let Some(names) = &self.configured {
            // A trace need not hold every interface, nor show them in the order of the file.
            let interfaces = [usize::from(interface)].into_iter().chain(0..names.versions.len());
            let mut lines = interfaces.filter_map(|interface| names.lines.by_port(interface, port));
            if let Some(index) = lines.find(|index| !self.claimed.contains(index)) {
                self.claimed.insert(index);
                let (line, is_v51) = configured_line(names, index);
                return (Line { interface, ..line }, is_v51);
            }
        }
        let name = match self.named.insert(port) {
            true => format!("aln/{}", port.value()),
            false => format!("aln/if{}/{}", u32::from(interface) + 1, port.value()),
        };
        (Line { interface, port, termination: TerminationId::new(name) }, false)
    }

    pub fn is_configured(&self, termination: &TerminationId) -> bool {
        self.find(0, termination).is_some()
    }

    /// Numbers a termination that the trace shows for the first time.
    pub fn of_termination(&mut self, gateway: usize, termination: &TerminationId) -> Named {
        if let Some(named) = self.find(gateway, termination) {
            return named;
        }
        let own = termination.as_str().split_once('/').filter(|(stem, _)| stem.eq_ignore_ascii_case("aln"));
        let mut next = own.and_then(|(_, number)| Port::new(number.parse().ok()?)).map(|port| (0, port));
        loop {
            if let Some((interface, port)) = next.filter(|&place| self.numbered.insert(place)) {
                return (Line { interface, port, termination: termination.clone() }, false);
            }
            let (round, step) = (self.free_ports_tried / PORTS, self.free_ports_tried % PORTS);
            next = Port::new(((u32::from(FIRST_FREE_PORT) + step) % PORTS) as u16).map(|port| (round as u16, port));
            self.free_ports_tried += 1;
        }
    }

    fn find(&self, gateway: usize, termination: &TerminationId) -> Option<Named> {
        let names = self.configured.as_ref()?;
        let mut gateways = [gateway].into_iter().chain(0..names.lines.gateways());
        let index = gateways.find_map(|gateway| names.lines.by_termination(gateway, termination))?;
        Some(configured_line(names, index))
    }
}

fn configured_line(names: &config::Names, index: usize) -> Named {
    let line = &names.lines[index];
    let named = Line { interface: line.interface as u16, port: line.port, termination: line.termination.clone() };
    (named, names.versions[line.interface] == config::Version::V51)
}

pub fn too_many_lines() -> crate::mapping::effects::Unmapped {
    crate::mapping::effects::Unmapped::bad_value(
        "a further line",
        format_args!("replay follows {MAX_LINES} lines at most"),
    )
}
