//! Termination ids (Annex A.1). No standard relates their octets to text names, so both ends
//! are provisioned with a layout.

use std::sync::Arc;

use super::{Error, Result, asn, malformed};
use crate::h248::{TerminationId, is_word};

const ROOT: [u8; 8] = [0xff; 8];
/// In a wildcard octet: ALL rather than CHOOSE.
const ALL: u8 = 0x80;
/// In a wildcard octet: the levels below too.
const AND_BELOW: u8 = 0x40;
/// In a wildcard octet: the level's top bit.
const POSITION: u8 = 0x3f;

/// How names become octets: by the first of a list of patterns that fits.
///
/// In a pattern `{16}` is a number in the name that takes 16 bits, and `{8=1}` is 8 bits that
/// always hold 1 and do not show in the name. So `aln/{8=2}{16}/{16}` makes `aln/1/17` the
/// octets 02 0001 0011. A name that fits no pattern goes as its own characters if it has at most
/// eight.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout(Arc<[Pattern]>);

#[derive(Debug, PartialEq, Eq)]
struct Pattern {
    fields: Vec<Field>,
    /// The text after the last field.
    suffix: String,
    octets: usize,
}

#[derive(Debug, PartialEq, Eq)]
struct Field {
    /// The text before it.
    prefix: String,
    width: u8,
    /// The position of its lowest bit.
    shift: u8,
    constant: Option<u64>,
}

impl Field {
    fn largest(&self) -> u64 {
        u64::MAX >> (64 - self.width)
    }

    fn top(&self) -> u8 {
        self.shift + self.width - 1
    }
}

impl Default for Layout {
    fn default() -> Self {
        let patterns = ["aln/{8=1}{24}", "aln/{8=2}{16}/{16}", "aln/{8=3}{16}/{16}/{16}", "rtp/{8=4}{32}"];
        Self(patterns.into_iter().filter_map(Pattern::parse).collect())
    }
}

impl Layout {
    pub fn new(patterns: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let parse = |text: &str| {
            Pattern::parse(text).ok_or_else(|| {
                Error(format!(
                    "{text:?} is not a termination layout such as \"aln/{{8=2}}{{16}}/{{16}}\", whose widths in bits make 1 to 8 octets"
                ))
            })
        };
        patterns.into_iter().map(|text| parse(text.as_ref())).collect::<Result<_>>().map(Self)
    }

    pub(super) fn pack(&self, termination: &TerminationId) -> Result<asn::TerminationId> {
        let name = termination.as_str();
        let plain = name.len() <= 8 && !termination.has_all() && !termination.has_choose();
        let packed = match name {
            _ if termination.is_root() => Some((ROOT.into(), Vec::new())),
            "*" | "$" => Some((vec![0; 8], vec![kind(name == "*") | AND_BELOW | POSITION])),
            _ => (self.0.iter().find_map(|pattern| pattern.pack(name)))
                .or_else(|| pack_raw(name))
                .or_else(|| plain.then(|| (name.into(), Vec::new()))),
        };
        let (id, wildcards) = packed.ok_or_else(|| Error(format!("the termination {name} fits no binary layout")))?;
        Ok(asn::TerminationId {
            wildcards: wildcards.into_iter().map(|octet| vec![octet].into()).collect(),
            id: id.into(),
        })
    }

    pub(super) fn unpack(&self, termination: asn::TerminationId) -> Result<TerminationId> {
        let id = &termination.id[..];
        let wildcards: Vec<u8> = termination.wildcards.iter().flat_map(|octets| octets.iter().copied()).collect();
        if !(1..=8).contains(&id.len()) || wildcards.len() > 16 {
            return Err(malformed("a termination id has 1 to 8 octets and at most 16 wildcards"));
        }
        let covers_all =
            |wildcard: u8| wildcard & AND_BELOW != 0 && usize::from(wildcard & POSITION) + 1 >= id.len() * 8;
        let plain = std::str::from_utf8(id).ok().filter(|text| {
            wildcards.is_empty() && is_word(text) && id[0].is_ascii_alphabetic() && !text.contains(['*', '$'])
        });
        Ok(match wildcards[..] {
            [] if id == ROOT => TerminationId::ROOT,
            [wildcard] if covers_all(wildcard) => symbol(wildcard).into(),
            _ => (self.0.iter().find_map(|pattern| pattern.unpack(id, &wildcards)))
                .or(plain.map(String::from))
                .unwrap_or_else(|| unpack_raw(id, &wildcards))
                .into(),
        })
    }

    pub(super) fn pack_all<'a>(
        &self,
        ids: impl IntoIterator<Item = &'a TerminationId>,
    ) -> Result<Vec<asn::TerminationId>> {
        ids.into_iter().map(|id| self.pack(id)).collect()
    }

    pub(super) fn unpack_all(&self, ids: Vec<asn::TerminationId>) -> Result<Vec<TerminationId>> {
        ids.into_iter().map(|id| self.unpack(id)).collect()
    }
}

fn kind(all: bool) -> u8 {
    if all { ALL } else { 0 }
}

fn symbol(wildcard: u8) -> &'static str {
    if wildcard & ALL == 0 { "$" } else { "*" }
}

/// `x0102`, or with wildcard octets `x0102w47$`.
fn unpack_raw(id: &[u8], wildcards: &[u8]) -> String {
    match wildcards.first() {
        None => format!("x{}", hex::encode(id)),
        Some(&first) => format!("x{}w{}{}", hex::encode(id), hex::encode(wildcards), symbol(first)),
    }
}

fn pack_raw(name: &str) -> Option<(Vec<u8>, Vec<u8>)> {
    let digits = name.strip_prefix(['x', 'X'])?;
    let (id, wildcards) = digits.trim_end_matches(['*', '$']).split_once(['w', 'W']).unwrap_or((digits, ""));
    Some((hex::decode(id).ok().filter(|id| (1..=8).contains(&id.len()))?, hex::decode(wildcards).ok()?))
}

