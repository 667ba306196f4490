//! Media, digit maps and the small descriptors.

use super::values::*;
use super::*;
use crate::h248::*;

/// The lines of SDP in the order of their ids in Annex C.11, which start at 0xb001.
const SDP_LINES: &[u8] = b"vosiuepcbzkatrm";
const MODEM_TYPES: [&str; 9] = ["V18", "V22", "V22b", "V32", "V32b", "V34", "V90", "V91", "SynchISDN"];
const MUX_TYPES: [&str; 5] = ["H221", "H223", "H226", "V76", "Nx64Kservice"];

impl Binary for Media {
    type Asn = Box<asn::Media>;

    fn pack(&self) -> Result<Self::Asn> {
        let numbered =
            |stream: &Stream| Ok(asn::StreamDescriptor { id: stream.id.unwrap_or(1), parts: stream.pack()? });
        let streams = match &self.streams[..] {
            [] => None,
            [only] if only.id.is_none() => Some(asn::Streams::One(only.pack()?)),
            streams => Some(asn::Streams::Several(streams.iter().map(numbered).collect::<Result<_>>()?)),
        };
        Ok(Box::new(asn::Media { state: self.state.pack()?, streams }))
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let numbered = |stream: asn::StreamDescriptor| Ok(Stream { id: Some(stream.id), ..unpack(stream.parts)? });
        let streams = match asn.streams {
            None => Vec::new(),
            Some(asn::Streams::One(only)) => vec![unpack(only)?],
            Some(asn::Streams::Several(streams)) => streams.into_iter().map(numbered).collect::<Result<_>>()?,
        };
        Ok(Self { state: unpack(asn.state)?, streams })
    }
}

/// For types whose fields correspond by name: those before the `;` are converted, those after
/// it copied, and any in brackets exist only in the model.
macro_rules! by_field {
    ($($model:ident = $asn:ident { $($converted:ident),* ; $($copied:ident),* $([$other:ident])? })+) => {$(
        impl Binary for $model {
            type Asn = asn::$asn;

            fn pack(&self) -> Result<Self::Asn> {
                Ok(asn::$asn { $($converted: self.$converted.pack()?,)* $($copied: self.$copied,)* })
            }

            fn unpack(asn: Self::Asn) -> Result<Self> {
                Ok(Self { $($converted: unpack(asn.$converted)?,)* $($copied: asn.$copied,)* $($other: None)? })
            }
        }
    )+};
}

by_field! {
    Stream = StreamParms { control, local, remote, statistics; [id] }
    LocalControl = LocalControl { mode, properties; reserved_value, reserved_group }
    TerminationState = TerminationState { properties, buffer, service_state; }
    DigitMapValue = DigitMapValue { body; start_timer, short_timer, long_timer, duration_timer }
    DigitMap = DigitMap { name, value; }
    ErrorDescriptor = ErrorDescriptor { code, text; }
    ObservedEvents = ObservedEvents { request_id, events; }
}

macro_rules! by_number {
    ($($model:ident($number:ty)),+) => {$(
        impl Binary for $model {
            type Asn = $number;

            fn pack(&self) -> Result<$number> {
                Ok(self.0)
            }

            fn unpack(number: $number) -> Result<Self> {
                Ok(Self(number))
            }
        }
    )+};
}

by_number!(ErrorCode(u16), RequestId(u32), ContextId(u32));

/// An IA5String.
impl Binary for String {
    type Asn = asn::Octets;

    fn pack(&self) -> Result<asn::Octets> {
        Ok(octets(&self.replace(|c: char| !c.is_ascii(), "?")))
    }

    fn unpack(asn: asn::Octets) -> Result<Self> {
        Ok(text(&asn))
    }
}

/// The name of a digit map, which has only two octets. Any name but a raw id is hashed, so that
/// the definition of a map and its uses agree.
impl Binary for Name {
    type Asn = asn::Octets;

    fn pack(&self) -> Result<asn::Octets> {
        const HASH: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);
        Ok(pack_id(raw_id(self).unwrap_or_else(|| HASH.checksum(self.as_str().to_lowercase().as_bytes()))))
    }

    fn unpack(asn: asn::Octets) -> Result<Self> {
        unpack_id(&asn).map(raw_name)
    }
}

impl Binary for SdpText {
    type Asn = asn::LocalRemote;

