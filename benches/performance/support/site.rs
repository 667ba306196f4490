//! Configurations of large sites.

use std::fmt::Write;
use std::net::Ipv4Addr;

use v5gw::config::{Config, Role};
use v5gw::yaml::Source;

/// The E1s in an STM-1.
pub const STM_1: usize = 63;
/// The first pseudowire's port and the first RTP port, at either end.
const LINK_PORT: usize = 10000;
pub const RTP_PORT: u16 = 20000;
pub const ADMIN_PORT: u16 = 8248;

/// Loopback addresses of this run's own, so that it can use fixed ports: the gateway's, and the
/// far ends'.
pub fn hosts() -> [Ipv4Addr; 2] {
    let [.., high, low] = std::process::id().to_be_bytes();
    [2, 3].map(|host| Ipv4Addr::new(127, high | 0x80, low, host))
}

pub fn name(role: Role) -> &'static str {
    if role == Role::Mg { "mg" } else { "mgc" }
}

/// Like V5.2 interfaces on CESoPSN, with one H.248 peer.
#[derive(Clone, Copy)]
pub struct Site {
    pub role: Role,
    pub interfaces: usize,
    /// Of each interface.
    pub links: usize,
    pub lines: usize,
    /// Of the pseudowires.
    pub packet_ms: usize,
}

impl Site {
    pub fn text(self) -> String {
        let ([own, far], role) = (hosts(), name(self.role));
        let peers = if self.role == Role::Mg { "controllers" } else { "gateways" };
        let mut text = format!(
            "role: {role}\nh248:\n  listen: {own}:2944\n  {peers}: [{far}:2944]\n\
             media: {{ports: {RTP_PORT}-25999}}\nadmin: {{listen: {own}:{ADMIN_PORT}}}\ninterfaces:\n"
        );
        for id in 0..self.interfaces {
            let link = |link| {
                let (port, ms) = (LINK_PORT + id * self.links + link, self.packet_ms);
                let wire = format!("listen: {own}:{port}, peer: {far}:{port}, packet_time: {ms}ms");
                format!("{{jitter_buffer: 20ms, cesopsn: {{{wire}}}}}")
            };
            let links = Vec::from_iter((0..self.links).map(link)).join(", ");
            let lines = format!("ports: 0-{}, terminations: 'aln/{id}/{{port}}'", self.lines - 1);
            let _ = writeln!(text, "  - {{name: v{id}, id: {id}, links: [{links}], lines: [{{{lines}}}]}}");
        }
        text
    }

    pub fn config(self) -> Config {
        Source::new("site.yaml", self.text().as_bytes())
            .and_then(Config::parse)
            .unwrap_or_else(|error| panic!("{error}"))
    }
}
