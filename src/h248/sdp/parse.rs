//! Reading descriptions.

use super::*;
use crate::h248::{ErrorCode, ErrorDescriptor, SdpText};

const MAX_LINES: usize = 1024;
/// RTP has no more payload types.
const MAX_FORMATS: usize = 128;
const MAX_ALTERNATIVES: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("SDP line {line}: expected {expected}")]
pub struct Error {
    line: usize,
    expected: &'static str,
}

impl From<Error> for ErrorDescriptor {
    fn from(error: Error) -> Self {
        Self::new(ErrorCode::INVALID_SDP, error.to_string())
    }
}

/// The type and value of each line. Some devices run the lines together with spaces, and
/// printed examples fold them, so a line starts wherever a word starts with a letter and `=`.
pub(in crate::h248) fn lines(sdp: &SdpText) -> Result<Vec<(u8, &str)>, Error> {
    let (text, octets) = (sdp.as_str(), sdp.as_str().as_bytes());
    let mut starts: Vec<usize> = Vec::new();
    for at in memchr::memchr_iter(b'=', octets).filter_map(|at| at.checked_sub(1)) {
        // Format parameters have that look too, after a single space.
        let in_fmtp = starts.last().is_some_and(|&start| text[start..].starts_with("a=fmtp"));
        let begins = match octets[..at] {
            [] | [.., b'\n'] => octets[at].is_ascii_lowercase(),
            [.., before, b' ' | b'\t' | b'\x0c'] => {
                b"vosiuepcbzkatrm".contains(&octets[at]) && (!in_fmtp || before == b' ')
            }
            _ => false,
        };
        if begins {
            starts.push(at);
        }
    }
    if starts.len() > MAX_LINES {
        return Err(Error { line: MAX_LINES + 1, expected: "at most 1024 lines" });
    }
    if !text.is_empty() && starts.first() != Some(&0) {
        return Err(Error { line: 1, expected: "a letter and `=`" });
    }
    let ends = starts.iter().skip(1).copied().chain([text.len()]);
    Ok(starts.iter().zip(ends).map(|(&start, end)| (octets[start], text[start + 2..end].trim_ascii())).collect())
}

/// The alternatives of a Local or Remote descriptor, best first. A second `m=` line counts
/// as one too.
pub fn parse(sdp: &SdpText) -> Result<Vec<Description>, Error> {
    let lines = lines(sdp)?;
    let mut alternatives = Vec::new();
    let mut line = 0;
    for group in lines.chunk_by(|_, (kind, _)| *kind != b'v') {
        let mut session = Description::default();
        let first = alternatives.len();
        for &(kind, value) in group {
            line += 1;
            if kind == b'm' {
                alternatives.push(session.clone());
            }
            let outcome = alternatives[first..].last_mut().unwrap_or(&mut session).read(kind, value);
            outcome.map_err(|expected| Error { line, expected })?;
            // One with no `m=` line is added only at its end.
            if alternatives.len().max(first + 1) > MAX_ALTERNATIVES {
                return Err(Error { line, expected: "at most 32 alternatives" });
            }
        }
        if alternatives.len() == first {
            alternatives.push(session);
        }
    }
    Ok(alternatives)
}

impl Description {
    fn read(&mut self, kind: u8, value: &str) -> Result<(), &'static str> {
        let mut words = value.split_ascii_whitespace();
        match kind {
            b'o' => {
                let mut numbers = words.skip(1).map(|word| word.parse().ok());
                self.session = numbers.next().flatten().zip(numbers.next().flatten());
            }
            b'c' => self.address = Some(address(value).ok_or("a network type, an address type and an address")?),
            b'm' => {
                let (Some(media), Some(port), Some(protocol)) = (words.next(), words.next(), words.next()) else {
                    return Err("a media type, a port and a protocol");
                };
                (self.media, self.protocol) = (media.into(), protocol.into());
                let number = (!is_open(port)).then(|| before_slash(port).parse());
                self.port = number.transpose().map_err(|_| "a port from 0 to 65535, or `$`")?;
                self.formats = words.take(MAX_FORMATS + 1).map(format).collect();
                if self.formats.len() > MAX_FORMATS {
                    return Err("at most 128 formats");
                }
            }
            b'a' => return self.read_attribute(value),
            _ => {}
        }
        Ok(())
    }

    fn read_attribute(&mut self, attribute: &str) -> Result<(), &'static str> {
        let (name, value) =
            attribute.split_once(':').map_or((attribute, ""), |(name, value)| (name, value.trim_ascii()));
        let (payload, rest) =
            value.split_once([' ', '\t']).map_or((value, ""), |(first, rest)| (first, rest.trim_ascii()));
        let number = payload.parse().ok();
        let is = |wanted| name.eq_ignore_ascii_case(wanted);
        if is("rtpmap") {
            let mut parts = rest.split('/');
            let name = parts.next().and_then(|name| name.parse().ok()).ok_or("a payload type and an encoding")?;
            let rate =
                parts.next().filter(|rate| !is_open(rate)).map_or(Ok(8000), str::parse).map_err(|_| "a clock rate")?;
            // Each `rtpmap:$` names the next format that is left to our choice.
            let named =
                |format: &&mut Format| format.payload == number && (number.is_some() || format.encoding.is_none());
            if let Some(format) = self.formats.iter_mut().find(named) {
                format.encoding = Some(Codec { name, rate });
            }
        } else if is("fmtp") {
            if let Some(format) = self.formats.iter_mut().rfind(|format| format.payload == number) {
                format.parameters = Some(rest.into());
            }
        } else if is("ptime") {
            let whole = payload.split('.').next().filter(|time| !is_open(time));
            self.ptime = whole.map(str::parse).transpose().map_err(|_| "a packet time in milliseconds")?;
        } else if let Some((direction, _)) = DIRECTIONS.iter().find(|(_, word)| is(word)) {
            self.direction = Some(*direction);
        } else {
            self.attributes.push(attribute.into());
        }
        Ok(())
    }
}

/// Drops a count of ports or a time to live.
fn before_slash(word: &str) -> &str {
    word.split('/').next().unwrap_or(word)
}

fn address(value: &str) -> Option<Address> {
    let mut words = value.split_ascii_whitespace();
    let (network, family, address) = (words.next()?, words.next()?, words.next()?);
    // Written into an `o=` line, such a word would start a line of its own.
    if network.contains('=') {
        return None;
    }
    let internet = network.eq_ignore_ascii_case("IN") || is_open(network);
    Some(match before_slash(address).parse() {
        Ok(ip) if internet => Address::Ip(ip),
        _ if !(internet && is_open(address)) => Address::Other(value.into()),
        _ if family.eq_ignore_ascii_case("IP6") => Address::ChooseV6,
        _ => Address::ChooseV4,
    })
}

fn format(word: &str) -> Format {
    match word.parse() {
        Ok(payload @ ..=127) => Format::new(payload),
        _ if is_open(word) => Format::default(),
        _ => Format { encoding: Some(Codec { name: Name::new(word), rate: 0 }), ..Format::default() },
    }
}
