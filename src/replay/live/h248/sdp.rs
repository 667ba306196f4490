//! Recorded SDP names machines that take no part in a replay, and must get no speech from it.

use std::net::{IpAddr, SocketAddr};

use crate::config::Config;
use crate::h248::{Command, Descriptor, SdpText, Stream};

/// Where the peer may send speech. Nothing listens there.
pub fn sink(config: &Config) -> SocketAddr {
    SocketAddr::new(*config.media.address, config.media.ports.start().saturating_add(1) & !1)
}

pub fn streams(command: &mut Command) -> impl Iterator<Item = &mut Stream> {
    let media = command
        .descriptors
        .iter_mut()
        .filter_map(|descriptor| if let Descriptor::Media(media) = descriptor { Some(media) } else { None });
    media.flat_map(|media| &mut media.streams)
}

/// The description with another address and port, or with `$` for the gateway to choose them. A
/// stream on hold stays so.
pub fn moved(text: &SdpText, to: Option<SocketAddr>) -> SdpText {
    let rewrite = |line: &str| {
        let mut words = Vec::from_iter(line.split_whitespace().map(String::from));
        match (line.get(..2).map(str::to_ascii_lowercase).as_deref(), &mut words[..]) {
            (Some("c="), [.., address]) if address.parse().is_ok_and(|ip: IpAddr| ip.is_unspecified()) => {
                return line.into();
            }
            (Some("c="), _) => match to {
                Some(to) => {
                    return format!("c=IN IP{} {}", if to.is_ipv4() { 4 } else { 6 }, to.ip());
                }
                None => words.last_mut().into_iter().for_each(|address| *address = "$".into()),
            },
            (Some("m="), [_, port, ..]) if port != "0" => *port = to.map_or("$".into(), |to| to.port().to_string()),
            (Some("a="), [name, ..]) if ["a=rtcp:", "a=candidate:"].iter().any(|start| name.starts_with(start)) => {
                return String::new();
            }
            _ => return line.into(),
        }
        words.join(" ")
    };
    Vec::from_iter(text.as_str().lines().map(rewrite)).join("\n").into()
}

/// A gateway's answer to a Local descriptor: its first alternative, with nothing left to choose.
pub fn chosen(text: &SdpText, own: SocketAddr) -> SdpText {
    let text = moved(text, Some(own));
    let first = text.as_str().lines().enumerate().take_while(|(index, line)| *index == 0 || !line.starts_with("v="));
    let lines = first.map(|(_, line)| if line.starts_with("m=") { line.replace('$', "8") } else { line.into() });
    Vec::from_iter(lines.filter(|line| !line.contains('$'))).join("\n").into()
}
