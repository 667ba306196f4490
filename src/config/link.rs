//! An entry of `links`: one E1 and the way to reach it.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::value::{Address, Numbers, Within, delay, duration, up_to, within};
use crate::e1::pseudowire::{self, Format};
use crate::e1::{Clock, FRAME_TIME, frames_in};
use crate::v5::wire::LinkId;
use crate::yaml::{Error, Position, Source, Spanned};

/// What fits an Ethernet frame beside the IPv6, UDP and RTP headers and the control word.
const LARGEST_PAYLOAD: usize = 1500 - 40 - 8 - 12 - 4;

/// A physical C-channel. `link` is an index into `Config::links`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Channel {
    pub link: usize,
    pub timeslot: u8,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub interface: usize,
    pub id: LinkId,
    pub access: Access,
    /// Whether to check the link's identity by Sa7.
    pub identify: bool,
    /// The timeslots that carry signalling or stand by for it.
    pub c_channels: Vec<u8>,
    /// The timeslots that are left for speech.
    pub bearers: Vec<u8>,
    /// How long an alarm must last, and how long be gone, before it is acted on.
    pub fail_after: Duration,
    pub recover_after: Duration,
    /// Speech kept in hand against jitter on the link.
    pub jitter_buffer: Duration,
    pub at: Position,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Access {
    Pseudowire {
        listen: Spanned<SocketAddr>,
        peer: SocketAddr,
        /// The peer's packets may come from any port of its address.
        any_port: bool,
        settings: pseudowire::Settings,
    },
    E1d {
        socket: PathBuf,
        interface: u8,
        line: u8,
    },
    /// `first_channel` is the channel number of timeslot 1.
    Dahdi {
        device: PathBuf,
        first_channel: u32,
    },
}

