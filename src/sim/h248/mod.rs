//! The equipment on the IP side. It knows the packages for itself, and nothing of the mapping.

mod access_gateway;
mod associations;
mod rtp;
mod softswitch;
mod vocabulary;

pub use access_gateway::AccessGateway;
pub use softswitch::Softswitch;

use super::Family;
use crate::config::Config;
use crate::h248::Action;

const REFUSED: &str = "a request was refused for no reason";

/// The family of a gateway's lines: the one asked for, or else the one that its mapping names.
fn family(config: &Config, gateway: usize, asked: Option<Family>) -> Family {
    let mapping = config.peers.iter().find(|peer| peer.gateway == gateway).and_then(|peer| peer.mapping.as_ref());
    let is_analog = mapping.is_some_and(|mapping| mapping.name.contains("analog-line"));
    asked.unwrap_or(if is_analog { Family::AnalogLine } else { Family::Stimal })
}

/// The lines that a request names without wildcards.
fn named_lines(config: &Config, gateway: usize, actions: &[Action]) -> impl Iterator<Item = usize> {
    actions
        .iter()
        .flat_map(|action| &action.commands)
        .filter_map(move |command| config.lines.by_termination(gateway, &command.termination))
}
