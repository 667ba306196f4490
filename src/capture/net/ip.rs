//! IPv4 and IPv6 headers, and the reassembly of fragments.

use std::borrow::Cow;
use std::net::IpAddr;
use std::time::Duration;

use etherparse::defrag::IpDefragBuf;
use etherparse::{IpFragOffset, IpNumber, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice};

use crate::capture::carrier::megaco;
use crate::capture::inventory::Other;
use crate::capture::recent::Recent;
use crate::capture::sink::Sink;

/// After this an identification is taken to be in use again (RFC 8200 section 4.5).
const REASSEMBLY_TIME: Duration = Duration::from_secs(60);

pub(super) struct Packet<'a> {
    pub source: IpAddr,
    pub destination: IpAddr,
    pub cut_short: bool,
    protocol: IpNumber,
    fragment: Option<Fragment>,
    payload: &'a [u8],
}

struct Fragment {
    identification: u32,
    offset: IpFragOffset,
    more: bool,
}

impl<'a> Packet<'a> {
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        if data.first()? >> 4 == 4 { Self::v4(data) } else { Self::v6(data) }
    }

    fn v4(data: &'a [u8]) -> Option<Self> {
        let header = Ipv4HeaderSlice::from_slice(data).ok()?;
        // Segmentation offload leaves the length at zero.
        let length = Some(header.total_len()).filter(|&length| length != 0).map_or(data.len(), usize::from);
        Some(Self {
            source: header.source_addr().into(),
            destination: header.destination_addr().into(),
            cut_short: length > data.len(),
            protocol: header.protocol(),
            fragment: header.is_fragmenting_payload().then(|| Fragment {
                identification: header.identification().into(),
                offset: header.fragments_offset(),
                more: header.more_fragments(),
            }),
            payload: data.get(header.slice().len()..length.min(data.len()))?,
        })
    }

    fn v6(data: &'a [u8]) -> Option<Self> {
        let header = Ipv6HeaderSlice::from_slice(data).ok()?;
        let (rest, length) = (&data[header.slice().len()..], header.payload_length().into());
        let (mut protocol, mut payload) = skip_extensions(header.next_header(), rest.get(..length).unwrap_or(rest))?;
        let mut fragment = None;
        if protocol == IpNumber::IPV6_FRAGMENTATION_HEADER {
            let header = Ipv6FragmentHeaderSlice::from_slice(payload).ok()?;
            (protocol, payload) = (header.next_header(), &payload[header.slice().len()..]);
            fragment = Some(Fragment {
                identification: header.identification(),
                offset: header.fragment_offset(),
                more: header.more_fragments(),
            });
        }
        Some(Self {
            source: header.source_addr().into(),
            destination: header.destination_addr().into(),
            cut_short: length > rest.len(),
            protocol,
            fragment,
            payload,
        })
    }
}

fn skip_extensions(mut protocol: IpNumber, mut rest: &[u8]) -> Option<(IpNumber, &[u8])> {
    loop {
        let length = match protocol {
            IpNumber::IPV6_HEADER_HOP_BY_HOP | IpNumber::IPV6_ROUTE_HEADER | IpNumber::IPV6_DESTINATION_OPTIONS => {
                (usize::from(*rest.get(1)?) + 1) * 8
            }
            IpNumber::AUTHENTICATION_HEADER => (usize::from(*rest.get(1)?) + 2) * 4,
            _ => return Some((protocol, rest)),
        };
        (protocol, rest) = (IpNumber(rest[0]), rest.get(length..)?);
    }
}

struct Partial {
    buffer: IpDefragBuf,
    started: Duration,
    /// The frame of the first fragment, if that begins an H.248 message.
    h248_frame: Option<u64>,
}

impl Partial {
    fn abandon(self, sink: &mut Sink) {
        match self.h248_frame {
            Some(frame) => sink.at(frame, self.started, |sink| {
                sink.damaged("an IP fragment of this H.248 message is missing");
            }),
            None => sink.other(Other::Named("incomplete IP datagram")),
        }
    }
}

#[derive(Default)]
pub(super) struct Fragments(Recent<(IpAddr, IpAddr, IpNumber, u32), Partial, 128>);

impl Fragments {
    /// The transport protocol and its octets, once they are all there.
    pub fn reassemble<'a>(&mut self, packet: &Packet<'a>, sink: &mut Sink) -> Option<(IpNumber, Cow<'a, [u8]>)> {
        let Some(fragment) = &packet.fragment else {
            let (protocol, payload) = skip_extensions(packet.protocol, packet.payload)?;
            return Some((protocol, payload.into()));
        };
        let key = (packet.source, packet.destination, packet.protocol, fragment.identification);
        let started = sink.time;
        let fresh =
            || Partial { buffer: IpDefragBuf::new(packet.protocol, Vec::new(), Vec::new()), started, h248_frame: None };
        let partial = self.0.get_or_evict(key, fresh, |partial| partial.abandon(sink));
        if partial.started.abs_diff(started) > REASSEMBLY_TIME {
            std::mem::replace(partial, fresh()).abandon(sink);
        }
        if fragment.offset.value() == 0 && packet.payload.get(8..).is_some_and(megaco::starts_message) {
            partial.h248_frame = Some(sink.frame);
        }
        if packet.cut_short {
            return None;
        }
        partial.buffer.add(fragment.offset, fragment.more, packet.payload).ok()?;
        if !partial.buffer.is_complete() {
            return None;
        }
        let (whole, _) = self.0.remove(&key)?.buffer.take_bufs();
        let (protocol, payload) = skip_extensions(packet.protocol, &whole)?;
        Some((protocol, payload.to_vec().into()))
    }

    pub fn finish(&mut self, sink: &mut Sink) {
        self.0.drain().for_each(|(_, partial)| partial.abandon(sink));
    }
}
