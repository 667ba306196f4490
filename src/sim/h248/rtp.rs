//! The RTP ports of simulated equipment.

use std::net::{IpAddr, SocketAddr};

use crate::config::Config;
use crate::gateway::ports::PortPool;
use crate::h248::sdp::{self, Address, Description, Format};
use crate::h248::{ErrorCode, ErrorDescriptor, SdpText};
use crate::media::{Command, Endpoint, Mode, RtpSettings};
use crate::sim::line::Outbox;

pub struct Ports {
    address: IpAddr,
    pool: PortPool,
}

impl Ports {
    pub fn new(config: &Config) -> Self {
        Self { address: *config.media.address, pool: PortPool::new(&config.media) }
    }

    pub fn take(&mut self) -> Option<u16> {
        self.pool.take()
    }

    pub fn give_back(&mut self, port: u16, out: &mut Outbox) {
        self.pool.give_back(port);
        out.media(Command::Remove(Endpoint::Rtp { port }));
    }

    /// Where we take A-law, or with no port a request that the gateway choose where it does.
    pub fn describe(&self, port: Option<u16>) -> SdpText {
        let address = match (port, self.address) {
            (Some(_), address) => Address::Ip(address),
            (None, IpAddr::V4(_)) => Address::ChooseV4,
            (None, IpAddr::V6(_)) => Address::ChooseV6,
        };
        sdp::write(&[Description::audio(address, port, [Format::pcma()])])
    }
}

pub fn open(port: u16, mode: Mode, remote: Option<SocketAddr>, out: &mut Outbox) {
    out.media(Command::SetRtp { port, settings: RtpSettings { mode, remote, ..RtpSettings::default() } });
}

/// The address of the first alternative that offers A-law, if it states one.
pub fn address(text: &SdpText) -> Result<Option<SocketAddr>, ErrorDescriptor> {
    let alternatives = sdp::parse(text).map_err(Into::<ErrorDescriptor>::into)?;
    let usable = alternatives.iter().find(|offer| offer.is_rtp_audio() && offer.find("PCMA").is_some());
    usable.map(Description::socket_addr).ok_or_else(|| ErrorCode::UNSUPPORTED_MEDIA_TYPE.into())
}