    fn pack(&self) -> Result<Self::Asn> {
        let property = |&(letter, value): &(u8, &str)| {
            let (id, _) = (1..)
                .zip(SDP_LINES)
                .find(|(_, known)| **known == letter)
                .ok_or_else(|| no_binary_form(format_args!("the SDP line {}=", char::from(letter))))?;
            Ok(asn::Parameter { name: vec![0, 0, 0xb0, id].into(), values: vec![wrap_string(value)?], extra: None })
        };
        let lines = sdp::lines(self).map_err(|error| Error(error.to_string()))?;
        let groups = lines.chunk_by(|_, (letter, _)| *letter != b'v').map(|group| group.iter().map(property).collect());
        Ok(asn::LocalRemote { groups: groups.collect::<Result<_>>()? })
    }

    /// Properties other than SDP, such as those of 3GPP's Mc interface, are kept in view as
    /// attributes.
    fn unpack(asn: Self::Asn) -> Result<Self> {
        let mut lines = String::new();
        for (index, group) in asn.groups.iter().enumerate() {
            if index > 0 && group.first().is_some_and(|first| first.name[..] != [0, 0, 0xb0, 1]) {
                lines.push_str("v=0\n");
            }
            for property in group {
                let letter = match property.name[..] {
                    [0, 0, 0xb0, id @ (1..)] => SDP_LINES.get(usize::from(id) - 1),
                    _ => None,
                };
                for value in &property.values {
                    lines.push_str(&match letter {
                        Some(&letter) => format!("{}={}\n", char::from(letter), unwrap_string(value)),
                        None => format!("a=h248-x{}:{}\n", hex::encode(&property.name), hex::encode(value)),
                    });
                }
            }
        }
        Ok(lines.into())
    }
}

impl Binary for PackageVersion {
    type Asn = asn::PackagesItem;

    fn pack(&self) -> Result<Self::Asn> {
        Ok(asn::PackagesItem { name: pack_id(pack_package(&self.name)?), version: self.version })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        Ok(Self::new(unpack_package(unpack_id(&asn.name)?), asn.version))
    }
}

impl Binary for Timestamp {
    type Asn = asn::TimeNotation;

    fn pack(&self) -> Result<Self::Asn> {
        let [date, time] = [self.date(), self.time()].map(|number| octets(&format!("{number:08}")));
        Ok(asn::TimeNotation { date, time })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let [date, time] = [asn.date, asn.time].map(|digits| text(&digits).parse().ok());
        date.zip(time)
            .and_then(|(date, time)| Self::new(date, time))
            .ok_or_else(|| malformed("a time is not in digits"))
    }
}

/// The place of a modem or multiplex type in its list. The last of each has a short form.
fn pack_type(types: &[&str], short_form: &str, name: &Name) -> Result<u8> {
    let listed = |(number, known): &(u8, &&str)| {
        name.is(known) || (name.is(short_form) && usize::from(*number) + 1 == types.len())
    };
    (0..).zip(types).find(listed).map(|(number, _)| number).ok_or_else(|| no_binary_form(name))
}

fn unpack_type(types: &[&str], number: impl Into<usize>) -> Result<Name> {
    types.get(number.into()).map(Name::new).ok_or_else(|| malformed("a modem or multiplex type is unknown"))
}

impl Binary for Modem {
    type Asn = asn::Modem;

    fn pack(&self) -> Result<Self::Asn> {
        let types = self.types.iter().map(|name| Ok(asn::Enumerated(pack_type(&MODEM_TYPES, "SN", name)?.into())));
        Ok(asn::Modem { types: types.collect::<Result<_>>()?, properties: self.properties.pack()?, non_standard: None })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let types = asn.types.iter().map(|number| unpack_type(&MODEM_TYPES, number.0));
        Ok(Self { types: types.collect::<Result<_>>()?, properties: unpack(asn.properties)? })
    }
}

impl Layout {
    pub(super) fn pack_mux(&self, mux: &Mux) -> Result<asn::Mux> {
        let kind = pack_type(&MUX_TYPES, "N64", &mux.kind)?;
        Ok(asn::Mux { kind, terminations: self.pack_all(&mux.terminations)?, non_standard: None })
    }

    pub(super) fn unpack_mux(&self, mux: asn::Mux) -> Result<Mux> {
        Ok(Mux { kind: unpack_type(&MUX_TYPES, mux.kind)?, terminations: self.unpack_all(mux.terminations)? })
    }
}
