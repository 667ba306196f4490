//! The packet that SAToP and CESoPSN share: optional RTP header, control word, payload.

const CONTROL_WORD: usize = 4;
const RTP_HEADER: usize = 12;
/// Version 2 with no padding, extension or contributing source.
const RTP_FIRST_OCTET: u8 = 0x80;
const L_BIT: u8 = 0x08;
const R_BIT: u8 = 0x04;
const M_BITS: u8 = 0x03;
const FRAGMENT_BITS: u8 = 0xc0;
/// Shorter packets state their length, as the network may pad them.
const SHORT: usize = 64;

/// The state of the sender's E1, from the L and M bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Normal,
    /// L: the E1 is faulty, and the payload is invalid or absent.
    Fault,
    /// CESoPSN: the E1 shows the remote alarm. SAToP ignores the M bits.
    RemoteAlarm,
    /// CESoPSN: a signalling packet or a reserved code, with no timeslots in it.
    Other,
}

/// The fields of the optional RTP header that a pseudowire uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rtp {
    pub payload_type: u8,
    pub timestamp: u32,
    pub ssrc: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PacketError {
    #[error("too short for a control word")]
    Truncated,
    #[error("does not start with a pseudowire control word")]
    NotTdm,
    #[error("is a fragment")]
    Fragment,
    #[error("its length field does not fit the packet")]
    Length,
}

/// The payload of one UDP datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet<'a> {
    pub rtp: Option<Rtp>,
    pub condition: Condition,
    /// R: the sender is losing our packets.
    pub losing: bool,
    pub sequence: u16,
    pub payload: &'a [u8],
}

impl<'a> Packet<'a> {
    /// Reads a packet with or without an RTP header, which its first octet tells apart.
    pub fn parse(datagram: &'a [u8]) -> Result<Self, PacketError> {
        let (rtp, rest) = match datagram.split_first_chunk::<RTP_HEADER>() {
            Some((&[RTP_FIRST_OCTET, kind, _, _, t0, t1, t2, t3, s0, s1, s2, s3], rest)) => {
                let timestamp = u32::from_be_bytes([t0, t1, t2, t3]);
                let ssrc = u32::from_be_bytes([s0, s1, s2, s3]);
                (Some(Rtp { payload_type: kind & 0x7f, timestamp, ssrc }), rest)
            }
            _ => (None, datagram),
        };
        let (&[flags, length, high, low], payload) =
            rest.split_first_chunk::<CONTROL_WORD>().ok_or(PacketError::Truncated)?;
        if flags >> 4 != 0 {
            return Err(PacketError::NotTdm);
        }
        if length & FRAGMENT_BITS != 0 {
            return Err(PacketError::Fragment);
        }
        let payload = match usize::from(length) {
            0 => payload,
            end => datagram.get(datagram.len() - payload.len()..end).ok_or(PacketError::Length)?,
        };
        let condition = match (flags & L_BIT != 0, flags & M_BITS) {
            (true, _) => Condition::Fault,
            (false, 0) => Condition::Normal,
            (false, 2) => Condition::RemoteAlarm,
            (false, _) => Condition::Other,
        };
        let sequence = u16::from_be_bytes([high, low]);
        Ok(Self { rtp, condition, losing: flags & R_BIT != 0, sequence, payload })
    }

    /// Appends the packet to `out`.
    pub fn emit(&self, out: &mut Vec<u8>) {
        let mut length = CONTROL_WORD + self.payload.len();
        if let Some(rtp) = self.rtp {
            length += RTP_HEADER;
            out.extend([RTP_FIRST_OCTET, rtp.payload_type & 0x7f]);
            out.extend(self.sequence.to_be_bytes());
            out.extend(rtp.timestamp.to_be_bytes());
            out.extend(rtp.ssrc.to_be_bytes());
        }
        let flags = match self.condition {
            Condition::Normal => 0,
            Condition::Fault => L_BIT,
            Condition::RemoteAlarm => 2,
            Condition::Other => M_BITS,
        };
        out.push(if self.losing { flags | R_BIT } else { flags });
        out.push(if length < SHORT { length as u8 } else { 0 });
        out.extend(self.sequence.to_be_bytes());
        out.extend_from_slice(self.payload);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn byte_vectors() {
        let plain = Packet { rtp: None, condition: Condition::Fault, losing: true, sequence: 0x1234, payload: &[] };
        let with_rtp = Packet {
            rtp: Some(Rtp { payload_type: 96, timestamp: 8, ssrc: 7 }),
            condition: Condition::RemoteAlarm,
            losing: false,
            payload: &[0xd5],
            ..plain
        };
        for (packet, octets) in [(plain, "0c041234"), (with_rtp, "80601234000000080000000702111234d5")] {
            let mut out = Vec::new();
            packet.emit(&mut out);
            assert_eq!(hex::encode(&out), octets);
            out.extend([0; 9]);
            assert_eq!(Packet::parse(&out), Ok(packet), "padding is cut off");
        }
    }

    #[test]
    fn malformed_packets_are_refused() {
        assert_eq!(Packet::parse(&[0, 0, 0]), Err(PacketError::Truncated));
        assert_eq!(Packet::parse(&[0x10, 0, 0, 0]), Err(PacketError::NotTdm));
        assert_eq!(Packet::parse(&[0, 0x40, 0, 0]), Err(PacketError::Fragment));
        assert_eq!(Packet::parse(&[0, 3, 0, 0]), Err(PacketError::Length));
        assert_eq!(Packet::parse(&[0, 5, 0, 0]), Err(PacketError::Length));
    }
}
