//! The encoder. This file has its layout rules and the values that everything is made of.

mod audit;
mod descriptors;
mod events;
mod frame;

use std::fmt;

use super::Options;
use super::keyword::{Keyword as K, Spelt};
use crate::h248::*;

/// A line break, and enough indentation for the deepest block.
const MARGIN: &[u8; 33] = b"\n                                ";

pub(super) struct Writer {
    out: Vec<u8>,
    options: Options,
    /// That of the message being written.
    version: u8,
    /// How many blocks are open.
    depth: usize,
    /// The open block has no item yet.
    empty: bool,
    /// The open block stays on one line.
    inline: bool,
}

/// What `write` produces, as a string.
pub(super) fn spell(options: Options, write: impl FnOnce(&mut Writer)) -> String {
    let mut out = Vec::with_capacity(256);
    append(options, &mut out, write);
    String::from_utf8(out).expect("the writer joins whole strings")
}

/// The writer owns the buffer meanwhile, which spares it a pointer for each octet.
#[inline]
pub(super) fn append(options: Options, out: &mut Vec<u8>, write: impl FnOnce(&mut Writer)) {
    let mut writer = Writer::new(options, std::mem::take(out));
    write(&mut writer);
    *out = writer.out;
}

/// The decimal digits of a number under 10^8, one in each octet and the first in the lowest.
/// Each step divides all the lanes at once, by a multiplication and a shift.
#[inline]
fn eight_digits(number: u32) -> u64 {
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x0000_007f_0000_007f;
    let pairs = hundreds | (fours - hundreds * 100) << 16;
    let tens = (pairs * 103) >> 10 & 0x000f_000f_000f_000f;
    tens | (pairs - tens * 10) << 8
}

macro_rules! display {
    ($($type:ident $write:ident),+) => {$(
        /// In compact text, or in pretty text with `{:#}`.
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let options = if f.alternate() { Options::PRETTY } else { Options::COMPACT };
                f.write_str(&spell(options, |writer| writer.$write(self)))
            }
        }
    )+};
}

display!(
    Message message, Transaction transaction, Action action, Command command, Descriptor descriptor,
    Signal signal, RequestedEvent requested_event, ObservedEvent observed_event, Parameter parameter,
    Property property
);

macro_rules! display_keyword {
    ($($type:ident),+) => {$(
        /// Its long keyword.
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.keyword().spelling(true))
            }
        }
    )+};
}

display_keyword!(CommandKind, DescriptorKind, StreamMode, ServiceState);

impl Writer {
    fn new(options: Options, out: Vec<u8>) -> Self {
        Self { out, options, version: 3, depth: 0, empty: true, inline: false }
    }

    #[inline]
    fn text(&mut self, text: &str) -> &mut Self {
        self.out.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    fn octet(&mut self, octet: u8) -> &mut Self {
        self.out.push(octet);
        self
    }

    /// A space that only pretty text has.
    #[inline]
    fn space(&mut self) -> &mut Self {
        if self.options.pretty { self.octet(b' ') } else { self }
    }

    #[inline]
    fn keyword(&mut self, keyword: K) -> &mut Self {
        let (spelling, length) = keyword.padded(self.options.pretty);
        self.first_of(spelling, *length)
    }

    #[inline]
    fn relation(&mut self, sign: u8) -> &mut Self {
        if self.options.pretty {
            self.out.extend_from_slice(&[b' ', sign, b' ']);
            self
        } else {
            self.octet(sign)
        }
    }

    /// `keyword =`
    #[inline]
    fn assign(&mut self, keyword: K) -> &mut Self {
        self.keyword(keyword).relation(b'=')
    }

    #[inline]
    fn number(&mut self, number: impl Into<u32>) -> &mut Self {
        match number.into() {
            number @ ..10 => self.octet(b'0' + number as u8),
            number @ ..100_000_000 => {
                let digits = eight_digits(number);
                self.digits(digits, digits.trailing_zeros() as usize / 8)
            }
            number => self.text(itoa::Buffer::new().format(number)),
        }
    }

    /// What [`eight_digits`] gives, without the first `skipped`.
    #[inline]
    fn digits(&mut self, digits: u64, skipped: usize) -> &mut Self {
        let text = digits >> (8 * skipped) | u64::from_le_bytes([b'0'; 8]);
        self.first_of(&text.to_le_bytes(), 8 - skipped)
    }

    /// A copy of fixed length is cheaper than a call to copy the exact one.
    #[inline(always)]
    fn first_of<const N: usize>(&mut self, octets: &[u8; N], length: usize) -> &mut Self {
        let end = self.out.len() + length;
        self.out.extend_from_slice(octets);
        self.out.truncate(end);
        self
    }

    #[inline]
    fn gap(&mut self) {
        if !self.options.pretty {
            return;
        }
        if self.inline {
            self.octet(b' ');
        } else {
            self.first_of(MARGIN, 1 + 2 * self.depth);
        }
    }

    /// Starts the next item of the open block.
    #[inline]
    fn item(&mut self) -> &mut Self {
        if !self.empty {
            self.octet(b',');
        }
        self.empty = false;
        self.gap();
        self
    }

    /// Braces around the items that `content` writes. Tells whether it wrote any.
    #[inline]
    fn braces(&mut self, inline: bool, content: impl FnOnce(&mut Self)) -> bool {
        let outer = (self.empty, self.inline);
        if self.options.pretty && self.out.last() != Some(&b' ') {
            self.octet(b' ');
        }
        self.octet(b'{');
        (self.empty, self.inline) = (true, inline);
        self.depth += 1;
        content(self);
        self.depth -= 1;
        let filled = !self.empty;
        self.inline |= !filled;
        self.gap();
        self.octet(b'}');
        (self.empty, self.inline) = outer;
        filled
    }

    /// A block with an item to a line.
    #[inline]
    fn block(&mut self, content: impl FnOnce(&mut Self)) {
        self.braces(false, content);
    }

    /// A block on one line.
    #[inline]
    fn line(&mut self, content: impl FnOnce(&mut Self)) {
        self.braces(true, content);
    }

    /// A block that is left out if it has no items.
    #[inline]
    fn optional(&mut self, inline: bool, content: impl FnOnce(&mut Self)) {
        let start = self.out.len();
        if !self.braces(inline, content) {
            self.out.truncate(start);
        }
    }

    #[inline]
    fn items<T>(&mut self, items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut Self, T)) {
        for item in items {
            write(self.item(), item);
        }
    }

