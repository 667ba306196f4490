//! Characters and words of Annex B.2, apart from where they stand.

use std::net::IpAddr;

use crate::h248::{ItemName, MAX_NAME, Name, Timestamp, is_safe};

/// By octet: letters, digits and `others`.
const fn alphanumeric_or(mut others: &[u8]) -> [bool; 256] {
    let mut set = [false; 256];
    let mut octet = 0;
    while octet < set.len() {
        set[octet] = (octet as u8).is_ascii_alphanumeric();
        octet += 1;
    }
    while let [other, rest @ ..] = others {
        set[*other as usize] = true;
        others = rest;
    }
    set
}

/// Whether an octet may stand in the patterns of a digit map.
#[inline]
pub fn is_digit_map_symbol(octet: u8) -> bool {
    static SYMBOLS: [bool; 256] = alphanumeric_or(b"()|[]-.*#");
    SYMBOLS[usize::from(octet)]
}

/// The first place from `at` on whose octet does not fit, or the end.
#[inline(always)]
pub fn after_run(text: &[u8], mut at: usize, fits: impl Fn(u8) -> bool) -> usize {
    // A chunk needs one check of the bounds, and no loop.
    while let Some(chunk) = text.get(at..at + 8) {
        if let Some(length) = chunk.iter().position(|&octet| !fits(octet)) {
            return at + length;
        }
        at += chunk.len();
    }
    at + text[at..].iter().take_while(|&&octet| fits(octet)).count()
}

/// The first place from `at` on that is neither white space nor a comment.
#[inline(always)]
pub fn after_space(text: &[u8], mut at: usize) -> usize {
    loop {
        match text.get(at) {
            Some(b'!'..=b':' | b'<'..) | None => return at,
            Some(b' ') => at += 1,
            Some(_) => return after_any_space(text, at),
        }
    }
}

/// The same, with the less common cases out of line.
#[inline(never)]
fn after_any_space(text: &[u8], mut at: usize) -> usize {
    loop {
        match text.get(at) {
            Some(b'\n') => at += 1 + indentation(&text[at + 1..]),
            Some(b' ' | b'\t' | b'\r') => at += 1,
            Some(b';') => at = end_of_line(text, at),
            _ => return at,
        }
    }
}

/// Counts up to 16 spaces at once; none near the end of the text.
#[inline]
fn indentation(line: &[u8]) -> usize {
    line.first_chunk().map_or(0, |&start| {
        let others = u128::from_le_bytes(start) ^ u128::from_le_bytes([b' '; _]);
        others.trailing_zeros() as usize / 8
    })
}

#[cold]
fn end_of_line(text: &[u8], at: usize) -> usize {
    memchr::memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |length| at + length)
}

/// The end of the run of safe characters at `at`.
#[inline(always)]
pub fn after_word(text: &[u8], at: usize) -> usize {
    after_run(text, at, is_safe)
}

/// The word at the start of `text` and its length, if it is one to ten digits that fit `T`.
#[inline(always)]
pub fn leading_decimal<T: TryFrom<u64>>(text: &[u8]) -> Option<(T, usize)> {
    let (mut number, mut length) = (0u64, 0);
    while let Some(&octet) = text.get(length) {
        match u64::from(octet).wrapping_sub(b'0'.into()) {
            digit @ ..10 => number = number.wrapping_mul(10).wrapping_add(digit),
            _ if is_safe(octet) => return None,
            _ => break,
        }
        length += 1;
    }
    let number = number.try_into().ok()?;
    (1..=10).contains(&length).then_some((number, length))
}

/// Reads one to ten decimal digits, if they fit `T`.
#[inline]
pub fn decimal<T: TryFrom<u64>>(word: &str) -> Option<T> {
    let (number, length) = leading_decimal(word.as_bytes())?;
    (length == word.len()).then_some(number)
}

/// Wider than the grammar's NAME, since vendors use `-` and `.` and begin with digits.
#[inline(always)]
fn name_length(word: &str) -> Option<usize> {
    static FITS: [bool; 256] = alphanumeric_or(b"_-+.*");
    let length = word.bytes().position(|octet| !FITS[usize::from(octet)]);
    Some(length.unwrap_or(word.len())).filter(|length| (1..=MAX_NAME).contains(length))
}

#[inline(always)]
pub fn name(word: &str) -> Option<Name> {
    (name_length(word)? == word.len()).then(|| Name::from_word(word))
}

/// `package/item`.
#[inline]
pub fn item_name(word: &str) -> Option<ItemName> {
    let (package, rest) = word.split_at(name_length(word)?);
    Some(ItemName { item: name(rest.strip_prefix('/')?)?, package: Name::from_word(package) })
}

/// Splits at an ASCII separator. Words are too short for a vectorised search to pay.
#[inline(always)]
pub fn split(word: &str, separator: u8) -> Option<(&str, &str)> {
    let at = word.bytes().position(|octet| octet == separator)?;
    Some((&word[..at], &word[at + 1..]))
}

pub fn timestamp(word: &str) -> Option<Timestamp> {
    if word.len() != 17 || !word.as_bytes()[8].eq_ignore_ascii_case(&b'T') {
        return None;
    }
    Timestamp::new(decimal(&word[..8])?, decimal(&word[9..])?)
}

/// The address at the start of `text`, and the length up to and with the `]` that ends it.
#[inline]
pub fn ip_address(text: &str) -> Option<(IpAddr, usize)> {
    dotted(text.as_bytes()).or_else(|| {
        let (inside, _) = split(text, b']')?;
        Some((inside.trim_ascii_end().parse().ok()?, inside.len() + 1))
    })
}

/// Unlike the standard library, the grammar allows leading zeros.
#[inline]
fn dotted(text: &[u8]) -> Option<(IpAddr, usize)> {
    let (mut parts, mut rest) = ([0u8; 4], text);
    for (index, part) in parts.iter_mut().enumerate() {
        if index > 0 {
            rest = rest.strip_prefix(b".")?;
        }
        rest.first().filter(|octet| octet.is_ascii_digit())?;
        while let [digit @ b'0'..=b'9', after @ ..] = rest {
            *part = (u32::from(*part) * 10 + u32::from(digit - b'0')).try_into().ok()?;
            rest = after;
        }
    }
    let rest = rest.trim_ascii_start().strip_prefix(b"]")?;
    Some((parts.into(), text.len() - rest.len()))
}
