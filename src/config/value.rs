//! The kinds of value that keys take. Use the functions with `#[serde(deserialize_with)]`.

use std::fmt;
use std::marker::PhantomData;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::yaml::Folding;

/// Converts a scalar's text inside the visitor, where the parser still knows its place.
pub fn from_text<'de, D: Deserializer<'de>, T, E: fmt::Display>(
    deserializer: D,
    convert: impl FnOnce(&str) -> Result<T, E>,
) -> Result<T, D::Error> {
    struct Text<F>(F);
    impl<T, E: fmt::Display, F: FnOnce(&str) -> Result<T, E>> Visitor<'_> for Text<F> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a single value")
        }

        fn visit_str<Fault: Error>(self, text: &str) -> Result<T, Fault> {
            self.0(text.trim()).map_err(Fault::custom)
        }
    }
    deserializer.deserialize_string(Text(convert))
}

/// A time such as `500ms`, `1.5s`, `2min` or `1h`: at least a millisecond and at most a day.
pub fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    from_text(deserializer, |text| match parse_time(text)? {
        time if time < Duration::from_millis(1) => Err("this time must be at least 1ms".to_owned()),
        time => Ok(time),
    })
}

/// As [`duration`], but it may be 0.
pub fn delay<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    from_text(deserializer, parse_time)
}

/// A time from 1 to `MAX` milliseconds.
pub fn up_to<'de, const MAX: u128, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    from_text(deserializer, |text| match parse_time(text)? {
        time if (1000..=1000 * MAX).contains(&time.as_micros()) => Ok(time),
        _ => Err(format!("`{text}` is not between 1ms and {MAX}ms")),
    })
}

fn parse_time(text: &str) -> Result<Duration, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let scale = match unit.to_lowercase().as_str() {
        "" if number == "0" => Some(0.0),
        "us" => Some(1.0),
        "ms" => Some(1e3),
        "s" | "sec" => Some(1e6),
        "m" | "min" => Some(60e6),
        "h" => Some(3600e6),
        _ => None,
    };
    match (number.trim().parse::<f64>(), scale) {
        (Ok(number), Some(scale)) if (0.0..=86_400e6).contains(&(number * scale)) => {
            Ok(Duration::from_micros((number * scale).round() as u64))
        }
        (Ok(_), Some(_)) => Err(format!("`{text}` is not between 0 and 24h")),
        _ => Err(format!("`{text}` is not a time; write a number and a unit, such as 500ms or 2s")),
    }
}

/// A whole number from `MIN` to `MAX`.
pub fn within<'de, const MIN: u32, const MAX: u32, T: TryFrom<u32>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    from_text(deserializer, |text| {
        let number = match text.to_lowercase().strip_prefix("0x") {
            Some(digits) => u32::from_str_radix(digits, 16),
            None => text.parse(),
        };
        let number = number.ok().filter(|number| (MIN..=MAX).contains(number));
        number
            .and_then(|number| T::try_from(number).ok())
            .ok_or_else(|| format!("`{text}` is not a whole number from {MIN} to {MAX}"))
    })
}

/// [`within`] as a type, for use inside `Option` and `Spanned`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(transparent)]
pub struct Within<const MIN: u32, const MAX: u32>(#[serde(deserialize_with = "within::<MIN, MAX, _, _>")] pub u32);

/// A value read by its `FromStr`.
#[derive(Clone, Copy, Debug)]
pub struct Parsed<T>(pub T);

impl<'de, T: FromStr<Err: fmt::Display>> Deserialize<'de> for Parsed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_text(deserializer, str::parse).map(Self)
    }
}

/// An IP address with a port, which may be left out where `DEFAULT_PORT` is not 0.
#[derive(Clone, Copy, Debug)]
pub struct Address<const DEFAULT_PORT: u16>(pub SocketAddr);

impl<const DEFAULT_PORT: u16> FromStr for Address<DEFAULT_PORT> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bare = text.trim_matches(['[', ']']).parse::<IpAddr>().ok().filter(|_| DEFAULT_PORT != 0);
        let address = text.parse().ok().or(bare.map(|ip| SocketAddr::new(ip, DEFAULT_PORT)));
        address.map(Self).ok_or_else(|| {
            format!("`{text}` is not an IP address and port, such as 192.0.2.1:2944 or \"[2001:db8::1]:2944\"")
        })
    }
}

impl<'de, const DEFAULT_PORT: u16> Deserialize<'de> for Address<DEFAULT_PORT> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_text(deserializer, str::parse)
    }
}

/// Numbers from `MIN` to `MAX`, written as `7`, `0-29`, `1-15, 17-31` or a list of those.
#[derive(Clone, Debug)]
pub struct Numbers<const MIN: u16, const MAX: u16>(pub Vec<RangeInclusive<u16>>);

impl<const MIN: u16, const MAX: u16> Numbers<MIN, MAX> {
    pub fn iter(&self) -> impl Iterator<Item = u16> {
        self.0.iter().cloned().flatten()
    }

    fn range(text: &str) -> Result<RangeInclusive<u16>, String> {
        let number = |part: &str| {
            let number = part.trim().parse().ok().filter(|number| (MIN..=MAX).contains(number));
            number.ok_or_else(|| format!("`{text}` is not a number or range within {MIN}-{MAX}"))
        };
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        match number(first)?..=number(last)? {
            range if range.is_empty() => Err(format!("the range `{text}` runs backwards")),
            range => Ok(range),
        }
    }

    fn new(ranges: Vec<RangeInclusive<u16>>) -> Result<Self, String> {
        let mut sorted: Vec<_> = ranges.iter().collect();
        sorted.sort_by_key(|range| range.start());
        match sorted.windows(2).find(|pair| pair[1].start() <= pair[0].end()) {
            Some(pair) => Err(format!("{} is listed twice", pair[1].start())),
            None if ranges.is_empty() => Err("the list is empty".into()),
            None => Ok(Self(ranges)),
        }
    }
}

impl<'de, const MIN: u16, const MAX: u16> Deserialize<'de> for Numbers<MIN, MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Any<const MIN: u16, const MAX: u16>;
        impl<'de, const MIN: u16, const MAX: u16> Visitor<'de> for Any<MIN, MAX> {
            type Value = Numbers<MIN, MAX>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "a number, range or list within {MIN}-{MAX}")
            }

            fn visit_u64<E: Error>(self, number: u64) -> Result<Self::Value, E> {
                self.visit_str(&number.to_string())
            }

            fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
                let ranges = text.split(',').map(|part| Self::Value::range(part.trim()));
                ranges.collect::<Result<_, _>>().and_then(Numbers::new).map_err(E::custom)
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
                let mut ranges = Vec::new();
                while let Some(Numbers::<MIN, MAX>(more)) = items.next_element()? {
                    ranges.extend(more);
                }
                Numbers::new(ranges).map_err(A::Error::custom)
            }
        }
        deserializer.deserialize_any(Any)
    }
}

/// A structure that may also be written as its one essential value.
#[derive(Clone, Debug)]
pub struct OrShort<T>(pub T);

impl<'de, T: Deserialize<'de> + FromStr<Err: fmt::Display>> Deserialize<'de> for OrShort<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de> + FromStr<Err: fmt::Display>> Visitor<'de> for Either<T> {
            type Value = T;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an address, or keys and values")
            }

            fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
                text.parse().map_err(E::custom)
            }

            fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<T, A::Error> {
                T::deserialize(Folding::new(MapAccessDeserializer::new(entries)))
            }
        }
        deserializer.deserialize_any(Either(PhantomData)).map(Self)
    }
}