    /// `[a, b]`
    fn brackets<T>(&mut self, items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut Self, T)) {
        self.octet(b'[');
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.octet(b',').space();
            }
            write(self, item);
        }
        self.octet(b']');
    }

    /// The item `keyword`, if `present`.
    #[inline]
    fn flag(&mut self, keyword: K, present: bool) {
        if present {
            self.item().keyword(keyword);
        }
    }

    /// The item `keyword = choice`, if there is one.
    #[inline]
    fn choice(&mut self, keyword: K, choice: Option<impl Spelt>) {
        if let Some(choice) = choice {
            self.item().assign(keyword).keyword(choice.keyword());
        }
    }

    /// The item `keyword = number`, if there is one.
    #[inline]
    fn numbered(&mut self, keyword: K, number: Option<impl Into<u32>>) {
        if let Some(number) = number {
            self.item().assign(keyword).number(number);
        }
    }

    fn item_name(&mut self, name: &ItemName) {
        self.text(name.package.as_str()).octet(b'/').text(name.item.as_str());
    }

    fn termination(&mut self, id: &TerminationId) {
        self.text(id.as_str());
    }

    fn timestamp(&mut self, time: Timestamp) -> &mut Self {
        self.digits(eight_digits(time.date()), 0).octet(b'T').digits(eight_digits(time.time()), 0)
    }

    fn value(&mut self, value: &Value) {
        if value.is_quoted() {
            self.octet(b'"').text(value.as_str()).octet(b'"');
        } else {
            self.text(value.as_str());
        }
    }

    fn parameter_value(&mut self, value: &ParameterValue) {
        match value {
            ParameterValue::Equal(value) => self.relation(b'=').value(value),
            ParameterValue::NotEqual(value) => self.relation(b'#').value(value),
            ParameterValue::Less(value) => self.relation(b'<').value(value),
            ParameterValue::Greater(value) => self.relation(b'>').value(value),
            ParameterValue::SubList(values) => self.relation(b'=').brackets(values, Self::value),
            ParameterValue::Alternatives(values) => self.relation(b'=').line(|w| w.items(values, Self::value)),
            ParameterValue::Range(bounds) => {
                self.relation(b'=').octet(b'[').value(&bounds[0]);
                self.octet(b':').value(&bounds[1]);
                self.octet(b']');
            }
        }
    }

    fn parameter(&mut self, parameter: &Parameter) {
        self.text(parameter.name.as_str()).parameter_value(&parameter.value);
    }

    fn property(&mut self, property: &Property) {
        self.item_name(&property.name);
        self.parameter_value(&property.value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_the_standard_library_writes_them() {
        let fours = (0..10_000).flat_map(|four| [four, four * 10_001]);
        for number in fours.chain([100_000_000, u32::MAX]) {
            let written = spell(Options::COMPACT, |writer| _ = writer.number(number));
            assert_eq!(written, number.to_string());
        }
    }
}
