//! TPKT (RFC 1006), which frames messages on TCP (H.248.1 Annex D.2).

const VERSION: u8 = 3;
const HEADER: usize = 4;

/// The stream has lost its framing for good, so the connection must be closed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a TPKT header, found the octets {0:02x?}")]
pub struct Error([u8; HEADER]);

/// Puts a header before a message, unless it is too long for one.
pub fn frame(message: &[u8]) -> Option<Vec<u8>> {
    let [high, low] = u16::try_from(message.len() + HEADER).ok()?.to_be_bytes();
    Some([&[VERSION, 0, high, low], message].concat())
}

/// Cuts a stream into messages. If emptied after each push, it holds less than one.
#[derive(Debug, Default)]
pub struct Deframer {
    buffer: Vec<u8>,
    /// How much of the buffer has been handed out.
    taken: usize,
}

impl Deframer {
    pub fn push(&mut self, octets: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        self.buffer.extend_from_slice(octets);
    }

    /// The next whole message. Empty packets, which some peers send to keep alive, are skipped.
    pub fn pop(&mut self) -> Result<Option<Vec<u8>>, Error> {
        while let Some(&header) = self.buffer[self.taken..].first_chunk::<HEADER>() {
            let length = usize::from(u16::from_be_bytes([header[2], header[3]]));
            if header[0] != VERSION || length < HEADER {
                return Err(Error(header));
            }
            let Some(message) = self.buffer.get(self.taken + HEADER..self.taken + length) else { break };
            self.taken += length;
            if !message.is_empty() {
                return Ok(Some(message.to_vec()));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_length_counts_the_header() {
        assert_eq!(frame(b"ab").unwrap(), b"\x03\x00\x00\x06ab");
        assert_eq!(frame(&[0; 65_531]).unwrap()[..4], [3, 0, 0xff, 0xff]);
        assert_eq!(frame(&[0; 65_532]), None);
    }

    #[test]
    fn messages_survive_any_cut() {
        let stream = [&b"one"[..], b"", b"three"].map(|message| frame(message).unwrap()).concat();
        for size in 1..=stream.len() {
            let (mut deframer, mut messages) = (Deframer::default(), Vec::new());
            for piece in stream.chunks(size) {
                deframer.push(piece);
                messages.extend(std::iter::from_fn(|| deframer.pop().unwrap()));
            }
            assert_eq!(messages, [&b"one"[..], b"three"]);
        }
    }

    #[test]
    fn a_bad_header_is_final() {
        for header in [b"MEGA", b"\x03\x00\x00\x03"] {
            let mut deframer = Deframer::default();
            deframer.push(header);
            assert_eq!([deframer.pop(), deframer.pop()], [Err(Error(*header)), Err(Error(*header))]);
        }
    }
}