impl Pattern {
    fn parse(mut text: &str) -> Option<Self> {
        let literal = |text: &str| (text.is_empty() || is_word(text)).then(|| text.to_owned());
        let mut fields = Vec::new();
        while let Some((prefix, rest)) = text.split_once('{') {
            let (field, rest) = rest.split_once('}')?;
            let (width, constant) = match field.split_once('=') {
                Some((width, constant)) => (width, Some(constant.parse().ok()?)),
                None => (field, None),
            };
            let width = width.parse().ok().filter(|width| (1..=64).contains(width))?;
            fields.push(Field { prefix: literal(prefix)?, width, shift: 0, constant });
            text = rest;
        }
        let mut bits = 0;
        for field in fields.iter_mut().rev() {
            field.shift = bits;
            bits += field.width;
            if bits > 64 || field.constant > Some(field.largest()) {
                return None;
            }
        }
        (bits > 0 && bits % 8 == 0).then_some(Self { fields, suffix: literal(text)?, octets: usize::from(bits / 8) })
    }

    fn pack<'a>(&'a self, mut name: &'a str) -> Option<(Vec<u8>, Vec<u8>)> {
        let (mut bits, mut wildcards) = (0, Vec::<u8>::new());
        for field in &self.fields {
            bits |= field.constant.unwrap_or(0) << field.shift;
        }
        for field in &self.fields {
            let (prefix, rest) = name.split_at_checked(field.prefix.len())?;
            name = prefix.eq_ignore_ascii_case(&field.prefix).then_some(rest)?;
            if field.constant.is_some() {
                continue;
            }
            if let Some(rest) = name.strip_prefix(['*', '$']) {
                // A wildcard that ends the name early stands for the lower levels too.
                let early = rest.is_empty() && field.shift > 0;
                let scope = if early { AND_BELOW } else { 0 };
                wildcards.push(kind(name.starts_with('*')) | scope | field.top());
                name = if early { &self.suffix } else { rest };
                if early {
                    break;
                }
                continue;
            }
            let (digits, rest) = name.split_at(name.bytes().take_while(u8::is_ascii_digit).count());
            // A leading zero would be lost.
            let number = digits
                .parse()
                .ok()
                .filter(|number: &u64| *number <= field.largest() && number.to_string() == digits)?;
            bits |= number << field.shift;
            name = rest;
        }
        name.eq_ignore_ascii_case(&self.suffix).then(|| (bits.to_be_bytes()[8 - self.octets..].to_vec(), wildcards))
    }

    fn unpack(&self, id: &[u8], wildcards: &[u8]) -> Option<String> {
        let is_level = |wildcard: &u8| {
            self.fields.iter().any(|field| field.constant.is_none() && field.top() == wildcard & POSITION)
        };
        if id.len() != self.octets || !wildcards.iter().all(is_level) {
            return None;
        }
        let bits = id.iter().fold(0, |bits, &octet| bits << 8 | u64::from(octet));
        let mut name = String::new();
        for field in &self.fields {
            let number = bits >> field.shift & field.largest();
            name.push_str(&field.prefix);
            match (field.constant, wildcards.iter().find(|&wildcard| wildcard & POSITION == field.top())) {
                (Some(constant), _) if constant == number => {}
                (Some(_), _) => return None,
                (None, None) => name.push_str(&number.to_string()),
                (None, Some(&wildcard)) if wildcard & AND_BELOW != 0 => return Some(name + symbol(wildcard)),
                (None, Some(&wildcard)) => name.push_str(symbol(wildcard)),
            }
        }
        Some(name + &self.suffix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(layout: &Layout, name: &str, id: &str, wildcards: &str) {
        let packed = layout.pack(&name.into()).unwrap();
        let found = (hex::encode(&packed.id), packed.wildcards.iter().map(hex::encode).collect::<String>());
        assert_eq!(found, (id.into(), wildcards.into()));
        assert_eq!(layout.unpack(packed).unwrap(), name.into());
    }

    #[test]
    fn the_examples_of_annex_a_1_hold() {
        let layout = Layout::new(["t{8}/{8}/{8}"]).unwrap();
        check(&layout, "t1/30/85", "011e55", "");
        check(&layout, "t1/30/*", "011e00", "87");
        check(&layout, "t$/30/$", "001e00", "1707");
        check(&layout, "t1/$", "010000", "4f");
        assert!(layout.pack(&"t1000/*".into()).is_err() && layout.pack(&"t*/30".into()).is_err());
    }

    #[test]
    fn the_default_layout_carries_lines_rtp_short_names_and_foreign_ids() {
        let layout = Layout::default();
        check(&layout, "root", "ffffffffffffffff", "");
        check(&layout, "*", "0000000000000000", "ff");
        check(&layout, "$", "0000000000000000", "7f");
        check(&layout, "ALN/17", "01000011", "");
        check(&layout, "aln/1/17", "0200010011", "");
        check(&layout, "aln/1/2/3", "03000100020003", "");
        check(&layout, "rtp/$", "0400000000", "1f");
        check(&layout, "aln/007", "616c6e2f303037", "");
        check(&layout, "x20000001", "20000001", "");
        check(&layout, "x20000000w5c$", "20000000", "5c");
        assert!(layout.pack(&"aln/1/65536".into()).is_err());
    }

    #[test]
    fn faulty_patterns_are_refused() {
        for pattern in ["aln", "a{7}", "a{0}", "a{64}{8}", "a{8=256}", "a{8", "a b{8}", "a{x}"] {
            assert!(Layout::new([pattern]).is_err(), "{pattern}");
        }
    }
}
