//! The `media`, `admin`, `trace` and `limits` sections.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::value::{Address, Numbers, delay, duration, up_to, within};
use super::{Endpoint, Resource};
use crate::yaml::{Error, Source, Spanned};

/// Where and how speech meets IP.
#[derive(Clone, Debug)]
pub struct Media {
    /// RTP sockets are bound to it, and SDP names it.
    pub address: Spanned<IpAddr>,
    /// It starts at an even port and ends at an odd one: RTP, then RTCP.
    pub ports: Spanned<RangeInclusive<u16>>,
    pub tones: Option<Resource>,
    pub echo_tail: Duration,
    /// The delay that an RTP jitter buffer starts with.
    pub jitter_delay: Duration,
    /// A peer that sends neither RTP nor RTCP for this long has failed. Zero: never.
    pub silence_timeout: Duration,
    /// Send RTP to where it comes from, whatever the SDP says.
    pub latching: bool,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Media")]
pub(super) struct MediaSection {
    /// For RTP. By default that of `h248.listen`.
    pub address: Option<Spanned<IpAddr>>,
    /// Two for each call. By default 20000-29999.
    ports: Spanned<Numbers<1, 65535>>,
    /// A tone plan file.
    tones: Option<Spanned<String>>,
    /// The latest echo that is cancelled, up to 128ms.
    #[serde(deserialize_with = "up_to::<128, _>")]
    echo_tail: Duration,
    /// The delay that an RTP jitter buffer starts with.
    #[serde(deserialize_with = "up_to::<200, _>")]
    jitter_delay: Duration,
    /// A peer with no RTP or RTCP for this long has failed. 0: never.
    #[serde(deserialize_with = "delay")]
    silence_timeout: Duration,
    /// Send RTP to where it comes from.
    latching: bool,
}

impl Default for MediaSection {
    fn default() -> Self {
        let engine = crate::media::Options::default();
        Self {
            address: None,
            ports: Numbers(vec![20000..=29999]).into(),
            tones: None,
            echo_tail: engine.echo_tail,
            jitter_delay: engine.jitter_delay,
            silence_timeout: engine.silence_timeout,
            latching: false,
        }
    }
}

impl MediaSection {
    pub fn resolve(&self, source: &Source, endpoint: &Endpoint) -> Result<Media, Error> {
        let address = self.address.unwrap_or(endpoint.listen.map(|listen| listen.ip()));
        if address.is_unspecified() {
            let cause = "peers cannot send speech to this address; set `media.address` to one that they can reach";
            return Err(source.error(address.at, cause));
        }
        let pairs = match self.ports.0.as_slice() {
            [range] => range.start().checked_next_multiple_of(2).map(|first| first..=(range.end() - 1) | 1),
            _ => None,
        };
        let pairs = pairs.filter(|pairs| !pairs.is_empty()).ok_or_else(|| {
            source.error(self.ports.at, "must be one range that holds an even port and the next, such as 20000-20999")
        })?;
        Ok(Media {
            address,
            ports: Spanned { value: pairs, at: self.ports.at },
            tones: self.tones.as_ref().map(|name| Resource::new(source, name)),
            echo_tail: self.echo_tail,
            jitter_delay: self.jitter_delay,
            silence_timeout: self.silence_timeout,
            latching: self.latching,
        })
    }
}

pub const ADMIN_PORT: u16 = 8248;

/// The server for status and health.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Admin {
    #[serde(deserialize_with = "admin_address")]
    #[schemars(with = "String")]
    pub listen: Spanned<SocketAddr>,
    /// If set, it is needed for all but `/healthz`. If not, only the local socket takes changes.
    pub token: Option<String>,
}

fn admin_address<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Spanned<SocketAddr>, D::Error> {
    Ok(Spanned::<Address<ADMIN_PORT>>::deserialize(from)?.map(|address| address.0))
}

impl Default for Admin {
    fn default() -> Self {
        Self { listen: SocketAddr::from((Ipv4Addr::LOCALHOST, ADMIN_PORT)).into(), token: None }
    }
}

impl Admin {
    /// This section alone, so that a gateway can be found while the rest of its file is edited.
    pub fn of(source: &Source) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct File {
            #[serde(default)]
            admin: Admin,
        }
        source.parse().map(|file: File| file.admin)
    }

    pub(super) fn check(&self, source: &Source) -> Result<(), Error> {
        if self.listen.ip().is_loopback() || self.token.as_ref().is_some_and(|token| !token.is_empty()) {
            return Ok(());
        }
        Err(source.error(self.listen.at, "an address other than loopback needs `admin.token`"))
    }
}

/// Where `v5gw trace start` writes, and how much is kept.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Trace {
    /// The folder of the files. A relative name starts at the gateway's working folder.
    pub folder: PathBuf,
    /// The size, in kilobytes, at which the next file is begun.
    #[serde(deserialize_with = "within::<1, 10_000_000, _, _>")]
    pub file_kb: u64,
    /// How many files of one trace are kept. The oldest is deleted.
    #[serde(deserialize_with = "within::<1, 10_000, _, _>")]
    pub files: usize,
    /// The memory, in kilobytes, for the recent messages of all lines.
    #[serde(deserialize_with = "within::<0, 1_000_000, _, _>")]
    pub history_kb: usize,
}

impl Default for Trace {
    fn default() -> Self {
        Self { folder: ".".into(), file_kb: 20_000, files: 5, history_kb: 8000 }
    }
}

/// The bounds of the running process.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    /// How long a gateway that is told to stop may take to tell both sides.
    #[serde(deserialize_with = "delay")]
    pub stop_time: Duration,
    /// Frames, events and commands that may wait between the line and signalling, each way.
    #[serde(deserialize_with = "within::<64, 100_000, _, _>")]
    pub queue: usize,
    #[serde(deserialize_with = "within::<1, 100_000, _, _>")]
    pub tcp_connections: usize,
    /// Messages that may wait for one TCP peer before its connection is closed.
    #[serde(deserialize_with = "within::<1, 100_000, _, _>")]
    pub tcp_queue: usize,
    /// How long a TCP peer may take to accept a connection or a message.
    #[serde(deserialize_with = "duration")]
    pub tcp_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            stop_time: Duration::from_secs(2),
            queue: 4096,
            tcp_connections: 1024,
            tcp_queue: 4096,
            tcp_timeout: Duration::from_secs(5),
        }
    }
}
