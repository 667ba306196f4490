//! The ways to reach an E1, behind one interface.

mod card;
pub mod dahdi;
mod e1d;
mod pseudowire;

use std::net::UdpSocket;
use std::time::Instant;

use crate::config::{Access, Config, Link};
use crate::e1::{Alarm, Counters, Frame};
use crate::yaml;

/// The most frames that a driver asks for at once: 20 ms.
pub(super) const LONGEST_BLOCK: usize = 160;

/// No call may wait or allocate. A driver keeps asking for frames while its link is down.
pub(super) trait Driver: Send {
    /// Delivers the frames that have arrived, and `None` for each that is known to be missing.
    fn receive(&mut self, now: Instant, deliver: &mut dyn FnMut(Option<&Frame>));

    /// How many frames are sent at once.
    fn block(&self) -> usize;

    /// Whether the line wants a block now. If so, [`Self::send`] must follow.
    fn due(&mut self, now: Instant) -> bool;

    fn send(&mut self, frames: &mut [Frame]);

    /// The state at this moment, with no persistence check.
    fn state(&self) -> Result<(), Alarm>;

    fn sa7(&self) -> bool;

    fn set_sa7(&mut self, bit: bool);

    fn counters(&self) -> Counters;
}

/// What a running link holds alone, and so must pass on to a link that replaces it.
pub(super) enum Claim {
    Socket(UdpSocket),
    Card,
}

/// `leaving` is held by links that will close once this one is open.
pub(super) fn open(config: &Config, link: &Link, leaving: &[&Claim]) -> Result<(Box<dyn Driver>, Claim), yaml::Error> {
    let located = |error| config.source.error(link.at, error);
    let name = format!("{}/{}", config.interfaces[link.interface].name, link.id.0);
    let timeslots = [link.c_channels.as_slice(), &link.bearers].concat();
    let card = match link.access.clone() {
        Access::Pseudowire { listen, peer, any_port, settings } => {
            let held = leaving.iter().find_map(|claim| match claim {
                Claim::Socket(socket) if socket.local_addr().ok() == Some(*listen) => Some(socket),
                _ => None,
            });
            let socket = match held {
                Some(socket) => socket.try_clone().map_err(located)?,
                None => super::socket::udp(&config.source, listen)?,
            };
            let claim = Claim::Socket(socket.try_clone().map_err(located)?);
            return Ok((Box::new(pseudowire::Socket::new(socket, peer, any_port, &settings)), claim));
        }
        // The daemon may start after us, so its absence is only an alarm.
        Access::E1d { socket, interface, line } => {
            card::Card::new(name, None, move || e1d::connect(&socket, interface, line, &timeslots))
        }
        Access::Dahdi { device, first_channel } => {
            let open = move || dahdi::open(&device, first_channel, &timeslots);
            match leaving.iter().any(|claim| matches!(claim, Claim::Card)) {
                // Its channels may be busy for a moment yet.
                true => card::Card::new(name, None, open),
                false => open().and_then(|first| card::Card::new(name, Some(first), open)),
            }
        }
    };
    Ok((Box::new(card.map_err(located)?), Claim::Card))
}
