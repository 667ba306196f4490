//! Writing descriptions.

use std::fmt;

use super::*;
use crate::h248::SdpText;

/// The content of a Local or Remote descriptor that offers these alternatives.
pub fn write(alternatives: &[Description]) -> SdpText {
    alternatives.iter().map(Description::to_string).collect::<String>().into()
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ip(IpAddr::V4(ip)) => write!(f, "IN IP4 {ip}"),
            Self::Ip(IpAddr::V6(ip)) => write!(f, "IN IP6 {ip}"),
            Self::ChooseV4 => f.write_str("IN IP4 $"),
            Self::ChooseV6 => f.write_str("IN IP6 $"),
            Self::Other(line) => f.write_str(line),
        }
    }
}

fn or_choose(value: Option<impl ToString>) -> String {
    value.map_or("$".into(), |value| value.to_string())
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "v=0")?;
        if let Some((id, version)) = self.session {
            writeln!(f, "o=- {id} {version} {}\ns=-", self.address.as_ref().unwrap_or(&Address::ChooseV4))?;
        }
        if let Some(address) = &self.address {
            writeln!(f, "c={address}")?;
        }
        if self.session.is_some() {
            writeln!(f, "t=0 0")?;
        }
        if !self.media.is_empty() {
            write!(f, "m={} {} {}", self.media, or_choose(self.port), self.protocol)?;
            for format in &self.formats {
                match &format.encoding {
                    Some(Codec { name, rate: 0 }) if format.payload.is_none() => write!(f, " {name}")?,
                    _ => write!(f, " {}", or_choose(format.payload))?,
                }
            }
            writeln!(f)?;
        }
        for format in &self.formats {
            let implied = format.payload.and_then(Codec::of_payload);
            if let Some(codec) = format.encoding.as_ref().filter(|codec| codec.rate != 0 && format.encoding != implied)
            {
                writeln!(f, "a=rtpmap:{} {}/{}", or_choose(format.payload), codec.name, codec.rate)?;
            }
            if let Some(parameters) = &format.parameters {
                writeln!(f, "a=fmtp:{} {parameters}", or_choose(format.payload))?;
            }
        }
        if let Some(ptime) = self.ptime {
            writeln!(f, "a=ptime:{ptime}")?;
        }
        let direction = DIRECTIONS.iter().filter(|(direction, _)| Some(*direction) == self.direction);
        let mut attributes = direction.map(|(_, word)| *word).chain(self.attributes.iter().map(String::as_str));
        attributes.try_for_each(|attribute| writeln!(f, "a={attribute}"))
    }
}