impl Access {
    pub fn carries_sa7(&self) -> bool {
        match self {
            Self::Pseudowire { settings, .. } => matches!(settings.format, Format::Satop { .. }),
            Self::E1d { .. } => true,
            Self::Dahdi { .. } => false,
        }
    }
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Pseudowire")]
struct PseudowireEntry {
    /// Our UDP address and port.
    listen: Option<Spanned<Address<0>>>,
    /// The converter's address and port.
    peer: Option<Spanned<Address<0>>>,
    /// Accept the converter's packets from any source port.
    any_port: bool,
    /// Of the packets that we send: a multiple of 125us.
    #[serde(deserialize_with = "duration")]
    packet_time: Duration,
    /// Send an RTP header.
    rtp: bool,
    #[serde(deserialize_with = "within::<96, 127, _, _>")]
    payload_type: u8,
    clock: Clock,
    /// How long later packets wait for a missing one.
    #[serde(deserialize_with = "delay")]
    reorder_wait: Duration,
    /// `satop` only.
    crc4: Option<Spanned<bool>>,
}

impl Default for PseudowireEntry {
    fn default() -> Self {
        Self {
            listen: None,
            peer: None,
            any_port: false,
            packet_time: Duration::from_millis(1),
            rtp: false,
            payload_type: 96,
            clock: Clock::Local,
            reorder_wait: Duration::from_millis(20),
            crc4: None,
        }
    }
}

impl Spanned<PseudowireEntry> {
    fn resolve(&self, source: &Source, format: Format) -> Result<Access, Error> {
        let address = |address: Option<Spanned<Address<0>>>, key| {
            let missing = || source.error(self.at, format!("the key `{key}` is missing"));
            Ok(address.ok_or_else(missing)?.map(|address| address.0))
        };
        let (listen, peer) = (address(self.listen, "listen")?, address(self.peer, "peer")?);
        super::sockets::check_peer(source, *listen, peer)?;
        if let (Format::Cesopsn { .. }, Some(crc4)) = (&format, self.crc4) {
            return Err(source.error(crc4.at, "`crc4` is for `satop`; with `cesopsn` the converter does the framing"));
        }
        let frames_per_packet = frames_in(self.packet_time);
        let most = (LARGEST_PAYLOAD / format.width()).min(frames_in(Duration::from_millis(20)));
        if frames_per_packet > most || FRAME_TIME * frames_per_packet as u32 != self.packet_time {
            let longest = FRAME_TIME * most as u32;
            let cause = format!("`packet_time` must be a multiple of 125us, and here at most {longest:?}");
            return Err(source.error(self.at, cause));
        }
        let settings = pseudowire::Settings {
            format,
            frames_per_packet,
            rtp: self.rtp.then_some(self.payload_type),
            clock: self.clock,
            reorder_wait: self.reorder_wait,
        };
        Ok(Access::Pseudowire { listen, peer: *peer, any_port: self.any_port, settings })
    }
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "E1d")]
struct E1dEntry {
    socket: Option<PathBuf>,
    interface: Within<0, 254>,
    line: Within<0, 254>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Dahdi")]
struct DahdiEntry {
    device: Option<PathBuf>,
    /// The channel number of timeslot 1.
    first_channel: Within<1, 65535>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Link")]
pub(super) struct Entry {
    /// The V5 link identifier. By default its place in the list, from 0.
    id: Option<Within<0, 255>>,
    /// A pseudowire of the whole E1 (RFC 4553).
    satop: Option<Spanned<PseudowireEntry>>,
    /// A pseudowire of its timeslots (RFC 5086).
    cesopsn: Option<Spanned<PseudowireEntry>>,
    /// A line of osmo-e1d.
    e1d: Option<E1dEntry>,
    /// A span of a DAHDI card.
    dahdi: Option<DahdiEntry>,
    /// Those in use, C-channels included. By default 1-31.
    timeslots: Numbers<1, 31>,
    /// V5.2 link identification. By default on where Sa7 is carried.
    identify: Option<Spanned<bool>>,
    /// How long an alarm lasts before the link is down.
    #[serde(deserialize_with = "delay")]
    fail_after: Duration,
    /// How long it is gone before the link is up.
    #[serde(deserialize_with = "delay")]
    recover_after: Duration,
    /// Received speech kept in hand.
    #[serde(deserialize_with = "up_to::<250, _>")]
    jitter_buffer: Duration,
}

impl Default for Entry {
    fn default() -> Self {
        Self {
            id: None,
            satop: None,
            cesopsn: None,
            e1d: None,
            dahdi: None,
            timeslots: Numbers(vec![1..=31]),
            identify: None,
            fail_after: Duration::from_millis(500),
            recover_after: Duration::from_millis(100),
            jitter_buffer: Duration::from_millis(8),
        }
    }
}

impl Spanned<Entry> {
    /// Every timeslot starts as a bearer. With no `id`, the link's place in its list is its id.
    pub(super) fn resolve(&self, source: &Source, interface: usize, place: usize) -> Result<Link, Error> {
        let mut timeslots: Vec<u8> = self.timeslots.iter().map(|timeslot| timeslot as u8).collect();
        timeslots.sort_unstable();
        let access = match (&self.satop, &self.cesopsn, &self.e1d, &self.dahdi) {
            (Some(entry), None, None, None) => {
                entry.resolve(source, Format::Satop { crc4: entry.crc4.is_none_or(|crc4| *crc4) })?
            }
            (None, Some(entry), None, None) => {
                entry.resolve(source, Format::Cesopsn { timeslots: timeslots.clone() })?
            }
            (None, None, Some(entry), None) => Access::E1d {
                socket: entry.socket.clone().unwrap_or_else(|| "/tmp/osmo-e1d.ctl".into()),
                interface: entry.interface.0 as u8,
                line: entry.line.0 as u8,
            },
            (None, None, None, Some(entry)) => Access::Dahdi {
                device: entry.device.clone().unwrap_or_else(|| "/dev/dahdi/channel".into()),
                first_channel: entry.first_channel.0,
            },
            _ => {
                return Err(source.error(self.at, "a link needs exactly one of `cesopsn`, `satop`, `e1d` and `dahdi`"));
            }
        };
        let identify = self.identify.unwrap_or(access.carries_sa7().into());
        if *identify && !access.carries_sa7() {
            return Err(source.error(identify.at, "link identification needs Sa7, which only `satop` and `e1d` carry"));
        }
        Ok(Link {
            interface,
            id: LinkId(self.id.map_or(place as u8, |id| id.0 as u8)),
            access,
            identify: *identify,
            c_channels: Vec::new(),
            bearers: timeslots,
            fail_after: self.fail_after,
            recover_after: self.recover_after,
            jitter_buffer: self.jitter_buffer,
            at: self.at,
        })
    }
}
